"""Wyoming as Home Assistant uses it: a new connection for each turn, and one service after the other."""

import socket
import time

import pytest
from wyoming.asr import Transcribe
from wyoming.audio import AudioChunk, AudioStop
from wyoming.event import read_event, write_event
from wyoming.ping import Ping
from wyoming.wake import Detect

from recognizer.resources import STARTER
from recognizer.servers.wyoming import connection as wyoming

RULES = """
wake: heating
confirm: {say: stop, seconds: %s}
commands: [{say: open blinds, confirm: true, text: open them}, {say: fan three off}]
"""


class Client:
    def __init__(self, port, address="127.0.0.1"):
        self._socket = socket.create_connection(("127.0.0.1", port), source_address=(address, 0))
        self._file = self._socket.makefile("rwb")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._socket.shutdown(socket.SHUT_WR)
        self._file.read()  # until the server has seen the end
        self._file.close()
        self._socket.close()

    def send(self, *messages):
        """The events that the messages bring."""
        for message in (*messages, Ping()):
            write_event(message.event(), self._file)
        events = []
        while (event := read_event(self._file)).type != "pong":
            events.append(event)
        return events

    def transcribe(self, chunks):
        [transcript] = self.send(Transcribe(), *chunks, AudioStop())
        return transcript.data["text"]


@pytest.fixture
def chunks(voice):
    def of(*parts):
        pcm = (voice.say(*parts) * 32767).astype("<i2").tobytes()
        return [AudioChunk(16000, 2, 1, pcm[first : first + 2048]) for first in range(0, len(pcm), 2048)]

    return of


@pytest.fixture
def port(serve, tmp_path):
    def serving(seconds=60):
        (tmp_path / "c.yaml").write_text(RULES % seconds)
        return serve(f"commands: c.yaml\nprofile: {STARTER}").wyoming

    return serving


@pytest.fixture
def turn(chunks):
    def transcript(port, said, address="127.0.0.1"):
        with Client(port, address) as client:
            return client.transcribe(chunks(said))

    return transcript


@pytest.mark.parametrize(
    ("said", "transcripts"),
    [
        (["open blinds", "stop", "stop"], ["", "open them", ""]),
        (["open blinds", 0.5, "stop"], ["", "", "open them"]),
        (["open blinds", "fan three off", "stop"], ["", "fan three off", ""]),
    ],
)
def test_a_command_is_confirmed_in_a_later_turn(port, turn, said, transcripts):
    port = port()
    assert [turn(port, one) for one in said] == transcripts


def test_another_address_cannot_confirm(port, turn):
    port = port()
    assert [turn(port, "open blinds"), turn(port, "stop", "127.0.0.2"), turn(port, "stop")] == ["", "", "open them"]


def test_nor_can_another_connection_while_the_first_is_open(port, turn, chunks):
    port = port()
    with Client(port) as client:
        assert client.transcribe(chunks("open blinds")) == turn(port, "stop") == ""
        assert client.transcribe(chunks("stop")) == "open them"


def test_a_late_confirmation_does_nothing(port, turn):
    port = port(seconds=1)
    turn(port, "open blinds")
    time.sleep(1.1)
    assert turn(port, "stop") == ""


def test_any_worker_may_get_the_next_turn(spawn, ports, turn, tmp_path):
    (tmp_path / "c.yaml").write_text(RULES % 60)
    port = next(
        ports(spawn("serve", "--profile", STARTER, "--commands", tmp_path / "c.yaml", "--wyoming", 0, "--workers", 3))
    )
    assert [turn(port, said) for said in ["open blinds", "stop"] * 6] == ["", "open them"] * 6


@pytest.mark.parametrize("sent_again", [0, 1, 12])
def test_a_command_straight_after_the_wake_word_keeps_its_beginning(port, chunks, monkeypatch, sent_again):
    monkeypatch.setattr(wyoming, "HANDOVER_SECONDS", 60)
    port, audio = port(), chunks("blinds", "fan three off")
    with Client(port) as client:
        client.send(Detect(["blinds"]))
        used = next(count for count, chunk in enumerate(audio, 1) if client.send(chunk))
    with Client(port) as client:
        assert client.transcribe(audio[used - sent_again :]) == "fan three off"


@pytest.mark.parametrize("seconds", [0.08, 0.2, 2])
def test_the_end_of_a_wake_word_does_not_spoil_the_command(port, chunks, voice, seconds):
    end = voice.say("heating")[8000:-8000][-round(seconds * 16000) :]
    with Client(port()) as client:
        assert client.transcribe(chunks(end, "fan three off")[7:]) == "fan three off"
