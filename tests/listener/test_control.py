import contextlib
import json

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from recognizer.errors import CwrError
from recognizer.servers.listener.control import COMMANDS, Command, parse_object

VALUES = st.recursive(
    st.none() | st.booleans() | st.floats() | st.text() | st.sampled_from(list(COMMANDS)),
    lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner),
    max_leaves=4,
)
MESSAGES = st.fixed_dictionaries(
    {"command": st.sampled_from(list(COMMANDS)) | VALUES}, optional={"path": VALUES, "text": VALUES}
)


@given(st.binary() | MESSAGES.map(json.dumps) | VALUES.map(json.dumps))
@example(b"[" * 60_000)
@example(b'{"command": ' + b"9" * 60_000 + b"}")
def test_any_line_is_a_command_that_can_be_sent_again_or_a_refusal(line):
    with contextlib.suppress(CwrError):
        command = Command.from_message(parse_object(line))
        assert Command.from_message(command.to_message()) == command


def test_the_grammar_is_dropped_only_by_an_explicit_null():
    assert Command.from_message({"command": "grammar", "path": None}) == Command("grammar")
    with pytest.raises(CwrError, match='"path"'):
        Command.from_message({"command": "grammar", "file": "a.jsgf"})
