import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from recognizer.config import load_config
from recognizer.live.runtime import Runtime
from recognizer.live.sources import End, FileSource, Start
from recognizer.servers.listener.pipeline import Pipeline
from recognizer.syntax import Grammar


class Script:
    """A source of the items given. Those that are functions are called with the pipeline, between the others."""

    def __init__(self, items):
        self.items, self.stopped, self.live = items, False, False

    def __iter__(self):
        for item in itertools.takewhile(lambda _: not self.stopped, self.items):
            if callable(item):
                item(self.pipeline)
            else:
                yield item

    def stop(self):
        self.stopped = True


def run(source, engine, publish=None):
    events = []
    source.pipeline = Pipeline(source, Runtime(engine), publish or events.append)
    source.pipeline.start()
    source.pipeline.done.result(60)
    return events


def blocks(samples, size=320):
    return np.split(samples / np.float32(32768), range(size, len(samples), size))


def setting(**values):
    return lambda pipeline: vars(pipeline._runtime if "engine" in values else pipeline).update(values)


def words(events):
    return [event for event in events if event.type == "word"]


@settings(max_examples=15)
@given(st.lists(st.integers(1, 60_000), max_size=5))
def test_threads_and_block_sizes_change_nothing(engine, demo, demo_events, sizes):
    cuts = itertools.takewhile(len(demo.samples).__gt__, itertools.accumulate(itertools.cycle([320, *sizes])))
    pieces = np.split(demo.samples / np.float32(32768), list(cuts))
    assert run(Script([Start(str(demo.path), demo.rate), *pieces]), engine) == demo_events


def test_files_carry_no_state_over(engine, demo, demo_events):
    assert run(FileSource([str(demo.path)] * 2, None), engine)[1:] == demo_events * 2


def test_a_swap_at_any_moment_loses_no_word_and_no_phrase(engine, demo, demo_events):
    twin = engine.derive(Grammar.load(demo.grammar), load_config().recognition)
    audio = blocks(demo.samples)
    for moment in range(40, 200, 3):
        events = run(Script([Start("", demo.rate), *audio[:moment], setting(engine=twin), *audio[moment:]]), engine)
        assert [event.type for event in events] == [event.type for event in demo_events], moment
        assert [word.word for word in words(events)] == demo.words, moment
        assert [w.end for w in words(events)] == pytest.approx([w.end for w in words(demo_events)], abs=0.1), moment


def test_a_swap_waits_for_a_pause_even_inside_a_long_block(engine, demo, demo_events):
    free = engine.derive(None, load_config().recognition)
    middle = round(words(demo_events)[1].end * demo.rate)
    first, rest = np.split(demo.samples / np.float32(32768), [middle])
    events = run(Script([Start("", demo.rate), first, setting(engine=free), rest]), engine)
    assert [word.word for word in words(events)] == demo.words
    assert [event.text for event in events if event.type == "phrase"] == demo.phrases[:1]


def test_a_swap_does_not_split_a_slow_phrase(engine, demo, demo_events):
    twin = engine.derive(Grammar.load(demo.grammar), load_config().recognition)
    cut, hesitation = round(words(demo_events)[0].end * demo.rate), demo.samples[: demo.rate // 2]
    before, after = blocks(demo.samples[:cut]), blocks(np.concatenate([hesitation, demo.samples[cut:]]))
    events = run(Script([Start("", demo.rate), *before, setting(engine=twin), *after]), engine)
    assert [event.text for event in events if event.type == "phrase"] == demo.phrases


def test_times_stay_true_across_a_pause_and_a_gap(engine, demo, clips):
    stop = blocks(clips["stop"])
    length = len(clips["stop"]) / demo.rate
    script = [Start("", demo.rate), *stop, setting(paused=True), *stop, setting(paused=False), *stop]
    heard = words(run(Script([*script, End(), Start("", demo.rate, 100.0), *stop]), engine))
    assert [word.start - heard[0].start for word in heard] == pytest.approx([0, 2 * length, 100], abs=0.1)


def test_partials_come_before_their_words_and_end_empty(engine, demo, demo_events):
    script = [setting(partials=True), Start(str(demo.path), demo.rate), *blocks(demo.samples, 100_000)]
    events = run(Script(script), engine)
    guesses = [event.text for event in events if event.type == "partial"]
    assert [event for event in events if event.type != "partial"] == demo_events
    assert (events[0].type, guesses[-1]) == ("partial", "")
    assert all(one != other for one, other in itertools.pairwise(guesses))


def fail(_):
    raise ZeroDivisionError


def test_a_fault_in_the_decoding_thread_ends_the_run(engine):
    with pytest.raises(ZeroDivisionError):
        run(Script([fail]), engine)


def test_a_fault_in_the_delivery_thread_ends_an_endless_run(engine, demo):
    endless = itertools.chain([Start("", demo.rate)], itertools.cycle(blocks(demo.samples)))
    with pytest.raises(ZeroDivisionError):
        run(Script(endless), engine, publish=fail)


def test_a_fault_in_the_reading_thread_ends_the_run(engine, monkeypatch):
    monkeypatch.setattr("recognizer.live.sources.open_audio", lambda name, *_: fail(name))
    with pytest.raises(ZeroDivisionError):
        run(FileSource(["a.wav"], None), engine)
