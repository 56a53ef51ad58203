"""Waveform augmentation with noises, music and other speakers, for simulations that run the whole recognizer."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soxr
from scipy import signal

from fit.augment import devices, synth
from fit.augment.reverb import measured_rirs, reverberate, synthetic_rir
from fit.data.audio import RATE, active_power, read, trim_silence
from fit.data.recordings import UNTRANSCRIBED, list_recordings
from fit.data.split import music_files, sound_files

FOLDERS = (*UNTRANSCRIBED, "sounds", "music", "rooms", "places")
"""The folders of the training data that an `Augmenter` reads."""

Random = np.random.Generator


@dataclass(frozen=True)
class _Strengths:
    """How strong each condition is. A pair is the range of a uniform draw, in decibels unless it says otherwise."""

    noise_snr: tuple[float, float] = 7, 18
    television_snr: tuple[float, float] = 13, 25
    music_snr: tuple[float, float] = 10, 20
    suppressed_snr: tuple[float, float] = 7, 22
    room_tone_snr: tuple[float, float] = 35, 60
    clipping: tuple[float, float] = 6, 18
    rt60_seconds: tuple[float, float] = 0.25, 0.7
    drr: tuple[float, float] = -5, 8
    measured_rooms: float = 0.7
    """The share of reverb that uses a measured impulse response."""
    real_places: float = 0.6
    """The share of noise that is the recording of a place. There are too few to use nothing else."""
    other_impostors: float = 0.15
    """How often a recording of a learner or of another language is drawn, against one of a reader of English."""


_STRENGTHS = _Strengths()


class Augmenter:
    """Puts speech into an acoustic condition, and supplies sounds and speech that are not the user's.

    Its sounds and music are held out from the encoder. Its impostors are not, since the verifier would learn the few
    held-out readers by heart. It reads them all from the training folder as it needs them, and no step has to be run
    first. Samples are at `RATE`, and the speech that it is given must have an `active_power` of 1.
    """

    def __init__(self, training: Path) -> None:
        self.impostors = list_recordings(training, UNTRANSCRIBED)
        """The recordings that `talk` draws from."""
        weights = [
            1 if one.corpus in ("books", "read-speech") else _STRENGTHS.other_impostors for one in self.impostors
        ]
        self._impostor_shares = np.divide(weights, sum(weights))
        self._training = training
        self._sounds = sound_files(training, held_out=True)
        self._music = music_files(training, held_out=True)
        self._places = sorted(training.glob("places/*.opus"))
        self._rirs = measured_rirs(training)
        self._read = functools.cache(read)
        self.conditions: dict[str, Callable[[Random, np.ndarray], np.ndarray]] = {
            "clean": lambda random, samples: samples,
            "noise": self._add_noise,
            "television": self._add_television,
            "music": self._add_music,
            "reverb": self._add_reverb,
            "clipping": lambda random, samples: devices.clip(samples, 4, random.uniform(*_STRENGTHS.clipping)),
            "agc": devices.apply_agc,
            "suppression": _add_and_suppress_noise,
            "microphone": devices.change_microphone,
            "telephone": _telephone,
        }
        """For each condition, a function of a random generator and samples that returns as many samples."""

    def talk(self, random: Random, count: int) -> np.ndarray:
        """Return `count` samples of impostor speech, mostly in English, at a power of 1."""
        parts: list[np.ndarray] = []
        while sum(map(len, parts)) < count:
            recording = self.impostors[random.choice(len(self.impostors), p=self._impostor_shares)]
            speech, _ = trim_silence(self._read(self._training / recording.path))
            if len(speech):
                parts.append(np.pad(speech / np.sqrt(active_power(speech)), (0, int(random.integers(RATE)))))
        return np.concatenate(parts)[:count]

    def music(self, random: Random, count: int) -> np.ndarray:
        """Return `count` samples of synthetic music, or of recorded music at another speed, at a power of 1."""
        if random.random() < 0.5:
            piece = synth.music(random, 12)
        else:
            piece = self._read(self._music[random.integers(len(self._music))])
            piece = soxr.resample(np.roll(piece, random.integers(len(piece)))[:count], 1, random.uniform(0.6, 1.5))
        return np.resize(piece / piece.std(), count)

    def sound(self, random: Random) -> np.ndarray:
        """Return a whole recording of an animal, a machine or a household noise, at a power of 1."""
        sound = self._read(self._sounds[random.integers(len(self._sounds))])
        return sound / np.sqrt(active_power(sound))

    def burst(self, random: Random) -> np.ndarray:
        """Return up to half a second from the loudest moment of a sound, at a power of about 1."""
        sound = self.sound(random)
        sound = sound[max(0, np.abs(sound).argmax() - 1500) :][: random.integers(3000, 8000)]
        return sound * np.hanning(len(sound)) ** 0.2 / np.sqrt(active_power(sound))

    def _add_noise(self, random: Random, samples: np.ndarray) -> np.ndarray:
        if random.random() < _STRENGTHS.real_places:
            place = self._read(self._places[random.integers(len(self._places))])
            noise = np.resize(np.roll(place, random.integers(len(place))), len(samples))
        else:
            noise = _stationary_noise(random, len(samples)) * random.lognormal(0, 1.2)
            noise = noise + sum(np.resize(self.sound(random), len(samples)) for _ in range(2))
        return _mix(random, samples, noise / noise.std(), _STRENGTHS.noise_snr)

    def _add_television(self, random: Random, samples: np.ndarray) -> np.ndarray:
        talk = self._add_reverb(random, self.talk(random, len(samples)))
        return _mix(random, samples, talk, _STRENGTHS.television_snr)

    def _add_music(self, random: Random, samples: np.ndarray) -> np.ndarray:
        return _mix(random, samples, self.music(random, len(samples)), _STRENGTHS.music_snr)

    def _add_reverb(self, random: Random, samples: np.ndarray) -> np.ndarray:
        if random.random() < _STRENGTHS.measured_rooms:
            return reverberate(samples, self._rirs[random.integers(len(self._rirs))])
        rir = synthetic_rir(random, random.uniform(*_STRENGTHS.rt60_seconds), random.uniform(*_STRENGTHS.drr))
        return reverberate(samples, rir)


def add_room_tone(random: Random, samples: np.ndarray) -> np.ndarray:
    """Add the faint noise of a quiet room to speech at a power of 1. A quarter of the time it adds nothing."""
    if random.random() < 0.25:
        return samples
    return _mix(random, samples, _stationary_noise(random, len(samples)), _STRENGTHS.room_tone_snr)


def _add_and_suppress_noise(random: Random, samples: np.ndarray) -> np.ndarray:
    noisy = _mix(random, samples, _stationary_noise(random, len(samples)), _STRENGTHS.suppressed_snr)
    return devices.suppress_noise(random, noisy)


def _telephone(random: Random, samples: np.ndarray) -> np.ndarray:
    """Keep only about 300 to 3,400 Hz, with gentle or steep edges, at the same power."""
    band = random.uniform(200, 400), random.uniform(3000, 3700)
    filtered = signal.sosfilt(signal.butter(random.integers(2, 13), band, "band", fs=RATE, output="sos"), samples)
    return filtered * samples.std() / filtered.std()


def _mix(random: Random, samples: np.ndarray, noise: np.ndarray, snr: tuple[float, float]) -> np.ndarray:
    return samples + noise * 10 ** (-random.uniform(*snr) / 20)


def _stationary_noise(random: Random, count: int) -> np.ndarray:
    noise = synth.coloured_noise(random, 8 * RATE - 1)
    return np.resize(noise / noise.std(), count)
