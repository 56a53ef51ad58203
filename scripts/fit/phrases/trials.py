"""Tasks under a grammar: what a simulated user enrolls, which commands they mean, and the slips that they make."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fit.augment.prosody import shift_pitch, time_stretch
from fit.augment.slips import false_start, in_a_gust
from fit.data.audio import HOP, RATE, active_power
from fit.data.speakers import Speaker, Utterance, by_word
from fit.verifier.episodes import draw, sample

Random = np.random.Generator
_Template = list[list[str]]
"""For each word of a command, the words that may stand there."""
_SLIPS = {"unenrolled": 3, "extra": 3, "false start": 2, "other voice": 1.5, "filler": 1, "broken off": 1, "gust": 1}
"""Relative frequencies in spliced commands. Fluent strings add more words that were never enrolled."""
NO_COMMAND_KINDS = ("other words", "talk", "sounds")
"""The kinds of trial in which no command is attempted."""
_OTHER_MOOD = 0.15
"""The share of spliced tasks that are said at another pitch and effort than the takes were."""
_TRIM_LEVEL = 10 ** (-27 / 10)


class Trial(NamedTuple):
    """One attempt at a command, as audio at `RATE`."""

    kind: str
    """How it was said: "plain", or else the slip."""
    meant: tuple[str, ...]
    """The one phrase that would be right. It is empty if none would."""
    samples: np.ndarray
    begins: int = 0
    """The sample before which there is only a false start."""
    ends_stream: bool = False


class Task(NamedTuple):
    style: str
    """The kind of grammar and of speech, by which the evaluation groups its figures."""
    takes: list[Utterance]
    grammar: str
    trials: list[Trial]


def spliced(random: Random, speaker: Speaker, neighbour: Speaker, count: int, slips: float) -> Task:
    """Lone words are joined into codes, sentences or commands of one word. A share `slips` of the trials go wrong."""
    usable = sample(random, [word for word, takes in speaker.takes.items() if len(takes) > 3])
    style = str(random.choice(["code", "code", "fixed code", "lone", "lone", "sentence"][: 5 + (len(usable) >= 20)]))
    templates, grammar = _commands(random, style, usable)
    known = {word for template in templates for words in template for word in words}
    others = [take for word, takes in speaker.takes.items() if word not in known for take in takes]
    gap = random.choice([0, 0, 0.05, 0.12, 0.25])
    tempo = 1 if speaker.corpus == "fast" else random.choice([1, 1, 1, 1.25, 1.5])  # nobody speaks faster still
    gain_spread, tempo_spread = random.choice([0, 0.2, 0.35, 0.7]), random.choice([0, 0, 0.15])
    octaves = random.uniform(-0.35, 0.8) if random.random() < _OTHER_MOOD else 0

    usual_power = np.median([active_power(take.samples) for word in known for take in speaker.takes[word]])

    def levelled(take: Utterance) -> np.ndarray:
        """Recordings differ more in level than the words of one utterance do, so half of that is taken out."""
        own = tempo * random.lognormal(0, tempo_spread)
        samples = shift_pitch(random, trimmed(take), octaves, own) if octaves else time_stretch(trimmed(take), own)
        return samples * np.float32((usual_power / active_power(take.samples)) ** 0.25)

    def spoken(takes: Sequence[Utterance]) -> np.ndarray:
        (take,) = sample(random, takes, 1)
        return levelled(take) * np.float32(random.lognormal(0, gain_spread))

    def joined(parts: Sequence[np.ndarray], gap: float = gap) -> np.ndarray:
        pauses = [*(round(gap * random.uniform(0.6, 1.4) * RATE) for _ in parts[1:]), 0]
        return np.concatenate([np.pad(part, (0, pause)) for part, pause in zip(parts, pauses, strict=True)])

    def trial() -> Trial:
        (template,) = sample(random, templates, 1)
        meant = tuple(sample(random, words, 1)[0] for words in template)
        parts = [spoken(speaker.takes[word][3:]) for word in meant]
        kind = draw(random, _SLIPS | {"other words": 4, "cut": 1}, 1)[0] if random.random() < slips else "plain"
        place, side, begins = int(random.integers(len(parts))), random.choice([0, -1, -1]), 0
        if kind == "filler" and others:
            parts.insert(place, np.pad(spoken(others), round(random.uniform(0.3, 0.45) * RATE)))
        elif kind == "unenrolled" and others and style != "lone":
            sizes = np.array([len(words) for words in template])
            parts[random.choice(len(parts), p=sizes / sizes.sum())], meant = spoken(others), ()
        elif kind == "extra" and others:  # beside a value it may have been a part of that, and elsewhere it is harmless
            parts[side] = joined([spoken(others), parts[side]][:: side or 1], min(gap, 0.12))
            meant = () if style != "lone" and template[side][1:] else meant
        elif kind == "broken off" and style in ("fixed code", "sentence") and place:
            parts, meant = parts[:place], ()
        elif kind == "false start":
            word = levelled(speaker.takes[meant[place]][-1])
            starts = np.concatenate([false_start(random, word) for _ in range(random.integers(1, 3))])
            parts[place], begins = np.concatenate([starts, parts[place]]), 0 if place else len(starts)
        elif kind == "other voice" and parts[1:] and (shared := sorted(neighbour.takes.keys() & template[side])):
            voice = speaker if random.random() < 0.3 else neighbour  # some voices are just like the user's
            word = spoken(voice.takes[sample(random, shared, 1)[0]])
            gain = (active_power(joined(parts)) / active_power(word)) ** 0.5 * 10 ** -random.uniform(0.6, 1.2)
            parts[side] = joined([word * np.float32(gain), parts[side]][:: side or 1], random.uniform(0.2, 0.6))
        elif kind == "gust":
            parts[side] = in_a_gust(random, parts[side])
        elif kind == "cut" and parts[1:]:
            parts[-1] = parts[-1][: round(len(parts[-1]) * random.uniform(0.15, 0.6))]
        elif kind in ("other words", "unenrolled") and others:
            kind, meant, parts = "other words", (), [spoken(others) for _ in range(place // 2 + 1)]
        else:
            kind = "plain"
        return Trial(kind, meant, joined(parts), begins, kind == "cut" or (kind == "plain" and random.random() < 0.1))

    are_cut = random.random() < 0.5
    takes = [take.cut() if are_cut else take for word in sorted(known) for take in speaker.takes[word][:3]]
    return Task(style, takes, grammar, [trial() for _ in range(count)])


def dictated(random: Random, speaker: Speaker, count: int) -> Task:
    """Fluent strings are said under a loop of words that were enrolled alone. In some tasks one word is lacking."""
    known = sample(random, sorted(speaker.takes))[int(random.random() < 0.4) :]
    takes = [take for word in known for take in sample(random, speaker.takes[word], int(random.integers(2, 4)))]
    strings = [_part(random, one, int(random.integers(len(one.words) - 1))) for one in speaker.fluent]
    return _loop("dictated", takes, sample(random, strings), count)


def fluent(random: Random, speaker: Speaker, count: int) -> Task:
    """The same for a speaker with no lone words. The takes are cut from some sentences, and the strings from others."""
    sentences, tempo = sample(random, speaker.fluent), random.choice([1, 0.85, 0.7])
    tokens = by_word(sentence.cut(n, n + 1) for sentence in sentences[4:] for n in range(len(sentence.words)))
    cuts = (cut for group in tokens.values() if len(group) > 1 for cut in sample(random, group, 3))
    takes = [Utterance(cut.words, time_stretch(cut.samples, tempo)) for cut in cuts]
    strings = [_part(random, one, first) for one in sentences[:4] for first in [*range(len(one.words) - 1)] * 2]
    return _loop("fluent", takes, sample(random, strings), count)


def _part(random: Random, sentence: Utterance, first: int) -> Utterance:
    """Two to seven words from a place on."""
    return sentence.cut(first, first + int(random.integers(2, 8)))


def _loop(style: str, takes: list[Utterance], strings: Sequence[Utterance], count: int) -> Task:
    """Use different strings whose words all have takes, and up to a third as many in which one has none."""
    known, different = {take.words[0] for take in takes}, {one.words: one for one in strings}.values()
    lacking = [(one, sum(word not in known for word in one.words)) for one in different]
    plain = [Trial("plain", one.words, one.samples) for one, number in lacking if number == 0][:count]
    slips = [Trial("unenrolled", (), one.samples) for one, number in lacking if number == 1][: len(plain) // 3]
    return Task(style, takes, f"public <a> = {_either(sorted(known))}+;", plain + slips)


def trimmed(take: Utterance) -> np.ndarray:
    """A word without the breath and room noise that its boundaries take in, so that pauses are as long as is meant."""
    samples = take.cut().samples
    power = np.convolve(samples**2, np.ones(HOP), "same")
    loud = np.flatnonzero(power > power.max() * _TRIM_LEVEL)
    return samples[max(0, loud[0] - HOP) : loud[-1] + HOP]


def _commands(random: Random, style: str, words: list[str]) -> tuple[list[_Template], str]:
    """The commands that may be said, and their grammar in JSGF."""
    digits = words[:10]
    if style == "code":
        return [[digits] * length for length in range(1, 7)], f"public <a> = {_either(digits)}+;"
    if style == "fixed code":
        templates = [[digits] * int(random.integers(3, 6))]
    elif style == "lone":
        templates = [[words[: random.choice([5, len(words) // 2 + 1, len(words) - 2])]]]
    else:
        a, b, c, d, e, f = ([word] for word in words[10:16])
        templates = [
            [a, digits, b, digits],
            [a, digits, digits, b, digits],
            [c, digits],
            [c, digits, d + e],
            [f, b],
            [e],
        ]
    tag = " {value}" * (style != "lone")
    rules = (" ".join(_either(place) + tag * (len(place) > 1) for place in template) for template in templates)
    return templates, f"public <a> = {' | '.join(rules)};"


def _either(words: Sequence[str]) -> str:
    return "(" + " | ".join(f'"{word}"' for word in words) + ")"
