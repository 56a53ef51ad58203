"""The action `run`, with real programs."""

import json
import sys

import psutil
from peers import until


def python(code, *arguments):
    return json.dumps([sys.executable, "-S", "-c", code, *arguments])


def test_arguments_arrive_whole_and_no_shell_sees_them(load, obey, tmp_path):
    run = python("import sys; open('out', 'w', encoding='utf-8').write(repr(sys.argv[1:]))", "{x}", "$HOME; `id` {{}}")
    (outcome,) = obey(load(f"commands:\n- {{say: 'a {{x}}', name: a, run: {run}}}"), ("a", {"x": "é {text}; rm *"}))
    assert outcome.outcome == "done"
    assert (tmp_path / "out").read_text("utf-8") == repr(["é {text}; rm *", "$HOME; `id` {}"])


def test_a_failure_skips_the_rest_of_its_command_only(load, obey):
    commands = load(f"""
        commands:
          - say: a
            do: [{{text: first}}, {{run: {python("raise SystemExit(3)")}}}, {{text: never}}]
          - say: b
            run: [no-such-program]
          - say: c
            wait: 0
    """)
    outcomes = obey(commands, "a", "b", "c")
    assert [event.outcome for event in outcomes] == ["done", "failed", "skipped", "failed", "done"]
    assert outcomes[1].detail.endswith("exited with 3")
    assert "cannot start" in outcomes[3].detail


def test_a_hung_program_is_ended_with_its_children(load, obey, tmp_path):
    commands = load("commands:\n- {say: a, timeout: 1, run: [sh, -c, 'sleep 99 & echo $! > pid; wait']}")
    (outcome,) = obey(commands, "a")
    assert (outcome.outcome, "stopped after 1 s" in outcome.detail) == ("failed", True)
    pid = int((tmp_path / "pid").read_text())
    until(lambda: not psutil.pid_exists(pid) or psutil.Process(pid).status() == "zombie")


def test_a_detached_program_is_not_waited_for(load, obey, tmp_path):
    script = "while [ ! -e go ]; do sleep 0.05; done; touch over"
    (outcome,) = obey(load(f"commands:\n- {{say: a, detach: true, run: [sh, -c, '{script}']}}"), "a")
    assert (outcome.outcome, (tmp_path / "over").exists()) == ("done", False)
    (tmp_path / "go").touch()
    until((tmp_path / "over").exists)
