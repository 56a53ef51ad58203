"""The page's state, with no browser and no server."""

import contextlib
import threading
import time

import numpy as np
import pytest
from peers import until

from recognizer import Profile
from recognizer.config import load_config
from recognizer.events import REASONS, Rejected
from recognizer.profile.journal import JournalEntry
from recognizer.profile.preferences import read_sensitivity
from recognizer.profile.store import Store
from recognizer.profile.takes import identify
from recognizer.servers.page import engines, lessons, sessions
from recognizer.servers.page.controller import Controller
from recognizer.stream import EventStream

RATE, BLOCK = 16000, 1600


class Tab:
    """Does what the page's script does. Its audio goes as fast as the session reads it."""

    def __init__(self, controller, number=1):
        self.controller, self.number = controller, number
        self.store = controller.service.store
        self._noise = np.random.default_rng(0)

    @property
    def state(self):
        return self.controller.state.current

    def request(self, kind, **fields):
        self.controller.handle(self.number, {"type": kind, **fields})

    def change(self, kind, **fields):
        """Returns the notice that ends the change."""
        self.request(kind, **fields)
        until(lambda: not self.state.working)
        return self.state.notice.text

    def undo(self):
        return self.change("undo", change=self.state.undo.id)

    def redo(self):
        return self.change("redo", change=self.state.redo.id)

    def findings(self, kind, **fields):
        """What a lesson would do."""
        self.change(kind, **fields)
        return [finding.text for finding in self.state.preview.findings]

    def decide(self, keep):
        return self.change("lesson", preview=self.state.preview.id, keep=keep)

    def correct(self, line, text):
        """Keeps the lesson, if there is one."""
        return self.change("correct", line=line.id, text=text) or self.decide(keep=True)

    def open(self, activity, **fields):
        self.request(activity, **fields)
        self.request("opened", session=self.state.microphone.session, rate=RATE)
        until(lambda: not self.state.microphone or self.state.microphone.ready)

    def send(self, samples):
        samples = (samples + self._noise.normal(0, 2e-4, len(samples))).astype("<f4")
        for start in range(0, len(samples), BLOCK):
            self.controller.feed(self.number, samples[start : start + BLOCK].tobytes())
            while (session := self.controller._sessions.current()) and session._blocks.qsize():
                if not self.state.recording.prompt and session.view.activity == "record":
                    return  # the take is over, and nothing is read until the next prompt
                time.sleep(0.001)

    def wait(self, condition):
        """Sends the room's noise meanwhile."""
        while not condition():
            self.send(np.zeros(BLOCK))
            time.sleep(0.005)

    def prompt(self):
        self.wait(lambda: self.state.recording.prompt)
        return self.state.recording.prompt

    def answer(self, samples):
        count = len(self.controller.service.takes())
        self.prompt()
        self.send(np.pad(samples, (BLOCK, 0)))
        self.wait(lambda: len(self.controller.service.takes()) > count)

    def stop_recording(self):
        self.request("stop")
        until(lambda: "Recording is over" in self.state.notice.text)

    def say(self, samples):
        """Returns the last line that it gives."""
        count = len(self.state.lines)
        self.send(np.pad(samples, (0, 3 * RATE)))
        self.wait(lambda: len(self.state.lines) > count)
        return self.state.lines[-1]

    def counts(self):
        return {view.word: len(view.takes) for view in self.state.words}

    def settle(self):
        self.controller.service.refresh()
        until(lambda: not self.state.building)


@pytest.fixture
def open_tab(tmp_path, patience):
    """`open_tab(profile, settings)` gives a tab of a new page."""

    def start(profile, settings=""):
        (config := tmp_path / "settings.yaml").write_text(f"profile: {profile}\n{settings}")
        return Tab(stack.enter_context(contextlib.closing(Controller(lambda: load_config(config), config))))

    with contextlib.ExitStack() as stack:
        yield start


# The microphone


@pytest.mark.parametrize("kind", ["record", "listen"])
def test_a_second_click_starts_nothing_and_stop_is_final(open_tab, small, takes_of, kind):
    tab = open_tab(small)
    tab.request(kind, text="lamp")
    first = tab.state.microphone
    tab.request(kind, text="lamp")
    Tab(tab.controller, 2).request(kind, text="lamp")
    assert tab.state.microphone == first
    tab.request("stop")
    tab.request("opened", session=first.session, rate=RATE)  # the microphone was slow to open
    tab.send(np.pad(takes_of("lamp")[0], RATE))
    tab.controller.close()
    assert (tab.state.microphone, tab.state.lines, len(tab.store.takes())) == (None, (), 9)


@pytest.mark.parametrize(
    ("mishap", "message"),
    [
        (lambda tab: tab.request("failed", session=tab.state.microphone.session, text="Unplugged."), "Unplugged."),
        (lambda tab: tab.controller.feed(tab.number, b"abc"), "something other than samples"),
        (lambda tab: tab.controller.disconnect(tab.number), ""),
    ],
)
def test_the_microphone_goes_off_after_any_mishap(open_tab, small, mishap, message):
    (tab := open_tab(small)).open("listen")
    tab.controller.disconnect(2)
    assert tab.state.microphone.ready
    mishap(tab)
    until(lambda: not tab.state.microphone)
    assert message in tab.state.notice.text


def test_a_browser_that_falls_silent_is_noticed(open_tab, small, monkeypatch):
    monkeypatch.setattr(sessions, "STALL_SECONDS", 0.01)
    (tab := open_tab(small)).open("record", text="lamp")
    until(lambda: not tab.state.microphone)
    assert "stopped sending sound" in tab.state.notice.text


@pytest.mark.parametrize(
    ("kind", "fields", "message"),
    [("listen", {}, "No word is recorded"), ("record", {"text": "،"}, "no word in that"), ("record", {}, "Nothing is")],
)
def test_a_session_that_cannot_begin_says_why(open_tab, tmp_path, kind, fields, message):
    (tab := open_tab(tmp_path / "new")).open(kind, **fields)
    assert (tab.state.microphone, tab.state.notice.error, message in tab.state.notice.text) == (None, True, True)


# Recording


def test_redo_drops_one_take_however_often_it_is_clicked(open_tab, tmp_path, takes_of):
    (tab := open_tab(tmp_path / "new")).open("record", text="stop، seven")
    tab.answer(takes_of("stop")[0])
    tab.answer(takes_of("seven")[0])
    tab.wait(lambda: tab.counts() == {"stop": 1, "seven": 1})
    tab.request("key", key="redo")
    tab.request("key", key="redo")
    tab.request("key", key="pause")
    tab.wait(lambda: tab.state.recording.paused)
    tab.stop_recording()
    assert tab.counts() == {"stop": 1}
    assert tab.state.undo.text == "the recording of 1 take of “stop”"


def test_the_buttons_work_while_paused_and_it_stays_paused(open_tab, tmp_path, takes_of):
    (tab := open_tab(tmp_path / "new")).open("record", text="stop, seven")
    tab.answer(takes_of("stop")[0])
    tab.prompt()
    tab.request("key", key="pause")
    tab.request("key", key="pause")
    tab.wait(lambda: tab.state.recording.paused)
    for key, done in [
        ("play", lambda view: view.playing == tab.store.takes()[0].id),
        ("redo", lambda view: view.prompt == "Say: stop" and not view.can_play),
        ("skip", lambda view: view.prompt == "Say: seven"),
    ]:
        tab.request("key", key=key)
        until(lambda done=done: done(tab.state.recording))
        assert tab.state.recording.paused
    tab.request("key", key="resume")
    tab.wait(lambda: not tab.state.recording.paused)
    assert (tab.prompt(), tab.store.takes()) == ("Say: seven", ())


def test_a_list_goes_on_where_it_stopped(open_tab, small, takes_of):
    (tab := open_tab(small)).open("record", text="stop, lamp, fan")
    tab.answer(takes_of("lamp")[0])
    tab.stop_recording()
    tab = open_tab(small)  # as after a restart
    tab.open("record", text=tab.state.unfinished)
    assert (tab.prompt(), tab.state.recording.total) == ("Say: fan", 5)


def test_so_does_its_second_round_and_a_finished_list_is_forgotten(open_tab, small, voice):
    (tab := open_tab(small)).open("record", text="stop")
    tab.answer(voice.say("stop"))
    tab.stop_recording()
    (tab := open_tab(small)).open("record", text=tab.state.unfinished)
    for gain in (0.9, 0.8):
        tab.answer(voice.say("stop") * gain)
    until(lambda: not tab.state.microphone)
    assert (tab.counts()["stop"], open_tab(small).state.unfinished) == (6, "")


def test_a_word_with_one_take_is_still_lacking(open_tab, small, takes_of, tmp_path):
    Profile(small).enroll("lamp", takes_of("lamp")[0], RATE)
    (commands := tmp_path / "c.yaml").write_text("commands: [{say: stop}, {say: lamp}]")
    assert open_tab(small, f"commands: {commands}").state.lacking.startswith("2 takes to record")


# Undo


def test_undo_goes_back_through_a_lesson_a_redo_and_a_removal(open_tab, small, voice):
    tab = open_tab(small)
    original = set(tab.store.takes())
    tab.change("remove", word="seven")
    tab.open("record", take=tab.store.takes()[0].id)
    tab.answer(voice.say("stop"))
    tab.stop_recording()
    tab.open("listen")
    assert tab.correct(tab.say(voice.say("blinds")), "Blinds.") == "Learnt: blinds."
    stale, changed = tab.state.undo.id, set(tab.store.takes())
    assert tab.undo() == "Undid the lesson on “blinds”."
    assert "nothing was done" in tab.change("undo", change=stale)
    assert tab.undo() == "Undid the replacement of 1 take of “stop”."
    assert tab.undo() == "Undid the removal of 3 takes of “seven”."
    assert (set(tab.store.takes()), tab.state.undo) == (original, None)
    until(lambda: not tab.state.lines[-1].lesson)
    assert open_tab(small).state.undo is None  # a restart brings back nothing that was undone
    assert [tab.redo().split()[2] for _ in range(3)] == ["removal", "replacement", "lesson"]
    assert (set(tab.store.takes()), tab.state.redo) == (changed, None)
    tab.undo()
    tab.change("remove", word="stop")
    assert tab.state.redo is None


def test_changes_from_the_command_line_are_shown_and_never_undone(open_tab, small, takes_of):
    Profile(small).remove("blinds")
    tab = open_tab(small)
    assert tab.state.undo is None
    tab.change("remove", word="seven")
    Profile(small).enroll("lamp", takes_of("lamp")[0], RATE)
    Profile(small).rename("stop", "halt")
    tab.settle()
    assert (tab.counts(), tab.state.undo.text) == ({"halt": 3, "lamp": 1}, "the removal of 3 takes of “seven”")
    Store(small).erase_removed()
    until(lambda: not tab.state.undo)


def test_a_missing_file_is_not_all_well(open_tab, small):
    (tab := open_tab(small)).settle()
    assert tab.state.advice[0].text.startswith("All is well")
    (small / "recordings" / f"{tab.store.takes()[0].id}.flac").unlink()
    until(lambda: "The sound of 1 take of “stop” is missing" in tab.state.advice[0].text)


def test_takes_are_counted_as_the_command_line_does_and_any_word_can_be_removed(open_tab, small, voice, spawn):
    Profile(small).enroll("open blinds", voice.say("open blinds"), RATE)
    tab = open_tab(small)
    rows = [line.split() for line in spawn("profile", "words", "--profile", small, text=True).stdout]
    assert tab.counts() == {word: int(count) for word, count, _ in rows}
    assert tab.state.summary == "4 words, 10 takes"
    assert "no longer enrolled: open" in tab.change("remove", word="open")


# Corrections


def test_a_correction_belongs_to_its_line_and_can_be_tried_again(open_tab, small, voice):
    (tab := open_tab(small)).open("listen")
    first, second = tab.say(voice.say("stop")), tab.say(voice.say("blinds"))
    assert (first.text, second.text) == ("stop", "blinds")
    assert "no longer kept" in tab.change("correct", line=second.id + 1, text="seven")
    assert "no take of “lamp”" in tab.change("correct", line=first.id, text="lamp")
    assert tab.correct(first, "7") == "Learnt: seven."
    assert "nothing was changed" in tab.correct(first, "seven 7 seven")
    assert tab.counts() == {"stop": 3, "seven": 4, "blinds": 3}
    assert tab.correct(first, "stop") == "Learnt: stop."
    tab.correct(first, "stop")
    assert tab.counts() == {"stop": 4, "seven": 3, "blinds": 3}
    until(lambda: [line.lesson for line in tab.state.lines] == ["Learnt: stop", ""])


def test_a_lesson_is_tried_before_anything_is_written(open_tab, small, voice):
    (tab := open_tab(small)).open("listen")
    first, second = tab.say(voice.say("stop")), tab.say(voice.say("stop"))
    assert tab.findings("correct", line=first.id, text="stop") == ["This would be heard right, as it is already."]
    tab.decide(keep=True)
    tab.settle()
    files = {path: path.stat().st_mtime_ns for path in small.rglob("*.*")}
    findings = tab.findings("correct", line=second.id, text="blinds")
    assert "“blinds”: That sounded more like 'stop'." in findings
    assert any(finding.startswith("Of 1 utterance labelled earlier") for finding in findings)
    assert tab.decide(keep=False) == "Nothing was learnt."
    assert {path: path.stat().st_mtime_ns for path in small.rglob("*.*")} == files


def test_a_correction_does_not_bring_a_removed_word_back(open_tab, small, voice):
    (tab := open_tab(small)).open("listen")
    line = tab.say(voice.say("stop"))
    Profile(small).remove("stop")
    assert "no take of “stop”" in tab.change("correct", line=line.id, text="stop")
    assert Profile(small).words == ("seven", "blinds")


def test_a_lesson_uses_the_grammar_and_names_a_corrected_word_that_it_missed(
    open_tab, starter, demo, voice, monkeypatch
):
    grammars, cut = [], lessons.lesson_from
    monkeypatch.setattr(lessons, "lesson_from", lambda one, *rest: grammars.append(one.grammar) or cut(one, *rest))
    (tab := open_tab(starter, f"grammar: {demo.grammar}")).open("listen")
    line = tab.say(voice.say("lamp seven on"))
    assert tab.correct(line, "lamp 6 on") == "Learnt: six."
    assert grammars == [tab.controller.service.grammar]
    line = tab.say(voice.say("fan three off"))
    assert tab.findings("correct", line=line.id, text="fan three off stop")[0].startswith(
        "“fan three off stop” would still be heard as “fan three off”. Nothing can be learnt of “stop” from it."
    )


def test_it_listens_and_shows_that_it_is_busy_while_templates_are_built(open_tab, small, voice, monkeypatch):
    (tab := open_tab(small)).open("listen")
    released, engine = threading.Event(), engines.Engine
    monkeypatch.setattr(engines, "Engine", lambda *inputs: released.wait() and engine(*inputs))
    tab.change("remove", word="blinds")
    assert (tab.say(voice.say("stop")).text, tab.state.building) == ("stop", "Building the templates…")
    released.set()
    tab.settle()
    tab.send(np.zeros(4 * RATE))
    assert [tab.say(voice.say(word)).text == word for word in ("blinds", "stop")] == [False, True]


# Review


def test_a_review_learns_only_what_was_labelled_and_says_what_would_get_worse(open_tab, small, voice):
    journal, now = Store(small).journal, time.time_ns()
    said = [("accepted", "stop", 0.99), ("refused", "seven", 0.5), ("accepted", "blinds", 0.9), ("refused", "", None)]
    for n, (outcome, text, confidence) in enumerate(said):
        entry = JournalEntry(now + n, outcome, tuple(text.split()), confidence=confidence)
        journal.add(entry, voice.say(text or "open"), RATE)
    tab = open_tab(small)
    until(lambda: tab.state.review.entries)
    ids = {entry.text: entry.id for entry in tab.state.review.entries}
    assert (list(ids), tab.state.review.days[0][1:]) == (["seven", "blinds", "", "stop"], (2, 2, 0))
    tab.request("label", entry=ids["blinds"], text="zebra")
    until(lambda: "no take of “zebra”" in tab.state.notice.text)
    tab.request("dismiss", entry=ids[""])
    for text in ("seven", "stop"):
        tab.request("label", entry=ids[text], text=text)
    assert tab.findings("learn") == ["Of these 2 utterances, 2 would be heard right. Now 2 are."]
    assert tab.decide(keep=True) == "Learnt: 2 takes."
    learnt = {take.utterance for take in tab.store.takes() if take.lesson}
    assert learnt == {identify(*journal.audio(now + n)) for n in (0, 1)}
    assert [entry.text for entry in tab.state.review.entries] == ["blinds"]

    journal.add(JournalEntry(now + 4, "refused", (), said=("stop",), reviewed=True), voice.say("open"), RATE)
    for n in range(5, 8):
        journal.add(JournalEntry(now + n, "refused", (), said=("seven",)), voice.say("open") * n / 8, RATE)
    until(lambda: "3 labelled" in tab.state.review.summary)
    assert tab.findings("learn")[-2:] == [
        "Of 3 utterances labelled earlier, 1 would get worse.",
        "An earlier “stop” would be heard as “seven”.",
    ]


# The grammar and the settings


def test_a_change_of_profile_in_the_settings_is_not_ignored(open_tab, small, tmp_path):
    tab = open_tab(small)
    (tmp_path / "settings.yaml").write_text(f"profile: {tmp_path / 'another'}")
    until(lambda: "restart cwr ui" in tab.state.problem)


def test_edits_to_the_commands_file_are_followed(open_tab, small, tmp_path, voice):
    (commands := tmp_path / "commands.yaml").write_text("commands: [{say: stop}, {say: open blinds}]")
    tab = open_tab(small, f"commands: {commands}")
    assert "until you record “open”" in tab.state.phrases_off
    commands.write_text("commands: [{say: stop}]")
    until(lambda: not tab.state.phrases_off)
    commands.write_text("commands: [{sya: stop}]")
    until(lambda: "goes on with the version before" in tab.state.problem)
    tab.open("listen")
    assert tab.say(voice.say("stop")).kind == "phrase"
    assert tab.say(voice.say("blinds")).detail == "Refused: no command or phrase uses “blinds”"
    commands.write_text("commands: [{say: blinds}]")
    until(lambda: not tab.state.problem)


def test_each_rejection_shows_its_reason_and_its_text(open_tab, small, tmp_path, monkeypatch):
    (commands := tmp_path / "commands.yaml").write_text("commands: [{say: stop seven blinds}]")
    (tab := open_tab(small, f"commands: {commands}")).open("listen")
    events = [Rejected(start=0, end=0.1, emitted=0.1, source="", reason=reason, text="stop") for reason in REASONS]
    monkeypatch.setattr(EventStream, "decode", lambda *_: [events.pop(0)] if events else [])
    tab.wait(lambda: len(tab.state.lines) == len(REASONS))
    shown = [(line.text, line.detail, line.has_audio) for line in tab.state.lines]
    assert shown == [("stop", f"Refused: {reason}", True) for reason in REASONS.values()]


def test_a_command_while_asleep_and_half_a_phrase_get_their_reasons(open_tab, starter, tmp_path, voice):
    (commands := tmp_path / "c.yaml").write_text("wake: {say: heating, seconds: 60}\ncommands: [{say: lamp seven on}]")
    (tab := open_tab(starter, f"commands: {commands}")).open("listen")
    lines = [tab.say(voice.say(text)) for text in ("lamp seven on", "heating", "lamp seven")]
    assert [(line.text, line.detail) for line in lines] == [
        ("lamp seven on", f"Refused: {REASONS['asleep']}"),
        ("heating", "Awake, and waiting for a command"),
        ("lamp seven", f"Refused: {REASONS['incomplete']}"),
    ]


def test_another_sensitivity_is_tried_in_the_dialogue_of_its_line(open_tab, starter, tmp_path, voice):
    (commands := tmp_path / "c.yaml").write_text("wake: {say: heating, seconds: 60}\ncommands: [{say: open blinds}]")
    (tab := open_tab(starter, f"commands: {commands}")).open("listen")
    for parts, sensitivity, effect in (([], 0.6, "refused"), (["heating", 0.8], 0.7, "“open blinds”")):
        tab.say(voice.say(*parts, "open blinds", 2))
        tab.request("sensitivity", value=sensitivity)
        until(lambda wanted=sensitivity: tab.state.effect and tab.state.effect.sensitivity == wanted)
        assert tab.state.effect.text.endswith(f"would still be {effect}.")


def test_waking_and_awaiting_confirmation_count_as_understood_and_a_new_line_ends_the_effect(
    open_tab, small, tmp_path, voice
):
    (commands := tmp_path / "c.yaml").write_text(
        "wake: {say: seven, seconds: 60}\nconfirm: {say: blinds}\ncommands: [{say: stop, confirm: true}]"
    )
    (tab := open_tab(small, f"commands: {commands}")).open("listen")
    for word, sensitivity in (("seven", 0.6), ("stop", 0.7)):
        tab.say(voice.say(word))
        assert tab.state.effect is None
        tab.request("sensitivity", value=sensitivity)
        until(lambda: tab.state.effect)
        assert tab.state.effect.text.endswith(f"would still be “{word}”.")


def test_slots_are_shown_as_on_the_terminal(open_tab, starter, tmp_path, voice):
    (commands := tmp_path / "c.yaml").write_text("commands: [{say: '(<0-9> {d})+'}]")
    (tab := open_tab(starter, f"commands: {commands}")).open("listen")
    assert tab.say(voice.say("seven", 0.1, "three")).detail.endswith("d=73")


def test_the_mode_outlasts_stopping_and_listening_again(open_tab, small, tmp_path, voice):
    (commands := tmp_path / "c.yaml").write_text(
        "modes: [a, b]\ncommands: [{say: stop, switch: b}, {say: seven, in: b}]"
    )
    (tab := open_tab(small, f"commands: {commands}")).open("listen")
    tab.say(voice.say("stop"))
    tab.request("stop")
    tab.open("listen")
    assert tab.say(voice.say("seven")).kind == "phrase"


def test_the_sensitivity_is_saved_and_its_effect_names_it(open_tab, small, voice):
    (tab := open_tab(small)).open("listen")
    tab.say(voice.say("stop"))
    for value in (0.6, 0.65, 0.7):
        tab.request("sensitivity", value=value)
    until(lambda: tab.state.effect and tab.state.effect.sensitivity == 0.7)
    assert tab.state.effect.text == "At 0.7, the last thing you said would still be “stop”."
    tab.request("sensitivity", value=7)
    until(lambda: "cannot be 7" in tab.state.notice.text)
    assert read_sensitivity(small) == open_tab(small).state.sensitivity == 0.7
    assert "sets 0.4" in open_tab(small, "recognition: {sensitivity: 0.4}").state.sensitivity_note
