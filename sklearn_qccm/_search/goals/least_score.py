"""What the goals of a size and of a criterion share: the least score, and a bound on it.

A subset's *score* is its residual norm times a factor that depends on its rank. A goal has proved
its answer when every size has a floor that, times the least factor of that size, reaches the best
score.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._common.arrays import Floats
from ..._common.budget import Budget
from ..._common.status import Status
from ..._core.pool import Candidate, Limit, Pool
from ..._core.problem import Problem
from ..._core.rounding import SLIVER, WIDEST_SLIVER
from ..nested_fits import earliest_basis
from ..regions import Floor, Region, checker_margin, floor_margin, floor_of_everything
from ..run import Run
from ..solver import Solver

LEAST_RISE = 1 / 64  # of the first gap between the bounds: the least that is worth a claim
NEGLIGIBLE_COEFFICIENT = 1e-6  # on columns and a target of length 1

Conversion = Callable[[float], float]


@dataclass(frozen=True)
class Minimum:
    subset: Candidate
    coefficients: Floats  # by column of the problem
    status: Status
    score: float
    lower_bound: float  # on the score
    recorded_bound: float  # what the proofs in `regions` show
    sliver: float  # in the residual norm: how much better another subset may be
    regions: Region
    n_nodes: int
    seconds_to_go: float | None  # an estimate, for the search that was stopped


class Need(NamedTuple):
    """The subsets of one size in one region, whose scores have at least this factor."""

    region: Region
    size: int
    factor: float


def relaxation(value_of: Conversion, score_of: Conversion, max_gap: float) -> Conversion | None:
    """From a score to the one whose value is lower by the gap. None if there is no gap."""
    if not max_gap:
        return None
    return lambda score: min(score_of(value_of(score) - max_gap), score)


def no_subset_error(problem: Problem, most: int, stop: Status | None) -> BaseException:
    """Only a sum of coefficients can leave a search with no subset at all."""
    if stop == Status.INTERRUPTED:
        return KeyboardInterrupt()
    subset = f"subset of size {most} or less can reach coef_sum"
    if stop is None:
        more = " and the forced features" * bool(problem.forced)
        more += " and the rules between features" * (problem.links is not None)
        return ValueError(
            f"No {subset} within the limits on coefficients{more}. Allow more features, or "
            "wider bounds."
        )
    return TimeoutError(
        f"The search was stopped ({stop}) before it found out whether any {subset}, so there is no "
        "model to return. Raise time_limit and max_nodes."
    )


class LeastScore(ABC):
    """`relax` lowers a score by the gap allowed. For the lower bounds, a level is a score."""

    def __init__(self, solver: Solver, most: int, relax: Conversion | None = None) -> None:
        self._solver, self._incumbents = solver, solver.incumbents
        self._problem, self._budget = solver.context.problem, solver.context.budget
        self._most, self._relax = min(most, self._problem.n_units), relax
        self._bounds = solver.lower_bounds(self)
        self._grace = Budget(self._budget.seconds_left() + solver.context.tuning.last_seconds)
        self._is_recording = solver.context.settings.max_proof_bytes > 0
        self._room = int(solver.context.settings.max_proof_bytes)
        self._margin = checker_margin(self._problem)
        self._root = Region(self._problem.forced)
        self._record(self._root, floor_of_everything(self._problem, self._problem.full))
        self._best = self._incumbents.evaluate(self._problem.forced)
        self._lowest = 0.0  # the bound before any search

    @abstractmethod
    def _factor(self, rank: int) -> float: ...

    @abstractmethod
    def _needs(self) -> Iterator[Need]:
        """Together they cover every subset that is allowed."""

    @abstractmethod
    def _search(self) -> bool:
        """Improve `_best` and the floors. Returns False if the run was stopped first."""

    def pursue(self) -> Minimum:
        """Ctrl-C ends the search with the status INTERRUPTED; the caller raises it again."""
        finished, self._lowest = False, self._lower_bound(self._is_recording)
        with self._solver.searching():
            finished = self._search()
        if not finished:
            self._solver.wrap_up(self._bounds, self._show)
        if not self._best.is_feasible:
            largest = max(need.size for need in self._needs())
            error = no_subset_error(
                self._problem, largest, None if finished else self._budget.stopped()
            )
            if largest < self._most and finished:
                error = ValueError(
                    f"{error} On so few rows, the criterion is not defined past that."
                )
            raise error
        self._incumbents.observer = lambda _: None
        self._best = self._without_useless_units(self._best)
        self._show(last=True)
        return self._minimum(finished and not self._budget.is_interrupted)

    def levels(self) -> tuple[float, float, float]:
        target = self._target() if self._best.is_feasible else self._lowest
        least = max(LEAST_RISE * (target - self._lowest), WIDEST_SLIVER)
        return self._lower_bound(self._is_recording), target - least / 2, least

    def claim(self, level: float) -> Pool | None:
        need = min(self._needs(), key=lambda need: self._bound(need, self._is_recording))
        if self._bound(need, self._is_recording) >= level:
            return None
        norm = level / need.factor + 2 * floor_margin(self._problem)
        return Pool(need.size, Limit(norm), any_will_do=True)

    def learn(self, run: Run) -> bool:
        for candidate in run.pool.candidates:
            self._incumbents.add(candidate)
        floor = self._solver.floor_of(run) if run.name == self._bounds.name else None
        if floor is None or (floor.proof is None and self._is_recording):
            return False
        self._record(self._root, floor)
        return True

    def proof_room(self) -> int:
        return self._room

    def _target(self) -> float:
        """The score that no subset must be shown to beat."""
        score = self._score(self._best)
        return score if self._relax is None or score == math.inf else self._relax(score)

    def _relaxed_cutoff(self, factor: float) -> float:
        """A floor is stated a little below its cutoff, and must still reach the target."""
        if self._relax is None:
            return math.inf
        return self._target() / factor + 2 * floor_margin(self._problem) + SLIVER

    def _score(self, subset: Candidate) -> float:
        """A perfect fit scores 0, so that its rounding error decides nothing."""
        factor = self._factor(subset.rank)
        return 0.0 if subset.is_perfect and factor < math.inf else subset.norm * factor

    def _full_fit(self) -> Candidate:
        """A subset that fits as well as all units do. Among ties, the earliest columns win."""
        problem = self._problem
        if problem.is_restricted or problem.rank == problem.n_columns or not self._grace.has_time():
            return problem.fullest
        earliest = self._incumbents.evaluate(earliest_basis(problem))
        is_tie = earliest.rank == problem.full.rank and earliest.beats(problem.full)
        return earliest if is_tie and len(earliest.units) <= self._most else problem.full

    def _record(self, region: Region, floor: Floor) -> None:
        if floor.proof is not None or not self._is_recording:
            self._forget_floors_below(region, floor)
        if floor.proof is not None and len(floor.proof) <= self._room:
            self._room -= len(floor.proof)
        else:
            floor = floor._replace(proof=None)
        region.floors.append(floor)

    def _without_useless_units(self, subset: Candidate) -> Candidate:
        """Drop, from the last, each unit that the others make up for."""
        problem = self._problem
        sizes = np.abs(self._incumbents.coefficients(subset))
        is_suspect = np.bincount(problem.unit_of, sizes, problem.n_units) < NEGLIGIBLE_COEFFICIENT
        if problem.unit_ranks is not None:
            is_suspect |= problem.rank < problem.n_columns
        elif problem.widest > 1 and subset.rank < problem.holds(subset.units).sum():
            is_suspect[:] = True  # The coefficients need not show which group is spanned.
        highest = subset.high + self._margin
        for unit in reversed(subset.units):
            if is_suspect[unit] and unit not in problem.forced and self._grace.has_time():
                rest = self._incumbents.evaluate([u for u in subset.units if u != unit])
                subset = rest if rest.high <= highest else subset
        return subset

    def _forget_floors_below(self, region: Region, better: Floor) -> None:
        outdone = [f for f in region.floors if f.size <= better.size and f.norm <= better.norm]
        freed = sum(len(floor.proof or b"") for floor in outdone)
        if len(better.proof or b"") <= self._room + freed:
            region.floors = [floor for floor in region.floors if floor not in outdone]
            self._room += freed

    def _lower_bound(self, recorded: bool) -> float:
        return min((self._bound(need, recorded) for need in self._needs()), default=math.inf)

    @staticmethod
    def _bound(need: Need, recorded: bool) -> float:
        return need.region.floor(need.size, recorded=recorded) * need.factor

    def _sliver(self, recorded: bool) -> float:
        """How far the floors fall short of the best subset's residual norm."""
        best, own = self._best, self._factor(self._best.rank)
        gaps = (
            (best.high * own - self._bound(need, recorded)) / max(own, need.factor)
            for need in self._needs()
        )
        return max(0.0 if self._score(best) else best.high, *gaps)

    def _minimum(self, finished: bool) -> Minimum:
        best, score = self._best, self._score(self._best)
        needed = self._sliver(recorded=False)
        lower = min(score, self._lower_bound(self._is_recording))
        recorded = min(score, self._lower_bound(recorded=True))
        sliver = best.high - best.low + (0.0 if score else best.high)
        if not finished:
            status = self._budget.stopped() or Status.TIME_LIMIT
        elif self._relax is not None and needed > 2 * floor_margin(self._problem) + 2 * sliver:
            lower = min(score, self._lower_bound(recorded=False))
            status = Status.WITHIN_GAP if lower >= self._target() else Status.NUMERICAL
        elif needed > WIDEST_SLIVER:
            status = Status.NUMERICAL
        else:
            status, lower, sliver = Status.OPTIMAL, score, max(sliver, needed)
            recorded = score if self._sliver(recorded=True) <= sliver else recorded
        return Minimum(
            best,
            self._incumbents.coefficients(best),
            status,
            score,
            lower,
            recorded,
            min(sliver + self._margin, WIDEST_SLIVER),
            self._root,
            self._budget.nodes,
            self._seconds_to_go(),
        )

    def _seconds_to_go(self) -> float | None:
        return self._solver.seconds_to_go(self._bounds.forecast, (self._target(),))

    def _show(self, *, last: bool = False) -> None:
        if self._solver.context.settings.verbose:
            found = f"best size {len(self._best.units)}, R^2 {1 - self._best.norm**2:.6f}"
            line = f"{self._budget.nodes:,} nodes, {found}"
            self._solver.progress.show(line, self._seconds_to_go, last=last)
