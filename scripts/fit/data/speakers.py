"""The speakers with transcripts, with their audio and word boundaries. They play the users in simulations."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fit.data.audio import HOP, RATE, read, speech_labels
from fit.data.recordings import TRANSCRIBED, Recording, list_recordings
from fit.data.split import trains_encoder
from recognizer.frontend.pipeline import extract
from recognizer.templating.build import build_templates
from recognizer.templating.segments import Segment, group_by

_FADE = 100
"""Samples over which a cut fades in and out, so that it does not click."""


class Utterance(NamedTuple):
    """Some words and their audio, which is float32 at `RATE`."""

    words: tuple[str, ...]
    samples: np.ndarray
    boundaries: tuple[tuple[int, int], ...] = ()
    """Each word's first sample and the one after its last, or nothing where they are not known."""

    def cut(self, first: int = 0, end: int | None = None) -> "Utterance":
        """Cut out `words[first:end]` at their boundaries. With no arguments this trims the silence off both ends."""
        boundaries = self.boundaries[first:end]
        start = boundaries[0][0]
        samples = self.samples[start : boundaries[-1][1]]
        ramp = np.arange(len(samples)) / _FADE
        faded = (samples * np.minimum(1, np.minimum(ramp, ramp[::-1]))).astype(np.float32)
        return Utterance(self.words[first:end], faded, tuple((a - start, b - start) for a, b in boundaries))


class Speaker(NamedTuple):
    """One person and all that they have said. Every utterance has its boundaries."""

    name: str
    corpus: str
    takes: dict[str, list[Utterance]]
    """For each word, the recordings of it alone, in the corpus's order. `census` has none."""
    fluent: list[Utterance]
    """Fluent speech, which only `census` and `strings` have."""


def load_speakers(training: Path, corpora: Sequence[str] = TRANSCRIBED) -> list[Speaker]:
    """Read those who can play users straight from the training folder. No step has to be run first.

    Fluent speech is force-aligned by the product, with the encoder that it has loaded. A speaker of lone words is left
    out unless they have more than three takes and repeat a word, since one take must be enrolled and another said.
    """
    speakers = []
    for corpus in corpora:
        recordings = [one for one in list_recordings(training, [corpus]) if _is_new_to_encoder(one)]
        aligned = dict(_force_align(training, recordings)) if corpus in ("census", "strings") else {}
        for name, group in itertools.groupby(recordings, lambda recording: recording.speaker):
            own = list(group)
            lone = [one for one in own if corpus != "census" and " " not in one.text]
            fluent = [aligned[one] for one in own if one in aligned and one not in lone]
            if fluent or len(lone) > max(3, len({one.text for one in lone})):
                takes = (lone_word(one.text, read(training / one.path)) for one in lone)
                speakers.append(Speaker(name, corpus, by_word(filter(None, takes)), fluent))
    return speakers


def lone_word(word: str, samples: np.ndarray) -> Utterance | None:
    """Find the boundaries of the one word in a clean recording. Return None if it holds no speech."""
    frames = np.flatnonzero(speech_labels(samples))
    if not len(frames):
        return None
    return Utterance((word,), samples, ((int(frames[0]) * HOP, (int(frames[-1]) + 1) * HOP),))


def by_word(takes: Iterable[Utterance]) -> dict[str, list[Utterance]]:
    """Group utterances of one word each by that word, keeping their order."""
    groups = defaultdict(list)
    for take in takes:
        groups[take.words[0]].append(take)
    return dict(groups)


def _is_new_to_encoder(recording: Recording) -> bool:
    """The verifier needs all the voices that it can get, so this takes in more than the held-out speakers.

    The others of `voices` say the words that the encoder never hears. Those of `words` say all of theirs, since its
    training draws each of their recordings only a few times.
    """
    return recording.corpus == "words" or not trains_encoder(recording)


def _force_align(training: Path, recordings: list[Recording]) -> Iterator[tuple[Recording, Utterance]]:
    """Enroll all the recordings as one profile, and yield those in which every word was found."""
    if not recordings:
        return
    transcripts = [tuple(recording.text.split()) for recording in recordings]
    labels = {word: label for label, word in enumerate(sorted(set(itertools.chain(*transcripts))))}
    audio = [read(training / recording.path) for recording in recordings]
    templates = build_templates(
        [[labels[word] for word in words] for words in transcripts], [extract(samples, RATE) for samples in audio]
    )
    for take, segments in group_by(map(Segment._make, templates.segments.tolist()), lambda one: one.take).items():
        if len(segments) == len(transcripts[take]):
            boundaries = tuple((segment.start * HOP, segment.end * HOP) for segment in segments)
            yield recordings[take], Utterance(transcripts[take], audio[take], boundaries)
