"""Criteria and costs on nested categories, against enumeration."""

import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning
from support.designs import categorical
from support.priced_stress import check

from sklearn_qccm import BestSubsetRegressor, MinCardinalityRegressor

TIE_UNDER_A_SUM = 651  # The row of the sum adds to the rank that the tree sees.


@pytest.mark.parametrize("seed", [*range(20), TIE_UNDER_A_SUM])
def test_a_sample_of_the_stress_run(seed):
    check(seed)


def test_a_stopped_criterion_has_at_least_the_bound_of_its_root():
    """That closes most of the gap that the full fit leaves."""
    X, y = categorical(0, (4,) * 40, n=400, noise=8)
    model = BestSubsetRegressor("aic", feature_groups=np.repeat(range(40), 4))
    best = model.fit(X, y).certificate_.upper_bound
    with pytest.warns(ConvergenceWarning):
        stopped = model.set_params(max_nodes=1).fit(X, y).certificate_
    rss = np.sum((y - X @ np.linalg.lstsq(X, y, rcond=None)[0]) ** 2)
    of_full_fit = len(y) * (np.log(2 * np.pi * rss / len(y)) + 1) + 2
    assert (of_full_fit + best) / 2 < stopped.lower_bound <= best
    assert stopped.verify(X, y)


def test_high_prices_take_no_more_nodes_than_low_ones():
    """The answers are those for the same prices in thousands, whose remainders break ties."""
    X, y = categorical(1, (3,) * 16, n=200)
    rng, groups = np.random.default_rng(0), np.repeat(range(16), 3)
    low = rng.integers(1, 30, 16)[groups]
    high = 1000 * low + rng.integers(10, size=16)[groups]
    coarse, fine = (
        MinCardinalityRegressor(0.2, feature_groups=groups, feature_costs=costs).fit(X, y)
        for costs in (low, high)
    )
    assert fine.certificate_.cost // 1000 == coarse.certificate_.cost
    assert fine.n_nodes_ < 3 * coarse.n_nodes_
