"""The actions that use the mouse: `click`, `move` and `scroll`. Dragging is `hold` of a button, with `move`."""

import re
from abc import abstractmethod

from recognizer.actions.desktop.keyboards import open_keyboard
from recognizer.actions.desktop.names import BUTTONS, MODIFIERS, Chord, parse_chords
from recognizer.actions.slots import Slot
from recognizer.actions.step import ActionStep, Deadline, FailedError, RepeatCount, Resources, StepContext
from recognizer.actions.values import Values
from recognizer.text.yaml_file import TRUTH, Node

MAX_PIXELS = 30_000
MAX_NOTCHES = 1000
_MULTIPLE_CLICKS = {"double": 2, "triple": 3}
_DIRECTIONS = {"left": (-1, 0), "right": (1, 0), "up": (0, -1), "down": (0, 1)}
_WHOLE_NUMBER = re.compile(r"[+-]?[0-9]{1,9}")


class _MouseStep(ActionStep):
    """An action whose value is texts with slots. They are checked as far as they can be when the file is loaded."""

    OPTIONS = (*ActionStep.OPTIONS, "times")
    SENDS_INPUT = True

    def __init__(self, node: Node, context: StepContext) -> None:
        super().__init__(node, context)
        self._texts = [self.template(item) for item in node.items()]
        self._times = RepeatCount(context)
        try:
            self._check()
        except FailedError as error:
            raise node.error(str(error)) from None

    def prepare(self, resources: Resources) -> None:
        resources.get(open_keyboard).check(BUTTONS[0])

    def describe(self, values: Values) -> str:
        return ", ".join(self._filled(values)) + self._times.describe(values)

    def _filled(self, values: Values) -> list[str]:
        return [text.fill(values) for text in self._texts]

    @abstractmethod
    def _parse(self, texts: list[str]) -> object:
        """The meaning of the filled texts. Raises FailedError if they have none."""

    def _check(self) -> None:
        self._parse([text.fill({}, escape=lambda _: "1") for text in self._texts])


class Click(_MouseStep):
    """`click`: presses and releases a button where the pointer is, perhaps with modifiers."""

    def perform(self, values: Values, resources: Resources, deadline: Deadline) -> None:
        keyboard, (chord, count) = resources.get(open_keyboard), self._parse(self._filled(values))
        with keyboard.pointer.multiple_click():
            for _ in range(count * self._times.count(values)):
                keyboard.tap(chord, deadline)

    def _check(self) -> None:
        if not any(isinstance(part, Slot) for text in self._texts for part in text.parts):
            super()._check()

    def _parse(self, texts: list[str]) -> tuple[Chord, int]:
        *modifiers, name = (part.strip() for part in " ".join(texts).lower().split("+"))
        button = "mouse_left" if name in _MULTIPLE_CLICKS or TRUTH.get(name) else f"mouse_{name}"
        if button in BUTTONS:
            chord, *others = parse_chords("+".join([*modifiers, button]))
            if not others and set(chord[:-1]) <= set(MODIFIERS):
                return chord, _MULTIPLE_CLICKS.get(name, 1)
        raise FailedError(f"cannot click {' '.join(texts)!r}; give left, middle, right, double, triple or ctrl+left")


class Move(_MouseStep):
    """`move`: moves the pointer by some pixels to the right and downwards."""

    def perform(self, values: Values, resources: Resources, deadline: Deadline) -> None:
        right, down = _scaled(self._parse(self._filled(values)), self._times.count(values), MAX_PIXELS)
        pointer = resources.get(open_keyboard).pointer
        deadline.check()
        pointer.move(right, down)

    def _parse(self, texts: list[str]) -> tuple[int, int]:
        if amounts := _pair(texts):
            return _scaled(amounts, 1, MAX_PIXELS)
        raise FailedError("`move` needs whole pixels to the right and downwards; write as in [20, 0] or [0, -20]")


class Scroll(_MouseStep):
    """`scroll`: turns the wheel over the window under the pointer."""

    def perform(self, values: Values, resources: Resources, deadline: Deadline) -> None:
        right, down = _scaled(self._parse(self._filled(values)), self._times.count(values), MAX_NOTCHES)
        pointer = resources.get(open_keyboard).pointer
        deadline.check()
        pointer.scroll(right, down)

    def _parse(self, texts: list[str]) -> tuple[int, int]:
        direction = _DIRECTIONS.get(" ".join(texts).strip().lower())
        if amounts := direction or _pair(["0", *texts] if len(texts) == 1 else texts):
            return _scaled(amounts, 1, MAX_NOTCHES)
        raise FailedError("`scroll` needs up, down, left or right, or whole notches downwards such as 3 or -3")


def _pair(texts: list[str]) -> tuple[int, int] | None:
    """Two whole numbers. A slot that was not said is zero."""
    numbers = ["0" if text.strip() in ("", "-") else text.strip() for text in texts]
    if len(numbers) == 2 and all(map(_WHOLE_NUMBER.fullmatch, numbers)):
        return int(numbers[0]), int(numbers[1])
    return None


def _scaled(amounts: tuple[int, int], times: int, most: int) -> tuple[int, int]:
    if (largest := times * max(map(abs, amounts))) > most:
        raise FailedError(f"{largest} is too far; give at most {most}")
    return times * amounts[0], times * amounts[1]
