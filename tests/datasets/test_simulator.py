import numpy as np
import pytest
from scipy.signal import hilbert

from hsml.datasets import simulate_dataset, simulate_recording


def power_in(signal, spans, rate=2000):
    return np.mean([np.mean(signal[int(a * rate) : int(b * rate)] ** 2) for a, b in spans])


def test_a_seed_decides_everything():
    (a, truth_a), (b, truth_b), (c, _) = (simulate_recording(3, random_state=s) for s in (1, 1, 2))
    assert np.array_equal(a.signal, b.signal)
    assert truth_a == truth_b
    assert not np.array_equal(a.signal, c.signal)


@pytest.mark.parametrize("rate", [35, 72, 130, 200])
def test_the_truth_is_where_the_sound_peaks(rate):
    recording, truth = simulate_recording(12, heart_rate=rate, noise=0, random_state=rate)
    envelope = np.abs(hilbert(recording.signal))
    assert truth.heart_rate == pytest.approx(rate, rel=0.02)
    outside = np.ones(len(envelope), dtype=bool)
    for sound in truth.to_frame().itertuples():
        start, end = int(sound.start * 2000), int(sound.end * 2000)
        outside[start:end] = False
        assert (start + envelope[start:end].argmax()) / 2000 == pytest.approx(sound.time, abs=0.001)
    assert np.abs(recording.signal[outside]).max() < 0.05


def test_systole_shortens_as_the_rate_climbs():
    _, truth = simulate_recording(30, heart_rate=(50, 160), random_state=0)
    cycles = np.diff(truth.s1)
    assert 60 / cycles[0] < 60
    assert 60 / cycles[-1] > 150
    assert truth.systoles[0] > 0.33 > 0.21 > truth.systoles[-1]


def test_s1_is_longer_and_lower_than_s2():
    recording, truth = simulate_recording(noise=0, random_state=0)

    def pitch(time):
        piece = recording.signal[int(time * 2000) - 150 : int(time * 2000) + 150]
        return np.abs(np.fft.rfft(piece, 2000)).argmax()

    assert pitch(truth.s1[2]) < pitch(truth.s2[2])
    assert np.diff(truth.s1_bounds).min() > np.diff(truth.s2_bounds).max()


@pytest.mark.parametrize("rate", [40, 100, 200])
def test_an_irregular_rhythm_keeps_its_sounds_apart(rate):
    _, even = simulate_recording(30, heart_rate=rate, variability=0, random_state=0)
    _, uneven = simulate_recording(30, heart_rate=rate, arrhythmia=1, random_state=0)
    assert np.diff(uneven.s1).std() > 10 * np.diff(even.s1).std()
    sounds = uneven.to_frame()
    assert (sounds.start.to_numpy()[1:] > sounds.end.to_numpy()[:-1]).all()


@pytest.mark.parametrize(
    ("finding", "phase", "late"),
    [
        ("systolic_murmur", "systole", None),
        ("diastolic_murmur", "diastole", False),
        ("s3", "diastole", False),
        ("s4", "diastole", True),
    ],
)
def test_a_finding_sounds_in_its_own_phase(finding, phase, late):
    plain, truth = simulate_recording(random_state=0)
    added = simulate_recording(random_state=0, **{finding: 0.3})[0].signal - plain.signal
    spans = {"systole": truth.systole_bounds, "diastole": truth.diastole_bounds}
    own = spans.pop(phase)
    assert power_in(added, own) > 100 * power_in(added, *spans.values())
    if late is not None:
        halves = [[(a, (a + b) / 2) for a, b in own], [((a + b) / 2, b) for a, b in own]]
        assert (power_in(added, halves[1]) > power_in(added, halves[0])) == late


def test_noise_and_spikes_have_their_stated_size():
    clean, noisy, spiky = (
        simulate_recording(random_state=0, **options)[0].signal
        for options in ({"noise": 0}, {"noise": 0.2}, {"spikes": 3})
    )
    assert np.std(noisy - clean) == pytest.approx(0.2)
    assert np.abs(spiky).max() > 1.5 > np.abs(clean).max()


def test_the_ecg_peaks_at_the_true_r_peaks():
    recording, truth = simulate_recording(ecg=True, s2_split=0.03, random_state=0)
    details = truth.details
    assert (recording.ecg[(details["r_peaks"] * 2000).astype(int)] > 0.9).all()
    assert 0.04 < np.nanmean(details["mitral"] - details["r_peaks"]) < 0.065
    assert np.nanmean(details["pulmonary"] - details["aortic"]) == pytest.approx(0.03)


@pytest.mark.parametrize(("duration", "rate"), [(0.01, 500), (0.3, 500), (1, 13742), (1, 44100)])
def test_any_length_and_rate(duration, rate):
    options = {"systolic_murmur": 0.3, "spikes": 1, "ecg": True, "random_state": 0}
    recording, _ = simulate_recording(duration, sample_rate=rate, **options)
    assert len(recording.signal) == round(duration * rate)


@pytest.mark.parametrize(
    "options",
    [{"heart_rate": 20}, {"heart_rate": (60, 300)}, {"noise": -1}, {"spikes": 0.5}, {"s3": "loud"}],
)
def test_a_wrong_argument_is_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        simulate_recording(**options)


def test_a_dataset_has_people_labels_and_truth():
    data = simulate_dataset(8, recordings_per_person=3, duration=3, abnormal_share=0.25)
    assert (len(data), len(set(data.groups)), data.labels.sum()) == (24, 8, 6)
    assert ((data.frame["finding"] != "none") == data.labels).all()
    assert all(len(set(data.labels[data.groups == person])) == 1 for person in data.groups)
    assert all(len(truth.s1) >= 2 for truth in data.segmentations)
    assert all(recording.segmentation is None for recording in data.recordings)
