import numpy as np

from recognizer.core.calibration import Standard
from recognizer.core.judge import Judge
from recognizer.core.wiring import WORD_COST
from recognizer.search.layout import NOISE
from recognizer.search.search import Span

STANDARD = Standard(np.array([0.25]), np.array([20]))
GOOD, FAIR, DOUBTFUL = 0.05, 0.2, 0.35


def rulings(*excesses, chatter=0.0):
    """What each word of an utterance lets the judge say, then what the pause does. Word `n` has the label `n`."""
    judge, total, said = Judge(STANDARD), chatter, []
    judge.open(0, 0.0)
    for n, excess in enumerate(excesses):
        total += 20 * excess + WORD_COST
        said.append(judge.hear(Span(n, 20 * n, 20 * n + 20, excess, 0, total)))
    return [*said, judge.close(20 * len(excesses) + 10, total)]


def labels(*excesses, **options):
    return [[found.label for found in row] for row in rulings(*excesses, **options)]


def test_a_good_word_is_believed_at_once_and_a_fair_one_at_the_pause():
    assert labels(GOOD) == [[0], []]
    assert labels(FAIR) == [[], [0]]


def test_a_doubtful_word_is_believed_only_beside_good_ones():
    assert labels(DOUBTFUL) == [[], [NOISE]]
    assert labels(GOOD, DOUBTFUL) == [[0], [1], []]
    assert [label for row in labels(DOUBTFUL, GOOD, GOOD) for label in row] == [0, 1, 2]


def test_a_fair_word_is_not_believed_after_chatter():
    assert labels(FAIR, chatter=20.0) == [[], [NOISE]]


def test_a_word_drawn_out_to_many_times_its_length_is_not_believed():
    assert Judge(STANDARD).hear(Span(0, 0, 150, 0.1, 0, 15.7))[0].label == NOISE


def test_confidence_is_a_words_own():
    good, fair, doubtful = (row[0].confidence for row in rulings(GOOD, FAIR, DOUBTFUL)[:3])
    assert 1 > good > fair > 0.5 > doubtful > 0
