"""The proof of a best subset in formats 2 and 3: floors for each size, in regions of the subsets.

There, a claim with constraints, rules or several targets charges a subset the sum of its units' own
ranks.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from .algebra import Span
from .claim import Claim, Refuted, Unresolved
from .leaves import DROPPED, FREE, KEPT, States
from .subsets import Subsets, units_of
from .system import Indices
from .walk import Pace, walk

Factor = Callable[[int], float]
Floor = tuple[int, float]  # a size and a norm
Floors = tuple[Floor, ...]


def least_scores(
    claim: Claim, subsets: Subsets, most: int, factor: Factor | None, pace: Pace
) -> Iterator[tuple[float, float]]:
    """Pairs of a floor and a factor. Each subset of at most `most` units scores above one product.

    A subset keeps its span when it loses the units that add nothing to the rank. After that, it has
    at most one free unit for each rank that it has beyond the kept units.
    """
    own = _own_ranks(claim, subsets)
    all_widths = subsets.widths() if own is None else own * (subsets.widths() > 0)

    def rank(is_in: np.ndarray) -> int:
        if own is None:
            return subsets.rank_of(subsets.columns[is_in[subsets.unit_of[subsets.columns]]])
        return int(own[is_in & (all_widths > 0) | (subsets.state == KEPT)].sum())

    for state, floors in _checked_regions(claim, subsets, pace):
        widths = np.sort(all_widths[state == FREE])[::-1]
        n_kept = int(np.sum(state == KEPT))
        room = min(most - n_kept, int(np.count_nonzero(widths)))
        if room < 0:
            continue
        if factor is None:
            yield _floor(floors, n_kept + room), 1.0
            continue
        least = rank(state == KEPT)
        highest = min(rank(state != DROPPED), least + int(widths[:room].sum()))
        for total in range(least, max(least, highest) + 1):
            if factor(total) < math.inf:
                yield _floor(floors, n_kept + min(total - least, room)), factor(total)


def support_rank(claim: Claim, subsets: Subsets) -> int:
    if (own := _own_ranks(claim, subsets)) is None:
        return subsets.rank_of(subsets.usable(claim.support))
    return int(own[np.unique(subsets.unit_of[list(claim.support)])].sum())


def _own_ranks(claim: Claim, subsets: Subsets) -> Indices | None:
    """By unit: the rank of its own columns, and at least 1. A penalty makes each column count."""
    if not (claim._has_constraints or claim._has_rules or claim.n_targets > 1):
        return None
    system, unit_of = subsets.unstacked, units_of(claim)[:: claim.n_targets]
    ranks = np.bincount(unit_of[system.usable], minlength=unit_of.max() + 1)
    exact = replace(system, noise=np.full_like(system.noise, system.least_noise))
    for unit in np.flatnonzero(ranks > 1) if system.ridge is None else ():
        ranks[unit] = Span(exact, np.flatnonzero(system.usable & (unit_of == unit))).rank
    return np.maximum(ranks, 1)


def _floor(floors: Floors, size: int) -> float:
    return max((norm for most, norm in floors if most >= size), default=0.0)


def _checked_regions(claim: Claim, subsets: Subsets, pace: Pace) -> Iterator[tuple[States, Floors]]:
    """The regions that are not split, which cover all subsets, with the floors that hold there."""
    waiting: list[tuple[States, Floors]] = [(subsets.state, ())]
    start, pace = 0, pace.after(len(claim._proof))
    for unit, stated in claim._regions or ((None, ()),):
        if not waiting:
            raise Refuted("The list of regions goes on after they cover every subset.")
        state, floors = waiting.pop()
        for size, norm, length in stated:
            proof, start = claim._floor_proofs[start : start + length], start + length
            check_floor(claim, subsets, state, (size, norm), proof, pace)
            floors += ((size, norm),)
            pace = pace.after(length)
        if unit is None:
            yield state, floors
        elif unit >= len(state) or state[unit] != FREE:
            raise Refuted(f"A region is split on unit {unit}, which is not free there.")
        else:
            is_split = np.arange(len(state)) == unit
            for decision in (DROPPED, KEPT):
                waiting.append((np.where(is_split, decision, state).astype(np.int8), floors))
    if waiting or start != len(claim._floor_proofs):
        raise Refuted("The regions do not cover every subset, or do not match their trees.")


def check_floor(
    claim: Claim, subsets: Subsets, state: States, floor: Floor, proof: bytes, pace: Pace
) -> None:
    size, norm = floor
    budget, version = size - int(np.sum(state == KEPT)), max(claim._format_version, 2)
    try:
        walk(proof, version, subsets.leaves.at_limit(norm), state, budget, pace)
    except (Refuted, Unresolved) as reason:
        which = f" of size {size}" * (size < len(state))
        raise type(reason)(f"A subset{which} may fit better than is claimed. {reason}") from None
