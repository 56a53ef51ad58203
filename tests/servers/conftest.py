import contextlib
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from recognizer.config import load_config
from recognizer.servers.addresses import Address, listen_on_tcp
from recognizer.servers.server import Server
from recognizer.servers.service import Service


@pytest.fixture
def serve(tmp_path, patience, caplog):
    """`serve(yaml)` runs a server over the starter profile on a thread, and gives its ports."""

    def start(settings=""):
        (config := tmp_path / "serve.yaml").write_text(settings)
        wyoming, vosk = (stack.enter_context(listen_on_tcp(Address.parse("0"))) for _ in range(2))
        server = Server(Service(lambda: load_config(config)), {"wyoming": wyoming, "vosk": vosk})
        found = SimpleNamespace(wyoming=Address.of(wyoming).port, vosk=f"ws://{Address.of(vosk)}")
        stack.callback(stack.enter_context(ThreadPoolExecutor(1)).submit(server.run).result)
        stack.callback(server.stop)
        return found

    with contextlib.ExitStack() as stack:
        yield start
    assert not [record for record in caplog.get_records("call") if record.levelname == "ERROR"]
