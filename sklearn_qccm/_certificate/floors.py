"""Checks that no subset is better, from one tree.

A *score* is a residual norm times a factor that depends on the subset's rank. The factor is 1 for a
claim about the loss, and `Criteria.factor` for a criterion.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from .claim import Claim, Refuted, Unresolved
from .leaves import KEPT
from .subsets import Subsets
from .tariff import tariff_of_costs, tariff_of_ranks
from .walk import Pace, walk


def walk_within(
    claim: Claim, subsets: Subsets, proof: bytes, size: int, limit: float, pace: Pace
) -> Counter[str]:
    """Every subset within this size, which is a cost if there are costs, misses the limit."""
    n_forced, version = int(np.sum(subsets.state == KEPT)), claim._format_version
    leaves = subsets.leaves.at_limit(limit)
    if subsets.costs is None:
        return walk(proof, version, leaves, subsets.state, size - n_forced, pace)
    most_units = len(subsets.state) if claim.max_size is None else claim.max_size
    tariff = tariff_of_costs(subsets, size, limit)
    return walk(proof, version, leaves, subsets.state, most_units - n_forced, pace, tariff)


def check_losses(claim: Claim, subsets: Subsets, size: int, limit: float, pace: Pace) -> None:
    if limit > 0:
        with _about_rivals(claim, subsets, size):
            assert claim._floor_size is not None
            walk_within(claim, subsets, claim._floor_proofs, claim._floor_size, limit, pace)


def check_scores(
    claim: Claim, subsets: Subsets, most_units: int, limit_at: Callable[[int], float], pace: Pace
) -> None:
    """`limit_at` is as for `tariff_of_ranks`."""
    if limit_at(subsets.rank_of(subsets.leaves.kept_columns(subsets.state))) > 0:
        with _about_rivals(claim, subsets, most_units):
            assert claim._floor_size is not None
            tariff = tariff_of_ranks(subsets, claim._floor_size, limit_at)
            budget = claim._floor_size - int(np.sum(subsets.state == KEPT))
            leaves, version = subsets.leaves.at_limit(0.0), claim._format_version
            walk(claim._floor_proofs, version, leaves, subsets.state, budget, pace, tariff)


@contextmanager
def _about_rivals(claim: Claim, subsets: Subsets, size: int) -> Iterator[None]:
    counts = (subsets.widths() > 0) | (subsets.state == KEPT)
    everything = int((counts if subsets.costs is None else subsets.costs[counts]).sum())
    if claim._floor_size is None or claim._floor_size < min(size, everything):
        raise Refuted("The certificate has no tree that covers every rival of the subset.")
    try:
        yield
    except (Refuted, Unresolved) as reason:
        raise type(reason)(f"A subset may be better than is claimed. {reason}") from None
