"""Augmentation of whole speakers, each of whom was recorded at one sitting and at one pace."""

import itertools
import zlib
from collections.abc import Sequence

import numpy as np

from fit.augment.prosody import shift_pitch
from fit.data.audio import HOP, RATE
from fit.data.speakers import Speaker, by_word, lone_word
from recognizer.frontend.pipeline import extract
from recognizer.templating.speaker_id import SpeakerIdModel

_SITTING = 3
"""Takes of a word that count as recorded together."""


def speed_perturbed(speaker: Speaker) -> Speaker:
    """Speed up the lone words of a speaker about twofold, with a new pitch and pace after every three takes.

    The recorded words are far longer than many people's. The result belongs to the corpus `fast`.
    """
    random = np.random.default_rng(zlib.crc32(speaker.name.encode()))
    sittings = random.normal((0, 0), (0.2, 0.16), (max(map(len, speaker.takes.values())), 2))
    fast = []
    for word, takes in speaker.takes.items():
        for number, take in enumerate(takes):
            octaves, log_tempo = random.normal(sittings[number // _SITTING], (0.08, 0.14))
            samples = shift_pitch(random, take.cut().samples, octaves, np.exp(0.6 + log_tempo))
            fast.append(lone_word(word, np.pad(samples, 2 * HOP)))
    return speaker._replace(corpus="fast", takes=by_word(filter(None, fast)))


def similar_speaker(random: np.random.Generator, speaker: Speaker, others: Sequence[Speaker]) -> Speaker | None:
    """Draw one of the three most similar voices among those who say most of the same words, if anyone does."""
    words = speaker.takes.keys()
    candidates = [one for one in others if one.name != speaker.name and len(words & one.takes.keys()) > len(words) / 2]
    if not candidates:
        return None
    own = _embedding(speaker)
    nearest = sorted(candidates, key=lambda one: -_embedding(one) @ own)[:3]
    return nearest[random.integers(len(nearest))]


def with_session_mismatch(speaker: Speaker, stand_in: Speaker) -> Speaker:
    """Imitate another day: after the speaker's first three takes of a word, the rest are those of a stand-in."""
    shared = (word for word in speaker.takes if word in stand_in.takes)
    return speaker._replace(takes={word: speaker.takes[word][:_SITTING] + stand_in.takes[word] for word in shared})


def _embedding(speaker: Speaker) -> np.ndarray:
    takes = itertools.islice((takes[0].samples for takes in speaker.takes.values()), 8)
    return SpeakerIdModel.of(extract(np.concatenate(list(takes)), RATE)).voice
