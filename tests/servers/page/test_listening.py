"""Trying words on the page, under its settings and its commands file."""

from peers import until

from recognizer.events import REASONS, Rejected
from recognizer.profile.preferences import read_sensitivity
from recognizer.stream import EventStream


def test_a_change_of_profile_in_the_settings_is_not_ignored(open_tab, small, tmp_path):
    tab = open_tab(small)
    (tmp_path / "settings.yaml").write_text(f"profile: {tmp_path / 'another'}")
    until(lambda: "restart cwr ui" in tab.state.problem)


def test_edits_to_the_commands_file_are_followed(open_tab, small, tmp_path, voice):
    (commands := tmp_path / "commands.yaml").write_text("commands: [{say: stop}, {say: open blinds}]")
    tab = open_tab(small, f"commands: {commands}")
    assert "until you record “open”" in tab.state.phrases_off
    commands.write_text("commands: [{say: stop}]")
    until(lambda: not tab.state.phrases_off)
    commands.write_text("commands: [{sya: stop}]")
    until(lambda: "goes on with the version before" in tab.state.problem)
    tab.open("listen")
    assert tab.say(voice.say("stop")).kind == "phrase"
    assert tab.say(voice.say("blinds")).detail == "Refused: no command or phrase uses “blinds”"
    commands.write_text("commands: [{say: blinds}]")
    until(lambda: not tab.state.problem)


def test_each_rejection_shows_its_reason_and_its_text(open_tab, small, tmp_path, monkeypatch):
    (commands := tmp_path / "commands.yaml").write_text("commands: [{say: stop seven blinds}]")
    (tab := open_tab(small, f"commands: {commands}")).open("listen")
    events = [Rejected(start=0, end=0.1, emitted=0.1, source="", reason=reason, text="stop") for reason in REASONS]
    monkeypatch.setattr(EventStream, "decode", lambda *_: [events.pop(0)] if events else [])
    tab.wait(lambda: len(tab.state.lines) == len(REASONS))
    shown = [(line.text, line.detail, line.has_audio) for line in tab.state.lines]
    assert shown == [("stop", f"Refused: {reason}", True) for reason in REASONS.values()]


def test_a_command_while_asleep_and_half_a_phrase_get_their_reasons(open_tab, starter, tmp_path, voice):
    (commands := tmp_path / "c.yaml").write_text("wake: {say: heating, seconds: 60}\ncommands: [{say: lamp seven on}]")
    (tab := open_tab(starter, f"commands: {commands}")).open("listen")
    lines = [tab.say(voice.say(text)) for text in ("lamp seven on", "heating", "lamp seven")]
    assert [(line.text, line.detail) for line in lines] == [
        ("lamp seven on", f"Refused: {REASONS['asleep']}"),
        ("heating", "Awake, and waiting for a command"),
        ("lamp seven", f"Refused: {REASONS['incomplete']}"),
    ]


def test_another_sensitivity_is_tried_in_the_dialogue_of_its_line(open_tab, starter, tmp_path, voice):
    (commands := tmp_path / "c.yaml").write_text("wake: {say: heating, seconds: 60}\ncommands: [{say: open blinds}]")
    (tab := open_tab(starter, f"commands: {commands}")).open("listen")
    for parts, sensitivity, effect in (([], 0.6, "refused"), (["heating", 0.8], 0.7, "“open blinds”")):
        tab.say(voice.say(*parts, "open blinds", 2))
        tab.request("sensitivity", value=sensitivity)
        until(lambda wanted=sensitivity: tab.state.effect and tab.state.effect.sensitivity == wanted)
        assert tab.state.effect.text.endswith(f"would still be {effect}.")


def test_waking_and_awaiting_confirmation_count_as_understood_and_a_new_line_ends_the_effect(
    open_tab, small, tmp_path, voice
):
    (commands := tmp_path / "c.yaml").write_text(
        "wake: {say: seven, seconds: 60}\nconfirm: {say: blinds}\ncommands: [{say: stop, confirm: true}]"
    )
    (tab := open_tab(small, f"commands: {commands}")).open("listen")
    for word, sensitivity in (("seven", 0.6), ("stop", 0.7)):
        tab.say(voice.say(word))
        assert tab.state.effect is None
        tab.request("sensitivity", value=sensitivity)
        until(lambda: tab.state.effect)
        assert tab.state.effect.text.endswith(f"would still be “{word}”.")


def test_slots_are_shown_as_on_the_terminal(open_tab, starter, tmp_path, voice):
    (commands := tmp_path / "c.yaml").write_text("commands: [{say: '(<0-9> {d})+'}]")
    (tab := open_tab(starter, f"commands: {commands}")).open("listen")
    assert tab.say(voice.say("seven", 0.1, "three")).detail.endswith("d=73")


def test_the_mode_outlasts_stopping_and_listening_again(open_tab, small, tmp_path, voice):
    (commands := tmp_path / "c.yaml").write_text(
        "modes: [a, b]\ncommands: [{say: stop, switch: b}, {say: seven, in: b}]"
    )
    (tab := open_tab(small, f"commands: {commands}")).open("listen")
    tab.say(voice.say("stop"))
    tab.request("stop")
    tab.open("listen")
    assert tab.say(voice.say("seven")).kind == "phrase"


def test_the_sensitivity_is_saved_and_its_effect_names_it(open_tab, small, voice):
    (tab := open_tab(small)).open("listen")
    tab.say(voice.say("stop"))
    for value in (0.6, 0.65, 0.7):
        tab.request("sensitivity", value=value)
    until(lambda: tab.state.effect and tab.state.effect.sensitivity == 0.7)
    assert tab.state.effect.text == "At 0.7, the last thing you said would still be “stop”."
    tab.request("sensitivity", value=7)
    until(lambda: "cannot be 7" in tab.state.notice.text)
    assert read_sensitivity(small) == open_tab(small).state.sensitivity == 0.7
    assert "sets 0.4" in open_tab(small, "recognition: {sensitivity: 0.4}").state.sensitivity_note
