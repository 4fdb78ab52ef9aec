import sys

import numpy as np

from hsml.features import CycleFeatures, LongTermFeatures, ShortTermFeatures
from hsml.segmentation import HSMMSegmenter


def test_the_columns_are_those_that_python_gives(run):
    [row] = run("features calm.wav").rows
    segmented = HSMMSegmenter().transform(["calm.wav"])
    extractors = ShortTermFeatures(), LongTermFeatures(), CycleFeatures()
    assert list(row) == ["file", *np.concatenate([e.get_feature_names_out() for e in extractors])]
    expected = np.concatenate([e.transform(segmented)[0] for e in extractors])
    np.testing.assert_allclose([float(v or "nan") for v in list(row.values())[1:]], expected)


def test_kinds_and_their_settings(run):
    [row] = run("features calm.wav --features short-term,long_term --set short_term__n_mfcc=3").rows
    assert len(row) == 1 + 14 + 3 + 6
    assert "no step 'cycle'" in run("features calm.wav --features long_term --set cycle__x=1").err


def test_components_bring_their_segmenter(run):
    [row] = run("features with_ecg.wav --ecg-channel 0 --features components").rows
    assert 0.02 < float(row["r_to_mitral_median"]) < 0.1
    assert "giordano" in run("features calm.wav --features components --segmenter liang").err


def test_an_unusable_recording_is_warned_of(run):
    result = run("features silence.wav calm.wav")
    assert (result.status, len(result.rows), result.rows[0]["systole_mean"]) == (0, 2, "")
    assert result.err.startswith("Warning: silence.wav: silence")


def test_a_terminal_gets_a_line_for_each_feature(run, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    lines = run("features study --features short_term").out.splitlines()
    assert len(lines) == 2 + 27 + 1
    assert "12 more files" in lines[-1]
