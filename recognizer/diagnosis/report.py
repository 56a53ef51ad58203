"""What `cwr check` says, and the short form of it that ends an enrollment."""

import logging
import shlex
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from recognizer.config import load_config
from recognizer.decoding.engine import Engine
from recognizer.diagnosis.check import LARGE_VOCABULARY, Checker, Trial
from recognizer.kernels.jit import announcing_compilation
from recognizer.profile import Profile
from recognizer.profile.location import profile_option
from recognizer.profile.store import Store
from recognizer.text.progress import progress
from recognizer.training.model import Model
from recognizer.training.tokens import IGNORED, Cut

_ODD, _CLEAR = 1.5, 0.75
"""A take is odd if it is much further from its word than is usual, and no longer clearly nearest to it."""
_CLOSE = 1.05
"""Another word is confusable if it is less than this many times as far as the take's own."""
_SHORT_TAKES, _SHORT_COMPARISONS, _SHORT_FINDINGS = 150, 30_000, 4

_log = logging.getLogger(__name__)


def full_report(store: Store) -> list[str]:
    with announcing_compilation():
        model = Model.load(store, progress)
        trials = _trials(model, model.cuts)
    return [_summary(trials), *_preselection(model, trials), *_findings(model, trials)]


def after_enrollment(profile: Profile) -> None:
    """Build the templates and the kernels, so that listening starts at once, and check the latest takes."""
    model = Engine(profile, None, load_config().recognition).model
    with announcing_compilation():
        count = min(_SHORT_TAKES, 3 + _SHORT_COMPARISONS // len(model.templates.labels))
        trials = _trials(model, model.cuts[-count:])
    findings = list(_findings(model, trials))
    for line in (_summary(trials), *findings[:_SHORT_FINDINGS]):
        _log.info("%s", line)
    if len(findings) > _SHORT_FINDINGS or count < len(model.cuts):
        _log.info("for the whole check, run: cwr check%s", profile_option(profile.path))


def _trials(model: Model, cuts: Sequence[Cut]) -> list[Trial]:
    checker = Checker(model)
    return [checker.trial(cut) for cut in progress(cuts, "Checking takes") if cut.label != IGNORED]


def _summary(trials: Sequence[Trial]) -> str:
    tested = [trial for trial in trials if trial.own < np.inf]
    if not tested:
        return "no word has a second take to check the first against"
    right = sum(trial.own < trial.distance for trial in tested)
    return f"{right} of {len(tested)} takes are recognized when each is left out of its own template"


def _preselection(model: Model, trials: Sequence[Trial]) -> Iterator[str]:
    if (templates := len(model.templates.labels)) > LARGE_VOCABULARY:
        saved = 1 - sum(trial.compared for trial in trials) / (templates * len(trials))
        misses = sum(not trial.preselected for trial in trials)
        yield f"comparing vowels first saved {saved:.0%} of the comparisons, and missed the right word {misses} times"


def _findings(model: Model, trials: Sequence[Trial]) -> Iterator[str]:
    """The worst first: takes to record again, then pairs of words, then words with one take."""
    names, store = (*model.words, "a sound to ignore"), model.store
    tested = [trial for trial in trials if trial.own < np.inf]
    usual = np.median([trial.own for trial in tested]) if tested else np.inf
    pairs: Counter[tuple[int, int]] = Counter()
    for cut, own, rival, distance, _, _ in sorted(tested, key=lambda trial: -trial.own):
        take = model.takes[cut.take]
        if len(take.words) == 1 and (
            cut.group < 0 or own > max(_ODD * max(usual, 1), _CLEAR * min(distance, 3 * usual))
        ):
            like = f"more like {names[rival]!r}" if rival is not None and distance < own else "unlike its other takes"
            yield (
                f"odd take: {names[cut.label]!r} from {take.origin} is {like}; if it is a mistake, run: "
                f"cwr profile remove{profile_option(store.folder)} --take {take.id} "
                f"&& {store.enroll_command} --takes 1 -- {_argument(names[cut.label])}"
            )
        elif rival is not None and distance < _CLOSE * own:
            pairs[max(cut.label, rival), min(cut.label, rival)] += 1
    for (later, earlier), count in pairs.most_common():
        yield (
            f"confusable: {names[earlier]!r} and {names[later]!r}, in {count} of their takes; choose another word, "
            f"or add takes: {store.enroll_command} -- "
            + " ".join(_argument(names[label]) for label in (earlier, later) if label != IGNORED)
        )
    if lone := [_argument(names[trial.cut.label]) for trial in trials if trial.own == np.inf]:
        yield f"only one take, where three are much more reliable: {store.enroll_command} --takes 2 -- {' '.join(lone)}"


def _argument(word: str) -> str:
    return shlex.quote(f'"{word}"' if " " in word else word)
