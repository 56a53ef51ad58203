"""macOS and Windows cannot be run here, so pynput and the system's own calls are stood in for."""

import contextlib
import importlib
import sys
from types import SimpleNamespace
from unittest import mock

import pytest

from recognizer import ConfigError
from recognizer.actions.desktop import keyboards, portable, windows
from recognizer.actions.desktop.names import KEY_NAMES
from recognizer.actions.step import Deadline, FailedError
from recognizer.errors import UnavailableError

US = {(8, 0): "c", (18, 0): "1", (83, 0): "1", (24, 0): "=", (24, 2): "+", (69, 0): "+"}
RUSSIAN = {(8, 0): "с", (8, 1): "c"}
DARWIN = SimpleNamespace(
    keycode_context=lambda: contextlib.nullcontext(US), keycode_to_string=lambda layout, *key: layout.get(key, "")
)
"""What a few of a Mac's virtual keys give under each state of its modifiers."""


def presses(controller):
    return [call.args[0] for call in controller.press.call_args_list]


@pytest.fixture
def controller(monkeypatch):
    """Records the calls to a pynput that lacks the keys which a Mac lacks."""
    names = {*KEY_NAMES, "alt_r"} - {"insert", "menu", "pause", "print_screen"}
    keyboard = SimpleNamespace(
        Key=SimpleNamespace(**{name: name for name in names}),
        KeyCode=SimpleNamespace(from_vk=int),
        Controller=mock.Mock(),
    )
    monkeypatch.setitem(sys.modules, "pynput", SimpleNamespace(keyboard=keyboard))
    return keyboard.Controller()


@pytest.fixture
def trusted(controller, monkeypatch):
    """Makes the desktop a Mac, and answers whether cwr has the Accessibility permission."""
    services = SimpleNamespace(AXIsProcessTrusted=mock.Mock(return_value=True))
    monkeypatch.setitem(sys.modules, "HIServices", services)
    macos = importlib.import_module("recognizer.actions.desktop.macos")
    monkeypatch.setattr(macos, "HIServices", services)
    monkeypatch.setitem(sys.modules, "pynput._util.darwin", DARWIN)
    monkeypatch.setattr(keyboards, "_new_keyboard", macos.MacKeyboard)
    return services.AXIsProcessTrusted


def test_a_mac_without_the_permission_never_reports_done(load, obey, trusted, controller):
    commands = load("commands: [{say: go, keys: cmd+c}]")
    done, failed = obey(commands, "go", lambda: trusted.configure_mock(return_value=False), "go")
    assert (done.outcome, failed.outcome, controller.press.call_count) == ("done", "failed", 2)
    with pytest.raises(UnavailableError, match="Accessibility"):
        obey(commands, "go")


def test_a_key_that_a_mac_lacks_is_refused_before_listening(load, obey, trusted):
    with pytest.raises(ConfigError, match=r"yaml:1:\d+: this system has no insert key"):
        obey(load("commands: [{say: go, keys: shift+insert}]"))


def test_windows_types_with_caps_lock_off_and_presses_shortcuts_by_virtual_key(controller, monkeypatch):
    monkeypatch.setattr(windows, "caps_lock_is_on", lambda: True)
    keyboard = windows.WindowsKeyboard()
    keyboard.type("a", Deadline(60))
    keyboard.tap(["ctrl", "z"], Deadline(60))
    calls = [(name, *arguments) for name, arguments, _ in controller.method_calls if name != "release"]
    assert calls == [("tap", "caps_lock"), ("press", "a"), ("tap", "caps_lock"), ("press", "ctrl"), ("press", 0x5A)]


def test_windows_presses_a_shifted_character_of_a_shortcut_as_a_key(controller, monkeypatch):
    monkeypatch.setattr(windows, "virtual_key_for", lambda key: {"+": 0x1BB}.get(key, 0xFFFF))
    (keyboard := windows.WindowsKeyboard()).tap(["ctrl", "+"], Deadline(60))
    assert presses(controller) == ["ctrl", "shift", 0xBB]
    with pytest.raises(FailedError, match="no key"):
        keyboard.tap(["ctrl", "§"], Deadline(60))


def test_a_mac_presses_the_main_keys_of_its_present_layout(trusted, controller, monkeypatch):
    with keyboards.open_keyboard() as keyboard:
        for chord in (["1"], ["cmd", "+"], ["é"]):
            keyboard.tap(chord, Deadline(60))
        monkeypatch.setattr(DARWIN, "keycode_context", lambda: contextlib.nullcontext(RUSSIAN))
        for chord in (["c"], ["cmd", "c"]):
            keyboard.tap(chord, Deadline(60))
        assert presses(controller) == [18, "cmd", "shift", 24, "é", "c", "cmd", 8]
        with pytest.raises(FailedError, match="no key"):
            keyboard.tap(["cmd", "é"], Deadline(60))


def test_a_mac_scrolls_the_other_way_and_cannot_hold_caps_lock(controller, monkeypatch):
    monkeypatch.setattr(portable, "sys", SimpleNamespace(platform="darwin"))
    mouse = sys.modules["pynput"].mouse = mock.Mock()
    portable.PynputPointer().scroll(1, 0)
    mouse.Controller().scroll.assert_called_once_with(-1, 0)
    with pytest.raises(ConfigError, match="cannot watch"):
        portable.PynputKeyState("caps_lock")
