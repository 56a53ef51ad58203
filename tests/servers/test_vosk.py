import contextlib
import json
import signal
import time

import numpy as np
import pytest
import soxr
from peers import signal_a_side_thread, until
from websocket import WebSocketBadStatusException, create_connection
from websockets import ConnectionClosed, ConnectionClosedOK, InvalidStatus
from websockets.sync.client import connect

from recognizer.resources import STARTER
from recognizer.servers.rate_check import RateCheck
from recognizer.servers.service import MAX_MESSAGE_BYTES, warn_once


@contextlib.contextmanager
def client(uri, origin=None, **config):
    with connect(uri, origin=origin, proxy=None) as websocket:
        if config:
            websocket.send(json.dumps({"config": config}))
        yield websocket


def ask(websocket, message):
    websocket.send(message)
    return json.loads(websocket.recv())


def speak(websocket, samples, size=3201, last='{"eof" : 1}'):
    pcm = samples.tobytes()
    return [*(ask(websocket, pcm[at : at + size]) for at in range(0, len(pcm), size)), ask(websocket, last)]


def texts(answers):
    return [answer["text"] for answer in answers if answer.get("text")]


def test_each_message_gets_one_answer_and_each_pause_a_result(serve, demo):
    with client(serve().vosk, sample_rate=16000.0) as websocket:
        answers = speak(websocket, demo.samples)
        with pytest.raises(ConnectionClosedOK):
            websocket.recv()
    assert all(("partial" in answer) != ("text" in answer) for answer in answers)
    assert texts(answers) == demo.phrases
    assert {"partial": "lamp seven"} in answers
    assert answers[-1] == {"text": ""}
    first = next(answer for answer in answers if "result" in answer)["result"][0]
    assert (set(first), first["word"]) == ({"conf", "start", "end", "word"}, "lamp")


def test_the_rate_is_8000_unless_given(serve, clips):
    with client(serve().vosk) as websocket:
        assert texts(speak(websocket, soxr.resample(clips["open blinds"], 16000, 8000))) == ["open blinds"]


@pytest.mark.parametrize(("true", "stated"), [(16000, 8000), (8000, 16000), (48000, 16000)])
def test_audio_at_the_wrong_rate_is_named_in_the_log(serve, demo, caplog, monkeypatch, true, stated):
    monkeypatch.setattr(RateCheck, "_resting_until", 0)
    monkeypatch.setattr("recognizer.servers.rate_check._CPU_SHARE", 1e9)
    warn_once.cache_clear()
    with client(serve().vosk, sample_rate=stated) as websocket:
        speak(websocket, soxr.resample(demo.samples, demo.rate, true))
    until(lambda: "understood only" in caplog.text)
    assert f"sends as {stated} Hz is understood only at about {true} Hz" in caplog.text


@pytest.mark.parametrize("spelling", ['{"%s":1}', '{"%s" : 1}', ' {\n"%s"\t: 1 }\n'])
def test_reset_and_eof_however_spaced(serve, clips, spelling):
    clip = clips["stop"][:-15000]
    with client(serve().vosk, sample_rate="16000") as websocket:
        assert ask(websocket, spelling % "reset") == {"text": ""}
        assert ask(websocket, b"") == {"partial": ""}
        [one] = speak(websocket, clip, last=spelling % "reset")[-1]["result"]
        [two] = speak(websocket, clip, last=spelling % "eof")[-1]["result"]
    assert (one["word"], two["word"]) == ("stop", "stop")
    assert two["start"] == pytest.approx(one["start"] + len(clip) / 16000, abs=0.01)


def test_a_phrase_list_limits_the_words_of_its_own_connection_only(serve, demo):
    uri, phrases = serve().vosk, ["BLINDS open whoa", "[unk]"]
    with (
        client(uri, sample_rate=16000, phrase_list=phrases, words=0) as limited,
        client(uri, sample_rate=16000) as free,
    ):
        answers = speak(limited, demo.samples)
        assert texts(speak(free, demo.samples)) == demo.phrases
    assert texts(answers) == ["open blinds" if text == "open blinds" else "[unk]" for text in demo.phrases]
    assert not any("result" in answer for answer in answers)


def test_alternatives(serve, clips):
    with client(serve().vosk, sample_rate=16000, max_alternatives=3) as websocket:
        readings = speak(websocket, clips["stop"][:-15000])[-1]["alternatives"]
    assert (readings[0]["text"], len({reading["text"] for reading in readings})) == ("stop", 3)
    assert readings[0]["confidence"] > readings[1]["confidence"] >= readings[2]["confidence"]


@pytest.mark.parametrize(("sent", "count"), [("2", 2), (" 2.0", 2), (2.5, 2), ("4", 4), ("0", 0), (-1, 0), (None, 0)])
def test_a_number_may_come_as_text_or_as_a_fraction(serve, clips, sent, count):
    with client(serve().vosk, sample_rate="16000", max_alternatives=sent) as websocket:
        assert len(speak(websocket, clips["stop"][:-15000])[-1].get("alternatives", ())) == count


@pytest.mark.parametrize(("sent", "detailed"), [("false", False), ("0", False), (0, False), ("True", True), (1, True)])
def test_a_flag_and_a_list_may_come_as_text(serve, clips, sent, detailed):
    with client(serve().vosk, sample_rate=16000, words=sent, phrase_list='["stop"]') as websocket:
        answer = speak(websocket, clips["stop"][:-15000])[-1]
    assert (answer["text"], "result" in answer) == ("stop", detailed)


@pytest.mark.parametrize(
    ("messages", "code", "cause"),
    [
        (["hello"], 1008, "must be JSON"),
        (['{"config": 7}'], 1008, "must be JSON"),
        (['{"config": {"sample_rate": NaN}}', b"00"], 1008, "sample rate"),
        (['{"config": {"sample_rate": "%s"}}' % ("灯" * 500), b"00"], 1008, "sample rate"),
        (['{"config": {"max_alternatives": "two"}}'], 1008, "max_alternatives is not a number"),
        (['{"config": {"max_alternatives": [2]}}'], 1008, "max_alternatives is not a number"),
        (['{"config": {"words": "maybe"}}'], 1008, "words is not true or false"),
        (['{"config": {"phrase_list": "stop"}}'], 1008, "not a list"),
        (['{"config": {"phrase_list": ["whoa"]}}'], 1008, "enrolled"),
        ([bytes(MAX_MESSAGE_BYTES + 1)], 1009, ""),
    ],
)
def test_a_mistake_closes_the_connection_with_its_cause(serve, messages, code, cause):
    uri = serve().vosk
    with client(uri) as websocket, pytest.raises(ConnectionClosed):
        for message in messages:
            websocket.send(message)
        websocket.recv()
    assert (websocket.close_code, cause in websocket.close_reason) == (code, True)


def test_only_allowed_origins_may_connect(serve):
    uri = serve("serve: {origins: ['http://localhost:8000']}").vosk
    with client(uri, "http://localhost:8000") as websocket:
        assert ask(websocket, b"") == {"partial": ""}
    with pytest.raises(InvalidStatus, match="403"), client(uri, "http://localhost:8001"):
        pass


def test_connections_are_capped_and_places_are_freed(serve):
    uri = serve("serve: {max_connections: 1}").vosk
    for _ in range(2):
        with client(uri) as first:
            ask(first, b"")
            with client(uri) as second, pytest.raises(ConnectionClosed, match="1013"):
                second.recv()
            ask(first, '{"eof": 1}')


def test_the_command_reloads_on_sighup_and_stops_on_sigterm(spawn, ports, starter, clips, tmp_path):
    (grammar := tmp_path / "g.jsgf").write_text("public <a> = stop;")
    server = spawn("serve", "--vosk", 0, "--wyoming", 0, "--profile", starter, "--grammar", grammar)
    notices = ports(server)
    _, uri = next(notices), f"ws://127.0.0.1:{next(notices)}"
    for text, notice in (("public <a> = open blinds;", b"reloaded"), ("public <a> = (;", b"reload refused")):
        grammar.write_text(text)
        server.send_signal(signal.SIGHUP)
        assert notice in server.stderr.readline()
        with client(uri, sample_rate=16000) as websocket:
            assert texts(speak(websocket, clips["open blinds"])) == ["open blinds"]
    with client(uri):
        signal_a_side_thread(server, signal.SIGTERM)
        assert server.wait(15) == 0
    assert server.stderr.read() == b""


def test_websocket_client_gets_in_but_not_under_a_name_that_a_site_could_own(serve, caplog):
    uri = serve().vosk
    with contextlib.closing(create_connection(uri)) as plain:
        plain.send('{"eof": 1}')
        assert json.loads(plain.recv()) == {"text": ""}
    with pytest.raises(WebSocketBadStatusException, match="403"):
        create_connection(uri, host="rebound.example:2700", origin="http://rebound.example:2700")
    assert "refused a client from 'http://rebound.example:2700'" in caplog.text


def test_silence_gives_empty_results(serve):
    with client(serve().vosk) as websocket:
        answers = speak(websocket, np.zeros(11 * 8000, "i2"))
    assert [answer for answer in answers[:-1] if "partial" not in answer] == [{"text": ""}] * 2


def test_an_idle_client_stays_only_while_it_answers_pings(serve):
    uri = serve("serve: {idle_seconds: 1}").vosk
    with client(uri) as lively, contextlib.closing(create_connection(uri)) as deaf:
        time.sleep(3)
        assert ask(lively, b"") == {"partial": ""}
        assert deaf.recv_frame().data and b"idle" in deaf.recv_frame().data


def test_under_a_commands_file_the_text_is_the_commands(serve, voice, tmp_path):
    (tmp_path / "c.yaml").write_text("commands: [{say: lamp seven on, text: light}]")
    said = voice.say("lamp seven", 1.5, "on", 1, "lamp seven", 4)
    with client(serve(f"commands: c.yaml\nprofile: {STARTER}").vosk, sample_rate=16000) as websocket:
        assert texts(speak(websocket, (said * 32767).astype("i2"))) == ["light"]
