import json
import os
import pty
import termios

import numpy as np
import pytest

from recognizer.events import Partial
from recognizer.text.terminal import LiveLine, meter


@pytest.mark.parametrize(
    ("samples", "bar"),
    [
        ([], "[--------------------]"),
        ([0, 0], "[--------------------]"),
        ([1e-9], "[--------------------]"),
        ([0, -0.0316], "[##########----------]"),
        ([3.0], "[####################!"),
    ],
)
def test_meter(samples, bar):
    assert meter(np.array(samples, np.float32)) == bar


def test_the_live_line_never_wraps_repeats_or_passes_on_control_characters():
    screen, device = pty.openpty()
    termios.tcsetwinsize(device, (24, 10))
    with os.fdopen(device, "w", encoding="utf-8") as terminal:
        line = LiveLine(terminal)
        for text in ("灯灯灯灯灯灯", "灯灯灯灯灯灯", "\x1b[2J"):
            line.show(text)
        line.clear()
    expected = "\x1b[K灯灯灯灯\r\x1b[K\\x1b[2J\r\x1b[K\r".encode()
    with os.fdopen(screen, "rb") as shown:
        assert shown.read(len(expected)) == expected


def test_a_json_line_cannot_command_a_terminal():
    line = Partial(text="é\x9b\u202e", source="").to_json()
    assert "é\\u009b\\u202e" in line
    assert json.loads(line)["text"] == "é\x9b\u202e"
