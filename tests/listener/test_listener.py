"""A real `cwr listen`, with its audio on a pipe."""

import json
import signal
import subprocess
import sys

import pytest
from peers import signal_a_side_thread

from recognizer.cli.main import main
from recognizer.config import load_config
from recognizer.live.sources import FileSource
from recognizer.profile import Profile
from recognizer.profile.store import Store
from recognizer.servers.addresses import Address, listen_on_tcp
from recognizer.servers.listener.listener import Listener


def test_stdout_and_both_sockets_get_the_same_events(piped, connect, demo, short_folder):
    listener = piped("--grammar", demo.grammar, "--format", "jsonl", "--unix", short_folder / "s")
    local = connect(short_folder / "s")
    local.until(type="ready")
    listener.say(demo.samples)
    assert listener.finish() == demo.words
    printed = list(map(json.loads, listener.process.stdout))
    assert list(local) == printed == [event for event in listener.peer.seen[1:] if event["type"] != "reply"]
    assert not (short_folder / "s").exists()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_flushes_the_last_word_while_the_pipe_is_silent(piped, demo, demo_events, number):
    listener = piped()
    listener.say(demo.samples[: round(demo_events[0].end * demo.rate)])
    listener.process.send_signal(number)
    assert listener.peer.until(type="word")["word"] == demo.words[0]
    assert listener.process.wait() == 0
    assert listener.process.stdout.read().decode() == f"{demo.words[0]}\n"
    assert b"Traceback" not in listener.process.stderr.read()


def test_a_signal_that_another_thread_takes_stops_it(piped):
    listener = piped()
    listener.peer.ask("status")
    signal_a_side_thread(listener.process, signal.SIGINT)
    assert listener.process.wait(30) == 0


def test_pause_and_resume(piped, clips):
    listener = piped()
    listener.peer.ask("pause")
    assert listener.peer.ask("status")["state"] == "paused"
    listener.say(clips["stop"])
    listener.peer.ask("resume")
    listener.say(clips["open blinds"])
    assert listener.finish() == ["open", "blinds"]
    assert [event["status"] for event in listener.peer.seen if event["type"] == "status"] == ["paused", "resumed"]


def test_a_bad_grammar_or_configuration_is_refused_and_a_good_one_outlasts_reloads(piped, clips, tmp_path):
    config, good, bad = tmp_path / "c.yaml", tmp_path / "good.jsgf", tmp_path / "bad.jsgf"
    config.touch()
    good.write_text("public <halt> = stop;")
    bad.write_text("public <halt> = whoa;")
    listener = piped("--config", config)
    peer = listener.peer
    assert peer.ask("grammar", path=str(good))["ok"]
    assert peer.ask("reload")["ok"]
    assert "'whoa' is not enrolled" in peer.ask("grammar", path=str(bad))["error"]
    assert "no file" in peer.ask("grammar", path=str(tmp_path))["error"]
    config.write_text("gramar: x")
    assert "did you mean 'grammar'" in peer.ask("reload")["error"]
    listener.say(clips["stop"])
    assert peer.ask("grammar", path=None)["ok"]
    listener.say(clips["open blinds"])
    assert listener.finish() == ["stop", "open", "blinds"]
    assert [event["rule"] for event in peer.seen if event["type"] == "phrase"] == ["halt"]


def test_a_word_enrolled_while_it_runs_is_usable_after_sighup(piped, clips, starter):
    profile = Profile(starter)
    takes = [Store(starter).audio(take) for take in Store(starter).takes() if take.words == ("stop",)]
    profile.remove("stop")
    listener = piped("--profile", starter)
    for take in takes:
        profile.enroll("halt", *take)
    listener.process.send_signal(signal.SIGHUP)
    listener.peer.until(status="reloaded")
    listener.say(clips["stop"])
    assert listener.finish() == ["halt"]


def test_confirm_and_correct_teach_the_last_phrase(piped, demo, clips, starter):
    listener, before = piped("--profile", starter, "--grammar", demo.grammar), len(Store(starter).takes())
    peer = listener.peer
    assert "nothing new" in peer.ask("confirm")["error"]
    listener.say(clips["open blinds"])
    peer.once(text="open blinds")
    assert set(peer.ask("confirm")["learnt"]) == {"open", "blinds"}
    assert "nothing new" in peer.ask("confirm")["error"]
    listener.say(clips["fan three off"])
    peer.once(text="fan three off")
    assert "whoa" in peer.ask("correct", text="whoa")["error"]
    assert set(peer.ask("correct", text="fan three off")["learnt"]) == {"fan", "three", "off"}
    assert len(Store(starter).takes()) > before


def test_an_earlier_utterance_can_be_picked_and_a_lesson_that_sounds_wrong_is_warned_of(piped, clips, starter):
    listener = piped("--profile", starter)
    for text, last in (("stop", "stop"), ("open blinds", "blinds")):
        listener.say(clips[text])
        listener.peer.once(word=last)
    recent = listener.peer.ask("recent")["utterances"]
    assert [(one["utterance"], one["text"]) for one in recent] == [(1, "stop"), (2, "open blinds")]
    assert "whole number" in listener.peer.ask("confirm", utterance="1")["error"]
    reply = listener.peer.ask("correct", text="heating", utterance=1)
    assert (reply["learnt"], reply["warnings"][0]) == (["heating"], "that sounded more like 'stop'")
    assert "warnings" not in listener.peer.ask("correct", text="stop", utterance=1)
    assert [take.words for take in Store(starter).takes() if take.lesson] == [("stop",)]


def test_the_bundled_profile_is_never_changed(piped, clips):
    listener = piped()
    listener.say(clips["stop"])
    listener.peer.once(word="stop")
    assert "starter" in listener.peer.ask("confirm")["error"]


def test_ctl_with_a_token(spawn, ports, tmp_path, demo, capsys, monkeypatch):
    (token := tmp_path / "token").write_text("0123456789abcdef\n")
    listener = spawn("listen", "--input", "-", "--tcp", 0, "--token-file", token, stdin=subprocess.PIPE)
    ctl = ["ctl", "--tcp", str(next(ports(listener)))]
    assert main([*ctl, "pause"]) == 2
    assert "token" in capsys.readouterr().err
    ctl += ["--token-file", str(token)]
    monkeypatch.chdir(demo.grammar.parent)
    assert main([*ctl, "grammar", demo.grammar.name]) == main([*ctl, "status"]) == 0
    status = json.loads(capsys.readouterr().out.splitlines()[-1])
    assert (status["state"], status["grammar"], status["overflows"]) == ("listening", str(demo.grammar), 0)
    assert main([*ctl, "correct", "lamp", "on"]) == 2


def test_a_fault_in_the_socket_thread_ends_the_run(connect, monkeypatch, demo):
    monkeypatch.setattr("recognizer.servers.listener.event_server.parse_object", lambda _: 1 / 0)
    with listen_on_tcp(Address.parse("0")) as server:
        connect(Address.of(server).port).send(command="status")
        listener = Listener(load_config, FileSource([str(demo.path)] * 100_000, None), None, {server: None})
        with pytest.raises(ZeroDivisionError):
            listener.run()


def test_the_example_client(piped, demo, request):
    listener = piped()
    script = request.config.rootpath / "scripts" / "tcp_client.py"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, script, str(listener.port)], **pipes) as client:
        try:
            assert client.stderr.readline() == "speak now\n"
            listener.say(demo.samples)
            listener.finish()
            assert client.stdout.read().split() == demo.words
        finally:
            client.kill()
