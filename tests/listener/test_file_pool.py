import signal
import threading

import pytest
import soundfile
from peers import until

from recognizer.servers.listener.file_pool import FilePool
from recognizer.servers.signals import Signals

pytestmark = pytest.mark.usefixtures("patience")


def test_events_come_in_the_order_of_the_files_and_workers_change_nothing(engine, demo, demo_events, clips, tmp_path):
    soundfile.write(short := tmp_path / "short.wav", clips["stop"], demo.rate)
    alone, events = [], []
    FilePool(engine, [str(short)], None).run(alone.append)
    FilePool(engine, [str(demo.path), str(short), str(short)] * 8, None).run(events.append)
    assert alone
    assert events == (demo_events + alone * 2) * 8


def test_bad_files_are_named_in_order_and_the_rest_still_run(engine, demo, demo_events, tmp_path, caplog):
    (empty := tmp_path / "empty.wav").touch()
    work, events = FilePool(engine, [str(empty), str(demo.path), "missing.wav", str(demo.path)], None), []
    work.run(events.append)
    assert work.failed
    assert events == demo_events * 2
    assert "empty.wav" in caplog.messages[0]
    assert "missing.wav" in caplog.messages[1]


def test_stopping_begins_no_other_file(engine, demo, demo_events):
    work, events = FilePool(engine, [str(demo.path)] * 1000, None), []
    work.run(lambda event: (events.append(event), work.stop()))
    assert events == demo_events


def test_a_signal_that_another_thread_takes_stops_an_endless_file(engine, monkeypatch):
    monkeypatch.setattr(FilePool, "_recognize", lambda self, name: until(lambda: self._stopped.value) or ([name], None))
    work, events = FilePool(engine, ["first", "second"], None), []
    with Signals() as signals:
        signals.on_reload = work.stop
        threading.Timer(0.5, signal.raise_signal, [signal.SIGHUP]).start()
        work.run(events.append)
    assert events in (["first"], [])  # none, if the signal came before it had begun


def test_a_closed_output_leaves_no_worker_waiting(engine, demo):
    def closed(_):
        raise BrokenPipeError

    with pytest.raises(BrokenPipeError):
        FilePool(engine, [str(demo.path)] * 1000, None).run(closed)
