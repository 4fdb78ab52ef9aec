import numpy as np
from sklearn.model_selection import GridSearchCV, GroupKFold, StratifiedGroupKFold
from sklearn.pipeline import Pipeline

from hsml.classifiers import make_classifier
from hsml.datasets import simulate_dataset
from hsml.features import LongTermFeatures
from hsml.segmentation import ElgendiSegmenter


def test_a_segmenter_alone_is_tuned_by_event_f1():
    data = simulate_dataset(6, duration=4)
    grid = {"block_size": [0.5, 0.06], "levels": [(2,), (6,)]}
    search = GridSearchCV(ElgendiSegmenter(), grid, cv=GroupKFold(3), error_score="raise")
    search.fit(data.recordings, data.segmentations, groups=data.groups)
    assert search.best_params_ == {"block_size": 0.06, "levels": (6,)}
    assert search.best_score_ > 0.9
    assert search.predict(data.recordings) == ElgendiSegmenter().predict(data.recordings)


def test_a_segmenter_in_a_pipeline_is_tuned_by_class_labels(heart):
    labels = np.arange(12) % 2
    systoles = 0.26 + 0.08 * labels + np.linspace(0, 0.01, 12)
    recordings = [heart(systole=systole, duration=4)[0] for systole in systoles]
    pipe = Pipeline(
        [
            ("segment", ElgendiSegmenter()),
            ("features", LongTermFeatures()),
            ("classify", make_classifier("coarse_tree")),
        ]
    )
    search = GridSearchCV(
        pipe, {"segment__block_size": [0.5, 0.06]}, cv=StratifiedGroupKFold(3), error_score="raise"
    )
    search.fit(recordings, labels, groups=np.arange(12) // 2)
    assert search.best_params_ == {"segment__block_size": 0.06}
    assert search.cv_results_["mean_test_score"].tolist() == [0.5, 1]
