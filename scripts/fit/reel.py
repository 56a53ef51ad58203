"""All the training speech on one reel: trimmed, levelled and joined, so that a frame has one number everywhere."""

import itertools
import json
import zlib
from collections.abc import Iterator
from multiprocessing import Pool
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

RATE, HOP = 16000, 320
_MARGIN = 5
"""Frames kept on each side of the speech."""
_LONGEST_CLOSURE = 6
"""Quiet frames that still count as speech when there is speech on both sides."""
_TURN = 4500
"""Frames by which a corpus is thinned: three of the teacher's windows."""


class Clip(NamedTuple):
    corpus: str
    name: str
    speaker: str
    """In `languages`, which names no speakers, the language."""
    text: str
    start: int = 0
    end: int = 0

    @property
    def aside(self) -> bool:
        """Whether the network must never hear this speaker."""
        return set_aside(self.speaker, 3 if self.corpus in ("voices", "census", "words") else 12)


def set_aside(name: str, one_in: int) -> bool:
    return zlib.crc32(name.encode()) % one_in == 0


def word_aside(word: str) -> bool:
    """Whether the network must never hear a word of `voices`."""
    return set_aside(word, 3)


def clips_in(training: Path) -> Iterator[Clip]:
    for table in [*sorted(training.glob("voices/*/*.tsv")), training / "census/all.tsv"]:
        folder = table.parent.relative_to(training)
        for name, text in (line.split("\t") for line in table.read_text("utf-8").splitlines()):
            yield Clip(
                folder.parts[0], f"{folder}/{name}", folder.name if folder.parent.name else name.split("-")[1], text
            )
    for path in sorted(training.glob("words/*.opus")):
        word, speaker = path.name.split("_")[0].split("-")
        yield Clip("words", f"words/{path.name}", speaker, word)
    for corpus, mark in (("books", "-"), ("read-speech", "-"), ("languages", "_"), ("learners", "")):
        for path in sorted(training.glob(f"{corpus}/*.opus")):
            yield Clip(corpus, f"{corpus}/{path.name}", path.name.split(mark)[0] if mark else path.name[1:5], "")


def read(path: Path) -> np.ndarray:
    """Mono samples at `RATE`."""
    import soxr

    samples, rate = soundfile.read(path, dtype="float32", always_2d=True)
    return samples.mean(axis=1) if rate == RATE else soxr.resample(samples.mean(axis=1), rate, RATE)


def speaking(samples: np.ndarray) -> np.ndarray:
    """Which frames of a clean recording are speech: those well above its noise, and not far under its peak."""
    sharp = np.append(0, samples[1:] - 0.9 * samples[:-1])
    level = 10 * np.log10((sharp[: len(sharp) // HOP * HOP].reshape(-1, HOP) ** 2).mean(axis=1) + 1e-14)
    peak, noise = np.sort(level)[-3:].mean(), np.percentile(level[level > level.max() - 80], 8)
    loud = np.flatnonzero(level > np.clip(noise + 7, peak - 38, peak - 12))
    speech = np.zeros(len(level), bool)
    for run in np.split(loud, np.flatnonzero(np.diff(loud) > _LONGEST_CLOSURE + 1) + 1):
        speech[run[0] : run[-1] + 1] = len(run) >= 3 and level[run].max() > peak - 20
    return speech


class Reel(NamedTuple):
    clips: list[Clip]
    samples: np.ndarray
    """16-bit, `HOP` to a frame."""
    speech: np.ndarray

    @classmethod
    def load(cls, work: Path) -> "Reel":
        clips = [Clip(*row) for row in json.loads((work / "clips.json").read_text())]
        return cls(clips, np.load(work / "samples.npy", mmap_mode="r"), np.load(work / "speech.npy"))

    @property
    def heard(self) -> list[Clip]:
        """The clips that the network learns from."""
        return [c for c in self.clips if not c.aside and not (c.corpus == "voices" and word_aside(c.text))]

    @property
    def taught(self) -> list[Clip]:
        """Those of them that the teacher hears. It is slow, so of the two largest corpora it hears two fifths."""
        return [c for c in self.heard if c.corpus not in ("languages", "learners") or c.start // _TURN % 5 < 2]

    def audio(self, start: int, end: int) -> np.ndarray:
        return self.samples[start * HOP : end * HOP] / np.float32(32768)


def make(training: Path, work: Path) -> None:
    clips = sorted(clips_in(training), key=lambda clip: (clip.corpus, clip.speaker))
    with Pool() as pool:
        pieces = pool.map(_trimmed, [training / clip.name for clip in clips], 64)
    edges = itertools.pairwise(np.cumsum([0] + [len(speech) for _, speech in pieces]).tolist())
    placed = [
        clip._replace(start=start, end=end) for clip, (start, end) in zip(clips, edges, strict=True) if end > start
    ]
    for name, parts in zip(("samples", "speech"), zip(*pieces, strict=True), strict=True):
        np.save(work / name, np.concatenate(parts))
    (work / "clips.json").write_text(json.dumps(placed))


def _trimmed(path: Path) -> tuple[np.ndarray, np.ndarray]:
    samples = read(path)
    speech = speaking(samples)
    if not len(frames := np.flatnonzero(speech)):
        return np.zeros(0, np.int16), speech[:0]
    start, end = max(0, frames[0] - _MARGIN), min(len(speech), frames[-1] + 1 + _MARGIN)
    samples = samples[start * HOP : end * HOP]
    return (samples * (20000 / np.abs(samples).max())).astype(np.int16), speech[start:end]
