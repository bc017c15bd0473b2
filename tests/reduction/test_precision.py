"""Dependencies that hold only to the data's precision: the answer is that of the unrounded data."""

import itertools
import warnings
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning
from support.designs import correlated
from support.oracle import Oracle
from support.rounded_designs import STORAGES, one_total, through_text, with_totals

from sklearn_qccm import Certificate, MinCardinalityRegressorCV, subset_path
from sklearn_qccm import MinCardinalityRegressor as Model
from sklearn_qccm._inputs.training_data import TrainingData
from sklearn_qccm._reduction.regression import Regression

huge_coefficients_allowed = pytest.mark.filterwarnings("ignore:The fit rests on huge")


def assert_as_unrounded(stored, X, y, tolerance, share=2e-6, **options):
    oracle, model = Oracle(X, y), Model(tolerance, **options).fit(stored, y)
    size, rss, _ = oracle.fewest(oracle.limit(tolerance))
    assert (model.status_, model.n_features_selected_) == ("optimal", size)
    assert oracle.rss(np.flatnonzero(model.support_)) <= oracle.slack(rss, share)
    assert np.sum((y - model.predict(stored)) ** 2) <= oracle.slack(rss, share)
    verdict = Certificate.from_json(model.certificate_.to_json()).verify(stored, y)
    assert verdict, verdict.reason
    return model


def moved(model):
    """The columns of each dependency that was made exact."""
    return sorted(sorted([column, *parts]) for column, parts in model.certificate_._dependencies)


@pytest.mark.parametrize("storage", STORAGES)
@pytest.mark.parametrize("seed", range(6))
def test_rounding_is_not_fitted(storage, seed):
    X, y = with_totals(seed, n_totals=1 + seed % 3)
    with warnings.catch_warnings(action="error"):
        assert moved(assert_as_unrounded(STORAGES[storage](X), X, y, [0, 0.01][seed % 2]))


@pytest.mark.parametrize("seed", range(12))
def test_totals_whose_terms_cancel(seed):
    """a + b, b + c and a - c depend on each other, though each is moved to fit its own terms."""
    rng = np.random.default_rng(seed)
    a, b, c, noise = rng.standard_normal((4, 15))
    X, y = np.c_[a + b, b + c, a - c, a, b, c], a + 2 * b + 4 * c + noise
    assert_as_unrounded(X.astype(np.float32), X, y, 0)


@pytest.mark.parametrize("storage", ["float32", "8 decimals", "offset"])
@pytest.mark.parametrize("seed", range(9))
def test_wide_data(storage, seed):
    X, y = with_totals(seed, n=6, p=4 + seed % 3, n_totals=3)
    assert_as_unrounded(STORAGES[storage](X), X, y, 0.01, share=2e-5)


@pytest.mark.parametrize("digits", [3, 4, 5, 6])
@pytest.mark.parametrize("seed", range(3))
def test_a_stated_precision(digits, seed):
    X, y = with_totals(seed)
    precision, stored = 10.0 ** (1 - digits), through_text(X, f"%.{digits}g")
    model = assert_as_unrounded(stored, X, y, 0.02, share=precision, precision=precision)
    assert model.certificate_.precision == precision
    assert f"precision={precision}" in str(model.certificate_)


def exact_rss(X, y, columns):
    """Gram-Schmidt on fractions, after a column of ones."""
    vectors = [[Fraction(v) for v in c] for c in (np.ones(len(y)), *X.T[list(columns)], y)]
    while len(vectors) > 1:
        first, *vectors = vectors
        square = sum(v * v for v in first)
        for vector in vectors:
            step = sum(a * b for a, b in zip(first, vector, strict=True)) / square
            vector[:] = [b - step * a for a, b in zip(first, vector, strict=True)]
    return float(sum(v * v for v in vectors[0]))


@pytest.mark.parametrize("seed", range(8))
def test_a_limit_that_some_basis_meets_in_exact_arithmetic_is_met(seed):
    rng = np.random.default_rng(seed)
    start, duration = 1.7e9 + rng.uniform(0, 3600, 12), rng.uniform(size=12)
    X = np.c_[start, duration, start + duration]
    y = (start - 1.7e9) / 3600 + duration + 0.3 * rng.standard_normal(12)
    for basis in itertools.combinations(range(3), 2):
        model = Model(exact_rss(X, y, basis), tolerance_type="rss").fit(X, y)
        assert (model.status_, model.n_features_selected_) == ("optimal", 2)
        assert model.certificate_.verify(X, y)


@pytest.mark.parametrize("column", [0, 1, 6])
def test_a_perfect_fit_survives_the_move(column):
    X = one_total()[0].astype(np.float32)
    assert Model(0).fit(X, X[:, column]).selected_features_.tolist() == [column]


def test_each_column_depends_on_its_own_parts_only():
    X, y = correlated(0, 60, 10)
    first, second = X[:, :3].sum(axis=1), X[:, 3:6].sum(axis=1)
    X = np.c_[X, first, second, first + second, (first + second) / 3].round(9)
    assert sorted(map(len, moved(Model().fit(X, y)))) == [2, 3, 4, 4]


def test_shares_that_add_up_to_one():
    rng = np.random.default_rng(0)
    X = rng.dirichlet(np.ones(8), 30)
    X, y = np.c_[X, X.sum(axis=1)], X @ rng.standard_normal(8) + 0.1 * rng.standard_normal(30)
    stored = X.astype(np.float32)
    stored[:, -1] = sum(stored[:, :-1].T)
    assert np.ptp(stored[:, -1]) > 0
    model = assert_as_unrounded(stored, X[:, :-1], y, 0)
    assert moved(model) == [list(range(8)), [8]]


@huge_coefficients_allowed
@pytest.mark.parametrize("precision", ["auto", 1e-4])
def test_whole_numbers_stay_exact(precision):
    rng = np.random.default_rng(0)
    start, delay = rng.integers(2**23, size=40), rng.integers(2, size=40)
    X, y = np.c_[start, start + delay].astype(np.float32), delay + rng.standard_normal(40)
    model = Model(0.01, precision=precision).fit(X, y)
    assert (moved(model), model.n_features_selected_) == ([], 2)


@huge_coefficients_allowed
@pytest.mark.parametrize("storage", ["float32 as float64", "8 decimals"])
@pytest.mark.parametrize("low", [1, 100])
def test_raw_powers_keep_their_answers(storage, low):
    rng = np.random.default_rng(0)
    t = STORAGES[storage](rng.uniform(low, low + 2, (60, 1)))
    X = t ** np.arange(1, 11 if low == 1 else 5)
    y = np.sin(5 * t[:, 0]) + 0.05 * rng.standard_normal(60)
    oracle, model = Oracle(X, y), Model(1e-3).fit(X, y)
    assert moved(model) == []
    assert tuple(model.selected_features_) == oracle.fewest(oracle.limit(1e-3), 1e-7)[2]


def test_a_tiny_difference_that_predicts_y_is_kept():
    a, b, c, noise = np.random.default_rng(0).standard_normal((4, 30))
    X = np.c_[a, a + 3e-10 * b, c]
    with pytest.warns(UserWarning, match="huge"):
        assert Model().fit(X, b + c + 0.1 * noise).support_.all()
    assert moved(Model().fit(X, a + c + 0.1 * noise)) == [[0, 1]]


def test_the_form_of_the_data_does_not_matter():
    X, y = one_total()
    X, weights = through_text(X.astype(np.float32), "%s"), np.arange(len(y)) % 3
    X[weights == 0] = np.pi  # These rows must not be read.
    repeats = np.random.default_rng(0).permutation(np.arange(len(y)).repeat(weights))
    expected = Model(0.01).fit(X[repeats], y[repeats])
    assert moved(expected) == [[0, 1, 6]]
    for table in (X, pd.DataFrame(X), pl.DataFrame(X), sparse.csr_array(X)):
        model = Model(0.01).fit(table, y, weights)
        assert model.certificate_._dependencies == expected.certificate_._dependencies
        assert model.coef_ == pytest.approx(expected.coef_)
        assert model.certificate_.verify(table, y, weights)


def test_large_weights_do_not_turn_rounding_into_signal():
    X, y = one_total()
    assert moved(Model(0.01).fit(X.astype(np.float32), y, np.full(len(y), 1e6))) == [[0, 1, 6]]


def test_rounding_just_inside_the_rank_threshold():
    X, y = one_total()
    X[:, 6] += 5e-13 * (-1) ** np.arange(len(y))
    assert moved(assert_as_unrounded(X, one_total()[0], y, 0)) == [[0, 1, 6]]


def test_cross_validation_and_paths():
    X, y = one_total()
    stored = X.astype(np.float32)
    rounded, exact = (MinCardinalityRegressorCV().fit(table, y) for table in (stored, X))
    assert rounded.mse_path_ == pytest.approx(exact.mse_path_, rel=1e-5)
    losses = [[row.rss for row in subset_path(table, y).rows] for table in (stored, X)]
    assert losses[0] == pytest.approx(losses[1], rel=1e-6)


@pytest.mark.parametrize(
    "fit",
    [
        lambda X, y, **options: Model(0.01, **options).fit(X, y),
        lambda X, y, **options: MinCardinalityRegressorCV([0.01], **options).fit(X, y),
        subset_path,
    ],
)
def test_huge_cancelling_coefficients_warn(fit):
    X, y = one_total()
    frame = pd.DataFrame(X.astype(np.float32), columns=[*"abcdef", "total"])
    with pytest.warns(UserWarning, match="columns 'a', 'b', 'total'.*precision") as caught:
        fit(frame, y, precision=0)
    assert [warning.filename for warning in caught] == [__file__]
    with warnings.catch_warnings(action="error"):
        fit(frame.astype(float).round(5), y, precision=1e-4)


@pytest.mark.parametrize("n_rows", [5, 40])
def test_a_large_offset_does_not_turn_close_relatives_into_copies(n_rows):
    """At 65,536 a float32 is only good to 0.01, and the two columns differ by about that."""
    base, difference, *others = np.random.default_rng(0).standard_normal((5, n_rows))
    X = (np.c_[base, base + 0.02 * difference] + 2.0**16).astype(np.float32).astype(float)
    X, y = np.c_[X, *others], base + others[0] + 0.1 * difference
    assert moved(assert_as_unrounded(X, X, y, 0)) == []


def near_copies(seed):
    """Copies of a column that differ by 1e-7 to 1e-10. Some of the differences explain y."""
    rng = np.random.default_rng(seed)
    base, other, noise = rng.standard_normal((3, 60))
    differences = rng.standard_normal((60, 3))
    copies = base[:, None] + differences * 10.0 ** rng.integers(-10, -6, 3)
    signal = differences @ (rng.standard_normal(3) * (rng.random(3) < 0.5))
    return np.c_[base, copies, other], base + other + signal + 0.3 * noise


@huge_coefficients_allowed
@pytest.mark.filterwarnings("ignore:Rounding cannot decide")
def test_a_move_never_changes_a_difference_that_is_fitted():
    n_optimal = 0
    for seed in range(60):
        X, y = near_copies(seed)
        if (model := Model().fit(X, y)).status_ == "optimal":
            n_optimal += 1
            assert np.sum((y - model.predict(X)) ** 2) == pytest.approx(model.rss_, rel=1e-3)
            assert model.certificate_.verify(X, y)
    assert n_optimal > 50


@huge_coefficients_allowed
def test_a_fit_that_magnifies_a_stated_move_is_not_optimal():
    """The total stands in for its two tiny terms, but its rounding is as large as they are."""
    a, b, c, rounding = np.random.default_rng(0).standard_normal((4, 50))
    X, y = np.c_[a, b, c, a + 1e-5 * (b + c) + 2e-6 * rounding], 10 * a + b + c
    with pytest.warns(ConvergenceWarning, match="Rounding cannot decide"):
        model = Model(1e-3, precision=3e-6).fit(X, y)
    assert (model.status_, model.selected_features_.tolist()) == ("numerical", [0, 3])
    assert np.sum((y - model.predict(X)) ** 2) > 1.01 * model.rss_
    with pytest.warns(ConvergenceWarning, match="Rounding cannot decide"):
        assert [row.proved for row in subset_path(X, y, precision=3e-6).rows][:2] == [True, False]


@pytest.mark.parametrize("precision", ["auto", 0])
@pytest.mark.parametrize("standardise", [False, True])
def test_no_rounding_stalls_the_search(precision, standardise):
    X, y = correlated(1, 150, 45, noise=6)

    def nodes(digits):
        table = np.c_[X, X[:, [3, 20, 41]].mean(axis=1).round(digits)]
        if standardise:
            table = (table - table.mean(axis=0)) / table.std(axis=0)
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            model = Model(0.05, precision=precision, max_nodes=10**6).fit(table, y)
        assert model.status_ == "optimal"
        return model.n_nodes_

    assert max(map(nodes, range(3, 16))) < 4 * nodes(20)


@huge_coefficients_allowed
@pytest.mark.parametrize("digits", range(5, 9))
@pytest.mark.parametrize("seed", range(6))
def test_a_near_dependency_that_remains_is_fitted_exactly(seed, digits):
    X, y = with_totals(seed, p=7)
    X = X.round(digits)
    assert moved(assert_as_unrounded(X, X, y, 0.01, precision=0)) == []


@pytest.mark.parametrize("digits", [6, 8])
def test_the_bounds_see_a_remaining_near_dependency_as_exact(digits):
    X, y = one_total()
    data = TrainingData(X.round(digits), y, None)
    problem = Regression(data, Model(precision=0)._options(data)).problem
    assert (problem.rank, problem.dual_rank) == (7, 6)
    null_parts = np.abs(problem.dual[1:, 6]) * problem.noise
    assert (null_parts > 1e-12).tolist() == [column in (0, 1, 6) for column in range(7)]
    assert problem.floor == pytest.approx(problem.full.norm**2, rel=1e-6)


@pytest.mark.parametrize("precision", ["float32", None, True, -1e-9, 0.5, np.nan, [1e-6]])
def test_a_bad_precision(precision):
    with pytest.raises((TypeError, ValueError), match=r'precision.*"auto"'):
        Model(precision=precision).fit(*one_total())


def test_an_unreachable_limit_mentions_the_precision():
    X, y = one_total()
    X = X.astype(np.float32)
    with pytest.raises(ValueError, match=r"lowest attainable RSS.*precision='auto'"):
        Model(Oracle(X, y).rss_full, tolerance_type="rss").fit(X, y)


def test_predictions_survive_a_large_offset():
    start = 1.7e9 + np.random.default_rng(0).integers(1000, size=(50, 1)) / 1024
    y = 1e5 * (start[:, 0] - 1.7e9)
    assert Model(0).fit(start, y).predict(start) == pytest.approx(y, abs=1e-8)
    assert MinCardinalityRegressorCV([0]).fit(start, y).mse_path_.max() < 1e-16


def test_predictions_follow_changed_coefficients():
    X, y = correlated(0, 20, 4)
    model = Model().fit(X, y)
    model.coef_ += 1
    assert model.predict(X) == pytest.approx(X @ model.coef_ + model.intercept_)
    model.fit(X, y).intercept_ = 7.0
    assert model.predict(X) == pytest.approx(X @ model.coef_ + 7)
