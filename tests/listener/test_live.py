"""Through the real PortAudio, from a virtual microphone."""

import json
import signal
import sys
import time

import numpy as np
import pexpect
import pytest
import soundfile
import soxr

from recognizer.audio.files import read_audio
from recognizer.audio.microphone import FROZEN_SECONDS


@pytest.fixture
def say(virtual_microphone, tmp_path):
    def play(samples):
        soundfile.write(tmp_path / "said.wav", samples, 16000)
        virtual_microphone.play(tmp_path / "said.wav")

    return play


def on_a_terminal(microphone, *arguments):
    command = ["-m", "recognizer", *map(str, arguments)]
    return pexpect.spawn(sys.executable, command, env=microphone.env, encoding="utf-8", timeout=60)


def statuses(process):
    return (event for event in map(json.loads, process.stdout) if event["type"] == "status")


def test_enroll_at_the_prompt_then_listen_on_tcp(virtual_microphone, say, corpora, spawn, ports, connect):
    speaker, random = corpora / "digits-en" / "jackson", np.random.default_rng(0)

    def takes(manifest, word):
        rows = (line.split("\t") for line in (speaker / manifest).read_text().splitlines())
        return [soxr.resample(*read_audio(speaker / name), 16000) for name, text in rows if text == word]

    def in_a_room(*pieces):
        samples = np.pad(np.concatenate(pieces), (6000, 12000))
        return samples + random.normal(0, 3e-4, len(samples))

    with on_a_terminal(virtual_microphone, "enroll", "one", "four") as enroll:
        unsaid = {word: takes("enroll.tsv", word) for word in ("one", "four")}
        for number in range(1, 7):
            enroll.expect(rf"\[{number}/6\] Say: (one|four)")
            say(in_a_room(unsaid[enroll.match[1]].pop()))
        enroll.expect(pexpect.EOF)
    assert enroll.exitstatus == 0

    listener = spawn("listen", "--tcp", 0, env=virtual_microphone.env)
    peer = connect(next(ports(listener)))
    assert next(iter(peer)) == {"type": "ready", "protocol": 1}
    said = ["four", "one", "one", "four"]
    say(in_a_room(*(takes("more.tsv", word)[index] for index, word in enumerate(said))))
    listener.terminate()
    list(peer)
    assert peer.words() == said
    assert listener.wait() == 0


def test_absent_then_muted_then_unplugged_then_frozen(sound_server, tmp_path, clips, spawn, ports, connect):
    soundfile.write(said := tmp_path / "said.wav", clips["stop"], 16000)
    sound_server.unplug()
    listener = spawn("listen", "--format", "jsonl", "--tcp", 0, env=sound_server.env)
    peer = connect(next(ports(listener)))
    assert next(statuses(listener))["status"] == "device_lost"
    assert peer.ask("status")["state"] == "device_lost"
    sound_server.plug()
    peer.until(type="ready")
    assert "permission" in peer.until(status="muted")["message"]

    for fault, repair in (("unplug", "plug"), ("freeze", "thaw")):
        getattr(sound_server, fault)()
        peer.until(status="device_lost")
        getattr(sound_server, repair)()
        gap = peer.until(status="device_back")
        sound_server.play(said)
        assert gap["start"] < gap["end"] < peer.until(word="stop")["start"]

    sound_server.freeze()
    listener.terminate()
    assert listener.wait() == 0
    assert b"ALSA lib" not in listener.stderr.read()


def test_a_stall_is_not_blamed_on_the_device_and_clipping_is_named(
    virtual_microphone, say, clips, spawn, ports, connect
):
    listener = spawn("listen", "--tcp", 0, env=virtual_microphone.env)
    (peer := connect(next(ports(listener)))).until(type="ready")
    listener.send_signal(signal.SIGSTOP)
    time.sleep(FROZEN_SECONDS + 1)
    listener.send_signal(signal.SIGCONT)
    say((clips["stop"] / 1000).clip(-1, 1))
    assert "input volume" in peer.until(status="clipping")["message"]
    assert "device_lost" not in [event.get("status") for event in peer.seen]


def test_a_terminal_shows_the_level_and_the_guess(virtual_microphone, say, clips):
    with on_a_terminal(virtual_microphone, "listen") as listener:
        listener.expect_exact("[----")
        say(clips["open blinds"])
        listener.expect(r"\[#+-*\] [a-z]+")
        listener.expect_exact("\x1b[K\ropen\r\n")
        listener.kill(signal.SIGINT)
        listener.expect(pexpect.EOF)
    assert listener.exitstatus == 0


def test_devices(sound_server, spawn):
    assert b"* default" in spawn("devices", env=sound_server.env).communicate()[0]
