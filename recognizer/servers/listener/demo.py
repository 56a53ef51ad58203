"""A listener and a client of it, in one process."""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

from recognizer.config import load_config, override
from recognizer.errors import AudioError
from recognizer.live.sources import FileSource, Item
from recognizer.resources import CONFIG, STARTER, TEMPLATES
from recognizer.servers.addresses import Address, listen_on_tcp
from recognizer.servers.listener.client import Client
from recognizer.servers.listener.listener import Listener

RECORDING = TEMPLATES / "demo.flac"
GRAMMAR = CONFIG / "grammars" / "home.jsgf"


def demonstrate(second_pass: str | None = None) -> Iterator[dict[str, Any]]:
    """The events that a TCP client gets while the demo recording plays. `second_pass` overrides that setting."""
    recognition = override(load_config().recognition, second_pass=second_pass)
    config = replace(load_config(), profile=str(STARTER), grammar=GRAMMAR, recognition=recognition)
    source = _CuedRecording()
    with listen_on_tcp(Address.parse("0")) as server, Client(Address.of(server)) as client:
        listener = Listener(lambda: config, source, None, {server: None})
        with ThreadPoolExecutor(1) as pool:
            running = pool.submit(listener.run)
            try:
                for event in client:
                    source.cue.set()
                    yield event
            finally:
                source.cue.set()
                listener.stop()
            running.result()
    if source.failed:
        raise AudioError("the demo recording is damaged; install cwr again")


class _CuedRecording(FileSource):
    """A file is over in an instant, so this one waits until the client has had `ready`."""

    def __init__(self) -> None:
        super().__init__([str(RECORDING)], None)
        self.cue = threading.Event()

    def __iter__(self) -> Iterator[Item]:
        for item in super().__iter__():
            yield item
            self.cue.wait()
