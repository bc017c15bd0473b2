"""Derives a regression's limit from its tolerance, and holds the claim to it."""

import math

import numpy as np

from .._common.tolerance import FROM_FULL_FIT, FitRange
from .algebra import ERROR_FACTOR, Fit, best_fit
from .claim import Claim, Refuted, Unresolved
from .doubt import doubt_on_fit
from .leaves import DROPPED
from .optimum import WIDEST_SLIVER
from .regions import check_floor
from .subsets import Subsets
from .system import BACKWARD_ERROR, Indices
from .walk import Pace

SLIVER = 2e-12
HIGHEST_NORM = 1e100
FLOOR_ROOM = 2e-7  # twice what the solver leaves below a fit on dependent columns


def rests_on_a_search(claim: Claim) -> bool:
    """Whether the limit follows from the best fit among features that exclude each other."""
    return bool(claim.exclusive) and claim.tolerance_type in FROM_FULL_FIT


def regression_limit(claim: Claim, subsets: Subsets, pace: Pace) -> tuple[float, float]:
    """The norm that smaller subsets must exceed, and the one that the support must not."""
    if claim.limit is None or claim.tolerance is None or claim.tolerance_type is None:
        raise Refuted("A claim about the least size needs a limit and its tolerance.")
    system, columns = subsets.system, _columns_of_full_fit(claim, subsets, pace)
    # Other tolerances do not use the full fit, which takes many passes over many columns.
    is_used = claim.tolerance_type in FROM_FULL_FIT or not subsets.leaves.has_many_columns
    full = best_fit(system, columns) if is_used else Fit(0.0, BACKWARD_ERROR)
    tolerance = (claim.tolerance, claim.tolerance_type)
    square = system.scale * system.scale
    error = ERROR_FACTOR * (full.error * system.error_growth + full.basis_error)
    ceiling = 2 * float(np.linalg.norm(system.y)) if claim.coef_sum is None else HIGHEST_NORM

    def as_norm(rss: float) -> float:
        return min(math.sqrt(rss) / system.scale, ceiling) if rss >= 0 else math.nan

    def limit_at(norm: float) -> float:
        fit_range = FitRange(
            square * norm * norm, system.tss, system.total_weight * claim.n_targets
        )
        return fit_range.rss_limit(*tolerance)

    def agrees_within(margin: float) -> bool:
        low, high = (as_norm(limit_at(max(full.norm + step, 0))) for step in (-margin, margin))
        return low - SLIVER <= stated <= high + SLIVER

    stated, derived, high = as_norm(claim.limit), limit_at(full.norm), limit_at(full.norm + error)
    if not agrees_within(error):
        finding = (
            f"On this data the tolerance gives the RSS limit {derived:.10g}, but the certificate "
            f"says {claim.limit:.10g}."
        )
        if agrees_within(error + doubt_on_fit(system, columns)):
            raise Unresolved(finding)
        raise Refuted(
            f"{finding} It was made from other data, or has been changed. Values that were "
            "rounded on saving are other data."
        )
    allowed = math.hypot(min(as_norm(high), stated + WIDEST_SLIVER), system.target_noise)
    return max(stated, as_norm(derived)), allowed


def doubt_on_full_fit(claim: Claim, subsets: Subsets) -> str | None:
    """Why a limit that passed `regression_limit` may still rest on too high an RSS_full."""
    if claim._full_fit is None or not rests_on_a_search(claim):
        return None
    support, floor = claim._full_fit
    if floor is None:
        return "that search was stopped, or its proof passed max_proof_bytes"
    full = best_fit(subsets.system, subsets.usable(support))
    gap = full.norm - floor
    if gap <= FLOOR_ROOM + 2 * ERROR_FACTOR * (full.error + full.basis_error):
        return None
    return f"its proof leaves room for a scaled residual norm that is {gap:.1e} lower"


def _columns_of_full_fit(claim: Claim, subsets: Subsets, pace: Pace) -> Indices:
    system = subsets.system
    if not rests_on_a_search(claim) or (claim._full_fit is None and not subsets.has_conflicts()):
        is_allowed = subsets.state[subsets.unit_of] != DROPPED
        return np.flatnonzero(system.usable & is_allowed)
    if claim._full_fit is None:
        raise Refuted("With exclusive, such a limit needs the subset that gives RSS_full.")
    support, floor = claim._full_fit
    subsets.check_allowed(support, "The subset that gives RSS_full")
    columns = subsets.usable(support)
    if floor is not None and floor < best_fit(system, columns).norm - WIDEST_SLIVER:
        raise Refuted("The proof does not show that RSS_full is the best that is allowed.")
    if floor:
        check_floor(
            claim, subsets, subsets.state, (len(subsets.state), floor), claim._full_proof, pace
        )
    return columns
