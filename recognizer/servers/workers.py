"""Several processes that serve the same sockets. They are forked once the engines are made, and so share them."""

import contextlib
import logging
import multiprocessing
import os
import signal
import socket
import time
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess

from recognizer.servers.server import Server
from recognizer.servers.service import Service
from recognizer.servers.signals import WAKE_SECONDS, Signals
from recognizer.system import HANGUP, end_with_parent, signals_held

_RESTART_DELAY_SECONDS = 0.5
"""The wait before a worker is replaced, so that one which cannot start does not keep a core busy."""
_STOP, _RELOAD = b"s", b"r"

log = logging.getLogger(__name__)


class Workers:
    """Runs a `Server` in each of several forked processes, and has the same three methods as one."""

    def __init__(self, service: Service, sockets: dict[str, socket.socket]) -> None:
        self._service, self._sockets = service, sockets
        self._requests, self._requesting = socket.socketpair()

    def run(self) -> None:
        """Serve until `stop` is called."""
        workers = [self._start() for _ in range(self._service.limits.workers)]
        try:
            while (request := self._next_request(workers)) != _STOP:
                if request == _RELOAD and self._service.reload():
                    for worker in workers:
                        with contextlib.suppress(ProcessLookupError):
                            os.kill(worker.pid, HANGUP)  # type: ignore[arg-type]
                workers = [worker if worker.is_alive() else self._replace(worker) for worker in workers]
        finally:
            for worker in workers:
                worker.terminate()
            for worker in workers:
                worker.join()

    def stop(self) -> None:
        """End the workers and make `run` return. A signal handler may call it."""
        self._requesting.send(_STOP)

    def reload(self) -> None:
        """Reload here first and then in the workers, so that a bad file reaches none, and a new one has the latest."""
        self._requesting.send(_RELOAD)

    def _next_request(self, workers: list[BaseProcess]) -> bytes | None:
        """The next request, or None if a worker ends or a moment passes first."""
        wait([self._requests, *(worker.sentinel for worker in workers)], WAKE_SECONDS)
        return self._requests.recv(1) if wait([self._requests], 0) else None

    def _replace(self, worker: BaseProcess) -> BaseProcess:
        log.warning("a worker ended with status %s; starting another", worker.exitcode)
        time.sleep(_RESTART_DELAY_SECONDS)
        return self._start()

    def _start(self) -> BaseProcess:
        worker = multiprocessing.get_context("fork").Process(target=self._work)  # type: ignore[attr-defined, unused-ignore]
        with signals_held(True):  # or the worker could take one with this process's handlers
            worker.start()
        return worker

    def _work(self) -> None:
        logging.getLogger("recognizer").setLevel(logging.WARNING)
        end_with_parent()
        with Signals() as signals:
            server = Server(self._service, self._sockets)
            signals.on_stop, signals.on_reload = server.stop, server.reload
            signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches all, and is the parent's to obey
            with signals_held(False):
                server.run()
