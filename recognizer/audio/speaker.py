"""Playing a sound through the default output device."""

from collections.abc import Callable

import numpy as np

from recognizer.audio.echo import Prompt
from recognizer.audio.portaudio import RESTARTING, library, stderr_muted
from recognizer.errors import AudioError

_PIECE_SECONDS = 0.05


def play(samples: np.ndarray, rate: int, interrupted: Callable[[], bool] = lambda: False) -> float:
    """Play mono float32 samples until they are over or `interrupted` says so, and return the seconds left unplayed."""
    import soxr

    with RESTARTING:
        sounddevice = library()
        try:
            with stderr_muted():
                own_rate = sounddevice.query_devices(kind="output")["default_samplerate"]
                stream = sounddevice.OutputStream(own_rate, channels=1, dtype="float32")
            rest, piece = soxr.resample(samples, rate, own_rate), round(own_rate * _PIECE_SECONDS)
            with stream:
                while len(rest) and not interrupted():
                    stream.write(rest[:piece])
                    rest = rest[piece:]
                stream.write(np.zeros(piece, np.float32))
        except sounddevice.PortAudioError as error:
            raise AudioError(f"cannot play a sound ({error.args[0]}); check the loudspeaker") from None
    return len(rest) / own_rate


def play_speech(samples: np.ndarray, rate: int, interrupted: Callable[[], bool]) -> bool:
    """Play speech that no stream of this process is to hear, and return whether all of it was played."""
    prompt = Prompt(samples, rate)
    unplayed = play(samples, rate, interrupted)
    prompt.seconds -= unplayed
    return not unplayed
