from types import SimpleNamespace

import numpy as np
import pytest
import soxr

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
        """The word "stop", played ever faster and higher until it is just refused."""
        clean, kind = say("stop"), Phrase if rules else Word
        shifted = (soxr.resample(clean, rate * percent / 100, rate) for percent in range(100, 200, 2))
        return next(one for one in shifted if not any(isinstance(event, kind) for event in hear(one, rules)))

    return SimpleNamespace(barely_refused=barely_refused, samples=samples, rate=rate, say=say, hear=hear)
