"""X as float64 row blocks, and the errors that say what is wrong with its cells."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from .._common.arrays import Floats, Ints, Mask
from .._common.frames import open_frame
from .._common.levels import LevelFinder
from .columns import Kind
from .encoding import Category, Encoding, Number
from .source import ArraySource, Source, SparseSource, row_slices

UNSEEN = -1  # the code of a level that had no weight in training
IMPUTE_ADVICE = 'Fit with missing="impute"'
REMEDIES = {
    Kind.CATEGORY: "Text is read as a category only in a data frame, and only in a column that "
    "held text or categories in fit. Pass a frame, or convert the text to numbers.",
    Kind.DATE: "Turn a date into numbers or categories, such as the days since a start and the "
    "month; or drop it, or name it in force_out.",
    Kind.MIXED: "Convert it to numbers, with NaN for the text, or convert it all to text.",
    Kind.OTHER: "Convert it to numbers or to text, or drop it.",
}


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

    def encoded(self, encoding: Encoding | None) -> "Table":
        return self if encoding is None else EncodedTable(self.source, encoding)

    def read(self, rows: slice) -> Floats:
        """These rows, which may be a view of the caller's data."""
        return self.source.numbers(rows)

    def unseen_rows(self) -> dict[int, Mask]:
        """By the source's column: the rows whose level had no weight in training, if any."""
        return {}

    def slices(self, first_rows: int = 0) -> Iterator[slice]:
        return row_slices(self.n_rows, self.n_columns, first_rows)

    def blocks(self) -> Iterator[tuple[slice, Floats]]:
        return ((rows, self.read(rows)) for rows in self.slices())

    def finite_blocks(self) -> Iterator[tuple[slice, Floats]]:
        for rows, block in self.blocks():
            self.check_finite(block)
            yield rows, block

    def check_finite(self, block: Floats) -> None:
        if not np.isfinite(block).all():
            check_cells(self.source, list(range(self.source.n_columns)), [], "error")


class EncodedTable(Table):
    """`places` has the source's column for each feature. Its cells must have been checked."""

    def __init__(
        self, source: Source, encoding: Encoding, places: Sequence[int] | None = None
    ) -> None:
        super().__init__(source)
        self.n_columns = len(encoding.feature_of)
        self.unseen: dict[int, list[str | None]] = {}  # levels, by the source's column
        self._categories: list[tuple[Category, slice, Ints]] = []
        self._number_places: list[int] = []
        numbers, starts = [], []
        places = range(source.n_columns) if places is None else places
        for place, (feature, span) in zip(places, encoding.spans(), strict=True):
            if isinstance(feature, Number):
                self._number_places.append(place)
                numbers.append(feature)
                starts.append(span.start)
            elif feature.levels:
                self._categories.append((feature, span, self._codes(feature, place)))
        self._starts = np.array(starts, dtype=np.intp)
        self._means = np.array([number.mean for number in numbers])
        self._has_missing = np.array([number.has_missing for number in numbers], dtype=bool)

    def _codes(self, category: Category, place: int) -> Ints:
        levels, finder = self.source.levels(place), LevelFinder(category.levels)
        found = map(finder.find, levels.cells)
        codes = [UNSEEN if code is None or not category.shares[code] else code for code in found]
        if UNSEEN in codes:
            self.unseen[place] = [levels.names[j] for j, code in enumerate(codes) if code == UNSEEN]
        return np.array(codes, dtype=np.intc)[levels.codes]

    def unseen_rows(self) -> dict[int, Mask]:
        levels = {place: self.source.levels(place) for place in self.unseen}
        return {
            place: np.array([name in self.unseen[place] for name in found.names])[found.codes]
            for place, found in levels.items()
        }

    def read(self, rows: slice) -> Floats:
        block = np.zeros((len(range(self.n_rows)[rows]), self.n_columns))
        if self._number_places:
            numbers = self.source.numbers(rows, self._number_places)
            is_missing = np.isnan(numbers)
            block[:, self._starts] = np.where(is_missing, self._means, numbers)
            block[:, self._starts[self._has_missing] + 1] = is_missing[:, self._has_missing]
        for category, span, codes in self._categories:
            is_seen = codes[rows] != UNSEEN
            block[is_seen, span.start + codes[rows][is_seen]] = 1.0
            block[~is_seen, span] = category.shares
        return block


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
