"""The row of speed.py for `cwr serve`: many vosk clients at real-time pace, from this process."""

import asyncio
import json
import subprocess
import time
from collections.abc import Iterator

import numpy as np
from websockets.asyncio.client import connect

from bench.workbench import CWR, RATE, Row, Workbench, free_port

SECONDS = 8
BLOCK = 1024
"""Samples a message: 64 ms."""
STREAMS = (100, 200, 300, 400, 500, 600, 800)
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
    starts = rng.integers(len(bench.samples) - SECONDS * RATE, size=count)
    clients = (_client(port, bench.samples[first:][: SECONDS * RATE], begin + rng.random()) for first in starts)
    return float(np.percentile(await asyncio.gather(*clients), 95))


async def _client(port: int, samples: np.ndarray, begin: float) -> list[float]:
    delays = []
    async with connect(f"ws://127.0.0.1:{port}", compression=None, proxy=None) as websocket:
        await websocket.send(json.dumps({"config": {"sample_rate": RATE}}))
        for first in range(0, len(samples), BLOCK):
            due = begin + first / RATE
            await asyncio.sleep(due - time.perf_counter())
            await websocket.send(samples[first : first + BLOCK].tobytes())
            await websocket.recv()
            delays.append(time.perf_counter() - due)
    return delays
