"""The keyboard under X11. It presses real keys through XTEST, because terminals and games ignore synthetic events.

The keymap and the state are read afresh for every key, so a change of layout is always seen. A character is pressed
in whichever layout has it, with Caps Lock off, and both are put back on release. A character that no layout has is
bound to a spare key.
"""

import contextlib
import time
from collections.abc import Iterator

from Xlib import X

from recognizer.actions.desktop.keyboard import Keyboard, KeyCodes, KeyPress
from recognizer.actions.desktop.keymap import (
    GROUP_SWITCH_KEYSYMS,
    NAMED_KEYSYMS,
    NUM_LOCK_KEYSYM,
    Keymap,
    Stroke,
    keysym_of,
)
from recognizer.actions.desktop.names import MODIFIERS, lower_case
from recognizer.actions.desktop.x11_pointer import X11Pointer
from recognizer.actions.desktop.xkb import CONNECTION_ERRORS, KeyboardState, XConnection
from recognizer.actions.step import FailedError
from recognizer.errors import UnavailableError

REBIND_SECONDS = 0.5
"""How long a spare key keeps its binding after its last use. A window looks a key up only when it gets to it."""
_UNREACHABLE = "cannot reach the X server to press keys; check DISPLAY and XAUTHORITY, or use --dry-run"


class X11Keyboard(Keyboard):
    """The keyboard of the X server that DISPLAY names. If that server is restarted, it connects again."""

    def __init__(self) -> None:
        super().__init__()
        try:
            self._session = _Session()
        except CONNECTION_ERRORS:
            raise UnavailableError(_UNREACHABLE) from None

    def close(self) -> None:
        super().close()
        with contextlib.suppress(*CONNECTION_ERRORS):
            self._session.close()

    def _open_pointer(self) -> X11Pointer:
        return X11Pointer()

    def _key_press(self, key: str, last: bool) -> KeyPress:
        try:
            return self._session.key_press(key, last)
        except CONNECTION_ERRORS:
            pass
        try:
            self._session = _Session()
            if self._held:
                raise FailedError("the X server was restarted while keys were held; say the command again")
            return self._session.key_press(key, last)
        except CONNECTION_ERRORS:
            raise FailedError(_UNREACHABLE) from None


class _Session(KeyCodes):
    """One connection to an X server, and the changes that were made to its keyboard."""

    def __init__(self) -> None:
        super().__init__()
        self._x = XConnection()
        if not self._x.display.has_extension("XTEST"):
            self._x.display.close()
            raise OSError("it lacks the XTEST extension")
        self._bound: dict[int, tuple[int, float]] = {}
        """For each spare key that was given a keysym: that keysym, and when the key was last used."""
        self._locked_by_us = 0

    def key_press(self, key: str, last: bool) -> KeyPress:
        keymap, state = self._read()
        if key in MODIFIERS:
            return self._stroke_press(Stroke(state.group, (key,), keycode=0), keymap, state, last=last)
        if not (stroke := keymap.find(key, state.group)):
            self._bind_spare_key(key, keymap)
            keymap, state = self._read()
            if not (stroke := keymap.find(key, state.group)):
                raise FailedError(f"the X server would not bind a key to {key!r}; choose a layout that has it")
        unlock = 0
        if key not in NAMED_KEYSYMS:
            _, num_lock = keymap.modifier(NUM_LOCK_KEYSYM, state.group) or (0, 0)
            unlock = state.locked_modifiers & ~num_lock & ~self._locked_by_us
        return self._stroke_press(stroke, keymap, state, unlock)

    def close(self) -> None:
        self._forget_lost_bindings(self._read()[0])
        for keycode in list(self._bound):
            self._rebind(keycode, [X.NoSymbol] * 2)
        self._x.sync()
        self._x.display.close()

    def _read(self) -> tuple[Keymap, KeyboardState]:
        # The core keyboard takes on the keymap of the device that was used last. Releasing a key that is not down
        # makes that the XTEST device, and reaches no window.
        self._x.display.xtest_fake_input(X.KeyRelease, self._x.display.display.info.min_keycode)
        return self._x.keymap(), self._x.state()

    def _stroke_press(
        self, stroke: Stroke, keymap: Keymap, state: KeyboardState, unlock: int = 0, last: bool = False
    ) -> KeyPress:
        """Press a stroke with the locks of the mask `unlock` off. With no keycode, it is only its modifiers."""
        group, keycodes = stroke.group, []
        lock, active = 0, state.modifiers & ~unlock
        for name in stroke.modifiers:
            if not (found := keymap.modifier(NAMED_KEYSYMS[name], group)):
                raise FailedError(f"the keyboard's layout has no {name} key; change the layout or its options")
            modifier_keycode, mask = found
            # Where Alt+Shift or Ctrl+Shift switches layouts, a chord that goes on gets the modifier without its key.
            if not last and keymap.keysym(modifier_keycode, group, active) in GROUP_SWITCH_KEYSYMS:
                lock |= mask & ~active
            else:
                keycodes.append(modifier_keycode)
            active |= mask
        if stroke.keycode:
            keycodes.append(stroke.keycode)
        return self._pressed_with_locks(keycodes, state, group, lock, unlock)

    @contextlib.contextmanager
    def _pressed_with_locks(
        self, keycodes: list[int], state: KeyboardState, group: int, lock: int, unlock: int
    ) -> Iterator[None]:
        switch = group != state.group
        pressed = False
        try:
            with contextlib.ExitStack() as stack:
                stack.callback(self._x.sync)
                if lock or unlock or switch:
                    self._x.set_locks(lock | unlock, lock, group if switch else None)
                    self._locked_by_us |= lock
                    stack.callback(self._restore_locks, state, lock | unlock, switch)
                stack.enter_context(self.pressed(keycodes))
                self._x.sync()
                pressed = True
                yield
        except CONNECTION_ERRORS:
            if not pressed:  # afterwards it does not matter: the key did its work, perhaps by ending the session
                raise FailedError(_UNREACHABLE) from None

    def _restore_locks(self, state: KeyboardState, affect: int, switched: bool) -> None:
        self._locked_by_us &= ~affect
        self._x.set_locks(affect, state.locked_modifiers, state.locked_group if switched else None)

    def _send(self, code: int, down: bool) -> None:
        self._x.display.xtest_fake_input(X.KeyPress if down else X.KeyRelease, code)
        if code in self._bound:
            self._bound[code] = self._bound[code][0], time.monotonic()

    def _bind_spare_key(self, key: str, keymap: Keymap) -> None:
        """Give a key that has no keysym, or else the one of ours that was used longest ago, the keysym of `key`."""
        self._forget_lost_bindings(keymap)
        lowest = min(keymap.keys)  # some programs take it for no key at all
        spare = [code for code, groups in keymap.keys.items() if not groups and code not in (lowest, *keymap.masks)]
        ours = sorted((code for code in self._bound if code not in self.down), key=lambda code: self._bound[code][1])
        if not (keycodes := spare + ours):
            raise FailedError(f"the keyboard's layout has neither {key!r} nor a spare key; set the layout again")
        small, capital = lower_case(key), key.upper()
        is_letter = len(capital) == 1 and lower_case(capital) == small and key in (small, capital)
        self._rebind(keycodes[0], [keysym_of(one) for one in ((small, capital) if is_letter else (key, key))])

    def _rebind(self, keycode: int, keysyms: list[int]) -> None:
        if keycode in self._bound:
            time.sleep(max(0, self._bound[keycode][1] + REBIND_SECONDS - time.monotonic()))
        self._x.display.change_keyboard_mapping(keycode, [keysyms])
        self._bound[keycode] = keysyms[0], time.monotonic()

    def _forget_lost_bindings(self, keymap: Keymap) -> None:
        """Loading a layout replaces our bindings, and those keys may now be in use."""
        self._bound = {code: bound for code, bound in self._bound.items() if keymap.keysym(code, 0) == bound[0]}
