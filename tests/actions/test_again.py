import pytest

from recognizer import ConfigError

FILE = """
modes: [first, second]
confirm: go ahead
commands:
  - {name: note, say: "note [<1-9> {n}]", text: "note {n}"}
  - {name: again, say: "again [<1-9> {n}]", in: [first, second], again: "{n}"}
  - {name: twice, say: twice, again: true, times: 2}
  - {name: erase, say: erase, confirm: true, text: erased}
  - {name: leave, say: leave, switch: second}
"""


def test_it_repeats_the_last_command_with_that_commands_slots(load, obey):
    outcomes = obey(load(FILE), ("note", {"n": 7}), "again", "twice", "note", ("again", {"n": 3}))
    assert [outcome.detail for outcome in outcomes] == ["note 7"] * 4 + ["note "] * 4
    assert [outcome.rule for outcome in outcomes[:3]] == ["note", "again", "twice"]


@pytest.mark.parametrize(
    ("before", "cause"),
    [([], "no command has been said"), (["erase"], "must be confirmed"), (["note", "leave"], "does not count")],
)
def test_it_does_nothing_that_the_command_could_not_do_now(load, obey, before, cause):
    last = obey(load(FILE), *before, "again")[-1]
    assert (last.action, last.outcome) == ("again", "failed")
    assert cause in last.detail


@pytest.mark.parametrize("action", ["again: false", "again: often", "again: 2, times: 2", "again: 1001"])
def test_a_count_that_is_none_is_refused(load, action):
    with pytest.raises(ConfigError, match=r"yaml:1:\d+: "):
        load(f"commands: [{{say: go, {action}}}]")
