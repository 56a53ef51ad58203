"""The parts that need no model."""

import numpy as np
import pytest

from recognizer.search.hypothesis import WordEvidence
from recognizer.second_pass.audio_history import REACH, AudioHistory
from recognizer.second_pass.fusion import Fusion, RivalInputs, WordInputs, load_fusion
from recognizer.second_pass.references import Embedding, References
from recognizer.second_pass.whisper import WIDTH


@pytest.mark.parametrize("blocks", [1, 7, 3000])
def test_the_history_reaches_back_as_far_in_any_blocks(blocks):
    samples, history, fed = np.arange(30 * 8000, dtype=np.float32), AudioHistory(8000, 4), 0
    for block in np.array_split(samples, blocks):
        first = max(0, fed // 160 - REACH)
        history.append(block)
        fed += len(block)
        np.testing.assert_array_equal(history.cut(first, 10_000), samples[first * 160 : fed])
    (resumed := AudioHistory(8000, 4)).resume_from(history, 1490)
    np.testing.assert_array_equal(resumed.cut(2, 5), history.cut(1492, 1495))


def test_a_word_matches_its_token_at_any_pace_but_not_a_part_of_itself():
    sounds = np.eye(WIDTH, dtype=np.float32)
    frames = sounds[[*range(1, 21), *range(1, 7), *range(20, 0, -1)]] * 400
    tokens = np.array([[0, 0, 20], [1, 20, 26], [2, 26, 46]])
    references = References(np.zeros(WIDTH, np.float32), np.ones(WIDTH, np.float32), frames, tokens)
    for word in (np.arange(1, 21), np.arange(1, 21).repeat(2)):
        distances = references.log_distances(Embedding(sounds[np.pad(word, 8)], 8, 8 + len(word)), [0, 1, 2])
        whole, part, backwards = np.exp(list(distances.values()))
        assert whole == pytest.approx(0.02)
        assert min(part, backwards) > 0.4


def test_the_fusion_weighs_both_passes():
    fusion = Fusion(WordInputs(0.5, 1, -4, 2, 1), RivalInputs(1, 0.5), 0)
    revised = fusion.revise(7, WordEvidence(1.0, 3.0, {2: 0.1, 9: 0.4}), {7: -1.0, 2: -1.5, 3: -0.5})
    assert revised == (0.5 + 1 + 4 - 3 - 1, 3.0, pytest.approx({2: -0.15, 9: 0.4}))


def test_the_shipped_weights_favour_a_word_that_is_near_its_takes_and_far_from_its_rivals():
    fusion = load_fusion()
    assert fusion.word.log_distance < 0 < min(fusion.word.logit, fusion.word.nearest_rival_log_distance, *fusion.rival)
