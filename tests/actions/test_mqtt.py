"""Against Mosquitto, with a login and TLS."""

import getpass
import json
import signal
import socket
import subprocess
import threading
from functools import partial

import pytest
from paho.mqtt.subscribe import simple
from peers import needs, until


class Broker:
    def __init__(self, folder):
        self.folder = folder
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        certificate = "openssl req -x509 -newkey rsa:2048 -nodes -keyout key -out ca.pem -subj /CN=localhost"
        for command in (
            f"{certificate} -addext subjectAltName=IP:127.0.0.1",
            "mosquitto_passwd -c -b logins me secret",
        ):
            subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
        (folder / "acl").write_text("user me\ntopic readwrite lamp/#\ntopic deny lamp/denied/set\n")
        settings = f"user {getpass.getuser()}\npassword_file logins\nacl_file acl\nlistener {self.port} 127.0.0.1\n"
        (folder / "broker.conf").write_text(settings + "certfile ca.pem\nkeyfile key\n")

    def start(self):
        self.process = subprocess.Popen([needs("mosquitto"), "-c", "broker.conf"], cwd=self.folder)
        until(self._answers)

    def stop(self):
        self.process.kill()
        self.process.wait()

    def retained(self, count=1):
        login, tls = {"username": "me", "password": "secret"}, {"ca_certs": str(self.folder / "ca.pem")}
        return simple("lamp/#", msg_count=count, hostname="127.0.0.1", port=self.port, auth=login, tls=tls)

    def _answers(self):
        with socket.socket() as probe:
            return not probe.connect_ex(("127.0.0.1", self.port))


@pytest.fixture
def broker(tmp_path, patience, monkeypatch):
    needs("mosquitto", "openssl")
    monkeypatch.setenv("PASSWORD", "secret")
    (broker := Broker(tmp_path)).start()
    yield broker
    broker.stop()


def lamps(broker, seconds):
    return f"""
        mqtt: {{host: 127.0.0.1, port: {broker.port}, username: me, password: "${{PASSWORD}}", ca: ca.pem}}
        commands:
          - say: a {{x}} {{n}}
            name: a
            timeout: {seconds}
            mqtt: {{topic: "lamp/{{x}}/set", payload: {{level: "{{n}}"}}, retain: true}}
    """


def test_it_publishes_and_comes_back_after_the_broker_restarts(load, obey, broker):
    seen = []

    def restart():
        seen.append(broker.retained())
        broker.stop()
        broker.start()

    outcomes = obey(load(lamps(broker, 60)), ("a", {"x": "灯/#", "n": 1}), restart, ("a", {"x": "b", "n": 2}))
    assert [event.outcome for event in outcomes] == ["done", "done"]
    found = [(message.topic, json.loads(message.payload)) for message in (*seen, broker.retained())]
    assert found == [("lamp/灯%2F%23/set", {"level": 1}), ("lamp/b/set", {"level": 2})]


def test_a_wrong_password_is_a_failure_that_says_so(load, obey, broker, monkeypatch):
    monkeypatch.setenv("PASSWORD", "wrong")
    (outcome,) = obey(load(lamps(broker, 4)), "a")
    assert (outcome.outcome, "not authorized" in outcome.detail) == ("failed", True)


def lamp(name):
    return "a", {"x": name, "n": 1}


def test_a_message_that_the_broker_denies_is_a_failure(load, obey, broker):
    denied, allowed = obey(load(lamps(broker, 60)), lamp("denied"), lamp("b"))
    assert (denied.outcome, allowed.outcome) == ("failed", "done")
    assert "the broker refused it: not authorized" in denied.detail


def test_a_certificate_that_is_not_trusted_is_named_as_the_cause(load, obey, broker):
    (outcome,) = obey(load(lamps(broker, 60).replace("ca: ca.pem", "tls: true")), lamp("b"))
    assert (outcome.outcome, "its certificate was refused (self" in outcome.detail) == ("failed", True)


@pytest.mark.parametrize("trouble", ["frozen", "down"])
def test_a_failed_message_is_not_sent_when_the_broker_is_back(load, obey, broker, trouble):
    hasty = "      - {say: b, timeout: 0.5, mqtt: {topic: lamp/y/set, payload: late, retain: true}}"
    away, back = broker.stop, broker.start
    if trouble == "frozen":
        away, back = (partial(broker.process.send_signal, number) for number in (signal.SIGSTOP, signal.SIGCONT))
    outcomes = obey(load(lamps(broker, 60) + hasty), lamp("x"), away, "b", back, lamp("x"), lamp("z"))
    assert [event.outcome for event in outcomes] == ["done", "failed", "done", "done"]
    assert {message.topic for message in broker.retained(2)} == {"lamp/x/set", "lamp/z/set"}


@pytest.mark.parametrize("refusal", [b"\x20\x02\x00\x01", b""], ids=["answers", "hangs up"])
def test_a_broker_without_mqtt_5_is_spoken_to_in_3_1_1(load, obey, refusal):
    """Mosquitto cannot be made to refuse MQTT 5, so this plays the broker's part."""
    levels = []

    def serve():
        for _ in range(2):
            with server.accept()[0] as client:
                levels.append(client.recv(1024)[8])
                client.sendall(refusal if levels[-1] == 5 else b"\x20\x02\x00\x00")
                if levels[-1] == 4:
                    client.sendall(b"\x40\x02" + client.recv(1024)[5:7])
                    client.recv(1024)

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=serve, daemon=True).start()
        top = f"mqtt: {{host: 127.0.0.1, port: {server.getsockname()[1]}}}\n"
        (outcome,) = obey(load(top + "commands:\n- {say: a, mqtt: {topic: t, payload: x}}"), "a")
    assert (outcome.outcome, levels) == ("done", [5, 4])
