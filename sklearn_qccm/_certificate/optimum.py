"""Checks the claims that a subset is the best: of its size, within a size, or by a criterion."""

import math
from collections.abc import Callable

from .._common.criteria import Criteria
from . import regions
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
from .floors import check_losses, check_scores
from .subsets import Subsets
from .walk import Pace

WIDEST_SLIVER = 1e-5


def check_best_of_size(claim: Claim, subsets: Subsets, pace: Pace) -> str:
    """Raises Refuted, or returns the finding."""
    sliver, norm = _sliver(claim), _support_norm(claim, subsets)
    if claim._format_version >= 4:
        check_losses(claim, subsets, claim.cost, norm - sliver, pace.after(len(claim._proof)))
    else:
        _check_regions(claim, subsets, claim.size, None, lambda _: norm - sliver, pace)
    return f"No subset of the same {claim._measure} fits better{_beyond(sliver)}."


def check_optimum(claim: Claim, subsets: Subsets, criteria: Criteria | None, pace: Pace) -> Verdict:
    """`criteria` is None for a claim about the loss."""
    sliver, norm, name = _sliver(claim), _support_norm(claim, subsets), objective_in_words(claim)
    most = claim.n_features if claim.max_size is None else claim.max_size
    if claim.size > most:
        raise Refuted(f"The support has size {claim.size}, but max_size is {most}.")
    size = most if claim.costs is None else claim.max_cost
    if size is None or claim.cost > size:
        raise Refuted(f"The support costs {claim.cost}, but max_cost is {size}.")

    def factor(rank: int) -> float:
        if criteria is None:
            return 1.0
        is_beyond = claim.max_rank is not None and rank > claim.max_rank
        return math.inf if is_beyond else criteria.factor(claim.objective, rank)

    if norm == math.inf:
        raise Refuted("The subset's coefficients cannot reach coef_sum.")
    own = 1.0 if criteria is None else factor(_support_rank(claim, subsets))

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

    def needed(times: float) -> float:
        return score - sliver * max(own, times)

    def limit_at(rank: int) -> float:
        """NaN for a rank that takes no part."""
        times = factor(rank)
        return needed(times) / times if times < math.inf else math.nan

    with confirmed_so_far(so_far, ("support",), no_bound(claim)):
        if claim._format_version < 4:
            _check_regions(claim, subsets, most, factor if criteria else None, needed, pace)
        elif criteria is None:
            check_losses(claim, subsets, size, score - sliver, pace)
        else:
            check_scores(claim, subsets, most, limit_at, pace)

    bound = "a lower one" if is_best else f"one below {proved:.10g}"
    reason = (
        f"The subset's {name} is {claim.upper_bound:.10g}, and no "
        f"{rivals_in_words(claim, criteria)} has {bound}{_beyond(sliver)}."
    )
    reason += "" if is_best else " The subset is not proved the best."
    is_whole = bool(proved == claim.lower_bound)
    checked = ("support", *["lower_bound"] * is_whole, *["best"] * is_best)
    return Verdict(is_whole, proved, reason, checked)


def _check_regions(
    claim: Claim,
    subsets: Subsets,
    most: int,
    factor: regions.Factor | None,
    needed: Callable[[float], float],
    pace: Pace,
) -> None:
    """`needed` gives the score that a floor must reach, from its factor."""
    scores = regions.least_scores(claim, subsets, most, factor, pace)
    gaps = [(needed(times) - floor * times) / times for floor, times in scores]
    if shortfalls := [gap for gap in gaps if not gap <= 0]:
        reason = "The proof does not show that no subset is better than is claimed."
        raise _failure(reason, max(shortfalls), claim, subsets)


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
    if claim._format_version < 4:
        return regions.support_rank(claim, subsets)
    return subsets.rank_of(subsets.usable(claim.support))
