"""`mqtt`: a message to the broker that the top of the file names."""

import re
import threading
from pathlib import Path
from typing import Any, NamedTuple, Self
from urllib.parse import quote

from recognizer.actions.body import body_of, encoded
from recognizer.actions.slots import Values
from recognizer.actions.step import ActionStep, Context, Deadline, FailedError, Resources
from recognizer.errors import ConfigError
from recognizer.extras import require
from recognizer.text import reason
from recognizer.text.yaml_file import Node

_KEEP_ALIVE, _LONGEST_RETRY = 30, 4


class _Broker(NamedTuple):
    host: str
    port: int
    username: str | None
    password: str | None
    tls: bool
    ca: Path | None


class _Connection:
    """It connects, and connects again, on a thread of its own."""

    def __init__(self, broker: _Broker) -> None:
        from paho.mqtt.client import Client
        from paho.mqtt.enums import CallbackAPIVersion

        self._broker, self._client, self._up = broker, Client(CallbackAPIVersion.VERSION2), threading.Event()
        self._trouble = "it cannot be reached; check `host`, `port` and `tls`"

    def __enter__(self) -> Self:
        broker, client = self._broker, self._client
        client.on_connect, client.on_disconnect = self._connected, lambda *_: self._up.clear()
        client.username_pw_set(broker.username, broker.password)
        client.reconnect_delay_set(1, _LONGEST_RETRY)
        try:
            if broker.tls:
                client.tls_set(str(broker.ca) if broker.ca else None)
            client.connect_async(broker.host, broker.port, _KEEP_ALIVE)
        except (OSError, ValueError) as error:
            raise ConfigError(f"cannot use the MQTT broker: {reason(error)}; check `host` and `ca`") from None
        client.loop_start()
        return self

    def __exit__(self, *_: object) -> None:
        self._client.disconnect()
        if self._up.is_set():
            self._client.loop_stop()

    def publish(self, topic: str, payload: str, retain: bool, seconds: float) -> None:
        """Nothing is queued while the broker is away: a lamp must not obey an hour late."""
        if not self._up.wait(seconds / 2):
            raise FailedError(f"no connection to {self._broker.host}:{self._broker.port}: {self._trouble}")
        message = self._client.publish(topic, payload, qos=1, retain=retain)
        message.wait_for_publish(seconds / 2)
        if not message.is_published():
            raise FailedError("the broker did not acknowledge it; check that it is running")

    def _connected(self, _client: Any, _data: Any, _flags: Any, code: Any, _properties: Any) -> None:
        if code.is_failure:
            self._trouble = f"it said {str(code).lower()!r}; check `username` and `password`"
        else:
            self._up.set()


class Mqtt(ActionStep):
    def __init__(self, node: Node, context: Context) -> None:
        super().__init__(node, context)
        entries = node.entries(("topic", "payload", "retain"), "topic", "payload")
        if not entries["topic"].text() or re.search("[+#]", entries["topic"].text()):
            raise entries["topic"].error("a topic to publish on cannot be empty, or hold + or #; name one topic")
        self._topic, self._retain = self.template(entries["topic"]), "retain" in entries and entries["retain"].flag()
        payload = entries["payload"]
        self._json = body_of(payload, self) if payload.is_mapping or payload.is_list else None
        self._text = None if self._json else self.template(payload)
        top = context.top["mqtt"].entries(_Broker._fields) if "mqtt" in context.top else {}
        self._login = {
            key: self.template(top[key], secrets=True) for key in ("host", "username", "password") if key in top
        }
        self._ca = top["ca"].file() if "ca" in top else None
        self._tls = top["tls"].flag() if "tls" in top else bool(self._ca)
        self._port = int(top["port"].number(1, 65535)) if "port" in top else 8883 if self._tls else 1883

    def prepare(self, resources: Resources) -> None:
        super().prepare(resources)
        require("MQTT", "mqtt", "paho")
        self._connection(resources)

    def describe(self, values: Values) -> str:
        return " ".join(self._message(values, False))

    def perform(self, values: Values, resources: Resources, deadline: Deadline) -> None:
        self._connection(resources).publish(*self._message(values, True), self._retain, self.seconds)

    def _message(self, values: Values, reveal: bool) -> tuple[str, str]:
        topic = self._topic.fill(values, lambda slot: re.sub(r"[/+#%$\x00-\x1f]", lambda c: quote(c[0], ""), slot))
        if self._json:
            return topic, encoded(self._json, values, reveal)
        return topic, self._text.fill(values) if self._text else ""

    def _connection(self, resources: Resources) -> _Connection:
        login = {key: template.fill({}, reveal=True) for key, template in self._login.items()}
        host, username, password = login.get("host", "localhost"), login.get("username"), login.get("password")
        return resources.get(_Connection, _Broker(host, self._port, username, password, self._tls, self._ca))
