"""Headless Chromium and Firefox with their own fake microphones, and a user of the page in them."""

import contextlib
import os
import tempfile
import time
from pathlib import Path
from urllib.parse import urlsplit

from axe_selenium_python import Axe
from bench.virtual_microphone import VirtualMicrophone
from peers import needs, until
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys

_CHROMIUM_FLAGS = (
    "--headless --disable-gpu --mute-audio --no-first-run --use-fake-device-for-media-stream "
    "--disable-background-networking --disable-component-update --disable-sync --disable-quic"
)
_FIREFOX_PREFERENCES = {
    "media.navigator.streams.fake": True,
    "media.navigator.permission.fake": True,  # or the fake microphone needs no permission
    "media.volume_scale": "0.0",
}

# Notes the microphone's tracks, the node that captures them and what is played. It can also hold up getUserMedia.
_WATCH = """
window.seen = { tracks: [], played: [], gate: null, muted: arguments[0] };
const open = navigator.mediaDevices.getUserMedia.bind(navigator.mediaDevices);
navigator.mediaDevices.getUserMedia = async constraints => {
  const stream = await open(constraints);
  seen.tracks.push(...stream.getTracks());
  stream.getTracks()[0].enabled = !seen.muted;
  await seen.gate;
  return stream;
};
window.AudioWorkletNode = class extends AudioWorkletNode {
  constructor(...parameters) { super(...parameters); seen.capture = this; }
};
const play = HTMLMediaElement.prototype.play;
HTMLMediaElement.prototype.play = function () { seen.played.push(this.src); return play.call(this); };
"""
_SAY = """
const buffer = new AudioBuffer({ length: arguments[0].length, sampleRate: 16000 });
buffer.copyToChannel(Float32Array.from(arguments[0]), 0);
const source = new AudioBufferSourceNode(seen.capture.context, { buffer });
source.connect(seen.capture);
source.start();
"""


def chromium(folder):
    """Its microphone plays `microphone.wav` in `folder`, over and over, from each time that it is opened."""
    options = webdriver.ChromeOptions()
    options.binary_location = needs("chromium", "chromedriver")
    flags = [f"--use-file-for-fake-audio-capture={folder}/microphone.wav", f"--user-data-dir={folder}/browser"]
    for flag in _CHROMIUM_FLAGS.split() + flags + ["--no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(flag)
    return webdriver.Chrome(options, webdriver.ChromeService(needs("chromedriver")))


@contextlib.contextmanager
def firefox(folder):
    """Its microphone gives a steady tone. It processes no audio without an output, so it gets a sound server."""
    options = webdriver.FirefoxOptions()
    options.binary_location = needs("firefox-esr", "geckodriver", "pulseaudio", "pactl")
    options.add_argument("-headless")
    for name, value in _FIREFOX_PREFERENCES.items():
        options.set_preference(name, value)
    flags = ["--profile-root", str(folder), "--allow-system-access"]  # the last lets a test change a preference
    with tempfile.TemporaryDirectory(prefix="cwr") as short, VirtualMicrophone(Path(short)) as sound:
        service = webdriver.FirefoxService(needs("geckodriver"), service_args=flags, env=sound.env)
        with webdriver.Firefox(options, service) as driver:
            yield driver


class Page:
    """A user of the page. Unless `muted` is false, the fake microphone is silent, and `say` is all that it hears."""

    def __init__(self, driver, link, muted=True):
        self.driver, self.port = driver, urlsplit(link).port
        driver.get(link)
        self.script(_WATCH, muted)
        self.set_permission("granted")
        until(lambda: self.text("profile"))

    def script(self, code, *arguments):
        return self.driver.execute_script(code, *arguments)

    def set_permission(self, state):
        """Firefox's WebDriver cannot set the microphone's permission, so there it is set as in the settings."""
        if self.driver.name != "firefox":
            self.driver.set_permissions("microphone", state)
            return
        with self.driver.context(self.driver.CONTEXT_CHROME):
            code = "Services.prefs.setIntPref('permissions.default.microphone', arguments[0])"
            self.script(code, {"granted": 1, "denied": 2}[state])

    def say(self, samples):
        self.script(_SAY, samples.astype(float).round(5).tolist())

    def open_tracks(self):
        return self.script("return seen.tracks.filter(track => track.readyState === 'live').length")

    def text(self, name):
        return self.script("return document.getElementById(arguments[0]).innerText", name)

    def wait(self, name, text):
        until(lambda: text in self.text(name))

    def find(self, name):
        """Waits for a visible and enabled button or summary whose name begins so."""
        code = """return [...(document.querySelector('dialog[open]') ?? document).querySelectorAll('button, summary')]
            .find(node => node.checkVisibility() && node.ariaDisabled !== 'true'
                && (node.ariaLabel ?? node.innerText).startsWith(arguments[0]))"""
        while not (control := self.script(code, name)):
            time.sleep(0.02)
        return control

    def press(self, name):
        """With the keyboard."""
        self.script("arguments[0].focus()", self.find(name))
        self.type(Keys.ENTER)

    def double_click(self, name):
        self.script("arguments[0].scrollIntoView({block: 'center'})", control := self.find(name))
        ActionChains(self.driver, duration=0).double_click(control).perform()

    def tab_to(self, name):
        for _ in range(100):
            if self.driver.switch_to.active_element.accessible_name == name:
                return
            self.type(Keys.TAB)
        raise AssertionError(f"the keyboard cannot reach {name!r}")

    def fill(self, name, text):
        (field := self.driver.find_element("id", name)).clear()
        field.send_keys(text)

    def type(self, *keys):
        ActionChains(self.driver).send_keys(*keys).perform()

    def box(self, name):
        """An element's left, top, right and bottom in the viewport."""
        code = "const r = document.getElementById(arguments[0]).getBoundingClientRect();"
        return self.script(code + "return [r.left, r.top, r.right, r.bottom]", name)

    def resize(self, width, height):
        """Sets the size of the viewport. Firefox's window has a least width, of about 500."""
        if self.driver.name == "firefox":
            border = self.script("return outerHeight - innerHeight")
            self.driver.set_window_size(width, height + border)
        else:
            metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
            self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)

    def accessibility_faults(self):
        (axe := Axe(self.driver)).inject()
        wide = self.script("return document.documentElement.scrollWidth > innerWidth")
        return [(fault["id"], fault["nodes"][0]["html"]) for fault in axe.run()["violations"]] + ["too wide"] * wide
