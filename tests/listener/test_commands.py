"""A listener with a commands file."""

import signal
import sys

import pexpect
import psutil
import pytest
from peers import until

from recognizer.resources import STARTER

FILE = """
modes: [awake, asleep]
commands:
  - say: lamp <1-9> {lamp} on
    run: [touch, "lamp-{lamp}"]
  - say: open blinds
    deaf: true
    timeout: 100
    run: [sh, -c, "touch speaking; while [ -e speaking ]; do sleep 0.05; done"]
  - say: stop
    switch: asleep
"""


@pytest.fixture
def flags(tmp_path):
    (tmp_path / "c.yaml").write_text(FILE)
    return "--profile", STARTER, "--commands", tmp_path / "c.yaml"


def test_a_dry_run_does_nothing_and_leaves_stdout_alone(spawn, flags, demo, tmp_path):
    output, notices = spawn("listen", *flags, "--dry-run", "--input", demo.path, text=True).communicate()
    assert set(output.split()) <= set(demo.words)
    assert "would run: touch lamp-7" in notices
    assert [path.name for path in tmp_path.iterdir()] == ["c.yaml"]


def test_it_is_deaf_while_the_machine_speaks(piped, flags, clips, tmp_path):
    listener = piped(*flags)
    listener.say(clips["open blinds"])
    until((tmp_path / "speaking").exists)
    listener.say(clips["stop"])
    (tmp_path / "speaking").unlink()
    listener.peer.once(type="action", outcome="done")
    listener.say(clips["lamp seven on"])
    assert listener.finish() == ["open", "blinds", "lamp", "seven", "on"]
    assert (tmp_path / "lamp-7").exists()


def test_a_reload_brings_new_actions_and_keeps_the_mode(piped, flags, clips, tmp_path):
    listener = piped(*flags)
    listener.say(clips["stop"])
    listener.peer.once(type="state", text="asleep")
    (tmp_path / "c.yaml").write_text(FILE + "  - say: (")
    assert not listener.peer.ask("reload")["ok"]
    (tmp_path / "c.yaml").write_text(FILE + "  - {say: lamp seven on, in: asleep, run: [touch, dream]}")
    assert listener.peer.ask("reload")["ok"]
    listener.say(clips["lamp seven on"])
    listener.finish()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["c.yaml", "dream"]


def test_a_client_cannot_put_another_file_in_its_place(piped, flags, demo):
    peer = piped(*flags).peer
    assert "only its owner" in peer.ask("grammar", path=str(demo.grammar))["error"]
    assert not peer.ask("commands", path=str(demo.grammar))["ok"]


def test_a_terminal_shows_what_happened_and_a_sound_is_played(virtual_microphone, flags, demo, tmp_path, patience):
    (tmp_path / "c.yaml").write_text(
        FILE.replace("say: open blinds", "say: blinds open").replace("modes:", "sounds: true\nmodes:")
    )
    command = ["-m", "recognizer", "listen", *map(str, flags)]
    with pexpect.spawn(sys.executable, command, env=virtual_microphone.env, encoding="utf-8", timeout=120) as terminal:
        terminal.expect_exact("listening to 'Monitor of Null Output'")
        terminal.expect_exact("(awake)")
        virtual_microphone.play(demo.path)
        for line in ("> lamp seven on  (lamp=7)", "  run: touch lamp-7", "? not understood", "> mode: asleep"):
            terminal.expect_exact(line)
            assert "cannot play" not in terminal.before
        terminal.kill(signal.SIGINT)
        terminal.expect(pexpect.EOF)


def test_sigterm_ends_the_program_starts_no_other_and_writes_the_rows(piped, flags, clips, tmp_path):
    (tmp_path / "c.yaml").write_text("""
        commands:
          - {say: open blinds, timeout: 100, run: [sh, -c, "echo $$ >> pids; exec sleep 100"]}
          - {say: stop, append: {file: rows.csv, row: [stop]}}
    """)
    listener = piped(*flags)
    for text in ("open blinds", "open blinds", "stop"):
        listener.say(clips[text])
    listener.peer.once(type="phrase", text="stop")
    until((tmp_path / "pids").exists)
    listener.process.terminate()
    list(listener.peer)
    outcomes = [event["outcome"] for event in listener.peer.seen if event["type"] == "action"]
    assert (listener.process.wait(), outcomes) == (0, ["failed", "skipped", "done"])
    assert (tmp_path / "rows.csv").read_text("utf-8-sig") == "stop\n"
    (pid,) = map(int, (tmp_path / "pids").read_text().split())
    assert not psutil.pid_exists(pid) or psutil.Process(pid).status() == "zombie"


def test_another_program_sets_the_mode_even_amid_a_phrase(piped, flags, voice, tmp_path, spawn):
    listener, samples = piped(*flags), voice.say("lamp", 1.0, "seven on", 1.0) * 32767
    listener.say(samples[: 3 * voice.rate // 2])
    assert spawn("ctl", "--tcp", listener.port, "mode", "asleep").wait() == 0
    listener.say(samples[3 * voice.rate // 2 :])
    assert "the modes are awake, asleep" in listener.peer.ask("mode", name="dozing")["error"]
    assert listener.peer.ask("status")["mode"] == "asleep"
    listener.peer.once(type="state", state="mode", text="asleep")
    listener.peer.once(type="rejected", reason="inactive")
    assert not (tmp_path / "lamp-7").exists()
    listener.peer.ask("mode", name="awake")
    listener.say(samples)
    until((tmp_path / "lamp-7").exists)
