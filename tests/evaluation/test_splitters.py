import numpy as np
import pytest
import sklearn
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV

from hsml.evaluation import LeaveOneSourceOut, PersonKFold


def fold_of_each_row(splitter, labels, people):
    folds = np.full(len(people), -1)
    for fold, (_, test) in enumerate(splitter.split(people, labels, people)):
        folds[test] = fold
    return folds


@given(
    st.lists(st.tuples(st.integers(0, 12), st.integers(0, 2), st.sampled_from("abc")), min_size=5),
    st.integers(2, 5),
)
def test_folds_partition_the_rows_and_never_share_a_person(rows, n_splits):
    people, labels, sources = map(np.array, zip(*rows, strict=True))
    splits = PersonKFold(n_splits, sources=sources).split(people, labels, people)
    if len(set(people)) < n_splits:
        with pytest.raises(ValueError, match=f"at least {n_splits} people"):
            list(splits)
        return
    tested = []
    for train, test in splits:
        assert len(test) > 0
        assert len(train) + len(test) == len(rows)
        assert not set(people[train]) & set(people[test])
        tested += test.tolist()
    assert sorted(tested) == list(range(len(rows)))


def test_each_class_of_each_source_is_spread_evenly():
    random = np.random.default_rng(0)
    people = np.repeat(np.arange(3000), random.integers(1, 5, 3000))
    sources = random.choice(3, 3000, p=[0.8, 0.17, 0.03])[people]
    labels = (random.random(3000) < 0.2)[people]
    folds = fold_of_each_row(PersonKFold(sources=sources), labels, people)
    for source in range(3):
        for label in (False, True):
            assert np.ptp(np.bincount(folds[(sources == source) & (labels == label)])) <= 4


def test_the_seed_decides_the_folds():
    people, labels = np.arange(40), np.arange(40) % 2
    first, again, other = (
        fold_of_each_row(PersonKFold(random_state=seed), labels, people) for seed in (0, 0, 1)
    )
    assert (first == again).all()
    assert (first != other).any()


def test_blank_people_are_each_their_own():
    people = [None, float("nan"), "", None]
    assert sorted(fold_of_each_row(PersonKFold(4), None, people)) == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("splitter", "groups", "message"),
    [
        (PersonKFold(2), None, "who is who"),
        (PersonKFold(1), range(4), "n_splits"),
        (PersonKFold(2), range(3), "groups has 3 entries for 4"),
        (PersonKFold(2, sources="ab"), range(4), "sources has 2 entries"),
        (LeaveOneSourceOut(), range(4), "no sources"),
        (LeaveOneSourceOut(["a"] * 4), range(4), "only one"),
    ],
)
def test_misuse_is_explained(splitter, groups, message):
    with pytest.raises(ValueError, match=message):
        list(splitter.split(range(4), [0, 1, 0, 1], groups))


def test_a_person_at_two_sources_is_never_on_both_sides():
    splitter = LeaveOneSourceOut(list("aabbc"))
    splits = [(a.tolist(), b.tolist()) for a, b in splitter.split(range(5), None, [1, 2, 2, 3, 4])]
    assert splits == [([3, 4], [0, 1]), ([0, 4], [2, 3]), ([0, 1, 2, 3], [4])]


@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.parametrize("cv", [PersonKFold(2), LeaveOneSourceOut([0] * 6 + [1] * 6)])
def test_splitters_work_in_a_search(cv, routing):
    labels = np.arange(12) % 2
    with sklearn.config_context(enable_metadata_routing=routing):
        search = GridSearchCV(LogisticRegression(), {"C": [10]}, cv=cv)
        assert search.fit(labels[:, None], labels, groups=np.arange(12)).best_score_ == 1
