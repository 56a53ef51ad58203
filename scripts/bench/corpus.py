"""Recorded speech for the measurements, and streams spliced from it. docs/measurements.md gives the layout."""

import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soxr
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.signal import butter, fftconvolve, resample, sosfilt

from recognizer import Grammar, Profile, Word
from recognizer.audio.files import read_audio
from recognizer.diagnosis.evaluation import Result
from recognizer.enrollment.recordings import enroll_files
from recognizer.profile.manifest import Entry, read_manifest
from recognizer.profile.store import Store

GAP = 0.8
"""Seconds between the recordings of a stream."""
CONDITIONS = (
    "noise",
    "microphone",
    "room",
    "television",
    "music",
    "clinks",
    "clipping",
    "gain control",
    "fast",
    "telephone",
    "denoiser",
)
_FAST = 1.5
DIGITS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
DIGIT_GRAMMAR = f"#JSGF V1.0; grammar digits; public <digits> = ({' | '.join(DIGITS)})+;"
FIVE_DIGITS = f"public <code> = {' '.join(['<digit>'] * 5)}; <digit> = {' | '.join(DIGITS)};"


class Stream(NamedTuple):
    """Test recordings joined into one stream, with the reference words of each in `said`."""

    samples: np.ndarray
    rate: int
    starts: np.ndarray
    """The second at which each recording begins."""
    said: list[tuple[str, ...]]

    def results(self, heard: Sequence[Word]) -> list[Result]:
        """Assign each recognized word to the recording that it is nearest to."""
        owners = np.searchsorted(self.starts[1:] - GAP / 2, [(word.start + word.end) / 2 for word in heard])
        return [
            Result(said, [heard[i] for i in np.flatnonzero(owners == n).tolist()]) for n, said in enumerate(self.said)
        ]


def any_length(words: Sequence[str]) -> Grammar:
    """The grammar of strings of these words, however long."""
    return Grammar(f"public <digits> = ({' | '.join(words)})+;")


def enrolled(folder: Path, entries: Sequence[Entry]) -> Profile:
    """Enroll the entries of a manifest into a profile in `folder`."""
    enroll_files(Store(folder), entries)
    return Profile(folder)


def splice(speaker: Path, condition: str = "", seconds_between: float = GAP) -> Stream:
    """Join a speaker's test recordings over white noise at 50 dB SNR, in one of the `CONDITIONS` or in none."""
    entries = read_manifest(speaker / "test.tsv")
    corpora = speaker.parents[1]
    speaker_index = sorted(speaker.parent.iterdir()).index(speaker)
    clips, (rate, *_) = zip(*(read_audio(entry.path) for entry in entries), strict=True)
    if condition == "fast":
        clips = tuple(_ffmpeg(np.pad(clip, (0, rate // 20)), rate, f"atempo={_FAST}") for clip in clips)
    gap = round(seconds_between * rate)
    samples = np.pad(np.concatenate([np.pad(clip, (gap, 0)) for clip in clips]), (0, gap))
    ends = np.cumsum([gap + len(clip) for clip in clips])
    level = np.median([_speech_level(clip, rate) for clip in clips])

    def sound(folder: str, number: int = speaker_index) -> np.ndarray:
        paths = sorted((corpora / folder).iterdir())
        recorded, own_rate = read_audio(paths[number % len(paths)])
        return resample(recorded, len(recorded) * rate // own_rate)

    def reverberate(dry: np.ndarray) -> np.ndarray:
        """Convolve with a recorded impulse response. Training and enrollment simulate theirs, so this is unseen."""
        wet = fftconvolve(dry, sound("rooms"))[: len(dry)]
        return wet * (dry.std() / wet.std())

    def at_snr(noise: np.ndarray, snr: float) -> np.ndarray:
        return np.resize(noise, len(samples)) * (level / noise.std() * 10 ** (-snr / 20))

    match condition:
        case "room":
            samples = reverberate(samples)
        case "noise" | "music":
            samples = samples + at_snr(sound(condition), 10 if condition == "noise" else 15)
        case "denoiser":
            hiss = at_snr(np.random.default_rng(speaker_index).standard_normal(len(samples)), 15)
            samples = _ffmpeg(
                samples + hiss, rate, f"afftdn=nr=30:nf={max(-80, min(-20, 20 * np.log10(hiss.std()) + 6))}"
            )
        case "telephone":
            samples = sosfilt(butter(8, (300, 3400), "band", fs=rate, output="sos"), samples)
        case "television":
            talk = [sound("unrelated", 20 * speaker_index + number) for number in range(40)]
            samples = samples + at_snr(reverberate(np.concatenate([part / part.std() for part in talk])), 20)
        case "clinks":
            for number, end in enumerate(ends):
                clink = _loudest(sound("sounds", speaker_index + number), 3 * gap // 8)
                samples[end + gap // 4 :][: len(clink)] += clink * (level / _speech_level(clink, rate))
    samples = samples + np.random.default_rng(speaker_index).normal(0, level / 300, len(samples))
    match condition:
        case "microphone":
            samples = (samples + 0.8 * np.roll(samples, 1)) / 18
        case "clipping":
            samples = np.clip(samples * 4 / np.median([np.abs(clip).max() for clip in clips]), -1, 1)
        case "gain control":
            recent_power = maximum_filter1d(uniform_filter1d(samples**2, rate // 50), rate // 2, origin=rate // 4 - 1)
            samples = samples * uniform_filter1d(np.minimum(level / np.sqrt(recent_power), 30), rate // 100)
    starts = (ends - [len(clip) for clip in clips]) / rate
    return Stream(samples.astype(np.float32), rate, starts, [entry.words for entry in entries])


def pcm16(samples: np.ndarray, rate: int) -> np.ndarray:
    """Return the samples as a 16-bit, 16 kHz sound card would give them."""
    return (soxr.resample(samples, rate, 16000).clip(-1, 1) * 32767).round().astype(np.int16)


def _ffmpeg(samples: np.ndarray, rate: int, audio_filter: str) -> np.ndarray:
    """Apply one of FFmpeg's filters. They work in other ways than the simulations on which cwr is fitted."""
    raw = ["-f", "f32le", "-ar", str(rate), "-ac", "1"]
    command = ["ffmpeg", "-v", "error", *raw, "-i", "-", "-af", audio_filter, *raw, "-"]
    return np.frombuffer(subprocess.check_output(command, input=samples.astype("<f4").tobytes()), "<f4")


def _loudest(sound: np.ndarray, count: int) -> np.ndarray:
    part = sound[max(0, np.abs(sound).argmax() - count // 3) :][:count]
    return part * np.hanning(len(part)) ** 0.25


def _speech_level(clip: np.ndarray, rate: int) -> float:
    """Return the RMS of the 20 ms frames within 30 dB of the peak. SNRs are set by this and not by cwr's own VAD, so
    that the test audio does not change with the recognizer.
    """
    powers = np.mean(np.resize(clip, (len(clip) * 50 // rate, rate // 50)) ** 2, axis=1)
    return np.sqrt(np.mean(powers, where=powers > powers.max() * 1e-3))
