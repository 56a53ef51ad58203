"""The page's server, as an HTTP client sees it."""

import contextlib
import http.client
import ssl
import subprocess
import urllib.request
from urllib.parse import urlsplit

import pytest
import websocket
from peers import needs

from recognizer.profile.store import Store


def ask(url, path, method="GET", **headers):
    connection = http.client.HTTPConnection(url.netloc)
    connection.request(method, path, None, headers)
    with connection.getresponse() as response:
        response.body = response.read()
        return response


def test_only_the_invited_browser_gets_in(start_ui):
    url = urlsplit(start_ui().link)
    invitation, own = f"/?{url.query}", f"http://{url.netloc}"
    assert [ask(url, path).status for path in ("/", "/?token=", "/state", "/static/page.js")] == [403] * 4
    assert ask(url, invitation, Host=f"rebound.example:{url.port}").status == 403
    cookie = ask(url, invitation).getheader("Set-Cookie").partition(";")[0]
    assert (ask(url, invitation).status, ask(url, "/state", Cookie=cookie).status) == (403, 200)
    assert ask(url, "/state", "POST", Cookie=cookie).status == 403
    assert ask(url, "/state", Cookie=cookie, Origin="http://other.example").status == 403
    for credentials in ({"cookie": cookie, "origin": "http://other.example"}, {"origin": own}):
        with pytest.raises(websocket.WebSocketBadStatusException, match="403"):
            websocket.create_connection(f"ws://{url.netloc}/socket", **credentials)
    socket = websocket.create_connection(f"ws://{url.netloc}/socket", cookie=cookie, origin=own)
    assert '"microphone": null' in socket.recv()
    with contextlib.suppress(ConnectionError):  # a message over the limit ends the connection
        socket.send(" " * 100_000)
        while socket.recv():
            pass
    socket.shutdown()


def test_a_sound_can_be_fetched_in_ranges(start_ui, small):
    url = urlsplit(start_ui("--profile", small).link)
    cookie = ask(url, f"/?{url.query}").getheader("Set-Cookie").partition(";")[0]
    path = f"/takes/{Store(small).takes()[0].id}/sound"
    whole = ask(url, path, Cookie=cookie).body
    size = len(whole)
    for wanted, start, stop in (("0-1", 0, 2), ("100-", 100, size), ("-10", size - 10, size), ("5-9999999", 5, size)):
        part = ask(url, path, Cookie=cookie, Range=f"bytes={wanted}")
        assert (part.status, part.body) == (206, whole[start:stop])
        assert part.getheader("Content-Range") == f"bytes {start}-{stop - 1}/{size}"
    assert ask(url, path, Cookie=cookie, Range=f"bytes={size}-").status == 416
    assert ask(url, path, Cookie=cookie, Range="bytes=0-1,4-5").body == whole


def test_it_needs_tls_beyond_loopback_and_can_use_it(spawn, start_ui, tmp_path):
    process = spawn("ui", "--address", "192.0.2.1:8443", text=True)
    assert ("--certificate" in process.stderr.read(), process.wait()) == (True, 2)
    command = "req -x509 -newkey rsa:2048 -nodes -subj /CN=cwr -addext subjectAltName=IP:127.0.0.1 -keyout key -out pem"
    subprocess.run([needs("openssl"), *command.split()], cwd=tmp_path, check=True, capture_output=True)
    url = start_ui("--certificate", tmp_path / "pem", "--key", tmp_path / "key").link
    with urllib.request.urlopen(url, context=ssl.create_default_context(cafile=tmp_path / "pem")) as response:
        assert "Secure" in response.headers["Set-Cookie"]
