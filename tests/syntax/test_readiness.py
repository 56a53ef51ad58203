import pytest

from recognizer import Commands
from recognizer.syntax.grammar import compile_grammar
from recognizer.syntax.readiness import ready_part

FILE = """
wake: computer
confirm: sure
modes: [up, down]
commands:
  - {say: stop}
  - {say: lamp <1-3>}
  - {say: red | green}
  - {say: erase, confirm: true}
  - {say: sleep, switch: down}
  - {say: rise, in: down, switch: up}
"""


@pytest.mark.parametrize(
    ("words", "ready"),
    [
        ("computer stop lamp one two red erase sleep", ["stop"]),
        ("computer lamp one two three red green", ["lamp <1-3>", "red | green"]),
        ("computer erase sure sleep rise", ["(confirm)", "erase", "sleep", "rise"]),
    ],
)
def test_a_command_is_ready_when_all_that_it_needs_is_enrolled(tmp_path, words, ready):
    (tmp_path / "c.yaml").write_text(FILE)
    graph = compile_grammar(ready_part(Commands(tmp_path / "c.yaml"), words.split()), words.split())
    assert list(graph.ends.values()) == ["(wake)", *ready]


def test_without_the_wake_word_nothing_is(tmp_path):
    (tmp_path / "c.yaml").write_text(FILE)
    commands = Commands(tmp_path / "c.yaml")
    assert ready_part(commands, ["stop"]) is commands
