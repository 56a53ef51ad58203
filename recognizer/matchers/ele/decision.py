"""The decision process as Python sees it: restart, advance, conclude."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from recognizer.matchers.ele import viterbi
from recognizer.matchers.ele.knowledge import Knowledge
from recognizer.matchers.ele.memory import ROOT
from recognizer.matchers.ele.trellis import PATH, WIDTH, Syntax, Trellis, TrellisOptions


class Report(NamedTuple):
    """An arc's label over the frames from `start` to before `end`."""

    label: int
    start: int
    end: int


def position_at(nodes: Sequence[int]) -> np.ndarray:
    """A position with no past, for `Search.restart`."""
    paths = np.zeros(len(nodes), PATH)
    paths["node"], paths["leads"], paths["pausing"] = nodes, True, True
    return paths


class Search:
    """One stream's paths. `restart` comes first."""

    def __init__(self, knowledge: Knowledge, syntax: Syntax, tuning: TrellisOptions) -> None:
        self._knowledge, self._syntax, self._tuning = knowledge, syntax, tuning
        self._trellis = Trellis.of(knowledge, tuning)
        self._paths, self._clock = self._trellis.paths, self._trellis.clock[0]

    def restart(self, frame: int, position: np.ndarray) -> None:
        self._trellis.clock[0] = frame, 0, 0, ROOT
        self._trellis.sums[0] = 0
        self._paths["cost"][:WIDTH] = self._paths["outlook"][:WIDTH] = np.inf
        self._paths[: len(position)] = position

    def advance(self, objects: np.ndarray) -> tuple[int, list[Report]]:
        """Take an object or `DROPPED` for each frame until something is final. Return how many, and what."""
        taken, slot = viterbi.advance(self._knowledge, self._syntax, self._tuning, self._trellis, objects)
        reports = []
        while slot != viterbi.NONE:
            reports.append(self._settle(slot))
            slot = viterbi.due(self._tuning, self._trellis)
        return taken, reports

    def finalize(self) -> tuple[list[Report], np.ndarray]:
        """All that is open on the best path, and the position of the paths that agree with it and are in a pause."""
        reports = [self._settle(slot) for slot in self._open_reports()]
        first = viterbi.leader(self._trellis) // WIDTH * WIDTH
        paths = self._paths[first : first + WIDTH]
        position = paths[np.isfinite(paths["cost"]) & paths["pausing"] & (paths["depth"] == self._clock["settled"])]
        position["depth"] = 0
        return reports, position

    def guess(self) -> list[int]:
        """The labels of the best path that are not final."""
        return self._paths["label"][self._open_reports()].tolist()

    @property
    def idle(self) -> bool:
        """Whether the best path is in a pause, with nothing open."""
        path = self._paths[viterbi.leader(self._trellis)]
        return bool(path["pausing"] and path["depth"] == self._clock["settled"])

    def _open_reports(self) -> list[int]:
        slots, slot = [], viterbi.leader(self._trellis)
        for _ in range(self._paths[slot]["depth"] - self._clock["settled"]):
            slots.append(slot)
            slot = int(self._paths[slot]["previous"])
        return slots[::-1]

    def _settle(self, slot: int) -> Report:
        report = Report(*self._paths[["label", "start", "end"]][slot].item())
        viterbi.settle(self._trellis, slot)
        return report
