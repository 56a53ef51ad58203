"""Choosing and losing the sources of a real PulseAudio server, and of a real PipeWire."""

import json
import subprocess

import numpy as np
import pytest
import soundfile
from peers import until


class Desktop:
    """A sound server whose only output is a pair of loudspeakers, and into which microphones can be plugged."""

    def __init__(self, server, spawn, folder):
        self._env, self._spawn, self._folder = server.env, spawn, folder
        self._modules = {}
        server.unplug()
        self.pactl("load-module", "module-null-sink", "sink_name=speakers", "norewinds=1")

    def pactl(self, *arguments):
        return subprocess.check_output(["pactl", *arguments], env=self._env, text=True)

    def plug(self, name):
        """A stereo microphone, which hears what is played into the output of the same name."""
        sink = [f"sink_name={name}", f"sink_properties=device.description={name}", "rate=16000", "norewinds=1"]
        source = [f"master={name}.monitor", f"source_name={name}.in", f"source_properties=device.description={name}"]
        self.pactl("load-module", "module-null-sink", *sink)
        self._modules[name] = self.pactl("load-module", "module-remap-source", *source).strip()

    def unplug(self, name):
        self.pactl("unload-module", self._modules.pop(name))

    def play(self, name, *channels):
        soundfile.write(path := self._folder / "said.wav", np.column_stack(channels), 16000)
        subprocess.run(["paplay", "--latency-msec=200", "-d", name, path], env=self._env, check=True)

    def cwr(self, *arguments):
        return self._spawn(*arguments, env=self._env, text=True)

    def listen(self, *flags):
        """A listener that has its microphone open, and the name that it gave for that."""
        listener = self.cwr("listen", "--format", "jsonl", *flags)
        return listener, next(line for line in listener.stderr if "listening to" in line).split("'")[1]


@pytest.fixture
def desktop(sound_server, spawn, tmp_path):
    return Desktop(sound_server, spawn, tmp_path)


def next_event(listener):
    """The next word, or the next status that is about the device."""
    for event in map(json.loads, listener.stdout):
        if event["type"] == "word" or event.get("status", "").startswith("device"):
            return event.get("word") or event["status"]
    return None


def test_sources_are_listed_and_chosen_by_name_and_by_number(desktop, clips):
    for name in ("Headset", "Webcam"):
        desktop.plug(name)
    desktop.pactl("set-default-source", "Webcam.in")
    listed = desktop.cwr("devices").communicate()[0].splitlines()
    (number,) = (line.split()[0] for line in listed if line.endswith("  Headset (2 channels)"))
    assert any(line.endswith("Monitor of Headset (what the computer plays)") for line in listed)
    listeners, names = zip(*(desktop.listen("--device", wanted) for wanted in ("headset", number)), strict=True)
    assert names == ("Headset", "Headset")
    desktop.play("Webcam", clips["open blinds"])
    desktop.play("Headset", clips["stop"])
    assert list(map(next_event, listeners)) == ["stop", "stop"]


@pytest.mark.parametrize("flags", [(), ("--device", "Headset")])
def test_an_unplugged_microphone_is_not_replaced_by_what_the_computer_plays(desktop, clips, flags):
    desktop.plug("Headset")
    desktop.pactl("set-default-source", "Headset.in")
    listener, name = desktop.listen(*flags)
    desktop.unplug("Headset")
    assert (name, next_event(listener)) == ("Headset", "device_lost")
    desktop.pactl("set-default-source", "speakers.monitor")
    for output in ("speakers", "Headset"):
        desktop.play(output, clips["open blinds"])
    desktop.plug("Headset2")
    assert next_event(listener) == "device_back"
    desktop.play("Headset2", clips["stop"])
    assert next_event(listener) == "stop"


def test_a_new_default_is_followed_unless_it_is_a_monitor(desktop, clips):
    for name in ("Headset", "Webcam"):
        desktop.plug(name)
    desktop.pactl("set-default-source", "Headset.in")
    listener, _ = desktop.listen()
    desktop.pactl("set-default-source", "Webcam.in")
    assert "'Webcam'" in next(line for line in listener.stderr if "listening to" in line)
    desktop.pactl("set-default-source", "speakers.monitor")
    assert [next_event(listener), next_event(listener)] == ["device_lost", "device_back"]
    desktop.play("speakers", clips["open blinds"])
    desktop.play("Webcam", clips["stop"])
    assert next_event(listener) == "stop"


def test_the_monitor_of_a_real_output_is_used_only_on_request(desktop, short_folder):
    desktop.pactl("unload-module", "module-null-sink")
    card = ["sink_name=card", "sink_properties=device.description=Card", f"file={short_folder}/card"]
    desktop.pactl("load-module", "module-pipe-sink", *card, "use_system_clock_for_timing=yes")
    until(lambda: "card.monitor" in desktop.pactl("get-default-source"))
    assert next_event(desktop.cwr("listen", "--format", "jsonl")) == "device_lost"
    assert desktop.listen("--device", "monitor")[1] == "Monitor of Card"


def test_the_channels_of_a_source_reach_the_mixer_apart(desktop, clips):
    desktop.plug("Headset")
    mixing, right = (desktop.listen("--device", "Headset", *flags)[0] for flags in ((), ("--channel", 2)))
    desktop.play("Headset", clips["stop"], -clips["stop"])
    assert [next_event(mixing), next_event(right)] == ["stop", "stop"]
    desktop.play("Headset", clips["open blinds"], 0 * clips["open blinds"])
    desktop.play("Headset", 0 * clips["stop"], clips["stop"])
    assert [next_event(mixing), next_event(right)] == ["open", "stop"]
