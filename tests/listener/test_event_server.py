import contextlib
import socket
from concurrent.futures import Future
from types import SimpleNamespace

import pytest

from recognizer.events import Partial, Ready, Status
from recognizer.servers.addresses import Address, listen_on_tcp, listen_on_unix
from recognizer.servers.listener import event_server
from recognizer.servers.listener.event_server import MAX_LINE_BYTES, EventServer

TOKEN = "0123456789abcdéf"
READY = {"type": "ready", "protocol": 1}


@pytest.fixture
def site(short_folder):
    """A server with an open port, a guarded port and a Unix socket, which notes the commands that get through."""
    commands = []

    def submit(command):
        commands.append(command.name)
        answer = Future()
        answer.set_result({})
        return answer

    with contextlib.ExitStack() as stack:
        plain, guarded = (stack.enter_context(listen_on_tcp(Address.parse("0"))) for _ in range(2))
        unix = stack.enter_context(listen_on_unix(short_folder / "s"))
        places = {"port": Address.of(plain).port, "guarded": Address.of(guarded).port, "path": short_folder / "s"}
        event_server = EventServer({plain: None, guarded: TOKEN, unix: None}, submit)
        event_server.start()
        yield SimpleNamespace(event_server=event_server, commands=commands, **places)
        event_server.close()
        event_server.done.result()


def guess(text):
    return Partial(text=text, source="a\udcff.wav")


def test_every_client_gets_ready_first_and_then_the_same_events(site, connect):
    early = connect(site.port)
    assert early.ask("status")["ok"]
    site.event_server.publish(guess("before audio flows"))
    site.event_server.publish(Ready())
    peers = [early, connect(site.path), connect(site.port)]
    assert [next(iter(peer)) for peer in peers] == [READY] * 3
    site.event_server.publish(Ready())
    site.event_server.publish(guess("灯"))
    assert [next(iter(peer)) for peer in peers] == [{"type": "partial", "text": "灯", "source": "a\udcff.wav"}] * 3


def test_a_client_that_comes_while_the_device_is_lost_waits_for_ready(site, connect):
    site.event_server.publish(Ready())
    site.event_server.publish(Status(status="device_lost", message=""))
    peer = connect(site.port)
    peer.ask("status")
    assert READY not in peer.seen


def test_a_stalled_client_is_dropped_and_the_rest_lose_nothing(site, connect):
    site.event_server.publish(Ready())
    stalled, reading = connect(site.path), connect(site.path)
    stalled.until(type="ready")
    reading.until(type="ready")
    for number in range(300):
        site.event_server.publish(guess(f"{number:10000}"))
        assert int(reading.until(type="partial")["text"]) == number
    assert site.event_server.clients == 1


@pytest.mark.parametrize("first", [b"POST / HTTP/1.1\r\n\r\n", b"\n", b"[]\n", b'{"a": 1}\n', b"\xff\xfe\x00\n"])
def test_a_stranger_is_closed_and_changes_nothing(site, connect, first):
    peer = connect(site.port)
    peer.socket.sendall(first + b'{"command": "pause"}\n')
    assert list(peer) == site.commands == []


def test_each_line_gets_one_reply_in_order_even_after_a_half_close(site, connect):
    peer = connect(site.port)
    peer.socket.sendall(b'{"command": "fly"}\nnonsense\n\n{"command": "correct"}\r\n{"command": "pause"}')
    peer.socket.shutdown(socket.SHUT_WR)
    assert [reply["ok"] for reply in peer] == [False, False, False, True]
    assert site.commands == ["pause"]


def test_an_endless_line_is_refused(site, connect):
    peer = connect(site.path)
    peer.socket.sendall(b" " * (MAX_LINE_BYTES + 1))
    assert "is over" in peer.until(ok=False)["error"]
    assert list(peer) == []


@pytest.mark.parametrize("first", [None, {"command": "pause"}, {"token": "wrong"}, {"token": 7}, {"token": "\ud800"}])
def test_without_the_token_there_are_no_events_and_no_commands(site, connect, monkeypatch, first):
    monkeypatch.setattr(event_server, "TOKEN_SECONDS", 0.1)
    site.event_server.publish(Ready())
    peer = connect(site.guarded)
    if first:
        peer.send(**first)
    site.event_server.publish(guess("private"))
    [reply] = peer
    assert "token" in reply["error"]
    assert site.commands == []


@pytest.mark.parametrize("place", ["guarded", "port"])
def test_the_token_admits_and_does_no_harm_where_none_is_needed(site, connect, place):
    site.event_server.publish(Ready())
    peer = connect(getattr(site, place))
    peer.send(token=TOKEN)
    peer.ask("pause")
    assert peer.seen == [READY, {"type": "reply", "ok": True, "command": "pause"}]


def test_clients_are_capped(site, connect, monkeypatch):
    monkeypatch.setattr(event_server, "MAX_CLIENTS", 2)
    assert all(connect(site.port).ask("status")["ok"] for _ in range(2))
    assert "2 clients" in connect(site.port).until(ok=False)["error"]
