"""Run every step in miniature, export into a scratch folder, and check that the product works with what was made."""

import argparse
import itertools
import os
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import jiwer
import numpy as np
import torch
from torch.nn.functional import normalize

from fit import pipeline
from fit.config import MINIATURE
from fit.data.audio import RATE, read
from fit.data.recordings import TRANSCRIBED, UNTRANSCRIBED, Recording, list_recordings
from fit.data.split import is_held_out, music_files, sound_files
from fit.encoder.student import enhanced_mfcc
from fit.encoder.train import load_trained
from fit.export import export
from fit.runner import Runner
from fit.step import FitError
from recognizer.frontend import layout
from recognizer.frontend.encoder import Encoder, EncoderWeights
from recognizer.frontend.filterbank import mel_power
from recognizer.frontend.normalization import normalized
from recognizer.resources import MODELS_VARIABLE, STARTER, TEMPLATES

_SPEAKERS, _WORDS, _TAKES, _SENTENCES, _SOUNDS = 3, 10, 4, 10, 10
"""The miniature has so many speakers and sounds on each side of the split, and so much of each speaker."""
_GREATEST_DIFFERENCE = 0.05
"""The product rounds the encoder's weights and activations to 16 bits."""
_GREATEST_WORD_ERROR = 0.25


def main() -> int:
    parser = argparse.ArgumentParser("python -m fit.check", description=__doc__)
    parser.add_argument("training", type=Path, help="the folder of training corpora")
    parser.add_argument("work", type=Path, help="a scratch folder")
    args = parser.parse_args()
    models = args.work.resolve() / "export"
    try:
        with tempfile.TemporaryDirectory() as subset:
            _copy_subset(args.training, Path(subset))
            with Runner(pipeline.steps(MINIATURE), Path(subset), args.work) as runner:
                runner.run()
                export(runner, models)
                if stale := [name for name, reason in runner.status().items() if reason]:
                    raise FitError(f"the step {stale[0]} is out of date just after it has run")
        _check_encoders_agree(runner.folder("encoder"), models)
        _check_recognition(models)
    except (FitError, OSError) as error:
        print(f"fit: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("fit: interrupted; the same command goes on from here", file=sys.stderr)
        return 130
    return 0


def _copy_subset(training: Path, subset: Path) -> None:
    """Copy a little of each corpus, from both sides of the split, into a folder with the same layout."""
    files = [*training.glob("rooms/*"), *sorted(training.glob("places/*"))[:_SPEAKERS]]
    for held_out in (False, True):
        sounds = sound_files(training, held_out)
        files += sounds[:: max(1, len(sounds) // _SOUNDS)] + music_files(training, held_out)
        for corpus in TRANSCRIBED + UNTRANSCRIBED:
            side = [one for one in list_recordings(training, [corpus]) if is_held_out(one) == held_out]
            for speaker, _ in Counter(one.speaker for one in side).most_common(_SPEAKERS):
                files += [training / one.path for one in _few([one for one in side if one.speaker == speaker])]
    if not files:
        raise FitError(f"{training} holds no training corpora; docs/training.md says what it should hold")
    for path in files:
        (copy := subset / path.relative_to(training)).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, copy)
    for table in training.rglob("*.tsv"):
        copy = subset / table.relative_to(training)
        lines = table.read_text("utf-8").splitlines(keepends=True)
        if kept := [line for line in lines if (copy.parent / line.split("\t")[0]).exists()]:
            copy.write_text("".join(kept), "utf-8")


def _few(recordings: list[Recording]) -> Iterator[Recording]:
    """Of one speaker's recordings, yield some takes of the commonest lone words, and some sentences."""
    words = Counter(one.text for one in recordings if len(one.text.split()) == 1)
    for word, _ in words.most_common(_WORDS):
        yield from itertools.islice((one for one in recordings if one.text == word), _TAKES)
    yield from itertools.islice((one for one in recordings if one.text not in words), _SENTENCES)


def _check_encoders_agree(trained: Path, models: Path) -> None:
    """Compare the PyTorch model of the last checkpoint with the product's encoder on the exported file."""
    student = load_trained(trained, MINIATURE.encoder.architecture)
    lookahead = student.architecture.lookahead
    powers = mel_power(read(TEMPLATES / "demo.flac"), RATE)
    inputs = torch.from_numpy(normalized(powers))
    with torch.no_grad():
        outputs = student(inputs[None])[0, lookahead:]
    speech = outputs[:, layout.SPEECH_PROB, None].sigmoid()
    vectors = np.empty((len(powers), layout.VECTOR_SIZE), np.float32)
    with np.load(models / "encoder.npz") as arrays:
        Encoder(EncoderWeights.of(arrays)).encode(powers, vectors)
    expected: list[tuple[slice | int, torch.Tensor]] = [
        (layout.PHONETIC_EMBEDDING, normalize(outputs[:, layout.PHONETIC_EMBEDDING]) * speech),
        (layout.ENHANCED_MFCC, enhanced_mfcc(inputs[:-lookahead], outputs)),
        (layout.SPEAKER_EMBEDDING, outputs[:, layout.SPEAKER_EMBEDDING] * speech),
        (layout.SPEECH_PROB, speech[:, 0]),
        (layout.DISTORTION, outputs[:, layout.DISTORTION]),
    ]
    difference = np.max([np.abs(vectors[lookahead:, columns] - part.numpy()).max() for columns, part in expected])
    print(f"PyTorch and the product's encoder differ by at most {difference:.4f}")
    if not difference <= _GREATEST_DIFFERENCE:
        raise FitError(f"the two encoders may differ by only {_GREATEST_DIFFERENCE}; make them the same network again")


def _check_recognition(models: Path) -> None:
    """Have `cwr-listen` build the starter profile's templates and transcribe the demo, with the exported files."""
    with tempfile.TemporaryDirectory() as scratch:
        profile = shutil.copytree(STARTER, Path(scratch, "starter"), ignore=shutil.ignore_patterns("cache"))
        command: list[str | Path] = [
            Path(sys.executable).with_name("cwr-listen"),
            "--profile",
            profile,
            "--input",
            TEMPLATES / "demo.flac",
        ]
        environment = os.environ | {MODELS_VARIABLE: str(models)}
        listener = subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True)
    if listener.returncode:
        raise FitError(f"cwr-listen failed with the files in {models}")
    transcript = " ".join(listener.stdout.split())
    error = jiwer.wer(" ".join((TEMPLATES / "demo.txt").read_text("utf-8").split()), transcript)
    print(f"the demo is recognized with {error:.0%} word error: {transcript}")
    if error > _GREATEST_WORD_ERROR:
        raise FitError(
            f"the miniature may have only {_GREATEST_WORD_ERROR:.0%} word error; some step learns too little"
        )


if __name__ == "__main__":
    sys.exit(main())
