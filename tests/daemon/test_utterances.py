import numpy as np
import pytest

from recognizer.daemon.utterances import KEEP_SECONDS, UtteranceBuffer
from recognizer.errors import CwrError
from recognizer.events import Phrase, Rejected, Word

RATE = 100


def buffer_of(seconds):
    """Each sample holds its own number."""
    utterances = UtteranceBuffer()
    for second in range(seconds):
        utterances.keep(second, RATE, np.arange(second * RATE, (second + 1) * RATE))
    return utterances


def word(text, start, end):
    return Word(word=text, start=start, end=end, emitted=end, confidence=1, source="")


def test_without_a_grammar_it_is_the_last_run_between_pauses():
    utterances = buffer_of(10)
    rejected = Rejected(start=3.6, end=4, emitted=4, source="")
    for event in (word("old", 1, 2), word("one", 3, 3.5), rejected, word("two", 4.2, 5)):
        utterances.note(event, pause=0.7)
    utterance, samples, rate = utterances.last()
    assert (utterance.text, samples.tolist(), rate) == ("one two", list(range(270, 530)), RATE)


def test_with_a_grammar_it_is_the_last_phrase_and_is_learnt_once():
    utterances = buffer_of(10)
    utterances.note(Phrase(text="stop", rule="", tags=(), start=0.1, end=1, emitted=1, confidence=1, source=""), None)
    utterances.note(word("lamp", 3, 4), None)
    utterance, samples, _ = utterances.last()
    assert (utterance.text, samples.tolist()) == ("stop", list(range(130)))
    utterances.forget(utterance)
    with pytest.raises(CwrError, match="nothing new"):
        utterances.last()


def test_old_audio_is_let_go():
    utterances = buffer_of(KEEP_SECONDS + 10)
    utterances.note(word("old", 1, 2), pause=0.7)
    with pytest.raises(CwrError, match="nothing new"):
        utterances.last()


@pytest.mark.parametrize(
    ("start", "end", "fields", "last"),
    [
        (3, 4, {"reason": "uncertain", "text": "lamp on"}, (3, 4, "lamp on")),
        (3, 4, {"reason": "incomplete", "text": "lamp"}, (3, 4, "")),
        (3, 4.5, {}, (3, 4.5, "")),
        (3, 3.2, {}, (0.1, 1, "stop")),
        (1.1, 1.5, {"nearest": "on"}, (0.1, 1, "stop")),
    ],
    ids=["in doubt", "half a command", "not understood", "a knock", "please"],
)
def test_refused_speech_can_be_corrected(start, end, fields, last):
    utterances = buffer_of(10)
    utterances.note(Phrase(text="stop", rule="", tags=(), start=0.1, end=1, emitted=1, confidence=1, source=""), None)
    utterances.note(Rejected(start=start, end=end, emitted=end, source="", **fields), None)
    utterance = utterances.last()[0]
    assert (utterance.start, utterance.end, utterance.text) == last
