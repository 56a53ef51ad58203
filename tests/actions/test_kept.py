"""`set`, what `undo` does after it, and how soon `perform` reports."""

import threading
from dataclasses import replace

import pytest

from recognizer import Action, ConfigError

RULES = """
commands:
  - {say: 'bin <1-9> {n}', name: bin, set: {bin: '{n}'}}
  - {say: 'move <1-9> {n}', name: move, run: [/no/such/program], set: {bin: '{n}'}}
  - {say: 'count <1-9> {n}', name: count, append: {file: a.csv, row: ['{bin}', '{n}']}}
  - {say: 'put <1-9> {n} [in <1-9> {bin}]', name: put, append: {file: a.csv, row: ['{bin}', '{n}']}}
  - {say: 'tally', set: {marks: '{marks}x'}, text: '{marks}'}
  - {say: undo, undo: true}
"""


def bin_(n):
    return "bin", {"n": n}


def count(n):
    return "count", {"n": n}


@pytest.mark.parametrize(
    ("script", "rows"),
    [
        ([bin_(2), count(5), count(6), bin_(3), count(7)], ["2,5", "2,6", "3,7"]),
        ([bin_(2), ("put", {"n": 5, "bin": 9}), ("put", {"n": 6})], ["9,5", "2,6"]),
        ([count(5), bin_(2), count(6)], ["2,6"]),
        ([bin_(2), count(5), bin_(3), "undo", count(6)], ["2,5", "2,6"]),
        ([bin_(2), count(5), "undo", count(6)], ["2,6"]),
        ([bin_(2), count(5), ("move", {"n": 3}), count(6)], ["2,5"]),
    ],
)
def test_rows(load, obey, tmp_path, script, rows):
    obey(load(RULES), *script)
    assert (tmp_path / "a.csv").read_text("utf-8-sig").split() == rows


def test_a_value_that_was_never_set_is_named(load, obey):
    [action] = obey(load(RULES), count(5))
    assert (action.outcome, "{bin} has no value yet" in action.detail) == ("failed", True)


def test_a_value_can_grow_and_a_dry_run_shows_it(load, obey):
    actions = obey(load(RULES), "tally", "tally", dry_run=True)
    assert [action.detail for action in actions] == ["marks=x", "x", "marks=xx", "xx"]


@pytest.mark.parametrize("value", ["bin", "{}", "{date: x}", "{two words: x}", "{bin: '{typo}'}"])
def test_mistakes(load, value):
    with pytest.raises(ConfigError, match=r"commands\.yaml"):
        load(f"commands: [{{say: one, set: {value}}}]")


def test_an_undo_amid_a_phrase_leaves_the_row(load, said, tmp_path):
    events = [said("put", n=5, bin=2), replace(said("undo"), cancels="count")]
    *_, last = load(RULES).perform(events)
    assert (last.outcome, last.detail) == ("done", "only the words 'count'")
    assert (tmp_path / "a.csv").read_text("utf-8-sig").split() == ["2,5"]


def test_an_outcome_does_not_wait_for_the_next_event(load, said, patience):
    reported = threading.Event()

    def events():
        yield said("one")
        reported.wait()
        raise LookupError

    with pytest.raises(LookupError):
        for event in load("commands: [{say: one, wait: 0.05}]").perform(events()):
            if isinstance(event, Action):
                reported.set()


def test_an_undo_takes_back_all_that_a_command_did(load, obey, tmp_path):
    both = "do: [append: {file: a.csv, row: [x]}, set: {bin: 9}, append: {file: b.csv, row: [y]}]"
    commands = load(RULES + f"  - {{say: both, {both}}}\n  - {{say: twice, again: 2}}")
    assert obey(commands, bin_(2), count(5), "twice", "undo", "both", "undo", count(6))[-2].outcome == "done"
    assert [(tmp_path / name).read_text("utf-8-sig").split() for name in ("a.csv", "b.csv")] == [["2,5", "2,6"], []]


def test_again_after_an_undo_goes_further_back(load, said, tmp_path):
    events = [said("put", n=5, bin=2), replace(said("undo"), cancels="count"), said("again")]
    *_, last = load(RULES + "  - {say: again, again: true}").perform(events)
    assert (last.outcome, last.detail, (tmp_path / "a.csv").read_text("utf-8-sig")) == ("done", "2,5 from a.csv", "")


def test_breaking_out_and_going_on_loses_nothing(load, said, tmp_path):
    commands, events = load(RULES), iter([said("bin", n=2), said("count", n=5), said("count", n=6), said("undo")])
    taken = list(iter(lambda: next(commands.perform(events), None), None))
    assert [event.type for event in taken] == ["phrase", "action"] * 4
    assert (tmp_path / "a.csv").read_text("utf-8-sig").split() == ["2,5"]
