"""The graph, options and state of the element's search, as flat arrays that are allocated once."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from recognizer.matchers.ele.knowledge import THIRDS, Knowledge

WILDCARD = -1
"""The state of an arc that consumes any one object at a fixed cost."""
WIDTH = 32
"""The most paths that may end at one time, over all nodes. It makes memory independent of the grammar."""


class TrellisArc(NamedTuple):
    """An arc that consumes the objects of one `state`."""

    source: int
    target: int
    state: int
    label: int
    """What to report, or `PAUSE` for nothing. A wildcard's self-loop prolongs the last report."""
    cost: float = 0.0


_ARC = np.dtype([("source", "i4"), ("target", "i4"), ("state", "i4"), ("label", "i4"), ("cost", "f8")])


class TrellisGraph(NamedTuple):
    """A graph with no epsilon arcs. Node `n` has the arcs from `first[n]` up to `first[n + 1]`."""

    arcs: np.ndarray
    first: np.ndarray

    @classmethod
    def of(cls, nodes: int, arcs: Iterable[TrellisArc]) -> "TrellisGraph":
        """Build the graph from its number of nodes and its arcs."""
        table = np.array([tuple(arc) for arc in sorted(arcs)], _ARC)
        return cls(table, np.searchsorted(table["source"], np.arange(nodes + 1)))


class TrellisOptions(NamedTuple):
    """The settings of the search. Costs are negative log likelihood ratios against the objects' prior, in nats."""

    best: int
    """The paper's k: the number of distinct label sequences kept at a node."""
    wildcard: float
    """The wildcard's cost for each object."""
    margin: float
    """A report is settled once every path that disagrees with it is this far behind."""
    max_delay: int
    """A report is settled this many frames after its end even if other paths disagree."""


PATH = np.dtype(
    [
        ("cost", "f8"),  # infinite if the slot is empty
        ("partial_cost", "f8"),  # its least cost up to the latest object, inside a state that has not ended
        ("history", "i8"),  # a hash of the labels that it has reported
        ("depth", "i8"),  # the number of those labels
        ("node", "i4"),
        ("leads", "?"),  # whether it is the best path at its node
        ("pausing", "?"),  # whether its last arc reported nothing
        ("states", "i4"),  # its contexts in knowledge of types 2, 3 and 4
        ("lengths", "i4"),
        ("pairs", "i4"),
        ("label", "i4"),  # the remaining fields describe its latest report
        ("start", "i8"),  # in frames
        ("end", "i8"),
        ("previous", "i4"),  # the slot of the path that the report began from
    ],
    align=True,
)
"""A path that ends at some time. Its index in `Trellis.paths` is called its slot."""

COUNTERS = np.dtype(
    [
        ("frame", "i8"),  # the next frame
        ("time", "i8"),  # the number of objects since the restart
        ("settled", "i8"),  # the number of reports that are final
        ("context", "i8"),  # the current node in knowledge of type 1
    ]
)


class Trellis(NamedTuple):
    """One stream's search state, in ring buffers over recent times. Time counts objects, and not frames."""

    paths: np.ndarray
    """`WIDTH` `PATH` records for each time."""
    frames: np.ndarray
    """The frame of each time's object."""
    cumulative_costs: np.ndarray
    """(n_times, n_marks): the summed input cost of all earlier objects."""
    complete_costs: np.ndarray
    """(n_states,): the input cost of the segment being scored, if it is the whole of the state."""
    partial_costs: np.ndarray
    """(n_states,): the same if the state has one or two thirds still to come."""
    scratch: np.ndarray
    counters: np.ndarray

    @classmethod
    def of(cls, knowledge: Knowledge, options: TrellisOptions) -> "Trellis":
        """Allocate a trellis that is long enough for the longest state and the longest delay."""
        states = len(knowledge.spans)
        reach = int(knowledge.spans.max()) + 1
        times = options.max_delay + 3 * reach
        return cls(
            paths=np.zeros(times * WIDTH, PATH),
            frames=np.zeros(times, np.int64),
            cumulative_costs=np.zeros((reach, THIRDS * states)),
            complete_costs=np.zeros(states),
            partial_costs=np.zeros(states),
            scratch=np.zeros(THIRDS * states),
            counters=np.zeros(1, COUNTERS),
        )
