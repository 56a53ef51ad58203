"""The parts that need no model."""

import numpy as np
import pytest

from recognizer.decoding.speaker import Audio
from recognizer.second_pass import copies
from recognizer.second_pass.reliability import HeldOut, whisper_weight
from recognizer.second_pass.whisper import FRAME, RATE, WIDTH
from recognizer.templating.segments import Segment


@pytest.mark.parametrize("blocks", [1, 7, 3000])
def test_audio_is_kept_as_far_back_as_is_asked_in_any_blocks(blocks):
    samples, audio = np.arange(60 * 8000, dtype=np.float32), Audio(8000)
    for block in np.array_split(samples, blocks):
        audio.append(block, 100)
    np.testing.assert_array_equal(audio.cut(100, 3001), np.pad(samples[100 * 160 :], (0, 168)))


def test_lone_takes_are_spliced_by_fives_and_a_phrase_stays_as_it_is():
    lone = [Segment(take, take % 2, 5, 15, take % 2) for take in range(20)]
    phrase, random = [Segment(20, 0, 3, 9, 2), Segment(20, 1, 12, 20, 3)], np.random.default_rng(0)
    first, *spliced = copies.plan([*lone, *phrase, Segment(21, 0, 0, 9, -1)], random)
    assert (first, [len(runs) for runs in spliced]) == ([phrase], [5, 5, 2])
    assert sorted(token.take for runs in spliced for (token,) in runs) == list(range(8, 20))
    samples, tokens = copies.render(first, lambda take: (np.arange(30.0 * FRAME) // FRAME, RATE), random)
    assert [round(19 * samples[token.start * FRAME]) for token in tokens] == [3, 12]


@pytest.mark.parametrize(
    ("first", "second", "weights"), [(0.1, 0.1, (0.5, 0.5)), (0.1, 30, (0, 0.1)), (30, 0.1, (0.9, 1))]
)
def test_each_pass_is_weighed_by_how_it_does_on_takes_that_it_has_not_seen(first, second, weights):
    random = np.random.default_rng(0)
    words, spread = random.standard_normal((8, 1, 1, 10, WIDTH + 64)), np.repeat([second, first], [WIDTH, 64])
    takes = (words + spread * random.standard_normal((8, 3, 1, 10, WIDTH + 64))).astype("f4").repeat(3, axis=2)
    tokens = [HeldOut(n, slice(10 * n, 10 * n + 10), take, take.sum(axis=0)) for n in range(8) for take in takes[n]]
    sums = np.concatenate(takes.sum(axis=(1, 2)))
    assert weights[0] <= whisper_weight(tokens, sums, np.full((80, 1), 9, "f4"), lambda frames: frames) <= weights[1]
