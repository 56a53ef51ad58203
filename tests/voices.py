from types import SimpleNamespace

import numpy as np
import pytest

from recognizer import Grammar, Phrase, Profile, Recognizer, Word
from recognizer.audio.files import read_audio
from recognizer.resources import STARTER


@pytest.fixture(scope="session")
def voice(demo):
    """The starter's synthetic voice: `say("lamp seven", 0.5, "on")` splices the demo's phrases, words and pauses."""
    samples, rate = read_audio(demo.path)
    heard = [event for event in Recognizer(Profile(STARTER)).recognize(demo.path) if isinstance(event, Word)]
    assert [event.word for event in heard] == demo.words

    def piece(part):
        if not isinstance(part, str):
            return part if isinstance(part, np.ndarray) else np.zeros(round(part * rate), "f4")
        words = part.split()
        first = next(n for n in range(len(heard)) if demo.words[n : n + len(words)] == words)
        return samples[round(heard[first].start * rate) : round(heard[first + len(words) - 1].end * rate)]

    def hear(audio, rules=None, profile=STARTER, **settings):
        grammar = Grammar(f"#JSGF V1.0; grammar test; {rules}") if rules else None
        recognizer = Recognizer(Profile(profile), grammar, rate=rate, **settings)
        return recognizer.feed(audio) + recognizer.finish()

    def say(*parts):
        return np.concatenate([piece(part) for part in (0.5, *parts, 0.5)])

    def barely_refused(rules):
        """The word "stop" in noise, and a sensitivity that is just too low for it."""
        clean, kind = say("stop"), Phrase if rules else Word
        samples = (clean + np.random.default_rng(0).normal(0, clean.std() / 3, len(clean))).astype("f4") / 2
        steps = [step / 20 for step in range(20, -1, -1)]
        refusing = (s for s in steps if not any(isinstance(e, kind) for e in hear(samples, rules, sensitivity=s)))
        return samples, next(refusing)

    return SimpleNamespace(barely_refused=barely_refused, samples=samples, rate=rate, say=say, hear=hear)
