"""The events that only a daemon sends."""

from dataclasses import dataclass
from typing import Literal

from recognizer.events import Event


@dataclass(frozen=True, kw_only=True)
class Ready(Event):
    """Audio is flowing: the first event that a socket client gets."""

    type = "ready"
    protocol: int = 1


@dataclass(frozen=True, kw_only=True)
class Status(Event):
    """A change in the listener. `status` is for programs and `message` for people."""

    type = "status"
    status: Literal[
        "overflow", "device_lost", "device_back", "muted", "clipping", "paused", "resumed", "reloaded", "refused"
    ]
    message: str


@dataclass(frozen=True, kw_only=True)
class Gap(Status):
    """A status that cost the audio from `start` to `end`."""

    start: float
    end: float
