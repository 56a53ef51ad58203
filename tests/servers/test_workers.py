import contextlib
import signal
import socket

import psutil
from peers import until
from websockets.sync.client import connect


def answer(uri, clip):
    with connect(uri, proxy=None) as websocket:
        websocket.send('{"config": {"sample_rate": 16000}}')
        websocket.send(clip.tobytes())
        return websocket.recv()


def test_workers_share_a_port_reload_together_and_are_replaced(spawn, ports, starter, clips, tmp_path):
    (grammar := tmp_path / "g.jsgf").write_text("public <a> = stop;")
    server = spawn("serve", "--vosk", 0, "--workers", 2, "--profile", starter, "--grammar", grammar)
    uri, family = f"ws://127.0.0.1:{next(ports(server))}", psutil.Process(server.pid)

    def each_hears(text):
        until(lambda: len(family.children()) == 2)
        for resting in family.children():
            resting.suspend()
            until(lambda: text in answer(uri, clips[text]))
            resting.resume()

    each_hears("stop")
    for text, notice in (("public <a> = open blinds;", b"reloaded"), ("public <a> = (;", b"reload refused")):
        grammar.write_text(text)
        server.send_signal(signal.SIGHUP)
        assert notice in server.stderr.readline()
        each_hears("open blinds")
    family.children()[0].kill()
    assert b"starting another" in server.stderr.readline()
    each_hears("open blinds")
    workers = family.children()
    server.terminate()
    assert (server.wait(), server.stderr.read()) == (0, b"")
    assert not any(worker.is_running() for worker in workers)


def test_workers_end_with_a_server_that_is_killed(spawn, ports, starter):
    server = spawn("serve", "--vosk", 0, "--workers", 2, "--profile", starter)
    port = next(ports(server))
    until(lambda: len(psutil.Process(server.pid).children()) == 2)
    server.kill()
    assert server.stderr.read() == b""

    def free():
        with contextlib.suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return True

    until(free)


def test_a_busy_port_is_worth_trying_again(spawn):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for command in (("serve", "--vosk"), ("listen", "--tcp")):
            process = spawn(*command, taken.getsockname()[1])
            assert (b"is in use" in process.stderr.read(), process.wait()) == (True, 1)
