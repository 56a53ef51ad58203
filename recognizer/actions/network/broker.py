"""Delivers one MQTT message now or never, through paho.

Each message gets a connection of its own, with no background thread. So there is no queue that could send it later,
and the broker has shown that it is alive, by accepting the connection, just before the message is written.
"""

import math
import secrets
import socket
import ssl
import time
from typing import TYPE_CHECKING, Any, NamedTuple

from recognizer.actions.network.sockets import discard_unsent, why_no_connection
from recognizer.actions.step import POLL_SECONDS, Deadline, FailedError

if TYPE_CHECKING:
    from paho.mqtt.reasoncodes import ReasonCode

_RETRY_SECONDS = 2.0
"""For how long after a command was spoken a broker that refuses connections is tried again."""
_MIN_CONNECT_SECONDS = 2.0
"""The time that a command gets for connecting, even if it has waited for its turn."""
_KEEP_ALIVE = 30
_UNSUPPORTED_VERSION = 132
_LOGIN_REFUSED = (134, 135)


class Broker(NamedTuple):
    """Where a broker is, and how to log in to it."""

    host: str
    port: int
    username: str | None
    password: str | None
    tls: ssl.SSLContext | None


class _HungUpError(FailedError):
    """The broker turned the connection down in one of the ways that a broker without MQTT 5 does."""


def publish(broker: Broker, topic: str, payload: str, retain: bool, deadline: Deadline) -> None:
    """Publish with QoS 1, and return once the broker has accepted the message. Otherwise raise FailedError.

    MQTT 5 is tried first, because only there can a broker say that it has refused a message.
    """
    try:
        _Session(broker, 5, deadline).deliver(topic, payload, retain)
    except _HungUpError:
        _Session(broker, 4, deadline).deliver(topic, payload, retain)


class _Session:
    """One connection, at protocol `level` 5 for MQTT 5 or 4 for MQTT 3.1.1."""

    def __init__(self, broker: Broker, level: int, deadline: Deadline) -> None:
        from paho.mqtt.client import Client
        from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion

        self._broker = broker
        self._deadline = deadline
        self._answer: ReasonCode | None = None
        self._client = Client(
            CallbackAPIVersion.VERSION2, f"cwr{secrets.token_hex(8)}", protocol=MQTTProtocolVersion(level)
        )
        self._client.username_pw_set(broker.username, broker.password)
        if broker.tls:
            self._client.tls_set_context(broker.tls)
        self._client.on_socket_open = _send_at_once
        self._client.on_connect = self._client.on_publish = self._note_answer
        self._client.on_disconnect = self._note_disconnect

    def deliver(self, topic: str, payload: str, retain: bool) -> None:
        try:
            self._connect()
            self._deadline.check()
            self._publish(topic, payload, retain)
            self._client.disconnect()
        finally:
            if isinstance(connection := self._client.socket(), socket.socket):
                discard_unsent(connection)
                connection.close()

    def _connect(self) -> None:
        remaining = self._deadline.remaining
        seconds = max(min(max(remaining / 2 - self._deadline.late, _MIN_CONNECT_SECONDS), remaining), POLL_SECONDS)
        end = time.monotonic() + seconds
        self._open_socket(seconds)
        answer = self._await_answer(end)
        if answer is not None and not answer.is_failure:
            return
        if answer is None and (time.monotonic() >= end or self._deadline.remaining <= 0):
            raise FailedError(self._no_connection("it did not answer; check that it is running"))
        if answer is not None and answer.value in _LOGIN_REFUSED:
            raise FailedError(self._no_connection(f"it said {str(answer).lower()!r}; check `username` and `password`"))
        if answer is None or answer.value == _UNSUPPORTED_VERSION:
            raise _HungUpError(self._no_connection("it hung up; check `port` and `tls`"))
        raise FailedError(self._no_connection(f"it said {str(answer).lower()!r}; look in the broker's log"))

    def _open_socket(self, seconds: float) -> None:
        retry_until = time.monotonic() + min(_RETRY_SECONDS - self._deadline.late, seconds / 2)
        self._client.connect_timeout = seconds
        while True:
            try:
                self._client.connect(self._broker.host, self._broker.port, keepalive=_KEEP_ALIVE)
                return
            except ssl.SSLCertVerificationError as error:
                remedy = "name the certificate that signed it under `ca`, and the host as it does"
                raise FailedError(self._no_connection(f"{why_no_connection(error)}; {remedy}")) from None
            except OSError as error:
                if not isinstance(error, ConnectionRefusedError) or time.monotonic() >= retry_until:
                    cause = f"{why_no_connection(error)}; check `host`, `port` and `tls`"
                    raise FailedError(self._no_connection(cause)) from None
            time.sleep(2 * POLL_SECONDS)

    def _publish(self, topic: str, payload: str, retain: bool) -> None:
        self._answer = None
        self._client.publish(topic, payload, qos=1, retain=retain)
        answer = self._await_answer()
        if answer is None:
            raise FailedError("the broker did not confirm it, but may have got it; it will not be sent again")
        if answer.is_failure:
            raise FailedError(f"the broker refused it: {str(answer).lower()}; check what it allows on this topic")

    def _await_answer(self, end: float = math.inf) -> "ReasonCode | None":
        """The broker's next answer, or None if the connection ends or the time runs out first."""
        while self._answer is None and time.monotonic() < end and self._deadline.remaining > 0:
            if self._client.loop(POLL_SECONDS):  # an error code
                break
        return self._answer

    def _note_answer(self, _client: Any, _data: Any, _about: Any, code: "ReasonCode", _properties: Any) -> None:
        self._answer = code

    def _note_disconnect(self, _client: Any, _data: Any, flags: Any, code: "ReasonCode", _properties: Any) -> None:
        """The end of a connection is an answer only if the broker gave a failure as its reason."""
        if self._answer is None and flags.is_disconnect_packet_from_server and code.is_failure:
            self._answer = code

    def _no_connection(self, cause: str) -> str:
        return f"no connection to the broker on port {self._broker.port}: {cause}"


def _send_at_once(_client: Any, _data: Any, connection: Any) -> None:
    """Turn off Nagle's algorithm, which would hold a small packet back for tens of milliseconds."""
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
