"""The learnt front end: a stack of convolutions over time that look only back. docs/training.md says how it is made."""

import functools
from typing import Any, NamedTuple

import numpy as np

from recognizer.frontend.convolution import GREATEST, TILE, convolve, in_blocks, in_integers, project, store_input
from recognizer.frontend.layout import (
    DELTA_MFCC,
    ENHANCED_MFCC,
    LOG_ENERGY,
    LOG_MASK,
    PHONETIC_EMBEDDING,
    RAW_MFCC,
    SPEAKER_EMBEDDING,
    SPEECH_PROB,
    VECTOR_SIZE,
    dct_matrix,
)
from recognizer.frontend.normalization import ENCODER_INPUTS, INPUT_SCALE, LOG_OVER_FLOOR, PEAK_WINDOW, normalize
from recognizer.kernels.jit import inlined, kernel
from recognizer.kernels.simd import LANES, add, aligned, load, maximum, multiply_add, root, splat, store, total
from recognizer.resources import TEMPLATES

ENCODER_WEIGHTS = TEMPLATES / "encoder.npz"
_BATCH = 12 * TILE
_PAST = 8
"""Earlier frames that a layer may look at."""
_ROW = -(-ENCODER_INPUTS // LANES) * LANES


class EncoderWeights(NamedTuple):
    """The first four are pairs from `in_integers`."""

    stem: tuple[np.ndarray, np.ndarray]
    ups: tuple[np.ndarray, np.ndarray]
    downs: tuple[np.ndarray, np.ndarray]
    """A block widens two frames, keeps what is positive, and narrows that. These hold the layers of all the blocks."""
    head: tuple[np.ndarray, np.ndarray]
    dct_matrix: np.ndarray
    """From a spectrum to its cepstra."""
    dilations: np.ndarray
    lookahead: int
    """Frames by which the output is late."""

    @classmethod
    def of(cls, arrays: Any) -> "EncoderWeights":
        """From the arrays of `ENCODER_WEIGHTS`."""
        _, inner, width = arrays["downs"][:, 1:].shape

        def stacked(layers: np.ndarray, size: int, longest: float) -> tuple[np.ndarray, np.ndarray]:
            numbers, scales = zip(*(in_integers(layer, size, longest) for layer in layers), strict=True)
            return np.stack(numbers, out=aligned((len(numbers), *numbers[0].shape), np.int16)), np.stack(scales)

        return cls(
            in_integers(arrays["stem"], ENCODER_INPUTS, GREATEST * ENCODER_INPUTS**0.5),
            stacked(arrays["ups"], width, width**0.5),
            stacked(arrays["downs"], inner, GREATEST * inner**0.5),
            in_integers(arrays["head"], width, width**0.5),
            in_blocks(dct_matrix()),
            arrays["dilations"],
            int(arrays["lookahead"]),
        )


@functools.cache
def load_encoder() -> EncoderWeights:
    with np.load(ENCODER_WEIGHTS) as arrays:
        return EncoderWeights.of(arrays)


class _Memory(NamedTuple):
    """In the first five, a batch's frames follow the earlier ones."""

    loudness: np.ndarray
    inputs: np.ndarray
    integers: np.ndarray
    """The inputs again, as the stem takes them."""
    activations: np.ndarray
    """(block, frame, width): what each block is given, and last the head."""
    restored: np.ndarray
    """Spectra, as logarithms over the mask."""
    hidden: np.ndarray
    """The sum that each block adds to."""
    widened: np.ndarray
    positive: np.ndarray
    outputs: np.ndarray


class Encoder:
    """One stream's network."""

    def __init__(self, weights: EncoderWeights) -> None:
        self._weights, width, inner = weights, len(weights.stem[0]) * LANES, weights.ups[0].shape[1] * LANES
        self._memory = _Memory(
            np.zeros(PEAK_WINDOW + _BATCH, np.float32),
            aligned((_PAST + _BATCH, _ROW)),
            aligned((_PAST + _BATCH, _ROW), np.int16),
            aligned((len(weights.dilations) + 1, _PAST + _BATCH, width), np.int16),
            aligned((_PAST + _BATCH, LOG_MASK.stop - LOG_MASK.start)),
            aligned((_BATCH, width)),
            aligned((_BATCH, inner)),
            aligned((_BATCH, inner), np.int16),
            aligned((_BATCH, VECTOR_SIZE)),
        )

    def encode(self, powers: np.ndarray, vectors: np.ndarray) -> None:
        """For each frame of `powers`, fill in the description of the frame `lookahead` before it."""
        _describe(self._weights, self._memory, powers, vectors)


@kernel
def _describe(weights: EncoderWeights, memory: _Memory, powers: np.ndarray, vectors: np.ndarray) -> None:
    loudness, inputs, integers, activations, restored, hidden, widened, positive, outputs = memory
    stem, ups, downs, head, waves, dilations, lookahead = weights
    for first in range(0, len(powers), _BATCH):
        count = min(_BATCH, len(powers) - first)
        normalize(powers[first : first + count], inputs[_PAST:], loudness)
        for k in range(_PAST * _ROW, (_PAST + count) * _ROW, LANES):
            store_input(integers, k, load(inputs, k))
        hidden[:count], outputs[:count] = 0, 0
        convolve(stem[0], stem[1], integers, _PAST, 1, count, hidden)
        for block, dilation in enumerate(dilations):
            _normalise(hidden, count, activations[block])
            convolve(ups[0][block], ups[1][block], activations[block], _PAST, dilation, count, widened)
            _rectify(widened, count, positive)
            convolve(downs[0][block], downs[1][block], positive, 0, 1, count, hidden)
        _normalise(hidden, count, activations[-1])
        convolve(head[0], head[1], activations[-1], _PAST, 1, count, outputs)
        _restore(inputs[_PAST - lookahead :], outputs, count, restored[_PAST:])
        project(waves, restored[_PAST:], count, outputs, ENHANCED_MFCC.start)
        project(waves, restored[_PAST - 2 :], count, outputs, DELTA_MFCC.start)
        project(waves, inputs[_PAST - lookahead :], count, outputs, RAW_MFCC.start - 1)
        for j in range(count):
            outputs[j, LOG_ENERGY] = np.log(loudness[PEAK_WINDOW + j - lookahead] + np.float32(1e-14))
            _finish(outputs[j], vectors[first + j])
        _move_on(memory, count)


@inlined
def _rectify(widened: np.ndarray, count: int, positive: np.ndarray) -> None:
    """Keep what is positive, and clear the sums for the next block."""
    for k in range(0, -(-count // TILE) * TILE * widened.shape[1], LANES):
        store_input(positive, k, maximum(load(widened, k), splat(0)))
        store(widened, k, splat(0))


@inlined
def _normalise(hidden: np.ndarray, count: int, activations: np.ndarray) -> None:
    width = hidden.shape[1]
    for j in range(count):
        sums = squares = splat(0)
        for k in range(j * width, (j + 1) * width, LANES):
            sums, squares = add(sums, load(hidden, k)), multiply_add(load(hidden, k), load(hidden, k), squares)
        mean = total(sums) / width
        scale = 1 / np.sqrt(total(squares) / width - mean * mean + 1e-5)
        for k in range(j * width, (j + 1) * width, LANES):
            normal = multiply_add(load(hidden, k), splat(scale), splat(-mean * scale))
            store_input(activations, _PAST * width + k, normal)


@inlined
def _restore(inputs: np.ndarray, outputs: np.ndarray, count: int, restored: np.ndarray) -> None:
    """Apply the gains, and round off what then falls under the mask to nothing."""
    for j in range(count):
        for k in range(0, restored.shape[1], LANES):
            gained = add(load(inputs[j], k), load(outputs[j], LOG_MASK.start + k))
            half = multiply_add(gained, splat(INPUT_SCALE / 2), splat(LOG_OVER_FLOOR / 2))
            store(restored[j], k, add(half, root(multiply_add(half, half, splat(0.5)))))


@inlined
def _finish(outputs: np.ndarray, description: np.ndarray) -> None:
    """Turn the odds of speech into a probability, let the sound and the voice fade with it, and take the changes."""
    speech, squares = 1 / (1 + np.exp(-outputs[SPEECH_PROB])), splat(0)
    for k in range(0, VECTOR_SIZE, LANES):
        store(description, k, load(outputs, k))
    changes = multiply_add(load(outputs, DELTA_MFCC.start), splat(-1), load(outputs, ENHANCED_MFCC.start))
    store(description, DELTA_MFCC.start, changes)
    for k in range(PHONETIC_EMBEDDING.start, PHONETIC_EMBEDDING.stop, LANES):
        squares = multiply_add(load(outputs, k), load(outputs, k), squares)
    scale = np.float32(speech / np.sqrt(total(squares) + 1e-12))
    for k in range(PHONETIC_EMBEDDING.start, PHONETIC_EMBEDDING.stop):
        description[k] *= scale
    for k in range(SPEAKER_EMBEDDING.start, SPEAKER_EMBEDDING.stop):
        description[k] *= speech
    description[SPEECH_PROB] = speech


@inlined
def _move_on(memory: _Memory, count: int) -> None:
    """Make the latest frames the earlier ones."""
    for j in range(PEAK_WINDOW):
        memory.loudness[j] = memory.loudness[count + j]
    _move_rows(memory.inputs, count)
    _move_rows(memory.integers, count)
    _move_rows(memory.restored, count)
    for rows in memory.activations:
        _move_rows(rows, count)


@inlined
def _move_rows(rows: np.ndarray, count: int) -> None:
    for k in range(0, _PAST * rows.shape[1], LANES):
        store(rows, k, load(rows, count * rows.shape[1] + k))
