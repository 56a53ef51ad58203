"""The page's HTTP server. Its routes and messages are the page's own, and no promise to other programs."""

import asyncio
import contextlib
import io
import itertools
import json
import logging
import socket
import ssl
from functools import partial
from http import HTTPStatus
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from aiohttp import web
from aiohttp.typedefs import Handler

from recognizer.audio.samples import Samples
from recognizer.errors import CwrError
from recognizer.frontend.filterbank import mel_power
from recognizer.profile.removal import Removal
from recognizer.servers.addresses import Address
from recognizer.servers.listener.control import parse_object
from recognizer.servers.page.access import AccessControl
from recognizer.servers.page.controller import Controller
from recognizer.servers.page.state import explain

MAX_MESSAGE_BYTES = 64 * 1024
_SPECTROGRAM_RANGE_DB = 55
_STATIC = Path(__file__).with_name("static")

_to_json = partial(json.dumps, default=vars)


def serve(controller: Controller, server: socket.socket, tls: ssl.SSLContext | None) -> None:
    """Serve the page on a listening socket, until SIGINT or SIGTERM."""
    access = AccessControl(Address.of(server), bool(tls))
    handlers = _Handlers(controller)
    app = web.Application(middlewares=[access.check, _explain_errors], client_max_size=MAX_MESSAGE_BYTES)
    app.on_response_prepare.append(access.add_headers)
    app.on_shutdown.append(handlers.close_sockets)
    app.add_routes(
        [
            web.get("/", handlers.page),
            web.static("/static", _STATIC),
            web.get("/socket", handlers.socket),
            web.get("/state", handlers.state),
            web.get("/removal", handlers.removal),
            web.get("/takes/{id}/sound", handlers.take_sound),
            web.get("/takes/{id}/picture", handlers.take_spectrogram),
            web.get("/lines/{id:[0-9]{1,9}}/sound", handlers.line_sound),
            web.get("/journal/{id:[0-9]{1,20}}/sound", handlers.entry_sound),
        ]
    )
    logging.getLogger("aiohttp").setLevel(logging.CRITICAL)  # it gives every port scan a traceback
    web.run_app(app, sock=server, ssl_context=tls, print=lambda _: access.invite(), access_log=None, shutdown_timeout=2)


@web.middleware
async def _explain_errors(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except CwrError as error:
        raise web.HTTPBadRequest(text=explain(error)) from None


class _Handlers:
    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self._store = controller.service.store
        self._sockets: set[web.WebSocketResponse] = set()
        self._tabs = itertools.count(1)

    async def page(self, _: web.Request) -> web.Response:
        return web.Response(text=(_STATIC / "index.html").read_text("utf-8"), content_type="text/html")

    async def state(self, _: web.Request) -> web.Response:
        """A tab that has lost its socket asks for this, to learn whether the server is back and still knows it."""
        return web.json_response(self._controller.state.current, dumps=_to_json)

    async def removal(self, request: web.Request) -> web.Response:
        """Say what removing a `word` or a `take` would cost."""
        words, ids = request.query.getall("word", []), request.query.getall("take", [])
        return web.json_response(str(await asyncio.to_thread(Removal.of, self._store, words, ids)))

    async def take_sound(self, request: web.Request) -> web.Response:
        return _sound(request, *await asyncio.to_thread(self._take_audio, request.match_info["id"]))

    async def line_sound(self, request: web.Request) -> web.Response:
        line = self._controller.lines.get(int(request.match_info["id"]))
        return _sound(request, line.samples, line.rate)

    async def entry_sound(self, request: web.Request) -> web.Response:
        if not (audio := await asyncio.to_thread(self._store.journal.audio, int(request.match_info["id"]))):
            raise CwrError("the sound of that utterance is not in the journal; dismiss it")
        return _sound(request, *audio)

    async def take_spectrogram(self, request: web.Request) -> web.Response:
        audio = await asyncio.to_thread(self._take_audio, request.match_info["id"])
        return web.json_response(await asyncio.to_thread(_spectrogram, *audio))

    async def socket(self, request: web.Request) -> web.WebSocketResponse:
        """A tab sends requests as JSON and its microphone's audio as binary messages, and is sent the state."""
        websocket = web.WebSocketResponse(max_msg_size=MAX_MESSAGE_BYTES, heartbeat=30)
        await websocket.prepare(request)
        tab = next(self._tabs)
        self._sockets.add(websocket)
        pushing = asyncio.create_task(self._push_state(websocket, tab))
        try:
            async for message in websocket:
                if isinstance(message.data, bytes):
                    self._controller.feed(tab, message.data)
                elif isinstance(message.data, str):
                    self._controller.handle(tab, parse_object(message.data))
        finally:
            self._controller.disconnect(tab)
            self._sockets.remove(websocket)
            pushing.cancel()
        return websocket

    async def close_sockets(self, _: web.Application) -> None:
        await asyncio.gather(*(websocket.close() for websocket in self._sockets))

    async def _push_state(self, websocket: web.WebSocketResponse, tab: int) -> None:
        """Send the whole state and the tab's number, and from then on the fields that change.

        A slow tab misses the states in between, so nothing piles up for it.
        """
        changed = asyncio.Event()
        wake = partial(asyncio.get_running_loop().call_soon_threadsafe, changed.set)
        sent: dict[str, Any] = {}
        with self._controller.state.observed(wake), contextlib.suppress(OSError):
            while True:
                changed.clear()
                fields = vars(self._controller.state.current) | {"tab": tab}
                if news := {name: value for name, value in fields.items() if name not in sent or sent[name] != value}:
                    await websocket.send_json(news, dumps=_to_json)
                sent = fields
                await changed.wait()

    def _take_audio(self, take_id: str) -> tuple[Samples, int]:
        return self._store.audio(self._store.takes_called([take_id])[0])


def _sound(request: web.Request, samples: Samples, rate: int) -> web.Response:
    """Answer with a WAV file, or with the part of it that a `Range` header asks for. Safari plays nothing without."""
    soundfile.write(file := io.BytesIO(), samples.clip(-1, 1), rate, format="WAV", subtype="PCM_16")
    data = file.getvalue()
    headers = {"Accept-Ranges": "bytes", "Content-Type": "audio/wav"}
    try:
        wanted = request.http_range
    except ValueError:  # several ranges, or a malformed one, which a server may ignore
        wanted = slice(None)
    if wanted.start is None and wanted.stop is None:
        return web.Response(body=data, headers=headers)
    start, stop, _ = wanted.indices(len(data))
    if start >= stop:
        raise web.HTTPRequestRangeNotSatisfiable(headers={"Content-Range": f"bytes */{len(data)}"})
    headers["Content-Range"] = f"bytes {start}-{stop - 1}/{len(data)}"
    return web.Response(body=data[start:stop], status=HTTPStatus.PARTIAL_CONTENT, headers=headers)


def _spectrogram(samples: Samples, rate: int) -> list[list[int]]:
    """Return a (frames, mel channels) picture, from 0 for the faintest power to 255 for the strongest."""
    decibels = 10 * np.log10(mel_power(samples, rate))
    return (255 * (1 + (decibels - decibels.max()) / _SPECTROGRAM_RANGE_DB)).clip(0).astype(int).tolist()
