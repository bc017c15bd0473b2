"""Constrained fits on nearly dependent columns, and on very unequal lengths."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning

from sklearn_qccm import BestSubsetRegressor, MinCardinalityRegressor, solve_size

pytestmark = pytest.mark.quick

OPTIONS = {"coef_sum": 1, "fit_intercept": False}


def exact_best(X, y, size):
    """The least RSS and its columns. The first coefficient is 1 less the others."""
    table = np.vectorize(Fraction)(np.c_[X, y])
    products = table.T @ table

    def rss(columns):
        first, rest = columns[0], [*columns[1:], -1]
        across = products[first, rest]
        left = products[np.ix_(rest, rest)] - across - across[:, None] + products[first, first]
        while len(left) > 1:
            left = left[1:, 1:] - np.outer(left[0, 1:], left[0, 1:]) / left[0, 0]
        return float(left[0, 0])

    return min((rss(c), c) for c in itertools.combinations(range(X.shape[1]), size))


def nearly_low_rank(seed):
    random = np.random.default_rng(seed)
    X = random.normal(size=(20, 6)) @ random.normal(size=(6, 9)) + random.normal(0, 1e-8, (20, 9))
    return X * 10 ** random.uniform(-4.5, 4.5, 9), random.normal(size=20)


@pytest.mark.usefixtures("search_alone")
@pytest.mark.parametrize("seed", [*range(10), 189, 235, 250, 268])
def test_a_start_from_huge_coefficients_leaves_no_error_behind(seed):
    """The fit of all columns has them, and each node starts from its parent's fit."""
    X, y = nearly_low_rank(seed)
    model = BestSubsetRegressor(4, bound="none", **OPTIONS).fit(X, y)
    assert model.status_ == "optimal"
    assert model.rss_ == pytest.approx(exact_best(X, y, 4)[0], rel=1e-6)
    assert model.certificate_.verify(X, y)


def multiples_beside_a_short_column(length):
    """Only the first two together can fit y, since alone each has the coefficient 1."""
    random = np.random.default_rng(0)
    a, b, short, noise = random.normal(size=(4, 20))
    return np.c_[a, 2 * a, b, length * short], 5 * a + 0.1 * noise


@pytest.mark.parametrize("length", [1, 1e-4, 1e-8])
def test_a_sum_tells_multiples_apart(length):
    X, y = multiples_beside_a_short_column(length)
    model = BestSubsetRegressor(2, force_out=3, **OPTIONS).fit(X, y)
    rss, columns = exact_best(X[:, :3], y, 2)
    assert (model.status_, tuple(model.selected_features_)) == ("optimal", columns)
    assert model.rss_ == pytest.approx(rss)


@pytest.mark.filterwarnings("ignore")  # The coefficients are huge.
@pytest.mark.parametrize("distance", [2e-9, 8e-9])
def test_the_sums_row_does_not_drown_a_difference_between_short_columns(distance):
    *long, short, difference = np.random.default_rng(0).normal(size=(5, 20))
    X = np.c_[short, short + distance * difference, 1e6 * np.transpose(long)]
    y = 1e5 * difference
    model = BestSubsetRegressor(2, **OPTIONS).fit(X, y)
    assert tuple(model.selected_features_) == exact_best(X, y, 2)[1] == (0, 1)


def long_multiples():
    """The sum's row is far lighter than the first two are long, and they all but agree."""
    a, b, short, noise = np.random.default_rng(0).integers(-99, 99, size=(4, 20))
    return np.c_[a * 2**26, a * (2**26 + 1), b * 2**26, short], (5 * a + noise / 8) * 2**26


def test_multiples_that_the_sums_row_cannot_tell_apart_are_not_ruled_out():
    X, y = long_multiples()
    with pytest.warns(ConvergenceWarning, match="Rounding"):
        model = BestSubsetRegressor(2, force_out=3, **OPTIONS).fit(X, y)
    assert model.status_ == "numerical"
    assert model.certificate_.lower_bound <= exact_best(X[:, :3] * 1.0, y, 2)[0]


def test_a_sum_is_refused_on_lengths_that_are_too_unequal():
    X, y = multiples_beside_a_short_column(1e-10)
    words = r"column 'x1' is over 1e\+09 times that of column 'x3'"
    with pytest.raises(ValueError, match=words):
        BestSubsetRegressor(2, **OPTIONS).fit(X, y)
    with pytest.raises(ValueError, match=words):
        solve_size(X.T @ X, np.ones(4), 2, coef_sum=1)
    assert BestSubsetRegressor(2, positive=True).fit(X, y).status_ == "optimal"


def test_a_sum_is_refused_if_it_is_lost_in_the_rounding_of_y():
    X, y = multiples_beside_a_short_column(1)
    with pytest.raises(ValueError, match="lost in the rounding"):
        BestSubsetRegressor(2, positive=True, coef_sum=1e-18).fit(X, y)
    with pytest.raises(ValueError, match="lost in the rounding"):
        solve_size(X.T @ X, np.ones(4), 2, coef_sum=1e-18)


def test_a_long_column_may_be_forced_out():
    X, y = multiples_beside_a_short_column(1e15)
    model = BestSubsetRegressor(2, force_out=3, **OPTIONS).fit(X, y)
    assert model.rss_ == pytest.approx(exact_best(X[:, :3], y, 2)[0])
    assert model.certificate_.verify(X, y)


@pytest.mark.parametrize("count", [1, 3, 5])
@pytest.mark.parametrize("seed", range(4))
def test_caps_that_just_reach_the_sum_beside_a_long_column(seed, count):
    """The long one may be left with the sum's rounding, which must not lift the lower bound."""
    random = np.random.default_rng(seed)
    X = random.normal(size=(20, count + 1)) * np.r_[2e8, np.ones(count)]
    capped = X[:, 1:].mean(axis=1)
    y = 2 * capped + random.normal(0, 0.1, 20)
    model = BestSubsetRegressor(count + 1, coef_bounds=(0, 1 / count), **OPTIONS).fit(X, y)
    assert model.certificate_.lower_bound <= np.sum((y - capped) ** 2) * (1 + 1e-7)
    assert model.certificate_.verify(X, y)


@pytest.mark.parametrize("seed", [*range(15), 273])
def test_a_nearly_exact_fit_still_tells_near_copies_apart(seed):
    """y is exactly a positive mix, and no single copy comes within 1e-9 of it."""
    random = np.random.default_rng(seed)
    X = random.normal(size=(20, 2))[:, [0, 1, 0, 0]] + random.normal(0, 5e-9, (20, 4))
    y = X @ random.uniform(0.2, 1, 4)
    model = BestSubsetRegressor(4, positive=True, fit_intercept=False).fit(X, y)
    assert model.rss_ < 1e-24 * (y @ y)
    assert model.certificate_.verify(X, y)


@pytest.mark.parametrize("scale", [1e7, 1e9])
@pytest.mark.parametrize("seed", [*range(6), 37, 61])
def test_a_small_target_is_fitted_beside_a_huge_one(seed, scale):
    """Its steps do not show in the norm. The huge one puts each coefficient at a bound."""
    random = np.random.default_rng(seed)
    X = random.normal(size=(20, 4)) + random.normal(size=(20, 1))
    targets = (X @ random.random((4, 2)) + random.normal(size=(20, 2))) * [1, scale]
    model = MinCardinalityRegressor(0.01, coef_bounds=(-0.3, 1))
    expected = model.fit(X, targets[:, 1]).support_.tolist()
    assert (model.fit(X, targets).status_, model.support_.tolist()) == ("optimal", expected)
    assert model.certificate_.verify(X, targets)


def test_a_limit_that_rests_on_a_failed_fit_is_not_proved():
    X, y = long_multiples()
    with pytest.warns(ConvergenceWarning, match="Rounding"):
        model = MinCardinalityRegressor(1, force_out=3, **OPTIONS).fit(X, y)
    assert model.status_ == "numerical"
