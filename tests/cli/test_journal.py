"""The journal, and starting small."""

import json
import time
import zipfile

import numpy as np
import pytest
import soundfile

from recognizer import Profile, Recognizer, Word
from recognizer.cli.main import main
from recognizer.profile import journal
from recognizer.profile.journal import Journal, JournalEntry
from recognizer.profile.store import Store

FILE = """
commands:
  - {say: open blinds, append: {file: a.csv, row: [x]}}
  - {say: lamp seven on}
  - {say: stop, undo: true}
  - {say: feed the zebra}
"""


@pytest.fixture
def cwr(starter, capsys):
    def run(*arguments, status=0):
        assert main([*map(str, arguments), "--profile", str(starter)]) == status
        return capsys.readouterr()

    return run


@pytest.fixture
def listen(cwr, voice, tmp_path):
    (tmp_path / "c.yaml").write_text(FILE)
    soundfile.write(tmp_path / "a.wav", voice.say("open blinds", 1, "stop", 1, "lamp seven", 4), voice.rate)
    return lambda *flags, **more: cwr(
        "listen", "--commands", tmp_path / "c.yaml", "--input", tmp_path / "a.wav", *flags, **more
    )


def test_the_commands_that_are_ready_count_and_the_rest_are_listed(listen):
    assert "not enrolled" in listen(status=2).err
    heard = listen("--allow-missing")
    assert heard.out.split()[:3] == ["open", "blinds", "stop"]
    assert "'feed the zebra' is not ready; it needs: feed, the, zebra" in heard.err


def test_it_is_kept_only_if_asked_for_and_says_so(listen, cwr, starter, tmp_path):
    listen("--allow-missing")
    assert not (starter / "journal").exists()
    assert "the journal is on" in listen("--allow-missing", "--journal").err
    trend = json.loads(cwr("journal", "--format", "json").out)
    assert list(trend["days"].values()) == [{"accepted": 2, "refused": 1, "undone": 1}]
    assert (trend["accepted"], trend["words"]["blinds"]["undone"], trend["words"]["lamp"]["refused"]) == (2, 1, 1)
    assert "2 1 1 all" in " ".join(cwr("journal").out.split())
    heard = Recognizer(Profile(starter)).recognize(min((starter / "journal").glob("*.flac")))
    assert [event.word for event in heard if isinstance(event, Word)] == ["open", "blinds"]
    assert not any(path.stat().st_mode & 0o77 for path in (starter / "journal", *(starter / "journal").iterdir()))
    cwr("profile", "export", tmp_path / "a.zip")
    assert not [name for name in zipfile.ZipFile(tmp_path / "a.zip").namelist() if "journal" in name]


@pytest.mark.parametrize("command", ["journal --erase", "profile erase", "profile delete --yes"])
def test_erasing_leaves_no_audio(listen, cwr, starter, command):
    listen("--allow-missing", "--journal")
    (starter / "journal" / "left.cwr-partial").touch()
    cwr(*command.split())
    assert not (starter / "journal").exists()


def test_a_journal_that_cannot_be_written_stops_nothing(listen, starter):
    (starter / "journal").touch()
    heard = listen("--allow-missing", "--journal")
    assert (heard.out.split()[:3], heard.err.count("cannot write the journal")) == (["open", "blinds", "stop"], 1)


def test_it_is_bounded_in_days_and_size_and_skips_what_is_damaged(tmp_path, monkeypatch):
    kept, noise = Journal(tmp_path), np.random.default_rng(0).uniform(-1, 1, 10_000).astype("f4")
    for days in (31, 3, 2, 1):
        kept.add(JournalEntry(time.time_ns() - days * 86_400 * 10**9, "accepted", (str(days),)), noise, 16000)
    (kept.folder / f"{time.time_ns()}.json").write_text('{"outcome": "acc')
    for size, words in ((10**6, "321"), (70_000, "21")):
        monkeypatch.setattr(journal, "MAX_BYTES", size)
        kept.prune()
        assert "".join(entry.words[0] for entry in kept.entries()) == words
        assert len(list(kept.folder.glob("*.flac"))) == len(words)


def test_the_status_counts_without_a_journal(piped, demo, clips):
    listener = piped("--grammar", demo.grammar)
    listener.say(clips["open blinds"])
    listener.say(clips["stop"])
    while (status := listener.peer.ask("status"))["accepted"] < 2:
        pass
    assert (status["refused"], status["undone"]) == (0, 0)


def test_teaching_from_a_list_names_what_it_could_not_learn(cwr, voice, starter, tmp_path):
    soundfile.write(tmp_path / "a.wav", voice.say("open blinds"), voice.rate)
    (tmp_path / "list.tsv").write_text("a.wav\tstop\nabsent.wav\tstop\na.wav\topen blinds\n")
    before, taught = len(Store(starter).takes()), cwr("teach", tmp_path / "list.tsv", status=2)
    assert (taught.out, "absent.wav" in taught.err) == ("learnt: stop\nlearnt: open blinds\n", True)
    assert len(Store(starter).takes()) == before + 2, "a second lesson from the same audio replaces the first"
    assert "still heard" not in taught.err
    cwr("teach", tmp_path / "a.wav", "stop")
    assert "nothing was learnt" in cwr("teach", tmp_path / "a.wav", "stop", status=2).err


def test_a_cancel_phrase_with_nothing_to_cancel_undoes_nothing(listen, cwr, tmp_path):
    (tmp_path / "c.yaml").write_text("cancel: stop\ncommands: [{say: open blinds, append: {file: a.csv, row: [x]}}]")
    listen("--journal")
    totals = json.loads(cwr("journal", "--format", "json").out)
    assert (totals["accepted"], totals["undone"]) == (1, 0)
