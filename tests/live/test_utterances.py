from types import SimpleNamespace

import numpy as np
import pytest

from recognizer import CwrError, Phrase, Rejected, Word
from recognizer.enrollment.adaptation import Lesson
from recognizer.live import utterances
from recognizer.live.runtime import KEPT_SECONDS, Runtime

RATE = 100
STOP = Phrase(text="stop", rule="", tags=(), start=0.1, end=1, emitted=1, confidence=1, source="")


@pytest.fixture
def tracker_after(engine, monkeypatch):
    """`tracker_after(seconds, *events)`. Each sample holds its own number, and teaching returns the samples."""
    monkeypatch.setattr(utterances, "teach", lambda _, samples, *rest: (samples.tolist(), Lesson((), (), ())))
    monkeypatch.setattr(utterances, "warning_after", lambda *_: None)

    def make(seconds, *events, grammar=True):
        tracker = utterances.UtteranceTracker(runtime := Runtime(engine))
        runtime.history.clear(RATE)
        for second in range(seconds):
            runtime.history.append(second, np.arange(second * RATE, (second + 1) * RATE))
        for event in events:
            tracker.note(event, SimpleNamespace(grammar=grammar, config=engine.config))
        return tracker

    return make


def word(text, start, end):
    return Word(word=text, start=start, end=end, emitted=end, confidence=1, source="")


def test_without_a_grammar_it_is_the_last_run_between_pauses(tracker_after):
    rejected = Rejected(start=3.6, end=4, emitted=4, source="")
    tracker = tracker_after(10, word("old", 1, 2), word("one", 3, 3.5), rejected, word("two", 4.2, 5), grammar=False)
    assert (tracker.last.text, tracker.teach(None, list)[0]) == ("one two", list(range(270, 530)))


def test_with_a_grammar_it_is_the_last_phrase_and_is_learnt_once(tracker_after):
    tracker = tracker_after(10, STOP, word("lamp", 3, 4))
    assert (tracker.last.text, tracker.teach(None, list)[0]) == ("stop", list(range(130)))
    with pytest.raises(CwrError, match="nothing new"):
        tracker.teach(None, list)


def test_old_audio_is_let_go(tracker_after):
    with pytest.raises(CwrError, match="nothing new"):
        tracker_after(int(KEPT_SECONDS) + 10, STOP).teach(None, list)


def test_only_the_last_few_can_be_picked_and_their_numbers_stay(tracker_after):
    tracker = tracker_after(30, *(word(str(n), 2 * n, 2 * n + 0.5) for n in range(1, 11)), grammar=False)
    assert {n: one.text for n, one in tracker.recent().items()} == {n: str(n) for n in range(3, 11)}
    assert tracker.teach(None, list, 4)[0] == list(range(770, 880))
    with pytest.raises(CwrError, match="utterance 2 is not kept"):
        tracker.teach(None, list, 2)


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
def test_refused_speech_can_be_corrected(tracker_after, start, end, fields, last):
    assert tracker_after(10, STOP, Rejected(start=start, end=end, emitted=end, source="", **fields)).last[1:4] == last
