"""Scenes for the judge: a profile's takes, and a stream in which it is known what the user said and when."""

import functools
import pickle
from collections.abc import Mapping
from multiprocessing import Pool
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soxr

from fit import plots, sounds, talkers
from fit.plots import Plot
from fit.reel import RATE
from fit.rooms import Room, room_tone
from fit.sounds import Random, power
from fit.talkers import Saying, Talker

SCENES, _USUAL_SCENES = 2100, 1500
"""The rest are hard, as life often is and the recordings are not."""
_CORPORA = {"voices": 0.38, "brisk": 0.24, "words": 0.08, "census": 0.27, "synthetic": 0.02, "whistles": 0.01}
_PLOTS = {
    "voices": [plots.commands] * 7 + [plots.strings] * 2 + [plots.long_words],
    "brisk": [plots.commands] * 4 + [plots.strings] * 5 + [plots.long_words],
    "words": [plots.commands],
    "census": [plots.fluent],
}
_CONDITIONS = {
    **{"calm": 8, "noise": 3, "television": 2, "music": 1.5, "echo": 2, "clipping": 1, "gain control": 1},
    **{"suppression": 1, "microphone": 2, "neighbour": 1.5, "mood": 3},
}
_HARD_CONDITIONS = {"another day": 4, "mood": 2, "noise": 3, "clipping": 2, "echo": 1.5, "television": 1}


class Line(NamedTuple):
    """Something that the user said, in seconds."""

    words: tuple[str, ...]
    start: float
    end: float


class Scene(NamedTuple):
    talker: str
    aside: bool
    """Whether the talker is real, and new to the network."""
    manner: str
    condition: str
    takes: list[Saying]
    take_rate: int
    spotted: tuple[str, ...]
    samples: np.ndarray
    rate: int
    lines: list[Line]
    others: str
    """What fills the stream after the user has fallen silent, from `alone` seconds on."""
    alone: float


def paths(work: Path) -> list[Path]:
    return sorted((work / "scenes").glob("*.pickle"))


def make(training: Path, work: Path) -> None:
    """Write the scenes that are not there yet."""
    (work / "scenes").mkdir(exist_ok=True)
    cast(training, work)
    with Pool() as pool:
        pool.map(functools.partial(_write, training, work), range(SCENES), 8)


@functools.cache
def cast(training: Path, work: Path) -> tuple[list[Talker], Room]:
    if not (path := work / "talkers.pickle").exists():
        real = list(talkers.recorded(training, work))
        path.write_bytes(pickle.dumps(real + [talkers.brisk(talker) for talker in real if talker.corpus == "voices"]))
    return pickle.loads(path.read_bytes()), Room(training, work)


def _write(training: Path, work: Path, number: int) -> None:
    if not (path := work / f"scenes/{number:05}.pickle").exists():
        random, (people, room) = np.random.default_rng(number), cast(training, work)
        scene = (_usual if number < _USUAL_SCENES else _hard)(random, people, room)
        path.with_suffix(".part").write_bytes(pickle.dumps(scene))
        path.with_suffix(".part").rename(path)


def _usual(random: Random, people: list[Talker], room: Room) -> Scene:
    talker, plot = _plot(random, people)
    while not plot.takes:
        talker, plot = _plot(random, people)
    condition, also = _two_of(random, _CONDITIONS)
    condition = "mood" if plot.manner == "long" and random.random() < 0.5 else condition
    return _staged(random, room, talker, plot, condition, also, 1)


def _hard(random: Random, people: list[Talker], room: Room) -> Scene:
    corpus, (condition, also) = random.choice(["voices", "brisk"]), _two_of(random, _HARD_CONDITIONS)
    talker, plot = _one_of(random, people, corpus), random.choice(np.array([plots.commands, plots.strings]))
    if condition == "another day":
        talker = talkers.on_another_day(random, talker, [one for one in people if one.corpus == corpus])
    if condition == "mood" and random.random() < 0.6:
        condition, plot = "halting", plots.halting
    return _staged(random, room, talker, plot(random, talker), condition, also, 0.6 if condition == "noise" else 1)


def _two_of(random: Random, conditions: Mapping[str, float]) -> list[str]:
    odds = np.array(list(conditions.values()))
    return random.choice(list(conditions), 2, False, odds / odds.sum()).tolist()


def _one_of(random: Random, people: list[Talker], corpus: str) -> Talker:
    choices = [talker for talker in people if talker.corpus == corpus for _ in range(3 if talker.aside else 1)]
    return choices[random.integers(len(choices))]


def _plot(random: Random, people: list[Talker]) -> tuple[Talker, Plot]:
    corpus = random.choice(list(_CORPORA), p=list(_CORPORA.values()))
    if corpus in ("synthetic", "whistles"):
        return Talker(f"{corpus} {random.random()}", corpus, False, []), getattr(plots, corpus)(random)
    talker = _one_of(random, people, corpus)
    return talker, _PLOTS[corpus][random.integers(len(_PLOTS[corpus]))](random, talker)


def _staged(
    random: Random, room: Room, talker: Talker, plot: Plot, condition: str, also: str, strength: float
) -> Scene:
    """The condition `also` is sometimes added. `strength` is the speech's amplitude beside the disturbances."""
    usual = np.sqrt(np.median([power(take.samples) for take in plot.takes]))
    speech, lines = _spoken(random, room, [s._replace(samples=s.samples / usual) for s in plot.said], condition)
    others, rest = _others(random, room)
    samples = room_tone(random, np.concatenate([speech * strength, rest]))
    for name in [condition] + [also] * (condition != "calm" and random.random() < 0.25):
        samples = room.disturbances.get(name, room.disturbances["calm"])(random, samples)
    decibels = (
        random.normal(0, 2.5) if random.random() < 0.55 and condition != "microphone" else random.uniform(-26, 14)
    )
    takes = [take.samples / usual for take in plot.takes]
    if random.random() < 0.12:
        takes = _enrolled_in(random, room, takes)
    take_rate, rate = [(RATE, RATE), (8000, 8000), (RATE, 8000), (8000, RATE)][
        random.choice(4, p=[0.7, 0.22, 0.04, 0.04])
    ]
    enrolled = [Saying(take.words, stored(x, take_rate)) for take, x in zip(plot.takes, takes, strict=True)]
    stream = stored(samples * 10 ** (decibels / 20), rate)
    setting = talker.name, talker.aside, plot.manner, condition
    return Scene(*setting, enrolled, take_rate, plot.spotted, stream, rate, lines, others, len(speech) / RATE)


def _spoken(random: Random, room: Room, said: list[Saying], condition: str) -> tuple[np.ndarray, list[Line]]:
    parts, lines, pause = [np.zeros(random.integers(RATE))], [], random.uniform(0.6, 1.6)
    for words, samples, _ in said:
        if condition == "mood":
            samples = sounds.upset(random, samples, random.lognormal(-0.05, 0.18)) * random.lognormal(0.3, 0.8)
        before = after = np.zeros(0)
        if condition == "neighbour":
            sound = np.pad(room.burst(random) * random.lognormal(0, 0.5), random.integers(RATE // 3))
            before, after = (sound, after) if random.random() < 0.5 else (before, sound)
        start = (sum(map(len, parts)) + len(before)) / RATE
        lines.append(Line(words, start, start + len(samples) / RATE))
        parts += [before, samples, after, np.zeros(round(RATE * pause * random.uniform(0.6, 2)))]
    return np.concatenate(parts), lines


def _others(random: Random, room: Room) -> tuple[str, np.ndarray]:
    kind, count = random.choice(["talk", "sounds", "music"], p=[0.6, 0.3, 0.1]), 50 * RATE
    if kind == "sounds":
        rest = np.concatenate([np.pad(room.sound(random), (RATE // 3, 0)) for _ in range(12)])
    else:
        rest = getattr(room, kind)(random, count)
    if kind == "talk" and random.random() < 0.25:
        rest = room.disturbances["echo"](random, rest) * 10 ** (random.uniform(-20, 0) / 20)
    return str(kind), rest * 10 ** (random.normal(-2, 6) / 20)


def _enrolled_in(random: Random, room: Room, takes: list[np.ndarray]) -> list[np.ndarray]:
    disturb = room.disturbances[random.choice(["echo", "suppression", "gain control", "microphone"])]
    padded = [np.pad(take, RATE // 4) for take in takes]
    return np.split(disturb(random, room_tone(random, np.concatenate(padded))), np.cumsum([*map(len, padded)])[:-1])


def stored(samples: np.ndarray, rate: int) -> np.ndarray:
    """In half precision, which keeps the scenes small. Speech at a power of 1 stays well within its range."""
    return (samples if rate == RATE else soxr.resample(samples, RATE, rate)).astype(np.float16)
