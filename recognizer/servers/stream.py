"""One client's audio, from bytes to events."""

import asyncio
import time
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from recognizer.audio.channels import ChannelMixer
from recognizer.audio.samples import MAX_CHANNELS, check_rate
from recognizer.commands.runner import action_table_of, transcript_of
from recognizer.engine import Engine
from recognizer.errors import AudioError
from recognizer.events import Event, Phrase
from recognizer.servers.rate_check import RateCheck

INLINE_SECONDS = 0.01
"""Work expected to take less stays on the event loop: handing it to a thread would cost more than doing it."""

_Result = TypeVar("_Result")


class Stream:
    """Decodes little-endian PCM of `width` bytes a sample, which may be cut anywhere."""

    def __init__(self, engine: Engine, rate: Any, width: Any = 2, channels: Any = 1) -> None:
        if width not in (1, 2, 3, 4) or channels not in range(1, MAX_CHANNELS + 1):
            raise AudioError(f"cannot read this format; send 1 to 4 bytes a sample and 1 to {MAX_CHANNELS} channels")
        self._rate, self._width, self._channels = check_rate(rate), int(width), int(channels)
        self.engine, self.events = engine, engine.stream(self._rate, "client")
        self._mixer, self._rate_check = ChannelMixer(self._rate), RateCheck(engine, self._rate)
        self._rest = b""
        self._samples = 0
        self._cost = 1e-6  # CPU seconds a sample, as recently measured

    @property
    def time(self) -> float:
        """The seconds of audio so far."""
        return self._samples / self._rate

    def bytes_in(self, seconds: float) -> int:
        """The length of so much PCM, in whole frames."""
        return round(seconds * self._rate) * self._width * self._channels

    async def feed(self, pcm: bytes) -> list[Event]:
        """The events that this audio makes final."""
        pcm, frame = self._rest + pcm, self._width * self._channels
        count = len(pcm) // frame
        pcm, self._rest = pcm[: count * frame], pcm[count * frame :]
        if not count:
            return []
        self._samples += count
        inline = count * self._cost < INLINE_SECONDS
        vectors, extracting = await _run(self._extract, pcm, inline)
        events, decoding = await _run(self._decode, vectors, inline)
        self._cost += ((extracting + decoding) / count - self._cost) / 4
        self._rate_check.note(events, self.time)
        return events

    def finish(self) -> list[Event]:
        """End the stream, and return its last events."""
        self._rate_check.note(events := self.events.finish(), self.time, has_ended=True)
        return events

    def transcript(self, phrase: Phrase) -> str:
        return transcript_of(phrase, action_table_of(self.engine.grammar))

    def _extract(self, pcm: bytes) -> np.ndarray:
        samples = self._mixer.mix(_integers(pcm, self._width).reshape(-1, self._channels))
        self._rate_check.append(self.time - len(samples) / self._rate, samples)
        return self.events.decoder.extract(samples)

    def _decode(self, vectors: np.ndarray) -> list[Event]:
        return list(self.events.decode(vectors))


async def _run(stage: Callable[[Any], _Result], argument: Any, inline: bool) -> tuple[_Result, float]:
    """Run one stage of decoding, and return its result and its CPU seconds.

    Other streams get their turn after it. So a busy server takes all the waiting messages through one stage before the
    next, while that stage's code and weights are in the processor's cache.
    """
    if not inline:
        return await asyncio.to_thread(_timed, stage, argument)
    outcome = _timed(stage, argument)
    await asyncio.sleep(0)
    return outcome


def _timed(stage: Callable[[Any], _Result], argument: Any) -> tuple[_Result, float]:
    began = time.thread_time()
    return stage(argument), time.thread_time() - began


def _integers(pcm: bytes, width: int) -> np.ndarray:
    if width == 3:
        return np.pad(np.frombuffer(pcm, np.uint8).reshape(-1, 3), ((0, 0), (1, 0))).view("<i4")
    return np.frombuffer(pcm, np.uint8 if width == 1 else f"<i{width}")
