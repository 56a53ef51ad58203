"""The learnt front end: a stack of convolutions over time that look only back. docs/training.md says how it is made."""

import functools
from typing import Any, NamedTuple

import numpy as np

from recognizer.frontend.convolution import TILE, convolve, in_blocks
from recognizer.frontend.features import (
    COLOUR,
    DESCRIPTION,
    LEARNT,
    LEVEL,
    SPEECH,
    VOICE,
    cosines,
)
from recognizer.frontend.filterbank import NARROW
from recognizer.frontend.levelling import INPUTS, MEMORY, level
from recognizer.kernels.jit import inlined, kernel
from recognizer.kernels.lanes import LANES, add, aligned, load, maximum, multiply_add, splat, store, total
from recognizer.resources import TEMPLATES

WEIGHTS = TEMPLATES / "network.npz"
_BATCH = 12 * TILE
_PAST = 16
"""Earlier frames that a layer may look at."""


class Weights(NamedTuple):
    """The matrices are arranged by `in_blocks`."""

    stem: np.ndarray
    layers: np.ndarray
    head: np.ndarray
    colour: np.ndarray
    """Takes the network's input to its plain cepstra."""
    dilations: np.ndarray
    lookahead: int
    """Frames by which the output is late."""

    @classmethod
    def of(cls, arrays: Any) -> "Weights":
        """From the arrays of `WEIGHTS`."""
        colour = np.pad(cosines(), ((0, INPUTS - NARROW + 1), (0, 0)))
        matrices = map(in_blocks, (arrays["stem"], arrays["layers"], arrays["head"], colour))
        return cls._make([*matrices, arrays["dilations"], int(arrays["lookahead"])])


@functools.cache
def weights() -> Weights:
    with np.load(WEIGHTS) as arrays:
        return Weights.of(arrays)


class _Memory(NamedTuple):
    """In the first three, a batch's frames follow the earlier ones."""

    loudness: np.ndarray
    inputs: np.ndarray
    activations: np.ndarray
    """(layer, frame, width): what each layer is given, and last the head."""
    hidden: np.ndarray
    """The sum that each layer adds to."""
    outputs: np.ndarray


class Network:
    """One stream's network."""

    def __init__(self, weights: Weights) -> None:
        self._weights, width = weights, len(weights.stem) * LANES
        self._memory = _Memory(
            np.zeros(MEMORY + _BATCH, np.float32),
            aligned((_PAST + _BATCH, INPUTS)),
            aligned((len(weights.layers) + 1, _PAST + _BATCH, width)),
            aligned((_BATCH, width)),
            aligned((_BATCH, DESCRIPTION)),
        )

    def describe(self, powers: np.ndarray, descriptions: np.ndarray) -> None:
        """For each frame of `powers`, fill in the description of the frame `lookahead` before it."""
        _describe(self._weights, self._memory, powers, descriptions)


@kernel
def _describe(weights: Weights, memory: _Memory, powers: np.ndarray, descriptions: np.ndarray) -> None:
    loudness, inputs, activations, hidden, outputs = memory
    for first in range(0, len(powers), _BATCH):
        count = min(_BATCH, len(powers) - first)
        level(powers[first : first + count], inputs[_PAST:], loudness)
        hidden[:count], outputs[:count] = 0, 0
        convolve(weights.stem, inputs, _PAST, 1, count, hidden, 0)
        for layer in range(len(weights.layers)):
            _activate(hidden, count, activations[layer])
            convolve(weights.layers[layer], activations[layer], _PAST, weights.dilations[layer], count, hidden, 0)
        _activate(hidden, count, activations[-1])
        convolve(weights.head, activations[-1], _PAST, 1, count, outputs, 0)
        convolve(weights.colour, inputs, _PAST - weights.lookahead, 1, count, outputs, COLOUR.start - 1)
        for j in range(count):
            outputs[j, LEVEL] = np.log(loudness[MEMORY + j - weights.lookahead] + np.float32(1e-14))
            _finish(outputs[j], descriptions[first + j])
        _move_on(memory, count)


@inlined
def _activate(hidden: np.ndarray, count: int, activations: np.ndarray) -> None:
    """Normalise each frame, and keep what is positive."""
    width = hidden.shape[1]
    for j in range(count):
        sums = squares = splat(0)
        for k in range(j * width, (j + 1) * width, LANES):
            sums, squares = add(sums, load(hidden, k)), multiply_add(load(hidden, k), load(hidden, k), squares)
        mean = total(sums) / width
        scale = 1 / np.sqrt(total(squares) / width - mean * mean + 1e-5)
        for k in range(j * width, (j + 1) * width, LANES):
            normal = multiply_add(load(hidden, k), splat(scale), splat(-mean * scale))
            store(activations, _PAST * width + k, maximum(normal, splat(0)))


@inlined
def _finish(outputs: np.ndarray, description: np.ndarray) -> None:
    """Turn the odds of speech into a probability, and let the sound and the voice fade with it."""
    speech, squares = 1 / (1 + np.exp(-outputs[SPEECH])), splat(0)
    for k in range(0, DESCRIPTION, LANES):
        store(description, k, load(outputs, k))
    for k in range(LEARNT.start, LEARNT.stop, LANES):
        squares = multiply_add(load(outputs, k), load(outputs, k), squares)
    scale = np.float32(speech / np.sqrt(total(squares) + 1e-12))
    for k in range(LEARNT.start, LEARNT.stop):
        description[k] *= scale
    for k in range(VOICE.start, VOICE.stop):
        description[k] *= speech
    description[SPEECH] = speech


@inlined
def _move_on(memory: _Memory, count: int) -> None:
    """Make the latest frames the earlier ones."""
    for j in range(MEMORY):
        memory.loudness[j] = memory.loudness[count + j]
    for j in range(_PAST):
        for k in range(INPUTS):
            memory.inputs[j, k] = memory.inputs[count + j, k]
    for rows in memory.activations:
        for k in range(0, _PAST * rows.shape[1], LANES):
            store(rows, k, load(rows, count * rows.shape[1] + k))
