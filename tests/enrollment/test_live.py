import numpy as np
import pytest

from recognizer.enrollment.live import MAX_ATTEMPTS, LiveEnrollment
from recognizer.enrollment.plan import prompts_for
from recognizer.errors import AudioError
from recognizer.profile.store import Store


class Person:
    """Both microphone and console. Each prompt gets the next answer: an amplitude to speak at, a key or an event."""

    name, rate, skipped, has_keys = "mock", 16000, 0.0, True

    def __init__(self, scene, *answers):
        self.lines = []
        self._scene, self._answers, self._blocks, self._key = scene, list(answers), [], ""

    def say(self, text):
        self.lines.append(text)
        if text.startswith(("[", "That was the last")) and self._answers:
            answer = self._answers.pop(0)
            if answer is KeyboardInterrupt:
                raise answer
            self._key, self.skipped = answer if answer in ("r", "s") else "", float(answer == "overflow")
            self._blocks = np.split(self._scene(1, (0.3, 0.7, answer if isinstance(answer, float) else 0.5)), 50)

    def key(self, seconds=0):
        key, self._key = self._key, ""
        return key

    def read(self):
        return self._blocks.pop(0) if self._blocks else self._scene(0.02)

    def drain(self):
        self._blocks = []

    def show_level(self, block):
        pass


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "profile")


def run(store, person, *texts):
    LiveEnrollment(store, person, person).run(prompts_for([tuple(text.split()) for text in texts], 1))


def stored(store):
    return [(" ".join(take.words), round(float(store.audio(take)[0].max()), 1)) for take in store.takes()]


def test_words_phrases_and_sounds_are_stored(store, scene):
    run(store, Person(scene, 0.1, 0.2, 0.3), "yes", "lamp on", "")
    assert stored(store) == [("yes", 0.1), ("lamp on", 0.2), ("", 0.3)]


@pytest.mark.parametrize(("answer", "advice"), [(0.0, "speak up"), (2.0, "move back"), ("overflow", "was lost")])
def test_a_bad_take_is_asked_for_again(store, scene, answer, advice):
    person = Person(scene, answer, 0.2)
    run(store, person, "yes")
    assert stored(store) == [("yes", 0.2)]
    assert advice in "".join(person.lines)


def test_it_gives_up_with_the_cause(store, scene):
    with pytest.raises(AudioError, match="lower the input volume"):
        run(store, Person(scene, *[2.0] * MAX_ATTEMPTS), "yes")


def test_any_take_can_be_redone_or_skipped(store, scene):
    run(store, Person(scene, "r", 0.1, "r", 0.2, "s", 0.3, "r", 0.4), "yes", "no", "stop")
    assert stored(store) == [("yes", 0.2), ("stop", 0.4)]


def test_ctrl_c_keeps_the_finished_takes(store, scene):
    with pytest.raises(KeyboardInterrupt):
        run(store, Person(scene, 0.1, KeyboardInterrupt), "yes", "no")
    assert stored(store) == [("yes", 0.1)]
