"""Whatever happens between two utterances, the listener remembers what it should, and reports what it does."""

import queue
import shutil
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

from recognizer.config import load_config
from recognizer.live.sources import Stall, Start, TalkKey
from recognizer.resources import STARTER
from recognizer.servers.listener.control import Command
from recognizer.servers.listener.listener import Listener

FILE = """
confirm: {say: fan three off, seconds: 6}
commands:
  - {say: lamp seven on, do: [append: {file: a.csv, row: [lamp]}, append: {file: a.csv, row: [seven]}]}
  - {say: open blinds, confirm: true, append: {file: a.csv, row: [blinds]}}
  - {say: heating, again: true}
  - {say: stop, undo: true}
"""
ROWS, HALF, ASK, CONFIRM = "lamp seven on", "lamp seven", "open blinds", "fan three off"
AGAIN, UNDO = "heating", "stop"


class Rig:
    """A real listener, whose source the test fills. Each method returns when all has been acted on."""

    live = resting = False

    def __init__(self, voice, text=FILE):
        self._voice, self._folder = voice, Path(tempfile.mkdtemp())
        (self._folder / "c.yaml").write_text(text)
        profile = shutil.copytree(STARTER, self._folder / "profile")
        config = replace(load_config(), profile=str(profile), commands=self._folder / "c.yaml")
        self.events, self._items = [], queue.SimpleQueue()
        console = SimpleNamespace(live=False, show=len, publish=self.events.append)
        self._listener, self._pool = Listener(lambda: config, self, console, {}), ThreadPoolExecutor(1)
        self._running = self._pool.submit(self._listener.run)
        self.put(Start("", voice.rate))

    def __iter__(self):
        while (item := self._items.get()) is not None:
            if callable(item):
                item()
            else:
                yield item

    def stop(self):
        self._items.put(None)

    def put(self, *items):
        done, listener = threading.Event(), self._listener
        for item in (
            *items,
            lambda: listener._pipeline.after_delivery(lambda: listener._runner.after_queued(done.set)),
        ):
            self._items.put(item)
        done.wait()

    def say(self, *parts):
        self.put(*np.array_split(self._voice.say(*parts), 20))

    def control(self, name):
        return self._listener.submit(Command(name)).result()

    def rows(self):
        path = self._folder / "a.csv"
        return path.read_text("utf-8-sig").split() if path.exists() else []

    def close(self):
        self._listener.stop()
        self._running.result()
        self._pool.shutdown()
        shutil.rmtree(self._folder)


class Conversation(RuleBasedStateMachine):
    """The model keeps the rows of each command, and whether an undo is meant for something else."""

    def __init__(self, voice):
        super().__init__()
        self.rig, self.commands, self.last = Rig(voice), [], None
        self.waits = self.broken_off = False

    def command(self, text):
        retracts, self.waits, self.broken_off = self.waits or self.broken_off, False, False
        self.last = self.last if text == AGAIN else text
        if self.last == ROWS:
            self.commands.append(["lamp", "seven"])
        elif text == ASK:
            self.commands.append(["blinds"])
        elif self.last == UNDO and not (retracts and text == UNDO):
            self.commands[-1:] = []

    @rule(text=st.sampled_from([ROWS, UNDO, UNDO, AGAIN]))
    def say(self, text):
        self.rig.say(text)
        self.command(text)

    @rule(
        text=st.sampled_from([ASK, HALF]),
        between=st.lists(st.sampled_from(["reload", "confirm", "pause"]), max_size=2),
        timeout=st.sampled_from([None, None, "silence", "stall"]),
        then=st.sampled_from([CONFIRM, UNDO]),
    )
    def begin_and_go_on(self, text, between, timeout, then):
        self.rig.say(text, 3 if text == HALF else 0)
        for name in between:
            self.interrupt(name)
        if timeout:
            self.time_out(timeout)
        self.waits, self.broken_off = text == ASK, text == HALF and not timeout
        if then == UNDO or (text == ASK and not timeout):
            self.rig.say(then)
            self.command(UNDO if then == UNDO else ASK)
        else:  # the confirming phrase is refused, and the undo is for that
            self.rig.say(then, 1, UNDO)
            self.broken_off = True
            self.command(UNDO)

    @rule(name=st.sampled_from(["reload", "confirm", "pause"]))
    def interrupt(self, name):
        """The client's command `confirm` is a lesson."""
        self.rig.control(name)
        if name == "pause":
            self.rig.say(UNDO)
            self.rig.control("resume")

    @rule(how=st.sampled_from(["silence", "stall"]))
    def time_out(self, how):
        self.rig.say(9) if how == "silence" else self.rig.put(Stall(28_800))

    @invariant()
    def the_rows_are_those_reported_and_those_meant(self):
        reported = []
        for event in self.rig.events:
            if event.type == "action" and event.outcome == "done":
                reported += [event.detail.split()[0]] * (event.action == "append")
                for _ in range(event.detail.count(" from a.csv")):
                    reported.pop()
        assert self.rig.rows() == reported == [row for rows in self.commands for row in rows]

    def teardown(self):
        self.rig.close()


def test_any_order_of_commands_undos_reloads_lessons_pauses_and_timeouts(voice, patience):
    limits = settings(max_examples=8, stateful_step_count=12, suppress_health_check=list(HealthCheck))
    run_state_machine_as_test(lambda: Conversation(voice), settings=limits)


@pytest.fixture
def rig(voice, patience, request):
    rig = Rig(voice, getattr(request, "param", FILE))
    yield rig
    rig.close()


def test_an_undo_in_the_next_press_of_the_key_takes_back_only_the_half_phrase(rig):
    for text in (ROWS, HALF, UNDO):
        rig.put(TalkKey(down=True))
        rig.say(text)
        rig.put(TalkKey(down=False))
        rig.say(0.5)
    assert (rig.rows(), rig.events[-1].detail) == (["lamp", "seven"], "only the words 'lamp seven'")


@pytest.mark.parametrize("rig", ["wake: {say: heating, seconds: 9}" + FILE.replace("heating", "two")], indirect=True)
@pytest.mark.parametrize(("seconds", "rows"), [(1.5, ["lamp", "seven"] * 2), (28_800, [])])
def test_the_wake_word_and_half_a_phrase_outlast_a_reload_but_not_a_suspend(rig, seconds, rows):
    rig.say("heating")
    rig.control("reload")
    rig.say(HALF)
    rig.put(Stall(seconds))
    rig.say("on", 1, ROWS)
    assert rig.rows() == rows


@pytest.mark.parametrize("rig", ["wake: {say: two, seconds: 60}" + FILE], indirect=True)
def test_the_wake_word_and_a_waiting_command_outlast_a_deaf_action(rig):
    rig.say("two", 1, ASK, 1)
    rig._listener._pipeline.muted = True  # as the runner does around such an action
    rig.say(UNDO)
    rig._listener._pipeline.muted = False
    rig.say(CONFIRM, 1, ROWS)
    assert rig.rows() == ["blinds", "lamp", "seven"]
