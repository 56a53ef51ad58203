"""The page in real browsers. What needs no browser is in the other files, since these tests run in real time."""

import time

import browsers
import numpy as np
import pytest
import soundfile
from peers import until
from selenium.webdriver import Keys

from recognizer import Profile
from recognizer.profile.journal import JournalEntry
from recognizer.profile.preferences import read_sensitivity
from recognizer.profile.store import Store

RATE = 16000
pytestmark = pytest.mark.xdist_group("browsers")


@pytest.fixture(scope="module", params=["chromium", "firefox"])
def driver(request, tmp_path_factory, takes_of):
    folder = tmp_path_factory.mktemp(request.param)
    speech = np.pad(takes_of("seven")[0], (RATE, 3 * RATE))
    soundfile.write(folder / "microphone.wav", speech + np.random.default_rng(0).normal(0, 2e-4, len(speech)), RATE)
    with getattr(browsers, request.param)(folder) as driver:
        yield driver


@pytest.fixture
def visit(driver, start_ui):
    """`visit(*flags)` starts `cwr ui` and opens it at the size of a phone. The page has the process as `server`."""

    def start(*flags, muted=True):
        server = start_ui(*flags)
        page = browsers.Page(driver, server.link, muted)
        page.server = server
        page.resize(360, 740)
        return page

    yield start
    print(driver.find_element("tag name", "body").text)  # shown if the test has failed
    driver.get("about:blank")


def test_a_take_from_the_browsers_own_microphone_is_stored_as_text(visit):
    page, markup = visit(muted=False), "<img/src=x>"
    page.wait("summary", "Nothing is recorded")
    has_speech = page.driver.name != "firefox"
    page.script("seen.muted = arguments[0]", not has_speech)
    page.tab_to("Words or phrases, with commas between")
    page.type(markup, Keys.ENTER)
    page.wait("prompt", f"Say: {markup}")
    if not has_speech:  # a burst of Firefox's tone stands in for a word
        page.script("const [track] = seen.tracks; track.enabled = true; setTimeout(() => track.enabled = false, 500)")
    page.wait("count", "2 of 3")
    page.type(Keys.ESCAPE)
    page.wait("news", "1 take saved")
    assert (Profile().words, page.open_tracks()) == ((markup,), 0)
    assert not page.driver.find_elements("tag name", "img")


def test_recording_on_a_phone_in_landscape(visit, takes_of):
    page = visit()
    page.resize(740, 320)
    page.fill("words", "stop، seven")
    page.press("Record these")
    for word in ("stop", "seven"):
        page.wait("prompt", f"Say: {word}")
        page.say(takes_of(word)[0])
    page.wait("count", "3 of 6")
    places = [page.box(name) for name in ("prompt", "pause", "stop")]
    assert all(0 <= top < bottom <= page.script("return innerHeight") for _, top, _, bottom in places)
    assert not page.accessibility_faults()
    page.press("Pause")
    page.wait("prompt", "Paused")
    page.press("Play last")
    until(lambda: page.script("return seen.played.length"))
    page.double_click("Redo last")
    page.wait("notes", "Next: “Say: seven”")
    assert (page.text("prompt"), page.text("pause")) == ("Paused", "Go on")
    assert [page.box(name) for name in ("prompt", "pause", "stop")] == places
    page.press("Stop")
    page.wait("undo", "Undo the recording of 1 take of “stop”")
    assert page.text("takes").strip() == "stop: 1 take"


def test_listen_correct_remove_and_undo(visit, small, takes_of, voice, tmp_path):
    for word in ("lamp", "on"):
        for samples in takes_of(word):
            Profile(small).enroll(word, samples, RATE)
    (commands := tmp_path / "commands.yaml").write_text("commands: [{say: lamp seven on}, {say: stop}]")
    page = visit("--profile", small, "--commands", commands)
    page.press("Listen")
    page.wait("microphone", "Listening")
    places = [page.box(name) for name in ("stop-listening", "sensitivity")]
    page.say(voice.say("lamp seven on"))
    page.wait("heard", "Phrase")
    assert [page.box(name) for name in ("stop-listening", "sensitivity")] == places
    page.driver.find_element("id", "sensitivity").send_keys(Keys.RIGHT, Keys.RIGHT)
    page.wait("effect", "At 0.6, the last thing you said would still be “lamp seven on”")
    assert (page.text("sensitivity-value"), read_sensitivity(small)) == ("0.60", 0.6)
    page.press("Stop listening")
    page.press("Correct lamp seven on")
    page.press("Play")
    assert "/lines/1/" in page.script("return seen.played[0]")
    page.fill("phrase", "Lamp 7 on." + Keys.ENTER)
    page.wait("findings", "would be heard right")
    assert not page.accessibility_faults()
    page.type(Keys.ENTER)
    page.wait("heard", "Learnt: lamp seven on")

    page.press("stop: ")
    page.press("Remove the word stop")
    page.wait("question", "Remove 3 takes of 'stop'; no longer enrolled: stop")
    page.type(Keys.TAB, Keys.ENTER)
    page.wait("phrases-off", "until you record “stop”")
    page.wait("undo", "Undo the removal")
    page.double_click("Undo")
    page.wait("undo", "Undo the lesson")
    page.press("stop: ")
    page.find("Redo take 1 of stop")
    assert not page.accessibility_faults()
    assert any(take.lesson for take in Store(small).takes())


def test_advice_leads_to_recording_and_the_page_shows_that_it_is_busy(visit, small, takes_of):
    page = visit("--profile", small)
    page.wait("advice", "All is well")
    page.script(
        "const busy = document.getElementById('busy'); seen.busy = '';"
        "new MutationObserver(() => seen.busy += busy.textContent).observe(busy, {childList: true})"
    )
    Profile(small).enroll("lamp", takes_of("lamp")[0], RATE)  # as from the command line
    page.press("Record more of “lamp”")
    assert page.script("return seen.busy").startswith(("Building the templates", "Checking the takes"))
    page.wait("prompt", "Say: lamp")
    assert page.text("count") == "1 of 2"
    page.press("Pause")
    page.wait("prompt", "Paused")
    page.press("Skip")
    page.wait("count", "2 of 2")
    assert page.text("prompt") == "Paused"
    assert page.script("return document.getElementById('play').ariaDisabled") == "true"
    page.press("Stop")
    page.wait("microphone", "off")


def test_a_sitting_is_undone_only_after_a_question_and_can_be_redone(visit, takes_of, tmp_path):
    (commands := tmp_path / "c.yaml").write_text("commands: [{say: stop}]")
    page = visit("--commands", commands)
    page.press("Record what is lacking")
    for number, samples in enumerate(takes_of("stop"), 1):
        page.wait("count", f"{number} of 3")
        page.wait("prompt", "Say: stop")
        page.say(samples)
    page.wait("news", "3 takes saved")
    until(lambda: page.script("return document.activeElement.id") == "record-title")  # its button has gone
    page.press("Undo the recording")
    page.wait("question", "Undo the recording of 3 takes of “stop”?")
    assert Profile().words == ("stop",)
    page.press("Remove")
    page.wait("summary", "Nothing is recorded")
    page.press("Redo the recording")
    page.wait("summary", "1 word, 3 takes")


def test_a_review_by_the_keyboard_alone(visit, small, voice):
    journal, now = Store(small).journal, time.time_ns()
    for n, (heard, said) in enumerate([("blinds", "open"), ("blinds", "seven"), ("stop", "stop")]):
        journal.add(JournalEntry(now + n, "refused", (heard,), "uncertain"), voice.say(said), RATE)
    page = visit("--profile", small)
    page.wait("review-summary", "3 utterances to review")
    assert page.script("return document.querySelector('#trend li').title").endswith("0 accepted, 3 refused, 0 undone")
    assert not page.accessibility_faults()
    page.tab_to("Play stop")
    page.type("p", "r", "c")
    page.type("seven", Keys.ENTER)
    page.wait("entries", "Labelled as “seven”")
    page.type("d")
    page.wait("review-summary", "0 utterances to review")
    assert [url.split("/")[-2] for url in page.script("return seen.played")] == [str(now + n) for n in (2, 1, 0)]
    page.type(Keys.ENTER)
    page.wait("findings", "Of these 2 utterances, 2 would be heard right")
    assert not any(take.lesson for take in Store(small).takes())
    page.type(Keys.ENTER)
    page.wait("news", "Learnt: 2 takes")
    assert {take.words for take in Store(small).takes() if take.lesson} == {("stop",), ("seven",)}


def test_a_broken_file_and_the_cause_of_refusals_are_in_sight(visit, small, voice, tmp_path):
    (commands := tmp_path / "c.yaml").write_text("commands: [{say: stop, confidence: 1}]")
    page = visit("--profile", small, "--commands", commands)
    page.press("Listen")
    page.wait("microphone", "Listening")
    page.say(voice.say("stop", 0.7, "stop", 0.7, "stop"))
    page.wait("refusing", "Refused 3 times in a row")
    commands.write_text("commands: [{sya: stop}]")
    page.wait("problem", "version before")
    for place in (0, 10_000):
        page.script("scrollTo(0, arguments[0])", place)
        assert all(0 <= page.box(name)[1] < page.script("return innerHeight") for name in ("problem", "refusing"))


def test_words_that_run_from_right_to_left_stay_inside_their_quotes(visit, small, takes_of):
    for word, sound in (("כן!", "lamp"), ("לא", "fan")):
        Profile(small).enroll(word, takes_of(sound)[0], RATE)
    page = visit("--profile", small)
    page.resize(1200, 740)
    page.wait("advice", "only one take of “כן!” and “לא”")
    lefts = """const walker = document.createTreeWalker(document.querySelector(arguments[0]), NodeFilter.SHOW_TEXT);
        const lefts = [], range = new Range();
        while (walker.nextNode()) [...walker.currentNode.data].forEach((letter, n) => {
          range.setStart(walker.currentNode, n);
          range.setEnd(walker.currentNode, n + 1);
          lefts.push([range.getBoundingClientRect().left, letter]);
        });
        return lefts"""
    assert "“!ןכ” and “אל”" in "".join(letter for _, letter in sorted(page.script(lefts, "#advice span")))
    page.fill("words", '"כן!"' + Keys.ENTER)
    page.wait("prompt", "Say: כן!")
    assert "".join(letter for _, letter in sorted(page.script(lefts, "#prompt"))) == "Say: !ןכ"
    page.press("Stop")


def test_a_half_finished_list_is_offered_again_after_a_reload(visit, small, takes_of):
    page = visit("--profile", small)
    page.fill("words", "stop, lamp" + Keys.ENTER)
    page.wait("prompt", "Say: lamp")
    page.say(takes_of("lamp")[0])
    page.wait("count", "2 of 3")
    page.press("Stop")
    page.wait("news", "1 take saved")
    page.driver.refresh()
    until(lambda: page.script("return document.getElementById('words').value") == "stop, lamp")
    page.press("Record these")
    page.wait("count", "1 of 2")


def test_the_microphone_is_off_whenever_the_page_says_so(visit, small):
    page = visit("--profile", small)
    page.fill("words", "lamp")
    for start, stop in (("Record these", "Stop"), ("Listen", "Stop listening")):
        page.script("seen.tracks = []; seen.gate = new Promise(resolve => seen.release = resolve)")
        page.double_click(start)
        until(page.open_tracks)
        page.press(stop)
        page.wait("microphone", "off")
        page.script("seen.release()")  # only now does the microphone open
        until(lambda: not page.open_tracks())
        assert page.script("return seen.tracks.length") == 1

    page.press("Listen")
    page.wait("microphone", "Listening")
    page.script("seen.tracks.at(-1).dispatchEvent(new Event('ended'))")
    page.wait("news", "The microphone was unplugged")
    assert not page.open_tracks()

    page.set_permission("denied")
    page.press("Record these")
    page.wait("news", "does not let this page use the microphone")
    assert page.text("microphone") == "The microphone is off."


def test_it_says_when_the_server_stops_and_restarts(visit, start_ui, small):
    page = visit("--profile", small)
    page.press("Listen")
    page.wait("microphone", "Listening")
    page.server.terminate()
    page.wait("news", "cwr ui has stopped")
    assert (page.open_tracks(), page.server.wait(), page.server.stderr.read().count("Traceback")) == (0, 0, 0)
    start_ui("--profile", small, "--address", page.port)
    page.wait("news", "Open the new link")
