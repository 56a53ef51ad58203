"""What `cwr check` says, and the short form of it that ends an enrollment."""

import logging
import shlex
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from recognizer.config import load_config, override
from recognizer.diagnosis.check import LARGE_VOCABULARY, Trial
from recognizer.diagnosis.findings import Findings, rival_spellings, trials_of, without_punctuation
from recognizer.engine import Engine
from recognizer.profile import Profile
from recognizer.profile.location import profile_option
from recognizer.profile.store import Store
from recognizer.second_pass.setting import hint_once
from recognizer.templating.model import TemplateModel
from recognizer.templating.segments import IGNORED
from recognizer.text.progress import progress

# The check that ends an enrollment is kept short by these limits on its tokens, DTW comparisons and lines.
_SHORT_TAKES = 150
_SHORT_COMPARISONS = 30_000
_SHORT_FINDINGS = 4

_log = logging.getLogger(__name__)


def full_report(store: Store) -> list[str]:
    """Check every take of a profile, and return the lines that `cwr check` prints."""
    model = TemplateModel.load(store, progress)
    trials = trials_of(model, model.segments)
    return [_summary(trials), *_preselection(model, trials), *_findings(model, trials)]


def after_enrollment(profile: Profile, second_pass: str | None = None) -> None:
    """Build the templates and the kernels, so that listening starts at once, and check the latest takes."""
    model = Engine(profile, None, override(load_config().recognition, second_pass=second_pass)).model
    count = min(_SHORT_TAKES, 3 + _SHORT_COMPARISONS // len(model.templates.labels))
    trials = trials_of(model, model.segments[-count:])
    findings = list(_findings(model, trials))
    for line in (_summary(trials), *findings[:_SHORT_FINDINGS]):
        _log.info("%s", line)
    if len(findings) > _SHORT_FINDINGS or count < len(model.segments):
        _log.info("for the whole check, run: cwr check%s", profile_option(profile.path))
    if hint := hint_once(second_pass, "enroll"):
        _log.info("%s", hint)


def _summary(trials: Sequence[Trial]) -> str:
    tested = [trial for trial in trials if trial.own_distance < np.inf]
    if not tested:
        return "no word has a second take to check the first against"
    right = sum(trial.own_distance < trial.competitor_distance for trial in tested)
    return f"{right} of {len(tested)} takes are recognized when each is left out of its own template"


def _preselection(model: TemplateModel, trials: Sequence[Trial]) -> Iterator[str]:
    if (templates := len(model.templates.labels)) > LARGE_VOCABULARY:
        saved = 1 - sum(trial.compared for trial in trials) / (templates * len(trials))
        misses = sum(not trial.preselected for trial in trials)
        yield f"comparing vowels first saved {saved:.0%} of the comparisons, and missed the right word {misses} times"


def _findings(model: TemplateModel, trials: Sequence[Trial]) -> Iterator[str]:
    """Yield a line for each finding, worst first: rival spellings, odd takes, confusable pairs, single takes."""
    names = (*model.words, "a sound to ignore")  # the last is at index IGNORED
    enroll = model.store.enroll_command
    change = f"cwr profile{profile_option(model.store.folder)}"
    odd, pairs, lone = Findings.of(model, trials)
    for rivals in rival_spellings(model.words):
        plain = without_punctuation(min(rivals, key=len))
        merges = (f"{change} rename --merge -- {shlex.join((word, plain))}" for word in rivals if word != plain)
        named = ", ".join(map(repr, rivals))
        yield f"rivals: {named} differ only in punctuation; if they are one word, run: {' && '.join(merges)}"
    for number, competitor in odd.items():
        take = model.takes[number]
        like = "unlike its other takes" if competitor is None else f"more like {names[competitor]!r}"
        yield (
            f"odd take: {take.words[0]!r} from {take.origin} is {like}; if it is a mistake, run: "
            f"cwr profile remove{profile_option(model.store.folder)} --take {take.id} "
            f"&& {enroll} --takes 1 -- {_argument(take.words[0])}"
        )
    for number, count in Counter(segment.take for segment in model.segments).items():
        if count > len((take := model.takes[number]).words) == 1:
            yield f"{take.origin} says {take.words[0]!r} {count} times, and counts as that many takes"
    for pair, count in pairs:
        yield (
            f"confusable: {names[pair[0]]!r} and {names[pair[1]]!r}, in {count} of their takes; choose another word, "
            f"or add takes: {enroll} -- " + " ".join(_argument(names[label]) for label in pair if label != IGNORED)
        )
    if lone:
        words = " ".join(_argument(names[label]) for label in lone)
        yield f"only one take, where three are much more reliable: {enroll} -- {words}"


def _argument(word: str) -> str:
    return shlex.quote(f'"{word}"' if " " in word else word)
