"""What the leave-one-out trials show to be wrong with a profile."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from recognizer.diagnosis.check import LeaveOneOut, Trial
from recognizer.templating.model import TemplateModel
from recognizer.templating.segments import IGNORED, Segment
from recognizer.text import fold
from recognizer.text.progress import progress


@dataclass(frozen=True)
class FindingsConfig:
    """Ratios of DTW distances. The usual distance is the median over all tokens of the distance to their own word."""

    outlier: float = 1.5
    """An odd take is at least this many times the usual distance from its word."""
    clear_lead: float = 0.75
    """A take is not odd while its word is nearer than this fraction of the distance to the competitor."""
    furthest_competitor: float = 3
    """For that test, a competitor counts as no further than this many times the usual distance."""
    confusable: float = 1.05
    """A competitor is confusable if it is less than this many times as far as the take's own word."""


_CONFIG = FindingsConfig()


class Findings(NamedTuple):
    """The takes and words of a profile that are likely to cause mistakes. A label is an index into `model.words`."""

    odd: dict[int, int | None]
    """The index of each outlying take, worst first, and the label of a word that it is nearer to, if there is one."""
    pairs: list[tuple[tuple[int, int], int]]
    """Pairs of confusable labels, worst first, each with the number of tokens in which they were too close."""
    lone: list[int]
    """The labels that have only one take."""

    @classmethod
    def of(cls, model: TemplateModel, trials: Sequence[Trial]) -> "Findings":
        """Draw the findings from trials of some or all of the model's segments."""
        tested = [trial for trial in trials if trial.own_distance < np.inf]
        usual = np.median([trial.own_distance for trial in tested]) if tested else np.inf
        odd: dict[int, int | None] = {}
        pairs: Counter[tuple[int, int]] = Counter()
        for segment, own, competitor, distance, _, _ in sorted(tested, key=lambda trial: -trial.own_distance):
            clear_lead = _CONFIG.clear_lead * min(distance, _CONFIG.furthest_competitor * usual)
            far = own > max(_CONFIG.outlier * max(usual, 1), clear_lead)
            if len(model.takes[segment.take].words) == 1 and (segment.group < 0 or far):
                odd.setdefault(segment.take, competitor if distance < own else None)
            elif competitor is not None and distance < _CONFIG.confusable * own:
                pairs[min(segment.label, competitor), max(segment.label, competitor)] += 1
        return cls(odd, pairs.most_common(), [trial.segment.label for trial in trials if trial.own_distance == np.inf])


def trials_of(model: TemplateModel, segments: Sequence[Segment]) -> list[Trial]:
    """Run a leave-one-out trial for each segment that holds a word."""
    checker = LeaveOneOut(model)
    return [checker.trial(segment) for segment in progress(segments, "Checking takes") if segment.label != IGNORED]


def without_punctuation(word: str) -> str:
    """Strip sentence marks from both ends of a word. A word that is nothing but marks is returned as it is."""
    marks = "".join(mark for mark in word if unicodedata.category(mark) in ("Po", "Pi", "Pf") and mark not in "#%&*@/'")
    return word.strip(marks) or word


def rival_spellings(words: Iterable[str]) -> list[list[str]]:
    """The sets of words that differ only in punctuation, and so sound alike."""
    spellings = defaultdict(list)
    for word in words:
        spellings[fold(without_punctuation(word))].append(word)
    return [group for group in spellings.values() if len(group) > 1]
