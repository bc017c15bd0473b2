"""Reading some columns of a table, and predicting from only those that a model uses."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from sklearn_qccm._api.prediction import predict_from_all
from sklearn_qccm._common.budget import UNLIMITED
from sklearn_qccm._inputs.learn_encoding import learn_encoding
from sklearn_qccm._inputs.table import Table, open_source
from sklearn_qccm._reduction.held_out import HeldOut
from sklearn_qccm._reduction.linear_model import LinearModel

pytestmark = pytest.mark.quick


def test_chosen_columns_of_an_encoded_table():
    X = pd.DataFrame({"a": [1, np.nan, 3, 8], "b": list("xyyz"), "c": [5.0, 6, 7, 8]})
    source = open_source(X)
    table = Table(source).encoded(learn_encoding(source, np.array([1.0, 2, 1, 0]), "impute", ()))
    whole = np.array(
        [[1, 0, 1, 0, 5], [2, 1, 0, 1, 6], [3, 0, 0, 1, 7], [8, 0, 0.25, 0.75, 8]], dtype=float
    )
    for columns in ([0, 1, 2, 3, 4], [1], [4, 3, 0], []):
        chosen = table.only(np.array(columns, dtype=np.intc))
        np.testing.assert_allclose(chosen.read(slice(1, 9)), whole[1:, columns])
    model = LinearModel(np.arange(10.0).reshape(2, 5), np.ones((2, 5)), np.array([1.0, 2.0]))
    np.testing.assert_allclose(model.predict_table(table), (whole - 1) @ model.coef.T + [1, 2])


@pytest.mark.parametrize("is_sparse", [False, True])
def test_a_wide_table_is_never_copied(is_sparse):
    rng = np.random.default_rng(0)
    if is_sparse:
        places = rng.integers([[5000], [20_000]], size=(2, 100_000))
        X = sparse.csr_array((rng.normal(size=100_000), tuple(places)), shape=(5000, 20_000))
    else:
        X = rng.random((200, 20_000), dtype=np.float32)
    coef = np.zeros(X.shape[1])
    coef[::2000] = rng.normal(size=10)
    model, source = LinearModel(coef, np.where(coef != 0, 0.5, 0), 3.0), open_source(X)
    y, weights = rng.normal(size=X.shape[0]), rng.integers(3, size=X.shape[0]).astype(float)
    tracemalloc.start()
    try:
        predicted = predict_from_all(model, None, source)
        error = HeldOut(Table(source), y, weights, UNLIMITED).squared_error(model)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 4e6
    np.testing.assert_allclose(predicted, X @ coef + model.intercept)
    assert error == pytest.approx(np.average((y - predicted) ** 2, weights=weights))
