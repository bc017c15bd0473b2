"""Checks a claim against the data. It trusts nothing in the certificate."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._common.criteria import CRITERIA, Criteria
from .._common.tolerance import FitRange
from .algebra import Span, fit
from .claim import (
    Claim,
    Mismatched,
    OutOfTime,
    Refuted,
    Verdict,
    confirmed_so_far,
    no_bound,
    precision_in_words,
)
from .encoding import over_encoded_columns
from .floors import Subsets
from .leaves import DROPPED, FREE, KEPT, States
from .optimum import WIDEST_SLIVER, check_best_of_size, check_optimum
from .regression import from_regression
from .system import BACKWARD_ERROR, Indices, System, from_ellipsoid, numbers
from .walk import Pace, walk

SLIVER = 2e-12
ERROR_FACTOR = 8  # the solver's error bars, both ways, in units of the checker's
MOVE_FACTOR = 3  # likewise for the effect of the moves
LARGE_COEFFICIENT = 2e3  # how far the support's fit may magnify the moves
GAMMA_LEEWAY = 1e-7
REDUNDANT_WITHIN = 1e-13
AS_FITTED = " Give the data that the model got from fit; for a Pipeline's raw input, add pipeline=."


def check_regression(given: Claim, X: Any, y: Any, sample_weight: Any, pace: Pace) -> Verdict:
    def check() -> Verdict:
        if given.problem != "regression":
            raise Mismatched("The claim is about an ellipsoid: check it with verify_ellipsoid.")
        claim = over_encoded_columns(given)
        system = from_regression(claim, X, y, sample_weight, pace.check_clock)
        if claim.objective == "size":
            return _check(claim, system, *_regression_limit(claim, system), pace)
        criteria = _criteria(claim, y, sample_weight) if claim.objective in CRITERIA else None
        if system.given is not None:
            columns = np.intersect1d(claim.support, np.flatnonzero(system.usable)).astype(np.intp)
            _check_support_as_given(system, system.given, columns, fit(system, columns).norm)
        return check_optimum(claim, _subsets(claim, system), criteria, pace)

    return _verdict_of(given, check)


def check_ellipsoid(claim: Claim, Q: Any, c: Any, gamma: Any, pace: Pace) -> Verdict:
    def check() -> Verdict:
        if claim.problem != "ellipsoid":
            raise Mismatched("The claim is about a regression: check it with verify.")
        options = (claim.alpha, claim.force_in, claim.force_out, claim.groups, claim.fit_intercept)
        if any(options) or claim.precision is not None or claim._dependencies or claim.encoding:
            raise Refuted("A claim about an ellipsoid cannot have the options of a regression.")
        if claim.objective == "loss" and gamma is None:
            return check_optimum(claim, _subsets(claim, from_ellipsoid(claim, Q, c)), None, pace)
        if claim.limit is None or claim.objective != "size":
            raise Refuted("The claim is about the least loss within a size: give no gamma.")
        if gamma is None or not np.array_equal(numbers(gamma, "gamma"), claim.limit):
            raise Refuted(f"The claim is about gamma={claim.limit!r}, not {gamma!r}.")
        system = from_ellipsoid(claim, Q, c)
        radius, noise = math.sqrt(claim.limit) / system.scale, system.factor_noise
        return _check(claim, system, math.hypot(radius, noise), radius * (1 + GAMMA_LEEWAY), pace)

    return _verdict_of(claim, check)


def _verdict_of(claim: Claim, check: Callable[[], Verdict]) -> Verdict:
    try:
        # A value that is not a number fails every comparison, and so the check.
        with np.errstate(all="ignore"):
            verdict = check()
    except Mismatched as reason:
        advice = AS_FITTED * (claim.problem == "regression")
        note = f"Nothing was checked. {reason}{advice}"
        return Verdict(False, no_bound(claim), note, _if_false="mismatch")
    except Refuted as reason:
        return Verdict(False, no_bound(claim), str(reason))
    except OutOfTime as stop:
        nothing = Verdict(False, no_bound(claim), "Nothing was confirmed.")
        found = nothing if stop.found is None else stop.found
        note = f"The check reached its time_limit, so the rest is NOT checked. {found.reason}"
        return replace(found, reason=note + precision_in_words(claim), _if_false="time_limit")
    reason_in_full = verdict.reason + precision_in_words(claim)
    if verdict:
        return replace(verdict, reason=reason_in_full)
    reason_in_full += (
        f" The claimed lower bound of {claim.lower_bound} is NOT checked, because its proof is "
        "not in the certificate: it passed max_proof_bytes, or the model was made from a path. Fit "
        "again, with a large enough max_proof_bytes, to get it."
    )
    return replace(verdict, reason=reason_in_full, _if_false="incomplete")


def _criteria(claim: Claim, y: Any, sample_weight: Any) -> Criteria:
    weights = numbers(1 if sample_weight is None else sample_weight, "sample_weight")
    unit_of = _units(claim)
    n_candidates = int(np.sum(~np.isin(unit_of, unit_of[list(claim.force_out)])))
    by_row = np.broadcast_to(weights, len(numbers(y, "y")))
    return Criteria.of(by_row, claim.weight_type, claim.fit_intercept, n_candidates)


def _units(claim: Claim) -> Indices:
    return np.arange(claim.n_features) if claim.groups is None else np.array(claim.groups)


def _regression_limit(claim: Claim, system: System) -> tuple[float, float]:
    """The norm that smaller subsets must exceed, and the one that the support must not."""
    if claim.limit is None or claim.tolerance is None or claim.tolerance_type is None:
        raise Refuted("A claim about the least size needs a limit and its tolerance.")
    unit_of = _units(claim)
    is_out = np.isin(unit_of, unit_of[list(claim.force_out)])
    full = fit(system, np.flatnonzero(system.usable & ~is_out))
    square = system.scale * system.scale
    error = ERROR_FACTOR * (full.error * system.error_growth + full.basis_error)
    tss = square * float(system.y @ system.y)

    def as_norm(rss: float) -> float:
        return math.sqrt(min(rss, 4 * tss)) / system.scale if rss >= 0 else math.nan

    low, derived, high = (
        FitRange(square * max(norm, 0) ** 2, tss, system.total_weight).rss_limit(
            claim.tolerance, claim.tolerance_type
        )
        for norm in (full.norm - error, full.norm, full.norm + error)
    )
    stated = as_norm(claim.limit)
    if not as_norm(low) - SLIVER <= stated <= as_norm(high) + SLIVER:
        raise Refuted(
            f"On this data the tolerance gives the RSS limit {derived:.10g}, but the certificate "
            f"says {claim.limit:.10g}. It was made from other data, or has been changed. "
            "Values that were rounded on saving are other data."
        )
    allowed = math.hypot(min(as_norm(high), stated + WIDEST_SLIVER), system.target_noise)
    return max(stated, as_norm(derived)), allowed


def _subsets(claim: Claim, system: System) -> Subsets:
    """The subsets that the claim is about, once it is shown that the support is one of them."""
    unit_of = _units(claim)
    in_support = np.isin(unit_of, unit_of[list(claim.support)])
    is_other_size = claim.objective == "size" and claim.size != claim.upper_bound
    if is_other_size or in_support.sum() != len(claim.support):
        raise Refuted("The support is not made of upper_bound whole features or groups.")
    if not in_support[list(claim.force_in)].all() or in_support[list(claim.force_out)].any():
        raise Refuted("The support does not respect force_in and force_out.")
    if not claim.lower_bound <= claim.upper_bound:
        raise Refuted("The lower bound is above the size of the subset itself, or its value.")
    state = np.full(unit_of.max() + 1, FREE, dtype=np.int8)
    state[unit_of[list(claim.force_out)]] = DROPPED
    state[unit_of[list(claim.force_in)]] = KEPT
    return Subsets(system, unit_of, state, _needed_columns(claim, system, unit_of, state))


def _check(claim: Claim, system: System, limit: float, allowed: float, pace: Pace) -> Verdict:
    """The claim of a least size."""
    subsets = _subsets(claim, system)
    _check_support(claim, system, allowed)
    proved = int(min(claim.lower_bound, claim.checkable_lower_bound))
    budget, how = proved - 1 - int(np.sum(subsets.state == KEPT)), ""
    if budget >= 0:
        leaves = subsets.leaves.at_limit(limit)
        with confirmed_so_far("The subset meets the limit.", ("support",), 0):
            seen = walk(claim._proof, claim._format_version, leaves, subsets.state, budget, pace)
        how = f" (leaves checked: {', '.join(f'{n} {kind}' for kind, n in sorted(seen.items()))})"
    noun = claim._noun + "s" * (proved != 1)
    reason = f"The subset meets the limit, and none with fewer than {proved} {noun} does{how}."
    is_whole, has_best = bool(proved == claim.lower_bound), claim.sliver is not None
    checked = ("support", *["lower_bound"] * is_whole)
    if has_best:
        with confirmed_so_far(reason, checked, proved):
            reason += f" {check_best_of_size(claim, subsets, pace)}"
    elif claim.best_of_size:
        reason += " The certificate holds no proof that it is also the best of its size."
    return Verdict(is_whole, proved, reason, checked + ("best",) * has_best)


def _check_support(claim: Claim, system: System, allowed: float) -> None:
    in_support = np.isin(np.arange(claim.n_features), claim.support)
    columns = np.flatnonzero(in_support & system.usable)
    found = fit(system, columns)
    # The rounding of a given Q moves the loss by its size times |x - c|^2, and |c| is 1.
    from_q = math.sqrt(8 * system.gram_rounding) * found.error / BACKWARD_ERROR
    allowed = math.hypot(allowed, min(from_q, WIDEST_SLIVER))
    margin = ERROR_FACTOR * (found.error + found.basis_error) + MOVE_FACTOR * system.move_effect
    if not found.norm <= allowed + min(SLIVER + margin, WIDEST_SLIVER - found.error):
        loss = found.norm * system.scale * found.norm * system.scale
        raise Refuted(
            f"The subset does not meet the limit on this data: its loss is {loss:.10g} (give or "
            f"take {2 * found.error / max(found.norm, found.error):.0e} of that), and the limit "
            f"is {claim.limit:.10g}."
        )
    if system.given is not None:
        _check_support_as_given(system, system.given, columns, allowed)


def _check_support_as_given(system: System, given: System, columns: Indices, limit: float) -> None:
    """The moves must not be what makes the subset fit."""
    moves = np.linalg.norm((system.A - given.A)[:, columns], axis=0).sum()
    margin = 2 * WIDEST_SLIVER + LARGE_COEFFICIENT * moves
    if not fit(given, columns).norm <= limit + margin:
        raise Refuted("The subset fits this well only after its columns have been moved.")


def _needed_columns(claim: Claim, system: System, unit_of: Indices, state: States) -> Indices:
    """All but the redundant columns, once it is shown that no subset is the worse without them."""
    usable = system.usable & (state[unit_of] != DROPPED)
    needed, widths = usable.copy(), np.bincount(unit_of[usable], minlength=len(state))
    spanned_by: dict[int, list[int]] = {}
    for column, unit in claim._redundant:
        needed[column] = False
        spanned_by.setdefault(unit, []).append(column)
        own = unit_of[column]
        if system.ridge is not None or (own != unit and (widths[own] > 1 or state[own] == KEPT)):
            raise Refuted(f"Column {column} cannot be replaced by unit {unit}.")
        if claim.objective in CRITERIA and own != unit and widths[unit] > 1:
            raise Refuted(f"Unit {unit} has a higher rank than column {column}, which it replaces.")
    for unit, columns in spanned_by.items():
        span = Span(system, np.flatnonzero(needed & (unit_of == unit)))
        outside = span.rotate(system.A[:, columns])[span.rank :]
        if not (np.linalg.norm(outside, axis=0) <= REDUNDANT_WITHIN).all():
            raise Refuted(f"Unit {unit} does not span the columns that the proof leaves out.")
    return np.flatnonzero(needed)
