"""The mouse and the focus, as a window under Xvfb sees them."""

import contextlib
import io
import struct
import time

import pytest
from Xlib import X, display

from recognizer import ConfigError, Phrase, Profile, Recognizer, Rejected
from recognizer.actions.desktop import focus
from recognizer.actions.desktop.uinput import UinputPointer
from recognizer.resources import STARTER

KINDS = {X.ButtonPress: "down", X.ButtonRelease: "up", X.MotionNotify: "move"}


@pytest.fixture
def screen(window, monkeypatch):
    """A connection to the `window`'s X server, whose pointer begins at 200, 150."""
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.setenv(name, window.env[name])
    monkeypatch.setattr(focus, "FRESH_SECONDS", -1)
    with contextlib.closing(display.Display()) as connection:
        yield connection


def open_window(screen, *names):
    """One that fills the screen. The focus is on a part of it that has no name of its own, as in many programs."""
    mask = X.ButtonPressMask | X.ButtonReleaseMask | X.PointerMotionMask
    window = screen.screen().root.create_window(0, 0, 400, 300, 0, X.CopyFromParent, event_mask=mask)
    window.set_wm_class(*names)
    part = window.create_window(0, 0, 1, 1, 0, X.CopyFromParent)
    window.map(), part.map()
    part.set_input_focus(X.RevertToParent, X.CurrentTime)
    screen.sync()


@pytest.fixture
def seen(screen, load, obey):
    """`seen(actions)` gives the mouse's events: their kind, button, place, and the keys and buttons held."""

    def run(actions, **slots):
        open_window(screen, "test", "Test")
        obey(load(f"commands: [{{name: go, say: 'go {{n}}', {actions}}}]"), ("go", slots))
        screen.sync()
        events = [screen.next_event() for _ in range(screen.pending_events())]
        return [(KINDS[e.type], e.detail, e.root_x, e.root_y, e.state) for e in events if e.type in KINDS]

    return run


@pytest.mark.parametrize(
    ("actions", "buttons"),
    [
        ("click: true", [1]),
        ("click: Right", [3]),
        ("click: double", [1, 1]),
        ("move: [1, 1], click: middle, times: 3", [2, 2, 2]),
        ("scroll: up, times: '{n}'", [4, 4]),
        ("scroll: 3", [5, 5, 5]),
        ("scroll: ['-{n}', 0]", [6, 6]),
    ],
)
def test_buttons_and_wheels(seen, actions, buttons):
    events = [(kind, button) for kind, button, *_ in seen(actions, n=2) if kind != "move"]
    assert events == [(kind, button) for button in buttons for kind in ("down", "up")]


def test_a_click_with_a_modifier_lands_where_the_pointer_was_moved(seen):
    assert seen("move: ['{n}0', -5], click: ctrl+left", n=2)[1] == ("down", 1, 220, 145, X.ControlMask)


@pytest.mark.parametrize("ending", ["{release: mouse_left}", "{run: ['false']}"])
def test_a_drag_ends_with_its_release_or_with_a_failure(seen, ending):
    assert seen(f"do: [{{hold: mouse_left}}, {{move: [10, 0], times: 3}}, {ending}]") == [
        ("down", 1, 200, 150, 0),
        ("move", 0, 230, 150, X.Button1Mask),
        ("up", 1, 230, 150, X.Button1Mask),
    ]


@pytest.mark.parametrize(
    "action",
    ["click: fourth", "click: a+left", "click: false", "move: 20", "move: [1.5, 0]", "move: [99999, 0]", "scroll: in"],
)
def test_a_mistake_is_found_when_the_file_is_loaded(load, action):
    with pytest.raises(ConfigError, match=r"yaml:1:\d+: .*; (give|write)|needs up"):
        load(f"commands: [{{say: go, {action}}}]")


def test_the_kernel_gets_a_mouses_events():
    pointer = UinputPointer(device := io.BytesIO())
    with pointer.button_press("mouse_right"):
        pointer.move(3, -4)
    pointer.scroll(0, 2)
    events = [event[2:] for event in struct.iter_unpack("llHHi", device.getvalue()) if event[2]]
    assert events == [(1, 0x111, 1), (2, 0, 3), (2, 1, -4), (1, 0x111, 0), (2, 6, 0), (2, 8, -2)]


def test_the_same_words_mean_what_the_focused_program_makes_of_them(screen, load, voice):
    commands = load("""
        commands:
          - {say: stop, name: anywhere}
          - {say: stop, name: browser, app: [Firefox, chromium]}
          - {say: open blinds, name: files, app: nautilus}
    """)
    recognizer = Recognizer(Profile(STARTER), commands, rate=voice.rate)

    def heard_in(*names):
        open_window(screen, *names)
        events = recognizer.feed(voice.say("stop", 1.0, "open blinds", 1.0))
        return [e.rule if isinstance(e, Phrase) else e.reason for e in events if isinstance(e, Phrase | Rejected)]

    assert heard_in("Navigator", "firefox-esr") == ["browser", "inactive"]
    assert heard_in("org.gnome.Nautilus", "org.gnome.Nautilus") == ["anywhere", "files"]


def test_a_command_is_skipped_if_the_focus_has_left_before_its_turn(screen, load, obey):
    commands = load("commands: [{say: go, app: xterm, wait: 0}]")
    outcomes = obey(commands, "go", lambda: open_window(screen, "other", "Other"), "go")
    assert [outcome.outcome for outcome in outcomes] == ["done", "skipped"]


@pytest.mark.parametrize(
    ("actions", "outcomes"),
    [("do: [wait: 1, type: hello]", ["done", "skipped"]), ("do: [{keys: a, times: 1000}]", ["failed"])],
)
def test_no_key_goes_to_a_program_that_takes_the_focus_meanwhile(screen, load, said, actions, outcomes):
    events = load(f"commands: [{{say: go, app: xterm, timeout: 100, {actions}}}]").perform([said("go")])
    next(events)
    time.sleep(0.5)
    open_window(screen, "other", "Other")
    actions = list(events)
    assert ([action.outcome for action in actions], "another program" in actions[-1].detail) == (outcomes, True)


@pytest.mark.parametrize("dry_run", [False, True])
def test_app_is_refused_where_the_focus_cannot_be_known(load, obey, monkeypatch, dry_run):
    monkeypatch.setattr(focus, "desktop", lambda: "kernel")
    monkeypatch.setenv("WAYLAND_DISPLAY", "wayland-0")
    with pytest.raises(ConfigError, match=r"yaml:1:27: cwr cannot tell which program has the focus"):
        obey(load("commands: [{say: go, app: xterm, wait: 0}]"), dry_run=dry_run)
