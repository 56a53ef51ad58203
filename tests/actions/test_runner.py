"""The queue of commands: when one is skipped, what stopping does, and when held keys are released."""

import subprocess
import sys
import threading
from dataclasses import replace

import pytest
from peers import until

from recognizer.commands.runner import LIMITS, ActionRunner, action_table_of


@pytest.fixture
def run(load, said, patience):
    """`run(file, "rule", function, ...)` gives the outcomes. A function is called with the runner and those so far."""

    def outcomes_of(text, *script, publish=lambda event: None, lossless=False, **limits):
        table, outcomes = action_table_of(load(text)), []

        def note(event):
            outcomes.append(event.outcome)
            publish(event)

        with ActionRunner(note, lossless=lossless, limits=replace(LIMITS, **limits)) as runner:
            for item in script:
                item(runner, outcomes) if callable(item) else runner.dispatch(said(item), table)
        return outcomes

    return outcomes_of


def test_a_full_queue_skips_commands_and_holds_up_nobody(run):
    go = threading.Event()
    script = ["a", lambda _, outcomes: until(lambda: outcomes), *"a" * 7, lambda *_: go.set()]
    outcomes = run(
        "commands:\n- {say: a, wait: 0}",
        *script,
        publish=lambda event: event.outcome == "done" and go.wait(),
        queue_length=4,
    )
    assert outcomes == ["done"] + ["skipped"] * 3 + ["done"] * 4


@pytest.mark.parametrize("lossless", [False, True])
def test_a_command_whose_turn_comes_late_is_skipped_unless_it_is_a_row(run, tmp_path, lossless):
    text = "commands:\n- {say: a, wait: 1}\n- {say: b, run: [touch, late]}\n- {say: c, append: {file: t, row: [c]}}"
    outcomes = run(text, *"abc", lossless=lossless, max_wait=0.5)
    assert outcomes[1:] == ["done" if lossless else "skipped", "done"]
    assert (tmp_path / "late").exists() == lossless


def test_stopping_cuts_a_wait_short_and_still_writes_the_row_after_it(run, tmp_path):
    text = "commands:\n- {say: a, text: b, wait: 600, run: [touch, late], append: {file: t, row: [c]}}"
    outcomes = run(text, "a", lambda runner, outcomes: (until(lambda: outcomes), runner.stop()), stop_running=0)
    assert (outcomes[1] != "done", outcomes[2:]) == (True, ["skipped", "done"])
    assert not (tmp_path / "late").exists()


def test_an_interrupt_stops_what_a_program_has_queued(load, said, tmp_path, patience):
    events = load("commands: [{say: a, wait: 600, run: [touch, late]}]").perform([said("a")])
    next(events)
    with pytest.raises(KeyboardInterrupt):
        events.throw(KeyboardInterrupt)
    assert not (tmp_path / "late").exists()


KEYS = """
modes: [first, second]
commands:
  - {say: hold, hold: shift}
  - {say: fail, do: [{hold: shift}, {run: ["false"]}, {release: shift}]}
  - {say: stay, switch: first}
  - {say: leave, switch: second}
  - {say: enter, hold: shift, switch: second}
  - {say: press, in: [first, second], keys: a}
"""
SAY_EACH = """
import sys
from recognizer import Commands, Phrase
for script in sys.argv[1:]:
    fields = dict(text="", tags=(), start=0, end=1, emitted=1, confidence=1, source="")
    list(Commands("commands.yaml").perform(Phrase(rule=rule, **fields) for rule in script.split()))
"""


def test_a_failure_or_another_mode_releases_held_keys(load, window, tmp_path, request):
    load(KEYS)
    typed = {"hold": "A", "fail": "a", "hold stay": "A", "hold leave": "a", "enter": "A"}
    scripts = [f"{script} press" for script in typed]
    env = window.env | {"PYTHONPATH": str(request.config.rootpath)}
    subprocess.run([sys.executable, "-c", SAY_EACH, *scripts], cwd=tmp_path, env=env, check=True)
    until(lambda: len(window.typed()) == len(typed))
    assert window.typed() == "".join(typed.values())
