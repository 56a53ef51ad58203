"""A connection to an X server, with the four requests of the X Keyboard Extension that python-xlib lacks."""

import contextlib
import io
import logging
import struct
import threading
from collections.abc import Iterator
from typing import Any, NamedTuple

from Xlib import display, error, xauth
from Xlib.protocol import rq

from recognizer.actions.desktop.keymap import Keymap, Levels

CONNECTION_ERRORS = (error.DisplayError, error.ConnectionClosedError, error.XauthError, OSError, OverflowError)

_CORE_KEYBOARD = 0x100
_KEY_TYPES, _KEY_SYMS, _MODIFIER_MAP = 1, 2, 4

vars(xauth)["print"] = logging.getLogger(__name__).debug  # it prints its warnings to stdout, among the events


class KeyboardState(NamedTuple):
    """The modifiers, as masks, and the group that are in force."""

    modifiers: int
    locked_modifiers: int
    group: int
    locked_group: int


def _request(number: int, *fields: Any) -> Any:
    return rq.Struct(rq.Card8("opcode"), rq.Opcode(number), rq.RequestLength(), *fields)


def _reply(*fields: Any) -> Any:
    return rq.Struct(rq.ReplyCode(), rq.Pad(1), rq.Card16("sequence_number"), rq.ReplyLength(), *fields)


class _UseExtension(rq.ReplyRequest):
    _request = _request(0, rq.Card16("major"), rq.Card16("minor"))
    _reply = _reply(rq.Pad(24))


class _GetState(rq.ReplyRequest):
    _request = _request(4, rq.Card16("device"), rq.Pad(2))
    _reply = _reply(
        rq.Card8("modifiers"),
        rq.Pad(2),
        rq.Card8("locked_modifiers"),
        rq.Card8("group"),
        rq.Card8("locked_group"),
        rq.Pad(18),
    )


class _LatchLockState(rq.Request):
    _request = _request(
        5,
        rq.Card16("device"),
        rq.Card8("affect"),
        rq.Card8("locks"),
        rq.Bool("lock_group"),
        rq.Card8("group"),
        rq.Pad(6),
    )


class _GetMap(rq.ReplyRequest):
    _request = _request(8, rq.Card16("device"), rq.Card16("parts"), rq.Pad(20))
    _reply = _reply(
        rq.Pad(7),
        rq.Card8("type_count"),
        rq.Pad(1),
        rq.Card8("first_keycode"),
        rq.Pad(2),
        rq.Card8("key_count"),
        rq.Pad(12),
        rq.Card8("modifier_count"),
        rq.Pad(6),
        rq.Binary("data"),
    )


class XConnection:
    """The X server that DISPLAY names. Everything raises one of `CONNECTION_ERRORS` if it is not there.

    One thread at a time may use it.
    """

    def __init__(self) -> None:
        self.display = display.Display()
        """python-xlib's connection, for the core protocol and XTEST."""
        if not (extension := self.display.query_extension("XKEYBOARD")):
            self.display.close()
            raise OSError("it lacks the XKB extension")
        self._opcode = extension.major_opcode
        self._ask(_UseExtension, major=1, minor=0)

    def state(self) -> KeyboardState:
        """The keyboard's present state."""
        reply = self._ask(_GetState, device=_CORE_KEYBOARD)
        return KeyboardState(reply.modifiers, reply.locked_modifiers, reply.group, reply.locked_group)

    def set_locks(self, affect: int, locks: int, group: int | None) -> None:
        """Lock those modifiers of the mask `affect` that are in `locks`, unlock the rest of it, and lock a group."""
        fields = {"affect": affect, "locks": locks & affect, "lock_group": group is not None, "group": group or 0}
        self._ask(_LatchLockState, device=_CORE_KEYBOARD, **fields)

    def keymap(self) -> Keymap:
        """The keyboard's present keymap."""
        reply = self._ask(_GetMap, device=_CORE_KEYBOARD, parts=_KEY_TYPES | _KEY_SYMS | _MODIFIER_MAP)
        data = io.BytesIO(reply.data)
        types = [_read_key_type(data) for _ in range(reply.type_count)]
        keys = {reply.first_keycode + number: _read_key(data, types) for number in range(reply.key_count)}
        return Keymap(keys, dict(_read(data, "BB") for _ in range(reply.modifier_count)))

    def sync(self) -> None:
        """Wait until the server has done all that it was sent, and drop the notices that it sends to every client."""
        self.display.sync()
        for _ in range(self.display.pending_events()):
            self.display.next_event()

    def _ask(self, request: Any, **fields: Any) -> Any:
        return request(display=self.display.display, opcode=self._opcode, **fields)


class LastingConnection:
    """A connection that is made again after the X server was restarted. Threads take turns at it."""

    def __init__(self) -> None:
        self._x: XConnection | None = None
        self._lock = threading.Lock()

    @contextlib.contextmanager
    def use(self) -> Iterator[XConnection]:
        """Give a connection that has just answered, or raise one of `CONNECTION_ERRORS`."""
        with self._lock:
            try:
                if self._x:
                    self._x.sync()
            except CONNECTION_ERRORS:
                self._x = None
            self._x = self._x or XConnection()
            yield self._x

    def close(self) -> None:
        """Disconnect, until the next use."""
        x, self._x = self._x, None
        if x:
            with contextlib.suppress(*CONNECTION_ERRORS):
                x.display.close()


def _read(data: io.BytesIO, layout: str) -> Any:
    return struct.unpack(f"={layout}", data.read(struct.calcsize(f"={layout}")))


def _read_key_type(data: io.BytesIO) -> tuple[int, dict[int, int]]:
    relevant, entry_count, has_preserve = _read(data, "B4xBBx")
    entries = [_read(data, "BBB5x") for _ in range(entry_count)]
    data.read(4 * entry_count if has_preserve else 0)
    return relevant, {mask: level for active, mask, level in entries if active}


def _read_key(data: io.BytesIO, types: list[tuple[int, dict[int, int]]]) -> list[Levels]:
    *type_indices, group_info, width, keysym_count = _read(data, "4BBBH")
    keysyms = _read(data, f"{keysym_count}I")
    groups = range(group_info & 0x0F if any(keysyms) else 0)
    return [Levels(keysyms[group * width : (group + 1) * width], *types[type_indices[group]]) for group in groups]
