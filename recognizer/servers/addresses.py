"""Addresses, the listening sockets behind them, and the token that guards a TCP port."""

import contextlib
import errno
import ipaddress
import socket
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from recognizer.errors import ConfigError, UnavailableError
from recognizer.system import unix_socket
from recognizer.text import read_text

MIN_TOKEN = 16
MAX_TOKEN_BYTES = 1024
BACKLOG = 256


@dataclass(frozen=True)
class Address:
    """A numeric host and a port."""

    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> "Address":
        """Read PORT, which means loopback, HOST:PORT or [IPV6]:PORT."""
        host, _, port = text.rpartition(":")
        if not (port.isdecimal() and len(port) <= 5 and int(port) <= 65535):
            raise ConfigError(f"{text!r} is not an address; give PORT or HOST:PORT, with a port up to 65535")
        try:
            found = socket.getaddrinfo(host.strip("[]") or "127.0.0.1", None, type=socket.SOCK_STREAM)
        except (OSError, ValueError):
            raise ConfigError(f"cannot find the host {host!r}; check its spelling, or give a bare port") from None
        ipv4_first = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        return cls(str(ipv4_first[4][0]), int(port))

    @classmethod
    def of(cls, server: socket.socket) -> "Address":
        """Where a socket listens. Port 0 has become a real one."""
        return cls(*server.getsockname()[:2])

    @property
    def loopback(self) -> bool:
        """Whether only this machine can reach it."""
        return ipaddress.ip_address(self.host).is_loopback

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def is_this_machine(host_header: str) -> bool:
    """Whether a client's `Host` is a number, or a name that no web site could have pointed at this machine."""
    try:
        name, own = urlsplit(f"//{host_header}").hostname, socket.gethostname().lower()
        return name in ("localhost", own, f"{own}.local") or bool(ipaddress.ip_address(name or ""))
    except ValueError:
        return False


def listen_on_tcp(address: Address) -> socket.socket:
    """Open a listening socket, which the caller closes. Raises CwrError if the address cannot be had."""
    family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
    try:
        server = socket.create_server((address.host, address.port), family=family, backlog=BACKLOG)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise UnavailableError(
                f"{address} is in use; stop the program that has it, or choose another port"
            ) from None
        cause = str(error.strerror).partition(" (")[0]
        kind = UnavailableError if error.errno == errno.EADDRNOTAVAIL else ConfigError
        raise kind(f"cannot listen on {address}: {cause}; choose another address") from None
    server.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)  # inherited: clients that vanish free their places
    return server


@contextlib.contextmanager
def listen_on_unix(path: Path) -> Iterator[socket.socket]:
    """Open a listening socket that only its owner can reach. It replaces one left by a dead process."""
    with unix_socket() as server:
        try:
            if path.is_socket() and _is_dead(path):
                path.unlink()
            server.bind(str(path))
        except OSError as error:
            if error.errno == errno.EADDRINUSE:
                raise UnavailableError(f"cannot listen on {path}: it is in use; choose another path") from None
            raise ConfigError(f"cannot listen on {path}: {error.strerror or error}; choose another path") from None
        try:
            path.chmod(0o600)  # nobody can connect before `listen`
            server.listen(BACKLOG)
            yield server
        finally:
            path.unlink(missing_ok=True)


def read_token(path: Path | None) -> str | None:
    """Read the secret that clients must send, or return None if no file is named."""
    if path is None:
        return None
    token = read_text(path, ConfigError, MAX_TOKEN_BYTES).strip()
    if len(token) < MIN_TOKEN:
        raise ConfigError(f"the token in {path} is under {MIN_TOKEN} characters; make one with `openssl rand -hex 16`")
    return token


def _is_dead(path: Path) -> bool:
    with unix_socket() as probe:
        probe.setblocking(False)
        return probe.connect_ex(str(path)) == errno.ECONNREFUSED
