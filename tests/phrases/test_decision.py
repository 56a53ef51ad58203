"""Which phrases are accepted, which are refused and why, and when."""

import re
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from recognizer import Phrase, Rejected, State, Word
from recognizer.confidence.scorer import ScoredWord
from recognizer.decoding.endpoint import ENDPOINT
from recognizer.decoding.gaps import GapMeter
from recognizer.frontend.layout import LOG_ENERGY, VECTOR_SIZE
from recognizer.frontend.pipeline import FeatureExtractor

DIGIT = "<d> = one | two | three | four | five;"
CODE, THREE = f"public <a> = <d>+; {DIGIT}", f"public <a> = <d> <d> <d>; {DIGIT}"
WEIGHT = "public <a> = weight [<0-9> {a}] <0-9> {b} point <0-9> {c};"
LAMP = "public <a> = lamp <2-9> off; public <b> = off; public <c> = next slide {NEXT}; public <d> = dim <2-9> {n};"
VOLUME = "public <a> = volume <0-100> {n};"
WAKE = "wake: computer\nconfirm: go ahead\ncommands: [{say: next slide}, {say: erase, confirm: true}]"
MODES = (
    "modes: [up, asleep]\ncommands: [{say: next}, {say: sleep, switch: asleep}, {say: rise, in: asleep, switch: up}]"
)


def outcomes(events):
    """A phrase as its text, a state in brackets, and a rejection as its reason and text."""
    forms = {Phrase: "{text}", State: "[{state}]", Rejected: "{reason}: {text}"}
    return [forms[type(event)].format(**vars(event)).strip() for event in events if not isinstance(event, Word)]


def words(events):
    return [event.word for event in events if isinstance(event, Word)]


CASES = {
    "a weak word among good ones is kept": (THREE, "one two:-0.5 three", ["one two three"]),
    "so is a weak last word": (THREE, "one two three:-0.5", ["one two three"]),
    "a very weak one spoils the phrase": (CODE, "one two:-4 three", ["uncertain: one two three"]),
    "so does a close legal rival": (CODE, "one two:3/three four", ["uncertain: one two four"]),
    "a rival that is not legal there does not": (WEIGHT, "weight two point:6/two five", ["weight two point five"]),
    "a lost word spoils it": (CODE, "one:3 two:3 _ three:3 four:3", ["uncertain: one two three four"]),
    "a lone weak word is mere talk": (CODE, "one:-2", ["unknown:"]),
    "speech inside a code": (CODE, "one um two", ["extra_speech: one two"]),
    "speech after a code": (CODE, "one two um", ["extra_speech: one two"]),
    "speech before a code": (CODE, "um one two", ["extra_speech: one two"]),
    "faint talk is somebody else": (CODE, "one two um@-5", ["one two"]),
    "a filler between pauses": (WEIGHT, "weight two 0.4 um 0.4 three point five", ["weight two three point five"]),
    "a filler that is like a digit": (
        WEIGHT,
        "weight two 0.4 six:-3 0.4 three point five",
        ["weight two three point five"],
    ),
    "a digit too many": (WEIGHT, "weight two point three eight", ["extra_speech: weight two point three eight"]),
    "six digits are not three and a rest": (THREE, "one two three four", ["extra_speech: one two three four"]),
    "an unknown word after a value": (LAMP, "dim two um", ["extra_speech: dim two"]),
    "long talk after a value": (LAMP, "dim two" + " _" * 8 + " 0.1", ["extra_speech: dim two"]),
    "a value out of range": (VOLUME, "volume six hundred", ["extra_speech: volume six hundred"]),
    "the tail is another command": (LAMP, "lamp um off", ["extra_speech: lamp off"]),
    "even after pauses": (LAMP, "lamp 0.5 um 0.9 off", ["extra_speech: lamp off"]),
    "next slide, please": (LAMP, "next slide um", ["next slide"]),
    "please, next slide": (LAMP, "um next slide", ["next slide"]),
    "commands in one breath": (LAMP, "dim two next slide dim three off", ["dim two", "next slide", "dim three", "off"]),
    "half a phrase": (LAMP, "lamp two", ["incomplete: lamp two"]),
    "broken off for another": (LAMP, "lamp two next slide", ["incomplete: lamp two", "next slide"]),
    "a pause to think": (THREE, "one two 2 three", ["one two three"]),
    "broken off and begun again": (THREE, "five one 2 one two three", ["incomplete: five one", "one two three"]),
    "begun again slowly": (THREE, "five 2 one 0.4 two 0.4 three", ["incomplete: five", "one two three"]),
    "a lost digit shifts nothing": (
        THREE,
        "one two 2 three four five 2 one one two",
        ["incomplete: one two", "three four five", "one one two"],
    ),
    "a number waits longer": (VOLUME, "volume sixty 1 nine", ["volume sixty nine"]),
    "a code does not": (CODE, "one 1 two", ["one", "two"]),
    "two ways to say the same": ("public <a> = one {n=1} | (two | to) {n=2};", "two/to", ["two"]),
    "the wildcard takes any length": ("public <a> = note <WILDCARD> done;", "note um um 0.5 um done", ["note done"]),
    "waking and a command in one breath": (WAKE, "computer next slide", ["[awake]", "next slide"]),
    "a command while asleep": (WAKE, "next slide", ["asleep: next slide"]),
    "talk before the wake word": (
        WAKE,
        "um 0.4 computer 1 next slide",
        ["extra_speech: computer", "asleep: next slide"],
    ),
    "talk after it": (WAKE, "computer um 1 next slide", ["extra_speech: computer", "asleep: next slide"]),
    "confirming inside talk": (
        WAKE,
        "computer erase 1 um go ahead",
        ["[awake]", "[confirming]", "extra_speech: go ahead"],
    ),
    "nothing to confirm": (WAKE, "computer 1 go ahead", ["[awake]", "inactive: go ahead"]),
    "falling asleep needs no pause": (MODES, "sleep um 1 next", ["sleep", "[mode]", "inactive: next"]),
    "rising inside talk": (MODES, "sleep 1 rise um", ["sleep", "[mode]", "extra_speech: rise"]),
    "a command asks for more": (
        "commands: [{say: erase, confidence: 0.95}]",
        "erase:0.5 2 erase:8",
        ["uncertain: erase", "erase"],
    ),
    "or for less": ("commands: [{say: stop, confidence: 0.2}]", "stop:-1", ["stop"]),
}


@pytest.mark.parametrize(("rules", "script", "expected"), CASES.values(), ids=CASES)
@pytest.mark.parametrize("floor", [-14, -5.5], ids=["quiet", "a fan 24 dB down"])
def test_outcome(scripted, rules, script, expected, floor):
    assert [
        one for one in outcomes(scripted(rules, script, floor=floor)) if one != "unknown:" or expected == [one]
    ] == expected


def test_a_code_of_any_length_is_as_sure_as_a_fixed_one_however_long_it_is(scripted):
    fixed, free, long = (
        scripted(rules, "one:8 0.1 two:8 0.1 three:8 0.1 " * count)[-1].confidence
        for rules, count in ((THREE, 1), (CODE, 1), (CODE, 5))
    )
    assert (free, long) == pytest.approx((fixed, fixed), abs=0.01) and fixed > 0.98


def test_a_weak_value_is_doubted_more_than_a_weak_fixed_word_or_one_value_of_many(scripted):
    value, fixed, one_of_many = (
        1 - scripted(rules, script, sensitivity=1)[-1].confidence
        for rules, script in (
            ("public <a> = lamp (one | two | three | four);", "lamp two:0"),
            ("public <a> = (one | two | three | four) lamp;", "two lamp:0"),
            ("public <a> = lamp (one | two | three | four)+;", "lamp one three four two:0"),
        )
    )
    assert value > 1.5 * max(fixed, one_of_many)


def test_a_refusal_as_uncertain_says_how_sure_it_was_and_of_which_word_least(scripted):
    refusal = scripted(CODE, "one two:3/three four")[-1]
    assert (refusal.reason, refusal.doubtful, refusal.rival, refusal.needed) == ("uncertain", "two", "three", 0.833)
    assert refusal.confidence == pytest.approx(0.5, abs=0.05)
    assert "confidence" not in scripted(LAMP, "lamp two")[-1].to_json()


def test_a_word_that_merely_fits_badly_is_refused_without_a_rival(scripted):
    refusal = scripted(CODE, "one two:-4 three")[-1]
    assert (refusal.reason, refusal.doubtful, refusal.rival) == ("uncertain", "two", None)


def test_a_weak_word_before_its_repeat_seems_a_false_start_only_if_a_break_follows(scripted):
    fluent, broken, unlike = (
        scripted(CODE, script, floor=-14)[-1].confidence
        for script in ("one two:0 two", "one two:0 0.16 two", "one two:0 0.16 three")
    )
    assert 1 - broken > 2 * (1 - min(fluent, unlike)) and fluent > 0.9


def test_a_click_between_two_words_hides_none_but_a_gust_may():
    def sound(frames):
        vectors = np.zeros((60, VECTOR_SIZE), "f4")
        vectors[20 : 20 + frames, LOG_ENERGY] = 3
        buffer = SimpleNamespace(vectors=lambda start, end: vectors[max(0, start) : end])
        return GapMeter(buffer, [ScoredWord(0, 0, 20, 0, level=1)]).measure(20, 40, False).sound

    assert sound(3) == 0 and sound(12) > 2


def test_an_enrolled_word_that_the_grammar_lacks_is_a_rival(scripted):
    rules = "public <a> = count <0-20> {n};"
    assert outcomes(scripted(rules, "count sixty", also_enrolled=["sixty"])) == ["incomplete: count sixty"]


def test_a_clear_word_that_is_faint_and_follows_a_pause_changes_no_value(scripted):
    events = scripted(VOLUME, "volume thirty 0.5 six:3@-4.5")
    assert {event.text for event in events if isinstance(event, Phrase)} <= {"volume thirty"}


def test_a_weak_word_waits_for_its_phrase_and_those_after_it_stay_in_order(scripted):
    one, two, three, phrase = scripted(THREE, "one two:-0.5 three")
    assert one.emitted < two.start + 0.2 and two.emitted == three.emitted == phrase.emitted
    assert two.word == "two" and two.confidence >= phrase.confidence


def test_a_weak_word_of_a_refused_phrase_is_never_reported(scripted):
    assert words(scripted(CODE, "one two:-4 three")) == ["one", "three"]


def test_confidence_falls_with_each_doubt(scripted):
    scripts = ["one two", "one two:2", "one:0 two:2", "one:0 two:2/three"]
    confidences = [scripted(CODE, script, sensitivity=1)[-1].confidence for script in scripts]
    assert confidences == sorted(set(confidences), reverse=True)


@pytest.mark.parametrize(
    ("rules", "script", "delay"),
    [
        (LAMP, "next slide", 0.04),
        (LAMP, "dim two", 0.24),
        (THREE, "one two three", 0.24),
        (CODE, "one", 0.8),
        (VOLUME, "volume sixty", 1.5),
        (VOLUME, "volume sixty nine", 0.24),
    ],
)
def test_a_phrase_waits_only_as_long_as_it_must(scripted, rules, script, delay):
    phrase = scripted(rules, script)[-1]
    assert phrase.emitted - FeatureExtractor(8000).delay - phrase.end == pytest.approx(delay, abs=0.002)


def test_a_chained_command_comes_before_the_breath_ends(scripted):
    first, *_, last = (event for event in scripted(LAMP, "dim two dim three dim four") if isinstance(event, Phrase))
    assert first.emitted < last.end - 0.5


def test_a_rejection_covers_the_words_and_not_later_noise(scripted):
    broken_off, noise = (event for event in scripted(LAMP, "lamp two 2 um@-6") if isinstance(event, Rejected))
    assert (broken_off.start, broken_off.end, noise.start) == (1, 1.8, 3.8)


def test_a_slot_that_is_said_several_times(scripted):
    phrase = scripted("public <a> = spell {verb} ((a | b) {letter})+;", "spell a b b")[-1]
    assert (phrase.slots, phrase.repeated) == ({"verb": "spell", "letter": "b"}, {"letter": ("a", "b", "b")})


def test_an_endless_phrase_is_cut_and_loses_no_word(scripted):
    events = scripted("public <a> = one+;", "one:9 " * (ENDPOINT.max_words + 3), sensitivity=1)
    assert [len(event.text.split()) for event in events if isinstance(event, Phrase)] == [ENDPOINT.max_words, 3]


@settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.lists(
        st.sampled_from(
            ["lamp", "two", "two:-1", "off", "off:1", "dim", "next", "slide", "um", "um@-5", "0.4", "1", "4"]
        ),
        max_size=12,
    )
)
def test_whatever_is_said_words_come_once_and_each_is_accounted_for(scripted, script):
    events = scripted(LAMP, " ".join(script))
    heard = [event for event in events if isinstance(event, Word)]
    assert [word.start for word in heard] == sorted({word.start for word in heard})
    spans = [event for event in events if isinstance(event, Phrase | Rejected)]
    clear = [part for part in script if part in ("lamp", "off", "dim", "next")]  # these can begin a phrase
    assert len(clear) <= sum(len(span.text.split()) for span in spans)
    for word in heard:
        assert sum(span.start <= word.start and word.end <= span.end for span in spans) == 1
    for phrase in (span for span in spans if isinstance(span, Phrase)):
        assert re.fullmatch("lamp two off|off|next slide|dim two", phrase.text)
