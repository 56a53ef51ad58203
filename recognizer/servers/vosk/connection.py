"""The WebSocket protocol of vosk-server: `config` gets no reply, and every other message exactly one."""

import asyncio
import contextlib
import json
import time
from collections.abc import Collection
from dataclasses import dataclass
from http import HTTPStatus
from typing import Any

from websockets import CloseCode, ConnectionClosed, Request, Response
from websockets.asyncio.server import ServerConnection

from recognizer.engine import Engine
from recognizer.errors import CwrError
from recognizer.events import Event
from recognizer.servers.addresses import is_this_machine
from recognizer.servers.listener.control import parse_object
from recognizer.servers.service import ServerFullError, Service, warn_once
from recognizer.servers.settings import as_flag, as_number, as_texts
from recognizer.servers.stream import Stream
from recognizer.servers.vosk.result import UNKNOWN, UtteranceResult

DEFAULT_RATE = 8000
MAX_REASON_BYTES = 123
_MAX_ALTERNATIVES = 6
_JSON = json.JSONEncoder(ensure_ascii=False)


def check_origin(allowed: Collection[str], connection: ServerConnection, request: Request) -> Response | None:
    """Refuse web pages. Some libraries give the server's own address as their origin, where no page can come from.

    A site that points its own name at this machine could give the same, so the name must be this machine's.
    """
    origin, host = (",".join(request.headers.get_all(name)) for name in ("Origin", "Host"))
    if not origin or origin in allowed or (origin in (f"http://{host}", f"https://{host}") and is_this_machine(host)):
        return None
    warn_once(reason := f"refused a client from {origin[:100]!r}; to let it in, list that under serve.origins")
    return connection.respond(HTTPStatus.FORBIDDEN, f"{reason}\n")


async def handle_connection(service: Service, websocket: ServerConnection) -> None:
    """Serve one connection. A mistake closes it, with the cause as the reason."""
    try:
        with service.connection_slot(), contextlib.suppress(ConnectionClosed):
            await _answer_messages(_Session(service), websocket, service.limits.idle_seconds)
    except TimeoutError:
        await _close(websocket, CloseCode.GOING_AWAY, "the connection was idle for too long; connect again")
    except ServerFullError as error:
        await _close(websocket, CloseCode.TRY_AGAIN_LATER, str(error))
    except CwrError as error:
        await _close(websocket, CloseCode.POLICY_VIOLATION, str(error))


async def _answer_messages(session: "_Session", websocket: ServerConnection, idle_seconds: float) -> None:
    async with asyncio.timeout(None) as limit:
        watchdog = _Watchdog(websocket, idle_seconds, limit)
        try:
            while not session.finished:
                message = await websocket.recv()
                watchdog.reset()
                if answer := await session.answer(message):
                    await websocket.send(_JSON.encode(answer))
        finally:
            watchdog.task.cancel()


class _Watchdog:
    """Lets `limit` expire when a client has given no sign of life for `idle_seconds`, or has stopped reading.

    Halfway there the client is pinged, and an answer counts. A timeout around each message would cost far more.
    """

    def __init__(self, websocket: ServerConnection, idle_seconds: float, limit: asyncio.Timeout) -> None:
        self._websocket, self._idle_seconds, self._limit = websocket, idle_seconds, limit
        self.reset()
        self.task = asyncio.create_task(self._watch())

    def reset(self) -> None:
        """Note a sign of life."""
        self._last_sign = time.monotonic()

    async def _watch(self) -> None:
        while (silence := time.monotonic() - self._last_sign) < self._idle_seconds:
            if silence < self._idle_seconds / 2:
                await asyncio.sleep(self._idle_seconds / 2 - silence)
            else:
                await self._ping(self._idle_seconds - silence)
        self._limit.reschedule(0)

    async def _ping(self, patience: float) -> None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(patience):
                with contextlib.suppress(ConnectionClosed):  # the connection's own task is about to find that out
                    await (await self._websocket.ping())
                self.reset()


async def _close(websocket: ServerConnection, code: CloseCode, reason: str) -> None:
    if websocket.transport.get_write_buffer_size():  # it has stopped reading
        websocket.transport.abort()
    await websocket.close(code, reason.encode(errors="replace")[:MAX_REASON_BYTES].decode(errors="ignore"))


@dataclass
class _Settings:
    """What a client's `config` messages have asked for."""

    rate: float = DEFAULT_RATE
    words: bool = True
    alternatives: int = 0
    """How many readings the client wants, including the best one."""
    phrases: tuple[str, ...] = ()

    def update(self, config: dict[str, Any]) -> None:
        """Take the keys that we know from one message. A null switches a setting off, and keeps the rate."""
        if config.get("sample_rate") is not None:
            self.rate = as_number("the sample rate", config["sample_rate"])
        if "words" in config:
            self.words = as_flag("words", config["words"] or False)
        if "max_alternatives" in config:
            wanted = int(as_number("max_alternatives", config["max_alternatives"] or 0))
            self.alternatives = min(max(wanted, 0), _MAX_ALTERNATIVES)
        if "phrase_list" in config:
            self.phrases = tuple(as_texts("phrase_list", config["phrase_list"]))


class _Session:
    """A connection's settings, and what it has heard since its last result. Times run on across `reset`."""

    def __init__(self, service: Service) -> None:
        self.finished = False
        self._service = service
        self._settings = _Settings()
        self._stream: Stream | None = None
        self._time_offset = 0.0
        self._reports_unknown = False
        self._result = UtteranceResult(0)

    async def answer(self, message: str | bytes) -> dict[str, Any] | None:
        if isinstance(message, bytes):
            return await self._feed(message)
        request = parse_object(message)
        if isinstance(request.get("config"), dict):
            self._settings.update(request["config"])
            await self._engine()  # a mistake is answered now
            return None
        if "eof" in request or "reset" in request:
            self.finished = "eof" in request
            return self._finish()
        raise CwrError("a text message must be JSON with config, eof or reset; send audio as binary")

    async def _engine(self) -> Engine:
        return await self._service.engines.for_phrases(self._settings.phrases, max(0, self._settings.alternatives - 1))

    async def _feed(self, pcm: bytes) -> dict[str, Any]:
        if self._stream is None:
            self._stream = Stream(await self._engine(), self._settings.rate)
            self._reports_unknown = any(UNKNOWN in phrase.split() for phrase in self._settings.phrases)
        self._handle_events(self._stream, await self._stream.feed(pcm))
        guess = self._stream.events.decoder.guess()
        if self._result.is_due(self._stream, speaking=bool(guess)):
            return self._pop_result(self._stream.time)
        return {"partial": self._result.partial(guess)}

    def _handle_events(self, stream: Stream, events: list[Event]) -> None:
        for event in events:
            self._result.add(event, stream, self._reports_unknown)

    def _finish(self) -> dict[str, Any]:
        stream, self._stream = self._stream, None
        if stream:
            self._handle_events(stream, stream.finish())
        answer = self._pop_result(0)
        self._time_offset += stream.time if stream else 0
        return answer

    def _pop_result(self, time: float) -> dict[str, Any]:
        result, self._result = self._result, UtteranceResult(time)
        return result.answer(self._time_offset, self._settings.words, self._settings.alternatives)
