"""Batches for the network: rows of spliced, retimed and disturbed speech, and what should be made of each frame."""

import pickle
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from fit import mishaps, pairs, spectra
from fit.mishaps import Microphone, decibels, loudness
from fit.reel import Clip, Reel
from recognizer.frontend.filterbank import CHANNELS, NARROWBAND_CHANNELS
from recognizer.frontend.layout import dct_matrix
from recognizer.frontend.normalization import PEAK_WINDOW, RESTORED_FLOOR, normalized

FRAMES = 200
_NOBODY = -1
_ALIKE = 0.5
"""The least cosine between the teacher's frames at which partners are believed."""
_ONE_MICROPHONE = 0.6
"""The share of pairs of rows that have the same."""
_CALM = 0.2, 0.7
"""The share of each row of a pair that is undisturbed. The second stands for a take."""
_SHARPENING, _SYLLABLE = 0.6, 13
"""This much of the teacher's mean over so many frames is taken from its targets, which otherwise blur short sounds."""


class Syllabus(NamedTuple):
    """How many pairs of rows of each kind a batch has, on average. It also has a row without speech."""

    words: float = 0.8
    census: float = 0.7
    repeats: float = 3.0
    copies: float = 2.5
    """Both rows have the same recordings."""


class Row(NamedTuple):
    powers: np.ndarray
    inputs: np.ndarray
    targets: np.ndarray
    """The teacher's."""
    taught: np.ndarray
    """Where there is speech, and the teacher has heard it."""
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

    def __init__(self, random: np.random.Generator) -> None:
        self.places, self.gains, self.pieces = np.full(FRAMES, -1.0), np.zeros(FRAMES), np.zeros(FRAMES, int)
        self._random, self._gaps = random, random.choice([0.15, 0.6, 0.9])
        self.end = int(random.integers(2, 25)) if random.random() < 0.7 else 0

    def add(self, start: int, end: int, pace: float) -> tuple[int, np.ndarray]:
        """Return where the piece begins, and the frame of the reel at each of its frames that fit."""
        random, first = self._random, self.end
        tempo = np.exp(np.interp(np.arange(FRAMES), np.arange(0, FRAMES, 8), random.normal(0, 0.15, FRAMES // 8)))
        places = start + np.cumsum(tempo * pace * random.lognormal(0, 0.15)) - 0.5
        places = places[places < end - 1][: max(0, FRAMES - first)]
        span = slice(first, first + len(places))
        self.places[span], self.pieces[span] = places, (first + np.arange(len(places)) // 30 * 30)
        self.gains[span] = decibels(random.normal(0, 10 if random.random() < 0.1 else 2.5))
        self.gains[span][:1] *= 0.3
        self.gains[span][-1:] *= 0.3
        self.end = span.stop + (int(random.exponential(12)) + 2 if random.random() < self._gaps else 0)
        return first, places


def _stretch(random: np.random.Generator, clip: Clip) -> np.ndarray:
    size = min(int(random.integers(15, 50)), clip.end - clip.start)
    return np.arange(size) + random.integers(clip.start, clip.end - size + 1)


def _sharpened(targets: np.ndarray, taught: np.ndarray) -> np.ndarray:
    weights = taught[:, None].astype(np.float32)
    sums, counts = (ndimage.uniform_filter1d(x, _SYLLABLE, axis=0) for x in (targets * weights, weights))
    return targets - _SHARPENING * sums / (counts + 0.05)


class Lessons:
    def __init__(self, work: Path, seed: int, syllabus: Syllabus) -> None:
        self._random, self._reel, self._noises = np.random.default_rng(seed), Reel.load(work), mishaps.Noises(work)
        self._spectra, self._targets = (
            np.load(work / f"{name}.npy", "r").view(np.ndarray) for name in ("spectra", "targets")
        )
        self._pairs, self._syllabus = pickle.loads((work / "pairs.pickle").read_bytes()), syllabus
        self._clips, self._speakers = self._reel.heard, np.full(len(self._targets), _NOBODY)
        self._moody, self._taught = np.zeros((2, len(self._targets)), bool)
        for clip in self._reel.taught:
            self._taught[clip.start : clip.end] = True
        numbers: dict[tuple[str, str], int] = {}
        for clip in self._clips:
            self._moody[clip.start : clip.end] = spectra.has_moods(clip)
            if clip.corpus in ("books", "read-speech", "learners", "words"):
                self._speakers[clip.start : clip.end] = numbers.setdefault((clip.corpus, clip.speaker), len(numbers))
        self.speakers = len(numbers)
        shares = {"voices": 0.3, "books": 0.5, "read-speech": 4}
        self._odds = np.cumsum([(clip.end - clip.start) * shares.get(clip.corpus, 1) for clip in self._clips])

    def batch(self) -> Batch:
        random, rows, partners = self._random, list[Row](), []
        edges = np.cumsum(self._syllabus)
        for kind in np.searchsorted(edges, np.arange(round(edges[-1])) + random.random()):
            splices, steps = self._paired(Syllabus._fields[kind])
            partners.append(steps + FRAMES * (len(rows) + np.arange(2)[:, None]))
            microphone, shifts = Microphone.any(random), self._shifts()
            for splice, calm in zip(splices, _CALM, strict=True):
                rows.append(self._row(splice, shifts, microphone, random.random() < calm))
                microphone = microphone if random.random() < _ONE_MICROPHONE else Microphone.any(random)
        rows.append(self._row(_Splice(random), None, Microphone.any(random), False))
        rows = [row._replace(pieces=row.pieces + FRAMES * number) for number, row in enumerate(rows)]
        joined, steps = Row(*map(np.concatenate, zip(*rows, strict=True))), np.concatenate(partners, axis=1)
        return Batch(joined, steps[:, joined.speech[steps].all(axis=0)])

    def _shifts(self) -> np.ndarray | None:
        """Half of the time, what makes the speaker someone else."""
        random = self._random
        return random.normal(0, 0.8) + random.normal(0, 0.5, 4) if random.random() < 0.5 else None

    def _chosen(self, kind: str) -> list[pairs.Pair]:
        random = self._random
        if kind == "copies":
            clips = (self._clips[n] for n in np.searchsorted(self._odds, random.uniform(0, self._odds[-1], 6)))
            return [np.tile(_stretch(random, clip), (2, 1)) for clip in clips]
        group = self._pairs[kind][random.integers(len(self._pairs[kind]))]
        words = (group[n] for n in random.choice(len(group), min(len(group), 8), False))
        return [random.permutation(word[random.integers(len(word))]) for word in words]

    def _paired(self, kind: str) -> tuple[list[_Splice], np.ndarray]:
        """Two rows with the same words in another order, and their frames that go together."""
        random, chosen = self._random, self._chosen(kind)
        pace = random.uniform(1, 1.8) if kind == "words" else random.lognormal(-0.1, 0.15)
        chosen = chosen[: 1 + np.searchsorted(np.cumsum([np.ptp(pair[0]) / pace + 8 for pair in chosen]), FRAMES - 35)]
        splices, steps = [_Splice(random), _Splice(random)], [np.full(pair.shape, -1) for pair in chosen]
        for side, splice in enumerate(splices):
            for number in random.permutation(len(chosen)):
                frames = chosen[number][side]
                if kind == "words":
                    before, after = -random.integers(3, 8, size=2) * (random.random() < 0.6)
                else:
                    before, after = random.integers(10, size=2) * (random.random(2) < 0.4)
                end = min(frames[-1] + 1 + after, len(self._targets))
                first, places = splice.add(max(0, frames[0] - before), end, pace)
                if len(places):
                    nearest = np.abs(places - frames[:, None]).argmin(axis=1)
                    steps[number][side] = np.where(np.abs(places[nearest] - frames) < 1, first + nearest, -1)
        found, (a, b) = np.concatenate(steps, axis=1), self._targets[np.concatenate(chosen, axis=1)].astype(np.float32)
        found = found[:, (found.min(axis=0) >= 0) & (((a * b).sum(axis=1) > _ALIKE) | (kind == "copies"))]
        found = found[:, np.unique(found[1], return_index=True)[1]]
        return splices, found[:, np.unique(found[0], return_index=True)[1]]

    def _row(self, splice: _Splice, shifts: np.ndarray | None, microphone: Microphone, calm: bool) -> Row:
        random, filled = self._random, splice.places >= 0
        frames = np.where(filled, splice.places.round(), 0).astype(int)
        speech = filled & self._reel.speech[frames]
        moved = not calm and random.random() < 0.5 * self._moody[frames[filled]].sum() / (filled.sum() + 1)
        clipped = not calm and not moved and random.random() < 0.14
        clean = self._powers(spectra.MOVED if moved else spectra.PLAIN, splice)
        heard = self._powers(spectra.CLIPPED, splice) if clipped else clean
        if shifts is not None:
            shifts = shifts + random.normal(0, 0.2) + random.normal(0, 0.2, len(shifts))
            clean, heard = mishaps.warped(clean, shifts), mishaps.warped(heard, shifts)
        usual = loudness(clean) if speech.any() else 1e-3
        bursts = self._bursts(speech) * usual
        heard, talk = self._disturbed(heard + bursts, usual, speech.any(), calm)
        inputs = normalized(heard := (heard * microphone.colour * microphone.band).astype(np.float32))
        damage = np.abs(inputs - normalized((clean * microphone.colour).astype(np.float32)))[
            :, :NARROWBAND_CHANNELS
        ].mean(axis=1)
        wanted = ((clean * speech[:, None] + bursts) * microphone.colour)[:, :NARROWBAND_CHANNELS]
        peaks = ndimage.maximum_filter1d(wanted.sum(axis=1), PEAK_WINDOW + 6, origin=8)[:, None] + 1e-18
        cepstra = np.log1p(wanted / peaks / RESTORED_FLOOR) @ dct_matrix()
        known = ndimage.maximum_filter1d(speech, PEAK_WINDOW - 2, origin=8) | (not talk)
        speakers = np.where(speech & (shifts is None and not moved), self._speakers[frames], _NOBODY)
        targets = _sharpened(self._targets[frames], taught := speech & self._taught[frames])
        return Row(heard, inputs, targets, taught, cepstra, speech, known, damage, speakers, splice.pieces)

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

    def _disturbed(self, powers: np.ndarray, usual: float, spoken: bool, calm: bool) -> tuple[np.ndarray, bool]:
        """The powers as they reach the microphone, and whether other people talk in them."""
        random = self._random
        if random.random() < (0.05 if calm else 0.3):
            powers = mishaps.echo(random, powers)
        odds = [0.15, 0.3, 0.3, 0.1, 0.15] if spoken else [0.1, 0.2, 0.35, 0.35, 0]
        kind = "" if calm else random.choice(["", "hiss", "sounds", "music", "talk"], p=odds)
        noise = hiss = self._noises.lasting(random, "hiss", FRAMES)
        under = random.uniform(3, 24) if kind == "hiss" else random.uniform(25, 70)
        hiss *= usual / loudness(hiss) * decibels(-under) * (kind == "hiss" or random.random() > 0.08)
        if kind not in ("", "hiss"):
            noise = self._talk() if kind == "talk" else self._noises.lasting(random, kind, FRAMES)
            noise = hiss + noise * usual / loudness(noise) * decibels(-random.uniform(10 if kind == "talk" else 3, 26))
        return mishaps.software(random, mishaps.mixed(random, powers, noise), hiss.mean(axis=0), usual), kind == "talk"

    def _talk(self) -> np.ndarray:
        starts = (self._clips[n].start for n in self._random.integers(len(self._clips) - 20, size=3))
        voices = [self._spectra[spectra.PLAIN, start : start + FRAMES] for start in starts]
        talk = np.sum(voices[: self._random.choice([1, 1, 3])], axis=0, dtype=float)
        return mishaps.echo(self._random, talk) if self._random.random() < 0.7 else talk
