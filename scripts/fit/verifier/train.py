"""The step `verifier`: the two confidence networks, fitted on all the speakers. It writes `verifier.npz`."""

import numpy as np

from fit.config import VerifierTraining
from fit.step import Job
from fit.verifier.collect import load_decoded
from fit.verifier.cross_validation import load_calibration
from fit.verifier.networks import fit_confidence


def run(job: Job, config: VerifierTraining) -> None:
    model = load_calibration(job).apply(fit_confidence(load_decoded(job), config))
    arrays = {f"{stage}.{name}": part for stage, mlp in model._asdict().items() for name, part in mlp._asdict().items()}
    np.savez(job.output / "verifier.npz", allow_pickle=False, **arrays)
