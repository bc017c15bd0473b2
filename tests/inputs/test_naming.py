"""Columns and groups by name, and cells that only look like numbers."""

import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from support.designs import correlated

from sklearn_qccm import MinCardinalityRegressor as Model
from sklearn_qccm import solve
from sklearn_qccm.filters import sparse_firls

pytestmark = pytest.mark.quick

A, y = correlated(0, 40, 4)
X = pd.DataFrame(A, columns=["age", "height", "weight", "dose"])
LABELS = ["age", "body", "body", "dose"]
SERIES = pd.Series(LABELS, index=X.columns)


@pytest.mark.parametrize(
    "groups",
    [
        {"body": ["weight", 1]},
        {"height": "body", "weight": "body"},
        SERIES[::-1],
        pd.Series(LABELS),
    ],
)
def test_forms_of_groups_and_forcing_by_label(groups):
    model = Model(1, feature_groups=groups, force_in="body").fit(X, y)
    assert model.selected_features_.tolist() == ["height", "weight"]
    model = Model(0, feature_groups=groups, force_out=["body"]).fit(X, y)
    assert model.selected_groups_ == ["age", "dose"]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"force_in": "Hieght"}, ValueError, "Did you mean 'height'"),
        ({"force_out": "bdy", "feature_groups": LABELS}, ValueError, "Did you mean 'body'"),
        ({"feature_groups": {"g": ["dos"]}}, ValueError, "Did you mean 'dose'"),
        ({"feature_groups": SERIES.rename({"age": "AGE"})}, ValueError, "Did you mean 'age'"),
        ({"feature_groups": SERIES[:3]}, ValueError, "no label for column 'dose'"),
        ({"feature_groups": pd.Series(LABELS)[::-1]}, ValueError, "sort_index"),
        ({"feature_groups": {"g": ["age"], "h": ["age"]}}, ValueError, "both 'g' and 'h'"),
        ({"feature_groups": {"age": ["dose"]}}, ValueError, "name of a column outside"),
        ({"force_out": iter(["age"])}, TypeError, "force_out is a generator"),
        ({"force_in": {"age": False}}, TypeError, "force_in must list"),
        ({"force_in": pd.Series([0, 1, 0, 0], X.columns)}, TypeError, "force_in must list"),
        ({"force_in": [True], "feature_groups": [0, 1, 1, 2]}, TypeError, "names or indices"),
        ({"missing": "drop"}, ValueError, "missing must be one of"),
    ],
)
def test_bad_options(options, error, message):
    with pytest.raises(error, match=message):
        Model(**options).fit(X, y)


def test_groups_by_name_need_names():
    with pytest.raises(ValueError, match=r"no column names.*set_output"):
        Model(feature_groups=SERIES).fit(A, y)


def test_r2_with_the_default_tolerance_warns():
    with pytest.warns(UserWarning, match="R\\^2 to reach"):
        Model(tolerance_type="r2").fit(X, y)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (X.set_axis([*"aabc"], axis=1), "column 'a' more than once"),
        (X.assign(z=[1, "?"] * 20), "mix of text and numbers in column 'z'"),
        (X.assign(z=[datetime.date(2020, 1, 1)] * 40), "dates or times in column 'z'.*days since"),
        (X.assign(z=pd.period_range("2020", periods=40)), "column 'z'"),
        (X.assign(z=1j), "neither real numbers nor text in column 'z'"),
        (X.assign(z=pd.Series([pd.NA, *range(39)], dtype=object)), "NaN .*column 'z'"),
        (pl.DataFrame({"z": [datetime.timedelta(1)] * 40}), "dates or times in column 'z'"),
        ([[1.0, np.timedelta64(1, "D")]] * 40, "dates or times in column"),
        ([[1.0, np.datetime64("NaT", "D")]] * 40, "dates or times in column 1"),
        ([np.ma.array([1.0, 2.0], mask=[0, 1])] * 40, "masked .*column 1"),
    ],
)
def test_cells_that_are_not_numbers(table, message):
    with pytest.raises(ValueError, match=message):
        Model().fit(table, y)


def test_other_arguments_keep_their_masks_and_dates():
    masked, days = (
        np.ma.array([1, 0.5], mask=[0, 1]),
        np.array([np.datetime64("2020")] * 40, object),
    )
    with pytest.raises(ValueError, match="masked"):
        solve(np.eye(2), masked, 0.1)
    with pytest.raises(ValueError, match="masked"):
        sparse_firls(5, [0, 0.5], masked, 0.1)
    with pytest.raises(ValueError, match="dates"):
        Model().fit(X, days)
    with pytest.raises(ValueError, match=r"in 1 of 40 rows. Drop those rows"):
        Model(missing="impute").fit(X, pd.Series([pd.NA, *y[1:]], dtype=object))


def test_decimals_are_numbers():
    values = [Decimal(i) / 4 for i in range(40)]
    expected = Model(0).fit(X.assign(z=np.arange(40) / 4), y).coef_
    for dtype in (object, pd.ArrowDtype(pa.decimal128(6, 2))):
        frame = X.assign(z=pd.Series(values, dtype=dtype))
        model = Model(0).fit(frame, y)
        assert model.coef_ == pytest.approx(expected)
        assert model.certificate_.verify(frame, y)


def test_a_lazy_frame_says_what_to_do():
    with pytest.raises(TypeError, match="collect"):
        Model().fit(pl.from_pandas(X).lazy(), y)
