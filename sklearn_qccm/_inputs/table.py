"""X as float64 row blocks, and the errors that say what is wrong with its cells."""

import copy
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._common.arrays import Floats, Ints, Mask
from .._common.frames import open_frame
from .._common.levels import LevelFinder
from .columns import Kind
from .encoding import Category, Encoding, Number
from .source import ArraySource, Source, SparseSource, row_slices

UNSEEN = -1  # the code of a level that had no weight in training
IMPUTE_ADVICE = 'Fit with missing="impute"'
UNREAD = -1  # in place of a column of a block, for an encoded column that is left out
REMEDIES = {
    Kind.CATEGORY: "Text is read as a category only in a data frame, and only in a column that "
    "held text or categories in fit. Pass a frame, or convert the text to numbers.",
    Kind.DATE: "Turn a date into numbers or categories, such as the days since a start and the "
    "month; or drop it, or name it in force_out.",
    Kind.MIXED: "Convert it to numbers, with NaN for the text, or convert it all to text.",
    Kind.OTHER: "Convert it to numbers or to text, or drop it.",
}


class Coded(NamedTuple):
    """A category of a table."""

    category: Category
    span: slice  # its columns
    codes: Ints  # by row


class _Numbers(NamedTuple):
    """By feature that is a number."""

    places: NDArray[np.intp]  # in the source
    values: NDArray[np.intp]  # its column in a block,
    flags: NDArray[np.intp]  # and that of its indicator of missing values
    means: Floats


class _Indicators(NamedTuple):
    codes: Ints  # by row
    columns: NDArray[np.intp]  # in a block, by level
    shares: Floats


def open_source(X: Any) -> Source:
    if sparse.issparse(X) and X.ndim == 2:
        return SparseSource(X)
    if (frame := open_frame(X)) is None:
        return ArraySource(X)
    from .frames import FrameSource  # Arrays need not wait for narwhals to load.

    return FrameSource(frame)


class Table:
    """A source that holds only numbers can be read as it is. Any other needs `encoded`."""

    def __init__(self, source: Source) -> None:
        self.source, self.n_rows, self.n_columns = source, source.n_rows, source.n_columns
        self.categories: dict[int, Coded] = {}  # by the source's column

    def encoded(self, encoding: Encoding | None) -> "Table":
        return self if encoding is None else EncodedTable(self.source, encoding)

    def only(self, columns: Ints) -> "Table":
        """These distinct columns, as a table of plain numbers that reads no others."""
        return ChosenColumns(self.source, columns)

    def read(self, rows: slice) -> Floats:
        """These rows, which may be a view of the caller's data."""
        return self.source.numbers(rows)

    def stored_sparsely(self) -> Any:
        """The whole table as a SciPy sparse matrix, if that is how the caller gave it."""
        is_as_given = self.n_columns == self.source.n_columns and not self.source.kinds
        return self.source.sparse if is_as_given else None

    def unseen_rows(self) -> dict[int, Mask]:
        """By the source's column: the rows whose level had no weight in training, if any."""
        return {}

    def slices(self, first_rows: int = 0) -> Iterator[slice]:
        return row_slices(self.n_rows, self.n_columns, first_rows)

    def blocks(self) -> Iterator[tuple[slice, Floats]]:
        return ((rows, self.read(rows)) for rows in self.slices())

    def check_finite(self, block: Floats) -> None:
        if not np.isfinite(block).all():
            check_cells(self.source, list(range(self.source.n_columns)), [], "error")


class ChosenColumns(Table):
    """Some columns of a source of numbers. The others are never copied."""

    def __init__(self, source: Source, columns: Ints) -> None:
        super().__init__(source)
        self.n_columns, self._columns = len(columns), columns

    def only(self, columns: Ints) -> Table:
        return ChosenColumns(self.source, self._columns[columns])

    def read(self, rows: slice) -> Floats:
        if not self.n_columns:
            return np.zeros((len(range(self.n_rows)[rows]), 0))
        return self.source.numbers(rows, self._columns.tolist())


class EncodedTable(Table):
    """`places` has the source's column for each feature. Its cells must have been checked."""

    def __init__(
        self, source: Source, encoding: Encoding, places: Sequence[int] | None = None
    ) -> None:
        super().__init__(source)
        self.n_columns = len(encoding.feature_of)
        self.unseen: dict[int, list[str | None]] = {}  # levels, by the source's column
        self._indicators: list[_Indicators] = []
        numbers, means = [], []
        places = range(source.n_columns) if places is None else places
        for place, (feature, span) in zip(places, encoding.spans(), strict=True):
            if isinstance(feature, Number):
                numbers.append(
                    (place, span.start, span.start + 1 if feature.has_missing else UNREAD)
                )
                means.append(feature.mean)
            elif feature.levels:
                codes, columns = self._codes(feature, place), np.arange(span.start, span.stop)
                self.categories[place] = Coded(feature, span, codes)
                self._indicators.append(_Indicators(codes, columns, np.array(feature.shares)))
        number_places, values, flags = np.array(numbers, dtype=np.intp).reshape(-1, 3).T
        self._numbers = _Numbers(number_places, values, flags, np.array(means))

    def _codes(self, category: Category, place: int) -> Ints:
        levels, finder = self.source.levels(place), LevelFinder(category.levels)
        is_as_fitted = levels.names == category.levels
        found = range(len(levels.names)) if is_as_fitted else map(finder.find, levels.cells)
        codes = [UNSEEN if code is None or not category.shares[code] else code for code in found]
        if UNSEEN in codes:
            self.unseen[place] = [levels.names[j] for j, code in enumerate(codes) if code == UNSEEN]
        return np.array(codes, dtype=np.intc)[levels.codes]

    def unseen_rows(self) -> dict[int, Mask]:
        return {place: self.categories[place].codes == UNSEEN for place in self.unseen}

    def only(self, columns: Ints) -> Table:
        moved = np.full(self.n_columns + 1, UNREAD)  # The last entry keeps UNREAD as it is.
        moved[columns] = np.arange(len(columns))
        chosen = copy.copy(self)
        chosen.n_columns, chosen.categories, chosen.unseen = len(columns), {}, {}
        places, values, flags, means = self._numbers
        values, flags = moved[values], moved[flags]
        kept = (values != UNREAD) | (flags != UNREAD)
        chosen._numbers = _Numbers(places[kept], values[kept], flags[kept], means[kept])
        indicators = (found._replace(columns=moved[found.columns]) for found in self._indicators)
        chosen._indicators = [found for found in indicators if (found.columns != UNREAD).any()]
        return chosen

    def read(self, rows: slice) -> Floats:
        # What is not wanted goes into one more column, which UNREAD indexes.
        block = np.zeros((len(range(self.n_rows)[rows]), self.n_columns + 1))
        places, values, flags, means = self._numbers
        if len(places):
            numbers = self.source.numbers(rows, places.tolist())
            is_missing, has_flag = np.isnan(numbers), flags != UNREAD
            block[:, values] = np.where(is_missing, means, numbers)
            block[:, flags[has_flag]] = is_missing[:, has_flag]
        for codes, columns, shares in self._indicators:
            is_seen, is_read = codes[rows] != UNSEEN, columns != UNREAD
            block[is_seen, columns[codes[rows][is_seen]]] = 1.0
            block[np.ix_(~is_seen, columns[is_read])] = shares[is_read]
        return block[:, :-1]


def refuse_kinds(source: Source, places: Sequence[int]) -> None:
    """These columns hold something that cannot be used."""
    faults = [
        f"X has {kind.value} in {source.in_words(found)}. {remedy}"
        for kind, remedy in REMEDIES.items()
        if (found := [place for place in places if source.kinds[place] == kind])
    ]
    if faults:
        raise ValueError(" ".join(faults))


def check_cells(source: Source, numbers: list[int], categories: list[int], missing: str) -> None:
    """Refuse infinities in these columns, and missing values unless they are to be imputed."""
    incomplete, infinities = (
        [numbers[j] for j in np.flatnonzero(found)]
        for found in source.missing_and_infinite(numbers)
    )
    faults = []
    if missing == "error":
        incomplete += [place for place in categories if None in source.levels(place).names]
    if missing == "error" and incomplete:
        faults.append(
            f"Input X contains {source.missing_words} in {source.in_words(sorted(incomplete))}. "
            f"{IMPUTE_ADVICE} to fill them in, or drop those rows."
        )
    if infinities:
        faults.append(
            f"Input X contains infinity in {source.in_words(infinities)}. Drop those rows, or "
            "replace those values."
        )
    if faults:
        raise ValueError(" ".join(faults))
