"""Works out what the summary of a fitted model says."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .._certificate.certificate import Certificate
from .._certificate.claim import objective_in_words
from .._common.arrays import Floats
from .._common.tolerance import FitRange
from .._inputs.encoding import MISSING_NAME, Category, Encoding, Number
from .._reduction.selection import Selection
from .outcomes import describe_proof, describe_status
from .phrases import R2_STYLE, column_name, count, format_number, printable, size_noun
from .restrictions import restriction_facts
from .summary import Effects, Row, Summary, Target

NEGLIGIBLE_SHARE = 1e-20  # of the TSS; a full RSS below it is rounding, and no base for a ratio


def summarise(
    model: Any,
    selection: Selection,
    encoding: Encoding | None,
    target_names: tuple[str, ...] | None,
    shows_levels: bool,
) -> Summary:
    """Reads fitted attributes only, so a later `set_params` cannot change what it says."""
    certificate: Certificate = model.certificate_
    labels = model._frame_labels
    has_own_labels = labels is not None and labels != tuple(range(len(labels)))
    if has_own_labels:  # A position could be mistaken for the label of another column.
        certificate = replace(certificate, feature_names=labels)
    encoding = encoding or Encoding.of_numbers(certificate.n_features)
    losses = _losses(certificate, selection)
    coefs = np.atleast_2d(model.coef_)
    tables = [_rows(certificate, model.selected_groups_, coef, losses, encoding) for coef in coefs]
    rows, levels = tables[0]
    selected = f"{len(rows)} of {count(certificate.n_features, 'feature')}"
    if certificate.groups is not None:
        n_groups = len(set(certificate.groups))
        selected = f"{certificate.size} of {count(n_groups, 'group')} ({selected})"
    if certificate.costs is not None:
        selected += f", at a cost of {certificate.cost}"
    facts = []
    if rows:
        facts.append(("Table", _explain_table(rows, size_noun(certificate), selection)))
    if any(levels) or (len(rows) > certificate.size and not shows_levels):
        facts.append(("Levels", _explain_levels(rows, levels, certificate, shows_levels)))
    if has_own_labels:
        facts.append(("Labels", "These are the labels of X. selected_features_ has positions."))
    facts += _data_facts(selection, certificate.n_targets) + _fit_facts(model, selection)
    if certificate.force_out:
        names = (printable(column_name(certificate, column)) for column in certificate.force_out)
        facts.append(("Forced out", ", ".join(names)))
    facts += restriction_facts(certificate, encoding)
    facts += [
        ("Status", describe_status(model.status_, certificate)),
        ("Proof", describe_proof(certificate)),
    ]
    intercepts = np.atleast_1d(model.intercept_).tolist()
    target_names = target_names or tuple(f"y{number}" for number in range(len(tables)))
    targets = tuple(
        Target(name, *table, intercept if certificate.fit_intercept else None)
        for name, table, intercept in zip(target_names, tables, intercepts, strict=True)
    )
    return Summary(
        f"{type(model).__name__} selected {selected}.",
        rows,
        certificate.groups is not None,
        targets[0].intercept,
        tuple(facts),
        levels,
        shows_levels,
        targets if len(targets) > 1 else (),
        certificate.costs is not None,
    )


def _losses(certificate: Certificate, selection: Selection) -> dict[int, tuple[float, float]]:
    """By selected unit: what the RSS gains without it, and what R^2 loses."""
    units = {
        j if certificate.groups is None else certificate.groups[j] for j in certificate.support
    }
    rises, tss = (
        {unit: float(selection.rss_rise_without(unit)) for unit in units},
        selection.range.tss,
    )
    return {unit: (rise, rise / tss if tss else math.nan) for unit, rise in rises.items()}


def _rows(
    certificate: Certificate,
    group_labels: list[Any] | None,
    coefs: Floats,
    losses: dict[int, tuple[float, float]],
    encoding: Encoding,
) -> tuple[tuple[Row, ...], tuple[Effects, ...]]:
    """For one target: a row for each selected feature, and the effects of its levels."""
    members: dict[int, list[int]] = {}
    for column in certificate.support:
        unit = column if certificate.groups is None else certificate.groups[column]
        members.setdefault(unit, []).append(column)
    labels = group_labels or [None] * len(members)
    forced, spans, rows, levels = set(certificate.force_in), list(encoding.spans()), [], []
    for label, unit in zip(labels, sorted(members), strict=True):
        rise, loss = losses[unit]
        for column in members[unit]:
            feature, span = spans[column]
            coef, effects = _split_coefficients(feature, coefs[span].tolist())
            name = column_name(certificate, column)
            cost = None if certificate.costs is None else certificate.costs[column]
            rows.append(Row(label, name, coef, rise, loss, column in forced, cost))
            levels.append(effects)
    return tuple(rows), tuple(levels)


def _split_coefficients(feature: Number | Category, coefs: list[float]) -> tuple[float, Effects]:
    """The slope, which a category lacks, and the effects of the levels or of a missing value."""
    if isinstance(feature, Number):
        return coefs[0], tuple((MISSING_NAME, coef) for coef in coefs[1:])
    names = (MISSING_NAME if level is None else level for level in feature.levels)
    return math.nan, tuple(zip(names, coefs, strict=True))


def _explain_levels(
    rows: tuple[Row, ...], levels: tuple[Effects, ...], certificate: Certificate, are_shown: bool
) -> str:
    if not are_shown:
        return "summary(levels=True) lists every coefficient."
    is_category = {math.isnan(row.coef) for row, found in zip(rows, levels, strict=True) if found}
    is_centred = certificate.fit_intercept and not (
        certificate.alpha or certificate._has_constraints
    )
    baseline = "compared with the average row" if is_centred else "added to the prediction"
    meanings = {
        True: f"A level's coef is its effect, {baseline}.",
        False: f"For a number, {MISSING_NAME} is the effect of a missing value, compared with the "
        "mean.",
    }
    return " ".join(text for kind, text in meanings.items() if kind in is_category)


def _data_facts(selection: Selection, n_targets: int) -> list[tuple[str, str]]:
    n_rows, weight = selection.n_rows, selection.range.total_weight / n_targets
    if n_rows is None:
        return [("Rows", f"total weight {format_number(weight)}")]
    rows = f"{n_rows:,}" + f" (total weight {format_number(weight)})" * (weight != n_rows)
    targets = ("Targets", f"{n_targets}. Each RSS is their sum, and each R^2 is pooled.")
    return [("Rows", rows), *[targets] * (n_targets > 1)]


def _in_own_measure(rss: float, fit_range: FitRange, tolerance_type: str | None) -> str:
    """To append to the RSS and R^2, where the tolerance is in neither."""
    full, explained = fit_range.rss_full, fit_range.tss - fit_range.rss_full
    if tolerance_type == "rmse":
        return f", RMSE {format_number(math.sqrt(rss / fit_range.total_weight))}"
    if tolerance_type == "relative" and full > NEGLIGIBLE_SHARE * fit_range.tss and rss != full:
        return f", {format_number(rss / full - 1, '.2%')} above the full RSS"
    if tolerance_type == "explained" and explained > 0 and rss != full:
        return f", gives up {format_number((rss - full) / explained, '.2%')}"
    return ""


def _explain_table(rows: tuple[Row, ...], noun: str, selection: Selection) -> str:
    if any(math.isnan(row.rss_rise) for row in rows):
        return "rss_rise and r2_loss are not available for so many selected columns."
    text = f"rss_rise and r2_loss are the fit lost by dropping that {noun} and refitting."
    if any(row.rss_rise == math.inf for row in rows):
        text += " They are infinite where the others cannot reach coef_sum."
    return text if selection.range.tss else f"{text} R^2 is not defined: the target is constant."


def _fit_facts(model: Any, selection: Selection) -> list[tuple[str, str]]:
    certificate, tss = model.certificate_, selection.range.tss
    measure = getattr(model, "_grid_type", certificate.tolerance_type)

    def fit(rss: float) -> str:
        r2 = format_number(1 - rss / tss if tss else math.nan, R2_STYLE)
        text = f"{'penalised ' if certificate.alpha else ''}RSS {format_number(rss)}, R^2 {r2}"
        return text + _in_own_measure(rss, selection.range, measure)

    facts = [("Reached", fit(model.rss_))]
    if certificate.objective == "size":
        source = "cross-validated tolerance" if hasattr(model, "tolerance_") else "tolerance"
        setting = f'{source} {certificate.tolerance:g}, "{certificate.tolerance_type}"'
        facts.append(("Limit", f"{fit(model.rss_limit_)} ({setting})"))
    elif certificate.objective != "loss":
        facts.append((objective_in_words(certificate), format_number(certificate.upper_bound)))
    allowed = "all allowed features" if certificate.force_out else "all features"
    if certificate.exclusive:
        allowed = f"the best allowed subset{'' if selection.range.is_proved else ' that was found'}"
    facts.append(("Full fit", f"{fit(selection.range.rss_full)} ({allowed})"))
    if certificate.alpha:
        meaning = (
            f"Each measure of fit here includes the ridge penalty, {certificate.alpha:g} |coef|^2."
        )
        facts.append(("Penalty", meaning))
    if not certificate.fit_intercept:
        facts.append(("Intercept", "None, so R^2 compares with predicting zero, not the mean."))
    return facts
