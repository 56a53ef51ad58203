"""Pairs of stretches that say the same thing, aligned frame by frame, and the teacher's targets.

Lone words are paired by their transcripts. In running speech the teacher finds what is repeated. How the teacher's
features differ within pairs then shows which of their directions say nothing about the words.
"""

import itertools
import pickle
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import linalg, ndimage

from fit.reel import Clip, Reel
from recognizer.search.dtw import dtw

TARGETS = 64
_MEAN_FRAMES = 100
_SPAN, _STEP, _HOP = 18, 3, 8
"""A stretch is looked for every `_HOP` frames, by every `_STEP`th of its frames."""
_GROUP_FRAMES = 16_000
_KEPT = 0.3
"""The census has few words, and so gives twice as many stretches, of which twice as many are kept."""
_RUNNING = ("books", "languages", "learners", "read-speech")

Pair = np.ndarray
"""(2, step): frames of the reel that go together."""


def make(work: Path) -> None:
    reel = Reel.load(work)
    features, clips = _centred(reel, np.load(work / "teacher.npy", mmap_mode="r")), reel.taught
    frames = np.concatenate([np.arange(clip.start, clip.end, 15) for clip in clips])
    total = np.cov(features[frames[reel.speech[frames]]].T.astype(np.float32))
    rough = _unit(features, np.eye(len(total), 128) / np.diag(total)[:, None] ** 0.25)
    words = list(_word_pairs(clips, rough))
    repeats = [_repeats(group, rough, reel.speech, _HOP, _KEPT) for group in _groups(clips, _RUNNING)]
    census = [_repeats(group, rough, reel.speech, _HOP // 2, 2 * _KEPT) for group in _groups(clips, ("census",))]
    within = np.mean([_scatter(features, reel.speech, groups) for groups in (words, repeats)], axis=0)
    spreads, axes = linalg.eigh(total, within + 0.02 * np.trace(within) / len(within) * np.eye(len(within)))
    np.save(work / "targets", _unit(features, (axes / spreads**0.15)[:, : -TARGETS - 1 : -1]))
    (work / "pairs.pickle").write_bytes(pickle.dumps({"words": words, "repeats": repeats, "census": census}))


def _centred(reel: Reel, teacher: np.ndarray) -> np.ndarray:
    """Less the mean of the two seconds around, which is mostly voice and microphone."""
    features = np.empty((len(reel.speech), teacher.shape[1]), np.float16)
    for first in range(0, len(features), 30_000):
        part = teacher[first : min(first + 30_000, len(features))].astype(np.float32)
        weights = reel.speech[first : first + 30_000, None] + np.float32(0.01)
        sums, counts = (ndimage.uniform_filter1d(x, _MEAN_FRAMES, axis=0) for x in (part * weights, weights))
        features[first : first + 30_000] = part - sums / counts
    return features


def _unit(features: np.ndarray, axes: np.ndarray) -> np.ndarray:
    parts = (part.astype(np.float32) @ axes.astype(np.float32) for part in np.array_split(features, 100))
    return np.concatenate([x / (np.linalg.norm(x, axis=1, keepdims=True) + 1e-9) for x in parts], dtype=np.float16)


def _aligned(features: np.ndarray, a: range, b: range) -> Pair:
    warp = dtw(features[a].astype(np.float32), features[b].astype(np.float32))
    return np.array([warp.a + a.start, warp.b + b.start], np.int32)


def _word_pairs(clips: list[Clip], features: np.ndarray) -> Iterator[list[list[Pair]]]:
    """For each speaker, for each word, its pairs of takes. The speakers of `words` say too little, and count as one."""
    takes: dict[str, dict[tuple[str, str], list[range]]] = defaultdict(lambda: defaultdict(list))
    for clip in clips:
        if clip.corpus in ("voices", "words"):
            owner = clip.speaker if clip.corpus == "voices" else ""
            takes[owner][clip.text, clip.speaker].append(range(clip.start, clip.end))
    for group in takes.values():
        words = defaultdict[str, list[Pair]](list)
        for (word, _), row in group.items():
            words[word] += [_aligned(features, a, b) for a, b in itertools.combinations(row, 2)]
        yield [pairs for pairs in words.values() if pairs]


def _groups(clips: list[Clip], corpora: tuple[str, ...]) -> Iterator[np.ndarray]:
    """The frames of a few minutes of one reader or language, or of several speakers who say less."""
    running = [clip for clip in clips if clip.corpus in corpora]
    for _, row in itertools.groupby(running, lambda c: c.speaker if c.corpus in ("books", "languages") else c.corpus):
        frames = np.concatenate([np.arange(clip.start, clip.end) for clip in row])
        yield from np.array_split(frames, max(1, round(len(frames) / _GROUP_FRAMES)))


def _repeats(frames: np.ndarray, features: np.ndarray, speech: np.ndarray, hop: int, kept: float) -> list[list[Pair]]:
    """The stretches that are most like another, each as a word with one pair."""
    starts = frames[:-_SPAN][frames[_SPAN:] - frames[:-_SPAN] == _SPAN]
    starts = starts[speech[starts[:, None] + np.arange(_SPAN)].mean(axis=1) > 0.9]
    keys = features[starts[:, None] + np.arange(0, _SPAN + 1, _STEP)].reshape(len(starts), -1).astype(np.float32)
    likeness = keys[::hop] @ keys.T
    likeness[np.abs(starts[::hop, None] - starts) < 2 * _SPAN] = 0
    best = np.argsort(-likeness.max(axis=1))[: round(kept * len(likeness))]
    found = zip(starts[::hop][best].tolist(), starts[likeness[best].argmax(axis=1)].tolist(), strict=True)
    return [[_aligned(features, range(a, a + _SPAN + 1), range(b, b + _SPAN + 1))] for a, b in found]


def _scatter(features: np.ndarray, speech: np.ndarray, groups: list[list[list[Pair]]]) -> np.ndarray:
    a, b = np.concatenate([pair for group in groups for word in group for pair in word], axis=1)[:, ::4]
    differences = (features[a].astype(np.float32) - features[b])[speech[a] & speech[b]]
    return differences.T @ differences / len(differences) / 2
