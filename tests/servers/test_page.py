"""`cwr ui` in a real browser, whose microphone is a file."""

import http.client
import os
import ssl
import subprocess
import urllib.request
from urllib.parse import urlsplit

import numpy as np
import pytest
import soundfile
import websocket
from axe_selenium_python import Axe
from peers import needs, until
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys

from recognizer import Profile
from recognizer.profile.store import Store
from recognizer.resources import STARTER

QUIET = "--disable-background-networking --disable-component-update --disable-sync --disable-quic --no-first-run"


class Page:
    """A person who has only a keyboard and a voice."""

    def __init__(self, browser, microphone):
        self.browser, self._microphone = browser, microphone

    def will_say(self, *takes, pause=1.6):
        """Over and over, from when the page next opens the microphone."""
        gap = np.zeros(round(pause * 16000), "f4")
        samples = np.concatenate([part for take in takes for part in (gap, take)])
        soundfile.write(self._microphone, samples + np.random.default_rng(0).normal(0, 2e-4, len(samples)), 16000)

    def reach(self, name):
        for _ in range(100):
            if self.browser.switch_to.active_element.accessible_name == name:
                return
            self.type(Keys.TAB)
        pytest.fail(f"the keyboard cannot reach {name!r}")

    def press(self, name, *keys):
        self.reach(name)
        self.type(*keys, Keys.ENTER)

    def type(self, *keys):
        ActionChains(self.browser).send_keys(*keys).perform()

    def text(self, name):
        return self.browser.find_element("id", name).text

    def wait(self, name, text):
        until(lambda: text in self.text(name))

    def faults(self):
        (axe := Axe(self.browser)).inject()
        wide = self.browser.execute_script("return document.documentElement.scrollWidth > innerWidth")
        return [(fault["id"], fault["nodes"][0]["html"]) for fault in axe.run()["violations"]] + ["too wide"] * wide


@pytest.fixture
def address(spawn):
    return lambda *flags: spawn("ui", *flags, text=True).stdout.readline().strip()


@pytest.fixture
def page(tmp_path, patience):
    options, microphone = webdriver.ChromeOptions(), tmp_path / "microphone.wav"
    options.binary_location = needs("chromium", "chromedriver")
    flags = (
        f"--headless --disable-gpu --use-fake-ui-for-media-stream --use-fake-device-for-media-stream {QUIET}".split()
    )
    flags += [f"--use-file-for-fake-audio-capture={microphone}", f"--user-data-dir={tmp_path}/browser", "--mute-audio"]
    for flag in flags + ["--no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(flag)
    options.add_experimental_option("mobileEmulation", {"deviceMetrics": {"width": 360, "height": 740}})
    with webdriver.Chrome(options, webdriver.ChromeService(needs("chromedriver"))) as browser:
        yield Page(browser, microphone)
        print(browser.find_element("tag name", "main").text)  # shown if the test has failed


def takes_of(word):
    store = Store(STARTER)
    return [store.audio(take)[0] for take in store.takes() if take.words == (word,)]


def test_enroll_recognize_correct_remove_and_undo(page, address, voice):
    markup = "<img/src=x>"
    page.browser.get(address())
    page.wait("takes", "Nothing is recorded")
    for word, name in (("blinds", "blinds"), ("seven", markup)):
        page.will_say(*takes_of(word))
        page.press("Words or phrases, with commas between", name)
        page.wait("prompt", f"Say: {name}")
        assert not page.faults()
        page.wait("takes", f"{name}: 3 takes")
        page.browser.find_element("id", "words").clear()
    assert Profile().words == ("blinds", markup)

    page.will_say(takes_of("seven")[0])
    page.press("Listen")
    page.wait("heard", markup)
    page.press("Listen")
    assert not page.browser.find_elements("tag name", "img")

    page.will_say(voice.say("stop"), pause=3)
    page.press("Listen")
    page.wait("heard", "Not understood")
    page.reach("Sensitivity")
    page.type(Keys.LEFT)
    page.wait("effect", "At 0.45 the last thing you said is still nothing")
    assert not page.faults()
    page.press("blinds")
    page.wait("news", "Learnt: blinds")
    page.press("Listen")

    page.press(page.browser.find_element("tag name", "summary").accessible_name)
    page.press("Play take 1 of blinds")
    assert not page.faults()
    page.press("Remove the word blinds")
    page.wait("question", "no longer enrolled: blinds")
    page.type(Keys.TAB, Keys.ENTER)
    page.wait("news", "Removed 4 takes")
    assert Profile().words == (markup,)
    page.press("Undo the last removal")
    page.wait("takes", "blinds: 4 takes")


def test_only_the_invited_browser_gets_in(address):
    url = urlsplit(address())

    def ask(path, method="GET", body=None, **headers):
        connection = http.client.HTTPConnection(url.netloc)
        connection.request(method, path, body, headers)
        with connection.getresponse() as response:
            return response

    invitation, own = f"/?{url.query}", f"http://{url.netloc}"
    assert [ask(path).status for path in ("/", "/?token=", "/state", "/static/page.js")] == [403] * 4
    assert ask(invitation, Host=f"rebound.example:{url.port}").status == 403
    cookie = ask(invitation).getheader("Set-Cookie").partition(";")[0]
    assert (ask(invitation).status, ask("/state", Cookie=cookie).status) == (403, 200)
    assert ask("/undo", "POST", Cookie=cookie).status == 403
    assert ask("/undo", "POST", Cookie=cookie, Origin="http://127.0.0.1:1").status == 403
    assert ask("/undo", "POST", Cookie=cookie, Origin=own).status == 400
    assert ask("/remove", "POST", bytes(100_000), Cookie=cookie, Origin=own).status == 413
    with pytest.raises(websocket.WebSocketBadStatusException, match="403"):
        websocket.create_connection(f"ws://{url.netloc}/listen", cookie=cookie, origin="http://other.example")


def test_it_needs_tls_beyond_loopback_and_can_use_it(spawn, address, tmp_path):
    process = spawn("ui", "--address", "192.0.2.1:8443", text=True)
    assert ("--certificate" in process.stderr.read(), process.wait()) == (True, 2)
    command = "req -x509 -newkey rsa:2048 -nodes -subj /CN=cwr -addext subjectAltName=IP:127.0.0.1 -keyout key -out pem"
    subprocess.run([needs("openssl"), *command.split()], cwd=tmp_path, check=True, capture_output=True)
    url = address("--certificate", tmp_path / "pem", "--key", tmp_path / "key")
    with urllib.request.urlopen(url, context=ssl.create_default_context(cafile=tmp_path / "pem")) as response:
        assert "Secure" in response.headers["Set-Cookie"]
