"""A fitted model in words and in a table."""

import html
import math
import textwrap
from dataclasses import dataclass
from typing import Any, NamedTuple

from .._certificate.certificate import Certificate
from .._common.optional import require
from .._reduction.selection import Selection

LINE_WIDTH = 88
TEXT_COLUMNS = ("group", "feature", "forced")  # the others hold numbers
STOPS = {
    "time_limit": "The search ran out of time (time_limit).",
    "node_limit": "The search ran out of nodes (max_nodes).",
    "interrupted": "The search was interrupted.",
    "numerical": "Some subsets are so nearly singular that rounding cannot decide if they fit.",
}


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
    _facts: tuple[tuple[str, str], ...]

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
        padded = []
        for name, cells in self._columns().items():
            pad = str.ljust if name in TEXT_COLUMNS else str.rjust
            width = max(map(len, [name, *cells]))
            padded.append([pad(cell, width) for cell in [name, *cells]])
        table = "\n".join("  ".join(line).rstrip() for line in zip(*padded, strict=True))
        margin = 2 + max(len(topic) for topic, _ in self._facts)
        facts = "\n".join(
            textwrap.fill(
                text,
                LINE_WIDTH,
                initial_indent=f"{topic}:".ljust(margin),
                subsequent_indent=" " * margin,
                break_long_words=False,
                break_on_hyphens=False,
            )
            for topic, text in self._facts
        )
        return "\n\n".join(filter(None, [self._headline, table, facts]))

    def _repr_html_(self) -> str:
        def cell(tag: str, column: str, text: str) -> str:
            side = "left" if column in TEXT_COLUMNS else "right"
            return f'<{tag} style="text-align:{side};white-space:pre">{html.escape(text)}</{tag}>'

        columns = self._columns()
        head = "".join(cell("th", name, name) for name in columns)
        body = "".join(
            f"<tr>{''.join(cell('td', *pair) for pair in zip(columns, line, strict=True))}</tr>"
            for line in zip(*columns.values(), strict=True)
        )
        table = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
        facts = "".join(
            f"<p><b>{topic}:</b> {html.escape(text)}</p>" for topic, text in self._facts
        )
        # These classes stop a notebook from typesetting a name such as "$a$" as mathematics.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p>{html.escape(self._headline)}</p>'
            f"{table if columns else ''}{facts}</div>"
        )

    def _columns(self) -> dict[str, list[str]]:
        """The table's cells as text. What belongs to a group is written on its first line only."""
        lines = []
        for place, row in enumerate(self._rows):
            line = {"feature": _printable(row.feature), "coef": _number(row.coef)}
            if not (self._has_groups and place and self._rows[place - 1].group == row.group):
                line |= {"rss_rise": _number(row.rss_rise), "r2_loss": _number(row.r2_loss, ".4f")}
                line |= {"group": _printable(row.group)} if self._has_groups else {}
                line |= {"forced": "yes"} if row.forced else {}
            lines.append(line)
        if self._intercept is not None:
            lines.append({"feature": "(intercept)", "coef": _number(self._intercept)})
        used = [name for name in Row._fields if any(name in line for line in lines)]
        return {name: [line.get(name, "") for line in lines] for name in used}


def summarise(model: Any, selection: Selection) -> Summary:
    """Reads fitted attributes only, so a later `set_params` cannot change what it says."""
    certificate: Certificate = model.certificate_
    rows, has_groups = _rows(model, selection), certificate.groups is not None
    selected = f"{len(rows)} of {_count(certificate.n_features, 'feature')}"
    if certificate.groups is not None:
        n_groups = len(set(certificate.groups))
        selected = f"{certificate.upper_bound} of {_count(n_groups, 'group')} ({selected})"
    facts = _fit_facts(model, selection)
    if rows:
        facts.insert(0, ("Table", _explain_table(rows, _noun(certificate), selection)))
    if certificate.force_out:
        names = (_printable(_name(certificate, column)) for column in certificate.force_out)
        facts.append(("Forced out", ", ".join(names)))
    facts += [("Status", _status(model.status_, certificate)), ("Proof", _proof(certificate))]
    return Summary(
        f"{type(model).__name__} selected {selected}.",
        rows,
        has_groups,
        float(model.intercept_) if certificate.fit_intercept else None,
        tuple(facts),
    )


def _rows(model: Any, selection: Selection) -> tuple[Row, ...]:
    certificate, tss = model.certificate_, selection.range.tss
    members: dict[int, list[int]] = {}
    for column in certificate.support:
        unit = column if certificate.groups is None else certificate.groups[column]
        members.setdefault(unit, []).append(column)
    labels = model.selected_groups_ or [None] * len(members)
    forced, rows = set(certificate.force_in), []
    for label, unit in zip(labels, sorted(members), strict=True):
        rise = float(selection.rss_rise_without(unit))
        loss = rise / tss if tss else math.nan
        for column in members[unit]:
            name, coef = _name(certificate, column), float(model.coef_[column])
            rows.append(Row(label, name, coef, rise, loss, column in forced))
    return tuple(rows)


def _explain_table(rows: tuple[Row, ...], noun: str, selection: Selection) -> str:
    if any(math.isnan(row.rss_rise) for row in rows):
        return "rss_rise and r2_loss are not available for so many selected columns."
    text = f"rss_rise and r2_loss are the fit lost by dropping that {noun} and refitting."
    return text if selection.range.tss else f"{text} R^2 is not defined: the target is constant."


def _fit_facts(model: Any, selection: Selection) -> list[tuple[str, str]]:
    certificate, tss = model.certificate_, selection.range.tss

    def fit(rss: float) -> str:
        r2 = _number(1 - rss / tss if tss else math.nan, ".4f")
        return f"{'penalised ' if certificate.alpha else ''}RSS {_number(rss)}, R^2 {r2}"

    source = "cross-validated tolerance" if hasattr(model, "tolerance_") else "tolerance"
    setting = f'{source} {certificate.tolerance:g}, "{certificate.tolerance_type}"'
    allowed = "all allowed" if certificate.force_out else "all"
    facts = [
        ("Reached", fit(model.rss_)),
        ("Limit", f"{fit(model.rss_limit_)} ({setting})"),
        ("Full fit", f"{fit(selection.range.rss_full)} ({allowed} features)"),
    ]
    if certificate.alpha:
        meaning = (
            f"Each RSS and R^2 here includes the ridge penalty, {certificate.alpha:g} |coef|^2."
        )
        facts.append(("Penalty", meaning))
    if not certificate.fit_intercept:
        facts.append(("Intercept", "None, so R^2 compares with predicting zero, not the mean."))
    return facts


def _status(status: str, certificate: Certificate) -> str:
    size = _count(certificate.upper_bound, _noun(certificate))
    rule = " that respects the forced features" * bool(
        certificate.force_in or certificate.force_out
    )
    least = f"No smaller subset{rule} meets the limit"
    if status == "optimal":
        if certificate.upper_bound == 0:
            return "Optimal. The limit is met with no features at all."
        return f"Optimal. {least}, and none of {size} fits better."
    if certificate.gap == 0:
        rival = "" if certificate.best_of_size else f", but another of {size} may fit better"
        return f"{STOPS[status]} {least}{rival}."
    return (
        f"Not proved the smallest. {STOPS[status]} This subset meets the limit, and the least "
        f"size is from {certificate.lower_bound} to {size}."
    )


def _proof(certificate: Certificate) -> str:
    needed = _count(certificate.lower_bound, _noun(certificate))
    if certificate.checkable_lower_bound < certificate.lower_bound:
        return (
            f"The search showed that the limit needs at least {needed}, but that proof is larger "
            f"than max_proof_bytes. certificate_ proves only {certificate.checkable_lower_bound}; "
            "fit again with a larger max_proof_bytes to keep all of it."
        )
    bound = f", which needs at least {needed}" if certificate.lower_bound else ""
    return f"certificate_.verify checks that this subset meets the limit{bound}."


def _name(certificate: Certificate, column: int) -> str | int:
    return column if certificate.feature_names is None else certificate.feature_names[column]


def _noun(certificate: Certificate) -> str:
    return "feature" if certificate.groups is None else "group"


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def _number(value: float, style: str = ".6g") -> str:
    return "n/a" if math.isnan(value) else format(value, "z" + style)


def _printable(name: Any) -> str:
    """A line break or a terminal escape in a name must not break the table."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(name))
