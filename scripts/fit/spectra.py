"""The filterbank's powers for the reel, in three ways of saying it, and for the sounds that are mixed with it."""

from functools import partial
from multiprocessing import Pool
from pathlib import Path

import numpy as np
import soxr

from fit import sounds
from fit.reel import RATE, Clip, Reel, read, set_aside
from recognizer.frontend.filterbank import mel_power

PLAIN, MOVED, CLIPPED = range(3)
_PIECES = 240
"""Of made-up music, six seconds each."""


def has_moods(clip: Clip) -> bool:
    """Changing a voice is slow, so only some are changed."""
    return not clip.aside and (clip.corpus in ("voices", "words") or set_aside(clip.speaker + " moved", 6))


def make(training: Path, work: Path) -> None:
    clips = Reel.load(work).clips
    with Pool() as pool:
        batches = [clips[first : first + 200] for first in range(0, len(clips), 200)]
        np.save(work / "spectra", np.concatenate(pool.map(partial(_ways, work), batches, 1), axis=1))
        made_up = pool.map(_piece, range(_PIECES))
    random, played = np.random.default_rng(0), [read(path) for path in sorted((training / "music").iterdir())]
    kinds = {
        "sounds": [mel_power(sound, RATE) for sound in sounds.recorded(training, "sounds", aside=False)],
        "whistles": [mel_power(sounds.whistle(random), RATE) for _ in range(100)],
        "music": made_up + [mel_power(soxr.resample(x, 10, speed), RATE) for x in played for speed in (6, 8, 10, 13)],
        "hiss": [mel_power(random.standard_normal(120 * RATE, np.float32), RATE)],
    }
    edges = {f"{kind} edges": np.cumsum([len(part) for part in parts]) for kind, parts in kinds.items()}
    np.savez(work / "noises", **{kind: np.concatenate(parts) for kind, parts in kinds.items()}, **edges)  # type: ignore[arg-type]


def _ways(work: Path, clips: list[Clip]) -> np.ndarray:
    reel, random, ways = Reel.load(work), np.random.default_rng(clips[0].start), []
    for clip in clips:
        plain = reel.audio(clip.start, clip.end)
        moved = sounds.upset(random, plain) if has_moods(clip) else plain
        clipped = sounds.clipped(plain, np.abs(plain).max(), random.uniform(5, 22))
        ways.append([mel_power(samples, RATE) for samples in (plain, moved, clipped)])
    return np.concatenate(ways, axis=1)


def _piece(seed: int) -> np.ndarray:
    return mel_power(sounds.music(np.random.default_rng(seed), 6), RATE)
