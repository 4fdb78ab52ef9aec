from hsml.segmentation import ZhongSegmenter


def times(recording, **parameters):
    found = ZhongSegmenter(**parameters).predict([recording])[0]
    return found.to_frame()["time"].round(2).tolist()


def test_the_first_stage_marks_samples_over_a_fifth_of_the_peak(bursts):
    recording = bursts(([1, 2], 90, 1, 0.02), ([3], 90, 0.3, 0.02), ([4], 90, 0.17, 0.02))
    assert times(recording) == [1, 2, 3]
    assert times(recording, amplitude_threshold=0.1) == [1, 2, 3, 4]


def test_the_second_stage_ignores_a_few_lone_marks(bursts):
    recording = bursts(([1, 2, 3], 90, 1, 0.02), ([4], 250, 0.3, 0.001))
    assert times(recording) == [1, 2, 3]
    assert times(recording, smoothing_level=3) == [1, 2, 3, 4]


def test_a_local_peak_survives_a_loud_knock(heart):
    recording, truth = heart(([5.8], 100, 10, 0.01))
    assert ZhongSegmenter().score([recording], [truth]) == 0
    assert ZhongSegmenter(threshold_window=0.8).score([recording], [truth]) > 0.8
