"""The steps of the fitting, in order.

To add one, write a module with a function `run(job, config)`, give it a section in `config.py`, and list it here.
"""

import shutil
from pathlib import Path

from fit.augment.waveform import FOLDERS as AUGMENTER_DATA
from fit.config import FitConfig
from fit.data.espeak import DICTIONARY
from fit.data.recordings import TRANSCRIBED, UNTRANSCRIBED
from fit.step import Step
from recognizer.confidence.model import CONTEXT_INPUTS, WORD_INPUTS
from recognizer.config import load_config
from recognizer.decoding.posterior import Weights
from recognizer.resources import CONFIG

_FRONT_END = ("encoder", "background")
"""A step needs these if it builds templates or decodes."""


def steps(config: FitConfig) -> list[Step]:
    """List the steps with their settings. This imports none of them, and so needs no PyTorch."""
    recognition = load_config().recognition
    espeak = Path(shutil.which("espeak-ng") or "espeak-ng")
    return [
        Step("corpus", "fit.data.corpus", data=TRANSCRIBED + UNTRANSCRIBED),
        Step(
            "fbank", "fit.encoder.fbank", config.fbank, needs=("corpus",), data=("sounds", "music", "places", "rooms")
        ),
        Step("teacher", "fit.encoder.teacher", config.teacher, needs=("corpus",)),
        Step("pairs", "fit.encoder.pairs", config.pairs, needs=("corpus", "teacher")),
        Step(
            "encoder", "fit.encoder.train", config.encoder, needs=("corpus", "fbank", "pairs"), exports=("encoder.npz",)
        ),
        Step(
            "background",
            "fit.encoder.background",
            config.background,
            needs=("corpus", "fbank", "pairs", "encoder"),
            data=("voices",),
            exports=("background.npz",),
        ),
        Step("users", "fit.verifier.users", needs=_FRONT_END, data=TRANSCRIBED),
        Step(
            "sessions",
            "fit.verifier.simulate",
            config.sessions,
            needs=("users", "encoder"),
            data=AUGMENTER_DATA,
            files=(DICTIONARY, espeak),
        ),
        Step(
            "hypotheses",
            "fit.verifier.collect",
            recognition,
            needs=("sessions", *_FRONT_END),
            late_imports=("recognizer.matchers.spotter.matcher",),
        ),
        Step("verifier_folds", "fit.verifier.cross_validation", config.verifier, needs=("hypotheses",)),
        Step(
            "verifier",
            "fit.verifier.train",
            config.verifier,
            needs=("hypotheses", "verifier_folds", *_FRONT_END),
            exports=("verifier.npz",),
            features={"word": WORD_INPUTS, "context": CONTEXT_INPUTS},
        ),
        Step(
            "phrase_sessions",
            "fit.phrases.simulate",
            config.phrase_sessions,
            needs=("users", "encoder"),
            data=AUGMENTER_DATA,
        ),
        Step(
            "posterior",
            "fit.phrases.train",
            config.posterior,
            needs=("phrase_sessions", "verifier_folds", "verifier", *_FRONT_END),
            files=(CONFIG / "default.yaml",),
            exports=("posterior.json",),
            features={part: kind._fields for part, kind in Weights.__annotations__.items()},
        ),
        Step("evaluate", "fit.evaluate", needs=("hypotheses", "verifier_folds")),
        Step("evaluate_features", "fit.evaluate_features", needs=("hypotheses", "verifier_folds")),
        Step("evaluate_search", "fit.evaluate_search", recognition, needs=("users", *_FRONT_END), data=AUGMENTER_DATA),
    ]
