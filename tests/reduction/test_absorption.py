"""A category with many levels, which is fitted without a column for each."""

import json
import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import KFold
from support.absorbed_stress import ABSORB, DENSE, check
from support.constrained_stress import MODES

from sklearn_qccm import (
    BestSubsetRegressor,
    Certificate,
    MinCardinalityRegressor,
    MinCardinalityRegressorCV,
)
from sklearn_qccm._common.tuning import tuned


def shops(n_rows, n_levels, n_numbers=3, seed=0):
    rng = np.random.default_rng(seed)
    codes = rng.permutation(n_rows) % n_levels
    numbers = rng.normal(size=(n_rows, n_numbers)) + rng.normal(size=(n_levels, n_numbers))[codes]
    numbers += rng.normal(size=(n_rows, 1))
    y = numbers @ rng.normal(size=n_numbers) / 3 + rng.normal(size=n_levels)[codes]
    X = pd.DataFrame(numbers).add_prefix("x").assign(shop=pd.Categorical(codes))
    return X, y + rng.normal(size=n_rows)


@pytest.mark.parametrize("seed", [*range(16), 40, 311])
def test_random_frames_agree_with_enumeration_and_the_dense_route(seed):
    check(seed)


@pytest.mark.parametrize("bound", MODES)
@pytest.mark.parametrize("size", [5, "aic"])
def test_witnesses_that_name_stand_ins_are_confirmed(size, bound, search_alone):
    """The level means are singular: a copy, a function of the level, and a constant."""
    X, y = shops(300, 40, 12)
    X = X.assign(copy=2 * X.x0, area=X.shop.astype(int) % 7, constant=0.1)
    with tuned(**DENSE):
        dense = BestSubsetRegressor(size).fit(X, y)
    with tuned(**ABSORB):
        model = BestSubsetRegressor(size, bound=bound).fit(X, y)
    assert model.certificate_.upper_bound == pytest.approx(dense.certificate_.upper_bound)
    assert model.certificate_.verify(X, y)


@pytest.mark.parametrize("fit_intercept", [True, False])
def test_the_effects_and_the_summary_are_those_of_the_dense_route(fit_intercept):
    X, y = shops(400, 120)
    X["x0"] += 1e6 * fit_intercept
    weights = np.random.default_rng(1).integers(1, 4, len(y))
    model = MinCardinalityRegressor(0.001, fit_intercept=fit_intercept).fit(X, y, weights)
    with tuned(**DENSE):
        dense = MinCardinalityRegressor(**model.get_params()).fit(X, y, weights)
    assert model.certificate_._absorbed == 3
    np.testing.assert_allclose(model.coef_, dense.coef_, atol=1e-8)
    assert model.intercept_ == pytest.approx(dense.intercept_)
    pd.testing.assert_frame_equal(model.summary().to_frame(), dense.summary().to_frame())


@pytest.mark.filterwarnings("ignore:.* of the test rows have a level")
@pytest.mark.parametrize("is_sorted", [False, True])
def test_cross_validation_agrees_with_the_dense_route(is_sorted):
    """Sorted, a fold is left with fewer levels than there are other columns."""
    X, y = shops(120, 6, 4)
    order = np.argsort(X.shop.to_numpy()) if is_sorted else np.arange(len(y))
    errors = []
    for tuning in (ABSORB, DENSE):
        with tuned(**tuning):
            model = MinCardinalityRegressorCV(cv=KFold(2)).fit(X.iloc[order], y[order])
        errors.append(model.mse_path_)
    np.testing.assert_allclose(*errors, rtol=1e-8)


def test_nothing_costs_rows_times_levels():
    X, y = shops(12_000, 3000)
    tracemalloc.start()
    try:
        model = MinCardinalityRegressorCV([0.001], cv=2, force_in=["x0", "x1", "x2"])
        with pytest.warns(UserWarning, match="of the test rows have a level"):
            model.fit(X, y)
        predicted, verdict = model.predict(X), model.certificate_.verify(X, y)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert verdict
    assert peak < 12e6  # Even one block of 512 rows with all the levels is more.
    table = X.assign(y=y)
    within = (
        table.drop(columns="shop") - table.groupby("shop", observed=True).transform("mean")
    ).to_numpy()
    rss = np.linalg.lstsq(within[:, :-1], within[:, -1], rcond=None)[1][0]
    assert [model.rss_, np.sum((y - predicted) ** 2)] == pytest.approx([rss, rss])


@pytest.mark.filterwarnings("ignore:coef_sum adds up")
@pytest.mark.parametrize("option", [{"alpha": 1.0}, {"coef_sum": 1.0}, {"coef_bounds": (-1, 1)}])
def test_options_that_treat_each_level_by_itself_keep_its_column(option):
    X, y = shops(60, 12)
    with tuned(**ABSORB):
        certificate = BestSubsetRegressor(2, **option).fit(X, y).certificate_
    assert certificate._absorbed is None
    assert certificate.verify(X, y)
    assert "cannot be absorbed" in replace(certificate, _absorbed=3).verify(X, y).reason


def test_forged_claims_are_refuted():
    X, y = shops(400, 120)
    certificate = BestSubsetRegressor("aic").fit(X, y).certificate_
    assert 3 in certificate.support
    assert certificate.verify(X, y)
    # As if the category had only the rank of its four stand-ins.
    bounds = ("lower_bound", "upper_bound", "checkable_lower_bound")
    cheap = dict.fromkeys(bounds, certificate.upper_bound - 2 * (119 - 4))
    forgeries = [cheap, {"_absorbed": 0}, {"_format_version": 3}, {"_redundant": ((3, 3),)}]
    forgeries += [{"_dependencies": ((3, (0, 4)),)}, {"_dependencies": ((0, (3, 4, 5, 6)),)}]
    for changes in forgeries:
        assert replace(certificate, **changes).verify(X, y).status in ("refuted", "mismatch")
    assert not certificate.verify(X.assign(shop=np.roll(X.shop, 1)), y)
    with pytest.raises(ValueError, match="'absorbed' must be"):
        Certificate.from_json(json.dumps(json.loads(certificate.to_json()) | {"absorbed": 4}))


@pytest.mark.filterwarnings("error:The fit will be slow")
def test_a_second_wide_category_is_named_before_any_long_work():
    X, y = shops(30_000, 20_000, 1)
    with pytest.raises(ValueError, match="9,000 in column 'town'"):
        MinCardinalityRegressor().fit(X.assign(town=pd.Categorical(X.index % 9000)), y)
    with pytest.raises(UserWarning, match="slow, because each of the 900 levels in column 'town'"):
        MinCardinalityRegressor().fit(
            X.assign(shop=pd.Categorical(X.index % 5000), town=pd.Categorical(X.index % 900)), y
        )
