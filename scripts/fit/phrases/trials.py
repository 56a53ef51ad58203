"""Tasks under a grammar: what a simulated user enrolls, which commands they mean, and the slips that they make."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fit.augment.prosody import time_stretch
from fit.augment.slips import false_start, in_a_gust
from fit.data.audio import HOP, RATE, active_power
from fit.data.speakers import Speaker, Utterance, by_word
from fit.verifier.episodes import draw, sample

Random = np.random.Generator
_Template = list[list[str]]
"""For each word of a command, the words that may stand there."""
_SLIPS = {"unenrolled": 4, "extra": 2, "false start": 1.5, "other voice": 1.5, "filler": 1, "broken off": 1, "gust": 1}
"""Relative frequencies. A word that was never enrolled, said in place of one that was, is the likeliest slip."""
NO_COMMAND_KINDS = ("other words", "talk", "sounds")
"""The kinds of trial in which no command is attempted."""
_LONGEST_STRING = 7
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
    gain_spread = random.choice([0, 0.2, 0.35])

    usual_power = np.median([active_power(take.samples) for word in known for take in speaker.takes[word]])

    def levelled(take: Utterance) -> np.ndarray:
        """Recordings differ more in level than the words of one utterance do, so half of that is taken out."""
        return time_stretch(_trimmed(take), tempo) * np.float32((usual_power / active_power(take.samples)) ** 0.25)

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
            parts[place], meant = spoken(others), ()
        elif kind == "extra" and others:  # beside a value it may have been a part of that, and elsewhere it is harmless
            parts[side] = joined([spoken(others), parts[side]][:: side or 1], min(gap, 0.12))
            meant = () if style != "lone" and template[side][1:] else meant
        elif kind == "broken off" and style in ("fixed code", "sentence") and place:
            parts, meant = parts[:place], ()
        elif kind == "false start":
            word = levelled(speaker.takes[meant[place]][-1])
            starts = np.concatenate([false_start(random, word) for _ in range(random.integers(1, 3))])
            parts[place], begins = np.concatenate([starts, parts[place]]), 0 if place else len(starts)
        elif kind == "other voice" and (shared := [word for word in template[side] if word in neighbour.takes]):
            word = spoken(neighbour.takes[name := sample(random, shared, 1)[0]])
            word = levelled(speaker.takes[name][-1]) if len(parts) % 2 else word  # a voice that is just like the user's
            gain = (active_power(joined(parts)) / active_power(word)) ** 0.5 * 10 ** -random.uniform(0.6, 1.2)
            parts[side] = joined([word * np.float32(gain), parts[side]][:: side or 1], random.uniform(0.1, 0.5))
        elif kind == "gust":
            parts[side] = in_a_gust(random, parts[side])
        elif kind == "cut" and parts[1:]:
            parts[-1] = parts[-1][: round(len(parts[-1]) * random.uniform(0.15, 0.6))]
        elif kind in ("other words", "unenrolled") and others:
            kind, meant, parts = "other words", (), [spoken(others) for _ in range(place // 2 + 1)]
        else:
            kind = "plain"
        return Trial(kind, meant, joined(parts), begins, kind == "cut" or (kind == "plain" and random.random() < 0.1))

    trimmed = random.random() < 0.5
    takes = [take.cut() if trimmed else take for word in sorted(known) for take in speaker.takes[word][:3]]
    return Task(style, takes, grammar, [trial() for _ in range(count)])


def fluent(random: Random, speaker: Speaker, count: int) -> Task:
    """Fluent strings are said under a loop of the enrolled words, which may have been cut from other sentences."""
    sentences = sample(random, speaker.fluent)
    if speaker.takes:
        takes = [take for takes in speaker.takes.values() for take in sample(random, takes, 3)]
        trials = [Trial("plain", one.words, one.samples) for one in sentences if len(one.words) <= _LONGEST_STRING]
        return Task("dictated", takes, f"public <a> = {_either(sorted(speaker.takes))}+;", trials[:count])
    tokens = by_word(sentence.cut(n, n + 1) for sentence in sentences[5:] for n in range(len(sentence.words)))
    tempo = random.choice([1, 0.85, 0.7])
    cuts = (cut for group in tokens.values() if len(group) > 1 for cut in sample(random, group, 3))
    takes = [Utterance(cut.words, time_stretch(cut.samples, tempo)) for cut in cuts]
    known = {take.words[0] for take in takes}
    trials = []
    for sentence in sentences[:5]:
        for enrolled, run in itertools.groupby(enumerate(sentence.words), lambda pair: pair[1] in known):
            if enrolled and (places := [place for place, _ in run])[1:]:
                cut = sentence.cut(places[0], places[:_LONGEST_STRING][-1] + 1)
                trials.append(Trial("plain", cut.words, cut.samples))
    return Task("fluent", takes, f"public <a> = {_either(sorted(known))}+;", trials)


def _trimmed(take: Utterance) -> np.ndarray:
    """A word without the breath and room noise that its boundaries take in, so that pauses are as long as is meant."""
    samples = take.cut().samples
    power = np.convolve(samples**2, np.ones(HOP), "same")
    loud = np.flatnonzero(power > power.max() * _TRIM_LEVEL)
    return samples[max(0, loud[0] - HOP) : loud[-1] + HOP]


def _commands(random: Random, style: str, words: list[str]) -> tuple[list[_Template], str]:
    """The commands that may be said, and their grammar in JSGF."""
    digits = words[:10]
    if style == "code":
        return [[digits] * length for length in range(2, 7)], f"public <a> = {_either(digits)}+;"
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
