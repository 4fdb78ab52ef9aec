import pytest

from hsml.segmentation import ElgendiSegmenter


def times(recording, **parameters):
    return ElgendiSegmenter(**parameters).predict([recording])[0].to_frame()["time"].tolist()


def test_a_sound_is_timed_by_the_peak_of_the_signal(heart):
    recording, truth = heart()
    assert ElgendiSegmenter().score([recording], [truth], tolerance=0.005) == 1


def test_the_offset_rejects_faint_blocks(bursts):
    recording = bursts(([1, 2, 3], 45, 1, 0.02), ([4], 45, 0.03, 0.02), noise=0)
    assert times(recording) == pytest.approx([1, 2, 3])
    assert times(recording, offset=0.001) == pytest.approx([1, 2, 3, 4])


def test_the_block_size_rejects_narrow_blocks(bursts):
    recording = bursts(([1, 2, 3], 45, 1, 0.04), ([4], 45, 1, 0.01))
    assert times(recording, peak_window=0.04, block_size=0.03) == pytest.approx([1, 2, 3, 4])
    assert times(recording, peak_window=0.04, block_size=0.09) == pytest.approx([1, 2, 3])


def test_the_wave_window_sets_how_far_a_loud_sound_masks_a_soft_one(bursts):
    recording = bursts(([1, 2, 3], 45, 1, 0.02), ([3.3], 45, 0.3, 0.02))
    assert times(recording) == pytest.approx([1, 2, 3, 3.3])
    assert times(recording, wave_window=0.8) == pytest.approx([1, 2, 3])


def test_only_the_sixth_detail_is_heard(bursts):
    recording = bursts(([1, 2, 3], 45, 1, 0.02), ([4], 200, 1, 0.02))
    assert times(recording) == pytest.approx([1, 2, 3])
    assert times(recording, levels=(4, 6)) == pytest.approx([1, 2, 3, 4])
