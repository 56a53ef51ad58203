"""What tests talk to cwr with."""

import contextlib
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

from recognizer.config import load_config
from recognizer.engine import Engine
from recognizer.profile import Profile
from recognizer.resources import STARTER
from recognizer.syntax import Grammar


def signal_a_side_thread(process, number):
    """Linux lets any thread take a process's signal. It prefers the one whose id the signal was sent to."""
    _, *others = (thread.id for thread in psutil.Process(process.pid).threads())
    time.sleep(0.2)  # until the main thread waits again
    os.kill(others[0] if sys.platform == "linux" else process.pid, number)


def until(condition):
    """The `patience` fixture ends a wait that would never end."""
    while not condition():
        time.sleep(0.02)


def needs(*programs):
    """Skip the test unless all are installed. Returns the path of the first."""
    paths = [shutil.which(program) or shutil.which(program, path="/usr/sbin") for program in programs]
    if not all(paths):
        pytest.skip(f"needs {' and '.join(programs)}; .ci/run shows how to install them")
    return paths[0]


class Peer:
    """A socket client. `seen` holds all that it has read."""

    def __init__(self, where):
        self.socket = socket.socket(socket.AF_INET if isinstance(where, int) else socket.AF_UNIX)
        self.socket.connect(("127.0.0.1", where) if isinstance(where, int) else str(where))
        self._lines = self.socket.makefile("rb")
        self.seen = []

    def __iter__(self):
        with contextlib.suppress(ConnectionResetError):
            for line in self._lines:
                self.seen.append(json.loads(line))
                yield self.seen[-1]

    def send(self, **message):
        self.socket.sendall(json.dumps(message).encode() + b"\n")

    def until(self, **wanted):
        """The next message that has these keys and values."""
        for message in self:
            if wanted.items() <= message.items():
                return message
        pytest.fail(f"hung up before {wanted}, after {self.seen}")

    def once(self, **wanted):
        """Wait for such a message, unless one has come already."""
        if not any(wanted.items() <= message.items() for message in self.seen):
            self.until(**wanted)

    def ask(self, command, **arguments):
        self.send(command=command, **arguments)
        return self.until(type="reply")

    def words(self):
        return [message["word"] for message in self.seen if message["type"] == "word"]

    def close(self):
        self._lines.close()
        self.socket.close()


@pytest.fixture
def connect(patience):
    """`connect(port or path)` gives a Peer."""
    with contextlib.ExitStack() as stack:
        yield lambda where: stack.enter_context(contextlib.closing(Peer(where)))


@pytest.fixture
def ports():
    """`ports(process)` gives the port in each line of stderr that names one."""
    return lambda process: (
        int(found[1]) for line in process.stderr if (found := re.search(rb" on 127\.0\.0\.1:(\d+)", line))
    )


class PipedListener:
    """`cwr listen` on raw standard input, with a TCP client that has had `ready`."""

    def __init__(self, process, port, peer):
        self.process, self.port, self.peer = process, port, peer
        self._seconds = 0
        peer.until(type="ready")

    def say(self, samples):
        """Returns when the samples have been decoded."""
        self.process.stdin.write(np.asarray(samples, "<i2").tobytes())
        self.process.stdin.flush()
        self._seconds += len(samples) / 16000
        while self.peer.ask("status")["time"] < self._seconds - 0.001:
            pass

    def finish(self):
        """End the input, and return all the words that the client got."""
        self.process.stdin.close()
        list(self.peer)
        assert self.process.wait() == 0
        return self.peer.words()


@pytest.fixture
def piped(spawn, connect, ports):
    """`piped(*flags)` gives a PipedListener."""

    def start(*flags):
        process = spawn("listen", "--input", "-", "--rate", 16000, "--tcp", 0, *flags, stdin=subprocess.PIPE)
        port = next(ports(process))
        return PipedListener(process, port, connect(port))

    return start


@pytest.fixture(scope="session")
def engine(demo):
    """The starter profile under the demo's grammar."""
    return Engine(Profile(STARTER), Grammar.load(demo.grammar), load_config().recognition)


@pytest.fixture(scope="session")
def demo_events(engine, demo):
    """What the core makes of the demo recording, with no thread."""
    stream = engine.stream(demo.rate, str(demo.path))
    return stream.feed(demo.samples / np.float32(32768)) + stream.finish()


@pytest.fixture(scope="session")
def clips(demo, demo_events):
    """The samples of each phrase of the demo, by its text, with the pause after it."""
    phrases = [event for event in demo_events if event.type == "phrase"]
    return {p.text: demo.samples[round((p.start - 0.4) * demo.rate) : round((p.end + 1) * demo.rate)] for p in phrases}
