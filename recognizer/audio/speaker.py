"""Playing a sound through the default output device."""

from collections.abc import Callable

import numpy as np

from recognizer.audio.echo import Playback
from recognizer.audio.portaudio import RESTARTING, library, stderr_muted
from recognizer.errors import AudioError

_PIECE_SECONDS = 0.05


def play(samples: np.ndarray, rate: int, interrupted: Callable[[], bool] = lambda: False, speech: bool = False) -> bool:
    """Play mono float32 samples until `interrupted` says so, and return whether all were played.

    If they are `speech`, no stream of this process will hear them.
    """
    import soxr

    with RESTARTING:
        sounddevice = library()
        try:
            with stderr_muted():
                own_rate = sounddevice.query_devices(kind="output")["default_samplerate"]
                stream = sounddevice.OutputStream(own_rate, channels=1, dtype="float32")
            rest, piece = soxr.resample(samples, rate, own_rate), round(own_rate * _PIECE_SECONDS)
            with stream:
                playback = Playback(samples, rate) if speech else None  # only now, since opening may fail or be slow
                try:
                    while len(rest) and not interrupted():
                        stream.write(rest[:piece])
                        rest = rest[piece:]
                    stream.write(np.zeros(piece, np.float32))
                finally:
                    if playback:
                        playback.seconds = max(0, playback.seconds - len(rest) / own_rate)
        except sounddevice.PortAudioError as error:
            raise AudioError(f"cannot play a sound ({error.args[0]}); check the loudspeaker") from None
    return not len(rest)
