"""Word spotting on real speech: misses against false alarms, for the detector alone and verified, and its cost."""

import argparse
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np

from bench.corpus import enrolled
from recognizer.audio.files import read_audio
from recognizer.config import DEFAULT_SENSITIVITY, load_config
from recognizer.decoding.decoder import Decoder, DecoderResources
from recognizer.engine import decoder_resources
from recognizer.frontend.buffer import FeatureBuffer
from recognizer.matchers.interface import GrammarState
from recognizer.matchers.spotter import matcher
from recognizer.matchers.spotter.detector import NO_CANDIDATE, Spotter
from recognizer.profile.manifest import Entry, read_manifest
from recognizer.profile.store import Store
from recognizer.search.hypothesis import WordHypothesis
from recognizer.search.one_pass import Search
from recognizer.templating.model import TemplateModel

KEYWORDS = ("green", "please", "seven", "white")
THRESHOLDS = (0.28, 0.36, 0.44)
SENSITIVITIES = (0.3, 0.5, 0.7)
WAKE_WORDS_A_SPEAKER = 2

Clip = tuple[np.ndarray, int]


class Trial(NamedTuple):
    """One profile's keywords, with the speaker's own test clips and clips of other people."""

    model: TemplateModel
    keywords: tuple[str, ...]
    test: list[tuple[Clip, tuple[str, ...]]]
    unrelated: list[Clip]


class DetectorAlone:
    """A matcher that reports every candidate, unless it overlaps the last by half.

    Its hypotheses name no template, so they are not verified.
    """

    lookahead, idle = 0, True

    def __init__(self, model: TemplateModel, labels: frozenset[int], threshold: float, buffer: FeatureBuffer) -> None:
        templates = model.templates
        keywords = matcher.keywords_of(templates, labels)
        self._spotter = Spotter(keywords, matcher.ELASTICITY._replace(threshold=threshold), len(model.frames))
        self._labels = templates.labels[np.isin(templates.labels, list(labels))]
        self._lengths = np.diff(keywords.edges)
        self._references = model.references
        self._buffer = buffer
        self._suppressed_until = Counter[int]()

    def restart(self, frame: int, state: GrammarState) -> None:
        self._spotter.restart()

    def advance(self, start: int, end: int) -> tuple[int, list[WordHypothesis]]:
        taken, keyword = self._spotter.seek(self._references, self._buffer.features(start, end))
        if keyword == NO_CANDIDATE:
            return taken, []
        label, length, frame = self._labels[keyword], self._lengths[keyword], start + taken
        repeated = frame < self._suppressed_until[label]
        self._suppressed_until[label] = frame + length // 2
        return taken, [] if repeated else [WordHypothesis(label, frame - length, frame)]

    def finalize(self) -> list[WordHypothesis]:
        return []

    def guess(self) -> list[int]:
        return []


def detector(trial: Trial, threshold: float) -> DecoderResources:
    resources = verified(trial, 0.5)
    factory = partial(DetectorAlone, trial.model, resources.keywords, threshold)
    return resources._replace(speakers=(resources.speakers[0]._replace(matcher_factory=factory),))


def verified(trial: Trial, sensitivity: float) -> DecoderResources:
    config = replace(load_config().recognition, spot=trial.keywords, sensitivity=sensitivity)
    return decoder_resources([trial.model], [None], config)


def decode(resources: DecoderResources, clips: Sequence[Clip]) -> list[Counter[str]]:
    heard = []
    for samples, rate in clips:
        decoder = Decoder(resources, rate)
        decisions = decoder.feed(samples) + decoder.finish()
        heard.append(Counter(resources.words[decision.label] for decision in decisions if decision.label >= 0))
    return heard


def hours(clips: Sequence[Clip]) -> float:
    return sum(len(samples) / rate for samples, rate in clips) / 3600


def errors(trials: list[Trial], method: Callable[[Trial, float], DecoderResources], setting: float) -> str:
    """Format the misses, and the false alarms an hour in the speaker's own speech and in other people's."""
    said = missed = own = others = 0
    for trial in trials:
        resources = method(trial, setting)
        clips, texts = zip(*trial.test, strict=True)
        for text, heard in zip(texts, decode(resources, clips), strict=True):
            truth = Counter(word for word in text if word in trial.keywords)
            said += truth.total()
            missed += (truth - heard).total()
            own += (heard - truth).total()
        others += sum(heard.total() for heard in decode(resources, trial.unrelated))
    own_hours = hours([clip for trial in trials for clip, _ in trial.test])
    other_hours = hours([clip for trial in trials for clip in trial.unrelated])
    return f"{missed} of {said} | {own / own_hours:.0f} | {others / other_hours:.0f}"


def cost(trial: Trial, resources: DecoderResources) -> str:
    """Format the frames given to the one-pass search, and the total CPU seconds an hour, on the unrelated speech."""
    advance, counts = Search.advance, []

    def counting(*arguments: object) -> object:
        counts.append((result := advance(*arguments))[0])  # type: ignore[arg-type]
        return result

    with mock.patch.object(Search, "advance", counting):
        decode(resources, trial.unrelated)
    began = time.process_time()
    decode(resources, trial.unrelated)
    return f"{sum(counts):,} | {(time.process_time() - began) / hours(trial.unrelated):.1f}"


def trial_of(folder: Path, speaker: Path, takes: list[Entry], keywords: tuple[str, ...], others: list[Clip]) -> Trial:
    test = [(read_audio(entry.path), entry.words) for entry in read_manifest(speaker / "test.tsv")]
    return Trial(TemplateModel.load(Store(enrolled(folder, takes).path)), keywords, test, others)


def wake_words(folder: Path, corpora: Path, unrelated: list[Clip]) -> list[Trial]:
    """Return trials in which one word is enrolled alone. The unrelated speech is divided among them."""
    chosen: list[tuple[Path, list[Entry], tuple[str, ...]]] = []
    for speaker in sorted((corpora / "commands-ar").iterdir()):
        takes = read_manifest(speaker / "enroll.tsv")
        texts = sorted({take.words for take in takes})
        for text in texts[len(chosen) :: len(texts) // WAKE_WORDS_A_SPEAKER]:
            chosen.append((speaker, [take for take in takes if take.words == text], text))
    return [trial_of(folder / str(n), *word, unrelated[n :: len(chosen)]) for n, word in enumerate(chosen)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=Path)
    corpora = parser.parse_args().corpora
    unrelated = [read_audio(path) for path in sorted((corpora / "unrelated").iterdir())]
    with tempfile.TemporaryDirectory() as scratch:
        speaker = corpora / "sentences-en" / "s1"
        fluent = trial_of(Path(scratch, "fluent"), speaker, read_manifest(speaker / "enroll.tsv"), KEYWORDS, unrelated)
        alone = wake_words(Path(scratch), corpora, unrelated)
    for title, trials in (("Keywords in sentences", [fluent]), ("Wake words enrolled alone", alone)):
        print(f"{title}\n\n| | missed | false an hour, the speaker | false an hour, others |\n{'| --- ' * 4}|")
        for threshold in THRESHOLDS:
            print(f"| detector alone, threshold {threshold} | {errors(trials, detector, threshold)} |")
        for sensitivity in SENSITIVITIES:
            print(f"| verified, sensitivity {sensitivity} | {errors(trials, verified, sensitivity)} |")
        print()
    config = load_config().recognition
    print(f"| | frames searched | CPU seconds an hour |\n{'| --- ' * 3}|")
    print(f"| full decoding | {cost(fluent, decoder_resources([fluent.model], [None], config))} |")
    print(f"| spotting | {cost(fluent, verified(fluent, DEFAULT_SENSITIVITY))} |")


if __name__ == "__main__":
    main()
