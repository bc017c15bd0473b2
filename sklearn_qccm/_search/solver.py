"""Answers questions about one size at a time. A goal decides which sizes to ask about."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from .._common.blas import one_blas_thread_for
from .._common.budget import Budget
from .._core.bounds.strategy import Strategy
from .._core.pool import Pool, ScorePool
from .._core.problem import Problem
from .._core.rounding import HIGHEST_NORM, SLIVER
from .._inputs.settings import Settings
from .context import Context
from .floors import Floor, floor_margin
from .forecast import Forecast
from .greedy import Greedy
from .incumbents import Incumbents
from .lower_bounds import Claims, LowerBounds
from .portfolio import Portfolio
from .progress import Progress
from .run import Run, Start
from .schedule import Scheduler, Task
from .swaps import Aim, Swaps

# What a goal does after each step, such as showing its progress. True abandons the search.
Pause = Callable[[], bool | None]


class Solver:
    """The searches of one problem. What they show is kept, so that later goals can build on it."""

    def __init__(
        self, problem: Problem, settings: Settings, budget: Budget, *, charges_rank: bool = False
    ) -> None:
        self.context = context = Context(problem, settings, budget)
        self.incumbents = Incumbents(context)
        self.greedy = Greedy(context, self.incumbents)
        self.swaps = Swaps(context, self.incumbents)
        self.progress = Progress(settings.verbose, context.tallies)
        self.ruled_out: dict[int, float] = {}  # by size: every subset's norm is above this
        self.proved_best: dict[tuple[int, ...], Floor] = {}  # by a subset's units
        self._portfolio, self._starts = Portfolio(context, charges_rank), dict[Strategy, Start]()
        self._scheduler = Scheduler(context, budget, 1)
        self._runs: dict[Strategy, Run] = {}  # of the latest search

    @contextmanager
    def searching(self) -> Iterator[None]:
        """Every search runs within this block. Ctrl-C ends it, and interrupts the budget."""
        context = self.context
        self.swaps.clock, self.swaps.eager_rounds = None, context.tuning.eager_rounds
        self._scheduler = Scheduler(context, context.budget, context.settings.n_jobs)
        try:
            with one_blas_thread_for(context.problem.n_columns), closing(self._scheduler):
                yield
        except KeyboardInterrupt:
            context.budget.interrupt()

    def lower_bounds(self, claims: Claims) -> LowerBounds:
        return LowerBounds(self.context, self._portfolio, self._starts, claims)

    def search(
        self,
        pool: Pool,
        pause: Pause,
        bounds: LowerBounds | None = None,
        *,
        proof_bytes: int = 0,
    ) -> Run:
        """Fill the pool, with the swaps and the lower bounds beside the trees.

        Returns the run that ended the search, or else the leading one.
        """
        portfolio, runs = self._portfolio, self._start_runs(pool, proof_bytes)
        try:
            for _ in self._scheduler.steps(lambda: self._shares(bounds)):
                if pool.best is not None:
                    self.incumbents.add(pool.best)
                if bounds is not None:
                    for run in runs.values():
                        bounds.claims.learn(run)
                if pool.done or any(run.finished for run in runs.values()) or pause():
                    break
            else:
                if not (pool.done or self.context.budget.stopped()):
                    raise RuntimeError("A subtree was handed to a worker and never came back.")
        finally:
            for run in runs.values():
                run.close()
            for candidate in pool.candidates:
                self.incumbents.add(candidate)
        if winner := next((run for run in runs.values() if run.finished), None):
            portfolio.note(winner)
        return winner or runs[portfolio.leader]

    def fill(
        self, pool: Pool, pause: Pause, bounds: LowerBounds | None = None, *, proof_bytes: int = 0
    ) -> Floor | None:
        """Search for the best subsets of the pool's size. Returns their floor, if it finishes."""

        def follow() -> bool | None:
            if (known := self.incumbents.best_within(pool.size)) is not None:
                pool.add(known)
            return pause()

        self.greedy.polish(Aim(pool.size))
        self.greedy.add_tie_winner(pool.size)
        follow()
        return self.floor_of(self.search(pool, follow, bounds, proof_bytes=proof_bytes))

    def floor_of(self, run: Run) -> Floor | None:
        """The cutoff fell during the search, but never below this. So every leaf holds for it."""
        pool, problem = run.pool, self.context.problem
        if not run.finished or pool.done:
            return None
        level = min(pool.limit.reject_above, pool.least_low - SLIVER, HIGHEST_NORM)
        if isinstance(pool, ScorePool):
            return Floor(int(pool.most_units), level, run.log.whole())
        return Floor(pool.size, level - floor_margin(problem), run.log.whole())

    def wrap_up(self, bounds: LowerBounds | None, pause: Pause) -> None:
        """After a stop: a last, short try for a better subset and a better bound, in this thread.

        Unless the time ran out, the clock does not decide what this finds. The bound then comes
        from the root alone, which has been counted as a node already.
        """
        context, budget, tuning = self.context, self.context.budget, self.context.tuning
        stays_at_root, seconds = budget.has_time() or not budget.nodes_left(), tuning.last_seconds
        if stays_at_root:
            overtime = Budget(budget.seconds_left() + seconds)
        else:  # It starts late if the last step overran the limit.
            overtime = Budget(
                min(budget.seconds_left() + 2 * seconds, seconds), budget.nodes_left()
            )
        swaps, tallies = context.tallies[self.swaps.name], context.tallies[LowerBounds.name]
        most_swaps, nodes_before = swaps.work + tuning.last_swaps_work, tallies.nodes
        if not self._portfolio.starts_quickly:
            bounds = None
        if bounds is not None:
            bounds.restart(stays_at_root=stays_at_root)
        self.swaps.clock, self.swaps.eager_rounds = None, tuning.last_rounds

        def shares() -> dict[Task, float]:
            may_swap = swaps.work < most_swaps and self.swaps.is_eager()
            found: dict[Task, float] = {self.swaps: float(may_swap)}
            return found if bounds is None else found | {bounds: 1.0}

        try:
            with one_blas_thread_for(context.problem.n_columns):
                for _ in Scheduler(context, overtime, 1).steps(shares):
                    pause()
        except KeyboardInterrupt:
            budget.interrupt()
        if stays_at_root:
            tallies.nodes = nodes_before
        budget.spend(overtime.work, tallies.nodes - nodes_before)

    def seconds_to_go(self, forecast: Forecast, levels: tuple[float, ...]) -> float | None:
        """An estimate for the claims of these levels, of which the first is under way."""
        leader = self._runs.get(self._portfolio.leader)
        work = forecast.work_to_go(levels, 0 if leader is None else leader.work)
        return None if work is None else self._scheduler.seconds_for(work)

    def _start_runs(self, pool: Pool, proof_bytes: int) -> dict[Strategy, Run]:
        self._runs = {}
        for strategy, delay in self._portfolio.delays().items():
            run = Run(self.context, strategy, pool, self._starts, proof_bytes)
            run.delay, self._runs[strategy] = delay, run
        return self._runs

    def _shares(self, bounds: LowerBounds | None) -> dict[Task, float]:
        """While the end is far off, side work is worth more: the user may never see the proof."""
        tuning, foresight = self.context.tuning, 1.0
        shares: dict[Task, float] = dict(self._portfolio.shares(self._runs).items())
        if bounds is not None and tuning.lower_bounds:
            done = max(run.work for run in self._runs.values())
            if tuning.foresight and done >= tuning.step:
                foresight = bounds.expected_work() / (tuning.far_off * done)
                foresight = min(max(foresight, 1), tuning.most_foresight)
            shares[bounds] = tuning.lower_bounds_share * foresight
        shares[self.swaps] = self.swaps.share(foresight)
        return shares
