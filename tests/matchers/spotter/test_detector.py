"""The detector against the paper's recurrence, filled in over the whole time-time diagram."""

import numpy as np
import pytest

from recognizer.kernels.distances import Distances, ReferenceFrames
from recognizer.matchers.spotter.detector import NO_CANDIDATE, Elasticity, Keywords, Spotter, _advance

LENGTHS = [1, 7, 40]
FIRSTS = np.array([3, 20, 32])


def setting(seed):
    rng = np.random.default_rng(seed)
    references = rng.normal(0, 1.5, (80, 4)).astype("f4")
    keywords = Keywords(FIRSTS, np.cumsum([0, *LENGTHS]), rng.uniform(0.8, 1.6, sum(LENGTHS)).astype("f4"))
    said = np.repeat(np.tile(references, (2, 1)), rng.choice(3, 160, p=[0.1, 0.75, 0.15]), axis=0)
    return references, keywords, (said + rng.normal(0, 0.3, said.shape)).astype("f4")


def plain_fits(template, widths, frames, elasticity):
    """(input frame, template frame) local fits of the best unbroken paths."""
    gamma, k, threshold = elasticity
    distances = 2**1.75 * (1 + ((frames[:, None].astype(float) - template) ** 2).sum(axis=2)) ** 0.25 - 3
    similarities, fits = 1 / (1 + (distances / widths) ** 2), np.full(distances.shape, -np.inf)
    for (j, i), similarity in np.ndenumerate(similarities):
        steps = [(j - dj, i - di, factor) for dj, di, factor in ((1, 1, 1), (1, 0, k), (0, 1, k)) if j >= dj]
        fit = max((1 - gamma) * fits[b, a] + gamma * factor * similarity for b, a, factor in steps) if i else similarity
        fits[j, i] = fit if fit > threshold else -np.inf
    return fits


def all_fits(references, keywords, frames, elasticity):
    widths = np.split(keywords.widths, keywords.edges[1:-1])
    return [plain_fits(references[a : a + len(w)], w, frames, elasticity) for a, w in zip(FIRSTS, widths, strict=True)]


@pytest.mark.parametrize("elasticity", [Elasticity(0.3, 0.0, 0.35), Elasticity(0.15, 0.7, 0.45)])
@pytest.mark.parametrize("block", [1, 3, 64])
def test_fits_are_the_papers(elasticity, block):
    references, keywords, frames = setting(block)
    expected, spotter = np.hstack(all_fits(references, keywords, frames, elasticity)), Spotter(keywords, elasticity, 80)
    for start in range(0, len(frames), block):
        spotter.follow(ReferenceFrames.of(references, 0), frames[start : start + block])
        assert spotter.paths.fits == pytest.approx(expected[: start + block][-1], abs=1e-4)


def test_seeking_stops_at_each_candidate():
    (references, keywords, frames), elasticity = setting(0), Elasticity(0.3, 0.5, 0.4)
    ends = np.array([fits[:, -1] for fits in all_fits(references, keywords, frames, elasticity)]).T
    spotter, frame, candidates = Spotter(keywords, elasticity, 80), 0, []
    while frame < len(frames):
        taken, keyword = spotter.seek(ReferenceFrames.of(references, 0), frames[frame:])
        frame += taken
        candidates += [(frame - 1, keyword)] * (keyword != NO_CANDIDATE)
    assert candidates == [(j, row.argmax()) for j, row in enumerate(ends) if row.max() > 0]
    assert {keyword for _, keyword in candidates} == {0, 1, 2}


def test_no_distance_is_computed_beyond_broken_paths():
    (references, keywords, frames), elasticity = setting(0), Elasticity(0.3, 0.5, 0.4)
    paths, distances = Spotter(keywords, elasticity, 80).paths, Distances.for_frames(80)
    _advance(keywords, elasticity, paths, distances, ReferenceFrames.of(references, 0), frames + 20, False)
    assert np.flatnonzero(distances.stamps[:-1]).tolist() == [0, 1, 2]  # the blocks of the first frames
