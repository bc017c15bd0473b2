"""The best subsets found so far, and the rules that accept and rank them."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._common.arrays import Floats
from .rounding import SLIVER, WIDEST_SLIVER

# Error bars wider than this do not make a tie: the subset whose worst case is lower wins.
WIDEST_TIE = 1e-6


_ADDING = threading.Lock()  # two trees in a race may share a pool


class Candidate(NamedTuple):
    """A fitted subset. Its true residual norm lies between `low` and `high`.

    All three are infinite if its coefficients cannot meet their sum.
    """

    units: tuple[int, ...]
    norm: float
    low: float
    high: float
    rank: int
    cost: int | None = None

    @property
    def size(self) -> int:
        return len(self.units) if self.cost is None else self.cost

    @property
    def is_feasible(self) -> bool:
        return self.norm < math.inf

    @property
    def has_failed(self) -> bool:
        """An iterative fit that cannot vouch for its result has a `low` of exactly 0."""
        return self.low == 0 and self.high > WIDEST_SLIVER

    @property
    def uncertainty(self) -> float:
        """From rounding. A failure is no reason to call other subsets a tie."""
        return min(self.high - (self.norm if self.has_failed else self.low), WIDEST_TIE)

    @property
    def is_perfect(self) -> bool:
        return self.low <= SLIVER and self.high <= WIDEST_SLIVER

    def beats(self, other: "Candidate") -> bool:
        """The lower residual wins; within rounding, the smaller size, and then earlier columns."""
        if not (self.is_feasible and other.is_feasible):
            return self.is_feasible
        is_close = abs(self.high - other.high) <= SLIVER + self.uncertainty + other.uncertainty
        if is_close or (self.is_perfect and other.is_perfect):
            return self._order_in_a_tie < other._order_in_a_tie
        return self.high < other.high

    @property
    def _order_in_a_tie(self) -> tuple[int, int, tuple[int, ...]]:
        return self.size, len(self.units), self.units


class Limit(NamedTuple):
    """A limit on the residual norm, with the sliver that rounding needs."""

    reject_above: float = math.inf
    accept_below: float = math.inf

    def rejects(self, candidate: Candidate) -> bool:
        return candidate.low > self.reject_above or not candidate.is_feasible

    def accepts(self, candidate: Candidate) -> bool:
        return not self.rejects(candidate) and candidate.high <= self.accept_below


class Cutoffs(NamedTuple):
    """The residual norms that a subset must not be above."""

    loose: float  # if it wins a tie with the rival
    strict: float  # if it loses that
    rival: Candidate | None = None
    by_rank: Floats | None = None  # in place of `loose`; no higher rank is wanted


@dataclass
class Pool:
    """Up to `n_best` accepted subsets of one size, or less if it is a ceiling, best first."""

    size: int
    limit: Limit = field(default_factory=Limit)
    n_best: int = 1
    any_will_do: bool = False
    least_rank: int = 0
    least_size: int = 0
    most_units: float = math.inf  # where that is not the size
    candidates: list[Candidate] = field(default_factory=list)
    least_low: float = math.inf  # of all the subsets offered
    least_doubtful: float = math.inf  # size of a subset that was neither accepted nor rejected

    @property
    def done(self) -> bool:
        return self.any_will_do and bool(self.candidates)

    @property
    def doubtful(self) -> bool:
        return self.least_doubtful < math.inf

    @property
    def best(self) -> Candidate | None:
        return self.candidates[0] if self.candidates else None

    @property
    def is_decided(self) -> bool:
        """False if a failed or inexact fit may beat the best, beyond the best's own rounding."""
        if (best := self.best) is None:
            return True
        rounding = best.high - best.norm  # The target has length 1.
        return rounding < 1 and best.norm - 2 * rounding - self.least_low <= WIDEST_SLIVER

    def left_open(self, level: float) -> float:
        """How far a lower bound of this level is from settling the search."""
        return self.size - level

    def share_left_open(self, level: float) -> float:
        return self.left_open(level) / max(self.size, 1)

    def add(self, candidate: Candidate) -> None:
        if len(candidate.units) <= self.most_units:
            with _ADDING:
                self._add(candidate)

    def _add(self, candidate: Candidate) -> None:
        self.least_low = min(self.least_low, candidate.low)
        is_too_small = candidate.rank < self.least_rank or len(candidate.units) < self.least_size
        if self.limit.rejects(candidate) or is_too_small:
            return
        if self.limit.accepts(candidate):
            self._rank(candidate, Candidate.beats)
        else:
            self.least_doubtful = min(self.least_doubtful, candidate.size)

    def _rank(self, new: Candidate, beats: Callable[[Candidate, Candidate], bool]) -> None:
        if all(new.units != other.units for other in self.candidates):
            ranked = self.candidates
            place = next((i for i, c in enumerate(ranked) if beats(new, c)), len(ranked))
            # A new list, because other threads may be copying the old one.
            self.candidates = [*ranked[:place], new, *ranked[place:]][: self.n_best]

    def merge(self, other: "Pool") -> None:
        for candidate in other.candidates:
            self.add(candidate)
        self.least_doubtful = min(self.least_doubtful, other.least_doubtful)
        self.least_low = min(self.least_low, other.least_low)

    def cutoffs(self) -> Cutoffs:
        ceiling = self.limit.reject_above
        if len(self.candidates) < self.n_best:
            return Cutoffs(ceiling, ceiling)
        rival = self.candidates[-1]
        tie = SLIVER + rival.uncertainty
        strict = -1.0 if rival.is_perfect else rival.high - tie
        return Cutoffs(min(ceiling, rival.high + tie), min(ceiling, strict), rival)


@dataclass
class ScorePool(Pool):
    """The subset of least *score*: its residual norm times the factor of its rank.

    Its `size` is the highest rank, and `limit` and `least_low` are scores.
    """

    factors: tuple[float, ...] = ()  # by rank, up to `size`

    def factor(self, rank: int) -> float:
        return self.factors[rank] if rank <= self.size else math.inf

    def score(self, subset: Candidate) -> float:
        """At worst. A perfect fit scores 0, so that its rounding error decides nothing."""
        return 0.0 if subset.is_perfect else subset.high * self.factor(subset.rank)

    def left_open(self, level: float) -> float:
        sought = min(self.limit.reject_above, self.least_low)
        return math.log(sought / level) if min(sought, level) > 0 else math.inf

    def share_left_open(self, level: float) -> float:
        """Of the penalty of the best subset, with one more rank."""
        rank = min(1 + (self.best.rank if self.best else 0), self.size)
        return self.left_open(level) / (math.log(self.factors[rank] / self.factors[0]) or 1)

    def beats(self, one: Candidate, other: Candidate) -> bool:
        """Ties go to the lower rank."""
        if one.rank == other.rank:
            return one.beats(other)
        return (self.score(one), one.rank) < (self.score(other), other.rank)

    def _add(self, candidate: Candidate) -> None:
        if candidate.rank <= self.size and candidate.is_feasible:
            low = candidate.low * self.factor(candidate.rank)
            self.least_low = min(self.least_low, low)
            if low <= self.limit.reject_above:
                self._rank(candidate, self.beats)

    def cutoffs(self) -> Cutoffs:
        by_rank = self.limit.reject_above / np.array(self.factors)
        if (rival := self.best) is None:
            return Cutoffs(math.inf, math.inf, None, by_rank)
        tie = SLIVER + rival.uncertainty
        if rival.is_perfect:
            by_rank = np.minimum(by_rank[: rival.rank + 1], rival.high + tie)
            return Cutoffs(math.inf, -1.0, rival, by_rank)
        shares = self.factor(rival.rank) / np.array(self.factors)
        tied = rival.high * shares + tie
        tied[rival.rank + 1 :] = (rival.high - rival.uncertainty) * shares[rival.rank + 1 :]
        by_rank = np.minimum(by_rank, tied)
        return Cutoffs(math.inf, min(by_rank[rival.rank], rival.high - tie), rival, by_rank)
