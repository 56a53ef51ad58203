import asyncio
import json
import os
import socket

import numpy as np
import pytest
import soxr
from wyoming.asr import Transcribe, Transcript
from wyoming.audio import AudioChunk, AudioStart, AudioStop
from wyoming.client import AsyncTcpClient
from wyoming.error import Error
from wyoming.event import read_event
from wyoming.info import Describe, Info
from wyoming.ping import Ping, Pong
from wyoming.wake import Detect, Detection, NotDetected
from zeroconf import Zeroconf

from recognizer import Profile, Recognizer
from recognizer.resources import STARTER


def utterance(pcm, rate=16000, width=2, channels=1, size=2047):
    chunks = [AudioChunk(rate, width, channels, bytes(pcm)[at : at + size]) for at in range(0, len(bytes(pcm)), size)]
    return [AudioStart(rate, width, channels), *chunks, AudioStop()]


async def talk(port, messages):
    """Every event that the messages bring."""
    async with AsyncTcpClient("127.0.0.1", port) as client:
        for message in [*messages, Ping("over")]:
            await client.write_event(message.event())
        events = []
        while not Pong.is_type((event := await client.read_event()).type):
            events.append(event)
        return events


def test_info_offers_speech_to_text_and_wake_words(serve):
    [event] = asyncio.run(talk(serve("recognition: {spot: [Stop]}").wyoming, [Describe()]))
    info = Info.from_event(event)
    assert {"en", "ar", "zh"} <= set(info.asr[0].models[0].languages)
    assert [model.name for model in info.wake[0].models] == ["stop"]
    assert not (info.asr[0].prefers_auto_gain_enabled or info.asr[0].prefers_noise_reduction_enabled)


def test_a_hundred_clients_at_once_each_get_their_own_transcripts(serve, demo, clips):
    port = serve(f"grammar: {demo.grammar}\nrecognition: {{spot: [stop]}}").wyoming
    said = demo.phrases * 20

    async def crowd():
        return await asyncio.gather(*(talk(port, [Transcribe(), *utterance(clips[text])] * 2) for text in said))

    heard = [[Transcript.from_event(event).text for event in events] for events in asyncio.run(crowd())]
    assert heard == [[text, text] for text in said]


@pytest.mark.parametrize(("rate", "width", "channels"), [(8000, 2, 1), (44100, 3, 2), (48000, 4, 1), (16000, 1, 1)])
def test_any_format(serve, clips, rate, width, channels):
    samples = soxr.resample(clips["open blinds"], 16000, rate).astype("<i4").repeat(channels) << 16
    pcm = samples.view(np.uint8).reshape(-1, 4)[:, 4 - width :] ^ np.uint8(128 * (width == 1))
    [event] = asyncio.run(talk(serve().wyoming, utterance(pcm.tobytes(), rate, width, channels, size=100_001)))
    assert Transcript.from_event(event).text == "open blinds"


def test_wake_words(serve, demo, demo_events, clips):
    script = [Detect(["blinds"]), *utterance(demo.samples)[1:-1], *utterance(clips["stop"])]
    found, missed = asyncio.run(talk(serve().wyoming, script))
    end = next(event.end for event in demo_events if getattr(event, "word", "") == "blinds")
    assert Detection.from_event(found).name == "blinds"
    assert Detection.from_event(found).timestamp == pytest.approx(end * 1000, abs=200)
    assert NotDetected.is_type(missed.type)


def chunk(**data):
    return json.dumps({"type": "audio-chunk", "data": {"rate": 16000, "width": 2, "channels": 1} | data}).encode()


def test_the_format_may_come_as_text(serve, clips):
    messages = utterance(clips["stop"], rate="16000", width="2", channels=1.0)
    assert [event.data["text"] for event in asyncio.run(talk(serve().wyoming, messages))] == ["stop"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (b"POST / HTTP/1.1", "not a Wyoming event"),
        (b"[]", "not a Wyoming event"),
        (b"{}", "not a Wyoming event"),
        (b"[" * 50_000, "not a Wyoming event"),
        (b'{"type": "ping", "data": 7}', "not a Wyoming event"),
        (b'{"type": "ping", "data_length": "x"}', "not a Wyoming event"),
        (b'{"type": "audio-chunk", "payload_length": 99999999999}', "smaller chunks"),
        (b'{"type": "detect", "data": {"names": ["whoa"]}}', "enrolled"),
        (b'{"type": "detect", "data": {"names": 7}}', "not a list"),
        (chunk(rate=0), "sample rate"),
        (chunk(rate=[]), "sample rate"),
        (chunk(width=9), "format"),
        (chunk(channels=0), "format"),
        (chunk() + b"\n" + chunk(rate=8000), "format changed"),
    ],
    ids=lambda value: value[:30],
)
def test_a_mistake_is_named_and_ends_the_connection(serve, line, cause):
    with socket.create_connection(("127.0.0.1", serve().wyoming)) as connection, connection.makefile("rb") as lines:
        connection.sendall(line + b"\n")
        assert cause in Error.from_event(read_event(lines)).text
        assert read_event(lines) is None


def test_an_idle_connection_is_closed(serve):
    port = serve("serve: {idle_seconds: 0.1}").wyoming
    with socket.create_connection(("127.0.0.1", port)) as connection, connection.makefile("rb") as lines:
        assert "idle" in Error.from_event(read_event(lines)).text


def pcm(samples):
    return (samples * 32767).astype("<i2").tobytes()


def transcripts(port, *recordings):
    events = asyncio.run(talk(port, [message for samples in recordings for message in utterance(pcm(samples))]))
    return [Transcript.from_event(event).text for event in events]


def test_half_a_phrase_is_no_transcript(serve, voice, tmp_path):
    (tmp_path / "g.jsgf").write_text("public <a> = lamp seven on;")
    port = serve("grammar: g.jsgf").wyoming
    assert transcripts(port, voice.say("lamp seven"), voice.say("lamp seven on")) == ["", "lamp seven on"]


def test_a_command_gives_its_text_with_no_wake_word_and_runs_nothing(serve, voice, tmp_path):
    command = "{say: 'lamp <7-8> {n} on', text: 'turn on lamp {n}', append: {file: rows.csv, row: [x]}}"
    (tmp_path / "c.yaml").write_text(f"wake: stop\ncommands: [{command}]")
    assert transcripts(serve(f"commands: c.yaml\nprofile: {STARTER}").wyoming, voice.say("lamp seven on")) == [
        "turn on lamp 7"
    ]
    assert not (tmp_path / "rows.csv").exists()


@pytest.mark.parametrize("with_grammar", [False, True])
def test_speech_to_text_believes_what_an_open_room_would_refuse(serve, voice, with_grammar, tmp_path):
    (path := tmp_path / "words.jsgf").write_text(rules := "public <a> = stop | open;")
    samples = voice.barely_refused(with_grammar and rules)
    port = serve(f"grammar: {path}" * with_grammar).wyoming
    pcm = (samples * 32767).astype("<i2")
    [event] = asyncio.run(talk(port, [Transcribe(), *utterance(pcm.tobytes())]))
    assert Transcript.from_event(event).text == "stop"


def test_wake_words_are_not_believed_sooner(serve, demo):
    words = sorted(set(demo.words))[::2]
    spotted = [event.word for event in Recognizer(Profile(STARTER), sensitivity=0, spot=words).recognize(demo.path)]
    script = [Detect(words), *utterance(demo.samples.tobytes())]
    events = asyncio.run(talk(serve("recognition: {sensitivity: 0}").wyoming, script))
    assert [Detection.from_event(event).name for event in events if Detection.is_type(event.type)] == spotted


def test_scripts_without_spaces_get_none(serve, voice, starter):
    for old, new in (("open", "打开"), ("blinds", "窗帘")):
        Profile(starter).rename(old, new)
    assert transcripts(serve(f"profile: {starter}").wyoming, voice.say("open blinds", 0.5, "stop")) == ["打开窗帘 stop"]


def test_a_wake_phrase_of_two_words(serve, voice, caplog):
    port = serve("recognition: {spot: [open blinds]}").wyoming
    said = voice.say("blinds", 1, "open", 2, "blinds", 1, "open blinds")
    info, found = asyncio.run(talk(port, [Describe(), Detect(["open blinds", "ok_nabu"]), *utterance(pcm(said))]))
    assert [model.name for model in Info.from_event(info).wake[0].models] == ["open blinds"]
    assert Detection.from_event(found).name == "open blinds"
    assert Detection.from_event(found).timestamp > len(said) / 16 - 700
    assert "'ok_nabu', which is not enrolled" in caplog.text


def test_zeroconf_announces_the_port(spawn, ports):
    port = next(ports(spawn("serve", "--wyoming", 0, "--zeroconf", name := f"cwr test {os.getpid()}")))
    with Zeroconf(["127.0.0.1"]) as zeroconf:
        found = zeroconf.get_service_info("_wyoming._tcp.local.", f"{name}._wyoming._tcp.local.", 60_000)
    assert (found.parsed_addresses(), found.port) == (["127.0.0.1"], port)
