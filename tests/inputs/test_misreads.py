"""A table is read as its owner meant it, or there is a warning or an error that says otherwise."""

import datetime as dt
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from sklearn import config_context
from sklearn.base import clone
from sklearn.feature_selection import RFE, SelectFromModel
from sklearn.pipeline import make_pipeline

from sklearn_qccm import BestSubsetRegressor, subset_path
from sklearn_qccm import MinCardinalityRegressor as Model

pytestmark = [pytest.mark.quick, pytest.mark.filterwarnings("error::UserWarning")]

N = 60
A, B, NOISE = np.random.default_rng(0).normal(size=(3, N))
K = np.arange(N) % 3
Y = A + 2 * K + 0.1 * NOISE
NUMBERS = {"a": A, "b": B, "k": K}
TEXT = np.array(["u", "v", "w"])[K].tolist()
LIBRARIES = [pd.DataFrame, pl.DataFrame, pa.table]


def cycled(values):
    return [values[row % len(values)] for row in range(N)]


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize(
    ("cells", "odd"),
    [
        (["1.5", "20", "3e2", "?"], r"way: '\?'\."),
        (["-", "-", "-", "-", "1", "2"], "way: '-'"),
        (["$1,200", "7 %", "1,5", "n.d."], r"way: 'n\.d\.', '\$1,200'"),
        (["1", "2", "3"], r"3 levels\. Convert"),
    ],
)
def test_numbers_stored_as_text_warn(library, cells, odd):
    with pytest.warns(UserWarning, match=f"as text in column 'c'.*{odd}.*category type") as caught:
        Model().fit(library({"a": A, "c": cycled(cells)}), Y)
    assert caught[0].filename == __file__


def test_text_that_is_meant_as_text_does_not_warn():
    codes = cycled(["1", "2", "?"])
    Model().fit(pd.DataFrame({"c": pd.Categorical(codes)}), Y)
    Model().fit(pl.DataFrame({"c": pl.Series(codes, dtype=pl.Categorical)}), Y)
    Model().fit(pa.table({"c": pa.array(codes).dictionary_encode()}), Y)
    Model().fit(pd.DataFrame({"c": cycled(["0", "1-5", "2020-01-01"])}), Y)
    Model(force_out="c").fit(pd.DataFrame({"a": A, "c": codes}), Y)


DAYS = [dt.date(2020, month, 1) for month in (1, 2, 3)]
STAMPS = pd.to_datetime(DAYS)
BANDS = pd.cut([10, 40, 80], [0, 18, 65, 100])
HOURS = [dt.timedelta(hours=hours) for hours in (-1, 5, 48)]


@pytest.mark.parametrize(
    ("fitted", "given"),
    [
        (BANDS, pd.cut([10, 40, 80], [0.0, 18.0, 65.0, 100.0])),
        (BANDS, list(BANDS)),
        (BANDS, pl.Series([10, 40, 80]).cut([0, 18, 65, 100])),
        (BANDS, pa.array(pd.Series(BANDS))),
        (STAMPS, pl.Series(DAYS)),
        (DAYS, pa.array(STAMPS)),
        (STAMPS, ["2020-01-01", "2020-02-01T00:00", "2020-03-01"]),
        (STAMPS.tz_localize("UTC"), STAMPS.tz_localize("UTC").tz_convert("Asia/Tokyo")),
        (pd.to_timedelta(HOURS), pl.Series(HOURS)),
        (STAMPS.to_period("M"), pa.array(pd.Series(STAMPS.to_period("M")))),
        ([1, 2, 3], [Decimal("1.0"), Decimal("2.00"), Decimal(3)]),
        ([1, 2, 3], ["1.0", "2.0", "3.0"]),
        ([0.1, 0.2, 0.3], np.float32([0.1, 0.2, 0.3])),
        ([False, True], [0.0, 1.0]),
        ([2**60, 2**60 + 1, None], pl.Series([2**60, 2**60 + 1, None])),
    ],
)
def test_a_level_is_its_value(fitted, given):
    rows = np.arange(N) % len(fitted)
    X = pd.DataFrame({"c": pd.Categorical(pd.Series(list(fitted), dtype=object)).take(rows)})
    model = Model(0, missing="impute").fit(X, y := rows + 0.1 * NOISE)
    if isinstance(given, pl.Series):
        other = pl.DataFrame({"c": given.gather(rows)})
    elif isinstance(given, pa.Array):
        other = pa.table({"c": given.take(rows)})
    else:
        other = pd.DataFrame({"c": given}).iloc[rows]
    assert_allclose(model.predict(other), pd.Series(y).groupby(rows).transform("mean"))
    assert model.certificate_.verify(other, y)


@pytest.mark.parametrize(
    ("fitted", "given"),
    [
        ("7", "007"),
        ("1.1", "1.10"),
        ("1", "True"),
        ("(0, 18]", "[0, 18)"),
        ("2020-01-01", "2020-01-01 00:00:00.000000001"),
        ("2020-01-01", "2020-01-01 00:00:00+00:00"),
        ("2020-13-01", "2020-13-01 00:00"),
    ],
)
def test_another_value_is_another_level(fitted, given):
    model = Model(0).fit(pd.DataFrame({"c": cycled([fitted, "v", "w"])}), Y)
    other = pd.DataFrame({"c": cycled([given, "v", "w"])})
    with pytest.warns(UserWarning, match="did not see"):
        assert_allclose(model.predict(other)[0], Y.mean())
    verdict = model.certificate_.verify(other, Y)
    assert verdict.status == "mismatch"
    assert f"the data has {given!r}, and the data lacks {fitted!r}" in verdict.reason


def test_two_spellings_in_one_column_are_two_levels():
    both = pd.DataFrame({"c": pd.Categorical(cycled(["1", "1.0", "2"]))})
    assert_allclose(Model(0).fit(both, Y).predict(both)[:3], [Y[k == K].mean() for k in range(3)])
    merged = Model(0).fit(pd.DataFrame({"c": pd.Categorical(cycled([1, 1, 2]))}), Y)
    assert merged.certificate_.verify(both, Y).status == "mismatch"


def test_other_missing_values_and_odd_cells_are_a_mismatch():
    X = pd.DataFrame({"a": np.r_[np.nan, A[1:]], "c": [None, *TEXT[1:]]})
    model = Model(missing="impute").fit(X, Y)
    for other, words in [
        (X.assign(c=TEXT), "lacks missing values"),
        (X.assign(a=A), "'a' differs"),
        (X.assign(c=[[1]] * N), "cannot be levels"),
        (X.assign(a=TEXT), "not numbers"),
    ]:
        verdict = model.certificate_.verify(other, Y)
        assert (verdict.status, words in verdict.reason) == ("mismatch", True)
    with pytest.raises(ValueError, match="cannot be levels in column 'c'"):
        model.predict(X.assign(c=[[1]] * N))


@pytest.mark.parametrize("library", [*LIBRARIES, pa.record_batch])
def test_names_are_compared_in_every_library(library):
    X, swapped = library(NUMBERS), library({name: NUMBERS[name] for name in "kba"})
    model = Model(0.01).fit(X, Y)
    assert model.selected_features_.tolist() == ["a", "k"]
    assert_allclose(
        model.predict_selected(swapped), np.c_[A, B, K] @ model.coef_ + model.intercept_
    )
    assert model.certificate_.verify(X, Y)
    assert "'k' stands in the place of 'a'" in model.certificate_.verify(swapped, Y).reason
    for method in (model.predict, model.transform):
        with pytest.raises(ValueError, match="same order") as caught:
            method(swapped)
        assert "predict_selected" not in str(caught.value)
    with pytest.raises(ValueError, match="use predict_selected"):
        model.predict(library({"a": A, "k": K}))


def test_names_that_cannot_be_read_are_refused():
    class Unknown:
        columns = ("k", "b", "a")

        def __array__(self, *_, **__):
            return np.c_[K, B, A]

    model = Model().fit(pd.DataFrame(NUMBERS), Y)
    with pytest.raises(TypeError, match="cannot be read by name"):
        model.predict(Unknown())
    for X in (Unknown(), pl.LazyFrame(NUMBERS)):
        assert model.certificate_.verify(X, Y).status == "mismatch"


LABELLED = pd.DataFrame({2: A, 0: B, 7: K})


def test_integer_labels_are_shown_and_followed():
    model = Model(0.01).fit(LABELLED, Y)
    assert model.summary().to_frame()["feature"].tolist() == [2, 7]
    from_path = subset_path(LABELLED, Y).rows[1].to_model()
    assert from_path.summary().to_frame()["feature"].tolist() == [2, 7]
    assert model.selected_features_.tolist() == [0, 2]
    for X in (LABELLED[[7, 2]], LABELLED, pd.DataFrame(np.c_[A, K])):
        assert_allclose(model.predict_selected(X), model.predict(LABELLED))
    with pytest.raises(ValueError, match="another order"):
        model.predict(LABELLED[[0, 2, 7]])
    with pytest.raises(ValueError, match="Column 7 is in both"):
        Model(force_in=-1, force_out=-1).fit(LABELLED, Y)


@pytest.mark.parametrize(
    "option",
    [
        {"force_in": 2},
        {"force_out": [0]},
        {"positive": [2]},
        {"coef_bounds": {0: (-5, 5)}},
        {"requires": {1: 2}},
        {"exclusive": [[0, 1]]},
        {"feature_groups": {"g": [0, 1]}},
        {"feature_groups": pd.Series(["g", "g", "h"], index=[0, 2, 7])},
        {"positive": pd.Series([True, False, False], index=[0, 2, 7])},
        {"coef_bounds": (pd.Series([-1, -2, -3], index=[0, 2, 7]), None)},
    ],
)
def test_an_integer_that_may_be_a_label_warns(option):
    with pytest.warns(UserWarning, match=f"{next(iter(option))} .*position.*astype"):
        Model(**option).fit(LABELLED, Y)


def test_an_integer_with_one_meaning_does_not_warn():
    Model(force_in=1).fit(LABELLED, Y)
    Model(force_in=2).fit(pd.DataFrame(np.c_[A, B, K]), Y)
    with pytest.raises(ValueError, match="always a position"):
        Model(force_in=7).fit(LABELLED, Y)


def test_the_checker_names_a_column():
    X = pd.DataFrame({"c": TEXT, "a": A, "b": B, "total": A + B}).astype({"total": "float32"})
    verdict = Model(0).fit(X, Y).certificate_.verify(X.assign(total=A * B), Y)
    assert any(f"Column {name!r}" in verdict.reason for name in ("a", "b", "total"))


@pytest.mark.parametrize(
    "y",
    [
        pd.Series(K, dtype="category"),
        pd.Categorical(K),
        pa.array(K).dictionary_encode(),
        pd.Series(pd.arrays.ArrowExtensionArray(pa.array(K).dictionary_encode())),
        pd.DataFrame({"y": Y, "class": pd.Categorical(K)}),
        pa.record_batch({"y": Y, "class": pa.array(K).dictionary_encode()}),
    ],
)
def test_a_category_as_the_target_warns(y):
    with pytest.warns(UserWarning, match="(^y|target 'class') has a category type"):
        model = Model(0).fit(np.c_[A, 2 * K], y)
    assert_allclose(np.atleast_2d(model.coef_)[-1], [0, 0.5], atol=1e-12)
    assert model.certificate_.verify(np.c_[A, 2 * K], y)


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("values", [DAYS, HOURS, [dt.time(1), dt.time(2)]])
def test_a_date_among_the_targets_is_refused(library, values):
    with pytest.raises(ValueError, match=r"Target 'when'.*dates"):
        Model().fit(np.c_[A, B], library({"y": Y, "when": cycled(values)}))


def test_the_target_among_the_columns_warns():
    X = pd.DataFrame({"c": TEXT, "a": A, "price": np.exp(Y)})
    for y in (np.exp(Y), np.log(X["price"]), np.c_[B, np.exp(Y)]):
        with pytest.warns(UserWarning, match="among the features, as column 'price'"):
            subset_path(X, y)
        Model(force_out="price").fit(X, y)
    with pytest.warns(UserWarning, match="among the features, as column 1"):
        Model().fit(np.c_[A, Y], Y)
    Model().fit(X, X["a"] + NOISE)
    Model().fit(np.c_[A, np.r_[Y[:-1], 0]], Y)
    BestSubsetRegressor(1).fit(np.c_[A, B], np.c_[A, B])


@pytest.mark.parametrize("library", [*LIBRARIES, pa.record_batch])
@pytest.mark.parametrize("k", [K, TEXT], ids=["numbers", "text"])
@pytest.mark.parametrize(("output", "make"), [("pandas", pd.DataFrame), ("polars", pl.DataFrame)])
def test_set_output_keeps_the_types(library, k, output, make):
    kept = {"a": A.astype("float32"), "flag": B > 0, "k": k}
    X, y = library(kept | {"noise": B**3}), Y + (B > 0)
    with config_context(transform_output=output):
        by_default = Model(0.01).fit_transform(X, y)
    for found in (by_default, clone(Model(0.01).set_output(transform=output)).fit_transform(X, y)):
        assert found.equals(make(kept))
        assert list(found.dtypes) == list(make(kept).dtypes)


def test_set_output_does_not_need_pyarrow(monkeypatch):
    X = pl.DataFrame({"a": A, "c": [None, *TEXT[1:]]})
    model = Model(0, missing="impute").set_output(transform="pandas").fit(X, Y)
    monkeypatch.setattr(pl.Series, "to_pandas", lambda _: __import__("not_installed"))
    assert model.transform(X).equals(pd.DataFrame(X.to_dict(as_series=False)))


@pytest.mark.parametrize("n_targets", [1, 2])
def test_other_selectors_see_one_coefficient_for_each_feature(n_targets):
    X = np.c_[np.where(K == 0, np.nan, B), NOISE, A, B**2]
    y, model = 3 * A if n_targets == 1 else np.c_[3 * A, -A], Model(missing="impute")
    last_step = {"importance_getter": "named_steps.mincardinalityregressor.coef_"}
    for selector in (
        SelectFromModel(model),
        RFE(model, n_features_to_select=1),
        SelectFromModel(make_pipeline(model), **last_step),
    ):
        assert selector.fit(X, y).get_support().tolist() == [False, False, True, False]
    assert model.fit(X, y).coef_.shape[-1] == 5
    del model.coef_
    assert not hasattr(model, "coef_")


def test_select_from_model_with_a_category():
    X = pd.DataFrame({"c": TEXT, "b": B, "a": A})
    assert SelectFromModel(Model(), threshold=1e-9).fit(X, Y).get_support(True).tolist() == [0, 2]


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize(("cell", "has_marks"), [("$1695", True), ("1,695", True), ("?", False)])
def test_the_advice_on_text_suits_the_cells_and_the_library(library, cell, has_marks):
    with pytest.warns(UserWarning, match="stored as text") as caught:
        Model().fit(library({"a": A, "c": cycled(["1", "2", cell])}), Y)
    advice = str(caught[0].message)
    assert ("First strip marks" in advice) == has_marks
    assert ("pandas" in advice) == (library is pd.DataFrame)
    assert ("polars" in advice) == (library is pl.DataFrame)


@pytest.mark.parametrize("empty", [np.full(N, np.nan), pd.Categorical([None] * N, ["u"])])
def test_a_column_with_nothing_to_impute_from_warns(empty):
    X = pd.DataFrame({"a": A, "zeros": cycled([0, np.nan]), "c": empty})
    with pytest.warns(UserWarning, match="only missing values in column 'c',"):
        Model(missing="impute").fit(X, Y)
    Model(missing="impute", force_out="c").fit(X, Y)


def test_predict_says_that_a_column_of_text_held_numbers():
    model = Model().fit(X := pl.DataFrame(NUMBERS), Y)
    with pytest.raises(ValueError, match="column 'a', which held numbers in fit") as caught:
        model.predict(X.with_columns(pl.col("a").cast(pl.String)))
    assert "Pass a frame" not in str(caught.value)


@pytest.mark.parametrize("size", [1, "bic"])
def test_only_a_size_is_advised_to_charge_for_levels(size):
    with pytest.warns(UserWarning, match="30 levels for 60 rows") as caught:
        BestSubsetRegressor(size).fit(pd.DataFrame({"c": [f"n{j // 2}" for j in range(N)]}), Y)
    assert ("feature_costs" in str(caught[0].message)) == (size == 1)


def test_a_cost_of_zero_is_not_said_to_be_had_by_forcing():
    with pytest.raises(ValueError, match="paid for, even in force_in"):
        Model(feature_costs={"a": 0}).fit(pd.DataFrame(NUMBERS), Y)
