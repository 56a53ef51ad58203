"""Playing a sound through the default output device."""

import numpy as np

from recognizer.audio.portaudio import RESTARTING, library, stderr_muted
from recognizer.errors import AudioError


def play(samples: np.ndarray, rate: int) -> None:
    """Play mono float32 samples on the default device, and return when they are over."""
    import soxr

    with RESTARTING:
        sounddevice = library()
        try:
            with stderr_muted():
                own_rate = sounddevice.query_devices(kind="output")["default_samplerate"]
                stream = sounddevice.OutputStream(own_rate, channels=1, dtype="float32")
            with stream:
                stream.write(np.pad(soxr.resample(samples, rate, own_rate), (0, int(own_rate) // 20)))
        except sounddevice.PortAudioError as error:
            raise AudioError(f"cannot play a sound ({error.args[0]}); check the loudspeaker") from None
