"""Episodes: what a simulated user enrolls and then says, before any noise or reverb is added."""

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
import soxr

from fit.augment import synth
from fit.augment.mouth import MouthSound
from fit.augment.prosody import perturb_prosody, time_stretch
from fit.data.audio import RATE
from fit.data.espeak import EspeakVoice
from fit.data.speakers import Speaker, Utterance, by_word

Random = np.random.Generator
_Item = TypeVar("_Item")
_Takes = dict[str, list[Utterance]]

_TAKE_COUNTS = (1, 2, 3, 3, 3, 3, 3, 3, 4, 5)
"""The number of takes that are enrolled of each word is drawn from these."""
_WORDS_SAID = 50
_UNENROLLED_SHARES = (0.5, 0.5, 0.5, 0.25)
"""The share of the lone words that are not enrolled is drawn from these, if the speaker has others to say."""


class Episode(NamedTuple):
    """An enrolment, and the speech that follows it."""

    style: str
    """How the words are said, by which the evaluation groups its figures."""
    takes: list[Utterance]
    said: list[Utterance]
    """This may hold words that are not among the takes."""
    spotted: tuple[str, ...] = ()
    """The keywords, if the episode is one of keyword spotting."""


def sample(random: Random, items: Sequence[_Item], count: int | None = None) -> list[_Item]:
    """Return up to `count` of the items, or all of them, in a random order."""
    return [items[n] for n in random.permutation(len(items))[:count]]


def draw(random: Random, frequencies: Mapping[str, float], count: int) -> list[str]:
    """Draw `count` different keys, by their relative frequencies."""
    weights = np.array(list(frequencies.values()))
    return random.choice(list(frequencies), count, replace=False, p=weights / weights.sum()).tolist()


def concatenate(random: Random, takes: Sequence[Utterance], gap: float, gain_spread: float = 0) -> Utterance:
    """Join lone words, with pauses of `gap` seconds on average and log-normal gains."""
    words = (take.cut().samples * np.float32(random.lognormal(0, gain_spread)) for take in takes)
    parts = [np.pad(word, (0, round(random.exponential(gap) * RATE))) for word in words]
    return Utterance(tuple(take.words[0] for take in takes), np.concatenate(parts))


def commands(random: Random, speaker: Speaker) -> Episode:
    """The speaker says lone words, of which one, some or all are enrolled."""
    takes, rest = _split_takes(random, speaker)
    half = len(takes) // 2 + 1
    known = sample(random, list(takes), random.choice([1, 1, 2, 5, half, half, half, len(takes)]))
    enrolled = [take for word in known for take in rest[word]]
    others = [take for word in rest if word not in known for take in rest[word]]
    said = sample(random, others, round(_WORDS_SAID * random.choice(_UNENROLLED_SHARES)))
    said += sample(random, enrolled * 2 if len(enrolled) < 8 else enrolled, _WORDS_SAID - len(said))
    spotted = tuple(known[:1]) if len(known) < 3 and random.random() < 0.5 else ()
    return Episode("lone", [take for word in known for take in takes[word]], sample(random, said), spotted)


def spliced(random: Random, speaker: Speaker) -> Episode:
    """Lone words are butted together, often faster than they were enrolled. Some strings may be of unenrolled words."""
    takes, rest = _split_takes(random, speaker)
    known = sample(random, list(takes), random.choice([5, 10, 20]))
    tempo = random.choice([1, 1, 1, 0.85, 1.25, 1.5])
    gap = random.choice([0, 0, 0.1])
    gain_spread = random.choice([0, 0.3, 0.7])
    pool = [take for word in known for take in rest[word]]
    strings = [sample(random, pool, int(random.integers(2, 7))) for _ in range(_WORDS_SAID // 4)]
    if (others := [take for word in rest if word not in known for take in rest[word]]) and random.random() < 0.3:
        strings += [sample(random, others, 4) for _ in range(3)]
    said = [_stretch(concatenate(random, string, gap, gain_spread), tempo) for string in strings if string]
    trimmed = random.random() < 0.5
    return Episode("spliced", [take.cut() if trimmed else take for word in known for take in takes[word]], said)


def long_words(random: Random, speaker: Speaker) -> Episode:
    """Several words are enrolled as one, as a wake phrase is."""
    takes, rest = _split_takes(random, speaker)
    phrases = _phrases(sample(random, list(takes), 20), int(random.integers(2, 5)))

    def say(phrase: list[str], source: _Takes) -> list[Utterance]:
        tokens = zip(*(sample(random, source[word], 4) for word in phrase), strict=False)
        return [_as_one_word(concatenate(random, parts, 0)) for parts in tokens]

    enrolled = [take for phrase in phrases[: random.integers(1, 4)] for take in say(phrase, takes)]
    return Episode("long", enrolled, sample(random, [one for phrase in phrases for one in say(phrase, rest)], 20))


def mouth_sounds(random: Random, speaker: Speaker) -> Episode:
    """Clicks, hisses and trills are enrolled beside some words. The user also makes others, which are not enrolled."""
    words, sounds = commands(random, speaker), [MouthSound.draw(random) for _ in range(5)]
    peak = np.median([np.abs(take.samples).max() for take in words.takes] or [0.1])

    def make(number: int) -> Utterance:
        samples = np.pad(sounds[number].make(random) * peak * random.lognormal(0, 0.4), RATE // 4)
        return Utterance((f"sound-{number}",), (samples + random.normal(0, peak / 1000, len(samples))).astype("f4"))

    known = list(range(random.integers(1, 4)))
    said = words.said[:10] + [make(number) for number in known * (30 // len(known)) + [3, 4] * 3]
    return Episode("sounds", words.takes + [make(number) for number in known * 3], sample(random, said))


def halting(random: Random, speaker: Speaker) -> Episode:
    """Long words are said with hesitations, and with each part in a mood and at a pace of its own."""
    takes, rest = _split_takes(random, speaker)
    phrases = _phrases(sample(random, list(takes), 12), int(random.integers(3, 5)))

    def perturbed(word: str) -> Utterance:
        (take,) = sample(random, rest[word], 1)
        samples = perturb_prosody(random, take.cut().samples, random.lognormal(-0.15, 0.25))
        return Utterance((word,), samples, ((0, len(samples)),))

    def say(parts: Sequence[Utterance], gap: float) -> Utterance:
        return _as_one_word(concatenate(random, parts, gap, 3 * gap))

    enrolled = [say(parts, 0) for phrase in phrases[:2] for parts in zip(*(takes[w] for w in phrase), strict=False)]
    said = [say([perturbed(word) for word in phrase], random.choice([0, 0.1])) for phrase in phrases * 4]
    return Episode("long", enrolled, said)


def fluent(random: Random, speaker: Speaker) -> Episode:
    """Words are cut from some sentences, perhaps slowed as lone words are, and then said in four other sentences."""
    sentences = sample(random, speaker.fluent)
    tested = sentences[:4]
    tokens = by_word(sentence.cut(n, n + 1) for sentence in sentences[4:] for n in range(len(sentence.words)))
    tempo = random.choice([1, 1, 0.85, 0.7])
    takes = [
        _stretch(one, tempo) for group in tokens.values() for one in group if len(group) > 1 or random.random() < 0.4
    ]
    known = {take.words[0] for take in takes}
    shared = sorted(known & {word for sentence in tested for word in sentence.words})
    if shared and random.random() < 0.2:
        spotted = tuple(sample(random, shared, 4))
        if random.random() < 0.4:
            takes = [take for take in takes if take.words[0] in spotted]
        return Episode("spotted", takes, tested, spotted)
    said = []
    for sentence in tested:  # each utterance is wholly enrolled or wholly not
        first = 0
        for _, run in itertools.groupby(sentence.words, known.__contains__):
            end = first + len(list(run))
            said.append(sentence.cut(first, end))
            first = end
    return Episode("fluent", takes, said)


def dictated(random: Random, speaker: Speaker) -> Episode:
    """Every word is enrolled alone, and then said in fluent strings."""
    takes, _ = _split_takes(random, speaker)
    return Episode("dictated", [take for group in takes.values() for take in group], sample(random, speaker.fluent, 8))


def synthetic(random: Random) -> Episode:
    """A synthetic voice enrolls hundreds of words, or many takes, or phrases, and then says lone words and strings."""
    voice = EspeakVoice(random)
    size, take_count, phrase_count = [(300, 2, 0), (10, 20, 0), (10, 3, 0), (10, 3, 15), (25, 0, 80)][
        random.integers(5)
    ]
    words = voice.vocabulary(size + 15)
    known, others = words[:size], words[size:]
    takes = [voice.say(word) for word in known for _ in range(take_count)]
    takes += [voice.say(*sample(random, known, 5)) for _ in range(phrase_count)]
    said = [voice.say(*sample(random, known, random.choice([1, 3, 6]) if take_count else 6)) for _ in range(20)]
    return Episode("synthetic", takes, sample(random, said + [voice.say(word) for word in others]))


def whistles(random: Random) -> Episode:
    """The words are whistled tunes, and not speech at all."""
    tunes = {f"whistle-{number}": synth.whistle(random) for number in range(6)}

    def whistle(name: str) -> Utterance:
        samples = np.pad(soxr.resample(tunes[name], 1, random.lognormal(0, 0.03)), 3000)
        return Utterance((name,), samples * np.float32(random.lognormal(-3, 0.3)))

    takes = [whistle(name) for name in list(tunes)[: random.integers(1, 4)] for _ in range(3)]
    return Episode("whistled", takes, sample(random, [whistle(name) for name in list(tunes) * 3]))


def _split_takes(random: Random, speaker: Speaker) -> tuple[_Takes, _Takes]:
    """Divide each word's takes into those to enroll and at least one other.

    People enroll their takes in a row, which makes them more alike, so the first ones are often chosen.
    """
    count = random.choice(_TAKE_COUNTS)
    in_order = random.random() < 0.6
    ordered = {word: takes if in_order else sample(random, takes) for word, takes in speaker.takes.items()}
    enrolled = {word: takes[: min(count, len(takes) - 1)] for word, takes in ordered.items() if len(takes) > 1}
    return enrolled, {word: takes[len(enrolled.get(word, [])) :] for word, takes in ordered.items()}


def _phrases(words: list[str], size: int) -> list[list[str]]:
    return [words[first : first + size] for first in range(0, len(words) - 1, size)]


def _as_one_word(utterance: Utterance) -> Utterance:
    return Utterance(("-".join(utterance.words),), utterance.samples)


def _stretch(utterance: Utterance, tempo: float) -> Utterance:
    return Utterance(utterance.words, time_stretch(utterance.samples, tempo))
