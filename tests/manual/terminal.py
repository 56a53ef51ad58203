"""A terminal into which a test types the manual's examples."""

import contextlib
import multiprocessing
import os
import re
import shlex
import signal
import socket
import subprocess
from multiprocessing import forkserver

import pytest
from manual import process
from manual.pages import ROOT
from peers import until

_FORKING = multiprocessing.get_context("forkserver")
_ADDRESS = re.compile(r"(0\.0\.0\.0:)?\b(5000|10300|2700|8765)\b")
_STAND_INS = "arecord() { cat said.raw; }; "


def start_fork_server():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", os.pathsep.join(str(ROOT / name) for name in (".", "scripts", "tests")))
        patch.setenv("OPENBLAS_NUM_THREADS", "1")
        _FORKING.set_forkserver_preload(["pytest", "manual.preload"])
        forkserver.ensure_running()


class Job:
    """One line or program that is running. A plain command of cwr's is forked, and any other line goes to bash."""

    def __init__(self, words, line, refrain, folder, environment, output):
        self._output, self._forked = output, words[0] in (*process.PROGRAMS, "python") and "|" not in words
        output.touch()
        if self._forked:
            self._process = _FORKING.Process(target=process.run, args=(words, refrain, folder, environment, output))
            self._process.start()
            return
        with output.open("a") as file:
            streams = {"stdin": subprocess.DEVNULL, "stdout": file, "stderr": file}
            command = ["bash", "-o", "pipefail", "-c", _STAND_INS + line]
            self._process = subprocess.Popen(command, cwd=folder, env=environment, process_group=0, **streams)

    @property
    def output(self):
        return self._output.read_text(encoding="utf-8")

    @property
    def status(self):
        return self._process.exitcode if self._forked else self._process.poll()

    def wait_for(self, pattern, after=0):
        until(lambda: re.search(pattern, self.output[after:]) or self.status is not None)
        assert re.search(pattern, self.output[after:]), self.output

    def wait(self):
        until(lambda: self.status is not None)
        return self.status

    def send(self, number):
        if self.status is None:
            with contextlib.suppress(ProcessLookupError):
                (os.kill if self._forked else os.killpg)(self._process.pid, number)


class Terminal(contextlib.ExitStack):
    """Runs jobs in `folder`. The manual's addresses become free ports on loopback."""

    def __init__(self, folder, environment):
        super().__init__()
        self.folder, self.environment = folder, environment
        self._ports, self._jobs = {}, 0

    def shell(self, line, refrain=""):
        line = _ADDRESS.sub(lambda found: self._port(found[2]), line)
        home = self.environment["HOME"]
        words = [re.sub("^~", home, word) for word in shlex.split(line, comments=True) if word != "&"]
        return self._start(words, line, refrain)

    def python(self, code, refrain):
        return self._start(["python", code], "", refrain)

    def _start(self, words, line, refrain):
        self._jobs += 1
        job = Job(words, line, refrain, self.folder, self.environment, self.folder.with_name(f"{self._jobs}.log"))
        self.callback(job.wait)
        self.callback(job.send, signal.SIGKILL)
        return job

    def _port(self, written):
        if written not in self._ports:
            with socket.create_server(("127.0.0.1", 0)) as probe:
                self._ports[written] = str(probe.getsockname()[1])
        return self._ports[written]
