"""The task that gives a stopped run its lower bound, whatever the goal.

A depth-first tree shows nothing until it ends. Easier claims end far sooner, so this task proves
one after another, each at a higher *level* of the goal's objective. The stride from one level to
the next doubles while they are easy, and halves when one takes too long.
"""

import math
import weakref
from collections.abc import Callable
from functools import partial
from typing import Protocol

from .._core.bounds.strategy import Strategy
from .._core.pool import Pool
from .context import Context
from .forecast import Forecast
from .portfolio import Portfolio
from .run import Run, Start, TreeJob
from .schedule import Handout, Ration, Task

EASY, HARD = 1.5, 4  # growth of the work from one level to the next, which changes the stride
USUAL_GROWTH = 2.5  # with one stride


class Claims(Protocol):
    """The goal's side. A level is a lower bound on its objective."""

    def levels(self) -> tuple[float, float, float]:
        """The one that is proved, the highest that is worth a try, and the least useful rise."""

    def claim(self, level: float) -> Pool | None:
        """What is still to be searched in vain to prove this level; None once it is proved."""

    def learn(self, run: Run) -> bool:
        """Take in what any run has shown so far. Returns whether its whole claim is on record."""

    def proof_room(self) -> int: ...


class LowerBounds(Task):
    name = "lower bounds"

    def __init__(
        self, context: Context, portfolio: Portfolio, starts: dict[Strategy, Start], claims: Claims
    ) -> None:
        self._context, self._portfolio = context, portfolio
        # The goal holds this task. A cycle would keep the copy of X until the next collection.
        self.claims: Claims = weakref.proxy(claims)
        self._main_starts, self._starts = starts, dict[Strategy, Start]()
        self.delay = context.tuning.step
        self.forecast = Forecast(context.tuning.least_try)
        self._stride, self._out_of_reach = math.inf, math.inf
        self._levels = (0.0, 0.0, 1.0)  # as the goal last gave them
        self._level = 0.0  # that is being tried
        self._run: Run | None = None
        self._work = self._nodes = self._last_work = 0  # of that level, and of the one before
        self._stays_at_root, self._root_steps = False, 0
        # The tree that leads the main search need not suit easier claims. So where a try takes too
        # long, another tree stands in for one try, and stays if it succeeds.
        self._stand_in: Strategy | None = None
        self._winner: Strategy | None = None

    def restart(self, *, stays_at_root: bool) -> None:
        """For a last try. At the root no node is used, and the proofs are short."""
        self._drop_run()
        self.clock, self.delay = None, 0
        if stays_at_root:
            self._stride, self._out_of_reach, self._stays_at_root = math.inf, math.inf, True

    def expected_work(self) -> float:
        """A rough guess at the main search's, from how many strides away it is."""
        low, high, least = self._levels
        strides = (high - low) / max(min(self._stride, high - low), least) + 1
        return max(self._last_work, self._work) * USUAL_GROWTH ** min(strides, 100)

    def take(self, ration: Ration) -> Handout | None:
        if (run := self._current_run()) is None:
            return None
        if self._stays_at_root:  # One step of the ascent cannot be cut short.
            work = max(self._context.tuning.step, self._context.problem.n_columns**3 // 8)
            ration = ration._replace(work=work, nodes=int(not run.work))
        if (handout := run.take(ration)) is None:
            return None
        return handout[0], partial(self._collect, run, handout[1])

    def _current_run(self) -> Run | None:
        self._levels = low, high, least = self.claims.levels()
        portfolio = self._portfolio
        strategy = self._stand_in or self._winner or portfolio.leader
        strategy = portfolio.strongest_at_the_root if self._stays_at_root else strategy
        if self._run is not None and self._run.strategy == strategy and low < self._level <= high:
            return self._run
        self._drop_run()
        if not (self._work and low < self._level <= high):
            high = min(high, self._out_of_reach - least)
            if high < low + least:
                return None
            self._stride = max(min(self._stride, (high - low + least) / 2) // least, 1) * least
            self._level, self._work, self._nodes = min(low + self._stride, high), 0, 0
        if (pool := self.claims.claim(self._level)) is None:
            return None
        if strategy in self._main_starts:
            self._starts.setdefault(strategy, self._main_starts[strategy])
        self._run = Run(self._context, strategy, pool, self._starts, self.claims.proof_room())
        self._run.name, self._root_steps = self.name, 0
        return self._run

    def _collect(self, run: Run, collect: Callable[[TreeJob], bool], job: TreeJob) -> bool:
        collect(job)
        if run is not self._run:
            return False
        self._work, self._nodes = self._work + job.work, self._nodes + job.nodes
        self._root_steps += 1
        if self.claims.learn(run):
            self._winner, self._stand_in = self._stand_in or self._winner, None
            self._drop_run()
            return self.claims.claim(self._level) is None and self._note_level()
        tuning = self._context.tuning
        is_stuck = self._stays_at_root and (
            run.root.is_done or self._root_steps == tuning.root_steps
        )
        is_long = self._work > tuning.longest_try * max(self._last_work, tuning.least_try)
        if run.is_over or is_stuck:  # A subset was found, or the proof could not be kept.
            self._out_of_reach = self._level
        elif not (is_long and run.root.is_done and self._stride >= 2 * self._levels[2]):
            return False
        elif self._stand_in is None and (other := self._portfolio.other_than(run.strategy)):
            self._stand_in = other
        else:
            self._stride, self._stand_in = self._stride / 2, None
        self._drop_run()
        self._work = 0
        return False

    def _note_level(self) -> bool:
        least = self._context.tuning.least_try
        if self._stays_at_root or self._work < max(EASY * self._last_work, least):
            self._stride *= 2
        elif self._work > HARD * max(self._last_work, least):
            self._stride /= 2
        self.forecast.note(self._level, self._work, self._nodes)
        self._last_work, self._work = self._work, 0
        return True

    def _drop_run(self) -> None:
        if self._run is not None:
            self._run.close()
        self._run = None
