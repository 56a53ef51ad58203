"""The names of keys, and the notation for chords such as `ctrl+c alt+tab`."""

import difflib
import re
import unicodedata

from recognizer.actions.step import FailedError

Chord = list[str]
"""Keys that are down together, in the order that they are pressed. A key is one of `KEY_NAMES`, or one character."""

MODIFIERS = ("ctrl", "shift", "alt", "alt_gr", "cmd")
BUTTONS = ("mouse_left", "mouse_middle", "mouse_right")
"""The mouse's buttons, which can stand in a chord wherever a key can."""
KEY_NAMES = (
    *MODIFIERS,
    *("left", "right", "up", "down", "home", "end", "page_up", "page_down"),
    *("tab", "enter", "space", "esc", "backspace", "delete", "insert", "caps_lock", "menu", "pause", "print_screen"),
    *(f"f{number}" for number in range(1, 21)),
    *("media_play_pause", "media_next", "media_previous", "media_volume_up", "media_volume_down", "media_volume_mute"),
)
_ALIASES = {
    "control": "ctrl",
    "option": "alt",
    "altgr": "alt_gr",
    "super": "cmd",
    "win": "cmd",
    "meta": "cmd",
    "escape": "esc",
    "return": "enter",
    "del": "delete",
    "pageup": "page_up",
    "pagedown": "page_down",
    "plus": "+",
    "click": "mouse_left",
}
_CONTROL_KEYS = {"\n": "enter", "\r": "enter", "\t": "tab", "\b": "backspace", "\x1b": "esc", " ": "space"}
_KEY = re.compile(r"\s*([^\s+]+|\+)")
_PLUS = re.compile(r"\+")
_SPACED_PLUS = re.compile(r"\s*\+")


def parse_chords(text: str) -> list[Chord]:
    """The chords that `text` writes. Raises FailedError for an unknown key or a stray plus sign.

    Spaces separate chords, except around a plus sign that follows a modifier: `ctrl + c` is one chord, and `1 + 2` is
    three. A capital letter that stands alone is that capital. In a longer chord it only names the key, as in `Ctrl+C`.
    """
    text = unicodedata.normalize("NFC", text).strip()
    chords: list[Chord] = []
    chord: Chord = []
    position = 0
    while match := _KEY.match(text, position):
        chord.append(_key_called(match[1]))
        position = match.end()
        if plus := (_SPACED_PLUS if chord[-1] in MODIFIERS else _PLUS).match(text, position):
            position = plus.end()
        elif text[position : position + 1].strip():
            break
        else:
            chords.append([lower_case(key) for key in chord] if chord[1:] else chord)
            chord = []
    if chord:
        raise FailedError(
            f"a + in {text!r} lacks a key on one side; write as in ctrl+c, and `plus` for the sign itself"
        )
    return chords


def keys_for_text(text: str) -> list[str]:
    """The key that types each character. Raises FailedError for a control character that no key types."""
    return [_CONTROL_KEYS.get(character) or _checked(character) for character in text.replace("\r\n", "\n")]


def lower_case(key: str) -> str:
    """The small letter of a capital. Any other key is returned unchanged."""
    return key.lower() if len(key.lower()) == 1 else key


def _key_called(name: str) -> str:
    if len(name) == 1:
        return _checked(name)
    key = _ALIASES.get(name.lower(), name.lower())
    if key != "+" and key not in KEY_NAMES + BUTTONS:
        if re.match(rf"({'|'.join(MODIFIERS)})-.", key):
            raise FailedError(f"there is no key {name!r}; join keys with +, as in ctrl+c")
        (nearest,) = difflib.get_close_matches(key, KEY_NAMES + BUTTONS, n=1, cutoff=0)
        raise FailedError(f"there is no key {name!r}; did you mean {nearest!r}? Text goes under `type`")
    return key


def _checked(character: str) -> str:
    if unicodedata.category(character) in ("Cc", "Cs"):
        raise FailedError(f"no key types the character {character!r}; remove it, or name a key under `keys`")
    return character
