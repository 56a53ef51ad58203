import asyncio
import json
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
