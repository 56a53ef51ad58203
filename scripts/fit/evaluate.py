"""The step `evaluate`: the decoder's and verifier's errors in the simulated sessions, printed and kept in `report.txt`.

The verifier is cross-validated by speaker: each session is scored by one that was fitted without that user's voice.

The columns `unfound` and `missed` are the percent of enrolled words that the search did not propose, and that were not
reported for any reason. `extra` is the false words within the user's speech, and `loss` the cross-entropy, for each
hundred enrolled words. `others` is the percent of unenrolled utterances that let a word in. The rest are false words in
an hour of impostors' speech, of sounds and of music.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy.special import expit

from fit.folds import fold_of, load_fold_verifiers
from fit.regression import calibration_table
from fit.report import report
from fit.step import Job
from fit.verifier.collect import DecodedSession, load_decoded
from fit.verifier.networks import context_inputs
from recognizer.frontend.filterbank import FRAME_RATE

_BANDS = (0, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98, 1)
_IMPOSTORS = ("talk", "sounds", "music")
_Counts = defaultdict[str, float]


def run(job: Job) -> None:
    models, rows = load_fold_verifiers(job), defaultdict[str, _Counts](lambda: defaultdict(float))
    logits, correct = [], []
    for session in load_decoded(job):
        model = models[fold_of(session.reference.speakers[0])]
        own = model.context.logit(context_inputs([session], model.word)[1])
        logits.append(own)
        correct += [hypothesis.label.correct for hypothesis in session.hypotheses]
        counts = _count_errors(session, own)
        for row in _rows_of(session):
            for name, count in counts.items():
                rows[row][name] += count
    header = ("words", "unfound", "missed", "extra", "others", "talk/h", "sound/h", "music/h", "loss")
    lines = [" " * 24 + "".join(f"{name:>8}" for name in header)]
    lines += [_format_row(row, rows[row]) for row in sorted(rows, key=lambda row: (row == "all", ":" in row, row))]
    report(job, [*lines, "", *calibration_table(expit(np.concatenate(logits)), np.array(correct), _BANDS)])


def _rows_of(session: DecodedSession) -> Iterator[str]:
    style, condition = session.reference.style, session.reference.condition
    if style in ("lone", "spliced"):
        yield f"condition: {condition}"
    if style == "lone" and len(session.vocabulary) == 1:
        style = "wake"
    yield style
    if condition == "clean":
        yield f"{style}, clean"
    yield "all"


def _count_errors(session: DecodedSession, logits: np.ndarray) -> _Counts:
    """Count the outcomes if a word is accepted from even odds on."""
    reference, counts = session.reference, defaultdict[str, float](float)
    unenrolled = {n for n, segment in enumerate(reference.segments) if not session.vocabulary & set(segment.words)}
    let_in = set()
    words = sum(word in session.vocabulary for segment in reference.segments for word in segment.words)
    counts.update(words=words, unfound=words, missed=words, unenrolled=len(unenrolled))
    counts[f"{reference.impostor} seconds"] = reference.seconds - reference.impostor_start
    for hypothesis, logit in zip(session.hypotheses, logits, strict=True):
        if not hypothesis.reported:
            continue
        segment, correct = hypothesis.label
        accepted = bool(logit >= 0)
        counts["loss"] += float(np.logaddexp(0, -logit if correct else logit))
        if correct:
            counts["unfound"] -= 1
            counts["missed"] -= accepted
        elif accepted and segment in unenrolled:
            let_in.add(segment)
        elif accepted:
            counts[
                reference.impostor if hypothesis.scored.start / FRAME_RATE > reference.impostor_start else "extra"
            ] += 1
    counts["let in"] = len(let_in)
    return counts


def _format_row(row: str, counts: _Counts) -> str:
    words = max(counts["words"], 1)
    figures = [100 * counts[name] / words for name in ("unfound", "missed", "extra")]
    figures.append(100 * counts["let in"] / max(counts["unenrolled"], 1))
    figures += [3600 * counts[kind] / max(counts[f"{kind} seconds"], 1) for kind in _IMPOSTORS]
    cells = "".join(f"{figure:8.1f}" for figure in figures)
    return f"{row:24}{counts['words']:8.0f}{cells}{100 * counts['loss'] / words:8.2f}"
