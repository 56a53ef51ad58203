"""A real listener with its audio on a pipe, and a key that is held under Xvfb."""

import contextlib

import numpy as np
import pytest
from peers import until
from Xlib import XK, X, display

from recognizer import Grammar, Phrase, Word
from recognizer.actions.desktop import evdev_state, x11_state
from recognizer.errors import UnavailableError
from recognizer.resources import STARTER

FILE = """
wake: heating
confirm: stop
commands:
  - {say: "lamp seven [on]", pause: 30, type: a}
  - {say: open blinds, confirm: true}
"""


@pytest.fixture
def talk(window, piped, tmp_path, monkeypatch):
    """`talk(key, keysym)` gives a listener, and a context manager inside which the key is down."""
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.setenv(name, window.env[name])
    (tmp_path / "c.yaml").write_text(FILE)

    def start(key, keysym):
        @contextlib.contextmanager
        def held():
            for kind in (X.KeyPress, X.KeyRelease):
                screen.xtest_fake_input(kind, screen.keysym_to_keycode(keysym))
                screen.sync()
                if kind == X.KeyPress:
                    yield

        return piped("--profile", STARTER, "--commands", tmp_path / "c.yaml", "--push-to-talk", key), held

    with contextlib.closing(display.Display()) as screen:
        yield start


def pcm(samples):
    return (samples * 32767).astype(np.int16)


def phrases(listener):
    listener.finish()
    return [event["text"] for event in listener.peer.seen if event["type"] == "phrase"]


def test_only_speech_under_the_key_counts_and_letting_go_ends_the_phrase(talk, voice):
    listener, held = talk("pause", XK.XK_Pause)
    listener.say(pcm(voice.say("heating", 0.3, "lamp seven on")))
    late_press, early_release = np.split(pcm(voice.say("lamp seven"))[: -voice.rate * 2 // 5], [voice.rate * 2 // 3])
    listener.say(late_press)
    with held():
        listener.say(early_release)
    listener.peer.once(type="action", outcome="done")
    listener.say(pcm(voice.say("lamp seven on")))
    assert phrases(listener) == ["lamp seven"]


def test_a_command_is_confirmed_in_the_next_press(talk, voice):
    listener, held = talk("pause", XK.XK_Pause)
    for text in ("open blinds", "stop"):
        with held():
            listener.say(pcm(voice.say(text)))
        listener.say(pcm(voice.say()))
    assert phrases(listener) == ["open blinds"]


def test_a_modifier_as_the_key_does_not_change_what_is_typed(talk, voice, window):
    listener, held = talk("ctrl", XK.XK_Control_R)
    with held():
        listener.say(pcm(voice.say("lamp seven on")))
        listener.peer.once(type="phrase")
        listener.say(pcm(voice.say()))
    until(window.typed)
    assert window.typed() == "a"


@pytest.mark.parametrize("kind", [Phrase, Word])
def test_being_addressed_lets_in_what_would_be_refused(engine, voice, kind):
    samples = voice.barely_refused(rules := kind is Phrase and "public <a> = stop | open;")
    stream = engine.derive(Grammar(rules) if rules else None, engine.config).stream(voice.rate, "")
    stream.dialogue.assume_addressed(0)
    assert any(isinstance(event, kind) for event in stream.feed(samples) + stream.finish())


def test_a_word_that_ends_before_the_press_is_not_obeyed(engine, voice):
    stream, samples = engine.stream(voice.rate, ""), voice.say("stop", 1.0, "open blinds")
    stream.dialogue.assume_addressed(1.5)
    assert [event.text for event in stream.feed(samples) + stream.finish() if isinstance(event, Phrase)] == [
        "open blinds"
    ]


@pytest.mark.parametrize(
    ("key", "source", "cause"), [("ctrl+a", "-", "one key"), ("paus", "-", "'pause'"), ("f9", __file__, "live audio")]
)
def test_a_wrong_use_is_refused(spawn, key, source, cause):
    process = spawn("listen", "--push-to-talk", key, "--input", source, text=True)
    assert cause in process.communicate()[1]
    assert process.returncode == 2


@pytest.mark.parametrize(("key", "keycode"), [("f13", 191), ("f20", 198)])
def test_a_pedals_key_is_seen_and_a_lost_x_server_is_not_borne_in_silence(window, monkeypatch, caplog, key, keycode):
    monkeypatch.setenv("DISPLAY", window.env["DISPLAY"])
    monkeypatch.setattr(x11_state, "GONE_SECONDS", 0.1)
    is_down = x11_state.X11KeyState(key)
    assert not is_down()
    with contextlib.closing(display.Display()) as screen:
        screen.xtest_fake_input(X.KeyPress, keycode)
        screen.sync()
        assert is_down()
    window.close()
    assert not is_down()
    assert "the X server has gone" in caplog.text
    with pytest.raises(UnavailableError, match="not come back"):
        until(is_down)


def test_app_without_a_display_is_a_failure_that_systemd_tries_again(spawn, starter, tmp_path, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.setenv(name, "")
    (tmp_path / "c.yaml").write_text("commands: [{say: stop, app: firefox}]")
    process = spawn("listen", "--profile", starter, "--commands", tmp_path / "c.yaml", "--input", "-", text=True)
    assert "there is no DISPLAY" in process.communicate()[1]
    assert process.returncode == 1


def test_the_kernels_devices_are_asked_for_the_key_and_may_come_and_go(tmp_path, monkeypatch):
    def ioctl(device, _request, bits):
        state = (tmp_path / device.name).read_bytes()  # it fails once the device is gone
        bits[: len(state)] = state

    monkeypatch.setattr(evdev_state, "DEVICES", tmp_path)
    monkeypatch.setattr(evdev_state, "ioctl", ioctl)
    monkeypatch.setattr(evdev_state, "RESCAN_SECONDS", -1)
    with pytest.raises(UnavailableError, match="group `input`"):
        evdev_state.KernelKeyState("pause")
    (tmp_path / "event0").touch()
    is_down = evdev_state.KernelKeyState("pause")
    assert not is_down()
    (tmp_path / "event1").write_bytes((1 << 119).to_bytes(16, "little"))
    assert is_down()
    for path in tmp_path.glob("event*"):
        path.unlink()
    assert not is_down()
