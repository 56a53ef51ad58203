"""What Whisper's encoder makes of each frame of the reel. It hears 30 s at once, which no live recognizer could."""

from collections.abc import Callable
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import torch

from fit.reel import HOP, RATE, Reel

MODEL = "openai/whisper-base"
WINDOW, COMPONENTS = 1500, 256
_SAMPLED = 32
"""Windows from which the principal components are found."""


def make(work: Path) -> None:
    """Fill teacher.npy with (frame, COMPONENTS) features of the taught clips. A stopped run goes on where it was."""
    reel = Reel.load(work)
    starts = np.unique([frame // WINDOW * WINDOW for clip in reel.taught for frame in (clip.start, clip.end - 1)])
    if not (work / "teacher.npy").exists():
        hear = _encoder(reel)
        sample = np.stack([hear(start) for start in starts[np.linspace(0, len(starts) - 2, _SAMPLED).astype(int)]])
        frames = sample.reshape(-1, sample.shape[-1])
        axes = np.linalg.eigh(np.corrcoef(frames.T))[1][:, ::-1][:, :COMPONENTS] / frames.std(axis=0)[:, None]
        np.savez(work / "components", mean=frames.mean(axis=0), axes=axes.astype(np.float32))
        np.lib.format.open_memmap(work / "teacher.npy", "w+", np.float16, (len(reel.speech) + WINDOW, COMPONENTS))
    cores = torch.get_num_threads()
    with get_context("spawn").Pool(cores) as pool:
        pool.starmap(_fill, [(work, starts[core::cores]) for core in range(cores)])


def _fill(work: Path, starts: np.ndarray) -> None:
    torch.set_num_threads(1)
    hear, table = _encoder(Reel.load(work)), np.load(work / "teacher.npy", mmap_mode="r+")
    components = dict(np.load(work / "components.npz"))
    for start in starts:
        if not table[start + WINDOW - 1].any():
            centred = torch.from_numpy(hear(start) - components["mean"])
            table[start : start + WINDOW] = (centred @ torch.from_numpy(components["axes"])).numpy()


def _encoder(reel: Reel) -> Callable[[int], np.ndarray]:
    """From a window's first frame to the outputs of the last two layers, side by side. Eight bits are enough."""
    from transformers import WhisperFeatureExtractor, WhisperModel

    extract = WhisperFeatureExtractor.from_pretrained(MODEL)
    encoder = WhisperModel.from_pretrained(MODEL).encoder.eval()
    narrow = torch.ao.quantization.per_channel_dynamic_qconfig
    encoder = torch.ao.quantization.quantize_dynamic(encoder, {torch.nn.Linear: narrow})

    def hear(start: int) -> np.ndarray:
        audio = reel.audio(start, start + WINDOW + 1)[HOP // 2 :]  # its frames are centred half a hop before ours
        with torch.inference_mode():
            mels = extract(audio, sampling_rate=RATE, return_tensors="pt").input_features
            return torch.cat(encoder(mels, output_hidden_states=True).hidden_states[-2:], dim=-1)[0].numpy()

    return hear
