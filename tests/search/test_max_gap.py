"""`max_gap` against enumeration: the bounds are true, close enough, and proved."""

import itertools
import math

import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning
from support.agreement import BOUNDS
from support.constrained_oracle import ConstrainedOracle
from support.criteria_oracle import CriteriaOracle
from support.designs import awkward, correlated, ellipsoid, hard
from support.oracle import Oracle, fewest_in_ellipsoid, fit_in_ellipsoid

from sklearn_qccm import (
    BestSubsetRegressor,
    Certificate,
    MinCardinalityRegressor,
    MinCardinalityRegressorCV,
    solve,
    solve_size,
)

pytestmark = pytest.mark.filterwarnings("error")


def table(seed):
    if seed % 2:
        return awkward(seed, ["one_hot", "total"], n=40, p=5, noise=2)
    return correlated(seed, 40, 10, noise=2)


def assert_within(model, least, gap, X, y):
    found = Certificate.from_json(model.certificate_.to_json())
    rounding = 1e-7 * abs(least)
    assert found.lower_bound - rounding <= least <= found.upper_bound + rounding
    assert found.gap <= gap
    assert model.status_ == "within_gap" or (model.status_, found.gap) == ("optimal", 0)
    verdict = found.verify(X, y)
    assert verdict, verdict.reason
    assert verdict.lower_bound == found.lower_bound


@pytest.mark.parametrize("seed", range(12))
def test_a_gap_in_features(seed, heuristics):
    (X, y), gap = table(seed), 1 + seed % 3
    oracle = Oracle(X, y)
    model = MinCardinalityRegressor(0.01, max_gap=gap, bound=BOUNDS[seed % 4]).fit(X, y)
    assert_within(model, oracle.fewest(oracle.limit(0.01))[0], gap, X, y)
    assert model.rss_ <= model.rss_limit_


@pytest.mark.parametrize("size", [4, "aic", "bic"])
@pytest.mark.parametrize("seed", range(12))
def test_a_gap_in_rss_or_in_a_criterion(seed, size, heuristics):
    X, y = table(seed)
    options = {"feature_groups": np.arange(X.shape[1]) * 2 // 3} if seed % 3 == 0 else {}
    least = CriteriaOracle(X, y, None, **options).ranking(size, None)[0][0]
    gap = [1e-9, 0.01, 0.2, 1e3][seed // 3] * (least if size == 4 else 20)
    model = BestSubsetRegressor(size, max_gap=gap, bound=BOUNDS[seed % 4], **options)
    assert_within(model.fit(X, y), least, gap, X, y)


@pytest.mark.parametrize("options", [{"positive": True}, {"exclusive": [[0, 1, 2], [3, 4]]}])
def test_a_gap_under_constraints(options, heuristics):
    X, y = table(0)
    least = ConstrainedOracle(X, y, **options).least_rss(3)
    model = BestSubsetRegressor(3, max_gap=least / 10, **options).fit(X, y)
    assert_within(model, least, least / 10, X, y)


def test_the_solver_alone():
    Q, c = ellipsoid(0, 10)
    found = solve(Q, c, 1.0, max_gap=1)
    assert found.certificate.lower_bound <= fewest_in_ellipsoid(Q, c, 1.0)[0] <= found.cardinality
    assert (found.status, found.certificate.gap) == ("within_gap", 1)
    assert found.certificate.verify_ellipsoid(Q, c, 1.0)
    least = min(fit_in_ellipsoid(Q, c, s)[0] for s in itertools.combinations(range(10), 4))
    found = solve_size(Q, c, 4, max_gap=least / 2)
    assert least / 2 <= found.certificate.lower_bound <= least
    assert found.status == "within_gap"
    assert found.certificate.verify_ellipsoid(Q, c)


@pytest.mark.parametrize(
    ("model", "gap"),
    [(MinCardinalityRegressor(0.2), 1), (BestSubsetRegressor(20), 3), (BestSubsetRegressor(), 10)],
)
def test_a_gap_spares_most_of_the_nodes(model, gap):
    X, y = hard(44)
    model.set_params(bound="none")
    exact = model.fit(X, y).n_nodes_
    gap = model.rss_ / 5 if gap == 3 else gap
    assert model.set_params(max_gap=gap).fit(X, y).n_nodes_ < exact / 2
    assert "max_gap" in str(model.summary())


def test_less_than_one_feature_is_no_gap():
    assert MinCardinalityRegressor(max_gap=0.9).fit(*table(0)).status_ == "optimal"


def test_cross_validation_passes_it_on():
    model = MinCardinalityRegressorCV([0.01], max_gap=1).fit(*table(0))
    assert (model.status_, model.proved_path_.any()) == ("within_gap", False)


@pytest.mark.parametrize("model", [MinCardinalityRegressor(0.2), BestSubsetRegressor(20)])
def test_the_warning_of_a_stopped_fit_points_to_it(model):
    with pytest.warns(ConvergenceWarning, match="set max_gap"):
        model.set_params(max_nodes=10).fit(*hard(60))


@pytest.mark.parametrize("gap", [-1, math.nan, math.inf, "1", None])
def test_a_bad_gap(gap):
    with pytest.raises((TypeError, ValueError), match="max_gap must be"):
        MinCardinalityRegressor(max_gap=gap).fit(*table(0))
