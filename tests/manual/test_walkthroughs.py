"""Runs the shell and Python blocks of each page in order, as a user who follows it would, in a synthetic voice."""

import json
import os
import re
import shutil
import signal
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
import soundfile
from bench.synthetic_user import RATE
from manual.pages import PAGES, ROOT, blocks
from manual.process import User
from manual.terminal import Terminal, start_fork_server
from peers import needs, until

from recognizer import Commands, Grammar, Profile, Recognizer

pytestmark = [pytest.mark.xdist_group("manual"), pytest.mark.usefixtures("patience")]

NOT_RUN = re.compile(r"make |pip |python3 -m venv |cwr fetch|ssh |systemctl |loginctl |.*XDG_RUNTIME_DIR")
"""These lines install, download or fit something, or need another machine or systemd."""


class Endless(NamedTuple):
    """An example that runs until Ctrl-C, what it must have shown by then, and what the user says meanwhile."""

    example: str
    shows: str
    refrain: str = "stop"


ENDLESS = [
    Endless("cwr-listen --commands slides.yaml", "\nnext\nslide\n", "next slide"),
    Endless("cwr-listen .*--push-to-talk", "listening to"),
    Endless("cwr-listen --commands desktop.yaml", "\nperiod\n", "period"),
    Endless("cwr-listen --voices", "\ncomputer\n", "computer"),
    Endless("cwr-listen --spot", "\nopen blinds\n", "open blinds"),
    Endless("cwr-listen --grammar .* --tcp", "\nblinds\n", "open blinds"),
    Endless("cwr-listen .*--format jsonl", r'"rule": "switch", "tags": \["lamp", "2", "on"\]', "lamp two on"),
    Endless("cwr-listen(?! --input)", "\nlamp\ntwo\non\n", "lamp two on"),
    Endless("cwr ui", r"https?://127\.0\.0\.1:\d+/"),
    Endless("cwr serve", r"wyoming on 127\.0\.0\.1"),
    Endless("nc ", '"type": "phrase", "text": "open blinds"'),
    Endless(r"(?s).*print\(event.slots\)", "{'lamp': 2, 'state': 'on'}", "lamp two on"),
    Endless(r"(?s).*commands.perform", r"Action\(action='append', outcome='done'", "weight two point five"),
]
FINITE = {
    r"cwr-listen --input|arecord": "lamp\ntwo\non\n",
    r"cwr teach \w": "learnt: lamp two on",
    r"cwr teach --undo": "forgot: lamp two on",
    r"cwr demo": "lamp seven on",
    r"(?s).*recognizer.feed": '"word": "lamp"',
}
"""What other examples must show. Each of them, listed here or not, must succeed."""


@pytest.fixture(scope="module")
def belongings(tmp_path_factory):
    """A folder with the profile and the files that the pages take for granted."""
    needs("flite", "nc", "openssl", "espeak-ng")
    start_fork_server()
    folder = tmp_path_factory.mktemp("belongings")
    user, files = User(folder), folder / "files"
    shutil.copytree(ROOT / "config" / "examples", files)
    shutil.copy(ROOT / "config" / "grammars" / "home.jsgf", files)
    profile = Profile(folder / "profile")
    grammars = [Grammar.load(files / "home.jsgf")]
    grammars += [Commands(files / f"{name}.yaml") for name in ("slides", "lamps", "readings")]
    words = sorted({"yes", "no", *(word for grammar in grammars for word in grammar.words)})
    for text in words + ["lamp two on", "open blinds", "weight two point five", "next slide", "computer", "yes"] * 2:
        profile.enroll(text, user.say(text, margin=0.2), RATE)
    Recognizer(profile)
    recordings = dict.fromkeys(("said.wav", "said.raw", "misheard.wav", "a.wav", "b.flac"), "lamp two on")
    for name, text in (recordings | {"lamp.wav": "lamp"} | {f"yes-{n}.wav": "yes" for n in (1, 2, 3)}).items():
        soundfile.write(files / name, user.say(text), RATE, "PCM_16")
    for name in ("takes.tsv", "tests.tsv"):
        (files / name).write_text("said.wav\tlamp two on\nlamp.wav\tlamp\n")
    (files / "lessons.tsv").write_text("a.wav\tlamp two on\n")
    return folder


@pytest.fixture
def terminal(belongings, tmp_path, short_folder):
    """It reaches no screen, loudspeaker or notification service of whoever runs the tests."""
    (tmp_path / "alsa.conf").write_text("pcm.default { type null }\n")
    environment = {
        "HOME": str(short_folder),
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
        "PYTHONPATH": str(ROOT),
        "ALSA_CONFIG_PATH": str(tmp_path / "alsa.conf"),
        "PULSE_SERVER": f"unix:{tmp_path}/none",
        "DBUS_SESSION_BUS_ADDRESS": f"unix:path={tmp_path}/none",
        **{name: os.environ[name] for name in ("XDG_DATA_HOME", "NUMBA_CACHE_DIR") if name in os.environ},
    }
    with Terminal(tmp_path / "work", environment) as terminal:
        terminal.folder.mkdir()
        yield terminal


def examples(page):
    """Each example's language and text, and the exact output that the page gives for it, if it does."""
    for language, text in blocks(page, "sh", "console", "python"):
        if language == "python":
            yield language, text, None
        elif language == "console":
            yield from (("sh", *one) for one in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", text, re.MULTILINE))
        else:
            yield from (("sh", line, None) for line in text.splitlines() if not NOT_RUN.match(line))


def follow(page, terminal, obeyed=lambda: True):
    """Run a page's examples, and return all that they printed. No listener is stopped until `obeyed` is true."""
    jobs, background, imports = [], None, ""
    for language, text, exact in examples(page):
        print("$", text)
        endless = next((one for one in ENDLESS if re.match(one.example, text)), None)
        if background and re.search("confirm|correct", text):
            background.wait_for("\non\n", after=len(background.output))
        if language == "python":
            imports += "".join(re.findall("^from .*\n", text, re.MULTILINE))
            job = terminal.python(imports + text, endless.refrain if endless else "yes")
        else:
            job = terminal.shell(text, endless.refrain if endless else "")
        jobs.append(job)
        if endless:
            job.wait_for(endless.shows)
            until(obeyed)
        if text.endswith("&"):
            background = job
        elif endless:
            job.send(signal.SIGINT if text.startswith("cwr") else signal.SIGTERM)
            assert job.wait() == 0 or not text.startswith("cwr"), job.output
        else:
            assert job.wait() == 0, job.output
            assert exact in (None, job.output)
            assert all(shown in job.output for pattern, shown in FINITE.items() if re.match(pattern, text)), job.output
    output = "".join(job.output for job in jobs)
    assert output and "Traceback" not in output
    return output


def settle_in(terminal, belongings, *profiles):
    shutil.copytree(belongings / "files", terminal.folder, dirs_exist_ok=True)
    for name in profiles:
        shutil.copytree(belongings / "profile", Profile(name).path)


@pytest.fixture
def desktop(window, terminal):
    terminal.environment["DISPLAY"] = window.env["DISPLAY"]
    return window


def test_a_new_user_turns_slides(terminal, desktop):
    right_arrow = "\x1b[C"
    follow("README.md", terminal, obeyed=lambda: right_arrow in desktop.typed())
    assert set(desktop.typed().split(right_arrow)) == {""}


def test_a_new_user_gets_a_desktop(terminal, desktop):
    assert '"ok": true, "command": "mode"' in follow("desktop.md", terminal, obeyed=desktop.typed)
    assert set(desktop.typed()) == {"."}


def test_commands(terminal, desktop, belongings):
    settle_in(terminal, belongings, "default", "anna", "ben")
    (terminal.folder / "slides.yaml").unlink()
    follow("commands.md", terminal)


def test_a_grammar_is_enrolled_and_heard(terminal):
    (terminal.folder / "home.jsgf").write_text(blocks("grammars.md", "")[0][1])
    follow("grammars.md", terminal)


def test_a_file_of_settings(terminal, belongings):
    settle_in(terminal, belongings, "me")
    (terminal.folder / "mine.yaml").write_text(blocks("configuration.md", "yaml")[0][1])
    follow("configuration.md", terminal)


def test_enrolling(terminal, belongings):
    settle_in(terminal, belongings)
    follow("enrolling.md", terminal)
    assert Profile().words == ("yes", "no", "lamp", "on")


def test_the_events_that_are_shown_have_the_keys_of_real_ones(terminal, belongings):
    settle_in(terminal, belongings, "default")
    real = [json.loads(line) for line in follow("protocol.md", terminal).splitlines() if line.startswith("{")]
    for shown in map(json.loads, blocks("protocol.md", "json")[0][1].splitlines()):
        assert list(shown) == list(next(event for event in real if event["type"] == shown["type"]))


def test_listening(terminal, desktop, belongings):
    settle_in(terminal, belongings, "default")
    follow("listening.md", terminal)
    assert (terminal.folder / "difference.png").exists()


OTHERS = ["installing.md", "files.md", "python.md", "second-pass.md", "serving.md"]


@pytest.mark.parametrize("page", OTHERS)
def test_the_other_pages(page, terminal, belongings):
    settle_in(terminal, belongings, "default", "me")
    follow(page, terminal)


def test_no_page_with_examples_is_left_out():
    followed = re.findall(r'follow\("(.+?)"', Path(__file__).read_text(encoding="utf-8"))
    assert {page for page in PAGES if any(examples(page))} - {"training.md", "measurements.md"} == {*followed, *OTHERS}
