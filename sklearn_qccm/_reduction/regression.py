"""A regression as a Problem: the steps of the reduction in order, the limit, and the way back."""

import copy
import math
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from .._common.arrays import Floats, Mask
from .._common.budget import UNLIMITED, Budget
from .._common.capacity import check_constrained_size, check_targets
from .._common.status import Status, decide_status
from .._common.tolerance import FROM_FULL_FIT, FitRange, UnreachableLimit
from .._core.pool import Candidate, Limit
from .._core.rounding import (
    HIGHEST_NORM,
    SLIVER,
    STORAGE_ERROR,
    WIDEST_MOVE_SLIVER,
    WIDEST_SLIVER,
)
from .._inputs.learn_encoding import for_fold
from .._inputs.options import ModelOptions
from .._inputs.training_data import TrainingData
from .._inputs.wide_categories import count_fitted_columns
from .absorption import hidden_ranks, reduce_table
from .build import build
from .columns import FittedColumns, fit_columns
from .level_effects import centre_levels
from .linear_model import LinearModel, shortest_equal_fit, through_means
from .moves import apply_precision
from .presolve import Exceptions
from .ranks import unit_costs
from .scaling import ScaledSystem
from .selection import Selection, select
from .stacking import Stacked, split_targets, stack_regression, with_one_target

HUGE_COEFFICIENT = 3e4  # on columns and a target of length 1
CANCELLING_SHARE = 0.01  # terms from this share of the largest on help to cancel it


class BestAllowed(NamedTuple):
    """The outcome of the search for the full fit, where features exclude each other."""

    subset: Candidate
    status: Status
    floor: float  # no allowed subset's residual norm is below it,
    proof: bytes  # as this shows


class Regression:
    """The data under its options, reduced to what the search needs.

    `weights` replaces the data's own; zeros leave rows out without copying the rest.
    `keep_multiples` leaves duplicates in the search, for callers that want runners-up.
    Raises TimeoutError if the reduction itself outlasts the budget.
    """

    def __init__(
        self,
        data: TrainingData,
        options: ModelOptions,
        *,
        weights: Floats | None = None,
        keep_multiples: bool = False,
        budget: Budget = UNLIMITED,
    ) -> None:
        self.options, self.structure = options, options.structure
        self.encoding = options.encoding
        _check_capacity(options)
        if weights is None:
            weights = data.weights
        elif self.encoding is not None:
            self.encoding, is_absent = for_fold(self.encoding, data.table.source, weights)
            self.options = options = options.without_columns(is_absent)
        table = data.table.encoded(self.encoding)
        factor, self._absorbed = reduce_table(table, data.y, weights, options, budget)
        self._factor, hidden = factor, hidden_ranks(self._absorbed, self.structure.unit_of)
        one_target = with_one_target(factor, options.n_targets, budget)
        given = ScaledSystem(one_target, options.alpha, budget)
        self.costs = unit_costs(options, given, hidden)
        exceptions = Exceptions(options.constraints, options.rules, self.costs, keep_multiples)

        def fit(scaled: ScaledSystem) -> FittedColumns:
            return fit_columns(Stacked(scaled, self.structure), exceptions, budget)

        # Dependencies are settled among the table's own columns, before any stacking.
        moved = apply_precision(data, options, given, fit, budget)
        stacked, fitted = Stacked(moved.scaled, self.structure), moved.fitted
        if options.n_targets > 1 or options.constraints.total is not None:
            varies = moved.scaled.varies
            stacked = stack_regression(factor, given, moved.moves, varies, options, budget)
            fitted = fit_columns(stacked, exceptions, budget)
        self.problem, full_fit = build(stacked, fitted, moved, options, self.costs, hidden, budget)

        self._stacked, self._scaled = stacked, stacked.scaled
        self._column_scale, self.moves = moved.scaled.scale, moved.moves
        if self._absorbed is not None:
            self._column_scale = self._absorbed.with_level_lengths(self._column_scale)
        self.redundant = fitted.redundant
        self.sum_weight = stacked.sum_row and stacked.sum_row.weight
        self.best_allowed: BestAllowed | None = None
        self._floor_error = 2 * (full_fit.error + full_fit.basis_error)
        if self.problem.constraints is not None and self.problem.ridge is None:
            self._floor_error = self.problem.full.uncertainty
        # No allowed model has an RSS above `_worst_rss`. Under a sum the empty one is not allowed.
        self._tss = self._worst_rss = self.rss(1.0) * self._scaled.target_varies
        if stacked.sum_row:  # The target has the sum's row too.
            self._tss = float(np.sum(split_targets(factor, options.n_targets)[0] ** 2))
            self._worst_rss = math.inf

    def with_best_allowed(self, found: BestAllowed) -> Self:
        """Where features exclude each other, only the regression that this returns has a limit."""
        other, is_best = copy.copy(self), found.status == Status.OPTIMAL
        other.best_allowed, other._floor_error = found, found.subset.uncertainty
        other.problem = replace(self.problem, best_allowed=found.subset, is_fullest_best=is_best)
        return other

    @property
    def rests_on_alpha(self) -> bool:
        """On wide data without signs, only a penalty makes it cost anything to drop a column."""
        is_wide = self.problem.n_columns > self._factor.n_rows * self.options.n_targets
        return is_wide and self.problem.constraints is None

    @property
    def range(self) -> FitRange:
        rss_full = min(self.rss(self.problem.fullest.norm), self._worst_rss)
        n_values = self._factor.total_weight * self.options.n_targets
        return FitRange(rss_full, self._tss, n_values, is_proved=self.problem.is_fullest_best)

    def rss(self, norm: float) -> float:
        return (norm * self._scaled.target_scale) ** 2

    def limit(self, tolerance: float, tolerance_type: str) -> tuple[float, Limit]:
        """The RSS limit, and what the search makes of it. Raises if no subset can reach it."""
        best, error = self.problem.fullest.norm, self._floor_error
        # Any limit above the worst fit is as good as another. This one cannot overflow.
        ceiling = min(2 * math.sqrt(self._worst_rss) / self._scaled.target_scale, HIGHEST_NORM)

        def norm_limit(best_norm: float) -> float:
            fit_range = replace(self.range, rss_full=self.rss(best_norm))
            root = math.sqrt(fit_range.rss_limit(tolerance, tolerance_type))
            target_error = STORAGE_ERROR * self._scaled.target_uncentred
            return math.hypot(min(root / self._scaled.target_scale, ceiling), target_error)

        # A subset that meets the limit on the data as given must not lose by the moves.
        moved = min(2 * math.hypot(*(move.effect for move in self.moves)), WIDEST_MOVE_SLIVER)
        highest = norm_limit(best + error) + SLIVER + moved
        if best - error > highest:
            raise self._unreachable(tolerance, tolerance_type)
        limit = Limit(highest, norm_limit(max(best - error, 0)) + WIDEST_SLIVER)
        rss_limit = self.range.rss_limit(tolerance, tolerance_type)
        if not math.isfinite(rss_limit):
            raise ValueError(f"tolerance={tolerance} gives an RSS limit too large for float64.")
        return rss_limit, limit

    def status(self, searched: Status, coef: Floats, tolerance_type: str | None = None) -> Status:
        """A model's status: its search's, unless the limit or the moves leave a doubt."""
        of_moves = decide_status(None, is_proved=not self.leans_on_moves(coef))
        return searched.resting_on(self.status_of_limit(tolerance_type)).resting_on(of_moves)

    def status_of_limit(self, tolerance_type: str | None) -> Status:
        """That of the full fit, or of the search for it, if the limit rests on it."""
        if tolerance_type not in FROM_FULL_FIT:
            return Status.OPTIMAL
        if self.best_allowed is not None:
            return self.best_allowed.status
        return decide_status(None, is_proved=not self.problem.full.has_failed)

    def _unreachable(self, tolerance: float, tolerance_type: str) -> UnreachableLimit:
        best = "the best allowed subset" if self.best_allowed else "all features"
        error = self.range.unreachable(tolerance, tolerance_type, best)
        if not self.moves:
            return error
        return UnreachableLimit(
            f"{error} That is after dependencies among the columns that hold to within "
            f"precision={self.options.precision!r} have been made exact."
        )

    def support(self, units: tuple[int, ...]) -> Mask:
        """A mask of the encoded columns."""
        return self.structure.columns_of(self.problem.unit_labels[list(units)])

    def model(self, units: tuple[int, ...], fitted: Floats) -> LinearModel:
        """The fit in the caller's units, from the search's coefficients."""
        scaled, structure, n_targets = self._scaled, self._stacked.structure, self.options.n_targets
        x = np.zeros(len(scaled.scale))
        x[self.problem.column_labels] = fitted
        if structure.group_labels or structure.forced_in or self.problem.links:
            is_free = np.repeat(
                self.support(units) & ~self.options.constraints.is_constrained, n_targets
            )
            free = np.flatnonzero(is_free & scaled.varies).astype(np.intc)
            x = shortest_equal_fit(scaled, x, free)
        with np.errstate(over="ignore", invalid="ignore"):
            coefs = (x * scaled.target_scale / scaled.scale).reshape(-1, n_targets).T
            if self._absorbed is not None and self.support(units)[self._absorbed.levels[0]]:
                coefs = np.array([self._absorbed.with_effects(c, t) for t, c in enumerate(coefs)])
            return LinearModel.of_targets(
                [self._model_of(*numbered) for numbered in enumerate(coefs)]
            )

    def _model_of(self, target: int, coef: Floats) -> LinearModel:
        constraints = self.options.constraints
        model = through_means(self._factor, constraints.enforced(coef), target)
        if self.encoding is None or self.options.alpha:  # A penalty leaves no choice of fits.
            return model
        return centre_levels(
            model, self.encoding, self.options.fit_intercept, constraints.is_constrained
        )

    def cancelling(self, coef: Floats) -> Mask:
        """The columns whose terms are so much larger than y that they magnify their rounding."""
        sizes = self._term_sizes(coef)
        is_huge = sizes.max() > HUGE_COEFFICIENT or self.leans_on_moves(coef)
        return (sizes > CANCELLING_SHARE * sizes.max()) & is_huge

    def leans_on_moves(self, coef: Floats) -> bool:
        """If so, what is proved of the moved columns may not hold for the model on the data."""
        sizes = self._term_sizes(coef)
        return any(move.is_magnified_by(sizes[move.column]) for move in self.moves)

    def _term_sizes(self, coef: Floats) -> Floats:
        largest = np.abs(np.atleast_2d(coef)).max(axis=0)
        return largest * self._column_scale / self._scaled.target_scale

    def selection(self, support: Mask) -> Selection:
        columns = np.repeat(support, self.options.n_targets)
        return select(self._stacked, self.options.constraints, columns, self.range)


def _check_capacity(options: ModelOptions) -> None:
    n_columns = len(options.structure.unit_of)
    if options.encoding is not None:
        n_columns = count_fitted_columns(options.encoding, options.absorbed, options.n_targets)
    check_targets(options.n_targets, n_columns)
    if options.alpha and options.constraints.total is not None:
        check_constrained_size(n_columns * options.n_targets)
