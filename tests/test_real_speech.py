"""Accuracy on recorded speech, at the default settings."""

import numpy as np
import pytest
from bench.accuracy import on_files, rejection, speakers, words
from bench.commands import outcomes
from bench.corpus import DIGIT_GRAMMAR, enrolled, splice
from bench.slips import are_wrong, cut, gust, neighbour, pairs_of, stammer

from recognizer import Grammar, Recognizer
from recognizer.audio.files import read_audio
from recognizer.config import DEFAULT_SENSITIVITY
from recognizer.diagnosis.evaluation import Result, word_error
from recognizer.profile.manifest import read_manifest


def digit_error(corpora, folder, more=0, sensitivity=None):
    results = []
    for speaker in speakers(corpora, "digits-en"):
        takes = read_manifest(speaker / "enroll.tsv") + read_manifest(speaker / "more.tsv")[:more]
        results += on_files(Recognizer(enrolled(folder / speaker.name, takes), sensitivity=sensitivity), speaker)
    return word_error(results)


def test_digits_from_three_takes_and_no_worse_from_more(corpora, tmp_path):
    assert digit_error(corpora, tmp_path / "nine", more=60) <= digit_error(corpora, tmp_path / "three") <= 2.6


def test_a_high_sensitivity_adds_few_words_to_a_string(corpora, tmp_path):
    assert digit_error(corpora, tmp_path, more=60, sensitivity=0.8) <= 2.6


def test_sentences_from_phrases_alone(corpora, tmp_path):
    (speaker,) = speakers(corpora, "sentences-en")
    profile = enrolled(tmp_path, read_manifest(speaker / "enroll.tsv"))
    assert word_error(on_files(Recognizer(profile, Grammar.load(speaker / "grammar.jsgf")), speaker)) <= 4


@pytest.mark.parametrize(("condition", "most_refused"), [("", 3), ("noise", 30)])
def test_whole_commands_are_acted_on(corpora, tmp_path, condition, most_refused):
    """Of 60 strings under a grammar that allows any length, without the second pass."""
    speaker = corpora / "digits-en" / "jackson"
    profile = enrolled(tmp_path, read_manifest(speaker / "enroll.tsv"))
    found = outcomes(profile, Grammar(DIGIT_GRAMMAR), speaker, condition, DEFAULT_SENSITIVITY)
    assert found.count("refused") <= most_refused and found.count("wrong") <= 2


@pytest.mark.parametrize(("slip", "most_wrong"), [(stammer, 12), (gust, 6), (cut, 6), (neighbour, 12)])
def test_a_slip_gives_what_was_meant_or_a_refusal(corpora, tmp_path, slip, most_wrong):
    """Of 60 spliced pairs of digits, under a grammar that allows any length. The stream ends with the cut word."""
    speaker, random = corpora / "digits-en" / "jackson", np.random.default_rng(0)
    profile = enrolled(tmp_path, read_manifest(speaker / "enroll.tsv"))
    assert sum(are_wrong(random, profile, pairs_of(random, speaker, 60), slip)) <= most_wrong


def test_a_profile_of_three_phrases(corpora, tmp_path):
    speaker = corpora / "digits-en" / "jackson"
    strings = read_manifest(speaker / "test.tsv")
    recognizer = Recognizer(profile := enrolled(tmp_path, strings[:3]))
    known = [string for string in strings[3:] if set(string.words) <= set(profile.words)]
    assert len(known) > 5
    assert word_error([Result(said, words(recognizer.recognize(path))) for path, said in known]) < 25


def test_one_bad_take_does_not_spoil_a_word(corpora, tmp_path):
    speaker = corpora / "digits-en" / "jackson"
    takes = read_manifest(speaker / "enroll.tsv")
    takes[0] = read_manifest(speaker / "more.tsv")[5]._replace(words=takes[0].words)
    assert word_error(on_files(Recognizer(enrolled(tmp_path, takes)), speaker)) <= 1


def test_rejection(corpora, tmp_path):
    assert np.less_equal(list(rejection(corpora, tmp_path).values()), [2.5, 10, 12]).all()


@pytest.mark.parametrize(("condition", "limit"), [("noise", 10), ("microphone", 4), ("room", 7)])
def test_another_room(corpora, tmp_path, condition, limit):
    speaker = corpora / "commands-ar" / "s03"
    stream = splice(speaker, condition)
    recognizer = Recognizer(enrolled(tmp_path, read_manifest(speaker / "enroll.tsv")), rate=stream.rate)
    assert word_error(stream.results(words(recognizer.feed(stream.samples)))) <= limit


def test_other_people_talking_do_not_make_it_drift(corpora, tmp_path):
    speaker = corpora / "commands-ar" / "s03"
    stream = splice(speaker)
    recognizer = Recognizer(enrolled(tmp_path, read_manifest(speaker / "enroll.tsv")), rate=stream.rate)
    talk = np.concatenate([read_audio(path)[0] for path in sorted((corpora / "unrelated").iterdir())])
    seconds = len(talk) / stream.rate
    assert len(words(recognizer.feed(talk))) * 3600 / seconds <= 20
    heard = words(recognizer.feed(stream.samples))
    assert word_error(stream._replace(starts=stream.starts + seconds).results(heard)) <= 3.5
