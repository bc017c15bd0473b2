"""feature_alternatives, against enumeration."""

import itertools
import math

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse
from scipy.optimize import lsq_linear
from sklearn.datasets import load_diabetes, load_wine
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.linear_model import Lasso, LogisticRegression
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler, TargetEncoder

from sklearn_qccm import (
    BestSubsetRegressor,
    DiscriminantSelector,
    MinCardinalityRegressor,
    MinCardinalityRegressorCV,
    feature_alternatives,
)

DIABETES = load_diabetes(return_X_y=True, as_frame=True)


def raw_table(seed=0, n=60):
    """With a near copy, a category, and missing values."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.normal(size=(n, 4)), columns=list("abcd"))
    X.insert(1, "town", rng.choice(["x", "y", "z"], n))
    X["near_a"] = X["a"] + 0.2 * rng.normal(size=n)
    y = 2 * X["a"] + X["b"] - 0.5 * X["c"] + 2 * (X["town"] == "y") + rng.normal(size=n)
    X.loc[::7, "b"] = np.nan
    return X, y.to_numpy()


class Enumeration:
    """Every subset of a raw table, fitted by SciPy. It needs a slight ridge for a category."""

    def __init__(self, X, y, weights=None, positive=(), alpha=1e-10):
        self.weights = np.ones(len(X)) if weights is None else weights
        self.blocks = {name: self._encode(X[name]) for name in X}
        self.y, self.positive, self.alpha = y.reshape(len(X), -1), positive, alpha

    def _encode(self, column):
        if column.dtype.kind != "f":
            return pd.get_dummies(column).to_numpy(float)
        is_missing = column.isna()
        mean = np.average(column[~is_missing], weights=self.weights[~is_missing])
        return np.c_[column.fillna(mean), is_missing][:, : 1 + is_missing.any()]

    def design(self, subset):
        return np.hstack([np.ones((len(self.y), 1)), *(self.blocks[name] for name in subset)])

    def rss(self, subset):
        root, design = np.sqrt(self.weights)[:, None], self.design(subset)
        penalty = math.sqrt(self.alpha) * np.eye(design.shape[1])[1:]
        A = np.vstack([root * design, penalty])
        B = np.vstack([root * self.y, np.zeros((len(penalty), self.y.shape[1]))])
        low = [-np.inf]
        for name in subset:
            low += [0 if name in self.positive else -np.inf] * self.blocks[name].shape[1]
        return sum(2 * lsq_linear(A, b, (low, np.inf), method="bvls").cost for b in B.T)

    def criterion(self, subset, name):
        n, k = len(self.y), np.linalg.matrix_rank(self.design(subset))
        p = sum(block.shape[1] for block in self.blocks.values())
        penalty = {
            "aic": 2 * k,
            "bic": k * math.log(n),
            "ebic": k * math.log(n) + 2 * (k - 1) * math.log(p),
        }
        return n * math.log(2 * math.pi * self.rss(subset) / n) + n + penalty[name]

    def without(self, feature, is_allowed=lambda subset: True):
        others = [name for name in self.blocks if name != feature]
        sizes = range(len(others) + 1)
        subsets = itertools.chain(*(itertools.combinations(others, size) for size in sizes))
        return [subset for subset in subsets if is_allowed(set(subset))]


def assert_row_is(row, subset, model, oracle):
    assert row.proved
    if subset is None:
        assert (row.status, row.size, row.model) == ("irreplaceable", None, None)
        return
    original = model.selected_features_.tolist()
    assert (row.status, row.size) == ("optimal", len(subset))
    assert tuple(row.model.selected_features_) == subset
    assert row.enters == tuple(name for name in subset if name not in original)
    assert row.leaves == tuple(name for name in original if name not in subset)
    assert row.rss == pytest.approx(oracle.rss(subset))
    assert row.r2 == pytest.approx(1 - oracle.rss(subset) / oracle.rss(()))


WEIGHTS = np.arange(60) % 3.0 + 1
# The estimator's options, the oracle's, and which subsets are allowed.
CASES = {
    "plain": ({}, {}, lambda s: True),
    "weights": ({}, {"weights": WEIGHTS}, lambda s: True),
    "ridge": ({"alpha": 3.0}, {"alpha": 3.0}, lambda s: True),
    "signs": ({"positive": ["a", "c"]}, {"positive": ("a", "c")}, lambda s: True),
    "a bound for each coefficient": (
        {"coef_bounds": ([None] * 6 + [0, None, None], None)},
        {"positive": ("c",)},
        lambda s: True,
    ),
    "forced out": ({"force_out": "near_a"}, {}, lambda s: "near_a" not in s),
    "requires": (
        {"requires": {"town": "b"}, "positive": ["d"]},
        {"positive": ("d",)},
        lambda s: "town" not in s or "b" in s,
    ),
    "exclusive": ({"exclusive": [["b", "near_a"]]}, {}, lambda s: not {"b", "near_a"} <= s),
}


@pytest.mark.parametrize("case", CASES)
def test_under_a_tolerance(case):
    (X, y), (options, known, is_allowed) = raw_table(), CASES[case]
    weights, oracle = known.get("weights"), Enumeration(X, y, **known)
    model = MinCardinalityRegressor(0.12, missing="impute", **options).fit(X, y, weights)
    rows = feature_alternatives(model, X, y, sample_weight=weights).rows
    assert [row.feature for row in rows] == model.selected_features_.tolist()
    for row in rows:
        fits = [(len(s), oracle.rss(s), s) for s in oracle.without(row.feature, is_allowed)]
        best = min((fit for fit in fits if fit[1] <= model.rss_limit_), default=[None])[-1]
        assert_row_is(row, best, model, oracle)
        assert best is None or row.model.certificate_.verify(X, y, weights)
    assert "irreplaceable" in [row.status for row in rows]


@pytest.mark.quick
@pytest.mark.parametrize("size", [2, "aic", "bic", "ebic"])
def test_under_a_size_or_a_criterion(size):
    X, y = raw_table()
    model, oracle = BestSubsetRegressor(size, missing="impute").fit(X, y), Enumeration(X, y)
    result = feature_alternatives(model, X, y)
    assert ("criterion" in result.to_frame()) == (size != 2)
    for row in result.rows:
        if size == 2:
            best = min(oracle.without(row.feature, lambda s: len(s) <= 2), key=oracle.rss)
        else:
            best = min(oracle.without(row.feature), key=lambda s: oracle.criterion(s, size))
            assert row.criterion == pytest.approx(oracle.criterion(best, size))
            assert row.criterion > result.criterion
        assert_row_is(row, best, model, oracle)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("case", ["a bound for each coefficient", "requires", "exclusive"])
def test_ebic_keeps_its_penalty_under_other_options(case):
    (X, y), (options, known, is_allowed) = raw_table(), CASES[case]
    model = BestSubsetRegressor("ebic", missing="impute", **options).fit(X, y)
    oracle = Enumeration(X, y, **known)
    for row in feature_alternatives(model, X, y).rows:
        least = min(oracle.criterion(s, "ebic") for s in oracle.without(row.feature, is_allowed))
        assert row.criterion == pytest.approx(least)


@pytest.mark.parametrize(
    "convert",
    [np.asarray, sparse.csr_array, pl.from_pandas, lambda X: X.to_numpy().tolist(), pd.DataFrame],
)
def test_every_kind_of_table(convert):
    X, y = DIABETES[0].iloc[:, 2:5], DIABETES[1].to_numpy()
    table = convert(X.to_numpy() if convert is pd.DataFrame else X)
    oracle = Enumeration(X, y)
    rows = feature_alternatives(BestSubsetRegressor("ebic").fit(table, y), table, y).rows
    for row, name in zip(rows, ["bmi", "bp"], strict=True):
        least = min(oracle.criterion(subset, "ebic") for subset in oracle.without(name))
        assert row.criterion == pytest.approx(least)


def test_several_targets():
    X, y = raw_table()
    Y = np.c_[y, X["d"] + X["near_a"]]
    model, oracle = BestSubsetRegressor(2, missing="impute").fit(X, Y), Enumeration(X, Y)
    for row in feature_alternatives(model, X, Y).rows:
        best = min(oracle.without(row.feature, lambda s: len(s) <= 2), key=oracle.rss)
        assert_row_is(row, best, model, oracle)


def test_a_group_is_left_out_whole_and_a_forced_feature_stays():
    X, y = raw_table()
    options = {"feature_groups": {"pair": ["a", "near_a"]}, "force_in": "d", "missing": "impute"}
    frame = feature_alternatives(BestSubsetRegressor(2, **options).fit(X, y), X, y).to_frame()
    oracle = Enumeration(X, y)
    best = min(["town", "b", "c"], key=lambda name: oracle.rss((name, "d")))
    assert frame[["feature", "enters", "leaves", "status"]].to_numpy().tolist() == [
        ["pair", (best,), ("pair",), "optimal"],
        ["d", (), (), "forced"],
    ]
    assert frame["size"].isna().tolist() == [False, True]


@pytest.mark.parametrize("noise", [0.0, 1.0])
def test_a_copy_replaces_a_feature_at_a_tolerance_of_zero(noise):
    rng = np.random.default_rng(1)
    X = rng.normal(size=(30, 3))
    y = X @ [1, 2, 3] + noise * rng.normal(size=30)
    X = np.c_[X, 3 * X[:, 0]]
    rows = feature_alternatives(MinCardinalityRegressor(0).fit(X, y), X, y).rows
    assert [(row.feature, row.enters, row.status) for row in rows] == [
        (0, (3,), "optimal"),
        (1, (), "irreplaceable"),
        (2, (), "irreplaceable"),
    ]


@pytest.mark.parametrize(
    ("estimator", "caps"),
    [
        (BestSubsetRegressor(3), [0.6, 0.2, 0.2]),  # The others cannot add up to 1.
        (BestSubsetRegressor(2), [0.7, 0.4, 0.4, 0.4]),  # It would take three of them.
        (BestSubsetRegressor("ebic"), [0.6, 0.2, 0.2]),
        (MinCardinalityRegressor(1e3, tolerance_type="rss"), [0.6, 0.2, 0.2]),
    ],
)
def test_a_feature_that_the_sum_needs_is_irreplaceable(estimator, caps):
    X = np.random.default_rng(0).normal(size=(30, len(caps)))
    model = estimator.set_params(coef_sum=1, coef_bounds=(0, caps)).fit(X, X[:, 0])
    assert feature_alternatives(model, X, X[:, 0]).rows[0].status == "irreplaceable"


def test_one_feature_and_none():
    X, y = DIABETES[0][["bmi"]], DIABETES[1]
    (row,) = feature_alternatives(MinCardinalityRegressor().fit(X, y), X, y).rows
    assert row.status == "irreplaceable"
    (row,) = feature_alternatives(BestSubsetRegressor(1).fit(X, y), X, y).rows
    assert (row.size, row.r2) == (0, pytest.approx(0))
    assert feature_alternatives(BestSubsetRegressor(0).fit(X, y), X, y).to_frame().shape == (0, 8)


@pytest.mark.filterwarnings("ignore:The tightest of tolerances won")
def test_cross_validation_and_a_search_keep_the_limit_that_they_chose():
    X, y = DIABETES
    expected = feature_alternatives(MinCardinalityRegressor(0.1).fit(X, y), X, y).to_frame()
    scaled = make_pipeline(StandardScaler(), MinCardinalityRegressor())
    search = GridSearchCV(scaled, {"mincardinalityregressor__tolerance": [0.5, 0.1]}, cv=2)
    for model in (MinCardinalityRegressorCV([0.5, 0.1]), search):
        found = feature_alternatives(model.fit(X, y), X, y).to_frame()
        pd.testing.assert_frame_equal(found, expected)


def test_a_step_that_transforms_its_training_rows_differently():
    X, y = raw_table()
    X = X[["town"]].assign(side=np.sign(X["a"]))
    # Its fit_transform is cross-fitted. Newer releases take the seed through a splitter.
    is_newer = TargetEncoder().random_state is not None
    encoder = TargetEncoder(cv=KFold(3)) if is_newer else TargetEncoder(random_state=0)
    pipeline = make_pipeline(encoder, BestSubsetRegressor(1)).fit(X, y)
    (row,) = feature_alternatives(pipeline, X, y).rows
    town = encoder.fit_transform(X, y)[:, 0]
    assert (row.feature, row.enters) == ("side", ("town",))
    assert row.r2 == pytest.approx(np.corrcoef(town, y)[0, 1] ** 2)


def test_class_labels():
    X, y = load_wine(return_X_y=True, as_frame=True)
    selector = DiscriminantSelector(BestSubsetRegressor(1))
    pipeline = make_pipeline(StandardScaler(), selector, LogisticRegression()).fit(X, y)
    (row,) = feature_alternatives(pipeline, X, y).rows
    between = X.groupby(y).transform("mean").var() / X.var()  # Pillai's trace of one feature
    first, second = between.nlargest(2).index
    assert (row.feature, row.enters) == (first, (second,))
    assert (row.model.pillai_trace_, 2 * row.r2) == pytest.approx([between[second]] * 2)


def correlated_table():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(80, 40)) + rng.normal(size=(80, 1))
    return X, X @ rng.normal(size=40) + 3 * rng.normal(size=80)


def test_searches_that_stop_give_one_warning_and_are_not_proved():
    X, y = correlated_table()
    with pytest.warns(ConvergenceWarning):
        model = BestSubsetRegressor(8, max_nodes=1).fit(X, y)
    with pytest.warns(ConvergenceWarning, match=r"8 of 8 fits .*node_limit: 8") as caught:
        frame = feature_alternatives(model, X, y).to_frame()
    assert [warning.filename for warning in caught] == [__file__]
    assert not frame["proved"].any()


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_a_stopped_search_for_any_allowed_subset_does_not_make_a_feature_irreplaceable():
    X, y = correlated_table()
    pairs = np.arange(40).reshape(20, 2).tolist()
    model = MinCardinalityRegressor(0, exclusive=pairs, max_nodes=1).fit(X, y)
    rows = feature_alternatives(model, X, y).rows
    assert {(row.size, row.proved) for row in rows if row.status == "undecided"} == {(None, False)}
    for row in rows:
        if row.status == "irreplaceable":
            best = BestSubsetRegressor(20, exclusive=pairs, force_out=row.feature).fit(X, y)
            assert best.rss_ > model.rss_limit_


def test_threads_and_the_progress_bar(capsys):
    X, y = DIABETES
    model = MinCardinalityRegressor().fit(X, y)
    with joblib.parallel_config(backend="threading"):
        found = feature_alternatives(model, X, y, n_jobs=2, verbose=True)
    pd.testing.assert_frame_equal(found.to_frame(), feature_alternatives(model, X, y).to_frame())
    assert "4/4" in capsys.readouterr().err


def test_columns_that_were_made_exact_are_still_the_training_data():
    X, y = DIABETES
    X = X[["bmi", "bp", "s5"]].assign(total=X["bmi"] + X["s5"]).round(4)
    model = BestSubsetRegressor(1, precision=1e-2).fit(X, y)
    assert [row.feature for row in feature_alternatives(model, X, y).rows] == ["total"]


def test_bad_input():
    X, y = DIABETES
    model = MinCardinalityRegressor().fit(X, y, weights := np.arange(len(y)) % 3)
    for other in [(X, y, None), (X, 2 * y, weights), (X, np.c_[y, y], weights)]:
        with pytest.raises(ValueError, match="not the data that the model was fitted on"):
            feature_alternatives(model, *other[:2], sample_weight=other[2])
    with pytest.raises(ValueError, match="inconsistent numbers of samples"):
        feature_alternatives(model, X, y[:-1])
    with pytest.raises(NotFittedError):
        feature_alternatives(MinCardinalityRegressor(), X, y)
    with pytest.raises(TypeError, match="model must be a MinCardinalityRegressor"):
        feature_alternatives(Lasso().fit(X, y), X, y)


@pytest.mark.quick
def test_under_ebic_each_warning_comes_once_and_by_name():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(40, 2)), columns=["a", "b"])
    X["maker"], X["doors"] = [f"m{j % 20}" for j in range(40)], ["2", "4", "5", "?"] * 10
    y = X["a"] + X["b"] + 0.1 * rng.normal(size=40)
    with pytest.warns(UserWarning, match="in column"):
        model = BestSubsetRegressor("ebic").fit(X, y)
    with pytest.warns(UserWarning, match="in column") as caught:
        feature_alternatives(model, X, y)
    levels, text = (str(warning.message) for warning in caught)
    assert "'maker'" in levels
    assert "feature_costs" not in levels
    assert "'doors'" in text
    assert text.endswith("(2 such warnings in 2 fits.)")
