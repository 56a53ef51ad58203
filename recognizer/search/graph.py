"""The syntax as flat arrays: every use of a template is an arc between two nodes, with cells of its own."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from recognizer.kernels.simd import LANES


class Arc(NamedTuple):
    source: int
    target: int
    label: int
    """A number for the word, or `PAUSE` or `NOISE`. Paths agree when their words' labels do."""
    first: int
    """The template's first frame in the bank."""
    length: int
    cost: float
    repeat: float
    """The time-distortion penalty for staying on a template frame."""
    skip: float
    """The same for passing over one."""
    template: int = -1
    """The template's number, if it is a word's."""


class EpsilonArc(NamedTuple):
    """A move between nodes that takes no time."""

    source: int
    target: int
    cost: float


def _dtype(record: type, *more: str) -> np.dtype:
    """Indices are unsigned, or Numba would check each for counting from the end."""
    fields = record.__annotations__ | dict.fromkeys(more, int)
    codes = {name: "f4" if kind is float else "u4" for name, kind in fields.items()}
    return np.dtype(
        [(name, "i4" if name in ("label", "template") else code) for name, code in codes.items()], align=True
    )


_ARC, _JUMP = _dtype(Arc, "cell"), _dtype(EpsilonArc)


class SearchGraph(NamedTuple):
    arcs: np.ndarray
    """By source node, and within it those with no template number first. `cell` is where an arc's cells begin."""
    jumps: np.ndarray
    """By source node."""
    firsts: np.ndarray
    """(node + 1, 2): each node's first arc and first jump."""
    uses: np.ndarray
    """The arcs in order of template number."""
    first_use: np.ndarray
    """Where each template's arcs begin in `uses`."""

    @classmethod
    def of(cls, nodes: int, arcs: Iterable[Arc], jumps: Iterable[EpsilonArc], templates: int = 0) -> "SearchGraph":
        table = np.array([(*arc, 0) for arc in sorted(arcs, key=lambda arc: (arc.source, arc.template))], _ARC)
        widths = _widths(table)
        table["cell"] = np.cumsum(widths) - widths
        moves = np.array([tuple(jump) for jump in sorted(jumps)], _JUMP)
        firsts = [np.searchsorted(part["source"], np.arange(nodes + 1)) for part in (table, moves)]
        uses = np.argsort(table["template"], kind="stable")
        first_use = np.searchsorted(table["template"][uses], np.arange(templates + 1))
        return cls(table, moves, np.stack(firsts, axis=1), uses, first_use)

    @property
    def nodes(self) -> int:
        return len(self.firsts) - 1

    @property
    def most_rivals(self) -> int:
        """The most templates that may start at one node."""
        return int(np.bincount(self.arcs["source"], self.arcs["template"] >= 0).max())

    @property
    def cells(self) -> int:
        return int(_widths(self.arcs).sum())


def _widths(arcs: np.ndarray) -> np.ndarray:
    return (arcs["length"] + LANES - 1) // LANES * LANES
