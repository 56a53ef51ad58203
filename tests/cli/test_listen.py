import json
import os
import socket
import subprocess

import pytest
import soundfile

from recognizer.cli.main import main
from recognizer.profile import Profile


def test_with_no_profile_it_uses_the_starter_and_says_so(demo, capsys):
    assert main(["listen", "--input", str(demo.path)]) == 0
    out, err = capsys.readouterr()
    assert out.splitlines() == demo.words
    assert "synthetic" in err


def test_flags_override_the_file(demo, tmp_path, capsys):
    (config := tmp_path / "c.yaml").write_text(f"grammar: {demo.grammar}\nprofile: nobody\nlisten: {{format: jsonl}}")
    starter = str(demo.path.with_name("starter"))
    assert main(["listen", "--config", str(config), "--profile", starter, "--input", str(demo.path)]) == 0
    events = map(json.loads, capsys.readouterr().out.splitlines())
    assert [event["text"] for event in events if event["type"] == "phrase"] == demo.phrases


@pytest.mark.parametrize("flags", [[], ["--tcp", "0"]])
def test_a_bad_file_is_named_and_the_others_still_run(demo, capsys, flags):
    assert main(["listen", *flags, "--input", "missing.wav", str(demo.path)]) == 2
    out, err = capsys.readouterr()
    assert out.split() == demo.words
    assert "missing.wav" in err


def test_a_port_in_use(capsys):
    with socket.create_server(("127.0.0.1", 0)) as other:
        assert main(["listen", "--tcp", str(other.getsockname()[1])]) == 1
    assert "in use" in capsys.readouterr().err


def test_wav_on_a_pipe_gives_utf8_in_any_locale_and_imports_nothing_needless(spawn, starter, demo, tmp_path):
    Profile(starter).rename("stop", "[red]停")
    soundfile.write(tmp_path / "a.wav", demo.samples, demo.rate)
    env = os.environ | {"LC_ALL": "C", "PYTHONIOENCODING": "ascii", "PYTHONPROFILEIMPORTTIME": "1"}
    listener = spawn("listen", "--profile", starter, "--input", "-", stdin=subprocess.PIPE, env=env)
    out, err = listener.communicate((tmp_path / "a.wav").read_bytes())
    assert out.decode().split() == [*demo.words[:-1], "[red]停"]
    assert not {line.rpartition(b"|")[2].strip() for line in err.splitlines()} & {b"rich", b"asyncio", b"sounddevice"}


@pytest.mark.parametrize("flags", [[], ["--partials"]], ids=["batch", "pipeline"])
@pytest.mark.parametrize("ending", ["head", "SIGTERM"])
def test_it_ends_quietly_in_the_middle_of_many_files(spawn, demo, flags, ending):
    listener = spawn("listen", "--profile", "./starter", *flags, "--input", *["demo.flac"] * 9999, cwd=demo.path.parent)
    assert listener.stdout.readline() == b"lamp\n"
    if ending == "head":
        listener.stdout.close()
    else:
        listener.terminate()
        assert len(listener.stdout.readlines()) < 9998 * len(demo.words)
    assert (listener.wait(), listener.stderr.read()) == (0, b"")


def test_no_worker_outlives_a_listener_that_is_killed(spawn, demo):
    listener = spawn("listen", "--profile", "./starter", "--input", *["demo.flac"] * 9999, cwd=demo.path.parent)
    assert listener.stdout.readline() == b"lamp\n"
    listener.kill()
    assert listener.stderr.read() == b""  # the pipe ends only when every process that holds it has


def test_without_portaudio_it_says_so_and_the_demo_still_runs(spawn, demo, tmp_path):
    (tmp_path / "sounddevice.py").write_text("raise OSError('PortAudio library not found')")
    env = os.environ | {"PYTHONPATH": str(tmp_path)}
    listener = spawn("listen", env=env)
    assert b"libportaudio2" in listener.communicate()[1]
    assert listener.returncode == 2
    shown = spawn("demo", env=env)
    out, err = shown.communicate()
    assert [line.partition("  (")[0] for line in out.decode().splitlines()] == demo.phrases
    assert (shown.returncode, b"synthetic" in err) == (0, True)
