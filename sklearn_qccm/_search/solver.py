"""The fewest units that meet a limit, and the best subset of that size."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass

from .._core.arithmetic.data import Data
from .._core.pool import Candidate, Limit, Pool
from .._core.problem import Floats, Problem
from .._core.rounding import SLIVER
from .._core.tree.stack import NodeStack
from .._inputs.settings import Settings
from .context import Context
from .effort import SLICE, Effort
from .incumbents import Incumbents
from .job import Job
from .ladder import Bound, Ladder
from .progress import Progress

# Shares of the main search's work that go to lower bounds and to better incumbents.
LADDER_SHARE = 0.02
SWAPS_SHARE = 0.03
LAST_CLIMB = 0.3  # seconds for a better lower bound once a run has been stopped


@dataclass(frozen=True)
class Answer:
    subset: Candidate
    coefficients: Floats  # by column of the problem
    status: str
    lower_bound: int
    recorded: Bound  # what the certificate can prove
    best_of_size: bool
    n_nodes: int


class Solver:
    """Answers for one problem. What one limit has shown is reused for the next."""

    def __init__(self, problem: Problem, settings: Settings, effort: Effort) -> None:
        self.context = Context(problem, Data(problem), settings, effort)
        self.incumbents = Incumbents(self.context)
        self._stack = NodeStack(self.context.data)
        self.progress = Progress(settings.verbose)
        self._ruled_out: dict[int, float] = {}  # by size: every subset's norm is above this
        self._proved_best: set[tuple[int, ...]] = set()
        self._first_work = 0  # of the first greedy passes, which is not part of the swaps' share

    def fewest(self, limit: Limit) -> Answer:
        """Ctrl-C ends the search with the status "interrupted"; the caller raises it again."""
        problem, effort = self.context.problem, self.context.effort
        self._limit, self._ladder = limit, Ladder(self.context, self.incumbents, limit)
        self._lower, self._recorded = len(problem.forced), self._ladder.bound
        finished = False
        self.incumbents.aim_at(limit)
        try:
            before = self.incumbents.work
            self.incumbents.grow(limit)
            self._first_work += self.incumbents.work - before
            finished = self._prove_size() and self._prove_best()
        except KeyboardInterrupt:
            effort.interrupted = True
        subset = self._incumbent()
        is_proved = self._lower_bound() == len(subset.units) and limit.accepts(subset)
        status = "optimal" if is_proved else "numerical"
        if not finished or effort.interrupted:
            status = effort.stopped() or "time_limit"
        self._complete_bound(status)
        subset = self._incumbent()
        answer = Answer(
            subset,
            self.incumbents.coefficients(subset),
            status,
            self._lower_bound(),
            max(self._recorded, self._ladder.bound) if self._is_recording else self._recorded,
            subset.units in self._proved_best and limit.accepts(subset),
            effort.nodes,
        )
        self._show(last=True)
        return answer

    def fill(self, pool: Pool, show: Callable[[], None]) -> bool:
        """Search for the pool's best subsets. Returns whether that is proved."""
        self.incumbents.polish(pool.size)
        self.incumbents.add_tie_winner(pool.size)
        self._offer_incumbent(pool)
        job = Job(self.context, self._stack, pool)
        try:
            with closing(job.steps()) as steps:
                for _ in steps:
                    self._swap_for_a_while(pool.size)
                    self._offer_incumbent(pool)
                    show()
        finally:
            for candidate in pool.candidates:
                self.incumbents.add(candidate)
        return job.finished

    @property
    def _is_recording(self) -> bool:
        return self.context.settings.max_proof_bytes > 0

    def _incumbent(self) -> Candidate:
        """The smallest subset that meets the limit, or else one that fits as well as any can."""
        return self.incumbents.smallest or self.context.problem.full

    def _lower_bound(self) -> int:
        return max(self._lower, self._ladder.bound.size)

    def _prove_size(self) -> bool:
        """Lower the incumbent's size until the size below is ruled out."""
        if self.incumbents.smallest is None and not self.context.effort.stopped():
            # The limit is at the very edge, where another basis may meet it.
            for candidate in self._search_size(len(self._incumbent().units)).pool.candidates:
                self.incumbents.add(candidate)
        size = len(self._incumbent().units) - 1
        while size >= self._lower_bound():
            if self._ruled_out.get(size, -1.0) >= self._limit.reject_above:
                self._lower = size + 1
                break
            if self.context.effort.stopped():
                return False
            job = self._search_size(size)
            if job.pool.candidates:
                self.incumbents.add(job.pool.candidates[0])
                self.incumbents.shrink(job.pool.candidates[0], self._limit)
            elif not job.finished:
                return False
            elif not job.pool.doubtful:
                proof = job.log.whole()
                if proof is not None:
                    self._recorded = Bound(size + 1, proof)
                self._lower, self._ruled_out[size] = size + 1, self._limit.reject_above
            size = min(size, len(self._incumbent().units)) - 1
        return True

    def _search_size(self, size: int) -> Job:
        effort, pool = self.context.effort, Pool(size, self._limit, any_will_do=True)
        job = Job(
            self.context, self._stack, pool, proof_bytes=self.context.settings.max_proof_bytes
        )
        with closing(job.steps()) as steps:
            for _ in steps:
                self._swap_for_a_while(size)
                due = int(LADDER_SHARE * effort.work) - self._ladder.work
                # In parallel, tasks have been lent the nodes that are left.
                if due > SLICE // 4 and self.context.settings.max_nodes is None:
                    effort.nodes += self._ladder.climb(size + 1, due, effort.nodes_left())
                found = self.incumbents.smallest
                if found is not None and len(found.units) <= size:
                    pool.candidates = [found]
                    break
                self._show()
        return job

    def _prove_best(self) -> bool:
        subset = self._incumbent()
        size = len(subset.units)
        if subset.units in self._proved_best or not self._limit.accepts(subset):
            return True
        pool = Pool(size, self._limit)
        pool.add(subset)
        if self.context.effort.stopped() or not self.fill(pool, self._show):
            return False
        self.incumbents.smallest = pool.candidates[0]
        self._proved_best.add(pool.candidates[0].units)
        self._ruled_out[size] = min(pool.cutoffs()[1], pool.least_low - SLIVER)
        return True

    def _complete_bound(self, status: str) -> None:
        """After a stop, or a proof past the cap, a short last try for a bound that is recorded."""
        upper, effort = len(self._incumbent().units), self.context.effort
        if status == "optimal" and (self._recorded.size == upper or not self._is_recording):
            return
        try:
            if status in ("optimal", "numerical", "node_limit"):
                self._ladder.climb_without_branching(upper)
            elif self._recorded.size < upper:
                seconds = min(LAST_CLIMB, 2.5 * LAST_CLIMB + effort.seconds_left())
                effort.nodes += self._ladder.climb_for(upper, seconds)
        except KeyboardInterrupt:
            effort.interrupted = True

    def _swap_for_a_while(self, size: int) -> None:
        incumbents, effort = self.incumbents, self.context.effort
        while (due := SWAPS_SHARE * effort.work + self._first_work - incumbents.work) > 0:
            before = incumbents.work
            incumbents.explore(size, int(min(SLICE, due + 200_000)))
            if incumbents.work == before or effort.stopped():
                break

    def _offer_incumbent(self, pool: Pool) -> None:
        if pool.size in self.incumbents.best:
            pool.add(self.incumbents.best[pool.size])

    def _show(self, *, last: bool = False) -> None:
        if self.context.settings.verbose:
            self.progress.show(
                f"{self.context.effort.nodes:,} nodes, best size {len(self._incumbent().units)}, "
                f"lower bound {self._lower_bound()}",
                last=last,
            )
