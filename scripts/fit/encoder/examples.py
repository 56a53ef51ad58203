"""One training example of the encoder: four seconds of spliced, retimed and augmented speech, with its targets."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from fit.augment import spectral
from fit.augment.spectral import Microphone, NoiseBank, Random, active_level, db_to_power
from fit.data.corpus import Corpus
from fit.encoder.fbank import CLEAN, CLIPPED, PITCH_SHIFTED
from fit.step import Job
from recognizer.frontend.filterbank import CHANNELS, NARROWBAND_CHANNELS
from recognizer.frontend.layout import dct_matrix
from recognizer.frontend.normalization import PEAK_WINDOW, RESTORED_FLOOR, normalized

FRAMES = 200
"""The length of an example."""
_NO_SPEAKER = -1
_NAMED_SPEAKERS = ("books", "read-speech", "learners", "words")
"""The corpora whose speakers train the speaker embedding."""
_SHARPENING, _SYLLABLE = 0.6, 13
"""This much of the teacher's mean over so many frames is taken from its targets, which otherwise blur short sounds."""


class Example(NamedTuple):
    """Each field has a row for each frame."""

    powers: np.ndarray
    """The augmented mel powers."""
    inputs: np.ndarray
    """The same, normalised as the encoder takes them."""
    teacher: np.ndarray
    has_teacher: np.ndarray
    """Where there is speech on which the teacher was run."""
    mfcc: np.ndarray
    """The MFCCs without the noise and reverb."""
    speech: np.ndarray
    decidable: np.ndarray
    """False where only someone in the background has spoken lately, since nothing shows that it is the background."""
    distortion: np.ndarray
    """The mean absolute change that augmentation made to the inputs."""
    speakers: np.ndarray
    """The speaker's number, or -1 where it is unknown or the voice was changed."""
    chunks: np.ndarray
    """Frames with the same number are pooled to identify the speaker."""


class Concatenation:
    """The plan of an example: stretches of the corpus, each with a wandering tempo and a gain, and pauses between."""

    def __init__(self, random: Random) -> None:
        self.sources = np.full(FRAMES, -1.0)
        """For each frame, its fractional place in the corpus, or -1 in a pause."""
        self.gains = np.zeros(FRAMES)
        self.chunks = np.zeros(FRAMES, int)
        self._random = random
        self._pause_probability = random.choice([0.15, 0.6, 0.9])
        self._end = int(random.integers(2, 25)) if random.random() < 0.7 else 0

    def append(self, start: int, end: int, tempo: float) -> tuple[int, np.ndarray]:
        """Add as much of the corpus's frames `start` to `end` as fits. Return where it begins, and its `sources`."""
        random, first = self._random, self._end
        wander = np.exp(np.interp(np.arange(FRAMES), np.arange(0, FRAMES, 8), random.normal(0, 0.15, FRAMES // 8)))
        sources = start + np.cumsum(wander * tempo * random.lognormal(0, 0.15)) - 0.5
        sources = sources[sources < end - 1][: max(0, FRAMES - first)]
        span = slice(first, first + len(sources))
        self.sources[span] = sources
        self.chunks[span] = first + np.arange(len(sources)) // 30 * 30
        self.gains[span] = db_to_power(random.normal(0, 10 if random.random() < 0.1 else 2.5))
        self.gains[span][:1] *= 0.3
        self.gains[span][-1:] *= 0.3
        self._end = span.stop + (int(random.exponential(12)) + 2 if random.random() < self._pause_probability else 0)
        return first, sources


class ExampleRenderer:
    """Turns a `Concatenation` into an `Example`. The job must need the steps `corpus`, `fbank` and `pairs`."""

    def __init__(self, job: Job) -> None:
        self.corpus = Corpus.load(job.inputs["corpus"])
        self.targets = np.asarray(np.load(job.inputs["pairs"] / "targets.npy", "r"))
        self._powers = np.asarray(np.load(job.inputs["fbank"] / "powers.npy", "r"))
        self._has_shifted = np.load(job.inputs["fbank"] / "pitch_shifted.npy")
        self._noises = NoiseBank(job.inputs["fbank"] / "noises.npz")
        self._has_teacher = np.zeros(len(self.targets), bool)
        self._speakers = np.full(len(self.targets), _NO_SPEAKER)
        numbers: dict[tuple[str, str], int] = {}
        for clip in self.corpus.clips:
            self._has_teacher[clip.start : clip.end] = clip.has_teacher_targets
            if clip.corpus in _NAMED_SPEAKERS:
                self._speakers[clip.start : clip.end] = numbers.setdefault((clip.corpus, clip.speaker), len(numbers))
        self.speaker_count = len(numbers)

    def render(
        self, random: Random, plan: Concatenation, shifts: np.ndarray | None, microphone: Microphone, quiet: bool
    ) -> Example:
        """Make the example. `shifts` are for `vtlp`, and a `quiet` example gets next to no noise or reverb."""
        filled = plan.sources >= 0
        frames = np.where(filled, plan.sources.round(), 0).astype(int)
        speech = filled & self.corpus.speech[frames]
        shifted = not quiet and random.random() < 0.5 * self._has_shifted[frames[filled]].sum() / (filled.sum() + 1)
        clipped = not quiet and not shifted and random.random() < 0.14
        clean = self._splice(PITCH_SHIFTED if shifted else CLEAN, plan)
        powers = self._splice(CLIPPED, plan) if clipped else clean
        if shifts is not None:
            shifts = shifts + random.normal(0, 0.2) + random.normal(0, 0.2, len(shifts))
            clean, powers = spectral.vtlp(clean, shifts), spectral.vtlp(powers, shifts)
        level = active_level(clean) if speech.any() else 1e-3
        bursts = self._bursts(random, speech) * level
        powers, has_talk = self._degrade(random, powers + bursts, level, speech.any(), quiet)
        powers = (powers * microphone.eq * microphone.passband).astype(np.float32)
        inputs = normalized(powers)
        change = inputs - normalized((clean * microphone.eq).astype(np.float32))
        has_teacher = speech & self._has_teacher[frames]
        return Example(
            powers=powers,
            inputs=inputs,
            teacher=_sharpen(self.targets[frames], has_teacher),
            has_teacher=has_teacher,
            mfcc=_target_mfcc((clean * speech[:, None] + bursts) * microphone.eq),
            speech=speech,
            decidable=ndimage.maximum_filter1d(speech, PEAK_WINDOW - 2, origin=8) | (not has_talk),
            distortion=np.abs(change[:, :NARROWBAND_CHANNELS]).mean(axis=1),
            speakers=np.where(speech & (shifts is None and not shifted), self._speakers[frames], _NO_SPEAKER),
            chunks=plan.chunks,
        )

    def _splice(self, variant: int, plan: Concatenation) -> np.ndarray:
        sources = np.maximum(plan.sources, 0)
        below = sources.astype(int)
        share = np.clip(sources % 1 * 2 - 0.5, 0, 1)[:, None]
        powers = self._powers[variant]
        return (powers[below] * (1 - share) + powers[below + 1] * share) * plan.gains[:, None]

    def _bursts(self, random: Random, speech: np.ndarray) -> np.ndarray:
        """Place sounds with a level of about 1 in the pauses of the speech."""
        bursts = np.zeros((FRAMES, CHANNELS))
        for first in random.integers(FRAMES, size=random.choice([0, 0, 4])):
            sound = self._noises.burst(random)[: FRAMES - first]
            sound = sound[: np.append(speech[first : first + len(sound)], True).argmax()]
            bursts[first : first + len(sound)] += sound * db_to_power(random.normal(0, 5))
        return bursts

    def _degrade(
        self, random: Random, powers: np.ndarray, level: float, has_speech: bool, quiet: bool
    ) -> tuple[np.ndarray, bool]:
        """Add reverb, noise and a device's processing. Also return whether the noise is other people's talk."""
        if random.random() < (0.05 if quiet else 0.38):
            reverberate = self._noises.reverberate if random.random() < 0.5 else spectral.reverberate_powers
            powers = reverberate(random, powers)
        shares = [0.15, 0.2, 0.2, 0.2, 0.1, 0.15] if has_speech else [0.1, 0.15, 0.3, 0.15, 0.3, 0]
        kind = "none" if quiet else random.choice(["none", "white", "sounds", "places", "music", "talk"], p=shares)
        noise = floor = self._noises.background(random, "white", FRAMES)
        snr = random.uniform(3, 24) if kind == "white" else random.uniform(25, 70)
        floor *= level / active_level(floor) * db_to_power(-snr) * (kind == "white" or random.random() > 0.08)
        if kind not in ("none", "white"):
            noise = self._talk(random) if kind == "talk" else self._noises.background(random, kind, FRAMES)
            snr = random.uniform(10 if kind == "talk" else 3, 26)
            noise = floor + noise * level / active_level(noise) * db_to_power(-snr)
        noisy = spectral.add_noise(random, powers, noise)
        return spectral.device_dsp(random, noisy, np.median(noise, axis=0), level), kind == "talk"

    def _talk(self, random: Random) -> np.ndarray:
        clips = (self.corpus.clips[n] for n in random.integers(len(self.corpus.clips), size=random.choice([1, 1, 3])))
        starts = (min(clip.start, len(self.targets) - FRAMES) for clip in clips)
        talk = np.sum([self._powers[CLEAN, start : start + FRAMES] for start in starts], axis=0, dtype=float)
        return spectral.reverberate_powers(random, talk) if random.random() < 0.7 else talk


def _sharpen(targets: np.ndarray, valid: np.ndarray) -> np.ndarray:
    weights = valid[:, None].astype(np.float32)
    sums, counts = (ndimage.uniform_filter1d(x, _SYLLABLE, axis=0) for x in (targets * weights, weights))
    return targets - _SHARPENING * sums / (counts + 0.05)


def _target_mfcc(powers: np.ndarray) -> np.ndarray:
    """Compute the MFCCs of clean powers, relative to their sliding peak as the encoder's are."""
    narrowband = powers[:, :NARROWBAND_CHANNELS]
    peaks = ndimage.maximum_filter1d(narrowband.sum(axis=1), PEAK_WINDOW + 6, origin=8)[:, None] + 1e-18
    return np.log1p(narrowband / peaks / RESTORED_FLOOR) @ dct_matrix()
