"""Short sounds that say what became of a command."""

import contextlib
import logging
import queue
import threading
from collections.abc import Mapping
from typing import Self

import numpy as np

from recognizer.audio.files import read_audio
from recognizer.audio.speaker import play
from recognizer.errors import AudioError
from recognizer.text.yaml_file import Node

_RATE, _NOTE_SECONDS, _LONGEST_SECONDS = 16000, 0.07, 5
_TUNES = {"heard": (1320,), "refused": (440, 330), "awake": (880, 1320)}

Sound = tuple[np.ndarray, int]

log = logging.getLogger(__name__)


def sounds_in(node: Node) -> dict[str, Sound]:
    """From `true`, or for each sound that is wanted `true` or a file."""
    sounds = {}
    for name, value in (node.entries(_TUNES) if node.is_mapping else dict.fromkeys(_TUNES, node)).items():
        if node.is_mapping and "." in value.text():
            try:
                sounds[name] = read_audio(value.file(), _LONGEST_SECONDS)
            except AudioError as error:
                raise value.error(str(error)) from None
        elif value.flag():
            time = np.arange(round(_NOTE_SECONDS * _RATE)) / _RATE
            notes = [0.25 * np.hanning(len(time)) * np.sin(2 * np.pi * hertz * time) for hertz in _TUNES[name]]
            sounds[name] = np.concatenate(notes, dtype=np.float32), _RATE
    return sounds


class Chimes:
    """Plays on a thread of its own, so that a sound neither waits for an action nor delays one."""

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

    def ring(self, sounds: Mapping[str, Sound], name: str) -> None:
        if name in sounds:
            with contextlib.suppress(queue.Full):
                self._waiting.put_nowait(sounds[name])

    def _play(self) -> None:
        told = False
        while sound := self._waiting.get():
            try:
                play(*sound)
            except AudioError as error:
                if not told:
                    log.warning("%s", error)
                told = True
