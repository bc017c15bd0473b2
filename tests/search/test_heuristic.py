"""The tabu search: what it suggests is allowed and rightly priced, and a stopped fit has it."""

import numpy as np
import pytest
from support.constrained_oracle import ConstrainedOracle
from support.designs import awkward, categorical, correlated

from sklearn_qccm import BestSubsetRegressor, MinCardinalityRegressor
from sklearn_qccm._common.tuning import tuned
from sklearn_qccm._core.arithmetic.data import Data
from sklearn_qccm._core.heuristic.tabu import TabuSearch
from sklearn_qccm._inputs.training_data import TrainingData
from sklearn_qccm._reduction.regression import Regression

OPTIONS = {
    "plain": {},
    "ridge": {"alpha": 3.0},
    "forced": {"force_in": [1, 7]},
    "groups": {"feature_groups": np.arange(11) * 2 // 3},
    "signs": {"positive": True},
    "caps and a sum": {"coef_bounds": (0, 0.4), "coef_sum": 1.0, "fit_intercept": False},
    "requires": {"requires": {j: [j - 5] for j in range(5, 11)} | {0: [1], 1: [0]}},
    "exclusive": {"exclusive": [[0, 1, 2], [2, 3], [4, 8], [5, 9]]},
    "groups and signs": {"feature_groups": np.arange(11) * 2 // 3, "positive": True},
}


@pytest.mark.parametrize("name", OPTIONS)
@pytest.mark.parametrize("seed", range(2))
def test_rounds_are_priced_rightly_and_reach_the_optimum(name, seed):
    X, y = correlated(seed, 30, 11, mixing=1, noise=2)
    data, oracle = TrainingData(X, y, None), ConstrainedOracle(X, y, **OPTIONS[name])
    regression = Regression(data, BestSubsetRegressor(**OPTIONS[name])._options(data))
    search, found = TabuSearch(Data(regression.problem)), []
    for noise in range(30):
        avoided = search.best_units() or ()
        search.begin(regression.problem.forced, 4, 10, seed=noise, avoided=avoided)
        while not search.is_done:
            search.run(500)
        columns = tuple(np.flatnonzero(regression.support(search.best_units())).tolist())
        assert len(search.best_units()) <= 4
        assert oracle.allows(columns)
        found.append(oracle.rss(columns))
        assert regression.rss(search.best_value**0.5) == pytest.approx(found[-1], rel=1e-7)
    assert min(found) == pytest.approx(oracle.least_rss(4), rel=1e-7)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(
    "data",
    [categorical(1, (6,) * 7, n=300), awkward(2, ["one_hot"] * 4, n=80, p=24, noise=3)],
    ids=["categories", "mixed"],
)
@pytest.mark.parametrize(
    "model", [MinCardinalityRegressor(), BestSubsetRegressor(12), BestSubsetRegressor("aic")]
)
def test_a_stopped_fit_has_the_optimum(model, data):
    best = model.set_params(max_nodes=None, bound="auto").fit(*data).rss_
    with tuned(first_step=20_000, eager_swaps_share=30.0):
        model.set_params(max_nodes=model.n_nodes_ // 10, bound="none").fit(*data)
    assert model.status_ == "node_limit"
    assert model.rss_ == pytest.approx(best, rel=1e-9)
