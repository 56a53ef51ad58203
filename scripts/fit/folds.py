"""Cross-validation by speaker. Every step divides the users into the same folds."""

import pickle
import zlib

from fit.step import Job
from recognizer.confidence.model import ConfidenceModel

FOLDS = 4
FOLD_VERIFIERS = "verifiers.pickle"


def fold_of(speaker: str) -> int:
    """The fold of a speaker, from 0 up to `FOLDS`."""
    return zlib.crc32(f"fold {speaker}".encode()) % FOLDS


def load_fold_verifiers(job: Job) -> list[ConfidenceModel]:
    """For each fold, the verifier that was fitted without its speakers. The job must need the step `verifier_folds`.

    Whatever is fitted on the verifier's logits takes them from these. The shipped verifier has heard every user of the
    simulations, and is surer of their words than it will be of a new user's.
    """
    return pickle.loads((job.inputs["verifier_folds"] / FOLD_VERIFIERS).read_bytes())
