"""The goal of a limit: the least size that meets it, and the best subset of that size."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..._common.arrays import Floats
from ..._common.status import Status, decide_status
from ..._core.pool import Candidate, Limit, Pool
from ..._core.rounding import SLIVER, WIDEST_SLIVER
from ..floors import Floor, checker_margin
from ..lower_bounds import LowerBounds
from ..run import Run
from ..solver import Solver
from ..swaps import Aim

# Proving the best subset of a size is as hard as ruling out this much more than the size below.
BEST_OF_SIZE = 0.5


class SizeProof(NamedTuple):
    """No subset of a size below this meets the limit, as `proof` shows."""

    size: int
    proof: bytes


@dataclass(frozen=True)
class Answer:
    subset: Candidate
    coefficients: Floats  # by column of the problem
    status: Status
    lower_bound: int
    recorded: SizeProof  # what the certificate can prove
    best_of_size: bool
    n_nodes: int
    seconds_to_go: float | None  # an estimate, for a run that was stopped
    floor: Floor | None = None  # the proof that the subset is the best of its size, if it is kept
    sliver: float | None = None  # how far that floor is below the subset's residual norm
    is_limit_proved: bool = True  # false if it rests on a full fit whose own search was stopped


class Fewest:
    """Works down from a subset that meets the limit, until the next smaller size is ruled out.

    For the lower bounds, a level is a size that the limit needs.
    """

    def __init__(self, solver: Solver, limit: Limit) -> None:
        self._solver, self._limit, context = solver, limit, solver.context
        self._incumbents, self._problem = solver.incumbents, context.problem
        self._budget, self._settings = context.budget, context.settings
        self._gap = math.floor(min(self._settings.max_gap, self._problem.total_size + 1))
        self._least_size = self._problem.size_of(self._problem.forced)
        self._searched_bound = self._least_size  # by the main searches, recorded or not
        self._recorded = SizeProof(self._searched_bound, b"")
        self._bounds: LowerBounds | None = None
        self._is_wrapping_up = False
        self._least_doubtful = math.inf  # no search of this size or more can end in a proof

    def pursue(self) -> Answer:
        """Ctrl-C ends the search with the status INTERRUPTED; the caller raises it again."""
        self._bounds = self._solver.lower_bounds(self)
        status = self._search()
        is_short = self.proof_room() and self._recorded.size < self._searched_bound
        if is_short or not status.is_success:
            self._is_wrapping_up = True
            self._wrap_up(status)
        self._show(last=True)
        return self._answer(Status.INTERRUPTED if self._budget.is_interrupted else status)

    def find_subset(self) -> tuple[Candidate, Status]:
        """As `pursue`, for a caller that needs no lower bound."""
        status = self._search()
        if self._budget.has_time() and not status.is_success:
            self._wrap_up(status)
        self._show(last=True)
        return self._subset, Status.INTERRUPTED if self._budget.is_interrupted else status

    def guess(self) -> Candidate:
        """A subset that meets the limit, from greedy selection alone."""
        self._incumbents.aim_at(self._limit)
        self._solver.greedy.meet(self._limit)
        return self._subset

    def levels(self) -> tuple[float, float, float]:
        high = self._upper_bound if self._is_wrapping_up else self._upper_bound - self._gap - 1
        costs = self._problem.costs
        return self._recorded.size, high, 1 if costs is None else int(costs.min(initial=high + 1))

    def claim(self, level: float) -> Pool | None:
        if level <= self._recorded.size:
            return None
        return Pool(int(level) - 1, self._limit, any_will_do=True)

    def learn(self, run: Run) -> bool:
        pool = run.pool
        for candidate in pool.candidates:
            self._incumbents.add(candidate)
        self._record(int(min(run.root.level, pool.size + 1)), run.root.proof or None)
        if run.finished and not (pool.candidates or pool.doubtful):
            self._record(pool.size + 1, run.log.whole())
        return self._recorded.size > pool.size

    def proof_room(self) -> int:
        return int(self._settings.max_proof_bytes)

    def _record(self, size: int, proof: bytes | None) -> None:
        # At the rank threshold, a search can rule out the very subset that set the limit.
        if not self._recorded.size < size <= self._upper_bound:
            return
        if not self.proof_room():
            self._recorded = SizeProof(size, b"")
        elif proof is not None and len(proof) <= self.proof_room():
            self._recorded = SizeProof(size, proof)

    @property
    def _subset(self) -> Candidate:
        """The smallest known that meets the limit, or else one that fits as well as any can."""
        return self._incumbents.smallest or self._problem.fullest

    @property
    def _upper_bound(self) -> int:
        return self._subset.size

    @property
    def _lower_bound(self) -> int:
        return max(self._searched_bound, self._recorded.size)

    def _search(self) -> Status:
        finished = False
        with self._solver.searching():
            self.guess()
            finished = self._prove_size() and self._prove_best()
        gap, is_met = self._upper_bound - self._lower_bound, self._limit.accepts(self._subset)
        return decide_status(
            self._budget.cause_of_stop(finished),
            is_proved=is_met and gap == 0 and self._subset.units in self._solver.proved_best,
            is_within_gap=is_met and self._gap > 0 and gap <= self._gap,
        )

    def _wrap_up(self, status: Status) -> None:
        if status.is_success or status == Status.NUMERICAL:  # Only the bound is still wanted.
            self._solver.swaps.aims = []
            self._solver.wrap_up(self._bounds, self._show)
        else:
            self._aim_swaps()
            self._solver.wrap_up(self._bounds, self._aim_swaps)

    def _aim_swaps(self) -> None:
        """At a smaller subset, and at a better one of the same size."""
        upper = self._upper_bound
        sizes = [size for size in (upper - 1, upper) if size >= self._lower_bound]
        self._solver.swaps.aims = [Aim(size) for size in sizes]

    def _prove_size(self) -> bool:
        """Returns False if the run was stopped first."""
        if self._incumbents.smallest is None and not self._budget.stopped():
            self._try_size(
                self._upper_bound
            )  # The limit is at the edge; another basis may meet it.
        size = self._upper_bound - self._gap - 1
        while size >= self._lower_bound:
            if self._solver.ruled_out.get(size, -1.0) >= self._limit.reject_above:
                self._searched_bound = size + 1
            elif self._budget.stopped() or not self._try_size(size):
                return False
            size = int(min(size, self._upper_bound - self._gap, self._least_doubtful)) - 1
        return True

    def _try_size(self, size: int) -> bool:
        """Lowers the upper bound or raises the lower one, unless rounding cannot decide."""
        upper, pool = self._upper_bound, Pool(size, self._limit, any_will_do=True)

        def is_outdated() -> bool:
            self._show()
            return self._upper_bound < upper

        self._aim_swaps()
        run = self._solver.search(pool, is_outdated, self._bounds, proof_bytes=self.proof_room())
        self._least_doubtful = min(self._least_doubtful, pool.least_doubtful)
        if pool.candidates or self._upper_bound < upper:
            self._solver.greedy.shrink(self._subset.units, self._limit)
            return True
        if run.finished and not pool.doubtful and size < upper:
            self._solver.ruled_out[size], self._searched_bound = self._limit.reject_above, size + 1
            if self._bounds is not None:
                self._bounds.forecast.note(size + 1, run.work, run.nodes)
        return run.finished

    def _prove_best(self) -> bool:
        """Returns False if the run was stopped first."""
        solver, subset = self._solver, self._subset
        if not self._limit.accepts(subset) or subset.units in solver.proved_best:
            return True
        if self._gap:
            solver.greedy.polish(Aim(subset.size))
            return True
        if self._budget.stopped():
            return False
        self._aim_swaps()
        pool = Pool(subset.size, self._limit)
        pool.add(subset)
        if (floor := solver.fill(pool, self._show, proof_bytes=self._room_for_best)) is None:
            return False
        best = self._incumbents.smallest = pool.candidates[0]
        if pool.is_decided:
            solver.proved_best[best.units] = floor
        solver.ruled_out[pool.size] = min(pool.cutoffs()[1], pool.least_low - SLIVER)
        return True

    @property
    def _room_for_best(self) -> int:
        """The proof of the least size comes first."""
        return self.proof_room() - len(self._recorded.proof)

    def _answer(self, status: Status) -> Answer:
        subset = self._subset
        floor = self._solver.proved_best.get(subset.units) if self._limit.accepts(subset) else None
        answer = Answer(
            subset,
            self._incumbents.coefficients(subset),
            status,
            self._lower_bound,
            self._recorded if self.proof_room() else SizeProof(self._least_size, b""),
            floor is not None,
            self._budget.nodes,
            self._seconds_to_go(),
        )
        if floor is None or floor.proof is None or len(floor.proof) > self._room_for_best:
            return answer
        sliver = subset.high - max(floor.level, 0) + checker_margin(self._problem)
        return replace(answer, floor=floor, sliver=sliver) if sliver <= WIDEST_SLIVER else answer

    def _seconds_to_go(self) -> float | None:
        if self._bounds is None:
            return None
        upper = self._upper_bound
        levels = (upper - self._gap,) if self._gap else (upper, upper + BEST_OF_SIZE)
        ahead = tuple(level for level in levels if level > self._searched_bound)
        return self._solver.seconds_to_go(self._bounds.forecast, ahead)

    def _show(self, *, last: bool = False) -> None:
        if self._settings.verbose:
            measure = "size" if self._problem.costs is None else "cost"
            bounds = f"best {measure} {self._upper_bound}, lower bound {self._lower_bound}"
            line = f"{self._budget.nodes:,} nodes, {bounds}"
            self._solver.progress.show(line, self._seconds_to_go, last=last)
