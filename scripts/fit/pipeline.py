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
from recognizer.config import load_config
from recognizer.phrases.confidence import PhraseFactor, RivalFactor, WordFactor
from recognizer.resources import CONFIG
from recognizer.second_pass.fusion import RivalInputs, WordInputs
from recognizer.verification.confidence import CONTEXT_INPUTS, WORD_INPUTS

_FRONT_END = ("encoder", "background")
"""A step needs these if it builds templates or decodes."""
_FIRST_PASS = ("verifier_folds", "verifier", *_FRONT_END)
"""A step needs these if it fits something to the verifier's logits."""


def steps(config: FitConfig) -> list[Step]:
    """List the steps with their settings. This imports none of them, and so needs no PyTorch."""
    recognition = load_config().recognition
    espeak = Path(shutil.which("espeak-ng") or "espeak-ng")
    return [
        Step("corpus", "fit.data.corpus", data=TRANSCRIBED + UNTRANSCRIBED),
        Step("fbank", "fit.encoder.fbank", config.fbank, needs=("corpus",), data=("sounds", "music")),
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
            "phrases",
            "fit.phrases.train",
            config.phrases,
            needs=("phrase_sessions", *_FIRST_PASS),
            files=(CONFIG / "default.yaml",),
            exports=("phrases.json",),
            features={"word": WordFactor._fields, "phrase": PhraseFactor._fields, "rival": RivalFactor._fields},
        ),
        Step(
            "second_pass_projection",
            "fit.second_pass.projection",
            config.second_pass_projection,
            data=AUGMENTER_DATA,
            exports=("second_pass_projection.npz",),
        ),
        Step(
            "second_pass_distances",
            "fit.second_pass.collect",
            config.second_pass_distances,
            needs=("sessions", "second_pass_projection", *_FIRST_PASS),
            files=(CONFIG / "default.yaml",),
            late_imports=("recognizer.matchers.spotter.matcher",),
        ),
        Step(
            "second_pass",
            "fit.second_pass.train",
            config.second_pass,
            needs=("second_pass_distances", "second_pass_projection", *_FIRST_PASS),
            exports=("second_pass.json",),
            features={"word": WordInputs._fields, "rival": RivalInputs._fields},
        ),
        Step(
            "second_pass_phrases",
            "fit.second_pass.phrases",
            config.phrases,
            needs=("phrase_sessions", "second_pass", "second_pass_projection", *_FIRST_PASS),
            files=(CONFIG / "default.yaml",),
            exports=("second_pass_phrases.json",),
            features={"word": WordFactor._fields, "phrase": PhraseFactor._fields, "rival": RivalFactor._fields},
        ),
        Step("evaluate", "fit.evaluate", needs=("hypotheses", "verifier_folds")),
        Step("evaluate_features", "fit.evaluate_features", needs=("hypotheses", "verifier_folds")),
        Step("evaluate_search", "fit.evaluate_search", recognition, needs=("users", *_FRONT_END), data=AUGMENTER_DATA),
    ]
