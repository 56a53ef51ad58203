"""What a mouse must do on every platform. Its buttons are held by the `Keyboard`, so that they can be in chords."""

import contextlib
from abc import ABC, abstractmethod


class Pointer(ABC):
    """Positive amounts are to the right and downwards. The methods raise FailedError if the desktop is gone."""

    @abstractmethod
    def button_press(self, button: str) -> contextlib.AbstractContextManager[object]:
        """Entering it presses one of `names.BUTTONS`, and leaving it releases the button."""

    @abstractmethod
    def move(self, right: int, down: int) -> None:
        """Move the pointer by so many pixels, or as far as the edge of the screen."""

    @abstractmethod
    def scroll(self, right: int, down: int) -> None:
        """Turn the wheels by so many notches."""

    def multiple_click(self) -> contextlib.AbstractContextManager[object]:
        """The clicks inside it make a double or triple click. Most desktops tell that from their timing alone."""
        return contextlib.nullcontext()

    def close(self) -> None:  # noqa: B027 - not every platform has something to close
        """Let go of the device."""
