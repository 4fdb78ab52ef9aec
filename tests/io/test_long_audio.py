import numpy as np
import pytest
import soundfile

import hsml
from hsml.io import audio, channels
from hsml.io.reading import open_recording


@pytest.mark.parametrize("n_channels", [1, 2])
def test_very_long_audio_is_thinned_for_analysis_but_not_by_read_recording(
    tmp_path, monkeypatch, n_channels
):
    monkeypatch.setattr(audio, "LONG", 1000)
    monkeypatch.setattr(audio, "BLOCK", 7000)
    monkeypatch.setattr(channels, "_HUGE", 2000)

    def tone(rate):
        return 0.3 + 0.5 * np.sin(2 * np.pi * 50 * np.arange(rate) / rate)

    path = tmp_path / "long.wav"
    soundfile.write(path, np.column_stack([tone(48000)] * n_channels), 48000)
    thinned, whole = open_recording(path).load(), hsml.read_recording(path)
    assert (thinned.sample_rate, whole.sample_rate) == (8000, 48000)
    np.testing.assert_allclose(thinned.signal, tone(8000), atol=0.005)
    np.testing.assert_allclose(whole.signal, tone(48000), atol=1e-4)
