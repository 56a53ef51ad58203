"""The socket clients of a listener: events out and commands in, on one thread that never waits for any of them."""

import asyncio
import contextlib
import hmac
import logging
import socket
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from functools import partial
from typing import Any

from recognizer.errors import CwrError
from recognizer.events import Event, Ready, Status
from recognizer.servers.listener.control import Command, parse_object, reply

MAX_CLIENTS = 512
MAX_LINE_BYTES = 64 * 1024
MAX_BACKLOG_BYTES = 1024 * 1024
"""How far behind a client may fall, beyond what the kernel holds for it, before it is dropped."""
TOKEN_SECONDS = 5.0
CLOSE_SECONDS = 2.0
"""How long a client may take to read its last events."""

log = logging.getLogger(__name__)


class EventServer:
    """Serves listening sockets, each with the token that its clients must send, or None.

    `submit` takes a command and returns the future of its reply's fields. `done` completes when the server has
    closed, or with its thread's exception.
    """

    def __init__(
        self, servers: Mapping[socket.socket, str | None], submit: Callable[[Command], Future[dict[str, Any]]]
    ) -> None:
        self.done: Future[None] = Future()
        self._servers, self._submit = servers, submit
        self._loop = asyncio.new_event_loop()
        self._closing = asyncio.Event()
        self._failure: Exception | None = None
        self._thread = threading.Thread(target=self._run, name="sockets", daemon=True)
        self._connections: set[asyncio.StreamWriter] = set()
        self._waiting: set[asyncio.StreamWriter] = set()  # admitted, and not yet told that audio flows
        self._subscribers: set[asyncio.StreamWriter] = set()
        self._flowing = False

    @property
    def clients(self) -> int:
        """The number of clients that are connected."""
        return len(self._connections)

    def start(self) -> None:
        """Start the thread."""
        self._thread.start()

    def publish(self, event: Event) -> None:
        """Send an event to every client. Any thread may call it."""
        self._loop.call_soon_threadsafe(self._broadcast, event)

    def close(self) -> None:
        """Send what is left, hang up and end the thread."""
        self._loop.call_soon_threadsafe(self._closing.set)
        self._thread.join()
        self._loop.close()

    def _run(self) -> None:
        try:
            self._loop.run_until_complete(self._serve())
            self.done.set_result(None)
        except Exception as error:
            self.done.set_exception(error)

    async def _serve(self) -> None:
        servers = [
            await asyncio.start_server(partial(self._serve_client, token), sock=server, limit=MAX_LINE_BYTES)
            for server, token in self._servers.items()
        ]
        await self._closing.wait()
        for server in servers:
            server.close()
        await self._close_clients()
        if self._failure:
            raise self._failure

    async def _close_clients(self) -> None:
        for writer in self._connections:
            writer.close()
        if tasks := asyncio.all_tasks() - {asyncio.current_task()}:
            await asyncio.wait(tasks, timeout=CLOSE_SECONDS)
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)

    async def _serve_client(
        self, token: str | None, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        self._connections.add(writer)
        try:
            try:
                await self._authenticate(token, reader, writer)
                await self._answer_commands(reader, writer, identified=token is not None)
            except CwrError as error:
                self._send(writer, reply(error=str(error)))
            self._unsubscribe(writer)
            writer.close()
            await asyncio.wait_for(writer.wait_closed(), CLOSE_SECONDS)
        except (OSError, asyncio.CancelledError):
            pass
        except Exception as error:
            self._failure = error
            self._closing.set()
        finally:
            self._unsubscribe(writer)
            self._connections.remove(writer)
            if writer.transport.get_write_buffer_size() or not writer.is_closing():
                writer.transport.abort()

    async def _authenticate(
        self, token: str | None, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        if len(self._connections) > MAX_CLIENTS:
            raise CwrError(f"there are {MAX_CLIENTS} clients already; close some")
        if token is not None:
            given = None
            with contextlib.suppress(TimeoutError):
                given = parse_object(await asyncio.wait_for(_read_line(reader), TOKEN_SECONDS)).get("token")
            if not (isinstance(given, str) and hmac.compare_digest(_encode(given), _encode(token))):
                raise CwrError('the token is missing or wrong; send {"token": "..."} first, or use --token-file')
        self._waiting.add(writer)
        self._send_ready()

    async def _answer_commands(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, identified: bool
    ) -> None:
        while (line := await _read_line(reader)) and not writer.is_closing():
            message = parse_object(line)
            if not identified and "command" not in message and "token" not in message:
                return  # not one of ours: a web page can make a browser send commands after a first line of HTTP
            identified = True
            if line.strip() and ("command" in message or "token" not in message):
                self._send(writer, await self._answer(message))

    async def _answer(self, message: dict[str, Any]) -> str:
        try:
            command = Command.from_message(message)
        except CwrError as error:
            await asyncio.sleep(0)  # let the other clients have their turn
            return reply(error=str(error))
        return reply(command=command.name, **await asyncio.wrap_future(self._submit(command)))

    def _broadcast(self, event: Event) -> None:
        if isinstance(event, Ready):
            self._flowing = True
            self._send_ready()
            return
        if isinstance(event, Status) and event.status == "device_lost":
            self._flowing = False
        line = event.to_json()
        for writer in self._subscribers:
            self._send(writer, line)

    def _send_ready(self) -> None:
        while self._flowing and self._waiting:
            writer = self._waiting.pop()
            self._subscribers.add(writer)
            self._send(writer, Ready().to_json())

    def _unsubscribe(self, writer: asyncio.StreamWriter) -> None:
        self._waiting.discard(writer)
        self._subscribers.discard(writer)

    def _send(self, writer: asyncio.StreamWriter, line: str) -> None:
        if writer.is_closing():
            return
        writer.write(_encode(f"{line}\n"))
        if writer.transport.get_write_buffer_size() > MAX_BACKLOG_BYTES:
            log.warning("dropped a client that had stopped reading")
            writer.transport.abort()


async def _read_line(reader: asyncio.StreamReader) -> bytes:
    try:
        return await reader.readline()
    except ValueError:
        raise CwrError(f"a line is over {MAX_LINE_BYTES} bytes; send one command a line") from None


def _encode(text: str) -> bytes:
    return text.encode(errors="backslashreplace")
