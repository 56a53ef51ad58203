"""The Python interface to the paper's decision process, whose kernels are in `viterbi`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from recognizer.matchers.ele import viterbi
from recognizer.matchers.ele.knowledge import Knowledge
from recognizer.matchers.ele.memory import ROOT
from recognizer.matchers.ele.trellis import PATH, WIDTH, Trellis, TrellisGraph, TrellisOptions


class Report(NamedTuple):
    """A decoded word or noise, from frame `start` up to but not including frame `end`."""

    label: int
    start: int
    end: int


def position_at(nodes: Sequence[int]) -> np.ndarray:
    """Return `PATH` records with no history at the given nodes, for `Viterbi.restart`."""
    paths = np.zeros(len(nodes), PATH)
    paths["node"] = nodes
    paths["leads"] = paths["pausing"] = True
    return paths


class Viterbi:
    """One stream's segmental Viterbi search. Call `restart` before anything else. It is not thread-safe."""

    def __init__(self, knowledge: Knowledge, syntax: TrellisGraph, options: TrellisOptions) -> None:
        self._knowledge = knowledge
        self._syntax = syntax
        self._options = options
        self._trellis = Trellis.of(knowledge, options)
        self._paths = self._trellis.paths
        self._counters = self._trellis.counters[0]

    def restart(self, frame: int, position: np.ndarray) -> None:
        """Drop all paths, and start at `frame` from a `position` given by `position_at`."""
        self._trellis.counters[0] = frame, 0, 0, ROOT
        self._trellis.cumulative_costs[0] = 0
        self._paths["cost"][:WIDTH] = self._paths["partial_cost"][:WIDTH] = np.inf
        self._paths[: len(position)] = position

    def advance(self, objects: np.ndarray) -> tuple[int, list[Report]]:
        """Consume objects, one or `DROPPED` a frame, until a report is settled. Return their number and the reports."""
        taken, slot = viterbi.advance(self._knowledge, self._syntax, self._options, self._trellis, objects)
        reports = []
        while slot != viterbi.NONE:
            reports.append(self._report(slot))
            viterbi.settle(self._trellis, slot)
            slot = viterbi.partial_traceback(self._options, self._trellis)
        return taken, reports

    def pending(self) -> list[Report]:
        """Return the best path's reports that are not settled yet."""
        return [self._report(slot) for slot in self._pending_slots()]

    @property
    def pausing(self) -> bool:
        """Whether the best path is in a pause."""
        return bool(self._paths[viterbi.best_slot(self._trellis)]["pausing"])

    def _pending_slots(self) -> list[int]:
        slots, slot = [], viterbi.best_slot(self._trellis)
        for _ in range(self._paths[slot]["depth"] - self._counters["settled"]):
            slots.append(slot)
            slot = int(self._paths[slot]["previous"])
        return slots[::-1]

    def _report(self, slot: int) -> Report:
        return Report(*self._paths[["label", "start", "end"]][slot].item())
