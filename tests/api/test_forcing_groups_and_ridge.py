"""Forced features, groups and the ridge penalty."""

import math

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from support.agreement import assert_exact, leaf_kinds
from support.designs import correlated, random_options
from support.oracle import Oracle

from sklearn_qccm import MinCardinalityRegressor

pytestmark = pytest.mark.quick

X, y = correlated(0, 40, 5)
FRAME = pd.DataFrame(X, columns=["x1", "x10", "a.b", "axb", "z"])


@pytest.mark.parametrize(
    "options",
    [
        {"force_in": [1, 8]},
        {"force_out": [0, 4]},
        {"feature_groups": [0, 1, 2, 3, 4, 5, 6, 7, 0, 3, 3]},
        {"alpha": 2.0},
    ],
)
@pytest.mark.parametrize("n", [4, 30])
def test_each_option_alone(options, n):
    for seed in range(6):
        assert_exact(*correlated(seed, n, 11), 0.02, **options)


def test_combinations():
    for seed in range(40):
        rng = np.random.default_rng(seed)
        table, target = correlated(seed, (5, 40)[seed % 2], 12)
        weights = rng.uniform(size=len(target)) if seed % 3 else None
        assert_exact(table, target, 10 ** rng.uniform(-3, -1), weights, **random_options(seed, 12))


@pytest.mark.parametrize("seed", range(6))
def test_full_one_hot_blocks_that_overlap(seed):
    rng = np.random.default_rng(seed)
    codes = rng.integers(4, size=(6, 70))
    codes[1] = np.where(codes[0] == 0, 0, 1 + codes[1] % 3)  # "no garage" in two variables
    codes[5] = codes[4] // 2  # a coarser version of another variable
    table = np.hstack([*np.eye(4)[codes], rng.standard_normal((70, 2))])
    target = table @ rng.standard_normal(26) + rng.standard_normal(70)
    for tolerance in (0, 0.02, 0.2):
        assert_exact(table, target, tolerance, feature_groups=[*np.arange(24) // 4, 6, 7])


def test_groups_are_bounded_and_not_enumerated():
    table, target = correlated(0, 300, 90, mixing=0.1)
    groups = np.arange(90) // 3
    models = [
        MinCardinalityRegressor(0.1, feature_groups=groups, bound=bound).fit(table, target)
        for bound in ("none", "diagonal")
    ]
    assert models[0].selected_groups_ == models[1].selected_groups_
    subsets = math.comb(30, len(models[0].selected_groups_))
    assert models[1].n_nodes_ < models[0].n_nodes_ < subsets / 1000
    verdict = models[1].certificate_.verify(table, target)
    assert verdict, verdict.reason
    assert "witness" in leaf_kinds(verdict)


def test_a_few_dependent_groups_do_not_switch_the_relaxation_off():
    table, target = correlated(0, 300, 60, mixing=0.1)
    table[:, 59] = table[:, 0] - table[:, 10]
    groups = np.arange(60) // 2
    cheap, relaxed = (
        MinCardinalityRegressor(0.1, feature_groups=groups, bound=bound).fit(table, target)
        for bound in ("none", "diagonal")
    )
    assert cheap.selected_groups_ == relaxed.selected_groups_
    assert 3 * relaxed.n_nodes_ < cheap.n_nodes_
    assert relaxed.certificate_.verify(table, target)


def test_a_one_hot_group_gets_the_shortest_coefficients():
    levels = np.eye(3)[np.arange(30) % 3]
    model = MinCardinalityRegressor(feature_groups=["a", "a", "a"]).fit(levels, levels @ [1, 2, 6])
    assert model.coef_ == pytest.approx(LinearRegression().fit(levels, levels @ [1, 2, 6]).coef_)
    assert (model.selected_groups_, model.n_features_selected_) == (["a"], 3)


def test_a_callable_follows_columns_that_differ_between_folds():
    rng = np.random.default_rng(0)
    raw = pd.DataFrame({name: rng.choice(list("abc"), 60) for name in ("town", "kind", "noise")})
    raw.loc[0, "town"] = "rare"
    target = 3 * (raw["town"] == "a") + 2 * (raw["kind"] == "b") + 0.1 * rng.standard_normal(60)
    pipeline = make_pipeline(
        OneHotEncoder(sparse_output=False, handle_unknown="ignore"),
        MinCardinalityRegressor(feature_groups=lambda name: name.split("_")[0]),
    ).set_output(transform="pandas")
    assert cross_val_score(pipeline, raw, target, cv=3).min() > 0.9
    assert pipeline.fit(raw, target)[-1].selected_groups_ == ["town", "kind"]


def test_names_match_exactly():
    model = MinCardinalityRegressor(1, force_in="x1", force_out=["a.b"]).fit(FRAME, y)
    assert model.selected_features_.tolist() == ["x1"]
    model.set_params(tolerance=0, force_in=-1).fit(FRAME, y)
    assert model.selected_features_.tolist() == ["x1", "x10", "axb", "z"]


def test_forcing_a_column_forces_its_group():
    groups = list("ppqqr")
    model = MinCardinalityRegressor(1, feature_groups=groups, force_in="x10").fit(FRAME, y)
    assert model.selected_features_.tolist() == ["x1", "x10"]
    model.set_params(tolerance=0, force_out="axb").fit(FRAME, y)
    assert model.selected_groups_ == ["p", "r"]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"force_in": "x"}, ValueError, "force_in names 'x'"),
        ({"force_out": [5]}, ValueError, "force_out has index 5"),
        ({"force_in": [True, False]}, TypeError, "names or indices"),
        ({"force_in": 1.0}, TypeError, "names or indices"),
        ({"force_in": "z", "force_out": 4}, ValueError, "'z' is in both"),
        ({"force_in": 0, "force_out": 1, "feature_groups": list("ppqqr")}, ValueError, "group 'p'"),
        ({"feature_groups": [0, 1]}, ValueError, "5 columns, but there are 2"),
        ({"feature_groups": "abcde"}, TypeError, "one label for each column"),
        ({"feature_groups": [0, 0, 1, 1, np.nan]}, ValueError, "no label .*'z'"),
        ({"feature_groups": [[0, 1]] * 5}, TypeError, "as a label"),
    ],
)
def test_bad_structure(options, error, message):
    with pytest.raises(error, match=message):
        MinCardinalityRegressor(**options).fit(FRAME, y)


@pytest.mark.parametrize("options", [{"force_in": "x1"}, {"feature_groups": str.upper}])
def test_names_need_a_frame(options):
    with pytest.raises(ValueError, match=r"X has (no column names|none)"):
        MinCardinalityRegressor(**options).fit(X, y)


@pytest.mark.parametrize("shape", [(40, 10), (6, 30), (6, 300)])
@pytest.mark.parametrize("tolerance", [0, 1e-6, 0.3])
def test_ridge_matches_scikit_learn(shape, tolerance):
    table, target = correlated(1, *shape)
    table, weights = table * np.linspace(0.5, 5, shape[1]), np.linspace(1, 2, shape[0])
    model = MinCardinalityRegressor(tolerance, alpha=7.0).fit(table, target, weights)
    ridge = Ridge(alpha=7.0).fit(table[:, model.support_], target, weights)
    assert model.coef_[model.support_] == pytest.approx(ridge.coef_)
    assert model.intercept_ == pytest.approx(ridge.intercept_)
    assert model.certificate_.verify(table, target, weights)


def test_ridge_gives_wide_data_a_real_bound():
    rng = np.random.default_rng(0)
    table = rng.standard_normal((60, 500))
    target = table[:, :8].sum(axis=1) + 0.1 * rng.standard_normal(60)
    model = MinCardinalityRegressor(0.55, tolerance_type="r2", alpha=50.0, max_nodes=20_000)
    assert model.fit(table, target).n_features_selected_ > 5
    verdict = model.certificate_.verify(table, target)
    assert verdict
    assert "witness" in leaf_kinds(verdict)


@pytest.mark.parametrize("width", [10, 200])
@pytest.mark.parametrize("alpha", [1e-8, 1e-14, 1e-18])
def test_a_tiny_penalty_on_a_wide_group_of_low_rank(alpha, width):
    rng = np.random.default_rng(0)
    low_rank = rng.standard_normal((6, 3)) @ rng.standard_normal((3, width))
    table, target = np.c_[low_rank, rng.standard_normal((6, 4))], rng.standard_normal(6)
    groups = [0] * width + [1, 2, 3, 4]
    model = MinCardinalityRegressor(1, alpha=alpha, feature_groups=groups, force_in=0)
    model.fit(table, target)
    expected = Oracle(table, target).rss(range(width))
    assert np.sum((target - model.predict(table)) ** 2) == pytest.approx(expected, rel=1e-6)
    assert model.rss_ == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_proofs_with_groups_and_a_tiny_penalty_verify(seed):
    rng = np.random.default_rng(seed)
    table, target = rng.standard_normal((6, 24)), rng.standard_normal(6)
    model = MinCardinalityRegressor(
        0.1, tolerance_type="relative", alpha=1e-12, feature_groups=np.arange(24) // 3
    )
    verdict = model.fit(table, target).certificate_.verify(table, target)
    assert verdict, verdict.reason


def test_a_series_of_labels_is_read_by_name():
    labels = pd.Series(list("ppqqr"), index=FRAME.columns)[::-1]
    model = MinCardinalityRegressor(1, feature_groups=labels, force_in=np.array(0)).fit(FRAME, y)
    assert model.selected_features_.tolist() == ["x1", "x10"]
