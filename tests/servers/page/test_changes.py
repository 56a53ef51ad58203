"""Changing a profile on the page: removals, lessons, reviews and undoing them."""

import threading
import time

import numpy as np
from peers import until
from tabs import RATE

from recognizer import Profile
from recognizer.profile.journal import JournalEntry
from recognizer.profile.store import Store
from recognizer.profile.takes import identify
from recognizer.servers.page import engines, lessons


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
