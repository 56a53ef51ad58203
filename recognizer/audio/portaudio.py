"""Loading PortAudio on first use, and keeping it from hanging at exit or writing to stderr."""

import atexit
import contextlib
import functools
import os
import threading
from collections.abc import Iterator
from typing import Any

from recognizer.errors import AudioError

RESTARTING = threading.Lock()
"""Held while PortAudio restarts and while a sound plays, because a restart invalidates every open stream."""


class NoPortAudioError(AudioError):
    """The PortAudio library is not installed, so trying again is useless."""


@contextlib.contextmanager
def stderr_muted() -> Iterator[None]:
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
    """The `sounddevice` module. Importing it starts PortAudio, so that is put off until it is needed."""
    try:
        import sounddevice
    except OSError:
        raise NoPortAudioError("microphones need PortAudio; install it (Debian: apt install libportaudio2)") from None
    except Exception as error:  # its PortAudioError, which a failed import leaves without a name
        raise _cannot_start(error) from None
    atexit.unregister(sounddevice._exit_handler)  # it would hang on a frozen device
    return sounddevice


def restart() -> None:
    """Restart PortAudio, which is the only way to refresh its list of devices."""
    sounddevice = library()
    try:
        with RESTARTING:
            if sounddevice._initialized:
                sounddevice._terminate()
            sounddevice._initialize()
    except sounddevice.PortAudioError as error:
        raise _cannot_start(error) from None


def _cannot_start(error: Exception) -> AudioError:
    return AudioError(f"the sound system cannot start ({error.args[0]}); restart it")
