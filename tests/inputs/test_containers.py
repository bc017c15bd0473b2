"""Every kind of container gives the same fit, and bad input a clear error."""

import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse
from sklearn.exceptions import DataConversionWarning
from sklearn.linear_model import LinearRegression
from support.oracle import Oracle

from sklearn_qccm import MinCardinalityRegressor

pytestmark = pytest.mark.quick

rng = np.random.default_rng(0)
X = rng.integers(2, size=(40, 6)).astype(float)
y = X @ [3, 0, 1, 0, 2, 0.1] + 0.1 * rng.standard_normal(40)
NAMES = list("abcdef")
EXPECTED = MinCardinalityRegressor().fit(X, y)


def test_the_fit_that_the_others_are_compared_with():
    oracle = Oracle(X, y)
    columns = oracle.fewest(oracle.limit(EXPECTED.tolerance))[2]
    assert tuple(EXPECTED.selected_features_) == columns
    assert 0 < len(columns) < X.shape[1]


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


CONTAINERS = {
    "list": lambda: X.tolist(),
    "integer": lambda: X.astype(np.int8),
    "boolean": lambda: X.astype(bool),
    "float32": lambda: X.astype(np.float32),
    "object": lambda: X.astype(object),
    "read-only": lambda: read_only(X),
    "fortran": lambda: np.asfortranarray(X),
    "strided": lambda: X.repeat(2, axis=1)[:, ::2],
    "csr array": lambda: sparse.csr_array(X),
    "csc matrix": lambda: sparse.csc_matrix(X),
    "coo array": lambda: sparse.coo_array(X),
    "pandas": lambda: pd.DataFrame(X, columns=NAMES, index=np.arange(40)[::-1]),
    "nullable": lambda: pd.DataFrame(X, columns=NAMES).astype(
        {"a": "Int64", "b": "Float32", "c": "boolean", "d": object}
    ),
    "polars": lambda: pl.DataFrame(X, schema=NAMES).cast({"a": pl.Boolean, "b": pl.Int8}),
}


@pytest.mark.parametrize("kind", CONTAINERS)
def test_containers(kind):
    table = CONTAINERS[kind]()
    model = MinCardinalityRegressor().fit(table, y)
    assert model.coef_.dtype == np.float64
    assert model.coef_ == pytest.approx(EXPECTED.coef_, rel=1e-12)
    assert model.predict(table) == pytest.approx(EXPECTED.predict(X), rel=1e-12)
    assert model.transform(table).shape == (40, EXPECTED.n_features_selected_)
    assert model.certificate_.verify(table, y)


def test_memory_map(tmp_path):
    np.save(tmp_path / "X.npy", X)
    model = MinCardinalityRegressor().fit(np.load(tmp_path / "X.npy", mmap_mode="r"), y)
    assert model.coef_.tolist() == EXPECTED.coef_.tolist()


def test_kinds_of_target():
    for target in (y.tolist(), pd.Series(y), pd.Series(y, dtype="Float64"), pl.Series(y)):
        assert MinCardinalityRegressor().fit(X, target).coef_.tolist() == EXPECTED.coef_.tolist()
    for target in (y[:, None], pd.DataFrame(y)):
        with pytest.warns(DataConversionWarning):
            assert MinCardinalityRegressor().fit(X, target).rss_ == EXPECTED.rss_


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("fit_intercept", [True, False])
def test_the_callers_data_is_not_changed(order, fit_intercept):
    given = np.array(X, order=order), y.copy(), np.arange(40.0)
    MinCardinalityRegressor(fit_intercept=fit_intercept).fit(*given)
    for array, original in zip(given, (X, y, np.arange(40.0)), strict=True):
        assert np.array_equal(array, original)


def frame_with(**columns):
    return pd.DataFrame(X, columns=NAMES).assign(**columns)


ONE_NAN = np.r_[np.nan, np.ones(39)]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (frame_with(b=ONE_NAN, e=ONE_NAN), "NaN .*columns 'b', 'e'"),
        (frame_with(c=np.r_[np.inf, np.ones(39)]), "infinity in column 'c'"),
        (frame_with(d=pd.array([None, *range(39)], dtype="Int64")), "NaN .*column 'd'"),
        (frame_with(day=pd.date_range("2020", periods=40)), "dates .*column 'day'"),
        (pl.DataFrame({"a": X[:, 0], "b": [None, *range(39)]}), "NaN .*column 'b'"),
        (np.c_[X, ONE_NAN], "NaN .*column 6"),
        (sparse.csr_array(np.c_[X, ONE_NAN]), "NaN .*column 6"),
        (np.ma.masked_equal(X, 1), "masked"),
        (X.astype(str), "only in a data frame"),
        ([[1, "x"]] * 40, "column 1. Text is read as a category only in a data frame"),
        (X[:, 0], "2D array"),
        (X[:30], "30 rows and y has length 40"),
        (X[:0], "0 sample"),
        (X[:, :0], "0 feature"),
        (pd.DataFrame(), "empty"),
    ],
)
def test_bad_X(table, message):
    with pytest.raises(ValueError, match=message):
        MinCardinalityRegressor().fit(table, y)


@pytest.mark.parametrize(
    ("target", "weights", "message"),
    [
        (ONE_NAN, None, "y contains NaN"),
        (pd.Series([None, *range(39)], dtype="Int64"), None, "y contains NaN"),
        (np.c_[y, y][:, :, None], None, "y must be one column"),
        (["a"] * 40, None, "y must hold a number for each row"),
        (y, -np.ones(40), "negative"),
        (y, np.zeros(40), "all zero"),
        (y, ONE_NAN, "sample_weight contains NaN"),
        (y, np.ones(39), "sample_weight has length 39"),
    ],
)
def test_bad_y_and_weights(target, weights, message):
    with pytest.raises(ValueError, match=message):
        MinCardinalityRegressor().fit(X, target, weights)


@pytest.mark.parametrize("shape", [(5, 2_000_000), (10**7, 20_000)])
def test_oversized_input_is_refused_before_it_is_read(shape):
    table = np.broadcast_to(np.nan, shape)
    with pytest.raises(ValueError, match=r"too large.*Screen the features"):
        MinCardinalityRegressor().fit(table, table[:, 0])


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array, pd.DataFrame])
def test_tall_data_is_read_in_blocks(container):
    rng = np.random.default_rng(0)
    tall = (rng.uniform(size=(200_000, 30)) < 0.1).astype(np.float32)
    target = tall[:, 3] - 2.0 * tall[:, 7] + 0.01 * rng.standard_normal(len(tall))
    weights = np.r_[np.zeros(10_000), rng.uniform(size=190_000)]
    table = container(tall)
    tracemalloc.start()
    model = MinCardinalityRegressor().fit(table, target, weights)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < tall.nbytes / 4
    refit = LinearRegression().fit(tall[:, [3, 7]].astype(float), target, weights)
    assert model.coef_[[3, 7]] == pytest.approx(refit.coef_, rel=1e-10)
    assert model.n_features_selected_ == 2
