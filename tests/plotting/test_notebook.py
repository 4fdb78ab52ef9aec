import matplotlib.pyplot as plt

import hsml
from hsml.evaluation import evaluate_segmentation
from hsml.io.reading import open_recording
from hsml.segmentation import ElgendiSegmenter


def test_a_recording_shows_a_picture_and_a_player_and_opens_no_figure(heart):
    figures = plt.get_fignums()
    html = hsml.Recording(heart[0].signal, 2000, name="<i>")._repr_html_()
    assert 'src="data:image/png' in html and 'src="data:audio/wav' in html
    assert "&lt;i&gt;" in html and "<i>" not in html
    assert plt.get_fignums() == figures


def test_a_missing_file_shows_why(tmp_path):
    assert "gone.wav" in open_recording(tmp_path / "gone.wav")._repr_html_()


def test_a_segmentation_shows_its_intervals():
    html = hsml.Segmentation([0, 1, 2, 3], [0.3, 1.3, 2.3, 3.3])._repr_html_()
    assert "60 bpm" in html and "systole 300 ms, diastole 700 ms" in html and "2 more" in html
    assert "no heart rate" in hsml.Segmentation()._repr_html_()


def test_a_dataset_counts_by_source_without_reading(mixed):
    assert (
        "source _ward</th><td>12</td><td>12</td><td>7</td><td>5</td><td>12</td>"
        in mixed._repr_html_()
    )
    assert "Label x" in hsml.Dataset(["gone.wav"], ["x"])._repr_html_()
    assert "0 recordings" in mixed[:0]._repr_html_()


def test_an_evaluation_shows_intervals_and_sources_as_text(evaluation):
    value, low, high = evaluation.scores.loc["auc"]
    html = evaluation._repr_html_()
    assert f"{value:.3f} ({low:.3f}–{high:.3f})" in html
    assert "&lt;b&gt;$^$&lt;/b&gt;" in html


def test_a_segmentation_evaluation_shows_each_method(mixed):
    result = evaluate_segmentation({"<mine>": ElgendiSegmenter()}, mixed[10:14])
    assert f"&lt;mine&gt;</th><td>{result.summary['f1'].iloc[0]:.3f}" in result._repr_html_()
