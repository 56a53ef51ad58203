"""The event loop that carries both protocols."""

import asyncio
import contextlib
import logging
import socket
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any

from websockets import Origin
from websockets.asyncio.server import serve

from recognizer.config import Config
from recognizer.daemon.addresses import BACKLOG
from recognizer.errors import CwrError
from recognizer.servers import vosk, wyoming
from recognizer.servers.service import MAX_MESSAGE_BYTES, Engines, Service

CLOSE_SECONDS = 2

log = logging.getLogger(__name__)


class Server:
    """Serves the listening sockets given. `read_config` is called again at each reload."""

    def __init__(
        self,
        read_config: Callable[[], Config],
        wyoming: socket.socket | None = None,
        vosk: socket.socket | None = None,
    ) -> None:
        self._read_config, self._wyoming, self._vosk = read_config, wyoming, vosk
        self._service = Service(read_config())
        self._runner = asyncio.Runner()
        self._loop = self._runner.get_loop()
        self._requests: asyncio.Queue[bool] = asyncio.Queue()  # whether to reload, or else to stop

    def run(self) -> None:
        """Serve until `stop` is called."""
        with self._runner:
            self._runner.run(self._serve())

    def stop(self) -> None:
        """Close every connection and make `run` return. Any thread or signal handler may call it."""
        self._request(False)

    def reload(self) -> None:
        """Read the profile, grammar and settings again, for streams that begin later. Callable like `stop`."""
        self._request(True)

    def _request(self, reload: bool) -> None:
        if not self._loop.is_closed():
            self._loop.call_soon_threadsafe(self._requests.put_nowait, reload)

    async def _serve(self) -> None:
        async with contextlib.AsyncExitStack() as stack:
            if self._wyoming:
                attend = partial(self._attend, wyoming.attend)
                stack.callback((await asyncio.start_server(attend, sock=self._wyoming, backlog=BACKLOG)).close)
            if self._vosk:
                await stack.enter_async_context(self._websocket_server())
            while await self._requests.get():
                await self._reload()

    def _websocket_server(self) -> contextlib.AbstractAsyncContextManager[Any]:
        library_log = logging.getLogger("websockets.server")
        library_log.setLevel(logging.CRITICAL)  # it gives every port scan a traceback
        return serve(
            partial(self._attend, vosk.attend),
            sock=self._vosk,
            backlog=BACKLOG,
            origins=[None, *map(Origin, self._service.limits.origins)],  # only browsers need to be allowed
            compression=None,
            ping_interval=None,  # the idle limit does this job
            close_timeout=CLOSE_SECONDS,
            max_size=MAX_MESSAGE_BYTES,
            max_queue=2,
        )

    async def _attend(self, protocol: Callable[..., Awaitable[None]], *connection: Any) -> None:
        """Streams share nothing, so a fault in one ends only that one."""
        try:
            await protocol(self._service, *connection)
        except asyncio.CancelledError:
            pass
        except Exception as error:
            log.error("dropped a client after %s: %s", type(error).__name__, error)

    async def _reload(self) -> None:
        try:
            self._service.engines = await asyncio.to_thread(lambda: Engines(self._read_config()))
        except (CwrError, OSError) as error:
            log.warning("reload refused: %s", error)
        else:
            log.info("reloaded: %d words", len(self._service.engines.transcribing.words))
