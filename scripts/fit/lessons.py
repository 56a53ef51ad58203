"""Batches for the network: rows of spliced, retimed and disturbed speech, and what should be made of each frame."""

import pickle
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from fit import mishaps, pairs, spectra
from fit.mishaps import decibels, loudness
from fit.reel import Reel
from recognizer.frontend.features import cosines
from recognizer.frontend.filterbank import CHANNELS, NARROW
from recognizer.frontend.levelling import MEMORY, levelled

FRAMES = 200
_WORD_PAIRS, _REPEAT_PAIRS, _PLAIN_ROWS, _SILENT_ROWS = 2, 2, 5, 1
_FLOOR = 1e-4
"""Of the spectrum that is to be restored, under its loudest frame nearby."""
_NOBODY = -1


class Row(NamedTuple):
    powers: np.ndarray
    inputs: np.ndarray
    targets: np.ndarray
    """The teacher's."""
    cepstra: np.ndarray
    speech: np.ndarray
    known: np.ndarray
    """False where only someone in the background has spoken lately, since nothing shows that it is the background."""
    damage: np.ndarray
    speakers: np.ndarray
    pieces: np.ndarray
    """Frames with the same number are pooled to name the speaker."""


class Batch(NamedTuple):
    rows: Row
    """Each field has the frames of all rows, end to end."""
    partners: np.ndarray
    """(2, step): frames that should come out alike."""


class _Splice:
    """A row that is being filled with pieces of the reel."""

    def __init__(self, random: np.random.Generator, stream: bool) -> None:
        self.places, self.gains, self.pieces = np.full(FRAMES, -1.0), np.zeros(FRAMES), np.zeros(FRAMES, int)
        self._random, self._gaps = random, random.choice([0.15, 0.6, 0.9])
        self.end = int(random.integers(15)) if stream else 0

    def add(self, start: int, end: int) -> tuple[int, np.ndarray]:
        """Return where the piece begins, and the frame of the reel at each of its frames that fit."""
        random, first = self._random, self.end
        tempo = np.exp(np.interp(np.arange(FRAMES), np.arange(0, FRAMES, 8), random.normal(0, 0.15, FRAMES // 8)))
        places = start + np.cumsum(tempo * random.lognormal(0, 0.17)) - 0.5
        places = places[places < end - 1][: max(0, FRAMES - first)]
        span = slice(first, first + len(places))
        self.places[span], self.pieces[span] = places, (first + np.arange(len(places)) // 30 * 30)
        self.gains[span] = decibels(random.normal(0, 10 if random.random() < 0.1 else 2.5))
        self.gains[span][:1] *= 0.3
        self.gains[span][-1:] *= 0.3
        self.end = span.stop + (int(random.exponential(12)) + 2 if random.random() < self._gaps else 0)
        return first, places


class Lessons:
    def __init__(self, work: Path, seed: int) -> None:
        self._random, self._reel, self._noises = np.random.default_rng(seed), Reel.load(work), mishaps.Noises(work)
        self._spectra, self._targets = (
            np.load(work / f"{name}.npy", "r").view(np.ndarray) for name in ("spectra", "targets")
        )
        self._words, self._repeats = pickle.loads((work / "pairs.pickle").read_bytes())
        self._clips = self._reel.taught
        self._speakers, self._moody = np.full(len(self._targets), _NOBODY), np.zeros(len(self._targets), bool)
        numbers: dict[tuple[str, str], int] = {}
        for clip in self._clips:
            self._moody[clip.start : clip.end] = spectra.has_moods(clip)
            if clip.corpus in ("books", "read-speech", "learners", "words"):
                self._speakers[clip.start : clip.end] = numbers.setdefault((clip.corpus, clip.speaker), len(numbers))
        self.speakers = len(numbers)
        shares = {"voices": 0.3, "books": 0.5, "learners": 0.7, "read-speech": 3}
        self._odds = np.cumsum([(clip.end - clip.start) * shares.get(clip.corpus, 1) for clip in self._clips])

    def batch(self) -> Batch:
        rows: list[Row] = []
        partners = []
        for groups in [self._words] * _WORD_PAIRS + [self._repeats] * _REPEAT_PAIRS:
            splices, steps = self._paired(groups[self._random.integers(len(groups))], groups is self._repeats)
            partners.append(steps + FRAMES * (len(rows) + np.arange(2)[:, None]))
            rows += map(self._row, splices)
        rows += [self._row(self._plain()) for _ in range(_PLAIN_ROWS)]
        rows += [self._row(_Splice(self._random, False)) for _ in range(_SILENT_ROWS)]
        rows = [row._replace(pieces=row.pieces + FRAMES * number) for number, row in enumerate(rows)]
        joined, steps = Row(*map(np.concatenate, zip(*rows, strict=True))), np.concatenate(partners, axis=1)
        return Batch(joined, steps[:, joined.speech[steps].all(axis=0)])

    def _splice(self) -> _Splice:
        return _Splice(self._random, self._random.random() < 0.8)

    def _plain(self) -> _Splice:
        splice = self._splice()
        while splice.end < FRAMES - 10:
            clip = self._clips[np.searchsorted(self._odds, self._random.uniform(0, self._odds[-1]))]
            length = self._random.integers(15, 80)
            start = np.clip(self._random.integers(clip.start - length, clip.end), clip.start, None)
            start = max(clip.start, min(start, clip.end - length))
            splice.add(start, min(start + length, clip.end))
        return splice

    def _paired(self, group: list[list[pairs.Pair]], running: bool) -> tuple[list[_Splice], np.ndarray]:
        """Two rows with the same words in another order, and their frames that go together."""
        random = self._random
        words = (group[n] for n in random.permutation(len(group))[: 7 if running else 6])
        chosen = [random.permutation(word[random.integers(len(word))]) for word in words]
        splices, steps = [self._splice(), self._splice()], [np.full(pair.shape, -1) for pair in chosen]
        for side, splice in enumerate(splices):
            for number in random.permutation(len(chosen)):
                frames = chosen[number][side]
                if running:
                    before, after = random.integers(10, size=2) * (random.random(2) < 0.5)
                else:
                    before, after = -random.integers(3, 8, size=2) * (random.random() < 0.6)
                first, places = splice.add(max(0, frames[0] - before), min(frames[-1] + 1 + after, len(self._targets)))
                if len(places):
                    nearest = np.abs(places - frames[:, None]).argmin(axis=1)
                    steps[number][side] = np.where(np.abs(places[nearest] - frames) < 1, first + nearest, -1)
        found = np.concatenate(steps, axis=1)
        found = found[:, found.min(axis=0) >= 0]
        return splices, found[:, np.unique(found[0], return_index=True)[1]]

    def _row(self, splice: _Splice) -> Row:
        random, filled = self._random, splice.places >= 0
        frames = np.where(filled, splice.places.round(), 0).astype(int)
        speech, speakers = filled & self._reel.speech[frames], self._speakers[frames]
        moved = random.random() < 0.5 * self._moody[frames[filled]].sum() / (filled.sum() + 1)
        clipped = not moved and random.random() < 0.1
        clean = self._powers(spectra.MOVED if moved else spectra.PLAIN, splice)
        heard = self._powers(spectra.CLIPPED, splice) if clipped else clean
        if moved or random.random() < 0.25:
            shifts = random.normal(0, 0.7) + random.normal(0, 0.5, 4)
            clean, heard, speakers = (
                mishaps.warped(clean, shifts),
                mishaps.warped(heard, shifts),
                speakers * 0 + _NOBODY,
            )
        usual = loudness(clean) if speech.any() else 1e-3
        bursts = self._bursts(speech) * usual
        wanted = clean * speech[:, None] + bursts
        heard, talk = self._disturbed(heard + bursts, usual, speech.any())
        inputs = levelled(heard := heard.astype(np.float32))
        damage = np.abs(inputs - levelled(clean.astype(np.float32)))[:, :NARROW]
        peaks = ndimage.maximum_filter1d(wanted[:, :NARROW].sum(axis=1), MEMORY + 10, origin=6)[:, None] + 1e-18
        cepstra = np.log1p(wanted[:, :NARROW] / peaks / _FLOOR) @ cosines()
        known = ndimage.maximum_filter1d(speech, MEMORY - 2, origin=8) | (not talk)
        speakers = np.where(speech, speakers, _NOBODY)
        return Row(
            heard, inputs, self._targets[frames], cepstra, speech, known, damage.mean(axis=1), speakers, splice.pieces
        )

    def _powers(self, way: int, splice: _Splice) -> np.ndarray:
        places = np.maximum(splice.places, 0)
        below, share = places.astype(int), np.clip(places % 1 * 2 - 0.5, 0, 1)[:, None]
        return (self._spectra[way, below] * (1 - share) + self._spectra[way, below + 1] * share) * splice.gains[:, None]

    def _bursts(self, speech: np.ndarray) -> np.ndarray:
        """Sounds as loud as speech, in its pauses."""
        random, bursts = self._random, np.zeros((FRAMES, CHANNELS))
        for first in random.integers(FRAMES, size=random.choice([0, 0, 4])):
            sound = self._noises.burst(random)[: FRAMES - first]
            sound = sound[: np.append(speech[first : first + len(sound)], True).argmax()]
            bursts[first : first + len(sound)] += sound * decibels(random.normal(0, 5))
        return bursts

    def _disturbed(self, powers: np.ndarray, usual: float, spoken: bool) -> tuple[np.ndarray, bool]:
        """The powers as they reach the filterbank, and whether other people talk in them."""
        random = self._random
        if random.random() < 0.3:
            powers = mishaps.echo(random, powers)
        hiss = self._noises.lasting(random, "hiss", FRAMES)
        under = random.uniform(4, 25) if random.random() < 0.25 else random.uniform(25, 70)
        hiss *= usual / loudness(hiss) * decibels(-under) * (random.random() > 0.08)
        odds = [0.45, 0.3, 0.12, 0.13] if spoken else [0.05, 0.45, 0.5, 0]
        if kind := random.choice(["", "sounds", "music", "talk"], p=odds):
            noise = self._talk() if kind == "talk" else self._noises.lasting(random, kind, FRAMES)
            under = random.uniform(10 if kind == "talk" else 3, 26)
            powers = powers + noise * usual / loudness(noise) * decibels(-under)
        return mishaps.device(random, powers + hiss, hiss.mean(axis=0), usual), kind == "talk"

    def _talk(self) -> np.ndarray:
        starts = (self._clips[n].start for n in self._random.integers(len(self._clips) - 20, size=3))
        voices = [self._spectra[spectra.PLAIN, start : start + FRAMES] for start in starts]
        talk = np.sum(voices[: self._random.choice([1, 1, 3])], axis=0, dtype=float)
        return mishaps.echo(self._random, talk) if self._random.random() < 0.7 else talk
