import numpy as np
import pytest

from hsml.dsp.heart_rate import cycle_and_systole


@pytest.mark.parametrize(("cycle", "systole"), [(0.4, 0.18), (0.8, 0.3), (1.5, 0.4)])
def test_cycle_and_systole(cycle, systole):
    phase = np.arange(10_000) / 1000 % cycle
    envelope = (phase < 0.04) + 0.7 * (np.abs(phase - systole - 0.02) < 0.02)
    assert cycle_and_systole(envelope, 1000, 0.3, 1.5) == pytest.approx((cycle, systole), abs=0.021)


def test_silence_has_no_cycle():
    assert np.isnan(cycle_and_systole(np.zeros(3000), 1000, 0.3, 1.5)).all()
