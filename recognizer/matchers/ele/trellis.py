"""What the decision process follows and what it remembers, as flat arrays that are allocated once."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from recognizer.matchers.ele.knowledge import THIRDS, Knowledge

WILDCARD = -1
"""The state of an arc that takes any one object at a fixed cost."""
WIDTH = 32
"""The most paths that end at one time, over all nodes. It makes memory independent of the grammar."""


class Arc(NamedTuple):
    source: int
    target: int
    state: int
    label: int
    """What to report, or `PAUSE` for nothing. A wildcard's arc from a node to itself prolongs the last report."""
    cost: float = 0.0


_ARC = np.dtype([("source", "i4"), ("target", "i4"), ("state", "i4"), ("label", "i4"), ("cost", "f8")])


class Syntax(NamedTuple):
    """Node `n` has the arcs from `first[n]` to `first[n + 1]`."""

    arcs: np.ndarray
    first: np.ndarray

    @classmethod
    def of(cls, nodes: int, arcs: Iterable[Arc]) -> "Syntax":
        table = np.array([tuple(arc) for arc in sorted(arcs)], _ARC)
        return cls(table, np.searchsorted(table["source"], np.arange(nodes + 1)))


class TrellisOptions(NamedTuple):
    """Costs are negative logarithms of probabilities, less those of the same objects by the prior."""

    best: int
    """The paper's k: how many different sequences are kept at a node."""
    wildcard: float
    """The wildcard's cost for an object."""
    margin: float
    """A report is final once every path that disputes it is this far behind."""
    max_delay: int
    """Frames after its end at which it is final anyway."""


PATH = np.dtype(
    [
        ("cost", "f8"),  # infinite if the slot is empty
        ("outlook", "f8"),  # its least cost up to the latest object, if it is inside a state that has not ended
        ("history", "i8"),  # a hash of the labels that it has reported
        ("depth", "i8"),  # how many they are
        ("node", "i4"),
        ("leads", "?"),  # whether it is the best at its node
        ("pausing", "?"),  # whether its last arc reported nothing
        ("states", "i4"),  # its contexts in knowledge of types 2, 3 and 4
        ("lengths", "i4"),
        ("pairs", "i4"),
        ("label", "i4"),  # the rest describes its latest report
        ("start", "i8"),  # in frames
        ("end", "i8"),
        ("previous", "i4"),  # the slot of the path that it began from
    ],
    align=True,
)

CLOCK = np.dtype(
    [
        ("frame", "i8"),  # the next frame
        ("time", "i8"),  # objects since the restart
        ("settled", "i8"),  # reports that are final
        ("context", "i8"),  # in knowledge of type 1
    ]
)


class Trellis(NamedTuple):
    """Rings over the latest times, a time being the moment before an object."""

    paths: np.ndarray
    """`WIDTH` slots for each time."""
    frames: np.ndarray
    """The frame of each time's object."""
    sums: np.ndarray
    """(time, mark): the cost of all earlier objects."""
    whole: np.ndarray
    """By state, the input cost of the stretch in hand, if the state spans just that."""
    begun: np.ndarray
    """The same if the state has a third or two still to come."""
    scratch: np.ndarray
    clock: np.ndarray

    @classmethod
    def of(cls, knowledge: Knowledge, tuning: TrellisOptions) -> "Trellis":
        states, reach = len(knowledge.spans), int(knowledge.spans.max()) + 1
        times = tuning.max_delay + 3 * reach
        return cls(
            paths=np.zeros(times * WIDTH, PATH),
            frames=np.zeros(times, np.int64),
            sums=np.zeros((reach, THIRDS * states)),
            whole=np.zeros(states),
            begun=np.zeros(states),
            scratch=np.zeros(THIRDS * states),
            clock=np.zeros(1, CLOCK),
        )
