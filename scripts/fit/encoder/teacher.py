"""The step `teacher`: the features that Whisper's encoder gives each frame of the corpus.

Whisper sees 30 s at once, which no live recognizer could. `features.npy` is (n_frames + WINDOW, components) float16,
and zero where it was not run. An interrupted run goes on with the windows that are still zero.
"""

from multiprocessing import get_context
from pathlib import Path

import numpy as np
import torch

from fit.config import TeacherConfig
from fit.data.audio import HOP, RATE
from fit.data.corpus import Corpus
from fit.step import FitError, Job, atomic_write

WINDOW = 1500
"""Whisper's 30 s, in frames. Its frame rate is the same as ours."""


class _Teacher:
    """Whisper's encoder at the pinned revision, with its weights in eight bits, which are enough."""

    def __init__(self, config: TeacherConfig, corpus: Corpus) -> None:
        from transformers import WhisperFeatureExtractor, WhisperModel, logging

        logging.disable_progress_bar()

        try:
            self._extract = WhisperFeatureExtractor.from_pretrained(config.model, revision=config.revision)
            encoder = WhisperModel.from_pretrained(config.model, revision=config.revision).encoder.eval()
        except OSError as error:
            cause = str(error).splitlines()[0]
            raise FitError(f"cannot fetch {config.model} at {config.revision}; check the network ({cause})") from None
        quantization = {torch.nn.Linear: torch.ao.quantization.per_channel_dynamic_qconfig}
        self._encoder = torch.ao.quantization.quantize_dynamic(encoder, quantization)
        self._corpus = corpus

    def encode(self, start: int) -> np.ndarray:
        """Return the last two layers' outputs, side by side, for the window that begins at the frame `start`."""
        audio = self._corpus.audio(start, start + WINDOW + 1)[HOP // 2 :]  # its frames are centred half a hop early
        with torch.inference_mode():
            mels = self._extract(audio, sampling_rate=RATE, return_tensors="pt").input_features
            return torch.cat(self._encoder(mels, output_hidden_states=True).hidden_states[-2:], dim=-1)[0].numpy()


def run(job: Job, config: TeacherConfig) -> None:
    corpus = Corpus.load(job.inputs["corpus"])
    clips = (clip for clip in corpus.clips if clip.has_teacher_targets)
    windows = {window for clip in clips for window in range(clip.start // WINDOW, (clip.end - 1) // WINDOW + 1)}
    starts = WINDOW * np.array(sorted(windows))
    if not (job.output / "pca.npz").exists():
        shape = len(corpus.speech) + WINDOW, config.components
        np.lib.format.open_memmap(job.output / "features.npy", "w+", np.float16, shape)
        sample = starts[np.linspace(0, len(starts) - 2, config.pca_windows).astype(int)]  # the last is part padding
        _fit_pca(_Teacher(config, corpus), sample, config.components, job.output / "pca.npz")
    cores = torch.get_num_threads()
    with get_context("spawn").Pool(cores) as pool:  # PyTorch's threads do not survive a fork
        pool.starmap(_encode_windows, [(job, config, starts[core::cores]) for core in range(cores)])
        pool.close()
        pool.join()


def _fit_pca(teacher: _Teacher, starts: np.ndarray, components: int, path: Path) -> None:
    frames = np.concatenate([teacher.encode(start) for start in starts])
    axes = np.linalg.eigh(np.corrcoef(frames.T))[1][:, ::-1][:, :components] / frames.std(axis=0)[:, None]
    with atomic_write(path) as file:
        np.savez(file, mean=frames.mean(axis=0), axes=axes.astype(np.float32))


def _encode_windows(job: Job, config: TeacherConfig, starts: np.ndarray) -> None:
    torch.set_num_threads(1)
    teacher = _Teacher(config, Corpus.load(job.inputs["corpus"]))
    features = np.load(job.output / "features.npy", mmap_mode="r+")
    pca = dict(np.load(job.output / "pca.npz"))
    for start in starts:
        if not features[start + WINDOW - 1].any():
            features[start : start + WINDOW] = (teacher.encode(start) - pca["mean"]) @ pca["axes"]
    features.flush()
