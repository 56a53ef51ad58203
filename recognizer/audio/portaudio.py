"""PortAudio, which is imported late, and kept from hanging and from chattering."""

import atexit
import contextlib
import functools
import os
import threading
from collections.abc import Iterator
from typing import Any

from recognizer.errors import AudioError

RESTARTING = threading.Lock()
"""Held to restart PortAudio, and to play a sound, which a restart would cut the ground from under."""


class NoPortAudioError(AudioError):
    """No device can be opened, however long one waits."""


@contextlib.contextmanager
def hushed() -> Iterator[None]:
    """Mute descriptor 2, on which ALSA and PortAudio write a dozen lines at every failed try."""
    before, nowhere = os.dup(2), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 2)
    os.close(nowhere)
    try:
        yield
    finally:
        os.dup2(before, 2)
        os.close(before)


@functools.cache
def library() -> Any:
    try:
        import sounddevice
    except OSError:
        raise NoPortAudioError("microphones need PortAudio; install it (Debian: apt install libportaudio2)") from None
    except Exception as error:  # its PortAudioError, which a failed import leaves without a name
        raise cannot_start(error) from None
    atexit.unregister(sounddevice._exit_handler)  # it would hang on a frozen device
    return sounddevice


def cannot_start(error: Exception) -> AudioError:
    return AudioError(f"the sound system cannot start ({error.args[0]}); restart it")
