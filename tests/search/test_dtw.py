import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from recognizer.search.dtw import dtw, mermelstein_dtw


@st.composite
def pairs(draw, longest=12):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    return [rng.normal(size=(draw(st.integers(1, longest)), 3)).astype("f4") for _ in range(2)]


def column(*values):
    return np.array(values, "f4")[:, None]


@pytest.mark.parametrize("align", [dtw, mermelstein_dtw])
@given(pair=pairs())
def test_dtw_is_symmetric(align, pair):
    assert align(*pair).distance == pytest.approx(align(*pair[::-1]).distance, abs=1e-4)


@given(pairs())
def test_dtw_uses_every_frame_in_order(pair):
    alignment = dtw(*pair)
    for order, run in zip((alignment.a, alignment.b), pair, strict=True):
        assert (order[0], order[-1]) == (0, len(run) - 1)
        assert set(np.diff(order)) <= {0, 1}


def test_dtw_undoes_repeats():
    assert dtw(column(1, 1, 1, 5, 9), column(1, 5, 5, 9)).distance == 0


@given(pairs(longest=7))
def test_mermelsteins_dtw_is_the_best_path_within_the_slope_limit(pair):
    size = min(map(len, pair))
    a, b = (run[:size] for run in pair)
    totals = []
    for moves in itertools.product((-1, 0, 1), repeat=size - 1):
        offsets = np.cumsum([0, *moves])
        if offsets[-1] == 0 and not any(this == that != 0 for this, that in itertools.pairwise(moves)):
            local = np.linalg.norm(a[np.arange(size) - offsets] - b[np.arange(size) + offsets], axis=1)
            totals.append(local @ [1.5 if move else 1 for move in (0, *moves)])
    assert mermelstein_dtw(a, b).distance == pytest.approx(min(totals) / size, abs=1e-4)


def test_the_shorter_sequence_is_padded_with_silence_where_it_fits_best():
    alignment = mermelstein_dtw(column(0, 0, 7, 3, 8, 0), column(7, 3, 8))
    assert (alignment.b.tolist(), alignment.distance) == ([-1, -1, 0, 1, 2, -1], 0)
