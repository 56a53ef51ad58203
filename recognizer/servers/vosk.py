"""The WebSocket protocol of vosk-server: `config` gets no reply, and every other message exactly one."""

import asyncio
import contextlib
import json
from typing import Any

from websockets import CloseCode, ConnectionClosed
from websockets.asyncio.server import ServerConnection

from recognizer.daemon.control import parse_object
from recognizer.decoding.engine import Engine
from recognizer.errors import CwrError
from recognizer.events import Word
from recognizer.servers.service import FullError, Service
from recognizer.servers.stream import Stream

DEFAULT_RATE = 8000
MAX_WORDS = 100
"""Speech without a pause still gives a result after this many words."""
MAX_REASON_BYTES = 123


async def attend(service: Service, websocket: ServerConnection) -> None:
    """Serve one connection. A mistake closes it, with the cause as the reason."""
    try:
        with service.place(), contextlib.suppress(ConnectionClosed):
            await _converse(_Session(service), websocket, service.limits.idle_seconds)
    except TimeoutError:
        await _close(websocket, CloseCode.GOING_AWAY, "the connection was idle for too long; connect again")
    except FullError as error:
        await _close(websocket, CloseCode.TRY_AGAIN_LATER, str(error))
    except CwrError as error:
        await _close(websocket, CloseCode.POLICY_VIOLATION, str(error))


async def _converse(session: "_Session", websocket: ServerConnection, idle_seconds: float) -> None:
    while not session.over:
        async with asyncio.timeout(idle_seconds):  # also ends the wait for a client that has stopped reading
            if answer := await session.answer(await websocket.recv()):
                await websocket.send(json.dumps(answer, ensure_ascii=False))


async def _close(websocket: ServerConnection, code: CloseCode, reason: str) -> None:
    if websocket.transport.get_write_buffer_size():  # it has stopped reading
        websocket.transport.abort()
    await websocket.close(code, reason.encode(errors="replace")[:MAX_REASON_BYTES].decode(errors="ignore"))


class _Session:
    """A connection's settings, and the words since its last result. Times run on across `reset`."""

    def __init__(self, service: Service) -> None:
        self.over = False
        self._service = service
        self._config: dict[str, Any] = {}
        self._limited: Engine | None = None
        self._stream: Stream | None = None
        self._origin = 0.0
        self._words: list[Word] = []

    async def answer(self, message: str | bytes) -> dict[str, Any] | None:
        if isinstance(message, bytes):
            return await self._hear(message)
        request = parse_object(message)
        if isinstance(request.get("config"), dict):
            await self._configure(request["config"])
            return None
        if "eof" in request or "reset" in request:
            self.over = "eof" in request
            return self._conclude()
        raise CwrError("a text message must be JSON with config, eof or reset; send audio as binary")

    async def _configure(self, config: dict[str, Any]) -> None:
        self._config |= {key: config[key] for key in ("sample_rate", "words", "max_alternatives") if key in config}
        if isinstance(rate := config.get("sample_rate"), str):
            with contextlib.suppress(ValueError):
                self._config["sample_rate"] = float(rate)
        if "phrase_list" in config:
            phrases = config["phrase_list"] or []
            if not (isinstance(phrases, list) and all(isinstance(phrase, str) for phrase in phrases)):
                raise CwrError('phrase_list is not a list of strings; send one such as ["yes", "no"]')
            self._limited = await self._service.engines.limited_to(phrases) if phrases else None

    async def _hear(self, pcm: bytes) -> dict[str, Any]:
        engines = self._service.engines
        if self._stream is None:
            self._stream = Stream(self._limited or engines.transcribing, self._config.get("sample_rate", DEFAULT_RATE))
        self._words += await self._stream.feed(pcm)
        guess, pause = self._stream.guess(), engines.config.recognition.phrase_pause
        paused = self._words and not guess and self._stream.time - self._words[-1].end >= pause
        if paused or len(self._words) >= MAX_WORDS:
            return self._result()
        return {"partial": " ".join([*(word.word for word in self._words), *guess])}

    def _conclude(self) -> dict[str, Any]:
        if self._stream is None:
            return self._result()
        self._words += self._stream.finish()
        result = self._result()
        self._origin += self._stream.time
        self._stream = None
        return result

    def _result(self) -> dict[str, Any]:
        words, self._words = self._words, []
        result: dict[str, Any] = {}
        if words and self._config.get("words", True):
            result["result"] = [self._details(word) for word in words]
        result["text"] = " ".join(word.word for word in words)
        if self._config.get("max_alternatives"):  # such a client expects this shape; there is only ever one
            return {"alternatives": [{"confidence": min((word.confidence for word in words), default=1.0), **result}]}
        return result

    def _details(self, word: Word) -> dict[str, Any]:
        start, end = round(self._origin + word.start, 3), round(self._origin + word.end, 3)
        return {"conf": word.confidence, "start": start, "end": end, "word": word.word}
