"""The one-pass search, entering only the words that are listed."""

import numpy as np

from recognizer.kernels.distances import Bank, Distances
from recognizer.kernels.jit import kernel
from recognizer.matchers.one_pass.layout import Layout
from recognizer.matchers.one_pass.links import NONE
from recognizer.matchers.one_pass.search import Search
from recognizer.matchers.one_pass.state import State, Tuning
from recognizer.matchers.one_pass.step import enter, enter_from_nodes, take_frame
from recognizer.matchers.rapid.listing import LOOKAHEAD, RapidMatch, forget, refresh


class ListedSearch(Search):
    lookahead = LOOKAHEAD

    def __init__(self, layout: Layout, tuning: Tuning, bank_frames: int, rapid: RapidMatch) -> None:
        super().__init__(layout, tuning, bank_frames)
        self._rapid = rapid

    def _take(self, bank: Bank, frames: np.ndarray) -> tuple[int, int]:
        return _advance(self.layout, self.state, self._tuning, bank, self._distances, frames, self._rapid)


@kernel
def _advance(
    layout: Layout,
    state: State,
    tuning: Tuning,
    bank: Bank,
    distances: Distances,
    frames: np.ndarray,
    rapid: RapidMatch,
) -> tuple[int, int]:
    forget(rapid)
    for j in range(len(frames) - LOOKAHEAD):
        enter_from_nodes(layout, state, tuning, False)
        for index in rapid.listed[: refresh(rapid, layout, state, frames, j), 0]:
            enter(layout, state, index, state.counters[0].best + tuning.beam)
        word = take_frame(layout, state, tuning, bank, distances, frames, j)
        if word != NONE:
            return j + 1, word
    return len(frames) - LOOKAHEAD, NONE
