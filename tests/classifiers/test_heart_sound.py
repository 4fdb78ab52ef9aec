import numpy as np
import pytest
from sklearn.frozen import FrozenEstimator
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, StratifiedGroupKFold
from sklearn.pipeline import make_pipeline, make_union

import hsml
from hsml import HeartSoundClassifier, Recording
from hsml.classifiers import make_classifier
from hsml.datasets import simulate_dataset, simulate_recording
from hsml.evaluation import evaluate
from hsml.features import CycleFeatures, LongTermFeatures, ShortTermFeatures
from hsml.segmentation import ElgendiSegmenter, HSMMSegmenter

MURMURS = {"normal": {}, "stenosis": {"systolic_murmur": 0.3}, "leak": {"diastolic_murmur": 0.3}}


def patients(names, count, seed=0):
    labels = list(names) * count
    X = [
        simulate_recording(4.0, heart_rate=60 + row, random_state=seed + row, **MURMURS[name])[0]
        for row, name in enumerate(labels)
    ]
    return X, np.array(labels)


@pytest.fixture(scope="module")
def two():
    return patients(["normal", "stenosis"], 8), patients(["normal", "stenosis"], 4, seed=100)


def test_it_learns_three_named_classes():
    model = HeartSoundClassifier().fit(*patients(MURMURS, 6))
    assert model.classes_.tolist() == ["leak", "normal", "stenosis"]
    assert model.score(*patients(MURMURS, 3, seed=100)) == 1
    assert model.threshold_ is None


@pytest.mark.parametrize(
    "params",
    [
        {"balance_sources": True},
        {"classifier": make_classifier("medium_gaussian_svm")},
        {"classifier": make_classifier("bagged_trees"), "balance_sources": True},
        {"segmenter": FrozenEstimator(HSMMSegmenter().fit([]))},
        {"features": make_union(CycleFeatures(), ShortTermFeatures(), LongTermFeatures())},
        {
            "features": make_pipeline(CycleFeatures(), SimpleImputer()),
            "classifier": LogisticRegression(),
        },
    ],
)
def test_each_step_can_be_replaced(two, params):
    assert HeartSoundClassifier(**params).fit(*two[0]).score(*two[1]) >= 7 / 8


def test_nested_parameters_are_open_to_a_search(two):
    (X, y), _ = two
    model = HeartSoundClassifier(ElgendiSegmenter(), CycleFeatures())
    grid = {"segmenter__peak_window": [0.08], "features__kinds": [["rhythm"], ["absolute"]]}
    search = GridSearchCV(model, grid, cv=StratifiedGroupKFold(2)).fit(X, y, groups=range(len(X)))
    assert search.best_estimator_.features_.kinds == ["absolute"]
    assert search.best_estimator_.segmenter_.peak_window == 0.08


def test_the_threshold_is_the_share_of_the_abnormal_class_wherever_it_sorts(two):
    (X, y), (unseen, _) = two
    labels = np.where(y == "normal", "normal", "abnormal")[:-1]
    model = HeartSoundClassifier().fit(X[:-1], labels)
    assert model.threshold_ == pytest.approx(7 / 15)
    assert model.predict(unseen[:2]).tolist() == ["normal", "abnormal"]
    model.threshold_ = 0.0
    assert set(model.predict(unseen)) == {"abnormal"}


def test_names_and_attached_timings_change_nothing(two):
    model, (recording, *_) = HeartSoundClassifier().fit(*two[0]), two[1][0]
    disguised = Recording(
        recording.signal, 2000, name="stenosis", segmentation=hsml.Segmentation([1], [1.2])
    )
    first, second = model.predict_proba([recording, disguised])
    np.testing.assert_allclose(first, second)


def test_noise_gets_a_class_and_a_poor_quality(two):
    noise = Recording(np.random.default_rng(0).normal(size=10000), 2000)
    model = HeartSoundClassifier().fit(*two[0])
    assert model.predict([noise])[0] in model.classes_
    assert [quality.usable for quality in model.quality([noise, two[1][0][0]])] == [False, True]


@pytest.mark.parametrize("classifier", [None, make_classifier("fine_tree")])
def test_one_recording_of_each_class_is_enough_to_fit(two, classifier):
    X, y = (part[:2] for part in two[0])
    assert np.isfinite(HeartSoundClassifier(classifier=classifier).fit(X, y).predict_proba(X)).all()


@pytest.mark.parametrize(
    ("y", "params", "message"),
    [
        ([1, 1, 1], {}, "two classes or more"),
        ([0, 1], {}, "2 entries for 3 recordings"),
        ([0, 1, None], {}, "1 of the 3 recordings have no label"),
        ([0.1, 0.5, 0.7], {}, "continuous"),
        ([0, 1, 2], {"sensitivity": 0.9}, "sensitivity needs two classes"),
    ],
)
def test_bad_labels_are_explained_before_any_file_is_read(y, params, message):
    with pytest.raises(ValueError, match=message):
        HeartSoundClassifier(**params).fit(["no.wav", "such.wav", "files.wav"], y)


def test_evaluate_extracts_once_and_agrees_with_fitting_each_fold():
    data = simulate_dataset(8, duration=3.0)
    result = evaluate(HeartSoundClassifier(), data, cv=2).predictions.sort_index()
    held_out = (result["fold"] == 0).to_numpy()
    train = data[~held_out]
    model = HeartSoundClassifier().fit(train.recordings, train.labels, train.groups)
    expected = model.predict_proba(data.recordings[held_out])[:, 1]
    np.testing.assert_allclose(result.loc[held_out, "probability_1"], expected, atol=1e-6)


def test_accuracy_on_physionet(real_data):
    data = hsml.load_dataset(real_data / "physionet2016")
    result = evaluate(HeartSoundClassifier(), data)
    assert result.scores.loc["balanced_accuracy", "value"] > 0.89
    assert result.scores.loc["calibration_error", "value"] < 0.04
    assert result.by_source.loc[list("abef"), "auc"].mean() > 0.81
