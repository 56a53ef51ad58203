"""The row of speed.py for `cwr serve`: many vosk clients at real-time pace, from this process."""

import asyncio
import json
import subprocess
import time
from collections.abc import Iterator

import numpy as np
from websockets.asyncio.client import connect
from websockets.frames import Frame, Opcode

from bench.workbench import CWR, RATE, Row, Workbench, free_port

SECONDS = 8
BLOCK = 1024
"""Samples a message: 64 ms."""
STREAMS = (100, 150, 200, 250, 300, 400, 500, 600, 800)
LATE = 0.1


def serve(bench: Workbench) -> Iterator[Row]:
    port = free_port()
    (config := bench.folder / "serve.yaml").write_text(f"serve: {{workers: 2, max_connections: {2 * STREAMS[-1]}}}")
    with subprocess.Popen(
        [*CWR, "serve", *bench.flags, "--config", config, "--vosk", str(port)], stderr=subprocess.DEVNULL
    ) as server:
        try:
            time.sleep(3)
            alone, added = asyncio.run(_delay(bench, port, 1)), {}
            for count in STREAMS:
                added[count] = asyncio.run(_delay(bench, port, count)) - alone
                if added[count] > LATE:
                    break
        finally:
            server.terminate()
    found = f"one stream {1000 * alone:.1f} ms; " + ", ".join(
        f"{count}: {1000 * late:+z.0f} ms" for count, late in added.items()
    )
    ceiling = max((count for count, late in added.items() if late <= LATE), default=0)
    yield Row(
        "`cwr serve --workers 2`, 95th percentile of audio due to its answer", found, f"{ceiling} streams within 100 ms"
    )


async def _delay(bench: Workbench, port: int, count: int) -> float:
    rng, begin = np.random.default_rng(0), time.perf_counter() + 0.5 + count / 250
    blocks = bench.samples[: len(bench.samples) // BLOCK * BLOCK].reshape(-1, BLOCK)
    frames, length = [Frame(Opcode.BINARY, x.tobytes()).serialize(mask=True) for x in blocks], SECONDS * RATE // BLOCK
    starts = rng.integers(len(frames) - length, size=count)
    clients = (_client(port, frames[first : first + length], begin + rng.random()) for first in starts)
    return float(np.percentile(await asyncio.gather(*clients), 95))


async def _client(port: int, frames: list[bytes], begin: float) -> list[float]:
    websocket = await connect(f"ws://127.0.0.1:{port}", compression=None, proxy=None, ping_interval=None)
    await websocket.send(json.dumps({"config": {"sample_rate": RATE}}))
    return await _Player(websocket.transport, frames, begin).delays


class _Player(asyncio.Protocol):
    """Takes over a connection, and sends ready-made frames. A whole client would cost half as much as the server."""

    def __init__(self, transport: asyncio.Transport, frames: list[bytes], begin: float) -> None:
        self._transport, self._frames, self._due = transport, iter(frames), begin
        self._loop, self._delays = asyncio.get_running_loop(), list[float]()
        self.delays: asyncio.Future[list[float]] = self._loop.create_future()
        transport.set_protocol(self)
        self._play()

    def data_received(self, data: bytes) -> None:
        self._delays.append(time.perf_counter() - self._due)
        self._due += BLOCK / RATE
        self._play()

    def connection_lost(self, error: Exception | None) -> None:
        if not self.delays.done():
            self.delays.set_exception(ConnectionError("the server hung up"))

    def _play(self) -> None:
        if frame := next(self._frames, None):
            self._loop.call_later(self._due - time.perf_counter(), self._transport.write, frame)
        else:
            self.delays.set_result(self._delays)
            self._transport.close()
