"""Batches for the encoder: pairs of examples that hold the same words in different orders and conditions."""

import dataclasses
import pickle
from typing import NamedTuple

import numpy as np

from fit.augment.spectral import Microphone, Random
from fit.config import BatchMix
from fit.data.corpus import Clip
from fit.encoder.examples import FRAMES, Concatenation, Example, ExampleRenderer
from fit.encoder.pairs import Pair, PairGroup
from fit.step import Job


@dataclasses.dataclass(frozen=True)
class _Sampling:
    least_cosine: float = 0.5
    """Two aligned frames count as a positive pair only if the teacher's targets for them are this alike."""
    same_microphone: float = 0.6
    """The share of pairs of examples that have one microphone."""
    quiet_shares: tuple[float, float] = 0.2, 0.7
    """How often each example of a pair is left without noise. The second stands for an enrolled take."""
    vtlp_share: float = 0.5
    copy_weights: tuple[tuple[str, float], ...] = ("voices", 0.3), ("books", 0.5), ("read-speech", 4)
    """How often a second of these corpora is drawn for `copies`, against a second of another."""


_SAMPLING = _Sampling()


class Batch(NamedTuple):
    """Some examples of `FRAMES` frames each."""

    examples: Example
    """Each field has the frames of all the examples, end to end."""
    positives: np.ndarray
    """(2, n_pairs): frames whose embeddings should be alike."""


class PairSampler:
    """Draws batches. The job must need the steps `corpus`, `fbank` and `pairs`."""

    def __init__(self, job: Job, mix: BatchMix) -> None:
        self._renderer = ExampleRenderer(job)
        self._pairs: dict[str, list[PairGroup]] = pickle.loads((job.inputs["pairs"] / "pairs.pickle").read_bytes())
        self._mix = dataclasses.asdict(mix)
        self._clips = self._renderer.corpus.clips
        weights = dict(_SAMPLING.copy_weights)
        self._copy_cdf = np.cumsum([(clip.end - clip.start) * weights.get(clip.corpus, 1) for clip in self._clips])
        self.speaker_count = self._renderer.speaker_count

    def batch(self, seed: int) -> Batch:
        """Return a batch that depends on the seed alone, so that resumed training sees what it would have seen."""
        random = np.random.default_rng(seed)
        examples: list[Example] = []
        positives = []
        cdf = np.cumsum(list(self._mix.values()))
        for kind in np.searchsorted(cdf, (np.arange(count := round(cdf[-1])) + random.random()) * cdf[-1] / count):
            plans, aligned = self._plan_pair(random, list(self._mix)[kind])
            positives.append(aligned + FRAMES * (len(examples) + np.arange(2)[:, None]))
            microphone = Microphone.draw(random)
            shifts = (
                random.normal(0, 0.8) + random.normal(0, 0.5, 4) if random.random() < _SAMPLING.vtlp_share else None
            )
            for plan, quiet_share in zip(plans, _SAMPLING.quiet_shares, strict=True):
                examples.append(self._renderer.render(random, plan, shifts, microphone, random.random() < quiet_share))
                if random.random() >= _SAMPLING.same_microphone:
                    microphone = Microphone.draw(random)
        examples.append(self._renderer.render(random, Concatenation(random), None, Microphone.draw(random), False))
        examples = [one._replace(chunks=one.chunks + FRAMES * number) for number, one in enumerate(examples)]
        joined = Example(*map(np.concatenate, zip(*examples, strict=True)))
        frames = np.concatenate(positives, axis=1)
        return Batch(joined, frames[:, joined.speech[frames].all(axis=0)])

    def _draw_pairs(self, random: Random, kind: str) -> list[Pair]:
        if kind == "copies":
            clips = (self._clips[n] for n in np.searchsorted(self._copy_cdf, random.uniform(0, self._copy_cdf[-1], 6)))
            return [np.tile(_random_stretch(random, clip), (2, 1)) for clip in clips]
        group = self._pairs[kind][random.integers(len(self._pairs[kind]))]
        words = (group[n] for n in random.choice(len(group), min(len(group), 8), False))
        return [random.permutation(word[random.integers(len(word))]) for word in words]

    def _plan_pair(self, random: Random, kind: str) -> tuple[list[Concatenation], np.ndarray]:
        """Plan two examples of the same words. Also return their aligned frames, as (2, n_pairs), each at most once."""
        pairs = self._draw_pairs(random, kind)
        tempo = random.uniform(1, 1.8) if kind == "words" else random.lognormal(-0.1, 0.15)
        lengths = [np.ptp(pair[0]) / tempo + 8 for pair in pairs]
        pairs = pairs[: 1 + np.searchsorted(np.cumsum(lengths), FRAMES - 35)]
        plans = [Concatenation(random), Concatenation(random)]
        placed = [np.full(pair.shape, -1) for pair in pairs]
        for side, plan in enumerate(plans):
            for number in random.permutation(len(pairs)):
                placed[number][side] = self._place(random, plan, pairs[number][side], tempo, kind == "words")
        aligned = np.concatenate(placed, axis=1)
        a, b = self._renderer.targets[np.concatenate(pairs, axis=1)].astype(np.float32)
        alike = ((a * b).sum(axis=1) > _SAMPLING.least_cosine) | (kind == "copies")
        aligned = aligned[:, (aligned.min(axis=0) >= 0) & alike]
        for side in (1, 0):
            aligned = aligned[:, np.unique(aligned[side], return_index=True)[1]]
        return plans, aligned

    def _place(self, random: Random, plan: Concatenation, frames: np.ndarray, tempo: float, lone: bool) -> np.ndarray:
        """Append one side of a pair, and return where each of its frames lies in the example, or -1.

        A lone word may lose its margins, and a stretch of running speech may gain some context.
        """
        if lone:
            before, after = -random.integers(3, 8, size=2) * (random.random() < 0.6)
        else:
            before, after = random.integers(10, size=2) * (random.random(2) < 0.4)
        end = min(frames[-1] + 1 + after, len(self._renderer.targets))
        first, sources = plan.append(max(0, frames[0] - before), end, tempo)
        if not len(sources):
            return np.full(len(frames), -1)
        nearest = np.abs(sources - frames[:, None]).argmin(axis=1)
        return np.where(np.abs(sources[nearest] - frames) < 1, first + nearest, -1)


def _random_stretch(random: Random, clip: Clip) -> np.ndarray:
    size = min(int(random.integers(15, 50)), clip.end - clip.start)
    return np.arange(size) + random.integers(clip.start, clip.end - size + 1)
