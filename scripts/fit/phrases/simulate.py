"""The step `phrase_sessions`: streams of commands under a grammar, in many acoustic conditions."""

import functools
import pickle
from collections.abc import Sequence
from multiprocessing import Pool
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fit.augment.waveform import Augmenter, add_room_tone
from fit.config import PhraseSessionsConfig
from fit.data.audio import RATE, active_power
from fit.data.speakers import Speaker, Utterance
from fit.phrases import trials
from fit.phrases.trials import Random
from fit.step import Job, atomic_write
from fit.verifier.episodes import draw
from fit.verifier.session import store
from fit.verifier.users import draw_user, load_users

_BETWEEN_TRIALS = 3.5
"""Seconds. It is longer than a broken-off phrase is waited for."""


class TrialReference(NamedTuple):
    """The truth about a stretch of the stream, which ends at `end` seconds, halfway to the next trial."""

    kind: str
    meant: tuple[str, ...]
    end: float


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
    """Draw a speaker, a task and a condition. Other people talk after the last trial."""
    speaker, task = _draw_task(random, speakers, config)
    gain = np.float32(np.median([active_power(take.samples) for take in task.takes]) ** -0.5)
    parts = [np.pad(trial.samples * gain, round(_BETWEEN_TRIALS / 2 * RATE)) for trial in task.trials]
    parts.append(augmenter.talk(random, config.impostor_seconds * RATE) * random.lognormal(-0.3, 0.7))
    truths = [*((trial.kind, trial.meant) for trial in task.trials), ("impostor", ())]
    ends = np.cumsum([len(part) for part in parts]) / RATE
    references = [TrialReference(*truth, end) for truth, end in zip(truths, ends.tolist(), strict=True)]
    (condition,) = draw(random, config.conditions, 1)
    samples = augmenter.conditions[condition](random, add_room_tone(random, np.concatenate(parts)))
    rate = int(random.choice([RATE, RATE, 8000]))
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
                if (task := trials.fluent(random, speaker, config.trials)).trials:
                    return speaker, task
            elif sum(len(takes) > 3 for takes in speaker.takes.values()) >= 6:
                return speaker, trials.spliced(random, speaker, config.trials, config.slips)


_sources: list[tuple[list[Speaker], Augmenter]] = []
"""What each worker process loads once."""


def _load(job: Job) -> None:
    _sources.append((load_users(job), Augmenter(job.training)))


def _write(output: Path, config: PhraseSessionsConfig, number: int) -> None:
    if not (path := output / f"{number:05}.pickle").exists():
        session = simulate(np.random.default_rng([number, 1]), *_sources[0], config)
        with atomic_write(path) as file:
            pickle.dump(session, file)
