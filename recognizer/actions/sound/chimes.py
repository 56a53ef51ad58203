"""Short sounds that say what became of a command."""

import contextlib
import logging
import queue
import threading
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from recognizer.audio.files import read_audio
from recognizer.audio.speaker import play
from recognizer.errors import AudioError
from recognizer.text.yaml_file import Node

_RATE = 16000
_NOTE_SECONDS = 0.07
_MAX_FILE_SECONDS = 5
_TUNES = {"heard": (1320,), "refused": (440, 330), "awake": (880, 1320)}
"""The notes of each built-in sound, in Hz."""

log = logging.getLogger(__name__)


class Sound(NamedTuple):
    """Mono float32 samples, (n_samples,), and their rate in Hz."""

    samples: np.ndarray
    rate: int


def read_sounds(node: Node) -> dict[str, Sound]:
    """Read the key `sounds`. It is `true`, or has `true` or a file for each sound that is wanted."""
    sounds = {}
    for name, value in (node.entries(_TUNES) if node.is_mapping else dict.fromkeys(_TUNES, node)).items():
        if node.is_mapping and "." in value.text():
            try:
                sounds[name] = Sound(*read_audio(value.file(), _MAX_FILE_SECONDS))
            except AudioError as error:
                raise value.error(str(error)) from None
        elif value.flag():
            sounds[name] = _synthesize(_TUNES[name])
    return sounds


def _synthesize(frequencies: Sequence[float]) -> Sound:
    time = np.arange(round(_NOTE_SECONDS * _RATE)) / _RATE
    notes = [0.25 * np.hanning(len(time)) * np.sin(2 * np.pi * hertz * time) for hertz in frequencies]
    return Sound(np.concatenate(notes, dtype=np.float32), _RATE)


class Chimes:
    """Plays sounds on a thread of its own, so that a sound neither waits for an action nor delays one."""

    def __init__(self) -> None:
        self._waiting: queue.Queue[Sound | None] = queue.Queue(2)
        self._thread = threading.Thread(target=self._play, name="chimes", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        with contextlib.suppress(queue.Full):
            self._waiting.put(None, timeout=1)
            self._thread.join(1)

    def ring(self, sound: Sound | None) -> None:
        """Queue a sound, if there is one and few are waiting. Any thread may call it."""
        if sound:
            with contextlib.suppress(queue.Full):
                self._waiting.put_nowait(sound)

    def _play(self) -> None:
        warned = False
        while sound := self._waiting.get():
            try:
                play(*sound)
            except AudioError as error:
                if not warned:
                    log.warning("%s", error)
                warned = True
