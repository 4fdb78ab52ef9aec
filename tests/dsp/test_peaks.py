import numpy as np

from hsml.dsp import peaks


def test_blocks_reach_both_ends_and_join_over_short_gaps():
    blocks = peaks.find_blocks(np.array([1, 0, 1, 1, 0, 0, 1], dtype=bool))
    assert blocks.tolist() == [[0, 1], [2, 4], [6, 7]]
    assert peaks.join_blocks(blocks, 2).tolist() == [[0, 4], [6, 7]]
    assert peaks.block_peaks(np.array([1.0, 9, 2, -3, 9, 9, 1]), blocks).tolist() == [0, 3, 6]


def test_a_plateau_is_one_maximum():
    assert peaks.local_maxima(np.array([9, 0, 2, 2, 0, 1, 0, 9]), above=1).tolist() == [2]


def test_a_dropped_peak_drops_no_other():
    envelope = np.array([3.0, 0, 2, 0, 1])
    assert peaks.highest_apart(np.array([0, 2, 4]), envelope, 3).tolist() == [0, 4]


def test_bounds_end_at_a_quarter_height_and_never_overlap():
    envelope = np.array([0, 0.5, 1, 4, 3, 3, 3, 4, 2, 0.9, 0])
    assert peaks.peak_bounds(envelope, 100, np.array([3, 7])).tolist() == [
        [0.02, 0.05],
        [0.05, 0.08],
    ]
