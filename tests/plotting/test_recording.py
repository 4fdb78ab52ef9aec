import matplotlib.pyplot as plt
import numpy as np
import pytest
import soundfile

from hsml import Recording, Segmentation
from hsml.datasets import simulate_recording
from hsml.plotting import AverageBeatDisplay, ComparisonDisplay, LatencyDisplay, RecordingDisplay
from hsml.segmentation import ElgendiSegmenter, GiordanoSegmenter


def boxes(ax, state):
    """The (start, end) rows of each lane in which a state is shaded."""
    lanes = [c for c in ax.collections if c.get_gid() == state]
    return [np.array([p.vertices[[0, 2], 0] for p in lane.get_paths()]) for lane in lanes]


def test_each_state_is_shaded_where_it_lies(heart, ax):
    recording, truth = heart
    display = RecordingDisplay(recording, truth)
    assert display.plot(ax) is display
    assert (display.ax_, display.figure_) == (ax, ax.figure)
    np.testing.assert_allclose(boxes(ax, "S1")[0], truth.s1_bounds)
    np.testing.assert_allclose(boxes(ax, "S2")[0], truth.s2_bounds)
    np.testing.assert_allclose(boxes(ax, "systole")[0], truth.systole_bounds)
    np.testing.assert_allclose(boxes(ax, "diastole")[0], truth.diastole_bounds)


def test_a_sound_with_no_width_is_still_visible(heart, ax):
    RecordingDisplay(heart[0], Segmentation([1.0], [1.3])).plot(ax)
    np.testing.assert_allclose(boxes(ax, "S1")[0], [[0.985, 1.015]])


def test_reference_and_ecg_get_lanes(heart, ax):
    recording, truth = heart
    RecordingDisplay(recording.with_segmentation(truth), reference=truth).plot(ax, start=1, end=3)
    assert {text.get_text() for text in ax.texts} == {"ECG", "reference"}
    assert len(boxes(ax, "S1")) == 2
    assert ax.get_xlim() == (1, 3)
    times, heights = ax.lines[0].get_data()
    assert np.abs(truth.details["r_peaks"] - times[heights.argmax()]).min() < 0.01


def test_a_spectrogram_puts_a_tone_at_its_time_and_frequency(ax):
    time = np.arange(4 * 44_100) / 44_100
    tone = np.sin(2 * np.pi * 300 * time) * np.exp(-(((time - 3) / 0.1) ** 2))
    RecordingDisplay(Recording(tone, 44_100)).plot(ax, kind="spectrogram", start=2)
    levels, (left, right, _, top) = ax.images[0].get_array(), ax.images[0].get_extent()
    row, column = np.unravel_index(levels.argmax(), levels.shape)
    assert top * row / (len(levels) - 1) == pytest.approx(300, abs=10)
    assert left + (right - left) * column / levels.shape[1] == pytest.approx(3, abs=0.02)
    assert ax.get_ylabel() == "Frequency (Hz)"


def test_a_long_recording_is_thinned_but_keeps_its_peaks(ax):
    signal = np.zeros(600 * 2000)
    signal[777_777] = 1
    RecordingDisplay(Recording(signal, 2000)).plot(ax)
    times, heights = ax.lines[0].get_data()
    assert len(times) <= 8000
    assert times[heights.argmax()] == pytest.approx(777_777 / 2000, abs=0.2)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["envelope", "spectrogram"])
@pytest.mark.parametrize("signal", [np.zeros(3000), [0.5], [0.0, 1.0, -1.0]])
def test_hard_signals_and_names_are_drawn(signal, kind, ax):
    gaps = np.full(len(signal), np.nan)
    recording = Recording(signal, 2000, ecg=gaps, name="$\\frac$\udcff\n.wav")
    RecordingDisplay(recording, Segmentation()).plot(ax, kind=kind)
    ax.figure.draw_without_rendering()
    assert ax.get_xlim() == (0, recording.duration)


def test_a_path_is_segmented_into_a_new_figure(heart, tmp_path):
    soundfile.write(tmp_path / "a.wav", heart[0].signal / 2, 2000, subtype="FLOAT")
    display = RecordingDisplay.from_estimator(ElgendiSegmenter(), tmp_path / "a.wav")
    assert len(boxes(display.ax_, "S1")[0]) == len(heart[1].s1)
    plt.close(display.figure_)


@pytest.mark.parametrize(
    ("options", "message"), [({"start": 7}, "lasts 6 s"), ({"kind": "wave"}, "kind must be")]
)
def test_wrong_options_are_explained(heart, ax, options, message):
    with pytest.raises(ValueError, match=message):
        RecordingDisplay(heart[0]).plot(ax, **options)


def test_segmenters_are_stacked_with_their_scores(heart, ax):
    recording, truth = heart
    segmenters = [ElgendiSegmenter(), ElgendiSegmenter(block_size=1.0)]
    ComparisonDisplay.from_estimators(segmenters, recording, reference=truth, ax=ax)
    names = [text.get_text() for text in ax.texts]
    assert names == ["Elgendi (F1 1.00)", "Elgendi(block_size=1.0) (F1 0.00)"]


def test_a_murmur_shows_in_the_average_beat(ax):
    def systole_over_diastole(murmur):
        ax.clear()
        AverageBeatDisplay(*simulate_recording(systolic_murmur=murmur, random_state=0)).plot(ax)
        times, high_band = ax.lines[1].get_data()
        return np.interp(160, times, high_band) - np.interp(550, times, high_band)

    assert abs(systole_over_diastole(0)) < 4
    assert systole_over_diastole(0.3) > 20


def test_the_average_spectrogram_is_loudest_at_s1(heart, ax):
    AverageBeatDisplay(*heart).plot(ax, kind="spectrogram")
    levels, (left, right, *_) = ax.images[0].get_array(), ax.images[0].get_extent()
    assert abs(left + (right - left) * levels.max(axis=0).argmax() / levels.shape[1]) < 30


@pytest.mark.parametrize(
    ("found", "message"), [(None, "no segmentation"), (Segmentation([1]), "no whole beat")]
)
def test_an_average_needs_beats(heart, ax, found, message):
    with pytest.raises(ValueError, match=message):
        AverageBeatDisplay(heart[0], found).plot(ax)


def test_latencies_are_drawn_in_milliseconds(heart, ax):
    LatencyDisplay.from_estimator(GiordanoSegmenter(), heart[0], ax=ax)
    delays = {line.get_label().partition(":")[0]: line.get_ydata() for line in ax.lines}
    assert np.nanmedian(delays["pulmonary"] - delays["aortic"]) == pytest.approx(40, abs=4)


def test_several_recordings_get_a_point_each(heart, ax):
    LatencyDisplay(GiordanoSegmenter().latencies([heart[0]] * 3)).plot(ax)
    assert list(ax.lines[0].get_xdata()) == [0, 1, 2]


def test_a_jolt_does_not_flatten_the_ecg(heart, ax):
    ecg = heart[0].ecg.copy()
    ecg[:10] = -100 * np.ptp(ecg)
    RecordingDisplay(Recording(heart[0].signal, heart[0].sample_rate, ecg=ecg)).plot(ax)
    times, heights = ax.lines[0].get_data()
    assert np.ptp(heights[times > 1]) > 0.5 * np.ptp(heights)


def test_the_latencies_legend_hides_no_beat(heart, ax):
    LatencyDisplay.from_estimator(GiordanoSegmenter(), heart[0], ax=ax)
    assert ax.get_legend().get_window_extent().y0 >= ax.get_window_extent().y1 - 1
