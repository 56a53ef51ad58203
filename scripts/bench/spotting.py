"""Word spotting on real speech: misses against false alarms, for the detector alone and verified, and its cost."""

import argparse
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bench.corpus import enrolled
from bench.decoding import decode_words, searched
from recognizer.audio.files import read_audio
from recognizer.config import DEFAULT_SENSITIVITY, load_config
from recognizer.engine import decoder_resources
from recognizer.frontend.pipeline import extract
from recognizer.matchers.spotter import matcher
from recognizer.matchers.spotter.detector import NO_CANDIDATE, Spotter
from recognizer.profile.manifest import Entry, read_manifest
from recognizer.profile.store import Store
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


Method = Callable[[Clip], Counter[str]]
"""Counts the keywords that it finds in a clip."""


def detector(trial: Trial, threshold: float) -> Method:
    """Report every candidate, unless it overlaps the last by half."""
    model, labels = trial.model, [trial.model.words.index(word) for word in trial.keywords]
    keywords = matcher.keywords_of(model.templates, frozenset(labels))
    words = [model.words[label] for label in model.templates.labels if label in labels]

    def detect(clip: Clip) -> Counter[str]:
        spotter = Spotter(keywords, matcher.ELASTICITY._replace(threshold=threshold), len(model.frames))
        features, frame = extract(*clip) @ model.templates.projection, 0
        found, suppressed_until = Counter[str](), Counter[str]()
        while frame < len(features):
            taken, keyword = spotter.seek(model.references, features[frame:])
            frame += taken
            if keyword != NO_CANDIDATE:
                found[words[keyword]] += frame >= suppressed_until[words[keyword]]
                suppressed_until[words[keyword]] = frame + np.diff(keywords.edges)[keyword] // 2
        return found

    return detect


def verified(trial: Trial, sensitivity: float) -> Method:
    """Report what the product does. With no keywords, it decodes in full."""
    config = replace(load_config().recognition, spot=trial.keywords, sensitivity=sensitivity)
    resources = decoder_resources([trial.model], None, config)

    def spot(clip: Clip) -> Counter[str]:
        words = (trial.model.words[result.label] for result in decode_words(resources, *clip))
        return Counter(word for word in words if word in trial.keywords)

    return spot


def hours(clips: Sequence[Clip]) -> float:
    return sum(len(samples) / rate for samples, rate in clips) / 3600


def errors(trials: list[Trial], method: Callable[[Trial, float], Method], setting: float) -> str:
    """Format the misses, and the false alarms an hour in the speaker's own speech and in other people's."""
    said = missed = own = others = 0
    for trial in trials:
        find = method(trial, setting)
        clips, texts = zip(*trial.test, strict=True)
        for text, heard in zip(texts, map(find, clips), strict=True):
            truth = Counter(word for word in text if word in trial.keywords)
            said += truth.total()
            missed += (truth - heard).total()
            own += (heard - truth).total()
        others += sum(heard.total() for heard in map(find, trial.unrelated))
    own_hours = hours([clip for trial in trials for clip, _ in trial.test])
    other_hours = hours([clip for trial in trials for clip in trial.unrelated])
    return f"{missed} of {said} | {own / own_hours:.0f} | {others / other_hours:.0f}"


def cost(trial: Trial) -> str:
    """Format the frames given to the one-pass search, and the total CPU seconds an hour, on the unrelated speech."""
    method = verified(trial, DEFAULT_SENSITIVITY)
    with searched() as total:
        list(map(method, trial.unrelated))
    began = time.process_time()
    list(map(method, trial.unrelated))
    return f"{total.frames:,} | {(time.process_time() - began) / hours(trial.unrelated):.1f}"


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
    print(f"| | frames searched | CPU seconds an hour |\n{'| --- ' * 3}|")
    print(f"| full decoding | {cost(fluent._replace(keywords=()))} |")
    print(f"| spotting | {cost(fluent)} |")


if __name__ == "__main__":
    main()
