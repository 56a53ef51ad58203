"""Into a real terminal window under Xvfb, with real layouts."""

import contextlib

import pytest
from bench.virtual_window import VirtualWindow
from peers import until
from Xlib import X

from recognizer.actions.desktop.keymap import NAMED_KEYSYMS, keysym_of
from recognizer.actions.desktop.names import KEY_NAMES
from recognizer.actions.desktop.x11 import X11Keyboard
from recognizer.actions.desktop.xkb import XConnection
from recognizer.actions.step import Deadline, FailedError

CAPS_LOCK_KEYCODE = 66
XTEST_KEYBOARD = 5
TEXT = "Lazy wax 1,2? @[é]^ß€ Привет, ёж! Ωμέγα İı"


@pytest.fixture
def x(setxkbmap):
    connection = XConnection()
    with contextlib.closing(connection.display):
        yield connection


@pytest.fixture
def typed(load, obey, window, setxkbmap):
    """`typed(steps, change)` is what reaches the window. `change` is called once the keyboard is open and in use."""

    def run(steps, change=lambda: None):
        commands = load(f"commands: [{{say: first, keys: shift}}, {{say: go, do: [{steps}, {{keys: enter}}]}}]")
        outcomes = obey(commands, "first", change, "go")
        assert {outcome.outcome for outcome in outcomes} == {"done"}, outcomes
        until(lambda: window.typed().endswith("\r"))
        return window.typed()[:-1]

    return run


def press(x, keycode):
    for kind in (X.KeyPress, X.KeyRelease):
        x.display.xtest_fake_input(kind, keycode)
    x.sync()


@pytest.mark.parametrize(
    ("layout", "caps_lock_key"),
    [
        ("us", True),
        ("fr", False),
        ("de", True),
        ("ru", True),
        ("tr", True),
        ("de neo", False),
        ("fr -option caps:shiftlock", True),
        ("us,fr -option grp:caps_toggle", True),
        ("us,ru -option grp:caps_toggle", True),
        ("ru,gr,us -option grp:caps_toggle", False),
        (f"-device {XTEST_KEYBOARD} fr", False),
    ],
)
def test_text_and_shortcuts_survive_a_change_of_layout_and_leave_it_as_it_was(
    typed, x, setxkbmap, layout, caps_lock_key
):
    before = []

    def change():
        setxkbmap(layout)
        press(x, CAPS_LOCK_KEYCODE if caps_lock_key else 50)
        before.extend([x.state(), x.keymap()])

    steps = f'{{type: "{TEXT}"}}, {{keys: ctrl+z ctrl + a Ctrl+W G g shift+a}}'
    assert typed(steps, change) == TEXT + "\x1a\x01\x17GgA"
    assert bool(before[0].locked_modifiers or before[0].group) == caps_lock_key
    assert x.state() == before[0]
    assert {code for code, groups in x.keymap().keys.items() if groups} == {
        code for code, groups in before[1].keys.items() if groups
    }


def test_the_keymap_is_that_of_the_device_which_presses_the_keys(setxkbmap, window):
    setxkbmap(f"-device {XTEST_KEYBOARD} fr")
    with contextlib.closing(X11Keyboard()) as keyboard:
        keyboard.type("a", Deadline(60))
    until(window.typed)
    assert window.typed() == "a"


def test_a_layouts_own_letters_are_on_its_own_keys(x, setxkbmap):
    setxkbmap("us,ru")
    assert x.keymap().find("Ф", 0) == (1, ("shift",), x.keymap().find("a", 0).keycode)


def test_alt_gr(typed, setxkbmap):
    assert typed("{keys: alt_gr+q AltGr+e}", lambda: setxkbmap("de")) == "@€"


def test_a_chord_does_not_set_off_the_shortcut_that_switches_layouts(typed, x, setxkbmap):
    setxkbmap("us,ru -option grp:ctrl_shift_toggle")
    assert typed("{keys: ctrl+shift+right ctrl+_ a}") == "\x1b[1;6C\x1fa"
    assert x.state() == (0, 0, 0, 0)


def test_that_shortcut_still_works_alone(typed, x, setxkbmap):
    setxkbmap("us,ru -option grp:alt_shift_toggle")
    typed("{keys: alt+shift}")
    assert x.state().group == 1


def test_more_foreign_characters_than_there_are_spare_keys(typed, x):
    spare = sum(not groups for groups in x.keymap().keys.values())
    text = "".join(map(chr, range(0x4E00, 0x4E00 + 2 * spare))) + "😀"
    assert typed(f"{{type: {text}}}") == text


def test_repeats_line_ends_and_held_keys(typed):
    steps = (
        '{type: "ab\\t", times: 2}, {hold: shift}, {keys: G b}, {release: Shift}, {hold: W}, {release: w}, {keys: w}'
    )
    assert typed(steps) == "ab\tab\tGBWw"


def test_a_held_key_can_be_tapped(typed):
    assert typed("{hold: a}, {keys: a}, {release: all}") == "aa"


def test_every_named_key_reaches_a_window(x):
    root = x.display.screen().root
    root.grab_keyboard(False, X.GrabModeAsync, X.GrabModeAsync, X.CurrentTime)
    assert set(NAMED_KEYSYMS) == set(KEY_NAMES)
    with contextlib.closing(X11Keyboard()) as keyboard:
        for name in KEY_NAMES:
            keyboard.tap([name], Deadline(60))
            while (event := x.display.next_event()).type != X.KeyPress:
                pass
            assert x.keymap().keysym(event.detail, 0) == keysym_of(name), name


def test_typing_stops_at_its_timeout_and_says_how_far_it_got(load, obey, window, setxkbmap):
    commands = load("commands: [{say: go, type: a, times: 1000, timeout: 0.5}, {say: end, keys: enter}]")
    failed, _ = obey(commands, "go", "end")
    until(lambda: window.typed().endswith("\r"))
    assert failed.outcome == "failed"
    assert f"({len(window.typed()) - 1} of 1000 were sent)" in failed.detail


def test_a_lost_server_fails_and_a_new_one_is_used(tmp_path, monkeypatch, window):
    (folder := tmp_path / "first").mkdir()
    with VirtualWindow(folder) as first:
        monkeypatch.setenv("DISPLAY", first.env["DISPLAY"])
        keyboard = X11Keyboard()
        keyboard.hold(["shift"], Deadline(60))
        monkeypatch.setenv("DISPLAY", "no display")
    keyboard.release_all()
    with pytest.raises(FailedError, match="cannot reach"):
        keyboard.type("a", Deadline(60))
    monkeypatch.setenv("DISPLAY", window.env["DISPLAY"])
    with contextlib.closing(keyboard):
        keyboard.type("b", Deadline(60))
    until(window.typed)
    assert window.typed() == "b"
