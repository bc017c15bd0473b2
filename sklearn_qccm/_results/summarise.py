"""Works out what the summary of a fitted model says."""

import math
from typing import Any

from .._certificate.certificate import Certificate
from .._certificate.claim import objective_in_words
from .._reduction.selection import Selection
from .outcomes import describe_proof, describe_status
from .phrases import R2_STYLE, column_name, count, format_number, printable, size_noun
from .summary import Row, Summary


def summarise(model: Any, selection: Selection) -> Summary:
    """Reads fitted attributes only, so a later `set_params` cannot change what it says."""
    certificate: Certificate = model.certificate_
    rows, has_groups = _rows(model, selection), certificate.groups is not None
    selected = f"{len(rows)} of {count(certificate.n_features, 'feature')}"
    if certificate.groups is not None:
        n_groups = len(set(certificate.groups))
        selected = f"{certificate.size} of {count(n_groups, 'group')} ({selected})"
    facts = _fit_facts(model, selection)
    if rows:
        facts.insert(0, ("Table", _explain_table(rows, size_noun(certificate), selection)))
    if certificate.force_out:
        names = (printable(column_name(certificate, column)) for column in certificate.force_out)
        facts.append(("Forced out", ", ".join(names)))
    facts += [
        ("Status", describe_status(model.status_, certificate)),
        ("Proof", describe_proof(certificate)),
    ]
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
            name, coef = column_name(certificate, column), float(model.coef_[column])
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
        r2 = format_number(1 - rss / tss if tss else math.nan, R2_STYLE)
        return f"{'penalised ' if certificate.alpha else ''}RSS {format_number(rss)}, R^2 {r2}"

    facts = [("Reached", fit(model.rss_))]
    if certificate.objective == "size":
        source = "cross-validated tolerance" if hasattr(model, "tolerance_") else "tolerance"
        setting = f'{source} {certificate.tolerance:g}, "{certificate.tolerance_type}"'
        facts.append(("Limit", f"{fit(model.rss_limit_)} ({setting})"))
    elif certificate.objective != "loss":
        facts.append((objective_in_words(certificate), format_number(certificate.upper_bound)))
    allowed = "all allowed" if certificate.force_out else "all"
    facts.append(("Full fit", f"{fit(selection.range.rss_full)} ({allowed} features)"))
    if certificate.alpha:
        meaning = (
            f"Each RSS and R^2 here includes the ridge penalty, {certificate.alpha:g} |coef|^2."
        )
        facts.append(("Penalty", meaning))
    if not certificate.fit_intercept:
        facts.append(("Intercept", "None, so R^2 compares with predicting zero, not the mean."))
    return facts
