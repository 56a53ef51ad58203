import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest


@pytest.fixture
def server(monkeypatch):
    """It answers with the status that begins the path."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.requests.append((self.path, self.headers, self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(int(self.path[1:4]))
            self.send_header("Location", "/200")
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests = []
        monkeypatch.setenv("HOOK", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("TOKEN", "hunter2")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


def test_slots_are_escaped_for_their_places_and_secrets_are_not_shown(load, obey, server):
    commands = load("""
        commands:
          - say: a {x} <0-9> {n}
            name: a
            http:
              url: ${HOOK}/200/é/{x}?n={n}
              headers: {Authorization: "Bearer ${TOKEN}", X-Said: "{x}"}
              json: {said: "{x}!", n: "{n}", on: true, level: 0.5, zip: "12", list: [off, null]}
    """)
    hostile = '../"灯"&${TOKEN}\r\nX: 1'
    (outcome,) = obey(commands, ("a", {"x": hostile, "n": 7}))
    ((path, headers, body),) = server.requests
    assert path == "/200/%C3%A9/..%2F%22%E7%81%AF%22%26%24%7BTOKEN%7D%0D%0AX%3A%201?n=7"
    assert (headers["Authorization"], headers["X"], headers["Content-Type"]) == (
        "Bearer hunter2",
        None,
        "application/json",
    )
    assert json.loads(body) == {
        "said": hostile + "!",
        "n": 7,
        "on": True,
        "level": 0.5,
        "zip": "12",
        "list": ["off", None],
    }
    assert (outcome.outcome, "hunter2" in outcome.detail) == ("done", False)


@pytest.mark.parametrize("status", [302, 404, 500])
def test_a_refusal_or_a_redirect_is_a_failure(load, obey, server, status):
    (outcome,) = obey(load(f"commands:\n- say: a\n  http: ${{HOOK}}/{status}"), "a")
    assert (outcome.outcome, f"answered {status}" in outcome.detail, len(server.requests)) == ("failed", True, 1)
