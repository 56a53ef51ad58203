"""An XKB keymap, and the search in it for the key and modifiers that give a character.

In XKB a key has a list of keysyms for each group, which is one of up to four layouts. The key's type says which
combination of modifiers selects which level of that list. A set of modifiers is a mask of eight bits.
"""

import ctypes
import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

SHIFT_MASK = 1
NAMED_KEYSYMS = {
    "ctrl": 0xFFE3,
    "shift": 0xFFE1,
    "alt": 0xFFE9,
    "alt_gr": 0xFE03,
    "cmd": 0xFFEB,
    "left": 0xFF51,
    "up": 0xFF52,
    "right": 0xFF53,
    "down": 0xFF54,
    "home": 0xFF50,
    "end": 0xFF57,
    "page_up": 0xFF55,
    "page_down": 0xFF56,
    "tab": 0xFF09,
    "enter": 0xFF0D,
    "space": 0x20,
    "esc": 0xFF1B,
    "backspace": 0xFF08,
    "delete": 0xFFFF,
    "insert": 0xFF63,
    "caps_lock": 0xFFE5,
    "menu": 0xFF67,
    "pause": 0xFF13,
    "print_screen": 0xFF61,
    "media_play_pause": 0x1008FF14,
    "media_next": 0x1008FF17,
    "media_previous": 0x1008FF16,
    "media_volume_up": 0x1008FF13,
    "media_volume_down": 0x1008FF11,
    "media_volume_mute": 0x1008FF12,
} | {f"f{number}": 0xFFBD + number for number in range(1, 21)}
NUM_LOCK_KEYSYM = 0xFF7F
GROUP_SWITCH_KEYSYMS = range(0xFE08, 0xFE10)
_UNICODE_KEYSYMS = 0x1000000


class Levels(NamedTuple):
    """What one key gives in one group."""

    keysyms: Sequence[int]
    relevant: int
    """The mask of the modifiers that the key's type looks at."""
    level_for: Mapping[int, int]
    """The index into `keysyms` for each mask of relevant modifiers. Any other mask selects the first."""


class Stroke(NamedTuple):
    """A way to produce a keysym: with `group` active, hold the named `modifiers` and press `keycode`."""

    group: int
    modifiers: tuple[str, ...]
    keycode: int


@dataclass(frozen=True)
class Keymap:
    """The keymap of an X server at one moment."""

    keys: Mapping[int, Sequence[Levels]]
    """For each keycode, its groups. A key with none is spare, and one with too few repeats those that it has."""
    masks: Mapping[int, int]
    """For each keycode that is a modifier, the mask that it sets."""

    def keysym(self, keycode: int, group: int, mask: int = 0) -> int:
        """What a key gives under some modifiers, or 0 for nothing."""
        if not (groups := self.keys[keycode]):
            return 0
        levels = groups[group % len(groups)]
        level = levels.level_for.get(mask & levels.relevant, 0)
        return levels.keysyms[level] if level < len(levels.keysyms) else 0

    def modifier(self, keysym: int, group: int) -> tuple[int, int] | None:
        """The keycode and the mask of the modifier key with this keysym, if there is one."""
        return next((entry for entry in self.masks.items() if self.keysym(entry[0], group) == keysym), None)

    def find(self, key: str, active_group: int) -> Stroke | None:
        """How to produce a named key or a character with no lock on, in the active group if that has it."""
        return next(self._strokes(key, active_group), None)

    def _strokes(self, key: str, active_group: int) -> Iterator[Stroke]:
        wanted = keysyms_of(key)
        keycodes = [code for code, groups in self.keys.items() if any(wanted & {*one.keysyms} for one in groups)]
        for group in dict.fromkeys([active_group, *range(max(map(len, self.keys.values())))]):
            layers: list[tuple[tuple[str, ...], int]] = [((), 0)]
            if alt_gr := self.modifier(NAMED_KEYSYMS["alt_gr"], group):
                layers.append((("alt_gr",), alt_gr[1]))
            for modifiers, mask in layers:
                for keycode in keycodes:
                    if self.keysym(keycode, group, mask) in wanted:
                        yield Stroke(group, modifiers, keycode)
                    elif self.keysym(keycode, group, mask | SHIFT_MASK) in wanted:
                        yield Stroke(group, (*modifiers, "shift"), keycode)


def keysym_of(key: str) -> int:
    """The keysym of a named key or a character. Any program understands it, whether or not a layout uses it."""
    if key in NAMED_KEYSYMS:
        return NAMED_KEYSYMS[key]
    return ord(key) if ord(key) < 0x100 else _UNICODE_KEYSYMS + ord(key)


def keysyms_of(key: str) -> set[int]:
    """All the keysyms that stand for a key. Layouts for Cyrillic, Greek and so on use ones that predate Unicode."""
    if key in NAMED_KEYSYMS:
        return {NAMED_KEYSYMS[key]}
    return {keysym_of(key), _UNICODE_KEYSYMS + ord(key), *_legacy_keysyms().get(key, ())}


@functools.cache
def _legacy_keysyms() -> dict[str, list[int]]:
    """The older keysyms of each character, from libxkbcommon. Without that library, spare keys type them."""
    try:
        code_point: Callable[[int], int] = ctypes.CDLL("libxkbcommon.so.0").xkb_keysym_to_utf32
    except OSError:
        return {}
    keysyms: dict[str, list[int]] = {}
    for keysym in range(0x100, 0x2100):
        if found := code_point(keysym):
            keysyms.setdefault(chr(found), []).append(keysym)
    return keysyms
