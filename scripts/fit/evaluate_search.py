"""The step `evaluate_search`: a quick measure of a front end, by the word errors of the search with no verifier.

Held-out speakers say strings of their enrolled words in several conditions. The report, which is printed and kept in
`report.txt`, gives substitutions, deletions and insertions in percent.
"""

import zlib
from collections import Counter
from collections.abc import Iterator

import jiwer
import numpy as np

from fit.augment.waveform import Augmenter, Random, add_room_tone
from fit.data.audio import RATE, active_power
from fit.data.speakers import Speaker, Utterance
from fit.report import report
from fit.step import Job
from fit.verifier import episodes
from fit.verifier.episodes import Episode
from fit.verifier.session import enroll, play, store
from fit.verifier.users import load_users
from recognizer.config import RecognitionConfig
from recognizer.frontend.pipeline import extract
from recognizer.matchers.interface import MatcherInputs
from recognizer.matchers.one_pass.matcher import CompiledSearch
from recognizer.syntax.graph import GrammarGraph
from recognizer.templating.model import TemplateModel

_CONDITIONS = ("clean", "noise", "reverb", "telephone", "suppression", "clipping")
_TAKES, _WORDS_PER_STRING, _STRINGS = 2, 5, 16
_STRINGS_PER_DRAW = 4
"""Strings that share one noise, room or microphone."""


def run(job: Job, config: RecognitionConfig) -> None:
    augmenter = Augmenter(job.training)
    errors, words = dict[str, np.ndarray](), Counter[str]()
    for user in load_users(job):
        random = np.random.default_rng(zlib.crc32(f"{user.corpus} {user.name}".encode()))
        for episode in _episodes(random, user):
            counts = _count_errors(random, augmenter, episode, config)
            for row in (user.corpus, "all"):
                errors[row] = errors.get(row, 0) + counts
                words[row] += sum(len(utterance.words) for utterance in episode.said)
    lines = [f"{'':8}words" + "".join(f"{name:>17}" for name in _CONDITIONS)]
    for row in sorted(errors, reverse=True):
        cells = ("  {:5.1f}{:5.1f}{:5.1f}".format(*100 * counts / words[row]) for counts in errors[row])
        lines.append(f"{row:8}{words[row]:5}" + "".join(cells))
    report(job, lines)


def _episodes(random: Random, user: Speaker) -> Iterator[Episode]:
    """Yield episodes in which every word that is said is enrolled."""
    if user.corpus in ("voices", "fast"):
        rest = [take for takes in user.takes.values() for take in takes[_TAKES:]]
        rest = episodes.sample(random, rest, _WORDS_PER_STRING * _STRINGS)
        strings = (rest[first : first + _WORDS_PER_STRING] for first in range(0, len(rest), _WORDS_PER_STRING))
        said = [episodes.concatenate(random, string, 0, 0.3) for string in strings]
        yield Episode("spliced", [take for takes in user.takes.values() for take in takes[:_TAKES]], said)
    elif user.corpus == "strings":
        yield episodes.dictated(random, user)
    elif user.corpus == "census":
        for episode in (episodes.fluent(random, user) for _ in range(4)):
            known = {take.words[0] for take in episode.takes}
            if not episode.spotted and (said := [one for one in episode.said if known.issuperset(one.words)]):
                yield episode._replace(said=said)


def _count_errors(random: Random, augmenter: Augmenter, episode: Episode, config: RecognitionConfig) -> np.ndarray:
    """Return (n_conditions, 3) counts of substitutions, deletions and insertions."""
    rate = int(random.choice([RATE, 8000]))
    level = np.sqrt(np.median([active_power(take.samples) for take in episode.takes]))
    model = enroll([Utterance(take.words, store(take.samples / level, rate)) for take in episode.takes], rate)
    strings = [np.pad(utterance.samples / level, RATE // 4) for utterance in episode.said]
    draws = [np.concatenate(strings[n : n + _STRINGS_PER_DRAW]) for n in range(0, len(strings), _STRINGS_PER_DRAW)]
    transcript = " ".join(word for utterance in episode.said for word in utterance.words)
    counts = []
    for condition in _CONDITIONS:
        parts = [augmenter.conditions[condition](random, add_room_tone(random, samples)) for samples in draws]
        vectors = extract(play(store(np.concatenate([np.zeros(RATE), *parts]), rate)), rate)
        result = jiwer.process_words(transcript, " ".join(_search(model, vectors, config)))
        counts.append([result.substitutions, result.deletions, result.insertions])
    return np.array(counts)


def _search(model: TemplateModel, vectors: np.ndarray, config: RecognitionConfig) -> list[str]:
    compiled = CompiledSearch(MatcherInputs(model, GrammarGraph.of_words(model.words), config))
    search, features = compiled.new_search(), vectors @ model.templates.projection
    compiled.restart(search, 0, None)
    while search.frame < len(features):
        search.advance(features[search.frame :])
    return [model.words[one.label] for one in search.partial_result().words if one.label >= 0]
