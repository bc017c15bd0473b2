"""Singular, badly scaled and wide tables, against enumeration."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.agreement import assert_exact
from support.designs import KINDS, awkward, correlated, random_options
from support.oracle import Oracle

from sklearn_qccm import MinCardinalityRegressor

quick = settings(max_examples=120, derandomize=True, deadline=None, database=None)
seeds = st.integers(0, 10**6)
tolerances = st.sampled_from([0, 1e-3, 0.01, 0.05, 0.3, 1])


@st.composite
def tables(draw):
    X, y = awkward(
        draw(seeds),
        draw(st.lists(st.sampled_from(KINDS), max_size=3)),
        n=draw(st.sampled_from([1, 2, 4, 7, 25])),
        p=draw(st.integers(1, 7)),
        noise=draw(st.sampled_from([0, 1e-3, 1])),
    )
    return X[:, :10], y


@quick
@given(tables(), tolerances, st.booleans())
def test_dependent_columns(table, tolerance, fit_intercept):
    assert_exact(*table, tolerance, fit_intercept=fit_intercept)


@quick
@given(tables(), tolerances, seeds)
def test_column_scales_change_nothing(table, tolerance, seed):
    X, y = table
    scales = 10.0 ** np.random.default_rng(seed).integers(-9, 10, X.shape[1])
    assert_exact(X * scales, y, tolerance, judge=X)


@quick
@given(tables(), tolerances, seeds)
def test_weights_are_repeated_rows(table, tolerance, seed):
    X, y = table
    weights = np.r_[1, np.random.default_rng(seed).integers(4, size=len(y) - 1)]
    assert_exact(X, y, tolerance, weights)
    weighted = MinCardinalityRegressor(tolerance).fit(X, y, weights)
    repeated = MinCardinalityRegressor(tolerance).fit(X.repeat(weights, 0), y.repeat(weights))
    assert weighted.coef_ == pytest.approx(repeated.coef_, rel=1e-6, abs=1e-9)


@quick
@given(tables(), tolerances, seeds)
def test_any_mix_of_options(table, tolerance, seed):
    assert_exact(*table, tolerance, **random_options(seed, table[0].shape[1]))


@pytest.mark.parametrize("seed", range(8))
def test_many_one_hot_blocks(seed):
    rng = np.random.default_rng(seed)
    X = np.hstack(np.eye(3)[rng.integers(3, size=(4, 40))])
    assert_exact(X, X @ rng.standard_normal(12) + rng.standard_normal(40), 0.1 / 2**seed)


@pytest.mark.parametrize("seed", range(8))
def test_column_order_changes_nothing(seed):
    X, y = correlated(seed, 20, 24)
    order = np.random.default_rng(seed).permutation(24)
    first, second = (MinCardinalityRegressor(0.1).fit(table, y) for table in (X, X[:, order]))
    assert second.coef_ == pytest.approx(first.coef_[order])


@pytest.mark.parametrize("best", range(3))
def test_each_of_two_parts_and_their_total_can_be_the_best(best):
    a, b, noise = np.random.default_rng(0).standard_normal((3, 40))
    X = np.c_[a, b, a + b]
    model = MinCardinalityRegressor(0.01).fit(X, X[:, best] + 0.01 * noise)
    assert model.selected_features_.tolist() == [best]


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("tolerance", [0, 0.02])
def test_time_stamps(seed, tolerance):
    rng = np.random.default_rng(seed)
    start, duration = rng.integers(3600, size=(2, 40)).astype(float)
    X = np.c_[start, start + duration, duration, 100 * rng.standard_normal((40, 4))]
    y = X @ rng.standard_normal(7) + 50 * rng.standard_normal(40)
    assert_exact(X + 1.7e9 * (np.arange(7) < 2), y, tolerance, judge=X)


def test_a_dependency_rounded_by_large_offsets_is_not_fitted():
    rng = np.random.default_rng(0)
    start, duration, other, noise = 100 * rng.uniform(size=(4, 30))
    X = np.c_[1.7e9 + start, 1.7e9 + start + duration, duration, other]
    y = start + 3 * duration + other + noise
    model = MinCardinalityRegressor(0).fit(X, y)
    assert (model.status_, model.n_features_selected_) == ("optimal", 3)
    assert np.abs(model.coef_).max() < 10
    assert model.certificate_.verify(X, y)


@pytest.mark.parametrize("seed", range(30))
def test_a_perfect_fit_on_any_basis_of_a_rounded_dependency_counts(seed):
    rng = np.random.default_rng(seed)
    start, duration = 1.7e9 + 60 * rng.uniform(size=20), 60 * rng.uniform(size=20)
    X = np.c_[start, duration, start + duration, rng.standard_normal((20, 2))]
    y = (X[:, 2] - 1.7e9) - 2 * (X[:, seed % 2] - X[0, seed % 2]) + 1e-7 * rng.standard_normal(20)
    rss = min(Oracle(X, y).ranked(2))[0]
    model = MinCardinalityRegressor(1.001 * rss, tolerance_type="rss").fit(X, y)
    assert (model.status_, model.n_features_selected_) == ("optimal", 2)
    assert np.sum((y - model.predict(X)) ** 2) <= Oracle(X, y).slack(rss, 5e-8)
    assert model.certificate_.verify(X, y)


@pytest.mark.parametrize("ratio", [1e6, 1e8])
def test_a_tie_does_not_displace_the_subset_that_meets_the_limit(ratio):
    for seed in range(100):
        rng = np.random.default_rng(seed)
        X = rng.standard_normal((20, 6))
        y = X[:, :3] @ [1, 2, 3] + rng.standard_normal(20)
        X[:, 1] /= ratio
        X[:, 5] = X[:, 0] + X[:, 1]
        X = X[:, rng.permutation(6)]
        limit = min(Oracle(X, y).ranked(3))[0]
        certificate = MinCardinalityRegressor(limit, tolerance_type="rss").fit(X, y).certificate_
        assert (certificate.lower_bound, certificate.upper_bound) == (3, 3)
        assert certificate.best_of_size


def test_a_perfect_fit_with_a_large_offset_in_y():
    X, _ = correlated(0, 50, 8)
    y = 1.7e9 + X[:, 2] - 0.3 * X[:, 5]
    model = MinCardinalityRegressor(0).fit(X, y)
    assert model.selected_features_.tolist() == [2, 5]
    assert model.certificate_.verify(X, y)


def condition(X):
    X = X - X.mean(axis=0)
    return np.linalg.cond(X / np.linalg.norm(X, axis=0))


@pytest.mark.parametrize("tolerance", [0, 1e-5, 1e-3, 0.05])
@pytest.mark.parametrize("seed", range(3))
def test_raw_polynomial_powers(seed, tolerance):
    rng = np.random.default_rng(seed)
    t = rng.uniform(1, 3, 60)
    X = t[:, None] ** np.arange(1, 11)
    assert condition(X) > 1e8
    assert_exact(X, np.sin(5 * t) + 0.05 * rng.standard_normal(60), tolerance, share=1e-7)


@pytest.mark.parametrize("tolerance", [0, 1e-3, 0.05])
@pytest.mark.parametrize("seed", range(3))
def test_spectra(seed, tolerance):
    rng = np.random.default_rng(seed)
    peaks = np.exp(-((np.linspace(0, 1, 11) - rng.uniform(size=(5, 1))) ** 2) / 0.3)
    amounts = rng.uniform(size=(50, 5))
    X = amounts @ peaks + 3e-9 * rng.standard_normal((50, 11))
    assert condition(X) > 1e8
    assert_exact(X, amounts[:, 0] + 0.05 * rng.standard_normal(50), tolerance, share=1e-7)


@pytest.mark.parametrize("value", [0, 0.1, -7e12])
def test_a_constant_target_needs_no_feature(value):
    X, _ = correlated(0, 20, 5)
    model = MinCardinalityRegressor(0).fit(X, np.full(20, value))
    assert (model.status_, model.n_features_selected_, model.rss_) == ("optimal", 0, 0)
    assert model.intercept_ == pytest.approx(value, rel=1e-15)
    assert model.certificate_.verify(X, np.full(20, value))


def test_without_an_intercept_a_constant_column_is_a_candidate():
    X = np.c_[correlated(0, 20, 3)[0], np.full(20, 0.1)]
    model = MinCardinalityRegressor(fit_intercept=False).fit(X, np.full(20, 5.0))
    assert model.coef_ == pytest.approx([0, 0, 0, 50])


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_extreme_scales(scale):
    X, y = correlated(0, 20, 6)
    assert_exact(X * [scale, 1, 1, 1 / scale, 1, 1], y, 0.02, judge=X)
    with pytest.raises(ValueError, match="Rescale y"):
        MinCardinalityRegressor().fit(X, y * scale)


@pytest.mark.parametrize("seed", range(12))
def test_one_time_stamp_in_three_units(seed):
    rng = np.random.default_rng(seed)
    t = 1.7e9 + 60 * rng.uniform(size=30)
    X = np.c_[t, t / 60, t - 1.7e9, rng.standard_normal((30, 3))]
    y = (t - 1.7e9) / 20 + X[:, 3] + 0.3 * rng.standard_normal(30)
    model = MinCardinalityRegressor().fit(X, y)
    assert model.support_[:3].sum() == model.support_[3:].sum() == 1
    verdict = model.certificate_.verify(X, y)
    assert verdict, verdict.reason


@pytest.mark.parametrize("seed", range(12))
def test_a_column_does_not_borrow_the_exactness_of_its_copy(seed):
    rng = np.random.default_rng(seed)
    t, duration = 1.7e9 + rng.uniform(0, 3600, 40), rng.uniform(0, 100, 40)
    X = np.c_[t, duration, t + duration, t - 1.7e9, t + duration - 1.7e9]
    y = (t - 1.7e9) / 3600 + duration / 100 + 0.3 * rng.standard_normal(40)
    model = MinCardinalityRegressor(0.01).fit(X, y)
    assert np.sum((y - model.predict(X)) ** 2) == pytest.approx(model.rss_, rel=1e-4)
    verdict = model.certificate_.verify(X, y)
    assert verdict, verdict.reason


@pytest.mark.parametrize("seed", range(12))
def test_a_limit_that_another_basis_meets_is_not_refused(seed):
    rng = np.random.default_rng(seed)
    t, duration = 1.7e9 + rng.uniform(0, 3600, 40), rng.uniform(size=40)
    X = np.c_[t, duration, t + duration]
    y = (t - 1.7e9) / 3600 + duration + 0.3 * rng.standard_normal(40)
    limit = Oracle(X, y).rss([0, 2]) * (1 + 1e-9)
    model = MinCardinalityRegressor(limit, tolerance_type="rss").fit(X, y)
    assert (model.status_, model.n_features_selected_) == ("optimal", 2)
    assert model.rss_ <= Oracle(X, y).slack(limit, 1e-6)  # duration is 3e-7 from end - start
    assert model.certificate_.verify(X, y)
