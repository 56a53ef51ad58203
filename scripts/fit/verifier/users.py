"""The step `users`: the held-out speakers with their word boundaries, and a fast version of each one of `voices`."""

import pickle
from multiprocessing import Pool

from fit.augment.speakers import speed_perturbed
from fit.data.speakers import Speaker, load_speakers
from fit.step import Job


def run(job: Job) -> None:
    speakers = load_speakers(job.training)
    with Pool() as pool:
        speakers += pool.map(speed_perturbed, [speaker for speaker in speakers if speaker.corpus == "voices"], 1)
    (job.output / "users.pickle").write_bytes(pickle.dumps(speakers))


def load_users(job: Job) -> list[Speaker]:
    """Read the result, for a job that needs this step."""
    return pickle.loads((job.inputs["users"] / "users.pickle").read_bytes())
