"""A browser at the other end of a WebSocket, as the microphone and the prompter of code that runs on a thread.

It sends blocks of float32 samples as binary messages, and everything else as JSON.
"""

import asyncio
import contextlib
import queue
from typing import Any

import numpy as np
from aiohttp import web

from recognizer.audio.samples import Samples, check_rate, to_mono
from recognizer.daemon.control import parse_object
from recognizer.errors import AudioError
from recognizer.text.terminal import level_of

_MOST_BLOCKS, _MOST_REQUESTS = 200, 20


class DisconnectedError(Exception):
    """The browser has stopped, which is how a person ends a session."""


class BrowserClient:
    has_keys = True

    def __init__(self, socket: web.WebSocketResponse, rate: Any) -> None:
        self.rate, self.skipped = check_rate(rate), 0.0
        self._socket, self._loop = socket, asyncio.get_running_loop()
        self._blocks: queue.Queue[bytes] = queue.Queue(_MOST_BLOCKS)
        self._requests: queue.Queue[dict[str, Any]] = queue.Queue(_MOST_REQUESTS)
        self._gone, self._lost = False, 0.0

    async def receive(self) -> None:
        """On the event loop, until the browser hangs up."""
        try:
            async for message in self._socket:
                try:
                    if isinstance(message.data, bytes):
                        self._blocks.put_nowait(message.data)
                    elif isinstance(message.data, str):
                        self._requests.put_nowait(parse_object(message.data))
                except queue.Full:
                    self._lost += len(message.data) / 4 / self.rate
        finally:
            self._gone = True

    def send(self, kind: str, **fields: Any) -> None:
        """Waits until it is sent, so that a browser which does not read fills no memory."""
        try:
            asyncio.run_coroutine_threadsafe(self._socket.send_json({"type": kind, **fields}), self._loop).result(30)
        except (OSError, RuntimeError):
            raise DisconnectedError from None

    def request(self, seconds: float = 0) -> dict[str, Any]:
        """What the person has asked for, or does within `seconds`. Empty if nothing."""
        if self._gone:
            raise DisconnectedError
        with contextlib.suppress(queue.Empty):
            return self._requests.get(timeout=seconds)
        return {}

    def read(self) -> Samples:
        while not self._gone:
            with contextlib.suppress(queue.Empty):
                data, self.skipped, self._lost = self._blocks.get(timeout=0.2), self._lost, 0.0
                if not data or len(data) % 4:
                    raise AudioError("the browser sent something other than samples; reload the page")
                return to_mono(np.frombuffer(data, "<f4"))
        raise DisconnectedError

    def drain(self) -> None:
        for _ in range(self._blocks.qsize()):
            self._blocks.get()
        self._lost = 0.0

    def prompt(self, number: int, total: int, text: str) -> None:
        self.send("prompt", number=number, total=total, text=text)

    def say(self, text: str) -> None:
        self.send("note", text=text.strip())

    def show_level(self, block: Samples) -> None:
        self.send("level", level=round(level_of(block), 2))

    def key(self, seconds: float = 0) -> str:
        return str(self.request(seconds).get("key", ""))

    def play(self, samples: Samples, rate: int) -> None:
        self.send("play", samples=samples.round(4).tolist(), rate=rate)
        self.request(len(samples) / rate + 0.5)
