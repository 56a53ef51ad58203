"""`Recognizer.listen`, and households from Python."""

import shutil
import subprocess
import sys

import numpy as np
import pytest
import soundfile
import soxr
from bench.corpus import enrolled

from recognizer import (
    Action,
    AudioError,
    Commands,
    CwrError,
    Grammar,
    GrammarError,
    Phrase,
    Profile,
    ProfileError,
    Recognizer,
    Rejected,
    State,
    Word,
)
from recognizer.audio.files import read_audio
from recognizer.profile.manifest import read_manifest
from recognizer.profile.store import Store
from recognizer.resources import STARTER

BLINDS, FAN = Grammar("public <blinds> = open blinds;"), Grammar("public <fan> = fan <1-3> {n} off;")


@pytest.fixture
def listen(voice, tmp_path):
    def session(grammar, *parts):
        soundfile.write(tmp_path / "said.wav", voice.say(*parts), voice.rate)
        return Recognizer(Profile(STARTER), grammar).listen(tmp_path / "said.wav")

    return session


def test_a_file_gives_the_events_of_recognize(demo):
    recognizer = Recognizer(Profile(STARTER), Grammar.load(demo.grammar))
    with recognizer.listen(demo.path) as session:
        assert list(session) == list(recognizer.recognize(demo.path))


@pytest.mark.parametrize("pause", [0.05, 1.0])
def test_a_new_grammar_loses_no_audio_and_repeats_no_word(listen, pause):
    events = []
    with listen(BLINDS, "open blinds", pause, "fan three off", 1, "open blinds") as session:
        for event in session:
            events.append(event)
            session.grammar = FAN  # amid the first phrase, which is finished under the old one
    assert [event.text for event in events if isinstance(event, Phrase)] == ["open blinds", "fan three off"]
    assert [event.word for event in events if isinstance(event, Word)] == ["open", "blinds", "fan", "three", "off"]


def test_questions(listen):
    with listen(None, "stop", 1, "fan three off", 4, "open blinds", 1, "stop") as session:
        assert session.ask(FAN, 5, prompt="a file hears no prompt").slots == {"n": 3}
        assert session.ask(BLINDS, 1) is None
        assert session.ask(BLINDS).text == "open blinds"
        assert [event.word for event in session if isinstance(event, Word)] == ["stop"]
        with pytest.raises(EOFError):
            session.ask(FAN, 5)


def test_an_answer_that_has_begun_in_time_is_heard_out(listen):
    with listen(None, "fan", 1.5, "three off") as session:
        assert session.ask(FAN, 1).text == "fan three off"


def test_a_question_amid_commands_keeps_their_mode(listen, tmp_path):
    rules = "modes: [a, b]\ncommands: [{say: stop, switch: b, text: x}, {say: open blinds, in: b}]"
    (tmp_path / "c.yaml").write_text(rules)
    commands, heard = Commands(tmp_path / "c.yaml"), []
    with listen(commands, "stop", 1, "fan three off", 1, "open blinds") as session:
        for event in commands.perform(session):
            if isinstance(event, Phrase | State):
                heard.append(event.text)
                heard += [session.ask(FAN).text] if event.text == "stop" else []
    assert heard == ["stop", "fan three off", "b", "open blinds"]


def test_a_question_leaves_the_wake_word_and_a_waiting_command_alone(listen, tmp_path):
    rules = "wake: {say: heating, seconds: 9}\nconfirm: {say: stop, seconds: 9}\n"
    (tmp_path / "c.yaml").write_text(rules + "commands: [{say: open blinds, confirm: true}]")
    said = "heating", 1, "fan three off", 1, "open blinds", 1, "fan three off", 1, "stop"
    with listen(Commands(tmp_path / "c.yaml"), *said) as session:
        heard = [(e.text, isinstance(e, State) and session.ask(FAN).text) for e in session if not isinstance(e, Word)]
    assert heard == [("heating", "fan three off"), ("open blinds", "fan three off"), ("open blinds", False)]


def test_a_question_after_each_action_gets_its_own_answer(listen, tmp_path):
    (tmp_path / "c.yaml").write_text("commands: [{say: stop, wait: 0.2}]")
    commands, either = Commands(tmp_path / "c.yaml"), Grammar("public <a> = open blinds | fan three off;")
    with listen(commands, "stop", 1, "open blinds", 1, "stop", 1, "fan three off") as session:
        answers = [session.ask(either).text for event in commands.perform(session) if isinstance(event, Action)]
    assert answers == ["open blinds", "fan three off"]


def test_a_program_learns_of_refusals_and_teaches_from_the_last_utterance(voice, starter, tmp_path):
    soundfile.write(tmp_path / "a.wav", voice.say("fan three", 4, "fan three off", 1, "open blinds"), voice.rate)
    refusals, before = [], len(Store(starter).takes())
    with Recognizer(Profile(starter)).listen(tmp_path / "a.wav") as session:
        answer = session.ask(
            FAN, on_refusal=lambda refusal: refusals.append((refusal.reason, session.teach("fan three")))
        )
        assert (answer.text, refusals) == ("fan three off", [("incomplete", ("fan", "three"))])
        assert session.ask(BLINDS) and session.teach() == ("open", "blinds")
        with pytest.raises(CwrError, match="nothing new"):
            session.teach()
    assert len(Store(starter).takes()) == before + 4


def test_a_live_session_names_its_misuse_and_listens_during_a_slow_action(
    virtual_microphone, voice, tmp_path, patience
):
    program = """if True:
        from recognizer import Commands, CwrError, Phrase, Profile, Recognizer
        from recognizer.resources import STARTER
        def attempt(call):
            try:
                call()
            except CwrError as error:
                print(error, flush=True)
        commands = Commands("c.yaml")
        recognizer = Recognizer(Profile(STARTER), commands)
        with recognizer.listen() as session:
            attempt(recognizer.listen().__enter__)
            attempt(session.__enter__)
            for event in commands.perform(session):
                if isinstance(event, Phrase) and event.text == "stop":
                    open("heard", "w").close()
                    session.close()
        attempt(lambda: session.speak("too late"))
        with recognizer.listen():
            print("a later one listens")
    """
    slow = 'timeout: 600, run: [sh, -c, "until [ -e heard ]; do sleep 0.1; done"]'
    (tmp_path / "c.yaml").write_text(f"commands: [{{say: open blinds, {slow}}}, {{say: stop}}]")
    soundfile.write(tmp_path / "said.wav", voice.say("open blinds", 1, "stop"), voice.rate)
    command, options = [sys.executable, "-c", program], {"env": virtual_microphone.env, "cwd": tmp_path, "text": True}
    with subprocess.Popen(command, stdout=subprocess.PIPE, **options) as process:
        try:
            assert "another session" in process.stdout.readline() and "only once" in process.stdout.readline()
            virtual_microphone.play(tmp_path / "said.wav")
            assert "has ended" in process.stdout.readline() and process.stdout.read() == "a later one listens\n"
        finally:
            process.kill()


def test_closing_ends_the_events(listen):
    with listen(BLINDS, "open blinds", 2, "open blinds") as session:
        assert len([session.close() for event in session if isinstance(event, Phrase)]) == 1


def test_mistakes(listen, tmp_path):
    with pytest.raises(AudioError), Recognizer(Profile(STARTER)).listen(tmp_path / "absent.wav"):
        pass
    with pytest.raises(RuntimeError, match="with recognizer"):
        next(iter(listen(None, "stop")))
    with listen(None, "stop") as session:
        with pytest.raises(GrammarError, match="is no Grammar"):
            session.ask("stop")
        with pytest.raises(GrammarError, match="not enrolled"):
            session.grammar = Grammar("public <a> = zebra;")
        assert [event.word for event in session] == ["stop"]


@pytest.mark.parametrize("profile", [[], "me", [STARTER], [Profile(STARTER), Profile(STARTER)], None])
def test_what_is_no_profile_is_named(profile):
    with pytest.raises(ProfileError):
        Recognizer(profile)


def test_the_pause_settings(voice):
    audio, rules = voice.say("lamp", 1.5, "seven", 1.5, "on"), "public <a> = lamp seven [on];"
    for settings, texts in (({}, ["lamp seven"]), ({"phrase_pause": 2}, ["lamp seven on"]), ({"abandon_pause": 1}, [])):
        assert [event.text for event in voice.hear(audio, rules, **settings) if isinstance(event, Phrase)] == texts


@pytest.mark.parametrize(("name", "counts"), [("anna", True), ("ben", False)])
def test_one_profile_is_the_voice_of_its_name(voice, tmp_path, name, counts):
    (tmp_path / "c.yaml").write_text("commands: [{say: stop, voices: anna}]")
    recognizer = Recognizer(Profile(shutil.copytree(STARTER, tmp_path / name)), Commands(tmp_path / "c.yaml"))
    last = (recognizer.feed(voice.say("stop")) + recognizer.finish())[-1]
    assert isinstance(last, Phrase) if counts else last.reason == "other_voice"


def test_a_household(corpora, tmp_path):
    homes = dict(zip(("anna", "ben"), sorted((corpora / "digits-en").iterdir()), strict=False))
    profiles = [enrolled(tmp_path / name, read_manifest(home / "enroll.tsv")) for name, home in homes.items()]
    (tmp_path / "c.yaml").write_text(
        "confirm: one\ncommands: [{say: seven, confirm: true}, {say: four, voices: [anna]}]"
    )
    recognizer, events = Recognizer(profiles, Commands(tmp_path / "c.yaml")), []
    for name, word in map(str.split, ("anna seven", "ben one", "anna one", "ben four", "anna four")):
        rows = (line.split("\t") for line in (homes[name] / "more.tsv").read_text().splitlines())
        take = soxr.resample(*read_audio(homes[name] / next(path for path, text in rows if text == word)), 16000)
        events += recognizer.feed(np.pad(take, 10000))
    heard = [
        (event.text, event.speaker if isinstance(event, Phrase) else event.reason)
        for event in events + recognizer.finish()
        if isinstance(event, Phrase | Rejected)
    ]
    assert heard == [("one", "other_voice"), ("seven", "anna"), ("four", "other_voice"), ("four", "anna")]


def test_a_microphone_that_comes_late_is_waited_for(virtual_microphone, voice, tmp_path, patience):
    program = """if True:
        from recognizer import Grammar, Phrase, Profile, Recognizer, Status
        from recognizer.resources import STARTER
        blinds = Grammar("public <blinds> = open blinds;")
        with Recognizer(Profile(STARTER), blinds).listen() as session:
            print(session.ask(blinds, 0.2), flush=True)
            for event in session:
                if isinstance(event, Status):
                    print(event.status, flush=True)
                if isinstance(event, Phrase):
                    print(event.text, flush=True)
                    session.close()
    """
    soundfile.write(tmp_path / "said.wav", voice.say("open blinds"), voice.rate)
    virtual_microphone.unplug()
    command = [sys.executable, "-c", program]
    with subprocess.Popen(command, env=virtual_microphone.env, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert [process.stdout.readline() for _ in range(2)] == ["None\n", "device_lost\n"]
            virtual_microphone.plug()
            assert process.stdout.readline() == "device_back\n"
            virtual_microphone.play(tmp_path / "said.wav")
            assert (process.stdout.read(), process.wait()) == ("open blinds\n", 0)
        finally:
            process.kill()
