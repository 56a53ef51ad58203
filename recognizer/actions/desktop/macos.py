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


class MacKeyboard(PynputKeyboard):
    """Checks the permission at the start and before every key, since it can be withdrawn at any time."""

    def __init__(self) -> None:
        if not HIServices.AXIsProcessTrusted():
            raise UnavailableError(_NOT_ALLOWED)
        super().__init__()

    @property
    def pointer(self) -> Pointer:
        _check_permission()
        return super().pointer

    def _key_press(self, key: str, last: bool) -> KeyPress:
        _check_permission()
        return super()._key_press(key, last)


def focused_program() -> list[str]:
    """The name of the program that owns the frontmost ordinary window."""
    import Quartz

    windows = Quartz.CGWindowListCopyWindowInfo(Quartz.kCGWindowListOptionOnScreenOnly, Quartz.kCGNullWindowID) or ()
    return [str(one.get("kCGWindowOwnerName", "")) for one in windows if one.get("kCGWindowLayer") == 0][:1]


def _check_permission() -> None:
    if not HIServices.AXIsProcessTrusted():
        raise FailedError(_NOT_ALLOWED)
