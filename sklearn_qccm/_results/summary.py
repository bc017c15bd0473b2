"""What `summary()` returns."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from .._common.optional import require
from .layout import Columns, Facts, as_html, as_text
from .phrases import R2_STYLE, count, format_number, printable


class Row(NamedTuple):
    group: Any  # None without groups
    feature: str | int
    coef: float  # NaN for a category
    rss_rise: float
    r2_loss: float
    forced: bool
    cost: int | None = None  # None without feature_costs


Effects = tuple[tuple[str, float], ...]  # each level of a feature, with its coefficient
Feature = tuple[Row, Effects]
Line = dict[str, str]  # the cells under some of the headings


class Target(NamedTuple):
    """What differs between several targets."""

    name: str
    rows: tuple[Row, ...]
    levels: tuple[Effects, ...]
    intercept: float | None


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
    >>> str(model.summary()).splitlines()[0]
    'MinCardinalityRegressor selected 4 of 10 features.'
    """

    _headline: str
    _rows: tuple[Row, ...]  # those of a group are adjacent
    _has_groups: bool
    _intercept: float | None
    _facts: Facts
    _levels: tuple[Effects, ...] = ()  # by row
    _shows_levels: bool = True  # as version 0.1.0 did
    _targets: tuple[Target, ...] = ()  # if there are several
    _has_costs: bool = False

    def to_frame(self) -> Any:
        """The table as a pandas DataFrame, with a row for each selected column of X.

        Returns
        -------
        DataFrame
            It has `feature`, `coef`, `rss_rise`, `r2_loss` and `forced`. `rss_rise` and `r2_loss`
            are what is lost when the feature is dropped and the others are refitted; NaN if that
            is not available. With groups, `group` comes first, and each column carries the loss
            for its whole group. The intercept has no row. The `coef` of a category is NaN; after
            ``summary(levels=True)`` it has a row for each `level` instead. Rows keep the order of
            X, with those of a group together. With several targets, `target` comes first, and each
            has all the rows, with its own `coef`; the losses are those of all targets together.
            With `feature_costs`, `cost` comes last; each row of a group or a category has the cost
            of the whole.

        Examples
        --------
        >>> from sklearn.datasets import load_diabetes
        >>> from sklearn_qccm import MinCardinalityRegressor
        >>> model = MinCardinalityRegressor().fit(*load_diabetes(return_X_y=True))
        >>> model.summary().to_frame()["feature"].tolist()
        [2, 3, 4, 8]
        """
        pandas = require("pandas", "to_frame", "pandas")
        if self._targets:
            frames = [self._of(target).to_frame() for target in self._targets]
            for frame, target in zip(frames, self._targets, strict=True):
                frame.insert(0, "target", target.name)
            return pandas.concat(frames, ignore_index=True)
        records: list[tuple[Any, ...]] = []
        for row, effects in self._features():
            shown = effects if self._shows_levels else ()
            if not (shown and math.isnan(row.coef)):
                records.append((*row, None))
            records += [(*row._replace(coef=coef), level) for level, coef in shown]
        frame = pandas.DataFrame(records, columns=[*Row._fields, "level"])
        frame = frame.astype({"coef": float, "rss_rise": float, "r2_loss": float, "forced": bool})
        levels = frame.pop("level")
        if self._shows_levels and any(self._levels):
            frame.insert(Row._fields.index("coef"), "level", levels)
        if not self._has_costs:
            frame = frame.drop(columns="cost")
        return frame if self._has_groups else frame.drop(columns="group")

    def __repr__(self) -> str:
        return as_text(self._headline, self._columns(), self._facts)

    def _repr_html_(self) -> str:
        return as_html(self._headline, self._columns(), self._facts)

    def _of(self, target: Target) -> "Summary":
        own = {"_rows": target.rows, "_levels": target.levels, "_intercept": target.intercept}
        return replace(self, _targets=(), **own)  # type: ignore[arg-type]

    def _columns_of_targets(self) -> Columns:
        tables = [self._of(target)._columns() for target in self._targets]
        columns: Columns = {}
        for heading, cells in tables[0].items():
            if heading != "coef":
                columns[heading] = cells
                continue
            for number, (target, table) in enumerate(zip(self._targets, tables, strict=True)):
                name = f"coef {printable(target.name)}"
                columns[f"{name} ({number})" if name in columns else name] = table["coef"]
        return columns

    def _features(self) -> list[Feature]:
        return list(zip(self._rows, self._levels or [()] * len(self._rows), strict=True))

    def _columns(self) -> Columns:
        """The table's cells as text, with what would be missed most on top."""
        if self._targets:
            return self._columns_of_targets()
        units: dict[Any, list[Feature]] = {}
        for place, (row, effects) in enumerate(self._features()):
            units.setdefault(row.group if self._has_groups else place, []).append((row, effects))
        ranked = sorted(units.values(), key=lambda members: -members[0][0].rss_rise)
        lines = [line for members in ranked for line in self._lines(members)]
        if self._intercept is not None:
            lines.append({"feature": "(intercept)", "coef": format_number(self._intercept)})
        used = [name for name in Row._fields if any(name in line for line in lines)]
        return {name: [line.get(name, "") for line in lines] for name in used}

    def _lines(self, members: list[Feature]) -> list[Line]:
        """Those of one feature or group. What belongs to all of it is on the first line only."""
        if self._shows_levels:
            lines = [line for feature in members for line in _feature_lines(*feature)]
        elif len(members) == 1:
            lines = _feature_lines(*members[0])[:1]
        else:
            lines = [{"feature": f"({count(len(members), 'feature')})"}]
        row = members[0][0]
        lines[0]["rss_rise"] = format_number(row.rss_rise)
        lines[0]["r2_loss"] = format_number(row.r2_loss, R2_STYLE)
        lines[0] |= {"group": printable(row.group)} if self._has_groups else {}
        lines[0] |= {"forced": "yes"} if row.forced else {}
        if row.cost is not None:
            lines[0]["cost"] = str(row.cost)
        return lines


def _feature_lines(row: Row, effects: Effects) -> list[Line]:
    """The feature's own line, and then one for each level."""
    is_category = effects and math.isnan(row.coef)
    coef = count(len(effects), "level") if is_category else format_number(row.coef)
    return [{"feature": printable(row.feature), "coef": coef}] + [
        {"feature": f"  {printable(level)}", "coef": format_number(effect)}
        for level, effect in effects
    ]
