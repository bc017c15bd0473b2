"""A regression as a Problem: the steps of the reduction in order, the limit, and the way back."""

import math
from dataclasses import replace

import numpy as np

from .._common.arrays import Floats, Mask
from .._common.tolerance import FitRange, UnreachableLimit
from .._core.pool import Limit
from .._core.rounding import (
    SLIVER,
    STORAGE_ERROR,
    WIDEST_MOVE_SLIVER,
    WIDEST_SLIVER,
)
from .._inputs.learn_encoding import for_fold
from .._inputs.options import ModelOptions
from .._inputs.training_data import TrainingData
from .build import Built, build
from .deadline import Deadline
from .factor import reduce_rows
from .level_effects import centre_levels
from .linear_model import LinearModel, in_caller_units, shortest_equal_fit
from .moves import apply_precision
from .scaling import ScaledSystem
from .selection import Selection, select

HUGE_COEFFICIENT = 3e4  # on columns and a target of length 1
CANCELLING_SHARE = 0.01  # terms from this share of the largest on help to cancel it


class Regression:
    """The data under its options, reduced to what the search needs.

    `weights` replaces the data's own; zeros leave rows out without copying the rest.
    `keep_multiples` leaves duplicates in the search, for callers that want runners-up.
    Raises TimeoutError if the reduction itself takes longer than `time_limit`.
    """

    def __init__(
        self,
        data: TrainingData,
        options: ModelOptions,
        *,
        weights: Floats | None = None,
        keep_multiples: bool = False,
        time_limit: float | None = None,
    ) -> None:
        self.options, self.structure, deadline = options, options.structure, Deadline(time_limit)
        self.encoding = options.encoding
        if weights is None:
            weights = data.weights
        elif self.encoding is not None:
            self.encoding = for_fold(self.encoding, data.table.source, weights)
        table = data.table.encoded(self.encoding)
        factor = reduce_rows(table, data.y, weights, options.fit_intercept, deadline)
        given = ScaledSystem(factor, options.alpha)

        def build_on(scaled: ScaledSystem) -> Built:
            return build(scaled, self.structure, keep_multiples, deadline)

        exact = apply_precision(data, options, given, build_on, deadline)
        self._scaled, self.moves, built = exact.scaled, exact.moves, exact.built
        self.problem = replace(built.problem, noise=exact.noise[built.problem.column_labels])
        self.redundant = built.redundant
        self._floor_error = 2 * (built.fit.error + built.fit.basis_error)
        tss = self.rss(1.0) * self._scaled.target_varies
        self.range = FitRange(min(self.rss(self.problem.full.norm), tss), tss, factor.total_weight)

    def rss(self, norm: float) -> float:
        return (norm * self._scaled.target_scale) ** 2

    def limit(self, tolerance: float, tolerance_type: str) -> tuple[float, Limit]:
        """The RSS limit, and what the search makes of it. Raises if no subset can reach it."""
        best, error = self.problem.full.norm, self._floor_error

        def norm_limit(best_norm: float) -> float:
            fit_range = replace(self.range, rss_full=self.rss(best_norm))
            # Any limit above the TSS is as good as another, and this one cannot overflow.
            rss = min(fit_range.rss_limit(tolerance, tolerance_type), 4 * self.range.tss)
            target_error = STORAGE_ERROR * self._scaled.target_uncentred
            return math.hypot(math.sqrt(rss) / self._scaled.target_scale, target_error)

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

    def _unreachable(self, tolerance: float, tolerance_type: str) -> UnreachableLimit:
        error = self.range.unreachable(tolerance, tolerance_type)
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
        x = np.zeros(len(self._scaled.scale))
        x[self.problem.column_labels] = fitted
        if self.structure.group_labels is not None or self.structure.forced_in:
            columns = np.flatnonzero(self.support(units) & self._scaled.varies).astype(np.intc)
            x = shortest_equal_fit(self._scaled, x, columns)
        model = in_caller_units(self._scaled, x)
        if self.encoding is None or self.options.alpha:  # A penalty leaves no choice of fits.
            return model
        return centre_levels(model, self.encoding, self.options.fit_intercept)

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
        return np.abs(coef) * self._scaled.scale / self._scaled.target_scale

    def selection(self, support: Mask) -> Selection:
        return select(self._scaled, support, self.structure.unit_of, self.range)
