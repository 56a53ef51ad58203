"""The step `phrase_sessions`: streams of commands under a grammar, in many acoustic conditions."""

import functools
import itertools
import pickle
from collections.abc import Sequence
from multiprocessing import Pool
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fit.augment.waveform import Augmenter, add_room_tone
from fit.config import PhraseSessionsConfig
from fit.data.audio import RATE, active_power
from fit.data.speakers import Speaker, Utterance, by_word
from fit.phrases import trials
from fit.phrases.trials import Random, Trial
from fit.step import Job, atomic_write
from fit.verifier.episodes import draw
from fit.verifier.session import store
from fit.verifier.users import draw_user, load_users

_PAUSE = round(1.5 * RATE)
"""The samples before and after each trial."""
_SHORTEST_WORD = RATE // 10


class TrialReference(NamedTuple):
    """The truth about a stretch of a session's samples, which is decoded as a stream of its own."""

    kind: str
    meant: tuple[str, ...]
    span: slice
    begins: float
    """The seconds of that stream before which there is at most a false start."""


class PhraseSession(NamedTuple):
    """The takes of a profile, a grammar, and a stream in which it is known what was meant. Audio is from `store`."""

    speaker: str
    style: str
    condition: str
    takes: list[Utterance]
    grammar: str
    samples: np.ndarray
    rate: int
    trials: list[TrialReference]


def run(job: Job, config: PhraseSessionsConfig) -> None:
    with Pool(initializer=_load, initargs=(job,)) as pool:
        pool.map(functools.partial(_write, job.output, config), range(config.count), 4)


def simulate(
    random: Random, speakers: Sequence[Speaker], augmenter: Augmenter, config: PhraseSessionsConfig
) -> PhraseSession:
    """Draw a speaker, a task and a condition. The last two trials are other people's talk, and sounds."""
    speaker, task = _draw_task(random, speakers, config)
    gain = np.float32(np.median([active_power(take.samples) for take in task.takes]) ** -0.5)
    count, rate = config.impostor_seconds * RATE, int(random.choice([RATE, RATE, 8000]))
    sound = augmenter.music(random, count // 2) if random.random() < 0.3 else augmenter.sound(random)
    others = {"talk": augmenter.talk(random, count), "sounds": sound}
    said = task.trials + [Trial(kind, (), x * random.lognormal(-0.3, 0.7) / gain) for kind, x in others.items()]
    parts = [np.pad(trial.samples * gain, _PAUSE) for trial in said]
    edges = (np.cumsum([0, *map(len, parts)]) * rate // RATE).tolist()
    references = [
        TrialReference(
            *one[:2], slice(start, end - one.ends_stream * _PAUSE * rate // RATE), (_PAUSE + one.begins) / RATE
        )
        for one, (start, end) in zip(said, itertools.pairwise(edges), strict=True)
    ]
    (condition,) = draw(random, config.conditions, 1)
    samples = augmenter.conditions[condition](random, add_room_tone(random, np.concatenate(parts)))
    takes = [Utterance(take.words, store(take.samples * gain, rate)) for take in task.takes]
    stream = store(samples * random.lognormal(0, 0.4), rate)
    return PhraseSession(speaker.name, task.style, condition, takes, task.grammar, stream, rate, references)


def _draw_task(
    random: Random, speakers: Sequence[Speaker], config: PhraseSessionsConfig
) -> tuple[Speaker, trials.Task]:
    while True:
        (corpus,) = draw(random, config.corpora, 1)
        if users := [one for one in speakers if one.corpus == corpus]:
            speaker = draw_user(random, users)
            if speaker.fluent:
                task = (trials.dictated if speaker.takes else trials.fluent)(random, speaker, config.trials)
                if task.trials:
                    return speaker, task
            elif sum(len(takes) > 3 for takes in speaker.takes.values()) >= 6:
                alike = [one for one in users if one is not speaker and one.takes.keys() & speaker.takes.keys()]
                neighbour = draw_user(random, alike or users)
                return speaker, trials.spliced(random, speaker, neighbour, config.trials, config.slips)


def _without_failed_takes(speaker: Speaker) -> Speaker:
    """Some recordings hold only a breath, part of their word, or a click or more speech beside it.

    A command that was spliced from those would be mislabelled. They are 15 dB or more under the speaker's others, or
    are half as long again as the word's usual take, or two thirds as long. Some fluent recordings lack a word too, and
    its alignment then has hardly any frames.
    """
    least = np.median([active_power(take.samples) for takes in speaker.takes.values() for take in takes] or [0]) / 30
    usable = []
    for takes in speaker.takes.values():
        lengths = np.log([len(trials.trimmed(take)) for take in takes])
        are_usual = np.abs(lengths - np.median(lengths)) < np.log(1.5)
        usable += [take for take in itertools.compress(takes, are_usual) if active_power(take.samples) > least]
    whole = [one for one in speaker.fluent if min(end - start for start, end in one.boundaries) > _SHORTEST_WORD]
    return speaker._replace(takes=by_word(usable), fluent=whole)


_sources: list[tuple[list[Speaker], Augmenter]] = []
"""What each worker process loads once."""


def _load(job: Job) -> None:
    _sources.append((list(map(_without_failed_takes, load_users(job))), Augmenter(job.training)))


def _write(output: Path, config: PhraseSessionsConfig, number: int) -> None:
    if not (path := output / f"{number:05}.pickle").exists():
        session = simulate(np.random.default_rng([number, 1]), *_sources[0], config)
        with atomic_write(path) as file:
            pickle.dump(session, file)
