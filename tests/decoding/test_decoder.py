"""The whole core, on the starter's synthetic voice."""

import numpy as np
import pytest
import soxr
from hypothesis import given, settings
from hypothesis import strategies as st

from recognizer import Grammar, Phrase, Profile, Recognizer, Rejected, Word
from recognizer.frontend.pipeline import FeatureExtractor
from recognizer.profile.store import Store
from recognizer.profile.takes import Recording
from recognizer.resources import STARTER

SWITCH = "public <switch> = (lamp | fan) (seven | three) (on {1} | off {0});"


def words(events):
    return [event.word for event in events if isinstance(event, Word)]


def phrases(events):
    return [event.text for event in events if isinstance(event, Phrase)]


def hiss(count, level, seed=0):
    return np.random.default_rng(seed).normal(0, level, count).astype("f4")


def whistle(rate, seconds=0.5):
    time = np.arange(round(rate * seconds)) / rate
    return (0.2 * np.sin(2 * np.pi * (900 + 1500 * time) * time)).astype("f4")


@settings(max_examples=12)
@given(sizes=st.lists(st.integers(37, 9000), min_size=1, max_size=5), quiet=st.booleans())
def test_block_size_changes_nothing(voice, demo, sizes, quiet):
    audio = np.concatenate([voice.samples / (20 if quiet else 1), whistle(voice.rate), voice.samples])
    audio += hiss(len(audio), 0.001) * np.linspace(0, 3, len(audio), dtype="f4")
    recognizer = Recognizer(Profile(STARTER), Grammar.load(demo.grammar), rate=voice.rate)
    whole = recognizer.feed(audio) + recognizer.finish()
    blocks = np.split(audio, np.cumsum(np.resize(sizes, len(audio) // min(sizes))))
    assert [event for block in blocks for event in recognizer.feed(block)] + recognizer.finish() == whole
    assert len(phrases(whole)) > len(demo.phrases)


def test_block_size_changes_nothing_when_resampling(voice, demo):
    audio, recognizer = soxr.resample(voice.samples, voice.rate, 44100), Recognizer(Profile(STARTER), rate=44100)
    whole = recognizer.feed(audio) + recognizer.finish()
    blocks = np.split(audio, range(49, len(audio), 49))
    assert [event for block in blocks for event in recognizer.feed(block)] + recognizer.finish() == whole


def test_emitted_is_when_the_event_comes(voice, demo):
    recognizer, step, late = (
        Recognizer(Profile(STARTER), Grammar.load(demo.grammar), rate=voice.rate),
        voice.rate // 500,
        [],
    )
    for start in range(0, len(voice.samples), step):
        fed = (start + step) / voice.rate
        late += [fed - event.emitted for event in recognizer.feed(voice.samples[start : start + step])]
    assert len(late) == len(demo.words) + len(demo.phrases)
    assert late == pytest.approx([0.001] * len(late), abs=0.0011)


@pytest.mark.parametrize(
    "change",
    [
        pytest.param(lambda x: x / 10, id="20 dB quieter"),
        pytest.param(lambda x: x / 100, id="40 dB quieter"),
        pytest.param(lambda x: x * 10, id="20 dB louder"),
        pytest.param(lambda x: (x + 0.8 * np.roll(x, 1)) / 18, id="duller and quieter"),
        pytest.param(lambda x: x + 0.3, id="DC offset"),
        pytest.param(lambda x: np.stack([x, 0 * x], axis=1), id="a dead channel"),
        pytest.param(lambda x: x + hiss(len(x), x.std() / 4), id="hiss"),
    ],
)
def test_it_is_right_from_the_first_word(voice, demo, change):
    assert words(voice.hear(change(voice.samples))) == demo.words


@pytest.mark.parametrize("rate", [8000, 22050, 44100, 192000])
def test_any_rate(voice, demo, rate):
    recognizer = Recognizer(Profile(STARTER), rate=rate)
    assert words(recognizer.feed(soxr.resample(voice.samples, voice.rate, rate)) + recognizer.finish()) == demo.words


DISTURBANCES = {
    "a fan": lambda voice: hiss(4 * voice.rate, 0.05),
    "a bang": lambda voice: hiss(voice.rate // 5, 3),
    "whistling": lambda voice: np.tile(whistle(voice.rate), 8),
    "faint talk": lambda voice: voice.samples[::-1] / 10,
    "loud talk": lambda voice: voice.samples[::-1] * 3,
    "the user, far off and muffled": lambda voice: np.convolve(voice.samples, np.ones(9, "f4") / 300, "same"),
    "the user, clipped": lambda voice: np.clip(voice.samples * 30, -1, 1),
    "a dropout": lambda voice: np.zeros(voice.rate, "f4"),
}


@pytest.mark.parametrize("name", DISTURBANCES)
def test_after_any_disturbance_a_command_is_heard_as_in_a_fresh_stream(voice, name):
    command = voice.say(2.0, "lamp seven on")
    command += hiss(len(command), 0.0005)
    before = np.resize(DISTURBANCES[name](voice), 8 * voice.rate)
    fresh = [event for event in voice.hear(command) if isinstance(event, Word)]
    later = [event for event in voice.hear(np.concatenate([before, command])) if event.start > 10]
    assert words(later) == words(fresh) == ["lamp", "seven", "on"]
    for ours, theirs in zip(later, fresh, strict=True):
        assert (ours.start - 8, ours.emitted - 8) == pytest.approx((theirs.start, theirs.emitted))
        assert ours.confidence == pytest.approx(theirs.confidence, abs=0.002)


def test_a_good_word_does_not_vouch_for_a_sound_beside_it(voice):
    clink = whistle(voice.rate, 0.25) * np.geomspace(1, 0.01, voice.rate // 4, dtype="f4")
    assert words(voice.hear(voice.say(clink, 0.2, "stop", 0.2, clink))) == ["stop"]


def test_a_profile_made_at_8_khz_hears_16(voice, demo, tmp_path):
    store = Store(STARTER)
    Store(tmp_path).add(
        Recording(soxr.resample(*store.audio(take), 8000), 8000, take.words, "") for take in store.takes()
    )
    assert words(voice.hear(voice.samples, profile=tmp_path)) == demo.words


def test_an_hour_of_room_tone_changes_nothing(voice, demo):
    recognizer = Recognizer(Profile(STARTER), rate=voice.rate)
    minute = hiss(60 * voice.rate, 0.001)
    assert not words(event for _ in range(60) for event in recognizer.feed(minute))
    assert words(recognizer.feed(voice.samples + minute[: len(voice.samples)])) == demo.words


@pytest.mark.parametrize("count", [0, 1, 200, 50000])
def test_digital_silence_gives_nothing(voice, count):
    assert voice.hear(np.zeros(count, "f4")) == []


def test_a_recording_trimmed_to_its_word(voice):
    margin = voice.rate // 2
    assert words(voice.hear(voice.say("stop")[margin:-margin])) == ["stop"]


def test_another_sound_is_rejected_once(voice):
    (event,) = voice.hear(voice.say(voice.say("open blinds")[::-1][voice.rate * 7 // 10 :][: voice.rate // 2]))
    assert isinstance(event, Rejected)
    assert (event.start, event.end) == pytest.approx((0.5, 1.0), abs=0.1)


@pytest.mark.parametrize("before", [0, 3e-4], ids=["unmuted", "a fan starts"])
@pytest.mark.parametrize("onset", range(16000, 16320, 80))
def test_steady_noise_that_sets_in_is_not_rejected(voice, before, onset):
    audio = voice.say(1.0, "open blinds")
    audio += np.concatenate([hiss(onset, before), hiss(len(audio) - onset, 3e-3)])
    assert [event.type for event in voice.hear(audio)] == ["word", "word"]


def test_a_word_outside_the_grammar_is_rejected(voice):
    events = voice.hear(voice.say("open blinds", 1.0, "fan three off"), SWITCH)
    assert [event.type for event in events] == ["rejected", "word", "word", "word", "phrase"]
    assert (events[-1].rule, events[-1].tags, events[-1].start) == ("switch", ("0",), events[1].start)


def test_sensitivity_trades_misses_for_false_words(voice):
    audio = np.concatenate([voice.samples, voice.samples[::-1]])
    counts = [len(words(voice.hear(audio, sensitivity=value))) for value in (0, 0.5, 1)]
    assert counts == sorted(counts)
    assert counts[0] < counts[2]


def test_a_pause_may_come_between_any_two_words(voice):
    assert phrases(voice.hear(voice.say("lamp", 1.5, "seven", 1.5, "on"), SWITCH)) == ["lamp seven on"]


@pytest.mark.parametrize("pause", [0.1, 1.0, 5.0])
def test_an_abandoned_phrase_does_not_block_the_next(voice, pause):
    assert phrases(voice.hear(voice.say("lamp seven", pause, "fan three off"), SWITCH)) == ["fan three off"]


def test_half_a_phrase_is_forgotten_after_a_long_pause(voice):
    events = voice.hear(voice.say("lamp seven", 5.0, "off"), SWITCH)
    assert (words(events), phrases(events)) == (["lamp", "seven"], [])


def test_a_pause_ends_a_phrase_that_could_go_on(voice):
    events = voice.hear(voice.say("fan three", 2.0, "seven", 2.0), "public <n> = (fan | three | seven)+;")
    assert phrases(events) == ["fan three", "seven"]
    assert events[2].emitted - events[1].end == pytest.approx(0.8 + FeatureExtractor(voice.rate).delay, abs=0.03)


def test_a_placed_wildcard_takes_what_stands_there(voice):
    events = voice.hear(voice.say("lamp", "open blinds", "stop"), "public <note> = lamp <WILDCARD> stop;")
    assert [event.type for event in events] == ["word", "word", "phrase"]
    assert phrases(events) == ["lamp stop"]


def test_a_sound_to_ignore_is_passed_over_even_inside_a_phrase(voice, starter):
    mutter = voice.say("open blinds")[::-1]
    audio = voice.say("lamp", mutter[voice.rate // 2 : -voice.rate // 2] / 2, 0.1, "seven on")
    assert not phrases(voice.hear(audio, SWITCH))
    Store(starter).add([Recording(mutter, voice.rate, (), "mutter")])
    assert [event.type for event in voice.hear(audio, SWITCH, starter)] == ["word", "word", "word", "phrase"]


def test_a_whistle_can_be_a_word(voice, tmp_path):
    profile, up = Profile(tmp_path / "p"), whistle(voice.rate)
    for seconds in (0.45, 0.5, 0.55):
        profile.enroll("up", voice.say(whistle(voice.rate, seconds)), voice.rate)
        profile.enroll("down", voice.say(whistle(voice.rate, seconds)[::-1]), voice.rate)
    audio = voice.say(up / 3, 1.0, "open blinds", 1.0, up[::-1])
    assert words(voice.hear(audio, profile=profile.path)) == ["up", "down"]
