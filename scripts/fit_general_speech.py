"""Make templates/general-speech.npy: the sounds that the background and pauses are matched with.

    python scripts/fit_general_speech.py FOLDER

FOLDER holds recordings of many speakers, one a file. Each is divided by its speaker's mean spectrum, so that the result
can be put in any voice by multiplying.
"""

import sys
from pathlib import Path

import numpy as np
from scipy.cluster.vq import kmeans2

from recognizer.audio.files import read_audio
from recognizer.core.acoustics import FIRST_TEMPLATE_FRAME, PAUSES
from recognizer.frontend.features import cepstra, project
from recognizer.frontend.filterbank import spectra
from recognizer.resources import TEMPLATES
from recognizer.search.scoring import SILENCE_FRAMES
from recognizer.training.endpoints import level

FLOOR = 1e-3
"""Keeps the depth of spectral valleys from deciding the clusters."""
FAINT = (10**-2.6, 10**-1.8)
"""From 26 to 18 dB under the speech."""


def codebook(logs: np.ndarray, size: int) -> np.ndarray:
    _, nearest = kmeans2(project(logs, cepstra()), size, iter=20, minit="points", seed=0)
    means = np.array([logs[nearest == entry].mean(axis=0) for entry in range(size)])
    return np.maximum(np.exp(means) - FLOOR, FLOOR / 100)


def main(folder: Path) -> None:
    faint, speech = [], []
    for path in sorted(folder.iterdir()):
        voice, (take,) = level([spectra(*read_audio(path))])
        sounds = np.maximum(np.expm1(take.stacks), 0.3) * voice.quietest_mask
        loudness, logs = sounds.sum(axis=2).max(axis=1) / voice.speech.sum(), np.log(sounds / voice.speech + FLOOR)
        faint.append(logs[(FAINT[0] < loudness) & (loudness < FAINT[1])])
        speech.append(logs[take.stacks[:, 1].mean(axis=1) > 0.5])
    sizes = (SILENCE_FRAMES - len(PAUSES), FIRST_TEMPLATE_FRAME - SILENCE_FRAMES)
    books = [codebook(np.concatenate(logs), size) for logs, size in zip((faint, speech), sizes, strict=True)]
    np.save(TEMPLATES / "general-speech.npy", np.concatenate(books).astype(np.float32))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
