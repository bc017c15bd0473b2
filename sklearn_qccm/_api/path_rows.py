"""Turns the subsets that a search found into the rows of a path, and a row into a model."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._certificate.certificate import Certificate
from .._certificate.optimum import WIDEST_SLIVER
from .._common.arrays import Floats
from .._common.criteria import Criteria
from .._common.status import Status
from .._inputs.encoding import Encoding
from .._reduction.linear_model import LinearModel
from .._reduction.regression import Regression
from .._reduction.selection import Selection
from .._results.certify import certify_regression
from .._results.path import PathRow, scores
from .._search.goals.every_size import PathEntry
from .best_subset import BestSubsetRegressor


@dataclass(frozen=True, eq=False)
class PathModels:
    """What the rows of one path share, so that each can become a model without the data."""

    parameters: dict[str, Any]  # of the estimator
    certificate: Certificate  # that of the empty model, for its options
    selection: Selection  # of every column that some row uses
    centre: Floats
    unproved_status: Status
    n_nodes: int
    encoding: Encoding | None = None
    target_names: tuple[str, ...] | None = None
    frame_labels: tuple[Any, ...] | None = None

    def model_of(self, row: PathRow) -> BestSubsetRegressor:
        is_best, columns = row.proved and row.rank == 1, np.flatnonzero(row.support)
        certificate = replace(
            self.certificate,
            support=tuple(columns.tolist()),
            max_size=row.size,
            lower_bound=row._least_rss,
            upper_bound=row.rss,
            best_of_size=is_best,
        )
        units = columns if certificate.groups is None else np.take(certificate.groups, columns)
        fit = LinearModel(row.coef.copy(), np.where(row.coef != 0, self.centre, 0.0), row._value)
        model = BestSubsetRegressor(row.size, **self.parameters)
        selection = self.selection.of_units(units.astype(np.intc))
        labels = self.parameters["feature_groups"]
        model._set_model(fit, certificate, selection, labels, self.encoding)
        model.rss_, model.n_nodes_, model._target_names = row.rss, self.n_nodes, self.target_names
        model._frame_labels = self.frame_labels
        otherwise = Status.RUNNER_UP if row.rank > 1 else self.unproved_status
        model.status_ = Status.OPTIMAL if is_best else otherwise
        return model


class RowWriter:
    def __init__(
        self, regression: Regression, criteria: Criteria, names: tuple[str, ...] | None
    ) -> None:
        self._regression, self._criteria, self._names = regression, criteria, names
        self._range = regression.range
        if regression.problem.fullest.low <= 0:
            self._range = replace(self._range, rss_full=0.0)
        self._used = np.zeros(len(regression.structure.unit_of), dtype=bool)
        self._centre = np.zeros(len(self._used))  # or by target and column
        self._best_rss: dict[int, float] = {}  # by size, where it is proved

    def write(self, entry: PathEntry) -> PathRow:
        """Call it for the best of a size before its runners-up."""
        regression, subset = self._regression, entry.fit.subset
        features = regression.options.features
        problem, labels = regression.problem, features.group_labels
        units = problem.unit_labels[list(subset.units)]
        support = features.columns_of(units)
        model = regression.model(subset.units, entry.fit.coefficients)
        self._centre = np.where(model.coef != 0, model.centre, self._centre)
        self._used |= regression.support(subset.units)
        # The logarithm of a perfect fit's rounding error must not decide between subsets.
        rss = 0.0 if subset.is_perfect else regression.rss(subset.norm)
        size, columns = len(subset.units), np.flatnonzero(support).tolist()
        if entry.proved and entry.place == 1:
            self._best_rss[size] = rss
        full_rank = problem.fullest.rank
        at_least_rank = None
        if (least_rank := _least_rank(regression, size)) is not None:
            at_least_rank = scores(rss, least_rank, full_rank, self._criteria, self._range)
        return PathRow(
            size=size,
            rank=entry.place,
            features=tuple(columns if self._names is None else (self._names[j] for j in columns)),
            groups=None if labels is None else tuple(labels[unit] for unit in units),
            support=support,
            coef=model.coef,
            intercept=model.intercept,
            rss=rss,
            proved=entry.proved and not regression.leans_on_moves(model.coef),
            _column_rank=subset.rank,
            _value=model.value,
            _least_rss=min(rss, self._best_rss.get(size, self._range.rss_full)),
            _at_least_rank=at_least_rank,
            **scores(rss, subset.rank, full_rank, self._criteria, self._range),  # type: ignore[arg-type]
        )

    def models(self, weight_type: str, unproved_status: Status, n_nodes: int) -> PathModels:
        """For the rows written so far."""
        regression = self._regression
        bounds = dict.fromkeys(("lower_bound", "upper_bound", "checkable_lower_bound"), 0.0)
        claim = {"objective": "loss", "limit": None, "best_of_size": False, "sliver": WIDEST_SLIVER}
        certificate = certify_regression(regression, (), self._names, **bounds, **claim)
        labels, encoding = regression.options.features.column_labels, regression.encoding
        parameters = options_of(certificate, labels, encoding)
        parameters["weight_type"] = weight_type
        selection = regression.selection(self._used)
        return PathModels(
            parameters,
            certificate,
            selection,
            self._centre,
            unproved_status,
            n_nodes,
            encoding,
            regression.options.target_names,
            regression.options.frame_labels,
        )


def _least_rank(regression: Regression, size: int) -> int | None:
    """Of the subsets of a size that a criterion could choose. None if every unit is one column."""
    ranks, forced = regression.problem.ranks, list(regression.problem.forced)
    if ranks is None or ranks.widths.max(initial=1) == 1:
        return None
    adds = ranks.widths if ranks.add_up and not ranks.excess else ranks.least
    others = np.sort(np.delete(adds, forced))
    return int(adds[forced].sum() + others[: max(size - len(forced), 0)].sum())


def options_of(
    certificate: Certificate, group_labels: Any, encoding: Encoding | None
) -> dict[str, Any]:
    """The modelling options that a fit had, as plain values."""
    requires: dict[int, list[int]] = {}
    for column, needed in certificate.requires:
        requires.setdefault(column, []).append(needed)
    return {
        "fit_intercept": certificate.fit_intercept,
        "alpha": certificate.alpha,
        "precision": certificate.precision or 0.0,
        "missing": "error" if encoding is None else encoding.missing,
        "force_in": certificate.force_in or None,
        "force_out": certificate.force_out or None,
        "feature_groups": group_labels,
        "positive": False,
        "coef_bounds": certificate.coef_bounds,
        "coef_sum": certificate.coef_sum,
        "requires": requires or None,
        "exclusive": certificate.exclusive or None,
    }
