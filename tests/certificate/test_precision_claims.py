"""A certificate cannot cheat through its precision, or through the dependencies that it lists."""

from dataclasses import replace

import numpy as np
import pytest
from support.designs import ellipsoid
from support.rounded_designs import STORAGES, one_total

from sklearn_qccm import MinCardinalityRegressor, solve

UNROUNDED, Y = one_total()
X = UNROUNDED.astype(np.float32)


@pytest.fixture(scope="module")
def certificate():
    return MinCardinalityRegressor(0.01).fit(X, Y).certificate_


def test_the_verdict_says_what_was_made_exact(certificate):
    verdict = certificate.verify(X, Y)
    assert verdict
    assert "within precision='auto' count as exact (1 listed)" in verdict.reason
    coarse = MinCardinalityRegressor(precision=0.01).fit(X[:, :6], Y).certificate_
    assert "precision=0.01" in coarse.verify(X[:, :6], Y).reason


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"_dependencies": ()}, "other data"),
        ({"_dependencies": ((6, (0,)),)}, "does not depend"),
        ({"_dependencies": ((2, ()),)}, "does not depend"),
        ({"_dependencies": ((6, (0, 6)),)}, "after it has been used"),
        ({"_dependencies": ((6, (0, 1)), (6, (0, 1)))}, "after it has been used"),
        ({"_dependencies": ((6, (0, 1)), (0, (1, 6)))}, "after it has been used"),
        ({"precision": 0.0}, "does not depend"),
        ({"precision": None}, "may move columns"),
        ({"alpha": 1e-30}, "may move columns"),
    ],
)
def test_a_false_list_is_refuted(certificate, change, reason):
    verdict = replace(certificate, **change).verify(X, Y)
    assert not verdict
    assert reason in verdict.reason


@pytest.mark.parametrize("storage", ["float32", "8 decimals", "9 digits", "offset"])
def test_a_column_moves_no_further_than_its_own_values_allow(storage):
    error = {"float32": 2e-6, "offset": 1e-5}.get(storage, 1e-7)
    certificate = MinCardinalityRegressor(0.01).fit(STORAGES[storage](UNROUNDED), Y).certificate_
    inexact = UNROUNDED.copy()
    inexact[:, 6] += error * (-1) ** np.arange(len(Y))
    assert "does not depend" in certificate.verify(STORAGES[storage](inexact), Y).reason


def test_values_that_are_not_float32_get_no_float32_allowance(certificate):
    assert "does not depend" in certificate.verify(X.astype(float) * np.pi, Y).reason


@pytest.mark.parametrize("total", [X[:, 0] + X[:, 2], 1], ids=["other terms", "constant"])
def test_data_with_other_totals_is_a_mismatch(certificate, total):
    other = X.copy()
    other[:, 6] = total
    verdict = certificate.verify(other, Y)
    assert (bool(verdict), verdict.status) == (False, "mismatch")
    assert "total" in verdict.reason


def test_data_with_other_copies_is_a_mismatch():
    certificate = MinCardinalityRegressor().fit(UNROUNDED[:, [0, 1, 2, 2]], Y).certificate_
    verdict = certificate.verify(UNROUNDED[:, :4], Y)
    assert (bool(verdict), verdict.status) == (False, "mismatch")
    assert "copies" in verdict.reason


def test_whole_numbers_cannot_be_moved(certificate):
    whole = np.rint(1e4 * UNROUNDED)
    assert "does not depend" in replace(certificate, precision=0.1).verify(whole, Y).reason


def test_moves_cannot_make_a_subset_fit():
    """A near copy is moved so that its difference from the original is a multiple of y."""
    a, b, c = np.linalg.qr(np.random.default_rng(0).standard_normal((20, 3)))[0].T
    table = np.c_[a, a + 9.7e-7 * b + 2.5e-7 * c, b]
    options = {"tolerance_type": "rss", "fit_intercept": False, "precision": 5e-7}
    honest = MinCardinalityRegressor(1e-6, **options).fit(table, b).certificate_
    bounds = {"lower_bound": 0, "checkable_lower_bound": 0, "upper_bound": 2}
    forged = replace(honest, support=(0, 1), _dependencies=((1, (0, 2)),), _redundant=(), **bounds)
    assert "only after its columns have been moved" in forged.verify(table, b).reason


def test_an_ellipsoid_has_no_precision():
    Q, c = ellipsoid(0, 5)
    certificate = solve(Q, c, 1.0).certificate
    for change in ({"precision": 0.1}, {"_dependencies": ((0, (1,)),)}):
        assert "options" in replace(certificate, **change).verify_ellipsoid(Q, c, 1.0).reason


@pytest.mark.parametrize("n_targets", [1, 2])
def test_a_move_cannot_be_what_fits_any_number_of_targets(n_targets):
    """Once the first column is moved, it differs from the second by the signal alone."""
    base, signal, error, noise = np.random.default_rng(0).normal(size=(4, 200))
    X = np.c_[base + 6e-7 * signal + 4e-7 * error, base, signal].astype("f4").astype(float)
    y = np.tile(signal + 0.1 * noise, (n_targets, 1)).T.squeeze()
    honest = MinCardinalityRegressor(0.95, tolerance_type="r2", positive=[2]).fit(X, y).certificate_
    unranked = {"sliver": None, "best_of_size": False, "_regions": (), "_floor_proofs": b""}
    forged = replace(
        honest, support=(0, 1), upper_bound=2, _dependencies=((0, (1, 2)),), **unranked
    )
    assert "only after its columns have been moved" in forged.verify(X, y).reason
