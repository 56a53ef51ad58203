"""The keyboard on macOS, which silently drops the key presses of a program without the Accessibility permission."""

import HIServices

from recognizer.actions.desktop.keyboard import KeyPress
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

    def _key_press(self, key: str, last: bool) -> KeyPress:
        if not HIServices.AXIsProcessTrusted():
            raise FailedError(_NOT_ALLOWED)
        return super()._key_press(key, last)
