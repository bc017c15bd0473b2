"""Warnings about a table that can be fitted, but probably not as its owner meant."""

import math
import re
import unicodedata
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .._common.arrays import Floats, Mask
from .._common.numerals import read_numeral
from .columns import first_few
from .encoding import Category, Encoding, Number
from .source import Source, row_slices
from .training_data import TrainingData

MOST_CELLS_SHOWN = 5
CONVERSIONS = {  # by the frame's library
    "pandas": ', as with pandas.to_numeric(errors="coerce"), or read the file with na_values',
    "polars": ", as with cast(polars.Float64, strict=False), or read the file with null_values",
}
LETTER = re.compile("[A-DF-Za-df-z]")  # that no numeral has


def likely_misreads(
    data: TrainingData, is_candidate: Mask, encoding: Encoding | None
) -> Iterator[str]:
    """`is_candidate` is false for the columns that are forced out, which can do no harm."""
    source = data.table.source
    for place in sorted(source.kinds.keys() - source.declared_categories):
        if is_candidate[place]:
            yield from _numbers_as_text(source, place)
    if encoding is not None:
        yield from _empty_columns(data, is_candidate, encoding)
    for target in data.category_targets:
        yield (
            f"{target} has a category type, but its values are fitted as numbers, which makes "
            "their order and spacing count. If they are amounts, convert them to a type of numbers."
        )
    yield from _targets_among_columns(data, is_candidate)


def _numbers_as_text(source: Source, place: int) -> Iterator[str]:
    """Most of the cells may be numbers, or most of the levels, if one mark fills many cells."""
    levels = source.levels(place)
    texts = [name for name in levels.names if name is not None]
    counts = np.bincount(levels.codes)[: len(texts)]
    is_number = np.array([_looks_like_number(text) for text in texts], dtype=bool)
    if 2 * counts[is_number].sum() <= counts.sum() and 2 * is_number.sum() <= len(texts):
        return
    # Cells that are nothing like a number come before those such as "1,5" or "$3".
    odd = [texts[j] for j in np.argsort(is_number, kind="stable") if not _is_float(texts[j])]
    obstacle = f" These cells are in the way: {first_few(odd, MOST_CELLS_SHOWN)}." if odd else ""
    advice = "Convert the column to numbers"
    if any(map(_looks_like_number, odd)):
        advice = (
            "First strip marks such as currency signs and separators of thousands, and turn a "
            "decimal comma into a point, or those numbers will be lost. Then convert the column"
        )
    native = None if source.frame is None else source.frame.native
    library = "pandas" if hasattr(native, "iloc") else type(native).__module__.partition(".")[0]
    yield (
        f"X has numbers stored as text in {source.in_words([place])}, so it is fitted as a "
        f"category of {len(levels.names)} levels.{obstacle} {advice}"
        f"{CONVERSIONS.get(library, '')}. If it is a category, give it a category type."
    )


def _empty_columns(data: TrainingData, is_candidate: Mask, encoding: Encoding) -> Iterator[str]:
    source, counts = data.table.source, slice(None) if data.weights is None else data.weights > 0

    def is_empty(place: int, feature: Number | Category) -> bool:
        if isinstance(feature, Category):
            return feature.levels == (None,)
        if not feature.has_missing or feature.mean:  # With no values, it is filled with 0.
            return False
        return bool(np.isnan(source.numbers(slice(None), [place])[counts]).all())

    features = enumerate(encoding.features)
    if empty := [j for j, feature in features if is_candidate[j] and is_empty(j, feature)]:
        yield (
            f"X has only missing values in {source.in_words(empty)}, so there is nothing to impute "
            "from. A conversion to numbers may have failed. Repair it, drop it, or name it in "
            "force_out."
        )


def _looks_like_number(text: str) -> bool:
    if LETTER.search(text):  # This settles most names and identifiers at once.
        return False
    bare = "".join(c for c in text if c not in "%<>" and unicodedata.category(c) != "Sc")
    return any(not math.isnan(read_numeral(bare, mark)) for mark in ".,")


def _is_float(text: str) -> bool:
    try:
        return math.isfinite(float(text))
    except ValueError:
        return False


def _targets_among_columns(data: TrainingData, is_candidate: Mask) -> Iterator[str]:
    source, targets = data.table.source, data.y.reshape(len(data.y), -1).T
    numbers = None  # all the columns
    if source.kinds and not (
        numbers := [j for j in range(source.n_columns) if j not in source.kinds]
    ):
        return
    first_row, suspects = source.numbers(slice(0, 1), numbers)[0], []
    for target, label in zip(targets, data.target_labels, strict=True):
        if (starts_alike := first_row == target[0]).any():
            places = np.flatnonzero(starts_alike)
            suspects += _copies_of(
                target, source, places if numbers is None else np.take(numbers, places)
            )
        if source.names and isinstance(label, str) and label in source.names:
            place = source.names.index(label)
            if place not in source.kinds and _rises_with(target, source, place):
                suspects.append(place)
    found = {place for place in suspects if is_candidate[place]}
    # To fit every column from a few of them is a task of its own.
    if found and not (data.n_targets > 1 and len(found) == is_candidate.sum()):
        yield (
            f"The target is among the features, as {source.in_words(sorted(found))}, so the fit "
            "says nothing about the others. Drop it from X, or name it in force_out."
        )


def _copies_of(target: Floats, source: Source, places: NDArray[np.intp]) -> list[int]:
    """Those of these columns that equal the target, unless that is constant."""
    for rows in row_slices(source.n_rows, len(places)):
        if not len(places):
            return []
        places = places[(source.numbers(rows, places.tolist()) == target[rows, None]).all(axis=0)]
    return places.tolist() if np.ptp(target) else []


def _rises_with(target: Floats, source: Source, place: int) -> bool:
    """As its logarithm does. A name alone is not enough: `X["a"] + noise` is also called "a"."""
    column = source.numbers(slice(None), [place])[:, 0]
    order = np.argsort(column)
    is_same_step = np.sign(np.diff(target[order])) == np.sign(np.diff(column[order]))
    return bool(is_same_step.all() and np.ptp(target))
