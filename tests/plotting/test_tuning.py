import numpy as np
import pytest
from sklearn.dummy import DummyClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier

from hsml import HeartSoundClassifier
from hsml.features import NCASelector, ShortTermFeatures
from hsml.plotting import FeatureWeightsDisplay, SearchDisplay

X = np.random.default_rng(0).normal(size=(60, 3))
Y = X[:, 1] * X[:, 2] > 0


def labels(ticks):
    return [tick.get_text() for tick in ticks]


def test_bars_are_ordered_by_magnitude(ax):
    FeatureWeightsDisplay([0.1, -3, 2], ["a", "b", "c"]).plot(ax, top=2)
    assert labels(ax.get_yticklabels()) == ["b", "c"]
    assert [bar.get_width() for bar in ax.patches] == [-3, 2]


@pytest.mark.parametrize("step", [NCASelector(), DecisionTreeClassifier(random_state=0)])
def test_a_pipelines_weights_get_the_extractors_names(mixed, ax, step):
    model = make_pipeline(ShortTermFeatures(), StandardScaler(), step)
    display = FeatureWeightsDisplay.from_estimator(model.fit(mixed.recordings, mixed.labels), ax=ax)
    names = ShortTermFeatures().get_feature_names_out()
    assert labels(ax.get_yticklabels())[0] == names[np.argmax(display.weights)]
    assert type(step).__name__ in ax.get_xlabel()


def test_a_model_without_weights_is_explained():
    with pytest.raises(ValueError, match="permutation_importance"):
        FeatureWeightsDisplay.from_estimator(DummyClassifier().fit(X, Y))


def test_a_cell_is_the_best_over_the_other_parameters(ax):
    grid = {"max_depth": [None, 10, 1], "min_samples_leaf": [1, 9], "splitter": ["best", "random"]}
    search = GridSearchCV(DecisionTreeClassifier(random_state=0), grid, cv=2).fit(X, Y)
    SearchDisplay(search).plot(ax)
    assert labels(ax.get_xticklabels()) == ["1", "10", "None"]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("max_depth", "min_samples_leaf")
    scores = search.cv_results_["mean_test_score"].reshape(3, 2, 2).max(axis=2)
    np.testing.assert_allclose(ax.images[0].get_array(), scores[::-1].T)
    with pytest.raises(ValueError, match="'depth' was not searched"):
        SearchDisplay(search).plot(ax, x="depth")


def test_one_parameter_and_several_metrics(ax):
    search = GridSearchCV(
        DecisionTreeClassifier(), {"max_depth": [1, 4]}, cv=2, scoring=["f1", "recall"], refit=False
    ).fit(X, Y)
    SearchDisplay(search).plot(ax, metric="recall")
    np.testing.assert_allclose(ax.images[0].get_array(), [search.cv_results_["mean_test_recall"]])


def test_the_weights_within_a_heart_sound_classifier(mixed, ax):
    tree = DecisionTreeClassifier(random_state=0)
    model = HeartSoundClassifier(features=ShortTermFeatures(), classifier=tree)
    display = FeatureWeightsDisplay.from_estimator(model.fit(mixed.recordings, mixed.labels), ax=ax)
    assert list(display.feature_names) == list(ShortTermFeatures().get_feature_names_out())
    np.testing.assert_array_equal(display.weights, model.classifier_.feature_importances_)
