"""The cancel phrase, and an undo amid a phrase, on scripted evidence."""

import pytest

from recognizer import Phrase, State

RULES = """
cancel: never mind
confirm: go ahead
commands:
  - {say: 'weight <1-3> {a} point <1-3> {b}', name: weight}
  - {say: 'count <1-3> {a} [<1-3> {b}] [times <1-3> {c}]', name: count}
  - {say: erase, confirm: true}
  - {say: scratch that, name: undo, undo: true}
"""


def outline(events):
    return [
        (event.rule if event.cancels is None else (event.rule, event.cancels))
        if isinstance(event, Phrase)
        else (event.state, event.text)
        for event in events
        if isinstance(event, Phrase | State)
    ]


@pytest.mark.parametrize("pause", ["", "0.2", "0.5"])
@pytest.mark.parametrize("head", ["weight", "weight two point", "count two", "count two times"])
@pytest.mark.parametrize(("words", "outcome"), [("never mind", "cancelled"), ("scratch that", "undo")])
def test_the_phrase_under_way_is_dropped_even_if_it_is_complete(scripted, head, pause, words, outcome):
    events = scripted(RULES, f"weight one point one 2 {head} {pause} {words} 1 three 4 count one")
    assert outline(events) == ["weight", (outcome, head), "count"]


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("weight one point one 1 scratch that", ["weight", "undo"]),
        ("count one 2 never mind", ["count", ("cancelled", "")]),
        ("weight two point 5 scratch that", [("undo", "weight two point")]),
        ("weight two point 12 scratch that", ["undo"]),
        ("weight two scratch that 1 scratch that", [("undo", "weight two"), "undo"]),
        ("weight two:0/three point one 1 scratch that", [("undo", "weight two point one")]),
        ("count one 0.5 weight two never mind", ["count", ("cancelled", "weight two")]),
        ("count one 2 scratch 4 scratch that", ["count", "undo"]),
        ("count one 2 three 1 scratch that", ["count", "undo"]),
        ("erase 1 never mind 1 go ahead", [("confirming", "erase"), ("cancelled", "erase")]),
        ("erase 6 scratch that", [("confirming", "erase"), ("cancelled", "erase"), ("undo", "erase")]),
        ("erase 1 scratch that", [("confirming", "erase"), ("cancelled", "erase"), ("undo", "erase")]),
    ],
)
def test_only_what_was_said_last_is_taken_back(scripted, script, expected):
    assert outline(scripted(RULES, script)) == expected


def test_a_cancel_phrase_that_is_refused_does_not_let_the_command_through(scripted):
    assert "count" not in outline(scripted(RULES, "count two 0.4 never:0.5 mind:0.5"))


def test_cancelling_does_not_wake(scripted):
    assert outline(scripted("wake: computer\n" + RULES, "never mind 1 count one")) == []
