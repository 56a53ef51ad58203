"""The learnt front end: a stack of convolutions over time that look only back. docs/training.md says how it is made."""

import functools
from typing import Any, NamedTuple

import numpy as np

from recognizer.frontend.convolution import GREATEST, TILE, convolve, in_blocks, in_integers, project, store_input
from recognizer.frontend.features import (
    COLOUR,
    DESCRIPTION,
    LEARNT,
    LEVEL,
    SPEECH,
    VOICE,
    cosines,
)
from recognizer.frontend.levelling import INPUTS, MEMORY, level
from recognizer.kernels.jit import inlined, kernel
from recognizer.kernels.lanes import LANES, add, aligned, load, maximum, multiply_add, splat, store, total
from recognizer.resources import TEMPLATES

WEIGHTS = TEMPLATES / "network.npz"
_BATCH = 12 * TILE
_PAST = 16
"""Earlier frames that a layer may look at."""
_ROW = -(-INPUTS // LANES) * LANES


class Weights(NamedTuple):
    """The first three are pairs from `in_integers`."""

    stem: tuple[np.ndarray, np.ndarray]
    layers: tuple[np.ndarray, np.ndarray]
    """Each of the two holds all the layers'."""
    head: tuple[np.ndarray, np.ndarray]
    colour: np.ndarray
    """Takes the network's input to its plain cepstra."""
    dilations: np.ndarray
    lookahead: int
    """Frames by which the output is late."""

    @classmethod
    def of(cls, arrays: Any) -> "Weights":
        """From the arrays of `WEIGHTS`."""
        width = arrays["stem"].shape[1]
        numbers, scales = zip(*(in_integers(layer, width, width**0.5) for layer in arrays["layers"]), strict=True)
        return cls(
            in_integers(arrays["stem"], INPUTS, GREATEST * INPUTS**0.5),
            (np.stack(numbers, out=aligned((len(numbers), *numbers[0].shape), np.int16)), np.stack(scales)),
            in_integers(arrays["head"], width, width**0.5),
            in_blocks(cosines()),
            arrays["dilations"],
            int(arrays["lookahead"]),
        )


@functools.cache
def weights() -> Weights:
    with np.load(WEIGHTS) as arrays:
        return Weights.of(arrays)


class _Memory(NamedTuple):
    """In the first four, a batch's frames follow the earlier ones."""

    loudness: np.ndarray
    inputs: np.ndarray
    integers: np.ndarray
    """The inputs again, as the stem takes them."""
    activations: np.ndarray
    """(layer, frame, width): what each layer is given, and last the head."""
    hidden: np.ndarray
    """The sum that each layer adds to."""
    outputs: np.ndarray


class Network:
    """One stream's network."""

    def __init__(self, weights: Weights) -> None:
        self._weights, width = weights, len(weights.stem[0]) * LANES
        self._memory = _Memory(
            np.zeros(MEMORY + _BATCH, np.float32),
            aligned((_PAST + _BATCH, _ROW)),
            aligned((_PAST + _BATCH, _ROW), np.int16),
            aligned((len(weights.dilations) + 1, _PAST + _BATCH, width), np.int16),
            aligned((_BATCH, width)),
            aligned((_BATCH, DESCRIPTION)),
        )

    def describe(self, powers: np.ndarray, descriptions: np.ndarray) -> None:
        """For each frame of `powers`, fill in the description of the frame `lookahead` before it."""
        _describe(self._weights, self._memory, powers, descriptions)


@kernel
def _describe(weights: Weights, memory: _Memory, powers: np.ndarray, descriptions: np.ndarray) -> None:
    loudness, inputs, integers, activations, hidden, outputs = memory
    stem, (layers, scales), head, colour, dilations, lookahead = weights
    for first in range(0, len(powers), _BATCH):
        count = min(_BATCH, len(powers) - first)
        level(powers[first : first + count], inputs[_PAST:], loudness)
        for k in range(_PAST * _ROW, (_PAST + count) * _ROW, LANES):
            store_input(integers, k, load(inputs, k))
        hidden[:count], outputs[:count] = 0, 0
        convolve(stem[0], stem[1], integers, _PAST, 1, count, hidden)
        for layer in range(len(layers)):
            _activate(hidden, count, activations[layer])
            convolve(layers[layer], scales[layer], activations[layer], _PAST, dilations[layer], count, hidden)
        _activate(hidden, count, activations[-1])
        convolve(head[0], head[1], activations[-1], _PAST, 1, count, outputs)
        project(colour, inputs[_PAST - lookahead :], count, outputs, COLOUR.start - 1)
        for j in range(count):
            outputs[j, LEVEL] = np.log(loudness[MEMORY + j - lookahead] + np.float32(1e-14))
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
            store_input(activations, _PAST * width + k, maximum(normal, splat(0)))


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
    _move_rows(memory.inputs, count)
    _move_rows(memory.integers, count)
    for rows in memory.activations:
        _move_rows(rows, count)


@inlined
def _move_rows(rows: np.ndarray, count: int) -> None:
    for k in range(0, _PAST * rows.shape[1], LANES):
        store(rows, k, load(rows, count * rows.shape[1] + k))
