"""The page's microphone, and recording takes with it."""

import numpy as np
import pytest
from peers import until
from tabs import RATE, Tab

from recognizer import Profile
from recognizer.servers.page import sessions


@pytest.mark.parametrize("kind", ["record", "listen"])
def test_a_second_click_starts_nothing_and_stop_is_final(open_tab, small, takes_of, kind):
    tab = open_tab(small)
    tab.request(kind, text="lamp")
    first = tab.state.microphone
    tab.request(kind, text="lamp")
    Tab(tab.controller, 2).request(kind, text="lamp")
    assert tab.state.microphone == first
    tab.request("stop")
    tab.request("opened", session=first.session, rate=RATE)  # the microphone was slow to open
    tab.send(np.pad(takes_of("lamp")[0], RATE))
    tab.controller.close()
    assert (tab.state.microphone, tab.state.lines, len(tab.store.takes())) == (None, (), 9)


@pytest.mark.parametrize(
    ("mishap", "message"),
    [
        (lambda tab: tab.request("failed", session=tab.state.microphone.session, text="Unplugged."), "Unplugged."),
        (lambda tab: tab.controller.feed(tab.number, b"abc"), "something other than samples"),
        (lambda tab: tab.controller.disconnect(tab.number), ""),
    ],
)
def test_the_microphone_goes_off_after_any_mishap(open_tab, small, mishap, message):
    (tab := open_tab(small)).open("listen")
    tab.controller.disconnect(2)
    assert tab.state.microphone.ready
    mishap(tab)
    until(lambda: not tab.state.microphone)
    assert message in tab.state.notice.text


def test_a_browser_that_falls_silent_is_noticed(open_tab, small, monkeypatch):
    monkeypatch.setattr(sessions, "STALL_SECONDS", 0.01)
    (tab := open_tab(small)).open("record", text="lamp")
    until(lambda: not tab.state.microphone)
    assert "stopped sending sound" in tab.state.notice.text


@pytest.mark.parametrize(
    ("kind", "fields", "message"),
    [("listen", {}, "No word is recorded"), ("record", {"text": "،"}, "no word in that"), ("record", {}, "Nothing is")],
)
def test_a_session_that_cannot_begin_says_why(open_tab, tmp_path, kind, fields, message):
    (tab := open_tab(tmp_path / "new")).open(kind, **fields)
    assert (tab.state.microphone, tab.state.notice.error, message in tab.state.notice.text) == (None, True, True)


# Recording


def test_redo_drops_one_take_however_often_it_is_clicked(open_tab, tmp_path, takes_of):
    (tab := open_tab(tmp_path / "new")).open("record", text="stop، seven")
    tab.answer(takes_of("stop")[0])
    tab.answer(takes_of("seven")[0])
    tab.wait(lambda: tab.counts() == {"stop": 1, "seven": 1})
    tab.request("key", key="redo")
    tab.request("key", key="redo")
    tab.request("key", key="pause")
    tab.wait(lambda: tab.state.recording.paused)
    tab.stop_recording()
    assert tab.counts() == {"stop": 1}
    assert tab.state.undo.text == "the recording of 1 take of “stop”"


def test_the_buttons_work_while_paused_and_it_stays_paused(open_tab, tmp_path, takes_of):
    (tab := open_tab(tmp_path / "new")).open("record", text="stop, seven")
    tab.answer(takes_of("stop")[0])
    tab.prompt()
    tab.request("key", key="pause")
    tab.request("key", key="pause")
    tab.wait(lambda: tab.state.recording.paused)
    for key, done in [
        ("play", lambda view: view.playing == tab.store.takes()[0].id),
        ("redo", lambda view: view.prompt == "Say: stop" and not view.can_play),
        ("skip", lambda view: view.prompt == "Say: seven"),
    ]:
        tab.request("key", key=key)
        until(lambda done=done: done(tab.state.recording))
        assert tab.state.recording.paused
    tab.request("key", key="resume")
    tab.wait(lambda: not tab.state.recording.paused)
    assert (tab.prompt(), tab.store.takes()) == ("Say: seven", ())


def test_a_list_goes_on_where_it_stopped(open_tab, small, takes_of):
    (tab := open_tab(small)).open("record", text="stop, lamp, fan")
    tab.answer(takes_of("lamp")[0])
    tab.stop_recording()
    tab = open_tab(small)  # as after a restart
    tab.open("record", text=tab.state.unfinished)
    assert (tab.prompt(), tab.state.recording.total) == ("Say: fan", 5)


def test_so_does_its_second_round_and_a_finished_list_is_forgotten(open_tab, small, voice):
    (tab := open_tab(small)).open("record", text="stop")
    tab.answer(voice.say("stop"))
    tab.stop_recording()
    (tab := open_tab(small)).open("record", text=tab.state.unfinished)
    for gain in (0.9, 0.8):
        tab.answer(voice.say("stop") * gain)
    until(lambda: not tab.state.microphone)
    assert (tab.counts()["stop"], open_tab(small).state.unfinished) == (6, "")


def test_a_word_with_one_take_is_still_lacking(open_tab, small, takes_of, tmp_path):
    Profile(small).enroll("lamp", takes_of("lamp")[0], RATE)
    (commands := tmp_path / "c.yaml").write_text("commands: [{say: stop}, {say: lamp}]")
    assert open_tab(small, f"commands: {commands}").state.lacking.startswith("2 takes to record")
