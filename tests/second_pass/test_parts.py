"""The parts that need no model."""

import numpy as np
import pytest

from recognizer.search.hypothesis import WordEvidence
from recognizer.second_pass.audio_history import REACH, AudioHistory
from recognizer.second_pass.embedding import Embedding
from recognizer.second_pass.fusion import Fusion, RivalInputs, WordInputs, load_fusion
from recognizer.second_pass.references import References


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


def test_a_word_matches_its_template_at_any_pace_but_not_a_part_of_itself():
    sounds = np.eye(32, dtype=np.float32)
    frames = sounds[[*range(1, 21), *range(1, 7), *range(20, 0, -1)]]
    references = References(frames, np.array([[0, 0, 20], [1, 20, 26], [2, 26, 46]]))
    for word in (np.arange(1, 21), np.arange(1, 21).repeat(2)):
        distances = references.log_distances(Embedding(sounds[np.pad(word, 8)], 8, 8 + len(word)), [0, 1, 2])
        whole, part, backwards = np.exp(list(distances.values()))
        assert whole == pytest.approx(0.02)
        assert min(part, backwards) > 0.25


def test_one_wrong_sound_counts_for_more_than_as_many_scattered_frames():
    sounds = np.eye(32, dtype=np.float32)
    references = References(sounds[1:31], np.array([[0, 0, 30]]))
    distances = []
    for wrong in (slice(12, 18), slice(2, None, 5)):
        word = sounds[1:31].copy()
        word[wrong] = sounds[0]
        distances.append(np.exp(references.log_distances(Embedding(word, 0, 30), [0])[0]))
    assert distances == pytest.approx([(6 / 30 + 1) / 2 + 0.02, (6 / 30 + 2 / 6) / 2 + 0.02])


def test_the_fusion_weighs_both_passes():
    fusion = Fusion(WordInputs(0.5, 1, 0.25, 10, -4, 2, 1), RivalInputs(1, 0.5), 0)
    revised = fusion.revise(7, WordEvidence(1.0, 3.0, {2: 0.1, 9: 0.4}), {7: -1.0, 2: -1.5, 3: -0.5})
    assert revised == (pytest.approx(0.5 + 1 + 0.75 + 1 + 4 - 3 - 1), 3.0, pytest.approx({2: -0.15, 9: 0.4}))


def test_the_shipped_weights_favour_a_word_that_is_near_its_takes_and_far_from_its_rivals():
    fusion = load_fusion()
    assert fusion.word.log_distance < 0 < min(fusion.word.logit, fusion.word.nearest_rival_log_distance, *fusion.rival)
