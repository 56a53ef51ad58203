"""When the judge rules, given its odds. What the odds are is tested on speech, with the decoder."""

import math
from dataclasses import replace

import numpy as np
import pytest

from recognizer.config import load_config
from recognizer.decoding.circumstances import Hint, company
from recognizer.decoding.engine import set_up
from recognizer.decoding.judge import HOPELESS, SURE, Judge
from recognizer.frontend.tape import Tape
from recognizer.matchers.interface import Found
from recognizer.matchers.labels import NOISE
from recognizer.profile.store import Store
from recognizer.resources import STARTER
from recognizer.training.model import Model

FIRST, SECOND = Found(0, 10, 30, 0), Found(1, 30, 50, 1)


@pytest.fixture
def judge_with(monkeypatch):
    """A judge that gives these log odds in turn."""
    model = Model.load(Store(STARTER))
    (tape := Tape(model.projection)).append(model.templates.sounds[:200])

    def make(*odds, **settings):
        script = iter(odds)
        monkeypatch.setattr(Judge, "odds", lambda *_: next(script))
        return Judge(set_up([model], [None], replace(load_config().recognition, **settings)).voices[0].standard, tape)

    return make


def labels(rulings):
    return [found.label for found in rulings]


def test_a_clear_case_is_ruled_on_at_once(judge_with):
    judge = judge_with(SURE, HOPELESS)
    assert labels(judge.hear(FIRST, 32)) == [0]
    assert labels(judge.hear(SECOND, 52)) == [NOISE]


@pytest.mark.parametrize(("later", "label"), [(1, 0), (-1, NOISE)])
def test_a_doubtful_word_is_weighed_again_with_the_next_and_does_not_drag_it_down(judge_with, later, label):
    judge = judge_with(0.1, later, SURE)
    assert (judge.hear(FIRST, 32), judge.guess()) == ([], [0])
    assert labels(judge.hear(SECOND, 52)) == [label, 1]


def test_it_waits_only_while_more_is_coming_and_never_beyond_the_greatest_delay(judge_with):
    judge = judge_with(0.1, 1, max_delay=1.0)
    judge.hear(FIRST, 32)
    while not judge.review(frame := judge.due, more_coming=True):
        pass
    assert frame == FIRST.end + 50
    judge = judge_with(0.1, 1)
    judge.hear(FIRST, 32)
    assert labels(judge.review(judge.due, more_coming=False)) == [0]


@pytest.mark.parametrize("sensitivity", [0.5, 1.0])
def test_confidence_is_the_probability_whatever_the_sensitivity(judge_with, sensitivity):
    (word,) = judge_with(3, sensitivity=sensitivity).hear(FIRST, 32)
    assert word.confidence == pytest.approx(1 / (1 + math.exp(-3)))


def test_a_neighbour_that_is_faint_or_long_past_counts_for_nothing():
    word = Hint(500, 520, 0, 1)
    alone = company([], word, None)
    assert not np.allclose(company([Hint(470, 495, 0, -8)], word, None)[:4], alone[:4], atol=0.1)
    assert np.allclose(company([Hint(470, 495, -8, -8)], word, None)[:4], alone[:4], atol=0.1)
    assert np.allclose(company([Hint(370, 395, 0, -8)], word, None), alone)
