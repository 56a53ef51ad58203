"""The step `users`: those who play users, with their word boundaries, and a fast version of those of `voices`."""

import pickle
from collections.abc import Sequence
from multiprocessing import Pool

import numpy as np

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


def draw_user(random: np.random.Generator, users: Sequence[Speaker]) -> Speaker:
    """Draw a user by the square root of their number of recordings, so that neither those nor the voices wear out."""
    shares = np.sqrt([len(user.fluent) + sum(map(len, user.takes.values())) for user in users])
    return users[random.choice(len(users), p=shares / shares.sum())]
