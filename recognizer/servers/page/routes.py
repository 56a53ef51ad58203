"""The page's files and routes. They are the page's own, and no promise to other programs."""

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
from recognizer.servers.page.browser import BrowserClient, DisconnectedError
from recognizer.servers.page.profile_service import ProfileService

MAX_MESSAGE_BYTES = 64 * 1024
MAX_SESSIONS = 3
_STATIC = Path(__file__).with_name("static")


def serve(config: Config, server: socket.socket, tls: ssl.SSLContext | None) -> None:
    """Until SIGINT or SIGTERM."""
    access, handlers = AccessControl(Address.of(server), bool(tls)), _Handlers(ProfileService(config))
    app = web.Application(middlewares=[access.check, _explain], client_max_size=MAX_MESSAGE_BYTES)
    app.on_response_prepare.append(access.add_headers)
    app.on_shutdown.append(handlers.hang_up)
    app.add_routes(
        [
            web.get("/", handlers.page),
            web.static("/static", _STATIC),
            web.get("/state", handlers.state),
            web.get("/takes/{id}/sound", handlers.sound),
            web.get("/takes/{id}/picture", handlers.picture),
            web.post("/remove", handlers.remove),
            web.post("/undo", handlers.undo),
            web.get("/enroll", partial(handlers.run_session, sessions.enroll)),
            web.get("/listen", partial(handlers.run_session, sessions.listen)),
        ]
    )
    logging.getLogger("aiohttp").setLevel(logging.CRITICAL)  # it gives every port scan a traceback
    web.run_app(app, sock=server, ssl_context=tls, print=lambda _: access.invite(), access_log=None, shutdown_timeout=2)


@web.middleware
async def _explain(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except CwrError as error:
        raise web.HTTPBadRequest(text=str(error)) from None


class _Handlers:
    def __init__(self, service: ProfileService) -> None:
        self._service, self._sockets = service, set[web.WebSocketResponse]()

    async def page(self, _: web.Request) -> web.Response:
        return web.Response(text=(_STATIC / "index.html").read_text("utf-8"), content_type="text/html")

    async def state(self, _: web.Request) -> web.Response:
        return web.json_response(await asyncio.to_thread(self._service.state))

    async def sound(self, request: web.Request) -> web.Response:
        sound = await asyncio.to_thread(self._service.sound, request.match_info["id"])
        return web.Response(body=sound, content_type="audio/wav")

    async def picture(self, request: web.Request) -> web.Response:
        return web.json_response(await asyncio.to_thread(self._service.picture, request.match_info["id"]))

    async def remove(self, request: web.Request) -> web.Response:
        options = parse_object(await request.read())
        words, ids = ([str(options[key])] if key in options else [] for key in ("word", "take"))
        return web.json_response(await asyncio.to_thread(self._service.remove, words, ids, bool(options.get("really"))))

    async def undo(self, _: web.Request) -> web.Response:
        return web.json_response(words_of(await asyncio.to_thread(self._service.store.restore)))

    async def run_session(self, session: Callable[..., None], request: web.Request) -> web.WebSocketResponse:
        """The first message says what is asked for, and the rate of the samples that follow."""
        await (socket := web.WebSocketResponse(max_msg_size=MAX_MESSAGE_BYTES, heartbeat=30)).prepare(request)
        self._sockets.add(socket)
        try:
            if len(self._sockets) > MAX_SESSIONS:
                raise CwrError("other pages are recording; stop them first")
            await self._run_on_thread(session, socket, parse_object(await socket.receive_str(timeout=30)))
        except CwrError as error:
            with contextlib.suppress(OSError):
                await socket.send_json({"type": "error", "text": str(error)})
        except (DisconnectedError, TimeoutError, TypeError):  # the last is for a first message that is not text
            pass
        finally:
            self._sockets.remove(socket)
            await socket.close()
        return socket

    async def hang_up(self, _: web.Application) -> None:
        await asyncio.gather(*(socket.close() for socket in self._sockets))

    async def _run_on_thread(
        self, session: Callable[..., None], socket: web.WebSocketResponse, options: dict[str, Any]
    ) -> None:
        browser = BrowserClient(socket, options.get("rate"))
        receiving = asyncio.create_task(browser.receive())
        try:
            await asyncio.to_thread(session, self._service, browser, options)
        finally:
            receiving.cancel()
            await asyncio.wait([receiving])
