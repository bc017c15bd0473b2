"""What `summary()` returns."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from .._common.optional import require
from .layout import Columns, Facts, as_html, as_text
from .phrases import R2_STYLE, format_number, printable


class Row(NamedTuple):
    group: Any  # None without groups
    feature: str | int
    coef: float
    rss_rise: float
    r2_loss: float
    forced: bool


@dataclass(frozen=True, eq=False, repr=False)
class Summary:
    """What a fitted model selected, what each feature is worth, and what was proved.

    It comes from ``model.summary()``, and shows as text at a prompt and as a table in a notebook.
    It has no p-values, because the usual ones are too small for features chosen on the same data.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_qccm import MinCardinalityRegressor
    >>> model = MinCardinalityRegressor().fit(*load_diabetes(return_X_y=True))
    >>> print(model.summary())  # doctest: +ELLIPSIS
    MinCardinalityRegressor selected 4 of 10 features.
    ...
    """

    _headline: str
    _rows: tuple[Row, ...]  # those of a group are adjacent
    _has_groups: bool
    _intercept: float | None
    _facts: Facts

    def to_frame(self) -> Any:
        """The table as a pandas DataFrame, with a row for each selected column.

        Returns
        -------
        DataFrame
            It has `feature`, `coef`, `rss_rise`, `r2_loss` and `forced`. `rss_rise` and `r2_loss`
            are what is lost when the feature is dropped and the others are refitted; NaN if that
            is not available. With groups, `group` comes first, and each column carries the loss
            for its whole group. The intercept has no row.

        Examples
        --------
        >>> from sklearn.datasets import load_diabetes
        >>> from sklearn_qccm import MinCardinalityRegressor
        >>> model = MinCardinalityRegressor().fit(*load_diabetes(return_X_y=True))
        >>> model.summary().to_frame()["feature"].tolist()
        [2, 3, 4, 8]
        """
        pandas = require("pandas", "to_frame", "pandas")
        frame = pandas.DataFrame(list(self._rows), columns=Row._fields)
        frame = frame.astype({"coef": float, "rss_rise": float, "r2_loss": float, "forced": bool})
        return frame if self._has_groups else frame.drop(columns="group")

    def __repr__(self) -> str:
        return as_text(self._headline, self._columns(), self._facts)

    def _repr_html_(self) -> str:
        return as_html(self._headline, self._columns(), self._facts)

    def _columns(self) -> Columns:
        """The table's cells as text. What belongs to a group is written on its first line only."""
        lines = []
        for place, row in enumerate(self._rows):
            line = {"feature": printable(row.feature), "coef": format_number(row.coef)}
            if not (self._has_groups and place and self._rows[place - 1].group == row.group):
                line["rss_rise"] = format_number(row.rss_rise)
                line["r2_loss"] = format_number(row.r2_loss, R2_STYLE)
                line |= {"group": printable(row.group)} if self._has_groups else {}
                line |= {"forced": "yes"} if row.forced else {}
            lines.append(line)
        if self._intercept is not None:
            lines.append({"feature": "(intercept)", "coef": format_number(self._intercept)})
        used = [name for name in Row._fields if any(name in line for line in lines)]
        return {name: [line.get(name, "") for line in lines] for name in used}
