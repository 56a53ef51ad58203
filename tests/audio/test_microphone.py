"""What no virtual device will do on demand. tests/listener/test_live.py goes through the real PortAudio."""

import contextlib
from types import SimpleNamespace

import numpy as np
import pytest

from recognizer.audio import devices, microphone, pulse
from recognizer.audio.microphone import QUEUE_BLOCKS, Microphone
from recognizer.errors import AudioError
from recognizer.events import Dropout
from recognizer.live.sources import SPEECH_BLOCKS, MicrophoneSource, Start


class PortAudio:
    """Stands in for sounddevice, with a microphone that takes only the `formats` given."""

    PortAudioError = OSError
    default = SimpleNamespace(device=(2, 0))

    def __init__(self):
        self.formats = [(16000, 1)]
        self.on_start = lambda: None

    def query_devices(self):
        inputs = {"Speakers": 0, "USB Headset 2": 2, "Webcam": 2, "USB Headset": 2}
        return [{"name": name, "max_input_channels": n, "default_samplerate": 48000.0} for name, n in inputs.items()]

    def RawInputStream(self, samplerate, channels, callback, **_):
        if (samplerate, channels) not in self.formats:
            raise OSError("Invalid sample rate")
        self._callback = callback
        return SimpleNamespace(start=self.on_start, close=lambda: None)

    def deliver(self, frames, overflow=False):
        self._callback(
            np.int16(np.multiply(frames, 2**15)).tobytes(), len(frames), None, SimpleNamespace(input_overflow=overflow)
        )


@pytest.fixture
def portaudio(monkeypatch):
    fake = PortAudio()
    for module in (devices, microphone):
        monkeypatch.setattr(module, "library", lambda: fake)
    monkeypatch.setattr(microphone, "restart", lambda: None)
    monkeypatch.setattr(pulse, "connect", contextlib.nullcontext)
    return fake


@pytest.mark.parametrize(
    ("wanted", "name"), [(None, "Webcam"), ("1", "USB Headset 2"), ("cam", "Webcam"), ("USB Headset", "USB Headset")]
)
def test_choosing_a_device(portaudio, wanted, name):
    with Microphone(wanted) as opened:
        assert opened.name == name


@pytest.mark.parametrize("wanted", ["0", "9", "Speakers"])
def test_what_cannot_record_is_not_chosen(portaudio, wanted):
    with pytest.raises(AudioError, match="cwr devices"), Microphone(wanted):
        pass


def test_a_device_that_refuses_our_format_is_opened_at_its_own(portaudio):
    portaudio.formats = [(48000, 2)]
    with Microphone() as opened:
        portaudio.deliver([[0.5, 0.0]] * 960)
        assert (opened.rate, opened.read().tolist()) == (48000, [0.25] * 960)


def test_a_stereo_device_is_opened_in_stereo_and_a_channel_can_be_picked(portaudio):
    portaudio.formats = [(16000, 1), (16000, 2)]
    with Microphone(channel=2) as opened:
        portaudio.deliver([[0.5, 0.25]] * 320)
        assert opened.read().tolist() == [0.25] * 320
    with pytest.raises(AudioError, match="2 channels, so no channel 3"), Microphone(channel=3):
        pass


def test_a_number_keeps_meaning_the_device_that_first_had_it(portaudio):
    with Microphone(chooser := devices.DeviceChooser("2")) as opened:
        assert opened.name == "Webcam"
    listed = portaudio.query_devices()
    portaudio.query_devices = lambda: listed[:2] + listed[3:]
    with pytest.raises(AudioError, match="no microphone matches 'Webcam'"), Microphone(chooser):
        pass


def test_a_device_that_refuses_everything_is_named(portaudio):
    portaudio.formats = []
    with pytest.raises(AudioError, match=r"'Webcam' \(Invalid sample rate\)"), Microphone():
        pass


def test_drain(portaudio):
    with Microphone() as opened:
        portaudio.deliver([0.1])
        opened.drain()
        portaudio.deliver([0.5])
        assert opened.read() == [0.5]


def test_the_length_of_a_drivers_overflow_is_taken_from_the_clock(portaudio, monkeypatch):
    monkeypatch.setattr(microphone, "time", SimpleNamespace(monotonic=iter([10.0, 10.52]).__next__))
    with Microphone() as opened:
        portaudio.deliver(np.zeros(320))
        opened.drain()
        portaudio.deliver(np.zeros(320), overflow=True)
        opened.read()
        assert opened.skipped == pytest.approx(0.5)


def test_overflow_is_reported_once_and_times_stay_true(portaudio):
    """Each block holds its own number, so it tells the time at which it was spoken."""
    numbers = iter(range(1, 10_000))

    def speak(blocks):
        for _ in range(blocks):
            portaudio.deliver(np.full(320, next(numbers) / 2**15))

    portaudio.on_start = lambda: speak(QUEUE_BLOCKS + 100)
    source, gaps = MicrophoneSource(None), []
    for item in source:
        if isinstance(item, Start):
            time = item.time
        elif isinstance(item, Dropout):
            gaps.append(item)
        elif isinstance(item, np.ndarray):
            assert time == pytest.approx((item[0] * 2**15 - 1) * 0.02)
            time += len(item) / 16000
            speak(SPEECH_BLOCKS)
            if time > 15:
                source.stop()
    [gap] = gaps
    assert (gap.status, gap.start) == ("overflow", 5.0)
    assert gap.end >= 7.0
