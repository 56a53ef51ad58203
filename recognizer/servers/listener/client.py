"""A blocking client of a listener's socket."""

import json
import socket
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

from recognizer.errors import CwrError
from recognizer.servers.addresses import Address
from recognizer.servers.listener.control import Command, parse_object
from recognizer.system import unix_socket

CONNECT_SECONDS = 10
MAX_LINE_BYTES = 16 * 1024 * 1024


class Client:
    """A connection, and a context manager. Iterating gives the messages that the listener sends, until it closes."""

    def __init__(self, where: Address | Path, token: str | None = None) -> None:
        self._where = where
        try:
            self._socket = _connect(where)
        except OSError as error:
            cause = error.strerror or error
            raise CwrError(f"cannot reach {where}: {cause}; start cwr-listen with the same --tcp or --unix") from None
        self._lines = self._socket.makefile("rb")
        if token:
            self._send({"token": token})

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._lines.close()
        self._socket.close()

    def __iter__(self) -> Iterator[dict[str, Any]]:
        while line := self._lines.readline(MAX_LINE_BYTES):
            if not (message := parse_object(line)):
                raise CwrError(f"{self._where} is not a cwr listener; check the address")
            yield message

    def ask(self, command: Command) -> dict[str, Any]:
        """Send a command and wait for its reply, passing over any events."""
        try:
            self._send(command.to_message())
            return next(message for message in self if message.get("type") == "reply")
        except (ConnectionError, StopIteration):
            raise CwrError(f"{self._where} hung up without a reply; check the address and the token") from None

    def _send(self, message: dict[str, Any]) -> None:
        self._socket.sendall(f"{json.dumps(message)}\n".encode())


def _connect(where: Address | Path) -> socket.socket:
    if isinstance(where, Address):
        connection = socket.create_connection((where.host, where.port), CONNECT_SECONDS)
        connection.settimeout(None)  # a reload takes as long as it takes
        return connection
    connection = unix_socket()
    try:
        connection.connect(str(where))
    except OSError:
        connection.close()
        raise
    return connection
