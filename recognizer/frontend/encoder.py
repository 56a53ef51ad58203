"""The neural encoder: a causal residual TDNN, run in 16-bit fixed point. docs/training.md says how it is trained.

A convolutional stem is followed by residual blocks and a linear head. Each block is a layer norm, a dilated convolution
over two frames, a ReLU and a projection back to the residual stream. The head gives the phonetic and speaker
embeddings, an enhancement mask, the logit of speech and an estimate of distortion.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from recognizer.frontend.convolution import ACTIVATION_LIMIT, TILE, convolve, in_blocks, project, quantize, store_input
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
from recognizer.kernels.jit import bound, inlined, kernel
from recognizer.kernels.simd import LANES, add, aligned, load, maximum, multiply_add, root, splat, store, total
from recognizer.resources import MODELS

ENCODER_WEIGHTS = MODELS / "encoder.npz"
_BATCH = 12 * TILE
_CONTEXT = 8
"""The most frames that a layer may look back."""
_INPUT_STRIDE = -(-ENCODER_INPUTS // LANES) * LANES


class EncoderWeights(NamedTuple):
    """The encoder's quantized weights, which streams share. Each layer is a (weights, scales) pair from `quantize`."""

    stem: tuple[np.ndarray, np.ndarray]
    ups: tuple[np.ndarray, np.ndarray]
    """The widening layers of all the blocks, stacked."""
    downs: tuple[np.ndarray, np.ndarray]
    """The narrowing layers of all the blocks, stacked."""
    head: tuple[np.ndarray, np.ndarray]
    dct_matrix: np.ndarray
    """The DCT from a log mel spectrum to its MFCCs, packed by `in_blocks`."""
    dilations: np.ndarray
    """For each block, how many frames apart its two inputs are."""
    lookahead: int
    """The number of frames by which the output lags the input."""

    @classmethod
    def of(cls, arrays: Any) -> "EncoderWeights":
        """Quantize a mapping of float arrays, laid out as in the file `ENCODER_WEIGHTS`."""
        _, inner, width = arrays["downs"][:, 1:].shape

        def stacked(layers: np.ndarray, size: int, max_norm: float) -> tuple[np.ndarray, np.ndarray]:
            weights, scales = zip(*(quantize(layer, size, max_norm) for layer in layers), strict=True)
            return np.stack(weights, out=aligned((len(weights), *weights[0].shape), np.int16)), np.stack(scales)

        return cls(
            quantize(arrays["stem"], ENCODER_INPUTS, ACTIVATION_LIMIT * ENCODER_INPUTS**0.5),
            stacked(arrays["ups"], width, width**0.5),
            stacked(arrays["downs"], inner, ACTIVATION_LIMIT * inner**0.5),
            quantize(arrays["head"], width, width**0.5),
            in_blocks(dct_matrix()),
            arrays["dilations"],
            int(arrays["lookahead"]),
        )


@functools.cache
def load_encoder() -> EncoderWeights:
    """Return the shipped encoder's weights, which are read once."""
    with np.load(ENCODER_WEIGHTS) as arrays:
        return EncoderWeights.of(arrays)


class _Workspace(NamedTuple):
    """One stream's arrays, with a row for each frame. The first five begin with frames from before the batch."""

    loudness: np.ndarray
    """Each frame's total power, for `normalize`."""
    inputs: np.ndarray
    """The normalized log mel powers."""
    fixed_inputs: np.ndarray
    """The same in fixed point, as the stem takes them."""
    activations: np.ndarray
    """(n_blocks + 1, n_frames, width): the input of each residual block, and lastly that of the head."""
    enhanced: np.ndarray
    """The log mel spectra after the enhancement mask."""
    hidden: np.ndarray
    """The residual stream, to which each block adds."""
    widened: np.ndarray
    """A block's inner layer before its ReLU."""
    rectified: np.ndarray
    """A block's inner layer after its ReLU, in fixed point."""
    outputs: np.ndarray


class Encoder:
    """Runs the encoder over one stream, and keeps the past frames that its convolutions need. Not thread-safe."""

    def __init__(self, weights: EncoderWeights) -> None:
        width = len(weights.stem[1]) * LANES
        inner = weights.ups[1].shape[1] * LANES
        workspace = _Workspace(
            loudness=np.zeros(PEAK_WINDOW + _BATCH, np.float32),
            inputs=aligned((_CONTEXT + _BATCH, _INPUT_STRIDE)),
            fixed_inputs=aligned((_CONTEXT + _BATCH, _INPUT_STRIDE), np.int16),
            activations=aligned((len(weights.dilations) + 1, _CONTEXT + _BATCH, width), np.int16),
            enhanced=aligned((_CONTEXT + _BATCH, LOG_MASK.stop - LOG_MASK.start)),
            hidden=aligned((_BATCH, width)),
            widened=aligned((_BATCH, inner)),
            rectified=aligned((_BATCH, inner), np.int16),
            outputs=aligned((_BATCH, VECTOR_SIZE)),
        )
        self._encode = bound(_encode, weights, workspace)

    def encode(self, powers: np.ndarray, vectors: np.ndarray) -> None:
        """Fill (n_frames, VECTOR_SIZE) `vectors` from (n_frames, CHANNELS or more) float32 mel `powers`.

        Row `j` of `vectors` describes the frame `lookahead` before row `j` of `powers`. The caller fills in the pitch.
        """
        self._encode(powers, vectors)


@kernel
def _encode(weights: EncoderWeights, work: _Workspace, powers: np.ndarray, vectors: np.ndarray) -> None:
    loudness, inputs, fixed_inputs, activations, enhanced, hidden, widened, rectified, outputs = work
    stem, ups, downs, head, dct, dilations, lookahead = weights
    for first in range(0, len(powers), _BATCH):
        count = min(_BATCH, len(powers) - first)
        normalize(powers[first : first + count], inputs[_CONTEXT:], loudness)
        for k in range(_CONTEXT * _INPUT_STRIDE, (_CONTEXT + count) * _INPUT_STRIDE, LANES):
            store_input(fixed_inputs, k, load(inputs, k))
        hidden[:count], outputs[:count] = 0, 0
        convolve(stem[0], stem[1], fixed_inputs, _CONTEXT, 1, count, hidden)
        for block, dilation in enumerate(dilations):
            _layer_norm(hidden, count, activations[block])
            convolve(ups[0][block], ups[1][block], activations[block], _CONTEXT, dilation, count, widened)
            _relu(widened, count, rectified)
            convolve(downs[0][block], downs[1][block], rectified, 0, 1, count, hidden)
        _layer_norm(hidden, count, activations[-1])
        convolve(head[0], head[1], activations[-1], _CONTEXT, 1, count, outputs)
        _apply_mask(inputs[_CONTEXT - lookahead :], outputs, count, enhanced[_CONTEXT:])
        project(dct, enhanced[_CONTEXT:], count, outputs, ENHANCED_MFCC.start)
        project(dct, enhanced[_CONTEXT - 2 :], count, outputs, DELTA_MFCC.start)
        project(dct, inputs[_CONTEXT - lookahead :], count, outputs, RAW_MFCC.start - 1)
        for j in range(count):
            outputs[j, LOG_ENERGY] = np.log(loudness[PEAK_WINDOW + j - lookahead] + np.float32(1e-14))
            _write_vector(outputs[j], vectors[first + j])
        _keep_context(work, count)


@inlined
def _relu(widened: np.ndarray, count: int, rectified: np.ndarray) -> None:
    """Apply the ReLU, and clear the accumulators for the next block."""
    for k in range(0, -(-count // TILE) * TILE * widened.shape[1], LANES):
        store_input(rectified, k, maximum(load(widened, k), splat(0)))
        store(widened, k, splat(0))


@inlined
def _layer_norm(hidden: np.ndarray, count: int, activations: np.ndarray) -> None:
    width = hidden.shape[1]
    for j in range(count):
        sums = squares = splat(0)
        for k in range(j * width, (j + 1) * width, LANES):
            sums = add(sums, load(hidden, k))
            squares = multiply_add(load(hidden, k), load(hidden, k), squares)
        mean = total(sums) / width
        scale = 1 / np.sqrt(total(squares) / width - mean * mean + 1e-5)
        for k in range(j * width, (j + 1) * width, LANES):
            normal = multiply_add(load(hidden, k), splat(scale), splat(-mean * scale))
            store_input(activations, _CONTEXT * width + k, normal)


@inlined
def _apply_mask(inputs: np.ndarray, outputs: np.ndarray, count: int, enhanced: np.ndarray) -> None:
    """Add the log mask to the log spectrum, and floor the result smoothly at zero."""
    for j in range(count):
        for k in range(0, enhanced.shape[1], LANES):
            masked = add(load(inputs[j], k), load(outputs[j], LOG_MASK.start + k))
            half = multiply_add(masked, splat(INPUT_SCALE / 2), splat(LOG_OVER_FLOOR / 2))
            store(enhanced[j], k, add(half, root(multiply_add(half, half, splat(0.5)))))


@inlined
def _write_vector(outputs: np.ndarray, vector: np.ndarray) -> None:
    """Turn the logit of speech into a probability, scale both embeddings by it, and compute the delta MFCCs."""
    speech = 1 / (1 + np.exp(-outputs[SPEECH_PROB]))
    squares = splat(0)
    for k in range(0, VECTOR_SIZE, LANES):
        store(vector, k, load(outputs, k))
    deltas = multiply_add(load(outputs, DELTA_MFCC.start), splat(-1), load(outputs, ENHANCED_MFCC.start))
    store(vector, DELTA_MFCC.start, deltas)
    for k in range(PHONETIC_EMBEDDING.start, PHONETIC_EMBEDDING.stop, LANES):
        squares = multiply_add(load(outputs, k), load(outputs, k), squares)
    scale = np.float32(speech / np.sqrt(total(squares) + 1e-12))
    for k in range(PHONETIC_EMBEDDING.start, PHONETIC_EMBEDDING.stop):
        vector[k] *= scale
    for k in range(SPEAKER_EMBEDDING.start, SPEAKER_EMBEDDING.stop):
        vector[k] *= speech
    vector[SPEECH_PROB] = speech


@inlined
def _keep_context(work: _Workspace, count: int) -> None:
    """Move the last frames of this batch to the front, as the context of the next."""
    for j in range(PEAK_WINDOW):
        work.loudness[j] = work.loudness[count + j]
    _move_rows(work.inputs, count)
    _move_rows(work.fixed_inputs, count)
    _move_rows(work.enhanced, count)
    for rows in work.activations:
        _move_rows(rows, count)


@inlined
def _move_rows(rows: np.ndarray, count: int) -> None:
    for k in range(0, _CONTEXT * rows.shape[1], LANES):
        store(rows, k, load(rows, count * rows.shape[1] + k))
