"""The asyncio event loop that serves both protocols in one process."""

import asyncio
import contextlib
import logging
import socket
from collections.abc import Awaitable, Callable, Mapping
from functools import partial
from typing import Any

from websockets.asyncio.server import serve

from recognizer.servers.addresses import BACKLOG
from recognizer.servers.service import MAX_MESSAGE_BYTES, Service
from recognizer.servers.signals import WAKE_SECONDS
from recognizer.servers.vosk import connection as vosk
from recognizer.servers.wyoming import connection as wyoming

CLOSE_SECONDS = 2

log = logging.getLogger(__name__)


class Server:
    """Serves clients on listening sockets. The keys of `sockets` are the protocols, "wyoming" and "vosk"."""

    def __init__(self, service: Service, sockets: Mapping[str, socket.socket]) -> None:
        self._service = service
        self._sockets = sockets
        self._runner = asyncio.Runner()
        self._loop = self._runner.get_loop()
        self._requests: asyncio.Queue[bool] = asyncio.Queue()  # whether to reload, or else to stop

    def run(self) -> None:
        """Serve until `stop` is called."""
        with self._runner:
            self._keep_waking()
            self._runner.run(self._serve())

    def stop(self) -> None:
        """Close every connection and make `run` return. Any thread or signal handler may call it."""
        self._request(False)

    def reload(self) -> None:
        """Read the profile, grammar and settings again, for later streams. Any thread or signal handler may call it."""
        self._request(True)

    def _keep_waking(self) -> None:
        self._loop.call_later(WAKE_SECONDS, self._keep_waking)

    def _request(self, reload: bool) -> None:
        if not self._loop.is_closed():
            self._loop.call_soon_threadsafe(self._requests.put_nowait, reload)

    async def _serve(self) -> None:
        async with contextlib.AsyncExitStack() as stack:
            if listening := self._sockets.get("wyoming"):
                handler = partial(self._handle_connection, wyoming.handle_connection)
                stack.callback((await asyncio.start_server(handler, sock=listening, backlog=1)).close)
            if listening := self._sockets.get("vosk"):
                await stack.enter_async_context(self._websocket_server(listening))
            # asyncio accepts as many at a go as its backlog. One at a time, they spread over workers by who is free.
            for listening in self._sockets.values():
                listening.listen(BACKLOG)
            while await self._requests.get():
                await asyncio.to_thread(self._service.reload)

    def _websocket_server(self, listening: socket.socket) -> contextlib.AbstractAsyncContextManager[Any]:
        library_log = logging.getLogger("websockets.server")
        library_log.setLevel(logging.CRITICAL)  # it gives every port scan a traceback
        return serve(
            partial(self._handle_connection, vosk.handle_connection),
            sock=listening,
            backlog=1,
            process_request=partial(vosk.check_origin, self._service.limits.origins),
            compression=None,
            ping_interval=None,  # only an idle client is pinged
            close_timeout=CLOSE_SECONDS,
            max_size=MAX_MESSAGE_BYTES,
            max_queue=2,
        )

    async def _handle_connection(self, protocol: Callable[..., Awaitable[None]], *connection: Any) -> None:
        """Streams share nothing, so a fault in one ends only that one."""
        try:
            await protocol(self._service, *connection)
        except asyncio.CancelledError:
            pass
        except Exception as error:
            log.error("dropped a client after %s: %s", type(error).__name__, error)
