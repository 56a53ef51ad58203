"""Store the outputs of Transformers that tests/second_pass/test_whisper.py compares cwr's Whisper encoder with.

It needs the `fit` extra, and downloads the model:

    python scripts/whisper_reference.py
"""

from pathlib import Path

import numpy as np
import soxr
import torch
from transformers import WhisperFeatureExtractor, WhisperModel

from recognizer.audio.files import read_audio
from recognizer.resources import TEMPLATES
from recognizer.second_pass.weights import REPOSITORY, REVISION
from recognizer.second_pass.whisper import RATE

REFERENCE = Path(__file__).parents[1] / "tests" / "second_pass" / "reference.npz"
FRAMES = 30


def main() -> None:
    audio = soxr.resample(*read_audio(TEMPLATES / "demo.flac"), RATE)
    start = np.flatnonzero(np.abs(audio) > 0.05)[0] - RATE // 10
    samples = audio[start:][: FRAMES * RATE // 50].astype(np.float16)
    mel = WhisperFeatureExtractor()(samples.astype(np.float32), sampling_rate=RATE, padding="longest").input_features[0]
    encoder = WhisperModel.from_pretrained(REPOSITORY, revision=REVISION).encoder
    encoder.config.max_source_positions = FRAMES
    encoder.embed_positions = torch.nn.Embedding.from_pretrained(encoder.embed_positions.weight[:FRAMES])
    encoder.add_module("layer_norm", torch.nn.Identity())
    with torch.no_grad():
        states = encoder(torch.tensor(mel)[None]).last_hidden_state[0].numpy()
    np.savez_compressed(REFERENCE, samples=samples, mel=mel.T.astype(np.float16), states=states.astype(np.float16))


if __name__ == "__main__":
    main()
