"""The real decoder on frames that follow a script, so that decisions can be tested on evidence that is known."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from recognizer import Commands, Grammar
from recognizer.confidence.model import WORD_INPUTS
from recognizer.config import load_config
from recognizer.decoding.decoder import Decoder
from recognizer.dialogue.dialogue import Dialogue
from recognizer.dialogue.reporting import Reporter
from recognizer.engine import decoder_resources
from recognizer.frontend import layout
from recognizer.frontend.background import load_background
from recognizer.profile.store import Store
from recognizer.syntax.grammar import compile_grammar
from recognizer.templating.build import Templates
from recognizer.templating.model import TemplateModel

WORD_FRAMES, SOUNDS = 20, layout.PHONETIC_EMBEDDING
PART = re.compile(r"(?P<word>[^:/@]+)(:(?P<logit>[-\d.]+))?(/(?P<rival>\w+))?(@(?P<level>[-\d.]+))?")


class ScriptedVerifier:
    """Reads a word's logit from the length of its speaker embedding, unless the word does not fit its frames."""

    def word_logit(self, features):
        named = dict(zip(WORD_INPUTS, features.tolist(), strict=False))
        fits = named["max_distance_40ms"] < 2.5 and abs(named["log_duration_ratio"]) < 0.2
        return round(10 * named["speaker_embedding_norm"] - 10, 2) if fits else -8.0

    context_logit = word_logit


def model_of(words, script):
    """Each frame of each template is a random sound of its own, but those of a script's rivals are nearly alike."""
    count = len(words) * WORD_FRAMES
    vectors = np.zeros((count, layout.VECTOR_SIZE), "f4")
    sounds = np.random.default_rng(0).standard_normal((count, SOUNDS.stop))
    by_word = sounds.reshape(len(words), WORD_FRAMES, -1)
    for said in filter(lambda said: said["rival"], map(PART.fullmatch, script.split())):
        by_word[words.index(said["rival"])] = (
            by_word[words.index(said["word"])] + by_word[words.index(said["rival"])] / 30
        )
    vectors[:, SOUNDS] = 0.85 * sounds / np.linalg.norm(sounds, axis=1, keepdims=True)
    projection = 3 * np.eye(layout.VECTOR_SIZE, layout.FEATURE_SIZE, dtype="f4")
    projection[SOUNDS.stop :] = 0
    labels, ones = np.arange(len(words)), np.ones(count)
    offsets = np.arange(0, count + 1, WORD_FRAMES)
    templates = Templates(projection, labels, offsets, np.full(len(words), 3), vectors, ones, ones, np.zeros((0, 5)))
    return TemplateModel(Store(Path()), (), tuple(words), templates)


def frames_of(script, model, floor):
    """A script's parts are seconds of pause, or words such as `two:-1/three@-5`. The first begins after a second.

    That word has the logit -1 (the default is 6), a rival that is nearly as close, and the log power -5. The word `um`
    is speech that is like no word, and `_` is speech that is like a pause. The noise has the log power `floor`.
    """
    templates = dict(zip(model.words, np.split(model.templates.vectors[:, SOUNDS], len(model.words)), strict=True))
    codebook = load_background().codebook[:, SOUNDS]
    templates |= {"um": codebook[np.argsort(-np.linalg.norm(codebook, axis=1))[:WORD_FRAMES]], "_": 0}
    parts = []
    for part in ["1", *script.split(), "6"]:
        is_pause = re.fullmatch(r"[\d.]+", part)
        frames = np.zeros((round(50 * float(part)) if is_pause else WORD_FRAMES, layout.VECTOR_SIZE), "f4")
        frames[:, layout.LOG_ENERGY] = -99
        if not is_pause:
            said = PART.fullmatch(part)
            frames[:, SOUNDS] = templates[said["word"]]
            frames[:, layout.SPEAKER_EMBEDDING.start] = np.sqrt(np.expm1(float(said["logit"] or 6) / 5 + 2))
            frames[:, layout.LOG_ENERGY] = float(said["level"] or 0) - np.linspace(-1.6, 1.6, WORD_FRAMES) ** 2
            frames[:, layout.SPEECH_PROB], frames[:, layout.DISTORTION] = 1, 0.1
        parts.append(frames)
    frames = np.concatenate(parts)
    noise = floor + np.random.default_rng(0).uniform(-0.4, 0.4, len(frames))
    frames[:, layout.LOG_ENERGY] = np.logaddexp(frames[:, layout.LOG_ENERGY], noise)
    return frames


@pytest.fixture
def scripted(tmp_path):
    """`scripted(rules, script)` gives the events. `rules` are JSGF if they end in a semicolon, or a commands file."""

    def run(rules, script, addressed=False, floor=-7, also_enrolled=(), **settings):
        (tmp_path / "c.yaml").write_text(rules)
        grammar = Grammar(rules) if rules.endswith(";") else Commands(tmp_path / "c.yaml")
        model = model_of([*grammar.words, *also_enrolled], script)
        config, graph = replace(load_config().recognition, **settings), compile_grammar(grammar, model.words)
        resources = decoder_resources([model], [graph], config, verifier=ScriptedVerifier())
        dialogue = Dialogue(graph.policy)
        if addressed:
            dialogue.assume_addressed(0)
        decoder = Decoder(resources, dialogue, 8000)
        reporter = Reporter(resources, decoder, [None], "", dialogue)
        events = list(reporter.events(decoder.decode(frames_of(script, model, floor))))
        assert decoder.idle
        return events

    return run
