"""Trees that charge costs or ranks: no damage makes one prove what enumeration denies."""

from dataclasses import replace

import numpy as np
import pytest
from support.constrained_oracle import ConstrainedOracle
from support.designs import nested
from support.tokens import damage, features_of

from sklearn_qccm import BestSubsetRegressor, MinCardinalityRegressor

X, y, UNITS = nested(3)
GROUPS = {"feature_groups": UNITS.tolist()}
COSTS = np.array([7, 2, 3, 1, 4, 1, 2, 5, 1, 3])[UNITS]
BOUNDS = ("lower_bound", "upper_bound", "checkable_lower_bound")
WITNESSES = [("diagonal", 11), ("block", 8)]


@pytest.fixture(scope="module")
def oracle():
    return ConstrainedOracle(X, y, **GROUPS)


def cost_of(columns):
    return sum({UNITS[j]: COSTS[j] for j in columns}.values())


def assert_no_damage_helps(forged, name):
    rng = np.random.default_rng(0)
    assert forged.verify(X, y).status == "refuted"
    for _ in range(100):
        assert not replace(forged, **{name: damage(rng, getattr(forged, name))}).verify(X, y)


@pytest.mark.parametrize(("bound", "token"), WITNESSES)
def test_the_runner_up_of_a_criterion_is_refuted(oracle, bound, token):
    found = BestSubsetRegressor("aic", bound=bound, **GROUPS).fit(X, y).certificate_
    assert token in features_of(found._floor_proofs, is_priced=True)
    values = sorted((oracle.criterion("aic", columns), columns) for columns in oracle.allowed())
    assert oracle.criterion("aic", found.support) == pytest.approx(values[0][0])
    value, columns = next(pair for pair in values if pair[0] > values[0][0] + 1e-3)
    bounds = dict.fromkeys(BOUNDS, found.upper_bound + value - values[0][0])
    assert_no_damage_helps(replace(found, support=columns, **bounds), "_floor_proofs")


@pytest.mark.parametrize(("bound", "token"), WITNESSES)
def test_a_dearer_subset_is_not_the_cheapest(oracle, bound, token):
    model = MinCardinalityRegressor(0.2, feature_costs=COSTS, bound=bound, **GROUPS)
    found = model.fit(X, y).certificate_
    assert token in features_of(found._proof, is_priced=True)
    fitting = sorted((cost_of(c), c) for c in oracle.allowed() if oracle.rss(c) <= found.limit)
    assert found.cost == fitting[0][0]
    cost, columns = next(pair for pair in fitting if pair[0] > found.cost)
    forged = replace(found, support=columns, sliver=None, **dict.fromkeys(BOUNDS, int(cost)))
    assert_no_damage_helps(forged, "_proof")


def test_a_proof_does_not_hold_for_lower_costs_or_a_higher_budget():
    found = BestSubsetRegressor(8, feature_costs=COSTS, **GROUPS).fit(X, y).certificate_
    assert found.verify(X, y)
    cheaper = tuple(int(COSTS[j]) if j in found.support else 1 for j in range(len(COSTS)))
    assert replace(found, costs=cheaper).verify(X, y).status == "refuted"
    assert replace(found, max_cost=20).verify(X, y).status == "refuted"
    assert replace(found, max_cost=20, _floor_size=20).verify(X, y).status == "refuted"
    assert "max_cost is 2" in replace(found, max_cost=2).verify(X, y).reason
    uneven = (found.costs[0] + 1, *found.costs[1:])
    assert "one positive cost" in replace(found, costs=uneven).verify(X, y).reason


def test_a_proof_does_not_hold_for_more_features():
    found = BestSubsetRegressor("aic", max_features=2, **GROUPS).fit(X, y).certificate_
    assert found.verify(X, y)
    assert replace(found, max_size=None).verify(X, y).status == "refuted"
    assert replace(found, max_size=None, _floor_size=10).verify(X, y).status == "refuted"
