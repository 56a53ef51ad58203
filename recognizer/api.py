"""The recognizer as programs use it."""

import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal

from numpy.typing import ArrayLike

from recognizer.audio.channels import ChannelMixer, mix_recording
from recognizer.audio.echo import EchoCanceller
from recognizer.audio.files import open_audio, read_audio
from recognizer.audio.samples import check_rate
from recognizer.config import load_config, override
from recognizer.engine import Engine
from recognizer.enrollment import adaptation
from recognizer.errors import ConfigError, ProfileError
from recognizer.events import Event
from recognizer.live.echo_free import EchoFreeSource
from recognizer.live.feeds import FileFeed, LiveFeed
from recognizer.live.session import Session
from recognizer.live.sources import MicrophoneSource
from recognizer.profile import Profile
from recognizer.profile.takes import MAX_TAKE_SECONDS, split_words
from recognizer.stream import EventStream
from recognizer.syntax import Grammar

log = logging.getLogger(__name__)


class Recognizer:
    """Audio in, events out. One thread at a time may use it.

    Several profiles are a household, as with `--voices`. An event's `speaker` is then the name of the profile's folder,
    or its key in a mapping.

    Without a grammar any enrolled word may follow any other. `rate` is that of the samples given to `feed`. The other
    settings are those of `cwr-listen`, and None means the default. For `sensitivity` that is the one saved with each
    profile, if there is one. The profile is read now, and after each lesson.
    """

    def __init__(
        self,
        profile: Profile | Sequence[Profile] | Mapping[str, Profile],
        grammar: Grammar | None = None,
        *,
        rate: int = 16000,
        sensitivity: float | None = None,
        spot: Sequence[str] | None = None,
        matcher: Literal["templates", "ele"] | None = None,
        rapid_match: Literal["auto", "on", "off"] | None = None,
        alternatives: int | None = None,
        phrase_pause: float | None = None,
        abandon_pause: float | None = None,
        second_pass: str | os.PathLike[str] | None = None,
    ) -> None:
        self._profile, self._grammar, self._rate = _by_speaker(profile), grammar, check_rate(rate)
        self._config = override(
            load_config().recognition,
            sensitivity=sensitivity,
            spot=spot,
            matcher=matcher,
            rapid_match=rapid_match,
            alternatives=alternatives,
            phrase_pause=phrase_pause,
            abandon_pause=abandon_pause,
            second_pass=second_pass and os.fspath(second_pass),
        )
        self._engine = Engine(self._profile, grammar, self._config)
        self._stream: EventStream | None = None
        self._mixer, self._canceller = ChannelMixer(self._rate), EchoCanceller(self._rate)

    def feed(self, samples: ArrayLike) -> list[Event]:
        """Take the next samples of the stream, and return the events that they make final.

        Samples are floats up to 1 or integers, 1-D or frames by channels. Block size changes nothing.
        """
        self._stream = self._stream or self._engine.stream(self._rate, "")
        return self._stream.feed(self._canceller.process(self._mixer.mix(samples)))

    def finish(self) -> list[Event]:
        """End the stream, and return its last events. The next `feed` begins a new one."""
        stream, self._stream = self._stream, None
        held = self._canceller.finish()
        self._mixer, self._canceller = ChannelMixer(self._rate), EchoCanceller(self._rate)
        return stream.feed(held) + stream.finish() if stream else []

    def guess(self) -> str:
        """The likeliest words after the last final one. They may change."""
        return " ".join(self._stream.decoder.guess()) if self._stream else ""

    def recognize(self, path: str | os.PathLike[str]) -> Iterator[Event]:
        """The events of an audio file of any rate. It is a stream of its own, and leaves that of `feed` alone."""
        name = os.fspath(path)
        with open_audio(name) as audio:
            yield from self._engine.events(audio, audio.rate, name)

    def listen(
        self, path: str | os.PathLike[str] | None = None, *, device: str | int | None = None, channel: int | None = None
    ) -> Session:
        """A context manager that listens to a microphone, or to the audio file at `path` in its place.

        `device` and `channel` are those of `cwr-listen`. A microphone that is absent or unplugged is waited for.
        """
        if path is not None and device is not None:
            raise ConfigError("a session has one input; give either a file or a device")
        config = override(load_config().listen, device=None if device is None else str(device), channel=channel)
        if path is not None:
            return Session(self._engine, self._reload, FileFeed(os.fspath(path), config.channel))
        microphone = EchoFreeSource(MicrophoneSource(config.device, config.channel))
        return Session(self._engine, self._reload, LiveFeed(microphone))

    def teach(self, text: str, audio: str | os.PathLike[str] | ArrayLike) -> tuple[str, ...]:
        """Learn from a file, or samples at `rate`, in which `text` was said. Return the words learnt.

        They are stored in the profile, and used from the next stream on.
        """
        if isinstance(audio, str | os.PathLike):
            samples, rate = read_audio(audio, MAX_TAKE_SECONDS)
        else:
            samples, rate = mix_recording(audio, self._rate), self._rate
        learnt, lesson = adaptation.teach(self._engine, samples, rate, split_words(text))
        for warning in lesson.warnings:
            log.warning("%s; `undo_teaching` takes the lesson back", warning)
        self._reload()
        return learnt

    def undo_teaching(self) -> tuple[str, ...]:
        """Take back the profile's latest lesson. Return the words that it had learnt."""
        if len(self._engine.models) > 1:
            raise ProfileError("a lesson is for one voice; make a Recognizer with only that profile")
        forgotten = adaptation.undo(self._engine.model.store)
        self._reload()
        return forgotten

    def _reload(self) -> Engine:
        self._engine = Engine(self._profile, self._grammar, self._config)
        return self._engine


def _by_speaker(given: Profile | Sequence[Profile] | Mapping[str, Profile]) -> Profile | dict[str, Profile]:
    """One profile as it is, or several under the names of their speakers."""
    if isinstance(given, Profile):
        return given
    profiles = list(given.values() if isinstance(given, Mapping) else given if isinstance(given, Sequence) else ())
    if not (profiles and all(isinstance(profile, Profile) for profile in profiles)):
        raise ProfileError(f'{given!r:.60} is no profile; give Profile("name"), or a list of those')
    names = list(given) if isinstance(given, Mapping) else [profile.path.name for profile in profiles]
    if len(set(names)) < len(names):
        raise ProfileError("two profiles have the same name; give a mapping from each speaker's name to a profile")
    return dict(zip(names, profiles, strict=True))
