"""When the verifier decides, given its logits. What the logits are is tested on speech, with the decoder."""

import math
from dataclasses import replace
from types import SimpleNamespace

import pytest

from recognizer.config import load_config
from recognizer.engine import decoder_resources
from recognizer.frontend.buffer import FeatureBuffer
from recognizer.frontend.layout import DISTORTION
from recognizer.profile.store import Store
from recognizer.resources import STARTER
from recognizer.search.hypothesis import NOISE, WordHypothesis
from recognizer.templating.model import TemplateModel
from recognizer.verification.verifier import VERIFIER, WordVerifier

FIRST, SECOND = WordHypothesis(0, 10, 30, 0), WordHypothesis(1, 30, 50, 1)


@pytest.fixture
def verifier_with():
    """Makes a verifier whose confidence model gives these logits in turn."""
    model = TemplateModel.load(Store(STARTER))

    def make(*logits, distortion=0.0, **settings):
        buffer, vectors = FeatureBuffer(model.projection), model.templates.vectors[:200].copy()
        vectors[:, DISTORTION] = distortion
        buffer.append(vectors)
        script = iter(logits)
        confidence = SimpleNamespace(word_logit=lambda _: 0, context_logit=lambda *_: next(script))
        resources = decoder_resources([model], [None], replace(load_config().recognition, **settings), confidence)
        return WordVerifier(resources.speakers[0].verifier_resources, buffer)

    return make


def labels(hypotheses):
    return [hypothesis.label for hypothesis in hypotheses]


def test_a_clear_case_is_decided_at_once(verifier_with):
    verifier = verifier_with(VERIFIER.accept_margin, VERIFIER.reject_margin)
    assert labels(verifier.submit(FIRST, 32)) == [0]
    assert labels(verifier.submit(SECOND, 52)) == [NOISE]


@pytest.mark.parametrize(("later", "label"), [(1, 0), (-1, NOISE)])
def test_a_doubtful_word_is_scored_again_with_the_next_and_does_not_drag_it_down(verifier_with, later, label):
    verifier = verifier_with(0.1, later, VERIFIER.accept_margin)
    assert (verifier.submit(FIRST, 32), verifier.guess()) == ([], [0])
    assert labels(verifier.submit(SECOND, 52)) == [label, 1]


def test_it_waits_only_while_more_is_coming_and_never_beyond_the_greatest_delay(verifier_with):
    verifier = verifier_with(0.1, 1, max_delay=1.0)
    verifier.submit(FIRST, 32)
    while not verifier.poll(frame := verifier.deadline_frame, more_coming=True):
        pass
    assert frame == FIRST.end + 50
    verifier = verifier_with(0.1, 1)
    verifier.submit(FIRST, 32)
    assert labels(verifier.poll(verifier.deadline_frame, more_coming=False)) == [0]


@pytest.mark.parametrize(
    ("distortion", "logit", "label"),
    [(0, -0.1, NOISE), (0.25, -0.3, 0), (0.25, -0.4, NOISE), (9, -0.6, 0), (9, -0.8, NOISE)],
)
def test_noise_and_echo_lower_the_threshold_a_little(verifier_with, distortion, logit, label):
    verifier = verifier_with(logit, logit, distortion=distortion)
    assert labels(verifier.submit(FIRST, 32) + verifier.flush(44)) == [label]


@pytest.mark.parametrize("sensitivity", [0.5, 1.0])
def test_confidence_is_the_probability_whatever_the_sensitivity(verifier_with, sensitivity):
    (word,) = verifier_with(3, sensitivity=sensitivity).submit(FIRST, 32)
    assert word.confidence == pytest.approx(1 / (1 + math.exp(-3)))
