"""A y with several columns."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import sparse
from sklearn.exceptions import DataConversionWarning
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.model_selection import GridSearchCV
from support.agreement import BOUNDS
from support.designs import correlated
from support.oracle import SummedOracle
from support.tokens import features_of

from sklearn_qccm import (
    BestSubsetRegressor,
    Certificate,
    MinCardinalityRegressor,
    MinCardinalityRegressorCV,
    subset_path,
)
from sklearn_qccm._certificate import leaves, root
from sklearn_qccm._command.verify import main

pytestmark = pytest.mark.quick

SHARED_WITNESS = 10
RANDOM = np.random.default_rng(0)
X = pd.DataFrame(correlated(0, 60, 7)[0] + 5, columns=list("abcdefg"))
SIGNAL = X[["b", "e", "f"]].to_numpy() @ RANDOM.normal(size=(3, 3))
Y = pd.DataFrame(SIGNAL + 0.2 * RANDOM.normal(size=(60, 3)), columns=["u", "v", "<w>"])


@pytest.mark.parametrize(("alpha", "reference"), [(0, LinearRegression()), (2, Ridge(2))])
def test_the_fit_has_the_shapes_of_scikit_learn(alpha, reference):
    weights = 1 + np.arange(60) % 3
    model = BestSubsetRegressor(3, alpha=alpha).fit(X, Y, weights)
    chosen = model.transform(X)
    reference.fit(chosen, Y, weights)
    assert model.coef_.shape == (3, 7)
    assert model.coef_[:, model.support_] == pytest.approx(reference.coef_)
    assert model.intercept_ == pytest.approx(reference.intercept_)
    assert model.predict(X) == pytest.approx(reference.predict(chosen))
    assert model.predict_selected(X[model.selected_features_]) == pytest.approx(model.predict(X))
    assert model.certificate_.verify(X, Y, weights)
    assert model.certificate_.verify(X, Y["u"], weights).status == "mismatch"


def close_race(seed, n_targets):
    """Every feature matters about as much, so the relaxation has work to do."""
    random = np.random.default_rng(seed)
    table = correlated(seed, 40, 12, mixing=random.uniform(0, 0.6))[0]
    coef = random.normal(size=(12, n_targets))
    return table, table @ coef + random.normal(size=(40, n_targets))


@pytest.mark.usefixtures("search_alone")
@pytest.mark.parametrize(
    ("n_targets", "options"),
    [
        (2, {}),
        (5, {}),
        (3, {"feature_groups": [*range(9), 0, 0, 4]}),
        (4, {"alpha": 2, "force_in": [3]}),
    ],
)
def test_one_shared_matrix_prunes_rightly(n_targets, options):
    seen = set()
    for seed, tolerance in enumerate([0.05, 0.15, 0.3, 0.45]):
        data = close_race(seed, n_targets)
        oracle = SummedOracle(*data, **options)
        _, rss, columns = oracle.fewest(oracle.limit(tolerance))
        for bound in BOUNDS:
            model = MinCardinalityRegressor(tolerance, bound=bound, **options).fit(*data)
            assert tuple(model.selected_features_) == columns
            assert model.rss_ == pytest.approx(rss, rel=1e-10)
            assert model.certificate_.verify(*data).checked == ("support", "lower_bound", "best")
            seen |= features_of(model.certificate_._proof)
    assert SHARED_WITNESS in seen


@pytest.mark.usefixtures("search_alone")
@pytest.mark.parametrize("size", [2, 3, 4])
def test_pairs_are_scanned_rightly_on_wide_data(size):
    """No node of it can use Gram arithmetic."""
    random = np.random.default_rng(size)
    data = random.normal(size=(7, 16)).cumsum(axis=1), random.normal(size=(7, 3))
    rss, columns = min(SummedOracle(*data).ranked(size))
    model = BestSubsetRegressor(size, bound="none").fit(*data)
    assert (tuple(model.selected_features_), model.rss_) == (columns, pytest.approx(rss))
    assert model.n_nodes_ < math.comb(16, size - 1)  # It did not branch down to single columns.
    assert model.certificate_.verify(*data)


def test_categories_share_the_matrix_too():
    """Each target must lose the same redundant level."""
    table, targets = close_race(0, 4)
    frame = pd.DataFrame(table[:, :10]).add_prefix("x")
    frame = frame.assign(
        town=pd.qcut(table[:, 10], 4).astype(str), kind=pd.qcut(table[:, 11], 2).astype(str)
    )
    certificate = MinCardinalityRegressor(0.2).fit(frame, targets).certificate_
    assert {SHARED_WITNESS, "weights"} <= features_of(certificate._proof)
    assert certificate.verify(frame, targets)


def test_the_checker_needs_only_the_shared_matrix(monkeypatch):
    data = close_race(1, 5)
    certificate = MinCardinalityRegressor(0.2).fit(*data).certificate_
    monkeypatch.setattr(root, "MOST_DUAL_COLUMNS", 0)
    for leaf in ("count", "scan", "witness"):
        monkeypatch.setattr(leaves.Leaves, leaf, lambda *_: False)
    assert certificate.verify(*data)


@pytest.mark.parametrize("start", [[0, 0, 0], [7, 0, 0], [3, 2, 0], [3, 0, 1, 1, *[0] * 8]])
def test_a_malformed_shared_witness_is_refused(start):
    certificate = MinCardinalityRegressor(0.01).fit(X.drop(columns="a"), Y).certificate_
    forged = replace(certificate, _proof=bytes([SHARED_WITNESS, *start, *[0] * 7, 2]))
    assert (
        "shared witness in the proof is malformed" in forged.verify(X.drop(columns="a"), Y).reason
    )


def test_no_features_and_sparse_rows():
    empty = BestSubsetRegressor(0).fit(X, Y)
    assert empty.predict_selected(X[[]]) == pytest.approx(np.tile(Y.mean(), (60, 1)))
    rows = sparse.csr_array(X.to_numpy())
    model = BestSubsetRegressor(2).fit(rows, Y)
    assert model.predict(rows) == pytest.approx(BestSubsetRegressor(2).fit(X, Y).predict(X))


def test_one_column_behaves_as_a_vector():
    with pytest.warns(DataConversionWarning):
        model = MinCardinalityRegressor().fit(X, Y[["u"]])
    assert model.coef_.shape == (7,)
    assert model.certificate_ == MinCardinalityRegressor().fit(X, Y["u"]).certificate_


def test_the_scales_of_the_targets_matter():
    targets = X[["a", "g"]]
    for scales, chosen in [([100, 1], "a"), ([1, 100], "g")]:
        assert BestSubsetRegressor(1).fit(X, targets * scales).selected_features_ == [chosen]


def test_rmse_is_over_all_values():
    model = MinCardinalityRegressor(0.3, tolerance_type="rmse").fit(X, Y)
    assert model.rss_limit_ == pytest.approx(0.09 * Y.size)
    assert model.rss_ == pytest.approx(np.sum((Y.to_numpy() - model.predict(X)) ** 2))


def test_criteria_are_those_of_the_stacked_regression():
    model = BestSubsetRegressor("bic").fit(X, Y)
    design = np.kron(np.eye(3), sm.add_constant(model.transform(X)))
    stacked = sm.OLS(Y.to_numpy().T.ravel(), design).fit()
    assert model.certificate_.upper_bound == pytest.approx(stacked.bic)
    row = subset_path(X, Y).best("bic")
    assert row.features == tuple(model.selected_features_)
    assert (row.aic, row.bic) == pytest.approx((stacked.aic, stacked.bic))
    assert row.to_model().predict(X) == pytest.approx(model.predict(X))


def test_cross_validation_agrees_with_a_grid_search():
    grid, scoring = {"tolerance": [0.5, 0.1, 0.001]}, "neg_mean_squared_error"
    tuned = MinCardinalityRegressorCV(grid["tolerance"]).fit(X, Y)
    search = GridSearchCV(MinCardinalityRegressor(), grid, scoring=scoring).fit(X, Y)
    assert tuned.mse_path_.mean(axis=1) == pytest.approx(-search.cv_results_["mean_test_score"])


def test_categories_gaps_and_rounding():
    table = X.astype(np.float32).assign(town=np.array(["n", "s"])[np.arange(60) % 2])
    table = table.assign(total=table["b"] + table["e"], a=table["a"].mask(X.index < 4))
    targets = Y.add(3.0 * (table["town"] == "s"), axis=0)
    model = MinCardinalityRegressor(0.001, missing="impute").fit(table, targets)
    assert "town" in model.selected_features_
    assert model.certificate_._dependencies
    assert model.rss_ == pytest.approx(
        np.sum((targets.to_numpy() - model.predict(table)) ** 2), 1e-4
    )
    assert model.certificate_.verify(table, targets)


def test_the_summary_has_a_column_for_each_target():
    model = pickle.loads(pickle.dumps(BestSubsetRegressor(3).fit(X, Y)))
    summary = pickle.loads(pickle.dumps(model.summary()))
    assert "coef u" in repr(summary)
    assert "coef &lt;w&gt;" in summary._repr_html_()
    frame = summary.to_frame().set_index(["target", "feature"])
    assert frame.loc[("v", "e"), "coef"] == model.coef_[1, 4]
    without = LinearRegression().fit(X[["b", "f"]], Y).predict(X[["b", "f"]])
    rise = np.sum((Y.to_numpy() - without) ** 2) - model.rss_
    assert frame.loc[("v", "e"), "rss_rise"] == pytest.approx(rise)


def test_the_command_takes_several_targets(tmp_path):
    MinCardinalityRegressor().fit(X, Y).certificate_.save(proof := tmp_path / "proof.json")
    X.join(Y).to_csv(data := tmp_path / "data.csv", index=False)
    targets = [word for name in Y for word in ("--target", name)]
    assert main(["verify", str(proof), str(data), *targets]) == 0
    assert main(["verify", str(proof), str(data), *targets[:2]]) == 2


def test_targets_are_matched_by_name(tmp_path):
    table, targets = (pd.DataFrame(part) for part in close_race(1, 4))
    table, targets = table.add_prefix("x"), targets.add_prefix("y")
    MinCardinalityRegressor(0.2).fit(table, targets).certificate_.save(proof := tmp_path / "p.json")
    certificate, reordered = Certificate.load(proof), targets[["y2", "y0", "y3", "y1"]]
    assert certificate.verify(table, reordered)
    assert "targets in that order" in certificate.verify(table, reordered.to_numpy()).reason
    table.join(targets).to_csv(data := tmp_path / "data.csv", index=False)
    assert main(["verify", str(proof), str(data), *(f"--target={name}" for name in reordered)]) == 0


@pytest.mark.parametrize("cells", ["text", np.nan])
def test_a_faulty_target_is_named(cells):
    with pytest.raises(ValueError, match="Target 'v'"):
        MinCardinalityRegressor().fit(X, Y.assign(v=cells))


def test_bounds_cannot_differ_by_target():
    with pytest.raises(TypeError, match="All targets share"):
        MinCardinalityRegressor(coef_bounds=(np.zeros((7, 3)), None)).fit(X, Y)


def test_too_many_targets_are_refused():
    with pytest.raises(ValueError, match=r"600 targets on 7 columns.*4,096"):
        MinCardinalityRegressor().fit(X, np.ones((60, 600)))
