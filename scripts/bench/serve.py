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
"""The samples in a message, which make 64 ms."""
STREAMS = (100, 150, 200, 250, 300, 350, 400, 500, 600, 800)
LATE = 0.1


def serve(bench: Workbench) -> Iterator[Row]:
    """Find how many streams the server takes before its answers are `LATE` seconds later than for one stream."""
    port = free_port()
    (config := bench.folder / "serve.yaml").write_text(f"serve: {{workers: 2, max_connections: {2 * STREAMS[-1]}}}")
    command = [*CWR, "serve", *bench.flags, "--config", str(config), "--vosk", str(port)]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as server:
        try:
            time.sleep(3)
            alone = asyncio.run(_delay(bench, port, 1))
            added = {}
            for count in STREAMS:
                added[count] = asyncio.run(_delay(bench, port, count)) - alone
                if added[count] > LATE:
                    break
        finally:
            server.terminate()
    delays = ", ".join(f"{count}: {1000 * late:+z.0f} ms" for count, late in added.items())
    ceiling = max((count for count, late in added.items() if late <= LATE), default=0)
    yield Row(
        "`cwr serve --workers 2`, 95th percentile of audio due to its answer",
        f"one stream {1000 * alone:.1f} ms; {delays}",
        f"{ceiling} streams within 100 ms",
    )


async def _delay(bench: Workbench, port: int, count: int) -> float:
    """Return the 95th percentile of the delay of an answer, in seconds, with `count` clients at once."""
    rng = np.random.default_rng(0)
    begin = time.perf_counter() + 0.5 + count / 250
    blocks = bench.samples[: len(bench.samples) // BLOCK * BLOCK].reshape(-1, BLOCK)
    frames = [Frame(Opcode.BINARY, block.tobytes()).serialize(mask=True) for block in blocks]
    length = SECONDS * RATE // BLOCK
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
        self._transport = transport
        self._frames = iter(frames)
        self._due = begin
        self._loop = asyncio.get_running_loop()
        self._delays: list[float] = []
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
