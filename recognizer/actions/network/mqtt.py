"""The action `mqtt`, which publishes a message to the broker that the top of the file names."""

import contextlib
import re
import ssl
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import quote

from recognizer.actions.network.body import Body, JsonBody, TextBody, is_structure
from recognizer.actions.network.broker import Broker, publish
from recognizer.actions.step import ActionStep, Deadline, FailedError, Resources, StepContext
from recognizer.actions.values import Values
from recognizer.errors import ConfigError
from recognizer.extras import require
from recognizer.text import reason
from recognizer.text.yaml_file import Node

_BROKER_KEYS = ("host", "port", "username", "password", "tls", "ca")
_HOST = re.compile(r"[\w-]{1,63}(\.[\w-]{1,63})*\.?|[0-9A-Fa-f]*:[0-9A-Fa-f]*:[\w.:%]*")
"""A name, an IPv4 address or an IPv6 address."""


class Mqtt(ActionStep):
    """Publishes text, or JSON if the payload is a mapping or a list."""

    def __init__(self, node: Node, context: StepContext) -> None:
        super().__init__(node, context)
        entries = node.entries(("topic", "payload", "retain"), "topic", "payload")
        self._topic = self.template(entries["topic"])
        if not self._topic.parts or re.search("[+#]", self._topic.literal):
            raise entries["topic"].error("a topic to publish on cannot be empty, or hold + or #; name one topic")
        self._retain = "retain" in entries and entries["retain"].flag()
        payload = entries["payload"]
        self._payload: Body = JsonBody(payload, self) if is_structure(payload) else TextBody(self.template(payload))
        self._read_broker(context.top["mqtt"].entries(_BROKER_KEYS) if "mqtt" in context.top else {})

    def prepare(self, resources: Resources) -> None:
        super().prepare(resources)
        require("MQTT", "mqtt", "paho")
        import paho.mqtt.client  # noqa: F401 - it is slow to import, and the first command should not wait

        if not _HOST.fullmatch(self._broker(resources).host):
            raise self._settings["host"].error("give only the host's name or address; `port` and `tls` are other keys")

    def describe(self, values: Values) -> str:
        return f"{self._topic.fill(values, _in_topic)} {self._payload.fill(values)}"

    def perform(self, values: Values, resources: Resources, deadline: Deadline) -> None:
        if not (topic := self._topic.fill(values, _in_topic)):
            raise FailedError("the topic is empty, since its slot was not said; make that part of the command required")
        publish(self._broker(resources), topic, self._payload.fill(values, reveal=True), self._retain, deadline)

    def _read_broker(self, settings: dict[str, Node]) -> None:
        self._settings = settings
        self._login = {
            key: self.template(settings[key], secrets=True)
            for key in ("host", "username", "password")
            if key in settings
        }
        self._ca = settings["ca"].file() if "ca" in settings else None
        self._tls = settings["tls"].flag() if "tls" in settings else bool(self._ca)
        self._port = int(settings["port"].number(1, 65535)) if "port" in settings else 8883 if self._tls else 1883
        if "password" in settings and "username" not in settings:
            raise settings["password"].error("a password is sent only with a `username`; add one")

    def _broker(self, resources: Resources) -> Broker:
        login = {key: template.fill({}, reveal=True) for key, template in self._login.items()}
        tls = resources.get(_tls_context, self._ca) if self._tls else None
        return Broker(login.get("host", "localhost"), self._port, login.get("username"), login.get("password"), tls)


def _in_topic(value: str) -> str:
    """Percent-encode what would make a slot into another level of the topic, or into a wildcard."""
    return re.sub(r"[/+#%$\x00-\x1f]", lambda found: quote(found[0], safe=""), value)


@contextlib.contextmanager
def _tls_context(ca: Path | None) -> Iterator[ssl.SSLContext]:
    """It is kept between messages, because reading the system's certificates is slow."""
    try:
        context = ssl.create_default_context(cafile=ca)
    except OSError as error:
        raise ConfigError(f"cannot read the certificate {ca}: {reason(error)}; give a PEM file under `ca`") from None
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT  # from Python 3.13 on, it would refuse most home-made ones
    yield context
