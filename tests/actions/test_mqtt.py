"""Against Mosquitto, with a login and TLS."""

import getpass
import json
import socket
import subprocess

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
        settings = f"user {getpass.getuser()}\npassword_file logins\nlistener {self.port} 127.0.0.1\n"
        (folder / "broker.conf").write_text(settings + "certfile ca.pem\nkeyfile key\n")

    def start(self):
        self.process = subprocess.Popen([needs("mosquitto"), "-c", "broker.conf"], cwd=self.folder)
        until(self._answers)

    def stop(self):
        self.process.kill()
        self.process.wait()

    def retained(self):
        login, tls = {"username": "me", "password": "secret"}, {"ca_certs": str(self.folder / "ca.pem")}
        return simple("#", hostname="127.0.0.1", port=self.port, auth=login, tls=tls)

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
