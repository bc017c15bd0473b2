"""Which category is absorbed, and whether the columns that remain are too many."""

from collections.abc import Iterator

from .._common.capacity import check_size
from .._common.tuning import current_tuning
from .coef_constraints import CoefConstraints
from .encoding import Category, Encoding
from .source import Source

# Rows times columns squared. From here on, reducing the rows takes more than a few seconds.
SLOW_WORK = 5e10
# A category is named as the cause of that from this many levels on.
LEAST_BLAMED_LEVELS = 500
REMEDY = "Drop such a column, name it in force_out, or merge its rare levels."


def choose_absorbed(
    encoding: Encoding | None, constraints: CoefConstraints, alpha: float, n_targets: int
) -> int | None:
    """The feature whose levels get no columns of their own, if there is one.

    A penalty, a sum or a bound treats each level by itself, so the category's span is not enough.
    """
    if encoding is None or alpha or constraints.total is not None:
        return None
    is_constrained, tuning = constraints.is_constrained, current_tuning()
    counts = [
        len(feature.levels)
        if isinstance(feature, Category) and not is_constrained[span].any()
        else 0
        for feature, span in encoding.spans()
    ]
    n_levels = max(counts)
    n_others = len(is_constrained) - n_levels + n_targets
    least = max(tuning.least_absorbed_levels, tuning.levels_per_column * n_others, n_others + 1)
    return counts.index(n_levels) if n_levels >= least else None


def count_fitted_columns(encoding: Encoding, absorbed: int | None, n_targets: int) -> int:
    """An absorbed category has one stand-in for each other column and target."""
    n_columns = len(encoding.feature_of)
    if absorbed is None:
        return n_columns
    return 2 * (n_columns - encoding.features[absorbed].width) + n_targets


def check_width(source: Source, encoding: Encoding, absorbed: int | None, n_targets: int) -> None:
    n_fitted = count_fitted_columns(encoding, absorbed, n_targets)
    if n_fitted == source.n_columns:  # Then the table's own size has been checked.
        return
    try:
        check_size(min(source.n_rows, n_fitted), len(encoding.feature_of))
    except ValueError as error:
        widths = _widths_with_columns(encoding, absorbed)
        if max(widths) < LEAST_BLAMED_LEVELS:  # Then the absorbed one may be at fault.
            widths = _widths_with_columns(encoding, None)
        if max(widths) <= 2:
            raise
        raise ValueError(
            f"Each level of a category has a coefficient, and there are {max(widths):,} in "
            f"{source.in_words([widths.index(max(widths))])}. {REMEDY} {error}"
        ) from None


def slow_categories(
    source: Source, encoding: Encoding, absorbed: int | None, n_targets: int
) -> Iterator[str]:
    """A warning, if the levels of the categories that are not absorbed will take long."""
    widths = _widths_with_columns(encoding, absorbed)
    blamed = [place for place, width in enumerate(widths) if width >= LEAST_BLAMED_LEVELS]
    n_rows, n_columns = source.n_rows, count_fitted_columns(encoding, absorbed, n_targets)
    if blamed and n_rows * n_columns * min(n_rows, n_columns) > SLOW_WORK:
        yield (
            f"The fit will be slow, because each of the {sum(widths[j] for j in blamed):,} levels "
            f"in {source.in_words(blamed)} is fitted as a column of {n_rows:,} rows. If time_limit "
            f"runs out during that, there is no model. {REMEDY} Only one category can do without "
            "such columns: it must have far more levels than all the other features together, and "
            "no alpha, coef_sum or bound on its coefficients."
        )


def _widths_with_columns(encoding: Encoding, absorbed: int | None) -> list[int]:
    return [0 if place == absorbed else f.width for place, f in enumerate(encoding.features)]
