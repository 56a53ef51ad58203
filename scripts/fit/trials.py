"""A quick measure of a front end: the real search, with no judge, on words and speakers that it has not learnt from."""

import itertools
import pickle
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import jiwer
import numpy as np

from fit import plots
from fit.hearings import GAIN, enrolled
from fit.reel import RATE
from fit.rooms import Room, room_tone
from fit.scenes import cast, stored
from fit.sounds import Random, power
from fit.talkers import Saying, Talker
from recognizer.config import load_config
from recognizer.frontend.pipeline import extract
from recognizer.matchers.interface import MatcherInputs
from recognizer.matchers.one_pass.graph_builder import between_phrases
from recognizer.matchers.one_pass.matcher import CompiledSearch
from recognizer.search.one_pass import Search
from recognizer.syntax.graph import GrammarGraph
from recognizer.templating.model import TemplateModel

CONDITIONS = ("calm", "noise", "echo", "microphone", "clipping")
_TAKES, _STRING, _STRINGS = 2, 5, 16
_SPELL = 4
"""Sayings that share one noise, room or microphone."""


class Trial(NamedTuple):
    corpus: str
    takes: list[Saying]
    said: list[str]
    streams: list[np.ndarray]
    """The same words in each of the `CONDITIONS`."""
    rate: int


def table(training: Path, work: Path) -> Iterator[str]:
    """Wrong, missed and extra words in percent, by corpus and condition."""
    errors, words = dict[str, np.ndarray](), Counter[str]()
    for trial in trials(training, work):
        model = enrolled(trial.takes, trial.rate)
        counts = [wrong(model, extract(samples * GAIN, trial.rate), trial.said) for samples in trial.streams]
        for name in (trial.corpus, "all"):
            errors[name], words[name] = errors.get(name, 0) + np.array(counts), words[name] + len(trial.said)
    yield f"{'':8}words" + "".join(f"{name:>17}" for name in CONDITIONS)
    for name in sorted(errors, reverse=True):
        cells = ("  {:5.1f}{:5.1f}{:5.1f}".format(*100 * counts / words[name]) for counts in errors[name])
        yield f"{name:8}{words[name]:5}" + "".join(cells)


def wrong(model: TemplateModel, vectors: np.ndarray, said: list[str]) -> np.ndarray:
    plan = CompiledSearch.of(
        MatcherInputs(model, GrammarGraph.of_words(model.words), load_config().recognition, frozenset())
    )
    search, opening = Search(plan.graph, plan.options, len(model.frames)), between_phrases(plan.graph)
    frames, spans = vectors @ model.templates.projection, []
    search.restart(0, opening)
    while search.frame < len(frames):
        spans += search.advance(model.references, frames[search.frame :])[1]
    heard = [model.words[span.label] for span in spans + search.finalize(opening) if span.label >= 0]
    found = jiwer.process_words(" ".join(said), " ".join(heard))
    return np.array([found.substitutions, found.deletions, found.insertions])


def trials(training: Path, work: Path) -> list[Trial]:
    if not (path := work / "trials.pickle").exists():
        (talkers, room), random = cast(training, work), np.random.default_rng(0)
        path.write_bytes(pickle.dumps([_trial(random, room, *plot) for one in talkers for plot in _plots(random, one)]))
    return pickle.loads(path.read_bytes())


def _plots(random: Random, talker: Talker) -> Iterator[tuple[str, list[Saying], list[Saying]]]:
    """Lone words butted together, or fluent ones. A word is told from the rest of its speaker's."""
    if talker.corpus in ("voices", "brisk"):
        rows = talker.by_word().values()
        rest = plots.some(random, [saying for row in rows for saying in row[_TAKES:]], _STRING * _STRINGS)
        said = [plots.joined(random, rest[first : first + _STRING], 0, 0.3) for first in range(0, len(rest), _STRING)]
        yield talker.corpus, [take for row in rows for take in row[:_TAKES]], said
    elif talker.corpus == "census" and talker.aside:
        for plot in (plots.fluent(random, talker) for _ in range(4)):
            known = {take.words[0] for take in plot.takes}
            if not plot.spotted and (said := [saying for saying in plot.said if known.issuperset(saying.words)]):
                yield talker.corpus, plot.takes, said


def _trial(random: Random, room: Room, corpus: str, takes: list[Saying], said: list[Saying]) -> Trial:
    rate, usual = int(random.choice([RATE, 8000])), np.sqrt(np.median([power(take.samples) for take in takes]))
    sayings = [np.pad(saying.samples / usual, RATE // 4) for saying in said]
    spells = [np.concatenate(sayings[first : first + _SPELL]) for first in range(0, len(said), _SPELL)]
    streams = [
        np.concatenate([np.zeros(RATE), *(room.disturbances[name](random, room_tone(random, x)) for x in spells)])
        for name in CONDITIONS
    ]
    kept = [Saying(take.words, stored(take.samples / usual, rate)) for take in takes]
    words = list(itertools.chain(*(saying.words for saying in said)))
    return Trial(corpus, kept, words, [stored(stream, rate) for stream in streams], rate)
