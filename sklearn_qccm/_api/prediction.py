"""Predicts from all the columns that `fit` saw, or from the selected ones alone."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._common.arrays import Floats
from .._inputs.columns import Kind, first_few, listed
from .._inputs.encoding import MISSING_NAME, Category, Encoding, Number
from .._inputs.names import suggestion
from .._inputs.source import Source
from .._inputs.table import EncodedTable, Table, check_cells, refuse_kinds
from .._reduction.linear_model import LinearModel

USERS_CALL = 5  # the stack level of the warning about unseen levels
MOST_SHOWN = 5


def predict_from_all(model: LinearModel, encoding: Encoding | None, source: Source) -> Floats:
    """Every column is checked, but only those in the model are encoded or made dense."""
    if encoding is None and not source.kinds and source.is_finite():
        return model.predict_table(Table(source))
    encoding = encoding or Encoding.of_numbers(source.n_columns)
    check_columns(source, encoding, range(source.n_columns))
    used = np.unique(encoding.feature_of[model.is_used]).tolist()
    return _predict(model, encoding, used, source, used)


def predict_from_selected(
    model: LinearModel,
    encoding: Encoding,
    selected: list[int],
    names: Sequence[Any] | None,
    source: Source,
) -> Floats:
    """`names` are the names or other labels of the selected features, if they have any."""
    places = _find_selected(source, names, len(selected))
    check_columns(source, encoding.only(selected), places)
    return _predict(model, encoding, selected, source, places)


def check_columns(source: Source, encoding: Encoding, places: Sequence[int]) -> None:
    """Each feature's column must hold what it held in `fit`. Numbers may be a category's codes."""
    pairs = list(zip(places, encoding.features, strict=True))
    numbers = [place for place, feature in pairs if isinstance(feature, Number)]
    categories = [at for at, feature in pairs if isinstance(feature, Category) and feature.levels]
    if texts := [place for place in numbers if source.kinds.get(place) == Kind.CATEGORY]:
        raise ValueError(
            f"X has {Kind.CATEGORY.value} in {source.in_words(texts)}, which held numbers in fit. "
            "Convert to numbers; a mark for missing values, such as NA, may have been read as text."
        )
    refuse_kinds(source, [place for place in numbers if place in source.kinds])
    check_cells(source, numbers, categories, encoding.missing)


def check_order_of_labels(source: Source, fitted: Sequence[Any] | None) -> None:
    """scikit-learn compares only labels that are text. `fitted` are others, such as integers."""
    given = source.names
    if fitted and given and list(given) != list(fitted) and set(given) == set(fitted):
        raise ValueError(
            "X has the column labels that fit saw, but in another order. Put them in the order "
            f"{first_few(fitted, MOST_SHOWN)}, or pass an array to go by position."
        )


@contextmanager
def pointing_to_predict_selected(source: Source, model: Any) -> Iterator[None]:
    """Adds to the error of this block, if that comes from columns that X lacks."""
    try:
        yield
    except ValueError as error:
        fitted = getattr(model, "feature_names_in_", ())
        lacks_names = source.names is not None and not set(fitted) <= set(source.names)
        if not lacks_names and source.n_columns >= model.n_features_in_:
            raise
        raise ValueError(
            f"{str(error).rstrip()}\npredict needs every column that fit saw. To predict from the "
            "selected ones alone, use predict_selected."
        ) from None


def _find_selected(source: Source, names: Sequence[Any] | None, count: int) -> list[int]:
    given: list[Any] = list(source.names or ())
    are_names = all(any(isinstance(name, str) for name in side) for side in (given, names or ()))
    if names is None or not (are_names or set(names) <= set(given)):
        if source.n_columns != count:
            raise ValueError(
                f"Without column names to go by, X must hold just the {count} selected features, "
                f"in the order of selected_features_; it has {source.n_columns} columns."
            )
        return list(range(count))
    place_of = {name: place for place, name in enumerate(given)}
    if lacking := [name for name in names if name not in place_of]:
        advice = suggestion(lacking[0], [name for name in given if name not in names])
        raise ValueError(f"X lacks the selected {listed(lacking)}.{advice}")
    return [place_of[name] for name in names]


def _predict(
    model: LinearModel, encoding: Encoding, features: list[int], source: Source, places: list[int]
) -> Floats:
    """From these features, which are at these places in the source."""
    table = EncodedTable(source, encoding.only(features), places)
    _warn_of_unseen_levels(table)
    return model.of_columns(np.isin(encoding.feature_of, features)).predict_table(table)


def _warn_of_unseen_levels(table: EncodedTable) -> None:
    for place, levels in table.unseen.items():
        names = [MISSING_NAME if level is None else level for level in levels]
        warnings.warn(
            f"X has levels that fit did not see, in {table.source.in_words([place])}: "
            f"{first_few(names, MOST_SHOWN)}. They get the column's average effect.",
            stacklevel=USERS_CALL,
        )
