"""What is enrolled and what is said in a scene, before any room is added."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np
import soxr

from fit import sounds
from fit.reel import RATE
from fit.sounds import Random
from fit.talkers import Saying, Synthetic, Talker

_TAKES = (1, 2, 3, 3, 3, 3, 3, 3, 4, 5)
_SAYINGS = 50
_Item = TypeVar("_Item")


class Plot(NamedTuple):
    manner: str
    takes: list[Saying]
    said: list[Saying]
    """Words that are not among the takes are the speaker's other words."""
    spotted: tuple[str, ...] = ()


def some(random: Random, items: Sequence[_Item], count: int) -> list[_Item]:
    return [items[n] for n in random.permutation(len(items))[:count]]


def _divided(random: Random, talker: Talker) -> tuple[dict[str, list[Saying]], dict[str, list[Saying]]]:
    """By word, takes to enroll and the rest. Takes in a row are more alike, so they are often the first."""
    count, first = random.choice(_TAKES), random.random() < 0.6
    rows = {word: row if first else some(random, row, len(row)) for word, row in talker.by_word().items()}
    takes = {word: row[: min(count, len(row) - 1)] for word, row in rows.items() if len(row) > 1}
    return takes, {word: row[len(takes.get(word, [])) :] for word, row in rows.items()}


def commands(random: Random, talker: Talker) -> Plot:
    """Lone words, of which one, some or all are enrolled."""
    takes, rest = _divided(random, talker)
    known = some(random, list(takes), random.choice([1, 1, 2, 5, len(takes) // 2 + 1, len(takes) // 2 + 1, 99]))
    ours, others = ([s for word, row in rest.items() if (word in known) == side for s in row] for side in (True, False))
    said = some(random, ours * 2 if len(ours) < 8 else ours, _SAYINGS // 2 if others else _SAYINGS)
    said += some(random, others, _SAYINGS // 2)
    spotted = (known[0],) if len(known) < 3 and random.random() < 0.5 else ()
    return Plot("lone", [take for word in known for take in takes[word]], some(random, said, len(said)), spotted)


def joined(random: Random, sayings: Sequence[Saying], gap: float, unevenness: float = 0) -> Saying:
    words = (saying.part(0, 1).samples * np.float32(random.lognormal(0, unevenness)) for saying in sayings)
    parts = [np.pad(word, (0, round(random.exponential(gap) * RATE))) for word in words]
    return Saying(tuple(saying.words[0] for saying in sayings), np.concatenate(parts))


def strings(random: Random, talker: Talker) -> Plot:
    """Lone words butted together, often faster than they were enrolled, and sometimes strings of other words."""
    takes, rest = _divided(random, talker)
    known, tempo = some(random, list(takes), random.choice([5, 10, 20])), random.choice([1, 1, 1, 0.85, 1.25, 1.5])
    pool, gap = [saying for word in known for saying in rest[word]], random.choice([0, 0, 0.1])
    unevenness = random.choice([0, 0.3, 0.7])
    said = [
        joined(random, some(random, pool, int(random.integers(2, 7))), gap, unevenness) for _ in range(_SAYINGS // 4)
    ]
    if (others := [s for word, row in rest.items() if word not in known for s in row]) and random.random() < 0.3:
        said += [joined(random, some(random, others, 4), gap, unevenness) for _ in range(3)]
    said = [saying._replace(samples=sounds.paced(saying.samples, tempo)) for saying in said]
    trimmed = random.random() < 0.5
    return Plot("spliced", [take.part(0, 1) if trimmed else take for word in known for take in takes[word]], said)


def long_words(random: Random, talker: Talker) -> Plot:
    """Several words that are enrolled as one, as a wake phrase is."""
    takes, rest = _divided(random, talker)
    words, size = some(random, list(takes), 20), random.integers(2, 5)
    phrases = [words[first : first + size] for first in range(0, len(words) - 1, size)]

    def say(phrase: list[str], rows: dict[str, list[Saying]]) -> list[Saying]:
        takes = zip(*(some(random, rows[word], 4) for word in phrase), strict=False)
        return [joined(random, parts, 0)._replace(words=("-".join(phrase),)) for parts in takes]

    enrolled = [take for phrase in phrases[: random.integers(1, 4)] for take in say(phrase, takes)]
    return Plot("long", enrolled, some(random, [saying for phrase in phrases for saying in say(phrase, rest)], 20))


def halting(random: Random, talker: Talker) -> Plot:
    """Long words that are said with hesitations, and with each part in a mood and at a pace of its own."""
    takes, rest = _divided(random, talker)
    words, size = some(random, list(takes), 12), random.integers(3, 5)
    phrases = [words[first : first + size] for first in range(0, len(words) - 1, size)]

    def say(phrase: list[str], parts: Sequence[Saying], gap: float) -> Saying:
        return joined(random, parts, gap, 3 * gap)._replace(words=("-".join(phrase),))

    def changed(word: str) -> Saying:
        samples = sounds.upset(random, some(random, rest[word], 1)[0].part(0, 1).samples, random.lognormal(-0.15, 0.25))
        return Saying((word,), samples, ((0, len(samples)),))

    enrolled = [say(p, parts, 0) for p in phrases[:2] for parts in zip(*map(takes.__getitem__, p), strict=False)]
    return Plot("long", enrolled, [say(p, [*map(changed, p)], random.choice([0, 0.1])) for p in phrases * 4])


def fluent(random: Random, talker: Talker) -> Plot:
    """Words cut from some sentences, perhaps slowed as lone words are, and then heard in the others."""
    sentences = some(random, talker.sayings, len(talker.sayings))
    tokens = [saying.part(n, n + 1) for saying in sentences[4:] for n in range(len(saying.words))]
    tempo, rows = random.choice([1, 1, 0.85, 0.7]), talker._replace(sayings=tokens).by_word()
    takes = [
        token._replace(samples=sounds.paced(token.samples, tempo))
        for row in rows.values()
        for token in row
        if len(row) > 1 or random.random() < 0.4
    ]
    known = {take.words[0] for take in takes}
    if random.random() < 0.2 and (
        common := sorted(known & {word for saying in sentences[:4] for word in saying.words})
    ):
        spotted = tuple(some(random, common, 4))
        alone = random.random() < 0.4
        return Plot(
            "spotted", [take for take in takes if not alone or take.words[0] in spotted], sentences[:4], spotted
        )
    said = []
    for saying in sentences[:4]:
        for _, run in itertools.groupby(enumerate(saying.words), lambda pair: pair[1] in known):
            places = [place for place, _ in run]
            said.append(saying.part(places[0], places[-1] + 1))
    return Plot("fluent", takes, said)


def synthetic(random: Random) -> Plot:
    """Hundreds of words, or many takes, or phrases; and then lone words and fluent strings."""
    voice = Synthetic(random)
    size, count, phrases = [(300, 2, 0), (10, 20, 0), (10, 3, 0), (10, 3, 15), (25, 0, 80)][random.integers(5)]
    words = voice.vocabulary(size + 15)
    known, others = words[:size], words[size:]
    takes = [voice.say(word) for word in known for _ in range(count)]
    takes += [voice.say(*some(random, known, 5)) for _ in range(phrases)]
    said = [voice.say(*some(random, known, random.choice([1, 3, 6]) if count else 6)) for _ in range(20)]
    return Plot("synthetic", takes, some(random, said + [voice.say(word) for word in others], 99))


def whistles(random: Random) -> Plot:
    """Words that are not speech at all."""

    def again(sound: np.ndarray) -> np.ndarray:
        return np.pad(soxr.resample(sound, 1, random.lognormal(0, 0.03)), 3000) * np.float32(random.lognormal(-3, 0.3))

    tunes = {f"whistle-{number}": sounds.whistle(random) for number in range(6)}
    takes = [Saying((name,), again(tunes[name])) for name in list(tunes)[: random.integers(1, 4)] for _ in range(3)]
    return Plot("whistled", takes, some(random, [Saying((name,), again(x)) for name, x in [*tunes.items()] * 3], 99))
