"""Derives the columns of indicators from the raw table, and holds the claim's encoding to them."""

from collections import Counter
from collections.abc import Callable
from dataclasses import fields
from itertools import compress
from typing import Any

import numpy as np

from .._common.levels import LevelFinder, level_name
from .claim import Claim, Mismatched, Refuted, StatedEncoding, encoded_width
from .raw_table import RawTable
from .system import Floats, Indices

MEAN_LEEWAY = 1e-10  # as a share of the column's largest value; the solver sums in another order
MOST_LEVELS_SHOWN = 5
Reader = Callable[[slice], Any]  # gives some rows of one raw column, encoded


class EncodedClaim(Claim):
    """The same claim over the encoded columns, in which each raw column's are one unit."""

    given: Claim
    source_of: Indices  # by column: the one of `given` that it comes from

    @property
    def _noun(self) -> str:
        return self.given._noun


def column_in_words(claim: Claim, column: int) -> str:
    """To start a sentence. An encoded column goes by the raw one that it comes from."""
    while isinstance(claim, EncodedClaim):
        column, claim = int(claim.source_of[column]), claim.given
    return f"Column {column if claim.feature_names is None else claim.feature_names[column]!r}"


def over_encoded_columns(claim: Claim) -> Claim:
    if claim.encoding is None:
        return claim
    if len(claim.encoding) != claim.n_features:
        raise Refuted("The encoding must have one entry for each column.")
    raw_of = np.repeat(np.arange(claim.n_features), list(map(encoded_width, claim.encoding)))
    unit_of = np.arange(claim.n_features) if claim.groups is None else np.array(claim.groups)
    for column, stated in enumerate(claim.encoding):
        if stated == () and unit_of[column] not in unit_of[list(claim.force_out)]:
            raise Refuted(f"{column_in_words(claim, column)} has no levels, but is not forced out.")
    return _spread(claim, raw_of)


def over_targets(claim: Claim) -> Claim:
    """Each column is repeated for each target, and its copies are one unit."""
    if claim.n_targets == 1:
        return claim
    return _spread(claim, np.repeat(np.arange(claim.n_features), claim.n_targets))


def _spread(claim: Claim, source_of: Indices) -> Claim:
    """`source_of` is ascending, and has the claim's column for each of the new ones."""

    def every(columns: tuple[int, ...], name: str) -> tuple[int, ...]:
        if len(set(columns)) < len(columns):
            raise Refuted(f"A column is listed twice in {name}.")
        return tuple(np.flatnonzero(np.isin(source_of, columns)).tolist())

    values = {field.name: getattr(claim, field.name) for field in fields(Claim)}
    values |= {name: every(values[name], name) for name in ("support", "force_in", "force_out")}
    first = np.searchsorted(source_of, np.arange(claim.n_features)).tolist()
    for name in ("requires", "exclusive"):
        values[name] = tuple(tuple(first[column] for column in rule) for rule in values[name])
    if claim._full_fit is not None:
        values["_full_fit"] = (every(claim._full_fit[0], "full_fit"), claim._full_fit[1])
    unit_of = np.arange(claim.n_features) if claim.groups is None else np.array(claim.groups)
    values |= {"n_features": len(source_of), "groups": tuple(unit_of[source_of].tolist())}
    values["feature_names"] = None
    values["costs"] = claim.costs and tuple(np.take(claim.costs, source_of).tolist())
    encoded = EncodedClaim(**values)
    encoded.given, encoded.source_of = claim, source_of
    return encoded


class EncodedRows:
    """The rows of positive weight decide the encoding. The others are never used.

    An absorbed category is read as one column of zeros.
    """

    def __init__(
        self, claim: Claim, table: RawTable, weights: Floats, pause: Callable[[], None]
    ) -> None:
        self._table, self._weights, self._counts = table, weights, weights > 0
        self._readers: list[Reader] = []
        self._indicator_of: dict[int, int] = {}  # by the encoded column of an imputed number
        self.absorbed_codes = np.arange(0)  # by row
        start = 0
        for column, stated in enumerate(claim.encoding or [None] * claim.n_features):
            pause()
            if column == claim._absorbed and isinstance(stated, tuple):
                self.absorbed_codes, stated = self._codes(column, stated), ()
            self._readers.append(self._reader(column, stated))
            if isinstance(stated, int | float):
                self._indicator_of[start] = start + 1
            start += encoded_width(stated)

    def read(self, rows: slice) -> Floats:
        return np.column_stack([read(rows) for read in self._readers]).astype(np.float64)

    def without_means(self, block: Floats) -> Floats:
        """With 0 for each missing value, so that only stored values show a column's precision."""
        for column, indicator in self._indicator_of.items():
            block[:, column] *= 1 - block[:, indicator]
        return block

    def _reader(self, column: int, stated: StatedEncoding) -> Reader:
        if stated == ():
            return lambda rows: np.zeros(len(self._counts[rows]))
        if isinstance(stated, tuple):
            codes = self._codes(column, stated)
            return lambda rows: codes[rows, None] == np.arange(len(stated))
        return self._number(column, stated)

    def _codes(self, column: int, levels: tuple[str | None, ...]) -> Indices:
        cells, finder = self._table.cells(column), LevelFinder(levels)
        try:
            distinct = set(compress(cells, self._counts))
        except TypeError:
            name = self._table.name_of(column)
            raise Mismatched(f"Column {name!r} holds values that cannot be levels.") from None
        code_of = {cell: finder.find(cell) for cell in distinct}
        self._check_levels(column, levels, {level_name(at): code for at, code in code_of.items()})
        codes = np.full(len(cells), -1)
        codes[self._counts] = [code_of[cell] for cell in compress(cells, self._counts)]
        return codes

    def _check_levels(
        self, column: int, levels: tuple[str | None, ...], code_of: dict[str | None, int | None]
    ) -> None:
        """The names in the data must pair off with the listed levels, one to one."""
        n_names = Counter(code_of.values())
        unpaired = {
            "the data has": [
                name for name, code in code_of.items() if code is None or n_names[code] > 1
            ],
            "the data lacks": [level for code, level in enumerate(levels) if not n_names[code]],
        }
        if faults := [f"{words} {_few(names)}" for words, names in unpaired.items() if names]:
            raise Mismatched(
                f"Column {self._table.name_of(column)!r} has other levels than those that were "
                f"fitted: {', and '.join(faults)}."
            )

    def _number(self, column: int, fill: float | None) -> Reader:
        name = self._table.name_of(column)
        values = np.where(self._counts, self._table.numbers(column), 0.0)
        is_missing = np.isnan(values)
        if np.isinf(values).any() or (fill is None and is_missing.any()):
            raise Mismatched(f"Column {name!r} holds values that are not finite numbers.")
        if fill is None:
            return lambda rows: values[rows]
        known, weights = values[~is_missing], self._weights[~is_missing]
        mean = (weights / weights.sum()) @ known if weights.any() else 0.0
        if not (
            is_missing.any() and abs(fill - mean) <= MEAN_LEEWAY * np.abs(known).max(initial=0)
        ):
            raise Mismatched(
                f"Column {name!r} differs from the one that was fitted, whose missing values were "
                f"filled with its mean, {fill:.12g}. It has {is_missing.sum()} missing values "
                f"and the mean {mean:.12g}."
            )
        values[is_missing] = fill
        return lambda rows: np.c_[values[rows], is_missing[rows]]


def _few(levels: list[str | None]) -> str:
    texts = sorted("missing values" if level is None else f"{level!r:.80}" for level in levels)
    more = f" and {len(texts) - MOST_LEVELS_SHOWN} more" if len(texts) > MOST_LEVELS_SHOWN else ""
    return ", ".join(texts[:MOST_LEVELS_SHOWN]) + more
