"""`cwr fetch`, with the real client and a hub on loopback."""

import hashlib
import os
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

from recognizer.second_pass.download import is_fetched
from recognizer.second_pass.weights import FILE_NAME, REPOSITORY, REVISION, fetched_folder


@pytest.fixture
def hub(monkeypatch, tmp_path):
    """It serves its `file`, or 404 if that is None. With `stalled` set to an event, it stops halfway and sets that."""
    hub = SimpleNamespace(file=None, downloads=0, stalled=None)

    class Handler(BaseHTTPRequestHandler):
        def do_HEAD(self):
            if hub.file is None or self.path != f"/{REPOSITORY}/resolve/{REVISION}/{FILE_NAME}":
                self.send_error(404)
                return False
            self.send_response(200)
            self.send_header("X-Repo-Commit", REVISION)
            self.send_header("ETag", f'"{hashlib.sha256(hub.file).hexdigest()}"')
            self.send_header("Content-Length", str(len(hub.file)))
            self.end_headers()
            return True

        def do_GET(self):
            if not self.do_HEAD():
                return
            hub.downloads += 1
            self.wfile.write(hub.file[: len(hub.file) // 2] if hub.stalled else hub.file)
            if hub.stalled:
                hub.stalled.set()
                self.rfile.read()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        for name in [name for name in os.environ if name.startswith("HF_") or name.lower().endswith("_proxy")]:
            monkeypatch.delenv(name)
        monkeypatch.setenv("HF_ENDPOINT", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("HF_HOME", str(tmp_path / "hub"))
        yield hub
        server.shutdown()


@pytest.fixture
def fetch(spawn):
    def run():
        process = spawn("fetch", text=True)
        return process.communicate()[1], process.returncode

    return run


def test_it_downloads_once_and_again_only_to_mend_damage(hub, whisper, fetch):
    hub.file, path = (whisper / FILE_NAME).read_bytes(), fetched_folder() / FILE_NAME
    assert (fetch()[1], fetch()[1], hub.downloads) == (0, 0, 1)
    path.write_bytes(hub.file[:-9] + bytes(9))
    said, status = fetch()
    assert ("damaged" in said, status, hub.downloads) == (True, 0, 2)
    assert is_fetched(path.parent)
    assert list(path.parent.iterdir()) == [path]


def test_a_download_that_was_killed_is_not_used_and_is_mended(hub, whisper, spawn, fetch):
    hub.file, hub.stalled = (whisper / FILE_NAME).read_bytes(), threading.Event()
    process = spawn("fetch")
    hub.stalled.wait()
    process.kill()
    process.wait()
    assert not (fetched_folder() / FILE_NAME).exists()
    hub.stalled = None
    assert fetch()[1] == 0
    assert is_fetched(fetched_folder())
    assert [path.name for path in fetched_folder().iterdir()] == [FILE_NAME]


@pytest.mark.parametrize(("file", "cause"), [(None, "cannot download"), (b"<html>Log in</html>", "was damaged")])
def test_a_failure_is_one_line_and_leaves_no_model(hub, fetch, monkeypatch, file, cause):
    monkeypatch.setenv("HF_HUB_DISABLE_PROGRESS_BARS", "1")
    hub.file = file
    said, status = fetch()
    assert (status, len(said.splitlines()), cause in said, "cwr fetch" in said) == (1, 1, True, True)
    assert not list(fetched_folder().rglob(FILE_NAME))


@pytest.mark.parametrize(
    ("name", "value", "cause"), [("HF_HUB_OFFLINE", "1", "unset it"), ("ALL_PROXY", "socks5://127.0.0.1:{}", "socksio")]
)
def test_a_setting_that_is_in_the_way_is_named(hub, spawn, monkeypatch, tmp_path, name, value, cause):
    for library in ("socksio", "socks"):  # as if they were not installed
        (tmp_path / f"{library}.py").write_text("raise ImportError")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv(name, value.format(os.environ["HF_ENDPOINT"].rpartition(":")[2]))
    assert cause in spawn("fetch", text=True).communicate()[1]
