"""A test cannot make a kernel device, so these read the events that would be written to one."""

import io
import re
import struct
from pathlib import Path

import pytest
from peers import until
from Xlib import X

from recognizer.actions.desktop import uinput
from recognizer.actions.desktop.names import KEY_NAMES, keys_for_text
from recognizer.actions.desktop.xkb import XConnection
from recognizer.actions.step import Deadline, FailedError

HEADER = Path("/usr/include/linux/input-event-codes.h")


@pytest.fixture(autouse=True)
def _no_real_desktop(monkeypatch, tmp_path):
    monkeypatch.setenv("DISPLAY", "")
    monkeypatch.setattr(uinput, "LEDS", tmp_path)


@pytest.fixture
def kernel_names():
    if not HEADER.exists():
        pytest.skip("needs the kernel's headers (Debian: linux-libc-dev)")
    return {int(code): name for name, code in re.findall(r"#define KEY_(\w+)\s+(\d+)\s", HEADER.read_text())}


def events(text="", chords=()):
    """The code of each key that changes, and whether it goes down."""
    keyboard = uinput.UinputKeyboard(device := io.BytesIO())
    try:
        for key in keys_for_text(text):
            keyboard.type(key, Deadline(60))
        for chord in chords:
            keyboard.tap(chord, Deadline(60))
        return [(code, down) for *_, kind, code, down in struct.iter_unpack("llHHi", device.getvalue()) if kind]
    finally:
        keyboard.close()


def test_the_codes_are_the_kernels(kernel_names):
    other_names = {"ctrl": "leftctrl", "shift": "leftshift", "alt": "leftalt", "alt_gr": "rightalt", "cmd": "leftmeta"}
    other_names |= {"menu": "compose", "print_screen": "sysrq", "media_volume_mute": "mute"}
    other_names |= {"media_next": "nextsong", "media_previous": "previoussong"}
    for name in KEY_NAMES:
        expected = other_names.get(name, name.removeprefix("media").replace("_", ""))
        assert kernel_names[uinput.NAMED_CODES[name]].lower() == expected


def test_a_character_that_the_layout_lacks_goes_by_its_code_point(kernel_names):
    sent = events("Aé")
    downs = [kernel_names[code] for code, down in sent if down]
    assert downs == ["LEFTSHIFT", "A", "LEFTCTRL", "LEFTSHIFT", "U", "E", "9", "SPACE"]
    assert len(sent) == 2 * len(downs)


def test_caps_lock_is_made_up_for(kernel_names, tmp_path):
    (light := tmp_path / "input3::capslock").mkdir()
    (light / "brightness").write_text("1\n")
    downs = [kernel_names[code] for code, down in events("aB1", [["ctrl", "c"]]) if down]
    assert downs == ["LEFTSHIFT", "A", "B", "1", "LEFTCTRL", "C"]


@pytest.mark.parametrize(
    ("layout", "text", "xwayland"),
    [
        ("us", "".join(map(chr, range(32, 127))), False),
        ("fr", "Lazy wax, 12 é @", True),
        ("ru", "Привет", True),
        ("de neo", "a{b}", True),
    ],
)
def test_the_events_spell_the_text_under_the_desktops_layout(setxkbmap, window, monkeypatch, layout, text, xwayland):
    setxkbmap(layout)
    x = XConnection()
    if not xwayland:
        monkeypatch.setenv("DISPLAY", "")
    for code, down in events(text + "\n"):
        x.display.xtest_fake_input(X.KeyPress if down else X.KeyRelease, code + 8)
    x.sync()
    x.display.close()
    until(lambda: window.typed().endswith("\r"))
    assert window.typed() == text + "\r"


def test_under_a_russian_layout_shortcuts_work_and_latin_text_fails(setxkbmap, kernel_names):
    setxkbmap("ru")
    assert [kernel_names[code] for code, down in events(chords=[["ctrl", "a"]]) if down] == ["LEFTCTRL", "A"]
    with pytest.raises(FailedError, match="Latin layout"):
        events("h")


def test_the_key_that_mutes_the_microphone_is_refused():
    with pytest.raises(FailedError, match="mutes the microphone"):
        events(chords=[["f20"]])


@pytest.mark.parametrize(("layouts", "warns"), [("us", False), ("us,de", True)])
def test_several_layouts_under_wlroots_draw_a_warning(setxkbmap, monkeypatch, caplog, layouts, warns):
    setxkbmap(layouts)
    monkeypatch.setenv("SWAYSOCK", "there")
    events("a")
    assert ("switch of layout" in caplog.text) == warns
