"""The step `pairs`: positive pairs, which are stretches that say the same thing, and the distillation targets.

Lone words are paired by their transcripts. In running speech, unsupervised term discovery on the teacher's features
finds what is repeated. Each pair is aligned by DTW. LDA, with the pairs as classes, then keeps the directions of the
teacher's features that tell words apart. `targets.npy` is (n_frames, target_size), and `pairs.pickle` has a list of
`PairGroup` for each of the kinds `words`, `repeats` and `census`.
"""

import itertools
import pickle
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy import linalg, ndimage

from fit.config import PairsConfig
from fit.data.corpus import Clip, Corpus
from fit.data.recordings import UNTRANSCRIBED
from fit.step import Job
from recognizer.search.dtw import dtw

Pair = np.ndarray
"""A DTW path, as (2, n_steps) frames of the corpus."""
PairGroup = list[list[Pair]]
"""For each word of one speaker, or of a few minutes of speech, its pairs. A training example draws on one group."""

_BLOCK = 30_000
"""Frames that are held in float32 at once."""


def run(job: Job, config: PairsConfig) -> None:
    corpus = Corpus.load(job.inputs["corpus"])
    clips = [clip for clip in corpus.clips if clip.has_teacher_targets]
    teacher = np.load(job.inputs["teacher"] / "features.npy", mmap_mode="r")
    features = _subtract_sliding_mean(teacher, corpus.speech, config.mean_window)
    sample = np.concatenate([np.arange(clip.start, clip.end, 15) for clip in clips])
    total = np.cov(features[sample[corpus.speech[sample]]].T.astype(np.float32))
    rough = _project(features, np.eye(len(total), 128) / np.diag(total)[:, None] ** 0.25)

    def discover(corpora: tuple[str, ...], density: int) -> Iterator[PairGroup]:
        for frames in _search_groups([clip for clip in clips if clip.corpus in corpora], config.group_frames):
            yield _discover_repeats(frames, rough, corpus.speech, config, density)

    found = {
        "words": _word_pairs(clips, rough),
        "repeats": discover(UNTRANSCRIBED, 1),
        "census": discover(("census",), 2),
    }
    pairs = {kind: [group for group in groups if group] for kind, groups in found.items()}
    within = np.mean([_within_scatter(features, corpus.speech, pairs[kind]) for kind in ("words", "repeats")], axis=0)
    ratios, axes = linalg.eigh(total, within + 0.02 * np.trace(within) / len(within) * np.eye(len(within)))
    np.save(job.output / "targets.npy", _project(features, (axes / ratios**0.15)[:, ::-1][:, : config.target_size]))
    (job.output / "pairs.pickle").write_bytes(pickle.dumps(pairs))


def _subtract_sliding_mean(teacher: np.ndarray, speech: np.ndarray, window: int) -> np.ndarray:
    features = np.empty((len(speech), teacher.shape[1]), np.float16)
    for first in range(0, len(features), _BLOCK):
        block = slice(first, min(first + _BLOCK, len(features)))
        frames = teacher[block].astype(np.float32)
        weights = speech[block, None] + np.float32(0.01)
        sums, counts = (ndimage.uniform_filter1d(x, window, axis=0) for x in (frames * weights, weights))
        features[block] = frames - sums / counts
    return features


def _project(features: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """Project the frames, and scale each to unit length."""
    blocks = (block.astype(np.float32) @ axes.astype(np.float32) for block in np.array_split(features, 100))
    return np.concatenate([x / (np.linalg.norm(x, axis=1, keepdims=True) + 1e-9) for x in blocks], dtype=np.float16)


def _align(features: np.ndarray, a: range, b: range) -> Pair:
    path = dtw(features[a].astype(np.float32), features[b].astype(np.float32))
    return np.array([path.a + a.start, path.b + b.start], np.int32)


def _word_pairs(clips: list[Clip], features: np.ndarray) -> Iterator[PairGroup]:
    """Pair each speaker's takes of a word. The speakers of `words` say too little for a group each, and share one."""
    groups: dict[str, dict[tuple[str, str], list[range]]] = defaultdict(lambda: defaultdict(list))
    for clip in clips:
        if clip.corpus in ("voices", "words"):
            owner = clip.speaker if clip.corpus == "voices" else ""
            groups[owner][clip.text, clip.speaker].append(range(clip.start, clip.end))
    for group in groups.values():
        words = defaultdict[str, list[Pair]](list)
        for (word, _), takes in group.items():
            words[word] += [_align(features, a, b) for a, b in itertools.combinations(takes, 2)]
        yield [pairs for pairs in words.values() if pairs]


def _search_groups(clips: list[Clip], size: int) -> Iterator[np.ndarray]:
    """Yield about `size` frames at a time of one reader or language, or of several speakers who say less."""
    for _, group in itertools.groupby(clips, lambda c: c.speaker if c.corpus in ("books", "languages") else c.corpus):
        frames = np.concatenate([np.arange(clip.start, clip.end) for clip in group])
        yield from np.array_split(frames, max(1, round(len(frames) / size)))


def _discover_repeats(
    frames: np.ndarray, features: np.ndarray, speech: np.ndarray, config: PairsConfig, density: int
) -> PairGroup:
    """Find the stretches most like another, each as a word with one pair. `density` multiplies their number."""
    span, hop = config.span, config.hop // density
    starts = frames[:-span][frames[span:] - frames[:-span] == span]
    starts = starts[speech[starts[:, None] + np.arange(span)].mean(axis=1) > 0.9]
    if not len(starts):
        return []
    keys = features[starts[:, None] + np.arange(0, span + 1, config.stride)].reshape(len(starts), -1).astype(np.float32)
    similarity = keys[::hop] @ keys.T
    similarity[np.abs(starts[::hop, None] - starts) < 2 * span] = 0
    best = np.argsort(-similarity.max(axis=1))[: round(density * config.kept * len(similarity))]
    matches = zip(starts[::hop][best].tolist(), starts[similarity[best].argmax(axis=1)].tolist(), strict=True)
    return [[_align(features, range(a, a + span + 1), range(b, b + span + 1))] for a, b in matches]


def _within_scatter(features: np.ndarray, speech: np.ndarray, groups: list[PairGroup]) -> np.ndarray:
    a, b = np.concatenate([pair for group in groups for word in group for pair in word], axis=1)[:, ::4]
    differences = (features[a].astype(np.float32) - features[b])[speech[a] & speech[b]]
    return differences.T @ differences / len(differences) / 2
