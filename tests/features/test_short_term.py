import numpy as np
import pytest
import python_speech_features
import soxr
from scipy import stats

from hsml import Recording, load_dataset
from hsml.datasets import simulate_recording
from hsml.dsp.mfcc import mean_mfcc, mel_design
from hsml.features import ShortTermFeatures
from hsml.features.short_term import fragment_starts, statistics

NAMES = ShortTermFeatures().get_feature_names_out().tolist()


@pytest.fixture(scope="module")
def signal():
    return simulate_recording(10.0, systolic_murmur=0.3, random_state=0)[0].signal


def row(signal, rate=2000, **parameters):
    return ShortTermFeatures(**parameters).transform([Recording(signal, rate)])[0]


def test_mfcc_are_those_of_python_speech_features(signal):
    expected = python_speech_features.mfcc(
        signal,
        2000,
        winlen=0.1,
        winstep=0.05,
        nfft=256,
        highfreq=600,
        preemph=0,
        ceplifter=0,
        appendEnergy=False,
        winfunc=np.hanning,
    )
    found = mean_mfcc(
        signal[None], 2000, frame=200, step=100, n_filters=26, n_coefficients=13, highest=600
    )
    np.testing.assert_allclose(found[0], expected.mean(axis=0), atol=1e-3)


@pytest.mark.parametrize(("frame", "n_filters", "highest"), [(10, 26, 600), (4000, 128, 50)])
def test_no_frame_is_truncated_and_no_filter_is_empty(frame, n_filters, highest):
    n_fft, _, bank = mel_design(2000, frame, n_filters, highest)
    assert n_fft >= frame
    assert bank.any(axis=0).all()


def test_statistics_are_those_of_table_1():
    x = np.random.default_rng(0).gamma(2, 0.05, 10_000) + 0.4 * np.sin(
        np.arange(10_000) * np.pi / 20
    )
    q1, q3 = np.quantile(x, [0.25, 0.75], method="weibull")
    power = np.abs(np.fft.rfft(x))[1:] ** 2
    expected = [
        *(x.mean(), np.median(x), x.std(), np.abs(x - x.mean()).mean(), q1, q3, q3 - q1),
        *(stats.skew(x), stats.kurtosis(x, fisher=False), -np.mean(np.abs(x) * np.log(np.abs(x)))),
        *(
            stats.entropy(power, base=5000),
            50,
            np.sqrt(power.max()) / 5000,
            power.max() / power.sum(),
        ),
    ]
    np.testing.assert_allclose(statistics(x[None], 2000)[0], expected, atol=1e-6)


@pytest.mark.parametrize(
    ("length", "starts"), [(10, [0]), (14, [0]), (15, [0, 5]), (20, [0, 10]), (28, [0, 10, 18])]
)
def test_fragments_cover_all_but_a_short_remainder(length, starts):
    assert fragment_starts(length, 10) == starts


def test_a_row_is_the_mean_of_its_fragments():
    time = np.arange(10_000) / 2000
    tones = np.concatenate([np.sin(2 * np.pi * hertz * time) for hertz in (40, 100)] * 20)
    assert row(tones)[NAMES.index("peak_frequency")] == 70


def test_a_short_recording_is_one_fragment(signal):
    np.testing.assert_array_equal(row(signal[:6000]), row(signal[:6000], fragment_duration=3))


@pytest.mark.parametrize(("gain", "offset"), [(-1, 0), (1e-6, 0), (-30_000, 2048)])
def test_gain_offset_and_polarity_do_not_matter(signal, gain, offset):
    np.testing.assert_allclose(row(gain * signal + offset), row(signal), rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("rate", [4000, 13_742, 44_100])
def test_the_files_rate_does_not_matter(signal, rate):
    resampled = soxr.resample(signal, 2000, rate)
    np.testing.assert_allclose(row(resampled, rate), row(signal), rtol=0.01, atol=0.005)


@pytest.mark.filterwarnings("error")
def test_the_unmeasurable_is_nan_and_silent_fragments_are_ignored(signal):
    for samples in (np.ones(4000), signal[:1], signal[:150]):
        assert np.isnan(row(samples)).all()
    faded = (signal - signal.mean()) * np.minimum(1, np.arange(len(signal))[::-1] / 200)
    padded = row(np.concatenate([faded, np.zeros(400_000)]))
    np.testing.assert_allclose(padded, row(faded), rtol=0.01, atol=0.005)


@pytest.mark.parametrize("bad", [{"cutoff": 1500}, {"n_mfcc": 27}, {"fragment_duration": 0.01}])
def test_bad_parameters_are_named(signal, bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        row(signal, **bad)


def test_resampling_real_recordings_moves_features_little_against_their_spread(real_data):
    recordings = load_dataset(real_data / "physionet2016").recordings[::120]
    copies = [Recording(-soxr.resample(r.signal, 2000, 8000), 8000) for r in recordings]
    before, after = (ShortTermFeatures().transform(X) for X in (recordings, copies))
    moved = np.abs(after - before).max(axis=0) / before.std(axis=0)
    assert moved[0] < 0.2  # the mean has next to no spread
    assert moved[1:].max() < 0.01
