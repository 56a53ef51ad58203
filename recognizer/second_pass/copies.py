"""A profile's takes as utterances for the encoder to hear: in fluent context, and clean, in noise and in reverb."""

import contextlib
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import soxr

from recognizer.errors import ProfileError
from recognizer.second_pass.whisper import FRAME, LEAD_FRAMES, RATE, TAIL_FRAMES
from recognizer.templating.segments import Segment, group_by

TakeAudio = Callable[[int], tuple[np.ndarray, int]]
"""Gives the samples and the rate of a take, by its number."""
Run = list[Segment]
"""Tokens that follow each other in one take."""
_TOKENS_PER_TEMPLATE = 6
_SPLICED = 5


class SplicedTakes(NamedTuple):
    """Samples at `RATE`, and the tokens in them. The frames of those count from the first sample."""

    samples: np.ndarray
    tokens: list[Segment]


def plan(segments: Sequence[Segment], random: np.random.Generator) -> list[list[Run]]:
    """Choose the latest few tokens of each template, and group them: a phrase as it is, and lone words by fives."""
    usable = [one for one in segments if one.group >= 0]
    latest = (tokens[-_TOKENS_PER_TEMPLATE:] for tokens in group_by(usable, lambda one: one.group).values())
    by_take, phrases, lone = group_by(usable, lambda one: one.take), [], []
    for take, tokens in group_by(itertools.chain(*latest), lambda one: one.take).items():
        if len({one.label for one in by_take[take]}) > 1:
            phrases.append([by_take[take]])
        else:
            lone += [[one] for one in tokens]
    lone = [lone[n] for n in random.permutation(len(lone))]
    return phrases + [lone[first : first + _SPLICED] for first in range(0, len(lone), _SPLICED)]


def render(runs: Sequence[Run], audio: TakeAudio, random: np.random.Generator) -> SplicedTakes:
    """Splice some runs, two times in five with pauses between them. A take that cannot be read is left out."""
    parts, placed, frame, pauses = [np.zeros(LEAD_FRAMES * FRAME)], [], LEAD_FRAMES, random.random() < 0.4
    for own in runs:
        with contextlib.suppress(ProfileError):
            start, end = own[0].start, own[-1].end
            part = soxr.resample(*audio(own[0].take), RATE)[start * FRAME : end * FRAME]
            length = end - start + pauses * int(random.integers(10, 26))
            parts.append(np.pad(part / np.abs(part).max(initial=1e-9), (0, length * FRAME - len(part))))
            placed += [one._replace(start=one.start + frame - start, end=one.end + frame - start) for one in own]
            frame += length
    return SplicedTakes(np.concatenate([*parts, np.zeros(TAIL_FRAMES * FRAME)]), placed)


def copies(samples: np.ndarray, random: np.random.Generator) -> Iterator[np.ndarray]:
    """Yield the samples as they are, in coloured noise 8 to 16 dB down, and in a synthetic room, with faint hiss."""
    size, level = 1 << (len(samples) + RATE).bit_length(), samples[samples != 0].std()
    hiss = random.standard_normal(size)
    slope = np.maximum(np.fft.rfftfreq(size, 1 / RATE), 100) ** -random.uniform(0, 1)
    noise = np.fft.irfft(np.fft.rfft(hiss) * slope)[: len(samples)]
    length = round(random.uniform(0.3, 0.7) * RATE)
    response = random.standard_normal(length) * np.logspace(0, -3, length)
    reverb = np.fft.irfft(np.fft.rfft(samples, size) * np.fft.rfft(response, size))[: len(samples)]
    snr = random.uniform(8, 16)
    for added in (0, noise * (level / noise.std() / 10 ** (snr / 20)), reverb / np.linalg.norm(response)):
        yield (0.2 * (samples + added + hiss[: len(samples)] * (level / 300))).astype(np.float32)
