"""The actions that use the keyboard: `keys`, `hold`, `release` and `type`."""

import contextlib
import re
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from recognizer.actions.desktop.keyboard import Keyboard
from recognizer.actions.desktop.keyboards import open_keyboard
from recognizer.actions.desktop.names import Chord, keys_for_text, parse_chords
from recognizer.actions.step import ActionStep, Deadline, FailedError, RepeatCount, Resources, StepContext
from recognizer.actions.values import Values
from recognizer.text.yaml_file import Node

_Press = TypeVar("_Press")
_SLOT = "\0"
"""Stands for a slot's value while an action is checked. No text in a commands file can hold it."""
_KEY_WITH_SLOT = re.compile(rf"[^\s+]*{_SLOT}[^\s+]*")


class _KeyboardStep(ActionStep):
    """An action whose value is a text with slots, or a list of them."""

    SENDS_INPUT = True

    def __init__(self, node: Node, context: StepContext) -> None:
        super().__init__(node, context)
        self._node = node
        self._texts = [self.template(item) for item in node.items()]
        self._times = RepeatCount(context) if "times" in self.OPTIONS else None

    def prepare(self, resources: Resources) -> None:
        resources.get(open_keyboard)

    def describe(self, values: Values) -> str:
        return " ".join(self._filled(values)) + (self._times.describe(values) if self._times else "")

    def _filled(self, values: Values) -> list[str]:
        return [text.fill(values) for text in self._texts]

    def _unfilled(self) -> list[str]:
        return [text.fill({}, escape=lambda _: _SLOT) for text in self._texts]

    @contextlib.contextmanager
    def _blaming_the_file(self) -> Iterator[None]:
        try:
            yield
        except FailedError as error:
            raise self._node.error(str(error)) from None

    def _send(
        self, keyboard: Keyboard, presses: Sequence[_Press], send: Callable[[_Press], None], values: Values
    ) -> None:
        """Send each press, `times` over. On failure no key stays down, and the error says how many were sent."""
        presses = list(presses) * (self._times.count(values) if self._times else 1)
        for sent, press in enumerate(presses):
            try:
                send(press)
            except FailedError as error:
                keyboard.release_all()
                raise FailedError(f"{error} ({sent} of {len(presses)} were sent)" if sent else str(error)) from None


class Type(_KeyboardStep):
    """`type`: enters text as it is written, whatever the layout and Caps Lock."""

    OPTIONS = (*ActionStep.OPTIONS, "times")

    def __init__(self, node: Node, context: StepContext) -> None:
        super().__init__(node, context)
        with self._blaming_the_file():
            keys_for_text("".join(self._unfilled()).replace(_SLOT, ""))

    def perform(self, values: Values, resources: Resources, deadline: Deadline) -> None:
        keyboard = resources.get(open_keyboard)
        keys = keys_for_text(" ".join(self._filled(values)))
        self._send(keyboard, keys, lambda key: keyboard.type(key, deadline), values)


class _ChordStep(_KeyboardStep):
    """An action whose value is chords. Those without slots are checked when the file is loaded."""

    def __init__(self, node: Node, context: StepContext) -> None:
        super().__init__(node, context)
        with self._blaming_the_file():
            self._written = self._parse([_KEY_WITH_SLOT.sub("space", text) for text in self._unfilled()])
        if not any(text.strip() for text in self._unfilled()):
            raise node.error("no key is named; write one such as right or ctrl+c")

    def prepare(self, resources: Resources) -> None:
        keyboard = resources.get(open_keyboard)
        with self._blaming_the_file():  # a character may be in a layout that is chosen later
            for name in (key for chord in self._written for key in chord if len(key) > 1):
                keyboard.check(name)

    def _filled(self, values: Values) -> list[str]:
        return [text.fill_chords(values) for text in self._texts]

    def _parse(self, texts: Sequence[str]) -> list[Chord]:
        return [chord for text in texts for chord in parse_chords(text)]

    def _chords(self, values: Values, keyboard: Keyboard) -> list[Chord]:
        """The chords with their slots filled. All are checked first, so that a wrong one stops the earlier ones too."""
        chords = self._parse(self._filled(values))
        for key in {key for chord in chords for key in chord}:
            keyboard.check(key)
        return chords


class Keys(_ChordStep):
    """`keys`: presses and releases chords, one after another."""

    OPTIONS = (*ActionStep.OPTIONS, "times")

    def perform(self, values: Values, resources: Resources, deadline: Deadline) -> None:
        keyboard = resources.get(open_keyboard)
        self._send(keyboard, self._chords(values, keyboard), lambda chord: keyboard.tap(chord, deadline), values)


class Hold(_ChordStep):
    """`hold`: presses keys and leaves them down."""

    def perform(self, values: Values, resources: Resources, deadline: Deadline) -> None:
        keyboard = resources.get(open_keyboard)
        self._send(keyboard, self._chords(values, keyboard), lambda chord: keyboard.hold(chord, deadline), values)


class Release(_ChordStep):
    """`release`: lets go of keys that `hold` pressed, or of `all` of them."""

    def perform(self, values: Values, resources: Resources, deadline: Deadline) -> None:
        keyboard, texts = resources.get(open_keyboard), self._filled(values)
        if _means_all(texts):
            keyboard.release_all()
        for chord in self._parse(texts):
            keyboard.release(chord)

    def _parse(self, texts: Sequence[str]) -> list[Chord]:
        return [] if _means_all(texts) else super()._parse(texts)


def _means_all(texts: Sequence[str]) -> bool:
    return " ".join(texts).strip().lower() == "all"
