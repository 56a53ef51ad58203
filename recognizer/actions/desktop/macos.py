"""The desktop of macOS, which silently drops the input of a program without the Accessibility permission."""

import HIServices

from recognizer.actions.desktop.keyboard import KeyPress
from recognizer.actions.desktop.pointer import Pointer
from recognizer.actions.desktop.portable import PynputKeyboard
from recognizer.actions.step import FailedError
from recognizer.errors import UnavailableError

_NOT_ALLOWED = (
    "macOS does not let this program press keys; "
    "allow your terminal under System Settings, Privacy & Security, Accessibility"
)
_MAIN_KEYS = (*range(51), 93, 94)
"""The virtual keys that give characters, without those of the keypad."""
_COMMAND, _SHIFT = 1, 2
"""The bits of these modifiers for `UCKeyTranslate`."""


class MacKeyboard(PynputKeyboard):
    """Checks the permission at the start and before every key, since it can be withdrawn at any time."""

    def __init__(self) -> None:
        if not HIServices.AXIsProcessTrusted():
            raise UnavailableError(_NOT_ALLOWED)
        super().__init__()
        self._controller._mapping = {}  # pynput's own is read only once, and has the digits on the keypad

    @property
    def pointer(self) -> Pointer:
        _check_permission()
        return super().pointer

    def _key_press(self, key: str, last: bool) -> KeyPress:
        _check_permission()
        if len(key) > 1:
            return super()._key_press(key, last)
        if found := _find_key(key, self._in_shortcut):
            return self._pressed_by_code(*found)
        if self._in_shortcut:  # pynput sends such a character as text on the A key, and a shortcut goes by the key
            raise FailedError(f"the keyboard's layout has no key {key!r}; choose another shortcut")
        return self._pressed(key)


def focused_program() -> list[str]:
    """The name of the program that owns the frontmost ordinary window."""
    import Quartz

    windows = Quartz.CGWindowListCopyWindowInfo(Quartz.kCGWindowListOptionOnScreenOnly, Quartz.kCGNullWindowID) or ()
    return [str(one.get("kCGWindowOwnerName", "")) for one in windows if one.get("kCGWindowLayer") == 0][:1]


def _find_key(character: str, in_shortcut: bool) -> tuple[int, list[str]] | None:
    """A character's virtual key and modifiers in the present layout. One that is not Latin has Latin under Command."""
    from pynput._util.darwin import keycode_context, keycode_to_string

    with keycode_context() as layout:
        for state in (0, _SHIFT, *[_COMMAND] * in_shortcut):
            for code in _MAIN_KEYS:
                if keycode_to_string(layout, code, state) == character:
                    return code, ["shift"] * (state == _SHIFT)
    return None


def _check_permission() -> None:
    if not HIServices.AXIsProcessTrusted():
        raise FailedError(_NOT_ALLOWED)
