"""The notation for keys, and the keyboard's actions through a listener. desktop/ has the tests of each platform."""

import json
import os
import subprocess
import sys

import pytest
from peers import until

from recognizer import ConfigError
from recognizer.actions.desktop.names import parse_chords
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


@pytest.mark.parametrize("display", ["", "no display"])
def test_without_a_desktop_the_listener_exits_so_that_systemd_tries_again(patience, demo, tmp_path, display):
    (commands := tmp_path / "c.yaml").write_text("commands: [{say: stop, keys: a}]")
    script = f"""
import pathlib, sys
from recognizer.actions.desktop import uinput
from recognizer.cli.main import main
uinput.DEVICE = pathlib.Path({str(tmp_path / "uinput")!r})
sys.exit(main())
"""
    flags = ["--profile", STARTER, "--commands", commands, "--input", demo.path]
    env = os.environ | {"DISPLAY": display, "WAYLAND_DISPLAY": ""}
    listener = subprocess.run([sys.executable, "-c", script, "listen", *flags], env=env, capture_output=True, text=True)
    assert (listener.returncode, "DISPLAY" in listener.stderr) == (1, True)


@pytest.mark.parametrize(
    ("text", "chords"),
    [
        ("ctrl+c alt+tab", [["ctrl", "c"], ["alt", "tab"]]),
        ("ctrl + c  Control+ Shift +T", [["ctrl", "c"], ["ctrl", "shift", "t"]]),
        ("ctrl++ ctrl + + ctrl+plus", [["ctrl", "+"]] * 3),
        ("1 + 2 Return", [["1"], ["+"], ["2"], ["enter"]]),
        ("G g F13 İ e\u0301", [["G"], ["g"], ["f13"], ["İ"], ["é"]]),
        ("w+d", [["w", "d"]]),
    ],
)
def test_chords_are_read_as_people_write_them(text, chords):
    assert parse_chords(text) == chords


@pytest.mark.parametrize(
    ("action", "message"),
    [
        ("keys: ctrl+", "lacks a key"),
        ("keys: ctrl +", "lacks a key"),
        ("keys: +c", "lacks a key"),
        ("keys: ctrl-c", "join keys with"),
        ("keys: rihgt", "did you mean 'right'"),
        ("keys: all", "no key 'all'"),
        ('hold: "{text} f21"', "no key 'f21'"),
        ('release: " "', "no key is named"),
        ('type: "a\\x07"', "no key types"),
        ("keys: a, times: three", "`times` cannot be 'three'"),
        ("type: a, times: -1", "`times` cannot be '-1'"),
    ],
)
def test_a_mistake_is_refused_when_the_file_is_loaded(load, action, message):
    with pytest.raises(ConfigError, match=rf"commands\.yaml:1:\d+: .*{message}"):
        load(f"commands: [{{say: go, {action}}}]")
