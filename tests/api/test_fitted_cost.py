"""`cost_` on fitted and on unpickled models."""

import pickle

import numpy as np
import pytest
from sklearn.datasets import load_diabetes
from support.paths import STORED

from sklearn_qccm import (
    BestSubsetRegressor,
    MinCardinalityRegressor,
    MinCardinalityRegressorCV,
    subset_path,
)

X, y = load_diabetes(return_X_y=True)
COSTS = np.array([3, 1, 40, 7, 2, 2, 5, 1, 25, 4])


def test_it_adds_up_the_selected_features():
    for model in (
        MinCardinalityRegressor(0.1),
        MinCardinalityRegressorCV(),
        BestSubsetRegressor(50),
    ):
        model.set_params(feature_costs=COSTS).fit(X, y)
        assert model.cost_ == COSTS[model.support_].sum() > model.n_features_selected_


def test_without_costs_it_counts_features_or_groups():
    assert BestSubsetRegressor(3).fit(X, y).cost_ == 3
    assert BestSubsetRegressor(2, feature_groups=np.arange(10) // 2).fit(X, y).cost_ == 2
    assert subset_path(X, y).rows[3].to_model().cost_ == 4


def test_a_pickle_without_it_gains_it():
    model = BestSubsetRegressor(3).fit(X, y)
    del model.cost_
    assert pickle.loads(pickle.dumps(model)).cost_ == 3
    assert not hasattr(pickle.loads(pickle.dumps(BestSubsetRegressor())), "cost_")


@pytest.mark.skipif(np.__version__ == "1.26.0", reason="it cannot read NumPy 2's pickles")
@pytest.mark.parametrize("version", ["v0.1.0", "v0.2.0"])
def test_models_of_earlier_releases_have_it(version):
    stored = pickle.loads((STORED / "pickles" / f"{version}.pickle").read_bytes())
    for model in stored["models"].values():
        assert model.cost_ == len(model.selected_groups_ or model.selected_features_)
