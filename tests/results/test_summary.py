"""The summary's figures, against the oracle, and its words."""

import pickle
import sys
from dataclasses import FrozenInstanceError, replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from support.oracle import Oracle

from sklearn_qccm import MinCardinalityRegressor, MinCardinalityRegressorCV
from sklearn_qccm._reduction import selection

pytestmark = pytest.mark.quick

GROUPS = ["z", "b", "z", "a", "c", "b", "d", "a"]


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    X = (rng.normal(size=(60, 8)) + rng.normal(size=(60, 1))) * np.arange(1, 9)
    y = 5 + X @ [3, 0, -1, 0.8, 0, 0, 0.4, 0] + rng.normal(size=60)
    return pd.DataFrame(X, columns=[f"v{j}" for j in range(8)]), y


def words(model):
    return " ".join(str(model.summary()).split())


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"alpha": 30.0},
        {"fit_intercept": False},
        {"force_in": [5], "force_out": [3]},
        {"feature_groups": GROUPS},
        {"feature_groups": GROUPS, "force_in": [4, 5], "alpha": 2.0},
    ],
    ids=str,
)
def test_table_agrees_with_refitting(data, options, weighted):
    X, y = data
    weights = np.arange(60) % 4 if weighted else None
    model = MinCardinalityRegressor(0.01, **options).fit(X, y, weights)
    oracle, frame = Oracle(X, y, weights, **options), model.summary().to_frame()
    labels, chosen = options.get("feature_groups", range(8)), np.flatnonzero(model.support_)

    assert len(chosen) >= 3
    assert sorted(frame["feature"]) == list(model.selected_features_)
    assert ("group" in frame) == ("feature_groups" in options)
    for row in frame.itertuples():
        column = X.columns.get_loc(row.feature)
        rise = oracle.rss([j for j in chosen if labels[j] != labels[column]]) - oracle.rss(chosen)
        assert_allclose([row.rss_rise, row.r2_loss], [rise, rise / oracle.tss], rtol=1e-7)
        assert row.coef == model.coef_[column]
        assert row.forced == (labels[column] in [labels[j] for j in options.get("force_in", [])])
        assert getattr(row, "group", column) == labels[column]
    kind = "penalised RSS" if "alpha" in options else "RSS"
    figures = {"Reached": oracle.rss(chosen), "Limit": oracle.limit(0.01)}
    for topic, rss in (figures | {"Full fit": oracle.rss_full}).items():
        assert f"{topic}: {kind} {rss:.6g}, R^2 {1 - rss / oracle.tss:.4f}" in words(model)


def test_a_full_one_hot_block_is_dropped_whole():
    rng = np.random.default_rng(1)
    X = np.c_[np.eye(3)[rng.integers(3, size=50)], rng.normal(size=(50, 2))]
    y = X @ [0, 4, -3, 2, 0] + 0.1 * rng.normal(size=50)
    model = MinCardinalityRegressor(0.01, feature_groups=["g", "g", "g", "u", "v"]).fit(X, y)
    oracle = Oracle(X, y)
    rise = oracle.rss([3]) - oracle.rss([0, 1, 2, 3])
    assert_allclose(model.summary().to_frame()["rss_rise"][:3], rise)
    assert "2 of 3 groups (4 of 5 features)" in words(model)
    assert f"g (3 features) {rise:.6g}" in words(model)
    assert str(model.summary(levels=True)).count(f"{rise:.6g}") == 1


def test_text_lists_each_feature_and_the_constraints(data):
    model = MinCardinalityRegressor(force_in="v1", force_out=["v2", "v7"]).fit(*data)
    summary = model.summary()
    lines = {line.split()[0]: line.split()[1:] for line in str(summary).splitlines() if line}
    for name in model.selected_features_:
        assert_allclose(float(lines[name][0]), model.coef_[int(name[1])], rtol=1e-5)
        assert (lines[name][-1] == "yes") == (name == "v1")
    assert_allclose(float(lines["(intercept)"][0]), model.intercept_, rtol=1e-5)
    assert "Forced out: v2, v7" in words(model)
    assert "Optimal. No smaller subset that respects the forced features" in words(model)
    assert repr(summary) == str(summary)


def test_the_rows_and_the_fit_in_the_callers_measure(data):
    X, y = data
    weights = np.arange(60) % 4
    model = MinCardinalityRegressor(2.0, tolerance_type="rmse").fit(X, y, weights)
    rmse = np.sqrt(np.average((y - model.predict(X)) ** 2, weights=weights))
    assert f"RMSE {rmse:.6g} Limit:" in words(model)
    assert "RMSE 2 (tolerance" in words(model)
    assert "Rows: 45 (total weight 90)" in words(model)
    assert "not checked here" in words(model)
    relative = MinCardinalityRegressor(0.5, tolerance_type="relative").fit(X, y)
    assert "50.00% above the full RSS" in words(relative)


def test_cross_validated_model_names_its_tolerance(data):
    model = MinCardinalityRegressorCV([0.5, 0.002], cv=3).fit(*data)
    assert f'cross-validated tolerance {model.tolerance_:g}, "explained"' in words(model)


@pytest.mark.parametrize(
    ("limit", "cause"), [({"max_nodes": 1}, "of nodes"), ({"time_limit": 1e-9}, "of time")]
)
def test_a_stopped_search_gives_its_bounds(limit, cause):
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(120, 100)), rng.normal(size=120)
    with pytest.warns(ConvergenceWarning):
        model = MinCardinalityRegressor(0.2, **limit).fit(X, y)
    lower, upper = model.certificate_.lower_bound, model.certificate_.upper_bound
    assert f"Not proved the smallest. The search ran out {cause}" in words(model)
    assert f"from {lower} to {upper} features" in words(model)
    assert "Optimal" not in words(model)


@pytest.mark.parametrize(
    ("status", "cause"), [("interrupted", "was interrupted"), ("numerical", "nearly singular")]
)
def test_least_size_without_the_best_subset(data, status, cause):
    model = MinCardinalityRegressor().fit(*data)
    model.status_, model.certificate_ = status, replace(model.certificate_, best_of_size=False)
    assert cause in words(model)
    assert "No smaller subset meets the limit, but another subset of" in words(model)


def test_a_proof_past_its_cap_is_not_called_checkable(data):
    capped = MinCardinalityRegressor(0.01, max_proof_bytes=0).fit(*data)
    assert f"a proof of only {capped.certificate_.checkable_lower_bound};" in words(capped)
    whole = MinCardinalityRegressor(0.01).fit(*data)
    assert f"which needs at least {whole.n_features_selected_} features" in words(whole)
    assert "max_proof_bytes" not in words(whole)


@pytest.mark.parametrize("options", [{}, {"fit_intercept": False}, {"feature_groups": GROUPS}])
def test_no_features(data, options):
    model = MinCardinalityRegressor(1.0, **options).fit(*data)
    assert "met with no features" in words(model)
    assert model.summary().to_frame().empty
    assert ("(intercept)" in model.summary()._repr_html_()) == model.fit_intercept


def test_constant_target_has_no_r2(data):
    model = MinCardinalityRegressor(force_in="v0").fit(data[0], np.full(60, 2.0))
    assert "R^2 n/a" in words(model)
    assert model.summary().to_frame()["r2_loss"].isna().tolist() == [True]


def test_losses_that_were_not_kept(data, monkeypatch):
    monkeypatch.setattr(selection, "MOST_KEPT_COLUMNS", 1)
    model = MinCardinalityRegressor(0.01).fit(*data)
    assert "not available" in words(model)
    assert model.summary().to_frame()["rss_rise"].isna().sum() == model.n_features_selected_ > 1


def test_names_stay_text(data):
    names = ["<b>x</b>", "a & b", "$a$ and $b$", "two\nlines", "<i>out", "_x", "a_b^2", '"q"']
    X = data[0].set_axis(names, axis=1)
    model = MinCardinalityRegressor(
        0.0, force_out="<i>out", feature_groups=lambda name: f"<u>{name}"
    ).fit(X, data[1])
    page = ElementTree.fromstring(model.summary()._repr_html_())
    shown = [name.replace("\n", "\\n") for name in names if name != "<i>out"]
    cells = [[cell.text for cell in row[:2]] for row in page.find("table/tbody")]
    assert sorted(cells[:-1]) == sorted([f"<u>{name}", name] for name in shown)
    assert "Forced out: <i>out" in "".join(page.itertext())
    assert "mathjax_ignore" in page.get("class")
    assert all(name in str(model.summary()) for name in shown)


def test_summary_describes_the_fit_and_not_later_parameters(data):
    model = MinCardinalityRegressor().fit(*data)
    before = words(model)
    model.set_params(alpha=3.0, tolerance=0.5, fit_intercept=False, feature_groups=GROUPS)
    assert words(pickle.loads(pickle.dumps(model))) == before
    with pytest.raises(FrozenInstanceError):
        model.summary()._rows = ()


@pytest.mark.parametrize("kind", [MinCardinalityRegressor, MinCardinalityRegressorCV])
def test_unfitted(kind):
    with pytest.raises(NotFittedError):
        kind().summary()


def test_only_to_frame_needs_pandas(data, monkeypatch):
    model = MinCardinalityRegressor().fit(*data)
    monkeypatch.setitem(sys.modules, "pandas", None)
    assert "v0" in words(model)
    with pytest.raises(ImportError, match="pip install pandas"):
        model.summary().to_frame()
