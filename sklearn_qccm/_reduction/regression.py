"""A regression as a Problem: scaling, presolve, the limit, and the way back to coefficients."""

import math
from typing import Any

import numpy as np
from scipy.linalg import lstsq

from .._common.tolerance import FitRange
from .._core.pool import Limit
from .._core.problem import Floats, Ints, Problem
from .._core.rounding import RANK_THRESHOLD, SLIVER, STORAGE_ERROR, WIDEST_SLIVER
from .._inputs.options import ModelOptions
from .._inputs.training_data import TrainingData
from .assemble import assemble
from .factor import lengths, reduce_rows
from .full_fit import fit_all, fit_all_with_ridge, triangular
from .presolve import Redundant, multiples, spanned_within_groups
from .selection import Selection

TARGET_RANGE = 1e140  # beyond this, sums of squares leave float64
WIDEST_RIDGE_GROUP = 5000
MOST_KEPT_COLUMNS = 500  # a fitted model holds their square


class Regression:
    """The data under its options, reduced to what the search needs.

    `weights` replaces the data's own; zeros leave rows out without copying the rest.
    `keep_multiples` leaves duplicates in the search, for callers that want runners-up.
    """

    def __init__(
        self,
        data: TrainingData,
        options: ModelOptions,
        *,
        weights: Floats | None = None,
        keep_multiples: bool = False,
    ) -> None:
        self.options, self.structure, self.alpha = options, options.structure, options.alpha
        weights = data.weights if weights is None else weights
        self.factor = factor = reduce_rows(data.table, data.y, weights, options.fit_intercept)
        centred = lengths(factor.R)
        stored = np.hypot(centred, math.sqrt(factor.total_weight) * factor.means)
        varies = centred > STORAGE_ERROR * stored
        self._scale = np.where(varies, centred, 1.0)
        self._scale[:-1] = np.hypot(self._scale[:-1], math.sqrt(self.alpha))
        self._system = factor.R * varies / self._scale
        self._varies = varies[:-1]
        self._noise = RANK_THRESHOLD + STORAGE_ERROR * stored[:-1] / self._scale[:-1]
        self.target_scale = float(self._scale[-1])
        self._target_noise = STORAGE_ERROR * float(stored[-1]) / self.target_scale * varies[-1]
        if not 1 / TARGET_RANGE < self.target_scale < TARGET_RANGE:
            raise ValueError(
                f"y varies on a scale of {self.target_scale:.1e}, where its squares do not fit in "
                "float64. Rescale y."
            )

        self.redundant: Redundant = []
        self.problem = self._build_problem(keep_multiples)
        tss = self.target_scale**2 * bool(varies[-1])
        self.range = FitRange(min(self.rss(self.problem.full.norm), tss), tss, factor.total_weight)

    def rss(self, norm: float) -> float:
        return (norm * self.target_scale) ** 2

    def _build_problem(self, keep_multiples: bool) -> Problem:
        structure, usable = self.structure, self._varies.copy()
        for unit in structure.forced_in:  # It counts even if constant, so it needs a column.
            members = np.flatnonzero(structure.unit_of == unit)
            usable[members[0]] |= not usable[members].any()
        if structure.forced_out:
            usable &= ~structure.columns_of(structure.forced_out)
        columns = np.flatnonzero(usable).astype(np.intc)
        if structure.group_labels is not None:
            columns = columns[np.argsort(structure.unit_of[columns], kind="stable")]
        if self.alpha == 0 and not self._is_plainly_independent():
            columns = self._presolve(columns, keep_multiples)

        noise, system = self._noise[columns], self._system
        fields: dict[str, Any] = {}
        if len(columns) < len(usable) or structure.group_labels is not None or self.alpha:
            system = system[:, [*columns, -1]]
        ridge = np.maximum(math.sqrt(self.alpha) / self._scale[columns], 1e-150) ** 2
        if self.alpha and len(columns) > 2 * len(system):
            if np.bincount(structure.unit_of[columns]).max() > WIDEST_RIDGE_GROUP:
                raise ValueError(
                    f"With alpha above 0, a group may have at most {WIDEST_RIDGE_GROUP:,} columns. "
                    "Split the largest one in feature_groups."
                )
            fit, fields = fit_all_with_ridge(system, ridge), {"ridge": ridge}
        else:
            if self.alpha:
                system = np.vstack([system, np.c_[np.diag(np.sqrt(ridge)), np.zeros(len(ridge))]])
            if system is not self._system:
                system = triangular(system)
            fit = fit_all(system, noise)
            if len(fit.basis) < len(columns) and noise.max() > 2 * RANK_THRESHOLD:
                # A dependency that large offsets have blurred is not fitted. But its bases do fit
                # a little differently, so bounds must treat it as real.
                fields = {"bounding_fit": fit_all(system, np.full_like(noise, RANK_THRESHOLD))}
        self._floor_error = 2 * (fit.error + fit.basis_error)
        units = structure.unit_of[columns]
        return assemble(system, noise, fit, columns, units, structure.forced_in, **fields)

    def _is_plainly_independent(self) -> bool:
        diagonal = np.abs(self._system.diagonal()[: len(self._noise)])
        return len(diagonal) == len(self._noise) and bool((diagonal > self._noise).all())

    def _presolve(self, columns: Ints, keep_multiples: bool) -> Ints:
        A, units = self._system[:, columns], self.structure.unit_of[columns]
        found = spanned_within_groups(A, self._noise[columns], units)
        if not keep_multiples:
            is_alone = np.bincount(units)[units] == 1
            is_alone &= ~self.structure.columns_of(self.structure.forced_in)[columns]
            # A copy with a far smaller offset is known more exactly, so it can do more and stays.
            found += [
                (place, int(units[original]))
                for place, original in multiples(A, np.flatnonzero(is_alone).astype(np.intc))
                if 2 * self._noise[columns[place]] >= self._noise[columns[original]]
            ]
        self.redundant = sorted((int(columns[place]), unit) for place, unit in found)
        return np.delete(columns, [place for place, _ in found])

    def limit(self, tolerance: float, tolerance_type: str) -> tuple[float, Limit]:
        """The RSS limit, and what the search makes of it. Raises if no subset can reach it."""
        best, error = self.problem.full.norm, self._floor_error

        def norm_limit(best_norm: float) -> float:
            fit_range = FitRange(self.rss(best_norm), self.range.tss, self.range.total_weight)
            rss = min(fit_range.rss_limit(tolerance, tolerance_type), 4 * self.range.tss)
            return math.hypot(math.sqrt(rss) / self.target_scale, self._target_noise)

        highest = norm_limit(best + error) + SLIVER
        # Another basis of a blurred dependency may fit a little better than this one.
        least = max(math.sqrt(self.problem.floor), best - WIDEST_SLIVER)
        if min(best, least) - error > highest:
            raise self.range.unreachable(tolerance, tolerance_type)
        limit = Limit(highest, norm_limit(max(best - error, 0)) + WIDEST_SLIVER)
        rss_limit = self.range.rss_limit(tolerance, tolerance_type)
        if not math.isfinite(rss_limit):
            raise ValueError(f"tolerance={tolerance} gives an RSS limit too large for float64.")
        return rss_limit, limit

    def support(self, units: tuple[int, ...]) -> Any:
        """A mask of the caller's columns."""
        return self.structure.columns_of(self.problem.unit_labels[list(units)])

    def coefficients(self, units: tuple[int, ...], fitted: Floats) -> tuple[Floats, float]:
        """The coefficients and intercept in the caller's units, from the search's own."""
        scaled = np.zeros(len(self._noise))
        scaled[self.problem.column_labels] = fitted
        if self.structure.group_labels is not None or self.structure.forced_in:
            self._share_out(scaled, np.flatnonzero(self.support(units) & self._varies))
        with np.errstate(over="ignore", invalid="ignore"):
            coefficients = scaled * self.target_scale / self._scale[:-1]
            intercept = float(self.factor.means[-1] - coefficients @ self.factor.means[:-1])
        if not math.isfinite(intercept):
            raise ValueError("The coefficients are too large for float64. Rescale X or y.")
        return coefficients, intercept

    def _share_out(self, scaled: Floats, columns: Any) -> None:
        """Where chosen columns are dependent, take the shortest of the equally good fits."""
        if self.alpha or scaled[columns].all():
            return
        A = self._system[:, columns]
        scaled[columns] = lstsq(A, A @ scaled[columns], cond=1e-13, lapack_driver="gelsy")[0]

    def selection(self, support: Any) -> Selection:
        columns = np.flatnonzero(support & self._varies)
        system = None
        if len(columns) <= MOST_KEPT_COLUMNS:
            system = triangular(self._system[:, [*columns, -1]])
        penalties = math.sqrt(self.alpha) / self._scale[columns]
        units = self.structure.unit_of[columns]
        return Selection(
            system, penalties, self._noise[columns], units, self.target_scale, self.range
        )
