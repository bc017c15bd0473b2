"""Foretells the work of ruling out a size, from that of smaller sizes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from .._core.bounds.strategy import Strategy

LEAST_RUNG_WORK = 300_000  # below this, a rung's work is mostly that of starting
RUNGS_FOR_GROWTH = 4
USUAL_GROWTH, LEAST_GROWTH = 2.5, 1.3  # of the work, from one size to the next

# The block bound's first rungs need little more than the root, which hides how its work will grow.
# In a long search it grows by about this from there, spread over at least so many sizes.
BLOCK_GROWTH_IN_ALL, FEWEST_BLOCK_SIZES = 1000, 3
LEAST_BLOCK_GROWTH = 1.5
COLD_START = 20  # the work of a first root, in roots that start from its witness


class Rung(NamedTuple):
    """A size that has been ruled out, and what that took."""

    size: int
    work: int
    strategy: Strategy


def forecast_work(rungs: Sequence[Rung], size: float, *, is_cold: bool = False) -> float:
    """`is_cold` says that the only rung is a root, which had no witness to start from."""
    last, work = rungs[-1], float(rungs[-1].work)
    if last.strategy.kind == "block":
        usual = BLOCK_GROWTH_IN_ALL ** (1 / max(size - rungs[0].size, FEWEST_BLOCK_SIZES))
        growth = max(_growth(rungs[-2:]) or 0, usual, LEAST_BLOCK_GROWTH)
        work /= COLD_START if is_cold else 1
    else:
        growth = max(_growth(rungs[-RUNGS_FOR_GROWTH:]) or USUAL_GROWTH, LEAST_GROWTH)
    return work * math.exp(min((size - last.size) * math.log(growth), 100))


def _growth(rungs: Sequence[Rung]) -> float | None:
    last, earlier = rungs[-1], [rung for rung in rungs[:-1] if rung.work > LEAST_RUNG_WORK]
    if not earlier or earlier[0].size >= last.size:
        return None
    return float((last.work / earlier[0].work) ** (1 / (last.size - earlier[0].size)))
