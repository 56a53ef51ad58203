"""The step `corpus`: the speech that trains the encoder, trimmed, levelled and joined end to end.

A frame then has one number in all the arrays that later steps make. Held-out speech is not in the corpus at all, so
no window, splice or background talk that is taken from it can stray across the split.
"""

import json
from multiprocessing import Pool
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fit.data.audio import HOP, read, trim_silence
from fit.data.recordings import TRANSCRIBED, UNTRANSCRIBED, list_recordings
from fit.data.split import trains_encoder
from fit.step import Job

_PEAK = 20000
_THINNING_FRAMES = 4500
"""The blocks in which a corpus is thinned for the teacher: three of its windows."""


class Clip(NamedTuple):
    """The fields of a `Recording`, and the frames `start` to `end` of the corpus that hold it."""

    corpus: str
    path: str
    speaker: str
    text: str
    start: int
    end: int

    @property
    def has_teacher_targets(self) -> bool:
        """Whether the teacher is run on it. That is slow, so it gets only two fifths of the two largest corpora."""
        return self.corpus not in ("languages", "learners") or self.start // _THINNING_FRAMES % 5 < 2


class Corpus(NamedTuple):
    """The result of the step. Each speaker's clips come together."""

    clips: list[Clip]
    samples: np.ndarray
    """(n_frames * HOP,) int16, mapped from disk."""
    speech: np.ndarray
    """(n_frames,) booleans: whether each frame is speech."""

    @classmethod
    def load(cls, folder: Path) -> "Corpus":
        clips = [Clip(*row) for row in json.loads((folder / "clips.json").read_bytes())]
        return cls(clips, np.load(folder / "samples.npy", mmap_mode="r"), np.load(folder / "speech.npy"))

    def audio(self, start: int, end: int) -> np.ndarray:
        """Return the float32 samples of the frames `start` to `end`."""
        return self.samples[start * HOP : end * HOP] / np.float32(32768)


def run(job: Job) -> None:
    recordings = list(filter(trains_encoder, list_recordings(job.training, TRANSCRIBED + UNTRANSCRIBED)))
    with Pool() as pool:
        pieces = pool.map(_prepare, [job.training / recording.path for recording in recordings], 64)
    clips, start = [], 0
    for recording, (_, speech) in zip(recordings, pieces, strict=True):
        if len(speech):
            clips.append(Clip(*recording, start, start + len(speech)))
            start += len(speech)
    np.save(job.output / "samples.npy", np.concatenate([samples for samples, _ in pieces]))
    np.save(job.output / "speech.npy", np.concatenate([speech for _, speech in pieces]))
    (job.output / "clips.json").write_text(json.dumps(clips))


def _prepare(path: Path) -> tuple[np.ndarray, np.ndarray]:
    samples, speech = trim_silence(read(path))
    return (samples * (_PEAK / np.abs(samples).max(initial=1e-9))).astype(np.int16), speech
