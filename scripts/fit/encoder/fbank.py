"""The step `fbank`: the product's mel powers for the corpus in three variants, and for the noises to mix with it.

`powers.npy` is (variant, n_frames, CHANNELS), `pitch_shifted.npy` says which frames really have a shifted variant, and
`noises.npz` is for a `NoiseBank`.
"""

import functools
from multiprocessing import Pool
from pathlib import Path

import numpy as np
import soxr

from fit.augment import devices, prosody, synth
from fit.augment.reverb import read_rir
from fit.config import FbankConfig
from fit.data.audio import HOP, RATE, read
from fit.data.corpus import Clip, Corpus
from fit.data.split import encoder_surroundings, music_files, one_in, sound_files
from fit.step import Job
from recognizer.frontend.filterbank import mel_power

CLEAN, PITCH_SHIFTED, CLIPPED = range(3)
"""The variants. The last two are the augmentations that cannot be imitated on mel powers."""
_CLIPS_PER_TASK = 200


def run(job: Job, config: FbankConfig) -> None:
    corpus = Corpus.load(job.inputs["corpus"])
    tasks = [corpus.clips[first : first + _CLIPS_PER_TASK] for first in range(0, len(corpus.clips), _CLIPS_PER_TASK)]
    with Pool() as pool:
        parts = pool.map(functools.partial(_variants, job.inputs["corpus"], config), tasks, 1)
        music = pool.map(_synthetic_music, range(config.synthetic_music))
    np.save(job.output / "powers.npy", np.concatenate(parts, axis=1))
    shifted = [_is_shifted(clip, config) for clip in corpus.clips]
    np.save(job.output / "pitch_shifted.npy", np.repeat(shifted, [clip.end - clip.start for clip in corpus.clips]))

    random = np.random.default_rng(0)
    for piece in map(read, music_files(job.training, held_out=False)):
        music += [mel_power(soxr.resample(piece, 10, length), RATE) for length in (6, 8, 10, 13)]
    noises = {
        "sounds": [mel_power(read(path), RATE) for path in sound_files(job.training, held_out=False)],
        "whistles": [mel_power(synth.whistle(random), RATE) for _ in range(config.whistles)],
        "music": music,
        "places": [mel_power(read(path), RATE) for path in encoder_surroundings(job.training, "places")],
        "rooms": [_decay_of(read_rir(path)) for path in encoder_surroundings(job.training, "rooms")],
        "white": [mel_power(random.standard_normal(120 * RATE, np.float32), RATE)],
    }
    arrays = {kind: np.concatenate(recordings) for kind, recordings in noises.items()}
    arrays |= {f"{kind}.ends": np.cumsum([len(one) for one in recordings]) for kind, recordings in noises.items()}
    np.savez(job.output / "noises.npz", allow_pickle=False, **arrays)


def _is_shifted(clip: Clip, config: FbankConfig) -> bool:
    return clip.corpus in ("voices", "words") or one_in(config.pitch_shifted_one_in, f"{clip.speaker} shifted")


def _variants(folder: Path, config: FbankConfig, clips: list[Clip]) -> np.ndarray:
    corpus = Corpus.load(folder)
    random = np.random.default_rng(clips[0].start)
    parts = []
    for clip in clips:
        clean = corpus.audio(clip.start, clip.end)
        shifted = prosody.perturb_prosody(random, clean) if _is_shifted(clip, config) else clean
        clipped = devices.clip(clean, np.abs(clean).max(), random.uniform(5, 22))
        parts.append([mel_power(samples, RATE) for samples in (clean, shifted, clipped)])
    return np.concatenate(parts, axis=1)


def _decay_of(rir: np.ndarray) -> np.ndarray:
    """The share of each channel's power that a room gives in each frame of a second, from the direct sound's on."""
    powers = mel_power(np.pad(rir, (HOP + HOP // 2, RATE)), RATE)[1 : 1 + RATE // HOP]
    return powers / powers.sum(axis=0)


def _synthetic_music(seed: int) -> np.ndarray:
    return mel_power(synth.music(np.random.default_rng(seed), 6), RATE)
