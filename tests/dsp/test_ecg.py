import numpy as np
import pytest

from hsml.datasets import simulate_recording
from hsml.dsp.ecg import find_gaps, find_r_peaks


def lead(duration=20, **options):
    recording, truth = simulate_recording(duration, ecg=True, random_state=3, **options)
    return recording.ecg.copy(), truth.details["r_peaks"]


def between(times, start=0.1, end=19.9):
    return times[(times > start) & (times < end)]


@pytest.mark.parametrize(
    "options",
    [{"heart_rate": 35}, {"heart_rate": 200}, {"arrhythmia": 1}, {"heart_rate": (50, 170)}],
)
@pytest.mark.parametrize("gain", [1, -3000])
def test_every_r_peak_is_found_to_the_millisecond(options, gain):
    ecg, truth = lead(**options)
    assert between(find_r_peaks(gain * ecg + 5, 2000)) == pytest.approx(between(truth), abs=0.0011)


@pytest.mark.parametrize("filler", [np.nan, np.inf, 0.0])
def test_a_gap_costs_only_its_own_beats(filler):
    ecg, truth = lead()
    start, end = truth[5] + 0.5, truth[15] + 0.5
    ecg[int(start * 2000) : int(end * 2000)] = filler
    assert find_gaps(ecg, 2000) == pytest.approx(np.array([[start, end]]), abs=0.002)
    expected = between(np.delete(truth, range(6, 16)))
    assert between(find_r_peaks(ecg, 2000)) == pytest.approx(expected, abs=0.002)


def test_the_search_back_finds_a_weak_beat():
    ecg, truth = lead()
    ecg[int((truth[9] - 0.1) * 2000) : int((truth[9] + 0.1) * 2000)] *= 0.42
    assert between(find_r_peaks(ecg, 2000)) == pytest.approx(between(truth), abs=0.002)


def test_an_artefact_does_not_hide_the_beats_after_it():
    ecg, truth = lead()
    ecg[1000:1040] += 100
    assert between(find_r_peaks(ecg, 2000), 2) == pytest.approx(between(truth, 2), abs=0.002)


def test_a_step_as_the_recorder_starts_is_no_beat():
    ecg, truth = lead()
    ecg[:20] += np.linspace(-5, 0, 20)
    assert find_r_peaks(ecg, 2000)[0] == pytest.approx(truth[0], abs=0.002)


def test_a_lead_that_fades_is_learned_anew():
    ecg, truth = lead(40)
    ecg[56_000:] *= 0.25
    found = find_r_peaks(ecg, 2000)
    assert between(found, 34, 39.9) == pytest.approx(between(truth, 34, 39.9), abs=0.002)


@pytest.mark.parametrize("ecg", [np.zeros(8000), np.ones(1500), np.full(8000, np.nan), np.ones(1)])
def test_a_dead_lead_has_no_peaks(ecg):
    assert len(find_r_peaks(ecg, 2000)) == 0
