"""The recognizer as programs use it."""

import os
from collections.abc import Iterator, Sequence
from typing import Literal

from numpy.typing import ArrayLike

from recognizer.audio.channels import ChannelMixer, mix_recording
from recognizer.audio.files import open_audio, read_audio
from recognizer.audio.samples import check_rate
from recognizer.config import load_config, override
from recognizer.engine import Engine
from recognizer.enrollment import adaptation
from recognizer.events import Event
from recognizer.profile import Profile
from recognizer.profile.takes import MAX_TAKE_SECONDS, split_words
from recognizer.stream import EventStream
from recognizer.syntax import Grammar


class Recognizer:
    """Audio in, events out. It starts no thread, and one thread at a time may use it.

    Without a grammar any enrolled word may follow any other. `rate` is that of the samples given to `feed`. The other
    settings are those of `cwr-listen`, and None means the default. The profile is read now, and after each lesson.
    """

    def __init__(
        self,
        profile: Profile,
        grammar: Grammar | None = None,
        *,
        rate: int = 16000,
        sensitivity: float | None = None,
        spot: Sequence[str] | None = None,
        matcher: Literal["templates", "ele"] | None = None,
        rapid_match: Literal["auto", "on", "off"] | None = None,
        alternatives: int | None = None,
    ) -> None:
        self._profile, self._grammar, self._rate = profile, grammar, check_rate(rate)
        self._config = override(
            load_config().recognition,
            sensitivity=sensitivity,
            spot=spot,
            matcher=matcher,
            rapid_match=rapid_match,
            alternatives=alternatives,
        )
        self._engine = Engine(profile, grammar, self._config)
        self._stream: EventStream | None = None
        self._mixer = ChannelMixer(self._rate)

    def feed(self, samples: ArrayLike) -> list[Event]:
        """Take the next samples of the stream, and return the events that they make final.

        Samples are floats up to 1 or integers, 1-D or frames by channels. Block size changes nothing.
        """
        self._stream = self._stream or self._engine.stream(self._rate, "")
        return self._stream.feed(self._mixer.mix(samples))

    def finish(self) -> list[Event]:
        """End the stream, and return its last events. The next `feed` begins a new one."""
        stream, self._stream = self._stream, None
        self._mixer = ChannelMixer(self._rate)
        return stream.finish() if stream else []

    def guess(self) -> str:
        """The likeliest words after the last final one. They may change."""
        return " ".join(self._stream.guess()) if self._stream else ""

    def recognize(self, path: str | os.PathLike[str]) -> Iterator[Event]:
        """The events of an audio file of any rate. It is a stream of its own, and leaves that of `feed` alone."""
        name = os.fspath(path)
        with open_audio(name) as audio:
            yield from self._engine.events(audio, audio.rate, name)

    def teach(self, text: str, audio: str | os.PathLike[str] | ArrayLike) -> tuple[str, ...]:
        """Learn from a file, or samples at `rate`, in which `text` was said. Return the words learnt.

        They are stored in the profile, and used from the next stream on.
        """
        if isinstance(audio, str | os.PathLike):
            samples, rate = read_audio(audio, MAX_TAKE_SECONDS)
        else:
            samples, rate = mix_recording(audio, self._rate), self._rate
        learnt = adaptation.teach(self._engine, samples, rate, split_words(text))
        self._engine = Engine(self._profile, self._grammar, self._config)
        return learnt

    def undo_teaching(self) -> tuple[str, ...]:
        """Take back the profile's latest lesson. Return the words that it had learnt."""
        forgotten = adaptation.undo(self._engine.model.store)
        self._engine = Engine(self._profile, self._grammar, self._config)
        return forgotten
