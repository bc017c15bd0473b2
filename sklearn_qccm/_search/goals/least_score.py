"""What the goals of a size and of a criterion share: the least score, and a bound on it.

A subset's *score* is its residual norm times a factor that depends on its rank. A goal has proved
its answer when a floor reaches the best score.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._common.arrays import Floats
from ..._common.budget import Budget
from ..._common.status import Status, decide_status
from ..._core.pool import Candidate, Limit, Pool
from ..._core.problem import Problem
from ..._core.rounding import WIDEST_SLIVER
from ..floors import Floor, checker_margin, floor_margin
from ..nested_fits import earliest_basis
from ..run import Run
from ..solver import Solver

LEAST_RISE = 1 / 64  # of the first gap between the bounds: the least that is worth a claim
NEGLIGIBLE_COEFFICIENT = 1e-6  # on columns and a target of length 1

Conversion = Callable[[float], float]


class Scale(NamedTuple):
    """How the progress line states a score: in the units of `max_gap`."""

    name: str
    value_of: Conversion
    scope: str = ""  # follows the lower bound, if that leaves some subsets out


@dataclass(frozen=True)
class Minimum:
    subset: Candidate
    coefficients: Floats  # by column of the problem
    status: Status
    score: float
    lower_bound: float  # on the score
    recorded_bound: float  # what `floor` shows
    sliver: float  # in the residual norm: how much better another subset may be
    floor: Floor | None  # the best that has a proof
    n_nodes: int
    seconds_to_go: float | None  # an estimate, for the search that was stopped


def relaxation(value_of: Conversion, score_of: Conversion, max_gap: float) -> Conversion | None:
    """From a score to the one whose value is lower by the gap. None if there is no gap."""
    if not max_gap:
        return None
    return lambda score: min(score_of(value_of(score) - max_gap), score)


def no_subset_error(problem: Problem, most: int, stop: Status | None) -> BaseException:
    """Only a sum of coefficients can leave a search with no subset at all."""
    if stop == Status.INTERRUPTED:
        return KeyboardInterrupt()
    within = f"of size {most} or less" if problem.costs is None else "within the budget"
    subset = f"subset {within} can reach coef_sum"
    if stop is None:
        more = " and the forced features" * bool(problem.forced)
        more += " and the rules between features" * (problem.links is not None)
        return ValueError(
            f"No {subset} within the constraints on coefficients{more}. Allow more features, or "
            "wider bounds."
        )
    return TimeoutError(
        f"The search was stopped ({stop}) before it found out whether any {subset}, so there is no "
        "model to return. Raise time_limit and max_nodes."
    )


class LeastScore(ABC):
    """`relax` lowers a score by the gap allowed. For the lower bounds, a level is a score."""

    def __init__(
        self, solver: Solver, size: int, most_units: int, relax: Conversion | None = None
    ) -> None:
        self._solver, self._incumbents = solver, solver.incumbents
        self._problem, self._budget = solver.context.problem, solver.context.budget
        self._size, self._most_units, self._relax = size, most_units, relax
        self._incumbents.most_units = most_units
        self._bounds = solver.lower_bounds(self)
        self._grace = Budget(self._budget.seconds_left() + solver.context.tuning.last_seconds)
        self._room = int(solver.context.settings.max_proof_bytes)
        self._is_recording = self._room > 0
        self._margin = checker_margin(self._problem)
        self._best = self._incumbents.evaluate(self._problem.forced)
        self._level = 0.0  # of the highest floor
        self._recorded: Floor | None = None
        self._record(self._first_floor())
        self._lowest = self._level  # before any search
        self.scale = Scale("residual norm", float)

    @abstractmethod
    def _factor(self, rank: int) -> float: ...

    @abstractmethod
    def _first_floor(self) -> Floor: ...

    @abstractmethod
    def _new_pool(self, limit: Limit, *, any_will_do: bool = False) -> Pool: ...

    @abstractmethod
    def _limit_for(self, level: float) -> Limit:
        """A search that finds nothing within it gives a floor of this level."""

    @abstractmethod
    def _sliver_of_floors(self) -> float:
        """The margin in the residual norm that their levels do not include."""

    @abstractmethod
    def _search(self) -> bool:
        """Improve `_best` and the floors. Returns False if the run was stopped first."""

    def pursue(self) -> Minimum:
        """Ctrl-C ends the search with the status INTERRUPTED; the caller raises it again."""
        finished = False
        with self._solver.searching():
            finished = self._search()
        if not finished:
            self._solver.wrap_up(self._bounds, self._show)
        if not self._best.is_feasible:
            largest = min(self._size, self._most_units)
            error = no_subset_error(
                self._problem, largest, None if finished else self._budget.stopped()
            )
            if finished and self._factor(self._size + 1) == math.inf:
                error = ValueError(
                    f"{error} On so few rows, the criterion is not defined past that."
                )
            raise error
        self._incumbents.observer = lambda _: None
        self._best = self._without_useless_units(self._best)
        minimum = self._minimum(finished and not self._budget.is_interrupted)
        self._show(minimum)
        return minimum

    def levels(self) -> tuple[float, float, float]:
        target = self._target() if self._best.is_feasible else self._lowest
        least = max(LEAST_RISE * (target - self._lowest), WIDEST_SLIVER)
        return self._lower_bound(self._is_recording), target - least / 2, least

    def claim(self, level: float) -> Pool | None:
        if self._lower_bound(self._is_recording) >= level:
            return None
        return self._new_pool(self._limit_for(level), any_will_do=True)

    def learn(self, run: Run) -> bool:
        for candidate in run.pool.candidates:
            self._incumbents.add(candidate)
        floor = self._solver.floor_of(run) if run.name == self._bounds.name else None
        if floor is None or (floor.proof is None and self._is_recording):
            return False
        self._record(floor)
        return True

    def proof_room(self) -> int:
        return self._room

    def _target(self) -> float:
        """The score that no subset must be shown to beat."""
        score = self._score(self._best)
        return score if self._relax is None or score == math.inf else self._relax(score)

    def _score(self, subset: Candidate) -> float:
        """A perfect fit scores 0, so that its rounding error decides nothing."""
        factor = self._factor(subset.rank)
        return 0.0 if subset.is_perfect and factor < math.inf else subset.norm * factor

    def _full_fit(self) -> Candidate:
        """A subset that fits as well as all units do. Among ties, the earliest columns win."""
        problem = self._problem
        is_unique = problem.has_conflicts or problem.rank == problem.n_columns
        if is_unique or not self._grace.has_time():
            return problem.fullest
        earliest = self._incumbents.evaluate(earliest_basis(problem))
        is_tie = earliest.rank == problem.full.rank and earliest.beats(problem.full)
        is_allowed = earliest.size <= self._size and len(earliest.units) <= self._most_units
        return earliest if is_tie and is_allowed else problem.full

    def _record(self, floor: Floor, *, is_final: bool = False) -> None:
        """A final floor replaces even that of all units, which is the hardest to confirm."""
        is_kept = floor.proof is not None and len(floor.proof) <= self._room and floor.level > 0
        if is_kept and (is_final or floor.level > self._lower_bound(recorded=True)):
            self._recorded = floor
        self._level = floor.level if is_kept and is_final else max(self._level, floor.level)

    def _without_useless_units(self, subset: Candidate) -> Candidate:
        """Drop, from the last, each unit that the others make up for."""
        problem = self._problem
        sizes = np.abs(self._incumbents.coefficients(subset))
        is_suspect = np.bincount(problem.unit_of, sizes, problem.n_units) < NEGLIGIBLE_COEFFICIENT
        n_columns = problem.holds(subset.units).sum()
        if problem.ranks is not None:
            n_columns += problem.ranks.hidden_in(subset.units)
        is_dependent = problem.rank < problem.n_columns and subset.rank < n_columns
        if is_dependent and (problem.widest > 1 or problem.is_restricted):
            is_suspect[:] = True  # The coefficients need not show which group is spanned.
        highest = subset.high + self._margin
        for unit in reversed(subset.units):
            if is_suspect[unit] and unit not in problem.forced and self._grace.has_time():
                rest = self._incumbents.evaluate([u for u in subset.units if u != unit])
                subset = rest if rest.high <= highest else subset
        return subset

    def _lower_bound(self, recorded: bool) -> float:
        if recorded:
            return 0.0 if self._recorded is None else self._recorded.level
        return self._level

    def _sliver(self, recorded: bool) -> float:
        """How far the floor falls short of the best subset's residual norm."""
        best = self._best
        return best.high - self._lower_bound(recorded) / self._factor(best.rank)

    def _minimum(self, finished: bool) -> Minimum:
        best, score = self._best, self._score(self._best)
        needed = self._sliver(recorded=False)
        lower = min(score, self._lower_bound(self._is_recording))
        recorded = min(score, self._lower_bound(recorded=True))
        sliver = best.high - best.low + (0.0 if score else best.high)
        stop, rounding = self._budget.cause_of_stop(finished), floor_margin(self._problem) + sliver
        has_gap = stop is None and self._relax is not None and needed > 2 * rounding
        if has_gap:
            lower = min(score, self._lower_bound(recorded=False))
        status = decide_status(
            stop,
            is_proved=not has_gap and needed <= WIDEST_SLIVER,
            is_within_gap=has_gap and lower >= self._target(),
        )
        if status == Status.OPTIMAL:
            lower, sliver = score, max(sliver, needed)
            recorded = score if self._sliver(recorded=True) <= sliver else recorded
        return Minimum(
            best,
            self._incumbents.coefficients(best),
            status,
            score,
            lower,
            recorded,
            min(sliver + self._margin + self._sliver_of_floors(), WIDEST_SLIVER),
            self._recorded,
            self._budget.nodes,
            self._seconds_to_go(),
        )

    def _seconds_to_go(self) -> float | None:
        return self._solver.seconds_to_go(self._bounds.forecast, (self._target(),))

    def _show(self, final: Minimum | None = None) -> None:
        if self._solver.context.settings.verbose:
            measure = "size" if self._problem.costs is None else "cost"
            name, value_of, scope = self.scale
            found, lower = f"no {name} yet", self._lower_bound(self._is_recording)
            if self._best.is_feasible:
                score = self._score(self._best)
                found = f"best {name} {value_of(score):.6g} at {measure} {self._best.size}"
                lower = min(lower, score) if final is None else final.lower_bound
            bounds = f"{found}, lower bound {value_of(lower):.6g}{scope}"
            line = f"{self._budget.nodes:,} nodes, {bounds}"
            self._solver.progress.show(line, self._seconds_to_go, last=final is not None)
