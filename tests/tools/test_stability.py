"""selection_stability, against loops written out by hand."""

import warnings
from collections import Counter

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone
from sklearn.datasets import load_diabetes, load_wine
from sklearn.exceptions import ConvergenceWarning, FitFailedWarning
from sklearn.linear_model import Lasso, LinearRegression, LogisticRegression
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, ShuffleSplit, StratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder, StandardScaler

from sklearn_qccm import (
    BestSubsetRegressor,
    DiscriminantSelector,
    MinCardinalityRegressor,
    MinCardinalityRegressorCV,
    selection_stability,
)

X, y = load_diabetes(return_X_y=True, as_frame=True)
RAW = X.assign(sex=np.where(X["sex"] > 0, "m", "f"), bmi=X["bmi"].mask(X.index % 9 == 0))
WEIGHTS, GROUPS = np.arange(len(y)) % 4.0, np.arange(len(y)) % 10
FOLDS = KFold(4, shuffle=True, random_state=0)


def assert_matches_loop(result, fit, table, target, splits, weights=None):
    """`fit` takes the training rows, and returns the fitted model and its selector."""
    subsets, scores = [], []
    for train, test in splits:
        model, selector = fit(train)
        subsets.append(tuple(table.columns[selector.support_]))
        keywords = {} if weights is None else {"sample_weight": weights[test]}
        scores.append(model.score(table.iloc[test], target.iloc[test], **keywords))
    assert result.features == tuple(table.columns)
    assert result.subsets == Counter(subsets)
    assert list(result.subsets.values()) == sorted(Counter(subsets).values(), reverse=True)
    assert_allclose(result.frequency, [np.mean([name in s for s in subsets]) for name in table])
    assert_allclose(result.scores, scores)
    assert result.n_proved == result.n_fits == len(subsets)


@pytest.mark.quick
@pytest.mark.parametrize(
    ("estimator", "target"),
    [
        (MinCardinalityRegressor(requires={"s5": "age"}, exclusive=[["s1", "s3"]]), y),
        (MinCardinalityRegressorCV([0.1, 0], cv=2, force_out="s2"), y),
        (BestSubsetRegressor(4, positive=["s1"], feature_groups={"g": ["s4", "s6"]}), y),
        (BestSubsetRegressor(4, force_in="sex"), pd.DataFrame({"y": y, "root": 20 * y**0.5})),
    ],
)
def test_a_raw_frame_with_weights_and_options(estimator, target):
    estimator.set_params(missing="impute")
    result = selection_stability(estimator, RAW, target, cv=FOLDS, sample_weight=WEIGHTS)

    def fit(rows):
        return [clone(estimator).fit(RAW.iloc[rows], target.iloc[rows], WEIGHTS[rows])] * 2

    assert_matches_loop(result, fit, RAW, target, FOLDS.split(RAW), WEIGHTS)
    assert not hasattr(estimator, "coef_")
    assert estimator.max_proof_bytes > 0


@pytest.mark.parametrize(
    ("table", "convert", "target"),
    [
        (RAW, pl.from_pandas, pl.Series(y.to_numpy())),
        (X, np.asarray, y.tolist()),
        (X, sparse.coo_array, y.to_numpy()),
        (X, lambda frame: frame.to_numpy().tolist(), y),
        (X, lambda frame: frame.set_axis(frame.index[::-1]), y),
    ],
)
def test_every_kind_of_table(table, convert, target):
    estimator = MinCardinalityRegressor(missing="impute")
    expected = selection_stability(estimator, table, y, cv=FOLDS)
    found = selection_stability(estimator, convert(table), target, cv=FOLDS)
    assert_array_equal(found.supports, expected.supports)
    assert_allclose(found.scores, expected.scores)


@pytest.fixture
def ten_subsamples(monkeypatch):
    monkeypatch.setattr("sklearn_qccm._tools.stability.N_SUBSAMPLES", 10)


def default_subsamples(selector, target, **options):
    """The rows of each fit, as a step before the selector sees them."""
    seen = []

    def record(table):
        seen.append(table[:, 0].astype(int))
        return table

    pipeline = make_pipeline(FunctionTransformer(record), selector)
    selection_stability(pipeline, np.arange(100.0)[:, None], target, **options)
    return np.array(seen[::2]), np.array(seen[1::2])


def test_the_default_is_100_subsamples_of_63_percent():
    trains, tests = default_subsamples(BestSubsetRegressor(0), y[:100], random_state=0)
    assert trains.shape == (100, 63)
    assert (np.sort(np.c_[trains, tests]) == np.arange(100)).all()
    assert len(np.unique(trains, axis=0)) == 100
    first, _ = next(ShuffleSplit(train_size=63, random_state=0).split(y[:100]))
    assert_array_equal(trains[0], np.sort(first))


@pytest.mark.usefixtures("ten_subsamples")
def test_the_default_keeps_groups_whole():
    trains, _ = default_subsamples(
        BestSubsetRegressor(0), y[:100], groups=GROUPS[:100], random_state=0
    )
    assert all(
        sorted(np.bincount(GROUPS[rows], minlength=10)) == [0] * 4 + [10] * 6 for rows in trains
    )


@pytest.mark.usefixtures("ten_subsamples")
def test_the_default_is_stratified_for_labels():
    labels = np.array(["rare"] * 3 + ["common"] * 97)
    trains, _ = default_subsamples(DiscriminantSelector(), labels, random_state=0)
    assert ((trains < 3).sum(axis=1) == 2).all()


def test_an_rss_tolerance_is_scaled_to_the_rows():
    rss, same = 1.5e6, MinCardinalityRegressor((1.5e6 / len(y)) ** 0.5, tolerance_type="rmse")
    expected = selection_stability(same, X, y, cv=FOLDS).subsets
    for estimator in (MinCardinalityRegressor(rss), MinCardinalityRegressorCV([rss], cv=2)):
        estimator.set_params(tolerance_type="rss")
        with warnings.catch_warnings(action="ignore"):  # A grid of one value is too short.
            assert selection_stability(estimator, X, y, cv=FOLDS).subsets == expected


@pytest.mark.parametrize("is_routed", [False, True])
def test_a_pipeline_with_a_classifier_gets_the_weights(is_routed):
    table, labels = load_wine(return_X_y=True, as_frame=True)
    labels, weights = labels.map({0: "a", 1: "b", 2: "c"}), WEIGHTS[: len(labels)]
    pipeline = make_pipeline(StandardScaler(), DiscriminantSelector(), LogisticRegression())

    def fit(rows):
        keywords = {f"{name}__sample_weight": weights[rows] for name in pipeline.named_steps}
        model = clone(pipeline).fit(table.iloc[rows], labels.iloc[rows], **keywords)
        return model, model[1]

    with sklearn.config_context(enable_metadata_routing=is_routed):
        if is_routed:
            for step in pipeline:
                step.set_fit_request(sample_weight=True)
            pipeline[-1].set_score_request(sample_weight=True)
        result = selection_stability(pipeline, table, labels, cv=3, sample_weight=weights)
    splits = StratifiedKFold(3).split(table, labels)
    assert_matches_loop(result, fit, table, labels, splits, weights)


def test_groups_reach_the_splitters_of_a_search_and_of_the_estimator():
    inner = MinCardinalityRegressorCV([0.2, 0], cv=GroupKFold(2))
    search = GridSearchCV(BestSubsetRegressor(), {"size": [1, 4]}, cv=GroupKFold(2))
    for estimator in (inner, search):

        def fit(rows, estimator=estimator):
            model = clone(estimator).fit(X.iloc[rows], y[rows], groups=GROUPS[rows])
            return model, getattr(model, "best_estimator_", model)

        result = selection_stability(estimator, X, y, cv=GroupKFold(2), groups=GROUPS)
        assert_matches_loop(result, fit, X, y, GroupKFold(2).split(X, y, GROUPS))


def test_columns_that_differ_from_fit_to_fit_are_matched_by_name():
    table = pd.DataFrame({"town": list("aaabbcc" + "bbbccdd")})
    target = table["town"].map({"a": 9, "b": 0, "c": 1, "d": 9})
    encoder = OneHotEncoder(handle_unknown="ignore")
    result = selection_stability(
        make_pipeline(encoder, BestSubsetRegressor(1)), table, target, cv=2
    )
    assert result.to_frame().to_numpy().tolist() == [
        ["town_d", 0.5],
        ["town_a", 0.5],
        ["town_b", 0],
        ["town_c", 0],
    ]
    unnamed = FunctionTransformer(lambda values: np.ones((len(values), len(values))))
    with pytest.raises(ValueError, match="do not name them"):
        selection_stability(
            make_pipeline(unnamed, BestSubsetRegressor(0)),
            table,
            target,
            cv=[(range(3), range(3)), (range(4), range(4))],
        )


def test_the_frame_names_the_groups():
    estimator = BestSubsetRegressor(1, feature_groups={"body": ["bmi", "s5"]})
    frame = selection_stability(estimator, X, y, cv=2).to_frame()
    assert frame.head(3).to_numpy().tolist() == [
        ["body", "bmi", 1],
        ["body", "s5", 1],
        ["age", "age", 0],
    ]


@pytest.mark.parametrize("backend", ["sequential", "threading", "loky"])
def test_fits_that_stop_give_one_warning_and_so_does_each_other_cause(backend, capsys):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(80, 40)) + rng.normal(size=(80, 1))).add_prefix("x")
    target = table @ rng.normal(size=40) + 3 * rng.normal(size=80)
    table["town"] = [f"t{row % 2}" if row % 20 else f"only {row}" for row in range(80)]
    estimator = BestSubsetRegressor(8, max_nodes=1, force_in="town")
    with joblib.parallel_config(backend=backend), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = selection_stability(estimator, table, target, cv=4, n_jobs=2, verbose=True)
    stopped, unseen = caught
    assert stopped.category is ConvergenceWarning
    assert "4 of 4 fits stopped before they were proved (node_limit: 4)" in str(stopped.message)
    assert "levels that fit did not see" in str(unseen.message)
    assert "4 such warnings in 4 fits" in str(unseen.message)
    assert stopped.filename == unseen.filename == __file__
    assert (result.n_proved, result.supports.sum()) == (0, 4 * 8)
    assert "4/4" in capsys.readouterr().err


class WithinGap(BestSubsetRegressor):
    def fit(self, X, y, sample_weight=None):
        super().fit(X, y, sample_weight).status_ = "within_gap"
        return self


@pytest.mark.filterwarnings("error")
def test_a_fit_within_its_gap_is_neither_proved_nor_stopped():
    assert selection_stability(WithinGap(2), X, y, cv=2).n_proved == 0


def test_rows_that_cannot_reach_the_tolerance():
    def best_r2(rows):
        return LinearRegression().fit(X.iloc[rows], y[rows]).score(X.iloc[rows], y[rows])

    fails = [best_r2(train) < 0.52 for train, _ in FOLDS.split(X)]
    estimator = MinCardinalityRegressor(0.52, tolerance_type="r2")
    with pytest.warns(FitFailedWarning, match=f"{sum(fails)} of 4 fits gave no model"):
        result = selection_stability(estimator, X, y, cv=FOLDS)
    assert np.isnan(result.scores).tolist() == fails
    assert sum(result.subsets.values()) == result.n_proved == 4 - sum(fails)
    assert result.frequency.max() == 1
    with pytest.raises(ValueError, match="No subset reaches tolerance"):
        selection_stability(estimator.set_params(tolerance=0.9), X, y, cv=2)


def test_a_split_that_leaves_nothing_out_has_no_score():
    result = selection_stability(BestSubsetRegressor(1), X, y, cv=[(np.ones(len(y), bool), [])])
    assert repr(result) == "SelectionStability(1 of 1 fits proved; 1 distinct subset)"
    assert np.isnan(result.scores).all()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"estimator": Lasso()}, "estimator must be a MinCardinalityRegressor"),
        ({"estimator": BestSubsetRegressor}, "estimator must be a MinCardinalityRegressor"),
        ({"estimator": BestSubsetRegressor(-1)}, "size"),
        ({"y": y[1:]}, "X has 442 rows and y has length 441"),
        ({"y": None}, "y is None"),
        ({"y": y.mask(y.index == 5)}, "NaN .* in 1 of 442 rows"),
        ({"groups": [1, 2]}, "groups has length 2"),
        ({"sample_weight": -WEIGHTS}, "negative"),
        ({"cv": []}, "no splits"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"X": pl.from_pandas(X).lazy()}, "lazy frame"),
    ],
)
def test_bad_input(changes, words):
    with pytest.raises((TypeError, ValueError), match=words):
        selection_stability(**{"estimator": BestSubsetRegressor(1), "X": X, "y": y} | changes)
