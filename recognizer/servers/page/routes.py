"""The page's files and calls. They are the page's own, and no promise to other programs."""

import asyncio
import contextlib
import logging
import socket
import ssl
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from aiohttp import web
from aiohttp.typedefs import Handler

from recognizer.config import Config
from recognizer.daemon.addresses import Address
from recognizer.daemon.control import parse_object
from recognizer.errors import CwrError
from recognizer.profile.store import words_of
from recognizer.servers.page import sessions
from recognizer.servers.page.access import AccessControl
from recognizer.servers.page.browser import BrowserClient, HungUpError
from recognizer.servers.page.profile_service import ProfileService

MAX_MESSAGE_BYTES = 64 * 1024
MAX_SITTINGS = 3
_STATIC = Path(__file__).with_name("static")


def serve(config: Config, server: socket.socket, tls: ssl.SSLContext | None) -> None:
    """Until SIGINT or SIGTERM."""
    guard, calls = AccessControl(Address.of(server), bool(tls)), _Calls(ProfileService(config))
    app = web.Application(middlewares=[guard.check, _explain], client_max_size=MAX_MESSAGE_BYTES)
    app.on_response_prepare.append(guard.add_headers)
    app.on_shutdown.append(calls.hang_up)
    app.add_routes(
        [
            web.get("/", calls.page),
            web.static("/static", _STATIC),
            web.get("/state", calls.state),
            web.get("/takes/{id}/sound", calls.sound),
            web.get("/takes/{id}/picture", calls.picture),
            web.post("/remove", calls.remove),
            web.post("/undo", calls.undo),
            web.get("/enroll", partial(calls.sit, sessions.enroll)),
            web.get("/listen", partial(calls.sit, sessions.listen)),
        ]
    )
    logging.getLogger("aiohttp").setLevel(logging.CRITICAL)  # it gives every port scan a traceback
    web.run_app(app, sock=server, ssl_context=tls, print=lambda _: guard.invite(), access_log=None, shutdown_timeout=2)


@web.middleware
async def _explain(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except CwrError as error:
        raise web.HTTPBadRequest(text=str(error)) from None


class _Calls:
    def __init__(self, desk: ProfileService) -> None:
        self._desk, self._sockets = desk, set[web.WebSocketResponse]()

    async def page(self, _: web.Request) -> web.Response:
        return web.Response(text=(_STATIC / "index.html").read_text("utf-8"), content_type="text/html")

    async def state(self, _: web.Request) -> web.Response:
        return web.json_response(await asyncio.to_thread(self._desk.state))

    async def sound(self, request: web.Request) -> web.Response:
        sound = await asyncio.to_thread(self._desk.sound, request.match_info["id"])
        return web.Response(body=sound, content_type="audio/wav")

    async def picture(self, request: web.Request) -> web.Response:
        return web.json_response(await asyncio.to_thread(self._desk.picture, request.match_info["id"]))

    async def remove(self, request: web.Request) -> web.Response:
        wish = parse_object(await request.read())
        words, ids = ([str(wish[key])] if key in wish else [] for key in ("word", "take"))
        return web.json_response(await asyncio.to_thread(self._desk.remove, words, ids, bool(wish.get("really"))))

    async def undo(self, _: web.Request) -> web.Response:
        return web.json_response(words_of(await asyncio.to_thread(self._desk.store.restore)))

    async def sit(self, sitting: Callable[..., None], request: web.Request) -> web.WebSocketResponse:
        """The first message says what is wished, and the rate of the samples that follow."""
        await (socket := web.WebSocketResponse(max_msg_size=MAX_MESSAGE_BYTES, heartbeat=30)).prepare(request)
        self._sockets.add(socket)
        try:
            if len(self._sockets) > MAX_SITTINGS:
                raise CwrError("other pages are recording; stop them first")
            await self._attend(sitting, socket, parse_object(await socket.receive_str(timeout=30)))
        except CwrError as error:
            with contextlib.suppress(OSError):
                await socket.send_json({"type": "error", "text": str(error)})
        except (HungUpError, TimeoutError, TypeError):  # the last is for a first message that is not text
            pass
        finally:
            self._sockets.remove(socket)
            await socket.close()
        return socket

    async def hang_up(self, _: web.Application) -> None:
        await asyncio.gather(*(socket.close() for socket in self._sockets))

    async def _attend(self, sitting: Callable[..., None], socket: web.WebSocketResponse, wish: dict[str, Any]) -> None:
        remote = BrowserClient(socket, wish.get("rate"))
        receiving = asyncio.create_task(remote.receive())
        try:
            await asyncio.to_thread(sitting, self._desk, remote, wish)
        finally:
            receiving.cancel()
            await asyncio.wait([receiving])
