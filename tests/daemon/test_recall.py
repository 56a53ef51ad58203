import numpy as np
import pytest

from recognizer.daemon.recall import KEEP_SECONDS, Recall
from recognizer.errors import CwrError
from recognizer.events import Phrase, Rejected, Word

RATE = 100


def recall_of(seconds):
    """Each sample holds its own number."""
    recall = Recall()
    for second in range(seconds):
        recall.keep(second, RATE, np.arange(second * RATE, (second + 1) * RATE))
    return recall


def word(text, start, end):
    return Word(word=text, start=start, end=end, emitted=end, confidence=1, source="")


def test_without_a_grammar_it_is_the_last_run_between_pauses():
    recall = recall_of(10)
    rejected = Rejected(start=3.6, end=4, emitted=4, source="")
    for event in (word("old", 1, 2), word("one", 3, 3.5), rejected, word("two", 4.2, 5)):
        recall.note(event, pause=0.7)
    utterance, samples, rate = recall.last()
    assert (utterance.text, samples.tolist(), rate) == ("one two", list(range(270, 530)), RATE)


def test_with_a_grammar_it_is_the_last_phrase_and_is_learnt_once():
    recall = recall_of(10)
    recall.note(Phrase(text="stop", rule="", tags=(), start=0.1, end=1, emitted=1, confidence=1, source=""), None)
    recall.note(word("lamp", 3, 4), None)
    utterance, samples, _ = recall.last()
    assert (utterance.text, samples.tolist()) == ("stop", list(range(130)))
    recall.forget(utterance)
    with pytest.raises(CwrError, match="nothing new"):
        recall.last()


def test_old_audio_is_let_go():
    recall = recall_of(KEEP_SECONDS + 10)
    recall.note(word("old", 1, 2), pause=0.7)
    with pytest.raises(CwrError, match="nothing new"):
        recall.last()
