import base64
import json
import socket
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlsplit

import pytest


@pytest.fixture
def server(monkeypatch):
    """It answers with the status that begins the path, and names the path in the body of an error."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.requests.append((self.path, self.headers, self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(int(self.path[1:4]))
            self.send_header("Location", "/200")
            self.end_headers()
            if self.path.startswith("/4"):
                self.wfile.write(f"no such\n entity at {self.path}".encode())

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


def request(load, obey, http, **slots):
    (outcome,) = obey(load(f"commands:\n- say: a {{x}} {{y}}\n  name: a\n  http: {http}"), ("a", slots))
    return outcome


def test_a_secret_stays_within_its_part_of_the_address(load, obey, server, monkeypatch):
    monkeypatch.setenv("KEY", key := "a&b#c?d=e+f %41/é@:")
    address = f"http://me:${{KEY}}@127.0.0.1:{server.server_port}/200/${{KEY}}?key=${{KEY}}&last=1"
    assert request(load, obey, address).outcome == "done"
    ((path, headers, _),) = server.requests
    assert urlsplit(path).path == "/200/a%26b%23c%3Fd%3De%2Bf%20%2541/%C3%A9@:"
    assert parse_qs(urlsplit(path).query) == {"key": [key], "last": ["1"]}
    assert base64.b64decode(headers["Authorization"].removeprefix("Basic ")).decode() == f"me:{key}"


def test_a_login_in_the_address_is_sent_and_not_shown(load, obey, server):
    outcome = request(load, obey, f"http://me:open%20sesame@127.0.0.1:{server.server_port}/200")
    headers = server.requests[0][1]
    assert (headers["Authorization"], headers["User-Agent"][:3]) == ("Basic bWU6b3BlbiBzZXNhbWU=", "cwr")
    assert (outcome.outcome, "sesame" in outcome.detail) == ("done", False)


@pytest.mark.parametrize(("x", "y"), [("..", ""), (".", "."), (".", "")])
def test_a_slot_cannot_lead_to_another_path(load, obey, server, x, y):
    outcome = request(load, obey, "${HOOK}/200/lamps/{x}{y}/on", x=x, y=y)
    assert (outcome.outcome, server.requests) == ("failed", [])


def test_what_the_server_says_of_an_error_is_reported_without_the_secrets(load, obey, server):
    assert request(load, obey, "${HOOK}/400?k=${TOKEN}").detail.endswith("answered 400: no such entity at /400?k=***")


@pytest.mark.parametrize(
    ("keys", "kind", "body"),
    [
        ("body: 'say {x}'", "text/plain; charset=utf-8", 'say é&"'),
        ('body: \'{"a": {"b": "{x}"}}\'', "application/json", '{"a": {"b": "é&\\""}}'),
        ('json: \'{"a": "{x}"}\'', "application/json", '{"a": "é&\\""}'),
        ("body: 'a={x}', headers: {content-type: application/x-www-form-urlencoded}", "urlencoded", "a=%C3%A9%26%22"),
    ],
)
def test_a_body_that_is_written_as_text(load, obey, server, keys, kind, body):
    request(load, obey, f"{{url: '${{HOOK}}/200', {keys}}}", x='é&"')
    ((_, headers, sent),) = server.requests
    assert (headers["Content-Type"].endswith(kind), sent.decode()) == (True, body)


def test_a_request_is_not_sent_after_a_name_look_up_that_outlasts_its_timeout(load, obey, server, monkeypatch):
    look_up = socket.getaddrinfo
    monkeypatch.setattr(socket, "getaddrinfo", lambda *given: time.sleep(0.2) or look_up(*given))
    outcome = request(load, obey, "${HOOK}/200\n  timeout: 0.1")
    assert (outcome.outcome, server.requests) == ("failed", [])


def test_a_server_that_never_answers_is_said_to_have_the_request(load, obey, server):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        outcome = request(load, obey, f"http://127.0.0.1:{silent.getsockname()[1]}/\n  timeout: 1")
    assert (outcome.outcome, "may have" in outcome.detail) == ("failed", True)
