import sys

import pytest

from recognizer.events import Phrase, Rejected
from recognizer.servers.listener.console import Console

TIMES = {"start": 0, "end": 1, "emitted": 1, "source": ""}
SPELT = {"slots": {"k": "b"}, "repeated": {"k": ("a", "b")}}


@pytest.mark.parametrize("terminal", [True, False])
@pytest.mark.parametrize(
    ("event", "line"),
    [
        (Rejected(**TIMES), "? not understood"),
        (Rejected(nearest="on", **TIMES), "? not understood; nearest was 'on'"),
        (Rejected(reason="incomplete", text="lamp two", **TIMES), "? not a whole command: 'lamp two'"),
        (Phrase(text="a b", rule="", tags=(), confidence=1, **SPELT, **TIMES), "> a b  (k=ab)"),
    ],
)
def test_only_a_terminal_is_shown_phrases_and_refusals(capsys, monkeypatch, terminal, event, line):
    for stream in (sys.stdout, sys.stderr):
        monkeypatch.setattr(stream, "isatty", lambda: terminal)
    Console(jsonl=False).publish(event)
    assert capsys.readouterr().out == f"{line}\n" * terminal
