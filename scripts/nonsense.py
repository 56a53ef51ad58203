"""Vocabularies of nonsense words in Flite's diphone voice, and fluent strings of them, for benchmarks."""

import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
import soxr

from recognizer.profile.store import Store
from recognizer.profile.takes import Recording

RATE = 8000
TAKES = 2
STRING_WORDS = 6

_CONSONANTS = "b ch d f g jh k l m n p r s sh t v w y z".split()  # noqa: SIM905
_VOWELS = "aa ae ah ay eh er ey ih iy ow oy uw".split()  # noqa: SIM905
_ENDINGS = ["", "", "d", "k", "l", "m", "n", "s", "t"]
_SYLLABLES, _SHARES = (1, 2, 3), (0.2, 0.55, 0.25)
_TAKE_STRETCH, _STRING_STRETCH = (1.0, 1.25), (0.85, 1.1)
"""People speak faster in strings than when they enroll."""
_WARP = 0.03
"""Every saying has its formants moved by up to this, or the synthesiser would repeat itself exactly."""
_NOISE = 1e-3
_WORDS_A_CALL = 25


class Saying(NamedTuple):
    words: tuple[str, ...]
    samples: np.ndarray


def vocabulary(size: int) -> list[str]:
    """Distinct words, spelt as their phones with hyphens between."""
    random, words = np.random.default_rng(0), dict[str, None]()
    while len(words) < size:
        syllables = range(random.choice(_SYLLABLES, p=_SHARES))
        phones = [random.choice(kind) for _ in syllables for kind in (_CONSONANTS, _VOWELS)]
        words["-".join(filter(None, [*phones, random.choice(_ENDINGS)]))] = None
    return list(words)


def enroll(store: Store, words: Sequence[str]) -> None:
    """Add isolated takes of each word."""
    store.add(Recording(take.samples, RATE, take.words, "flite") for take in _takes(words))


def strings(words: Sequence[str], count: int) -> list[Saying]:
    """Random strings, each synthesised whole, so that its words run into each other."""
    random = np.random.default_rng(2)
    chosen = [tuple(words[n] for n in random.integers(len(words), size=STRING_WORDS)) for _ in range(count)]
    return [next(_speak([string], random.uniform(*_STRING_STRETCH), random)) for string in chosen]


def _takes(words: Sequence[str]) -> Iterator[Saying]:
    random = np.random.default_rng(1)
    for _ in range(TAKES):
        for first in range(0, len(words), _WORDS_A_CALL):
            alone = [(word,) for word in words[first : first + _WORDS_A_CALL]]
            yield from _speak(alone, random.uniform(*_TAKE_STRETCH), random)


def _speak(phrases: Sequence[tuple[str, ...]], stretch: float, random: np.random.Generator) -> Iterator[Saying]:
    phones = " ".join(f"pau {' '.join(phrase).replace('-', ' ')} pau" for phrase in phrases)
    manner = ["--setf", f"duration_stretch={stretch}", "--setf", f"int_f0_target_mean={random.uniform(90, 115)}"]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "speech.wav")
        command = ["flite", "-voice", "kal", *manner, "-psdur", "-p", phones, "-o", str(path)]
        timing = subprocess.run(command, check=True, capture_output=True, text=True).stdout
        speech = soundfile.read(path, dtype="float32")[0]
    edges, phone = np.array([0, *(float(item.split(":")[1]) for item in timing.split())]), 0
    for phrase in phrases:
        begin, phone = edges[phone], phone + sum(word.count("-") + 1 for word in phrase) + 2
        warp = 1 + random.uniform(-_WARP, _WARP)
        samples = soxr.resample(speech[round(begin * RATE) : round(edges[phone] * RATE)], RATE, RATE * warp)
        samples = np.round((0.7 * samples + random.normal(0, _NOISE, len(samples))) * 2**15) / 2**15
        yield Saying(phrase, samples.astype(np.float32))
