"""The step `second_pass_projection`: LDA of Whisper's states, against what a room or a device does to them.

A stretch of read speech, about as long as a word, is encoded once as a take and once as it might be heard in use. The
differences between the two are the within-class scatter. This needs no transcript, and so can use every language.
"""

import functools
from collections.abc import Iterator
from multiprocessing import Pool
from pathlib import Path

import numpy as np
import soxr
from scipy import linalg

from fit.augment.prosody import perturb_prosody
from fit.augment.waveform import Augmenter, Random, add_room_tone
from fit.config import SecondPassProjection
from fit.data.audio import HOP, RATE, active_power, read, trim_silence
from fit.data.recordings import UNTRANSCRIBED, list_recordings
from fit.data.split import trains_encoder
from fit.second_pass.model import require_model
from fit.step import Job
from recognizer.second_pass.config import SECOND_PASS
from recognizer.second_pass.embedding import Projection, hidden_states
from recognizer.second_pass.weights import fetched_folder, load_encoder

_TASKS = 8
_STRETCHES_PER_RECORDING = 2
_FRAMES = 12, 36
"""The range of a stretch's length."""
_CONTEXT = SECOND_PASS.context * HOP
_AMID_SPEECH, _TRIMMED = 0.3, 0.4
"""The share of stretches that are heard with the speech around them, and that of takes which lack some silence."""


def run(job: Job, config: SecondPassProjection) -> None:
    require_model()
    with Pool() as pool:
        parts = pool.map(functools.partial(_encode_pairs, job.training, config.recordings // _TASKS), range(_TASKS))
    takes, heard = np.concatenate(parts, axis=1)
    mean, stddev = takes.mean(axis=0), takes.std(axis=0)
    differences = (heard - takes) / stddev
    within = differences.T @ differences / len(differences) / 2
    within += config.shrinkage * np.diag(within).mean() * np.eye(len(within))
    ratios, axes = linalg.eigh(np.corrcoef(takes.T), within)
    axes = (axes * ratios**-config.whitening)[:, ::-1][:, : config.features] / stddev[:, None]
    arrays = {name: array.astype(np.float16) for name, array in Projection(mean, axes)._asdict().items()}
    np.savez(job.output / "second_pass_projection.npz", allow_pickle=False, **arrays)


def _encode_pairs(training: Path, count: int, seed: int) -> np.ndarray:
    """Return (2, n_frames, WIDTH) states, of stretches from `count` recordings as takes and as they are heard."""
    random, augmenter = np.random.default_rng(seed), Augmenter(training)
    recordings = list(filter(trains_encoder, list_recordings(training, UNTRANSCRIBED)))
    pairs = []
    for number in random.integers(len(recordings), size=count):
        for amid_speech in _stretches(random, trim_silence(read(training / recordings[number].path))[0]):
            word = amid_speech[_CONTEXT:-_CONTEXT]
            ramp = np.arange(len(word)) / (HOP / 2)
            alone = np.pad(word * np.minimum(1, np.minimum(ramp, ramp[::-1])), _CONTEXT)
            heard = _degrade(random, augmenter, amid_speech if random.random() < _AMID_SPEECH else alone)
            trimmed = int(random.integers(SECOND_PASS.context + 1)) if random.random() < _TRIMMED else 0
            pairs.append([_states(add_room_tone(random, alone), trimmed), _states(heard, 0)])
    return np.concatenate(pairs, axis=1)


def _stretches(random: Random, speech: np.ndarray) -> Iterator[np.ndarray]:
    """Yield stretches with their context, at the power of 1 over the whole recording. None is mostly a pause."""
    for frames in random.integers(*_FRAMES, size=_STRETCHES_PER_RECORDING):
        if (length := frames * HOP + 2 * _CONTEXT) < len(speech):
            stretch = speech[random.integers(len(speech) - length) :][:length] / np.sqrt(active_power(speech))
            if stretch[_CONTEXT:-_CONTEXT].std() > 0.4:
                yield stretch


def _degrade(random: Random, augmenter: Augmenter, samples: np.ndarray) -> np.ndarray:
    condition = random.choice([*augmenter.conditions, "noise", "reverb", "mood", "8 kHz"])
    if condition == "mood":
        samples = perturb_prosody(random, samples.astype(np.float32))
    padded = add_room_tone(random, np.pad(samples, RATE))  # a denoiser or AGC needs some time to settle
    if condition == "8 kHz":
        padded = soxr.resample(soxr.resample(padded, RATE, 8000), 8000, RATE)
    elif condition != "mood":
        padded = augmenter.conditions[condition](random, padded)
    return padded[RATE : RATE + len(samples)]


def _states(samples: np.ndarray, trimmed: int) -> np.ndarray:
    """Encode a stretch after cutting so many frames of context off each side, and return the stretch's own states."""
    kept, context = samples[trimmed * HOP : len(samples) - trimmed * HOP], SECOND_PASS.context - trimmed
    encoder = load_encoder(fetched_folder())
    return hidden_states(encoder, kept.astype(np.float32), RATE, context, len(kept) // HOP - context).word
