"""Into a real terminal window under Xvfb."""

import json
from unittest import mock

from evdev import ecodes
from peers import until

from recognizer.actions.keyboards import NAMES, Uinput
from recognizer.resources import STARTER


def test_chords_held_keys_and_any_text_reach_the_window(spawn, window, demo, tmp_path):
    (commands := tmp_path / "c.yaml").write_text(
        """
        commands:
          - say: lamp <7-7> {n} on
            keys: right ctrl+a
            type: "Grüße, 灯 {n}"
          - say: open blinds
            do: [{hold: shift}, {keys: b, times: 2}, {release: all}, {keys: [b, enter]}]
        """,
        encoding="utf-8",
    )
    listener = spawn(
        "listen",
        "--profile",
        STARTER,
        "--commands",
        commands,
        "--format",
        "jsonl",
        "--input",
        demo.path,
        env=window.env,
    )
    outcomes = [event["outcome"] for event in map(json.loads, listener.stdout) if event["type"] == "action"]
    assert (listener.wait(), outcomes) == (0, ["done"] * 6)
    until(lambda: window.typed().endswith("\r"))
    assert window.typed() == "\x1b[C\x01Grüße, 灯 7BBb\r"


def test_uinput_is_sent_the_kernels_codes():
    device = mock.Mock()
    keyboard = Uinput(device)
    keyboard.type("A")
    keyboard.type("é")
    downs = [ecodes.KEY[code][4:] for (_, code, down), _ in device.write.call_args_list if down]
    assert downs == ["LEFTSHIFT", "A", "LEFTCTRL", "LEFTSHIFT", "U", "E", "9", "SPACE"]
    assert device.write.call_count == 2 * len(downs)
    assert all(f"KEY_{name.upper()}" in ecodes.ecodes for name in NAMES.values())
