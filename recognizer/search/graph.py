"""The search graph as flat arrays. Each use of a template is an arc between two nodes, with DP cells of its own."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from recognizer.kernels.simd import LANES


class Arc(NamedTuple):
    """One use of a template, a pause or the wildcard, leading from node `source` to node `target`."""

    source: int
    target: int
    label: int
    """The index of the word, or `PAUSE` or `NOISE`. Partial traceback compares paths by their labels."""
    first: int
    """The index of the template's first frame among the reference frames."""
    length: int
    """The number of the template's frames."""
    cost: float
    """The cost of entering the arc."""
    repeat: float
    """The time-distortion penalty for staying on a template frame."""
    skip: float
    """The time-distortion penalty for skipping a template frame."""
    template: int = -1
    """The index of the template if it is a word's, and otherwise -1."""


class EpsilonArc(NamedTuple):
    """A transition between nodes that consumes no frame."""

    source: int
    target: int
    cost: float


def _dtype(record: type, *more: str) -> np.dtype:
    """Make the dtype of a record. Indices are unsigned, which spares Numba a check for negative ones."""
    fields = record.__annotations__ | dict.fromkeys(more, int)
    codes = {name: "f4" if kind is float else "u4" for name, kind in fields.items()}
    return np.dtype(
        [(name, "i4" if name in ("label", "template") else code) for name, code in codes.items()], align=True
    )


_ARC, _EPSILON_ARC = _dtype(Arc, "cell"), _dtype(EpsilonArc)


class SearchGraph(NamedTuple):
    """The graph in the form that the kernels read. It is read-only, so streams share it."""

    arcs: np.ndarray
    """`Arc` records sorted by source node, then by template. An extra field, `cell`, is the arc's first DP cell."""
    epsilon_arcs: np.ndarray
    """`EpsilonArc` records sorted by source node."""
    firsts: np.ndarray
    """(n_nodes + 1, 2): the index of each node's first arc and of its first epsilon arc."""
    uses: np.ndarray
    """The indices of the arcs, sorted by template."""
    first_use: np.ndarray
    """(n_templates + 1,): where each template's arcs begin in `uses`."""

    @classmethod
    def of(
        cls, nodes: int, arcs: Iterable[Arc], epsilon_arcs: Iterable[EpsilonArc], templates: int = 0
    ) -> "SearchGraph":
        """Build the graph from its arcs. `nodes` and `templates` are the numbers of each."""
        table = np.array([(*arc, 0) for arc in sorted(arcs, key=lambda arc: (arc.source, arc.template))], _ARC)
        widths = _widths(table)
        table["cell"] = np.cumsum(widths) - widths
        epsilons = np.array([tuple(arc) for arc in sorted(epsilon_arcs)], _EPSILON_ARC)
        firsts = [np.searchsorted(part["source"], np.arange(nodes + 1)) for part in (table, epsilons)]
        uses = np.argsort(table["template"], kind="stable")
        first_use = np.searchsorted(table["template"][uses], np.arange(templates + 1))
        return cls(table, epsilons, np.stack(firsts, axis=1), uses, first_use)

    @property
    def nodes(self) -> int:
        """The number of nodes."""
        return len(self.firsts) - 1

    @property
    def max_competitors(self) -> int:
        """The largest number of word templates that leave any one node."""
        return int(np.bincount(self.arcs["source"], self.arcs["template"] >= 0).max())

    @property
    def cells(self) -> int:
        """The number of DP cells, with each arc padded to a multiple of `LANES`."""
        return int(_widths(self.arcs).sum())


def _widths(arcs: np.ndarray) -> np.ndarray:
    return (arcs["length"] + LANES - 1) // LANES * LANES
