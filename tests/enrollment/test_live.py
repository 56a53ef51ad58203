import numpy as np
import pytest

from recognizer.enrollment.live import MAX_ATTEMPTS, LiveEnrollment
from recognizer.enrollment.plan import prompts_for
from recognizer.errors import AudioError
from recognizer.profile.store import Store
from recognizer.resources import STARTER


class Person:
    """Both microphone and console. Each prompt gets the next answer: an amplitude to speak at, a key or an event."""

    name, rate, skipped, has_keys = "mock", 16000, 0.0, True

    def __init__(self, scene, *answers):
        self.lines = []
        self._scene, self._answers, self._blocks, self._key = scene, list(answers), [], ""

    def prompt(self, number, total, text):
        self.say(f"[{number}/{total}] {text}")

    def pause(self, number, total, text):
        self.say(f"  paused before {text}")

    def play(self, samples, rate):
        self.lines.append(f"played {samples.max():.1f}")

    def say(self, text):
        self.lines.append(text)
        if text.startswith(("[", "That was the last", "  paused")) and self._answers:
            answer = self._answers.pop(0)
            if answer is KeyboardInterrupt:
                raise answer
            if isinstance(answer, np.ndarray):
                self._blocks = np.array_split(np.pad(answer, 1600), len(answer) // 320)
                return
            self._key, self.skipped = answer if answer in ("r", "s", "p", " ") else "", float(answer == "overflow")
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


def test_it_says_what_lies_ahead_and_can_pause_and_play(store, scene):
    run(store, person := Person(scene, 0.1, "p", " ", " ", 0.2), "yes", "no")
    assert person.lines[0].startswith("2 takes to record, in about 1 minute")
    assert "played 0.1" in person.lines and stored(store) == [("yes", 0.1), ("no", 0.2)]


def test_play_redo_and_skip_work_while_paused_and_do_not_resume(store, scene):
    run(store, person := Person(scene, 0.1, " ", "p", "r", "s", " ", 0.2), "yes", "no")
    paused = [line.split()[-1] for line in person.lines if "paused" in line]
    assert (paused, "played 0.1" in person.lines) == (["no", "no", "yes", "no"], True)
    assert stored(store) == [("no", 0.2)]


def test_a_pause_after_the_last_take_leaves_time_to_redo_it(store, scene):
    run(store, Person(scene, 0.1, " ", "s", "r", " ", 0.2), "yes")
    assert stored(store) == [("yes", 0.2)]


def test_the_wrong_word_is_noticed_at_once(store, scene):
    starter = Store(STARTER)
    seven, blinds = ([starter.audio(t)[0] for t in starter.takes() if t.words == (w,)] for w in ("seven", "blinds"))
    run(store, Person(scene, seven[0], blinds[0]), "seven", "blinds")
    run(store, person := Person(scene, seven[1], seven[2]), "seven", "blinds")
    assert [line.strip() for line in person.lines if "sounded" in line] == ["that sounded more like 'seven'"]
