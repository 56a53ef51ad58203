"""When the judge rules, given its odds. What the odds are is tested on speech, with the decoder."""

import math
from dataclasses import replace

import numpy as np
import pytest

from recognizer.config import load_config
from recognizer.engine import decoder_resources
from recognizer.frontend.buffer import FeatureBuffer
from recognizer.profile.store import Store
from recognizer.resources import STARTER
from recognizer.search.hypothesis import NOISE, WordHypothesis
from recognizer.templating.model import TemplateModel
from recognizer.verification.context_features import ScoredWord, neighbour_features
from recognizer.verification.verifier import ACCEPT_MARGIN, REJECT_MARGIN, WordVerifier

FIRST, SECOND = WordHypothesis(0, 10, 30, 0), WordHypothesis(1, 30, 50, 1)


@pytest.fixture
def judge_with(monkeypatch):
    """A judge that gives these log odds in turn."""
    model = TemplateModel.load(Store(STARTER))
    (buffer := FeatureBuffer(model.projection)).append(model.templates.vectors[:200])

    def make(*logit, **settings):
        script = iter(logit)
        monkeypatch.setattr(WordVerifier, "logit", lambda *_: next(script))
        return WordVerifier(
            decoder_resources([model], [None], replace(load_config().recognition, **settings)).voices[0].standard,
            buffer,
        )

    return make


def labels(rulings):
    return [found.label for found in rulings]


def test_a_clear_case_is_ruled_on_at_once(judge_with):
    judge = judge_with(ACCEPT_MARGIN, REJECT_MARGIN)
    assert labels(judge.hear(FIRST, 32)) == [0]
    assert labels(judge.hear(SECOND, 52)) == [NOISE]


@pytest.mark.parametrize(("later", "label"), [(1, 0), (-1, NOISE)])
def test_a_doubtful_word_is_weighed_again_with_the_next_and_does_not_drag_it_down(judge_with, later, label):
    judge = judge_with(0.1, later, ACCEPT_MARGIN)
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
    word = ScoredWord(500, 520, 0, 1)
    alone = neighbour_features([], word, None)
    assert not np.allclose(neighbour_features([ScoredWord(470, 495, 0, -8)], word, None)[:4], alone[:4], atol=0.1)
    assert np.allclose(neighbour_features([ScoredWord(470, 495, -8, -8)], word, None)[:4], alone[:4], atol=0.1)
    assert np.allclose(neighbour_features([ScoredWord(370, 395, 0, -8)], word, None), alone)
