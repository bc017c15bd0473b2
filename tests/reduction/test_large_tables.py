"""The reduction of large tables: in pieces, through the Gram matrix, and within the time limit."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from support.agreement import assert_exact
from support.designs import awkward, correlated
from support.rounded_designs import with_totals

from sklearn_qccm import MinCardinalityRegressor, MinCardinalityRegressorCV, subset_path
from sklearn_qccm._common import budget
from sklearn_qccm._common.budget import UNLIMITED
from sklearn_qccm._core.rounding import BACKWARD_ERROR
from sklearn_qccm._inputs import source, table
from sklearn_qccm._reduction import factor, factorisations

pytestmark = pytest.mark.quick


@pytest.fixture
def small_pieces(monkeypatch):
    """Small tables take the ways that are meant for large ones."""
    for name, value in {"PIECE_FLOPS": 0, "MOST_PIVOTING_FLOPS": 0, "PANEL": 3}.items():
        monkeypatch.setattr(factorisations, name, value)
    monkeypatch.setattr(factorisations, "LAPACK_BLOCK", 1)
    for name, value in {"PIECE_FLOPS": 0, "MOST_HELD_ENTRIES": 0, "LEAST_GRAM_COLUMNS": 1}.items():
        monkeypatch.setattr(factor, name, value)
    monkeypatch.setattr(factor, "BLOCKS_PER_SUBTOTAL", 2)
    monkeypatch.setattr(source, "BLOCK_ENTRIES", 1)


@pytest.fixture
def qr_calls(monkeypatch):
    calls, by_qr = [], factor._by_qr
    monkeypatch.setattr(factor, "_by_qr", lambda *args: calls.append(args) or by_qr(*args))
    return calls


@pytest.mark.usefixtures("small_pieces")
@pytest.mark.parametrize("n", [5, 30, 1200])
@pytest.mark.parametrize("seed", range(4))
def test_singular_tables_in_pieces(seed, n):
    assert_exact(*awkward(seed, ["total", "one_hot", "multiple"], n=n, p=4, noise=1), 0.01)


@pytest.mark.usefixtures("small_pieces")
@pytest.mark.parametrize("seed", range(6))
def test_rounded_tables_in_pieces(seed):
    X, y = with_totals(seed)
    assert_exact(X.astype(np.float32), y, 0.01, judge=X, share=1e-6)


@pytest.mark.usefixtures("small_pieces")
@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_well_conditioned_tables_need_no_qr(seed, fit_intercept, qr_calls):
    X, y = correlated(seed, 2000, 8, noise=2, mixing=0.1)
    assert_exact(X, y, 0.02, np.arange(2000) % 3, fit_intercept=fit_intercept)
    assert not qr_calls


@pytest.mark.usefixtures("small_pieces")
@pytest.mark.parametrize(("noise", "scale"), [(1e-6, 1), (2, 1e-170), (2, 1e170)])
def test_the_gram_matrix_is_not_used_where_it_loses_digits(noise, scale, qr_calls):
    X, y = correlated(0, 100, 6, noise=noise, mixing=0.1)
    assert_exact(X * scale, y, 0, judge=X)
    assert qr_calls


def test_the_gram_matrix_keeps_within_the_rounding_model(qr_calls):
    """Dummy columns repeat the same products, whose rounding errors add up rather than cancel."""
    rng = np.random.default_rng(0)
    X = 1.0 * (rng.uniform(size=(3000, factor.LEAST_GRAM_COLUMNS)) < 0.3)
    y = X[:, :20].sum(axis=1) + 0.45 * rng.standard_normal(len(X))
    R = factor.reduce_rows(table.Table(table.open_source(X)), y, None, True, UNLIMITED).R
    assert not qr_calls
    centred = np.c_[X[:, :20] - X[:, :20].mean(axis=0), y - y.mean()]
    norms = [abs(np.linalg.qr(A, mode="r")[-1, -1]) for A in (R[:, [*range(20), -1]], centred)]
    assert abs(norms[0] - norms[1]) < BACKWARD_ERROR * np.linalg.norm(centred[:, -1])


@pytest.mark.parametrize("shape", [(30_000, 10), (1000, 450)])
@pytest.mark.parametrize("kind", ["model", "cv", "path"])
def test_a_limit_that_ends_before_the_data_is_reduced(kind, shape, monkeypatch):
    seconds = itertools.count()
    monkeypatch.setattr(budget, "time", SimpleNamespace(monotonic=lambda: next(seconds)))
    model = (MinCardinalityRegressorCV if kind == "cv" else MinCardinalityRegressor)(time_limit=3)
    fit = (lambda X, y: subset_path(X, y, time_limit=3)) if kind == "path" else model.fit
    with pytest.raises(TimeoutError, match="time_limit=3 ran out while the data"):
        fit(*correlated(0, *shape))
    assert next(seconds) == (9 if kind == "cv" else 5)  # the first look past the limit ended it
    assert not hasattr(model, "coef_")
