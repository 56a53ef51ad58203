import socket
import stat

import pytest

from recognizer.errors import ConfigError
from recognizer.servers.addresses import Address, listen_on_tcp, listen_on_unix, read_token


@pytest.mark.parametrize(
    ("text", "shown", "loopback"),
    [
        ("5000", "127.0.0.1:5000", True),
        (":5000", "127.0.0.1:5000", True),
        ("localhost:1", "127.0.0.1:1", True),
        ("[::1]:80", "[::1]:80", True),
        ("0.0.0.0:80", "0.0.0.0:80", False),
        ("0:80", "0.0.0.0:80", False),
        ("[::]:80", "[::]:80", False),
    ],
)
def test_parsing(text, shown, loopback):
    address = Address.parse(text)
    assert (str(address), address.loopback) == (shown, loopback)


@pytest.mark.parametrize("text", ["", "localhost", "65536", "-1", "localhost:http", "9" * 5000, "a..b:80"])
def test_what_is_not_an_address(text):
    with pytest.raises(ConfigError):
        Address.parse(text)


def test_a_port_in_use():
    with listen_on_tcp(Address.parse("0")) as first, pytest.raises(ConfigError, match="in use"):
        listen_on_tcp(Address.of(first))


def test_a_unix_socket_is_private_replaces_a_dead_one_and_is_removed(short_folder):
    path = short_folder / "s"
    with socket.socket(socket.AF_UNIX) as dead:
        dead.bind(str(path))
    with listen_on_unix(path):
        assert stat.S_IMODE(path.stat().st_mode) == 0o600
        with pytest.raises(ConfigError, match="in use"), listen_on_unix(path):
            pass
        assert path.is_socket()
    assert not path.exists()


@pytest.mark.parametrize("name", ["precious", "missing/s", "x" * 200])
def test_a_path_that_cannot_be_a_socket(short_folder, name):
    (short_folder / "precious").write_text("mine")
    with pytest.raises(ConfigError, match="choose another path"), listen_on_unix(short_folder / name):
        pass
    assert (short_folder / "precious").read_text() == "mine"


def test_a_short_token_is_refused(tmp_path):
    (tmp_path / "token").write_text("secret\n")
    with pytest.raises(ConfigError, match="under 16"):
        read_token(tmp_path / "token")
