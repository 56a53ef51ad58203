"""A real listener, with dunst on a bus and a screen of the test's own."""

import contextlib
import subprocess

import pytest
from jeepney.bus_messages import message_bus
from jeepney.io.blocking import open_dbus_connection
from peers import needs, until

from recognizer.resources import STARTER

BUS = """<busconfig><listen>unix:path={}</listen><policy context="default">
<allow send_destination="*"/><allow receive_sender="*"/><allow own="*"/></policy></busconfig>"""
FILE = "modes: [listening, asleep]\ncommands: [{say: open blinds}, {say: stop, run: ['false', '<b>']}]"


@contextlib.contextmanager
def running(*command, **options):
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture
def flags(tmp_path, short_folder, monkeypatch):
    monkeypatch.setenv("DBUS_SESSION_BUS_ADDRESS", f"unix:path={short_folder / 'bus'}")
    (tmp_path / "c.yaml").write_text(FILE)
    return "--profile", STARTER, "--commands", tmp_path / "c.yaml", "--notify"


@pytest.fixture
def shown(flags, window, short_folder):
    """`shown(text)` waits until dunst has shown that text, and gives the title above it."""
    needs("dbus-daemon", "dunst", "stdbuf")
    (short_folder / "bus.conf").write_text(BUS.format(short_folder / "bus"))
    with running("dbus-daemon", f"--config-file={short_folder / 'bus.conf'}", "--print-address") as daemon:
        address = daemon.stdout.readline().strip()
        env = window.env | {"DBUS_SESSION_BUS_ADDRESS": address}
        with running("stdbuf", "-oL", "dunst", "-print", env=env) as dunst, open_dbus_connection(address) as bus:
            until(lambda: bus.send_and_get_reply(message_bus.NameHasOwner("org.freedesktop.Notifications")).body[0])

            def wait_for(text):
                for line in dunst.stdout:
                    if "summary:" in line:
                        title = line.split("'")[1]
                    elif "body:" in line and text in line:
                        return title
                pytest.fail("dunst has ended")

            yield wait_for


def test_the_desktop_shows_the_mode_what_was_heard_and_what_failed(shown, piped, flags, clips):
    listener = piped(*flags)
    assert shown("ready") == "cwr: listening"
    listener.say(clips["open blinds"])
    assert shown("open blinds") == "cwr: listening"
    listener.say(clips["stop"])
    assert shown("&lt;b&gt;") == "cwr: stop failed"
    listener.peer.ask("mode", name="asleep")
    assert shown("mode") == "cwr: asleep"
    listener.say(clips["open blinds"])
    assert shown("does not count at the moment: open blinds") == "cwr: asleep"


def test_without_a_desktop_it_warns_once_and_listens(piped, flags, clips):
    listener = piped(*flags)
    listener.say(clips["open blinds"])
    assert listener.finish() == ["open", "blinds"]
    assert listener.process.stderr.read().count(b"cannot show notifications") == 1
