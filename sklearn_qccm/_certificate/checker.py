"""Checks a claim against the data. It trusts nothing in the certificate."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._common.criteria import CRITERIA, Criteria
from .algebra import ERROR_FACTOR, best_fit
from .claim import (
    Claim,
    Mismatched,
    OutOfTime,
    Refuted,
    Stopped,
    Unresolved,
    Verdict,
    confirmed_so_far,
    mismatch,
    no_bound,
    precision_in_words,
    target_order,
)
from .doubt import failure
from .encoding import over_encoded_columns, over_targets
from .floors import walk_within
from .leaves import KEPT
from .limit import SLIVER, doubt_on_full_fit, regression_limit
from .optimum import WIDEST_SLIVER, check_best_of_size, check_optimum
from .regression import from_regression
from .stacking import stacked
from .subsets import Subsets, subsets_of, units_of
from .system import BACKWARD_ERROR, Indices, System, from_ellipsoid, numbers
from .walk import Pace

MOVE_FACTOR = 3  # the solver's room for the effect of the moves, in units of the checker's
LARGE_COEFFICIENT = 2e3  # how far the support's fit may magnify the moves
GAMMA_LEEWAY = 1e-7
AS_FITTED = " Give the data that the model got from fit; for a Pipeline's raw input, add pipeline=."
WITHIN_ROUNDING = (
    "Rounding can explain that, as where columns are nearly dependent. It shows no fault in the "
    "claim, but float64 cannot confirm it"
)
IN_ORDER = " The data must be as fitted, with the targets in that order unless they have names."


def check_regression(given: Claim, X: Any, y: Any, sample_weight: Any, pace: Pace) -> Verdict:
    def check() -> Verdict:
        if given.problem != "regression":
            raise Mismatched("The claim is about an ellipsoid: check it with verify_ellipsoid.")
        claim = over_encoded_columns(given)
        system = from_regression(claim, X, _in_order(claim, y), sample_weight, pace.check_clock)
        criteria = _criteria(claim, y, sample_weight) if claim.objective in CRITERIA else None
        unstacked, system, claim = system, stacked(claim, system), over_targets(claim)
        subsets = subsets_of(claim, system, unstacked)
        if claim.objective == "size":
            return _check_least_size(claim, subsets, pace)
        if system.given is not None:
            columns = subsets.usable(claim.support)
            _check_support_as_given(system, system.given, columns, best_fit(system, columns).norm)
        return check_optimum(claim, subsets, criteria, pace)

    return _verdict_of(given, check)


def check_ellipsoid(claim: Claim, Q: Any, c: Any, gamma: Any, pace: Pace) -> Verdict:
    def check() -> Verdict:
        if claim.problem != "ellipsoid":
            raise Mismatched("The claim is about a regression: check it with verify.")
        options = (claim.alpha, claim.force_in, claim.force_out, claim.groups, claim.fit_intercept)
        more = (claim._dependencies, claim.encoding, claim._has_rules, claim.n_targets > 1)
        if any(options) or any(more) or claim.costs or {claim.precision, claim._absorbed} != {None}:
            raise Refuted("A claim about an ellipsoid cannot have the options of a regression.")
        if claim.objective == "loss" and gamma is None:
            return check_optimum(
                claim, subsets_of(claim, stacked(claim, from_ellipsoid(claim, Q, c))), None, pace
            )
        if claim.limit is None or claim.objective != "size":
            raise Refuted("The claim is about the least loss within a size: give no gamma.")
        if gamma is None or not np.array_equal(numbers(gamma, "gamma"), claim.limit):
            raise Refuted(f"The claim is about gamma={claim.limit!r}, not {gamma!r}.")
        system = stacked(claim, from_ellipsoid(claim, Q, c))
        radius, noise = math.sqrt(claim.limit) / system.scale, system.factor_noise
        limits = (math.hypot(radius, noise), radius * (1 + GAMMA_LEEWAY))
        return _check(claim, subsets_of(claim, system), *limits, pace)

    return _verdict_of(claim, check)


def _in_order(claim: Claim, y: Any) -> Any:
    """A witness has a part for each target, so it suits only their order in the fit."""
    names = list(getattr(y, "column_names", None) or getattr(y, "columns", ()))
    return numbers(y, "y")[:, target_order(claim, names)] if names and claim.target_names else y


def _verdict_of(claim: Claim, check: Callable[[], Verdict]) -> Verdict:
    try:
        # A value that is not a number fails every comparison, and so the check.
        with np.errstate(all="ignore"):
            verdict = check()
    except Mismatched as reason:
        return mismatch(claim, f"{reason}{AS_FITTED if claim.problem == 'regression' else ''}")
    except Refuted as reason:
        return Verdict(False, no_bound(claim), f"{reason}{IN_ORDER * (claim.n_targets > 1)}")
    except OutOfTime as stop:
        return _stopped(claim, stop, "The check reached its time_limit", "time_limit")
    except Unresolved as stop:
        return _stopped(claim, stop, f"{stop} {WITHIN_ROUNDING}", "numerical")
    reason_in_full = verdict.reason + precision_in_words(claim)
    if verdict or "lower_bound" in verdict.checked:
        return replace(verdict, reason=reason_in_full)
    reason_in_full += (
        f" The claimed lower bound of {claim.lower_bound} is NOT checked, because its proof is "
        "not in the certificate: it passed max_proof_bytes, or the model was made from a path. Fit "
        "again, with a large enough max_proof_bytes, to get it."
    )
    return replace(verdict, reason=reason_in_full, _if_false="incomplete")


def _stopped(claim: Claim, stop: Stopped, cause: str, status: str) -> Verdict:
    nothing = Verdict(False, no_bound(claim), "Nothing was confirmed.")
    found = nothing if stop.found is None else stop.found
    reason = f"{cause}, so the rest is NOT checked. {found.reason}{precision_in_words(claim)}"
    return replace(found, reason=reason, _if_false=status)


def _criteria(claim: Claim, y: Any, sample_weight: Any) -> Criteria:
    weights = numbers(1 if sample_weight is None else sample_weight, "sample_weight")
    unit_of = units_of(claim)
    n_candidates = int(np.sum(~np.isin(unit_of, unit_of[list(claim.force_out)])))
    by_row = np.broadcast_to(weights, len(numbers(y, "y")))
    criteria = Criteria.of(
        by_row, claim.weight_type, claim.fit_intercept, n_candidates, claim.n_targets
    )
    return replace(criteria, caps_ebic=claim._format_version < 4)  # Now the claim states its cap.


def _check_least_size(claim: Claim, subsets: Subsets, pace: Pace) -> Verdict:
    """That of a regression, whose limit must first be derived."""
    limits = regression_limit(claim, subsets, pace)
    verdict = _check(claim, subsets, *limits, pace.after(len(claim._full_proof)))
    if (doubt := doubt_on_full_fit(claim, subsets)) is None:
        return verdict
    reason = (
        f"{verdict.reason} But the limit rests on an RSS_full that is NOT checked to be the best "
        f"that exclusive allows: {doubt}."
    )
    return replace(verdict, valid=False, reason=reason, _if_false="incomplete")


def _check(claim: Claim, subsets: Subsets, limit: float, allowed: float, pace: Pace) -> Verdict:
    """The claim of a least size."""
    _check_support(claim, subsets, allowed)
    proved = int(min(claim.lower_bound, claim.checkable_lower_bound))
    is_forced, how = subsets.state == KEPT, ""
    if proved > (is_forced if subsets.costs is None else subsets.costs[is_forced]).sum():
        with confirmed_so_far("The subset meets the limit.", ("support",), 0):
            seen = walk_within(claim, subsets, claim._proof, proved - 1, limit, pace)
        how = f" (leaves checked: {', '.join(f'{n} {kind}' for kind, n in sorted(seen.items()))})"
    rivals = f"with fewer than {proved} {claim._noun}{'s' * (proved != 1)}"
    rivals = rivals if claim.costs is None else f"that costs less than {proved}"
    reason = f"The subset meets the limit, and none {rivals} does{how}."
    is_whole, has_best = bool(proved == claim.lower_bound), claim.sliver is not None
    checked = ("support", *["lower_bound"] * is_whole)
    if has_best:
        with confirmed_so_far(reason, checked, proved):
            reason += f" {check_best_of_size(claim, subsets, pace)}"
    elif claim.best_of_size:
        reason += (
            f" The certificate holds no proof that it is also the best of its {claim._measure}."
        )
    return Verdict(is_whole, proved, reason, checked + ("best",) * has_best)


def _check_support(claim: Claim, subsets: Subsets, allowed: float) -> None:
    system, columns = subsets.system, subsets.usable(claim.support)
    if (found := best_fit(system, columns)).norm == math.inf:
        raise Refuted("The subset's coefficients cannot reach coef_sum.")
    # The rounding of a given Q moves the loss by its size times |x - c|^2, and |c| is 1.
    from_q = math.sqrt(8 * system.gram_rounding) * found.error / BACKWARD_ERROR
    allowed = math.hypot(allowed, min(from_q, WIDEST_SLIVER))
    margin = ERROR_FACTOR * (found.error + found.basis_error) + MOVE_FACTOR * system.move_effect
    highest = allowed + min(SLIVER + margin, WIDEST_SLIVER - found.error)
    if not found.norm <= highest:
        loss = found.norm * system.scale * found.norm * system.scale
        reason = (
            f"On this data the subset's loss is {loss:.10g} (give or take "
            f"{2 * found.error / max(found.norm, found.error):.0e} of that), and the limit is "
            f"{claim.limit:.10g}."
        )
        raise failure(reason, found.norm - highest, system, columns, " It does not meet the limit.")
    if system.given is not None:
        _check_support_as_given(system, system.given, columns, allowed)


def _check_support_as_given(system: System, given: System, columns: Indices, limit: float) -> None:
    """The moves must not be what makes the subset fit."""
    assert system.move_lengths is not None
    moves = system.move_lengths[columns].sum() / system.n_copies
    margin = 2 * WIDEST_SLIVER + LARGE_COEFFICIENT * moves
    if not best_fit(given, columns).norm <= limit + margin:
        # Each move is within the data's precision, so it is rounding that decides.
        raise Unresolved("The subset fits this well only after its columns have been moved.")
