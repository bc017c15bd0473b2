"""Checks the claims that a subset is the best: of its size, within a size, or by a criterion."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from .._common.criteria import Criteria
from .algebra import best_fit
from .claim import (
    Claim,
    Refuted,
    Verdict,
    confirmed_so_far,
    no_bound,
    objective_in_words,
    rivals_in_words,
)
from .doubt import failure
from .floors import least_scores
from .subsets import Subsets
from .walk import Pace

WIDEST_SLIVER = 1e-5


def check_best_of_size(claim: Claim, subsets: Subsets, pace: Pace) -> str:
    """Raises Refuted, or returns the finding."""
    sliver, norm = _sliver(claim), _support_norm(claim, subsets)
    floors = [floor for floor, _ in least_scores(claim, subsets, claim.size, None, pace)]
    if not min(floors) >= norm - sliver:
        reason = "The proof does not show that the support is the best subset of its size."
        raise _failure(reason, norm - sliver - min(floors), claim, subsets)
    return f"No subset of the same size fits better{_beyond(sliver)}."


def check_optimum(claim: Claim, subsets: Subsets, criteria: Criteria | None, pace: Pace) -> Verdict:
    """`criteria` is None for a claim about the loss."""
    sliver, norm, name = _sliver(claim), _support_norm(claim, subsets), objective_in_words(claim)
    most = claim.n_features if claim.max_size is None else claim.max_size
    if claim.size > most:
        raise Refuted(f"The support has size {claim.size}, but max_size is {most}.")
    factor = None if criteria is None else partial(criteria.factor, claim.objective)
    if norm == math.inf:
        raise Refuted("The subset's coefficients cannot reach coef_sum.")
    own = 1.0 if factor is None else factor(_support_rank(claim, subsets))

    def as_score(value: float) -> float:
        loss = max(value, 0.0) if criteria is None else criteria.rss_at(value)
        return math.sqrt(loss) / subsets.system.scale

    distance = abs(as_score(claim.upper_bound) / own - norm) if own < math.inf else math.inf
    if not distance <= sliver:
        reason = f"On this data the subset's {name} is not {claim.upper_bound:.10g}."
        accusation = " The certificate was made from other data, or has been changed."
        raise _failure(reason, distance - sliver, claim, subsets, accusation)
    proved = min(claim.lower_bound, claim.checkable_lower_bound)
    is_best = bool(proved == claim.upper_bound)
    score = norm * own if is_best else as_score(proved)
    so_far = f"The subset's {name} is {claim.upper_bound:.10g}."
    with confirmed_so_far(so_far, ("support",), no_bound(claim)):
        scores = least_scores(claim, subsets, most, factor, pace)
        needs = [(floor * times, score - sliver * max(own, times)) for floor, times in scores]
        if shortfalls := [needed - shown for shown, needed in needs if not shown >= needed]:
            reason = f"The proof does not show that every {name} is at least {proved:.10g}."
            raise _failure(reason, max(shortfalls) / own, claim, subsets)

    bound = "a lower one" if is_best else f"one below {proved:.10g}"
    reason = (
        f"The subset's {name} is {claim.upper_bound:.10g}, and no {rivals_in_words(claim)} has "
        f"{bound}{_beyond(sliver)}."
    )
    is_whole = bool(proved == claim.lower_bound)
    checked = ("support", *["lower_bound"] * is_whole, *["best"] * is_best)
    return Verdict(is_whole, proved, reason, checked)


def _failure(
    reason: str, excess: float, claim: Claim, subsets: Subsets, accusation: str = ""
) -> Exception:
    return failure(reason, excess, subsets.system, subsets.usable(claim.support), accusation)


def _sliver(claim: Claim) -> float:
    if claim.sliver is None or not 0 <= claim.sliver <= WIDEST_SLIVER:
        raise Refuted(f"The claim needs a sliver from 0 to {WIDEST_SLIVER}.")
    return claim.sliver


def _beyond(sliver: float) -> str:
    return f", beyond a sliver of {sliver:.1e} in the scaled residual norm"


def _support_norm(claim: Claim, subsets: Subsets) -> float:
    return best_fit(subsets.system, subsets.usable(claim.support)).norm


def _support_rank(claim: Claim, subsets: Subsets) -> int:
    """From the support's own columns, which may be ones that the proof leaves out."""
    if subsets.unit_ranks is not None:
        return int(subsets.unit_ranks[np.unique(subsets.unit_of[list(claim.support)])].sum())
    own = replace(subsets, columns=subsets.usable(claim.support))
    return own.rank(np.ones(len(subsets.state), dtype=bool))
