"""What the leave-one-out trials show to be wrong with a profile."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from recognizer.diagnosis.check import Checker, Trial
from recognizer.templating.model import TemplateModel
from recognizer.templating.segments import IGNORED, Segment
from recognizer.text import fold
from recognizer.text.progress import progress

_ODD, _CLEAR = 1.5, 0.75
"""A take is odd if it is much further from its word than is usual, and no longer clearly nearest to it."""
_CLOSE = 1.05
"""Another word is confusable if it is less than this many times as far as the take's own."""


class Findings(NamedTuple):
    odd: dict[int, int | None]
    """By take, the worst first: the label of a word that it is more like than its own."""
    pairs: list[tuple[tuple[int, int], int]]
    """Labels that are confusable, and in how many of their takes."""
    lone: list[int]
    """Labels with only one take."""

    @classmethod
    def of(cls, model: TemplateModel, trials: Sequence[Trial]) -> "Findings":
        tested = [trial for trial in trials if trial.own < np.inf]
        usual = np.median([trial.own for trial in tested]) if tested else np.inf
        odd, pairs = dict[int, int | None](), Counter[tuple[int, int]]()
        for cut, own, rival, distance, _, _ in sorted(tested, key=lambda trial: -trial.own):
            far = own > max(_ODD * max(usual, 1), _CLEAR * min(distance, 3 * usual))
            if len(model.takes[cut.take].words) == 1 and (cut.group < 0 or far):
                odd.setdefault(cut.take, rival if distance < own else None)
            elif rival is not None and distance < _CLOSE * own:
                pairs[min(cut.label, rival), max(cut.label, rival)] += 1
        return cls(odd, pairs.most_common(), [trial.cut.label for trial in trials if trial.own == np.inf])


def trials_of(model: TemplateModel, cuts: Sequence[Segment]) -> list[Trial]:
    checker = Checker(model)
    return [checker.trial(cut) for cut in progress(cuts, "Checking takes") if cut.label != IGNORED]


def without_punctuation(word: str) -> str:
    """What is left when sentence marks are taken from its ends, if anything is."""
    marks = "".join(mark for mark in word if unicodedata.category(mark) in ("Po", "Pi", "Pf") and mark not in "#%&*@/'")
    return word.strip(marks) or word


def rival_spellings(words: Iterable[str]) -> list[list[str]]:
    """The sets of words that differ only in punctuation, and so sound alike."""
    spellings = defaultdict(list)
    for word in words:
        spellings[fold(without_punctuation(word))].append(word)
    return [rivals for rivals in spellings.values() if len(rivals) > 1]
