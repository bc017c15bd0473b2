"""The one loop that runs every task: trees, swaps and lower bounds.

Each task has a clock, which its work advances by that work over its share. The task whose clock is
furthest behind gets the next step, in this thread or on a worker.
"""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from .._common.budget import Budget
from .._common.jobs import count_workers
from .context import Context, Workspace
from .workers import Workers, open_workers

STEPS_PER_SEARCH = 4  # at least, for each worker: no step is a larger share of the work so far
SHORTEST_PART = 0.1  # of a step


class Ration(NamedTuple):
    """What one step may use, and where it runs."""

    work: int
    nodes: int
    time: Budget
    n_jobs: int  # that can be out at once
    shares_memory: bool


@dataclass(kw_only=True)
class Job(ABC):
    """One step of a task. It may travel to another process, and comes back with its results."""

    ration: Ration
    work: int = 0
    nodes: int = 0

    @abstractmethod
    def __call__(self, workspace: Workspace) -> Self: ...


# A job, and what takes in its results and says whether they are a win.
Handout = tuple[Job, Callable[[Any], bool]]


class Task(ABC):
    name: str
    delay = 0.0  # how far the other clocks go before its first step
    clock: float | None = None

    @abstractmethod
    def take(self, ration: Ration) -> Handout | None:
        """None if it has nothing to do just now."""


class Ticket(NamedTuple):
    task: Task
    share: float
    ration: Ration
    collect: Callable[[Any], bool]


class Scheduler:
    """Jobs may outlast the search that they belong to. `close` ends them."""

    def __init__(self, context: Context, budget: Budget, n_jobs: int | None) -> None:
        self._context, self._budget, self._n_jobs = context, budget, n_jobs
        self._time = budget.part()  # interrupted to call the jobs back
        self._here = Workers(context.workspace)
        self._workers: Workers | None = None
        self._now, self._nodes_lent = 0.0, 0
        self._work_before, self._started = budget.work, time.monotonic()

    def steps(self, shares: Callable[[], Mapping[Task, float]]) -> Iterator[None]:
        """One search. Yields after each step, until the budget is spent or no task has a job.

        The first task leads: it alone gets more than its share when workers are idle.
        """
        began = self._budget.work
        while True:
            done = self._budget.work - began
            workers = self._choose_workers(done)
            while workers.has_room and not self._budget.stopped():
                if not self._hand_out(shares(), workers, done):
                    break
            if not (self._collect(workers) or self._collect(self._workers or workers)):
                return
            yield

    def seconds_for(self, work: float) -> float:
        """At the pace so far."""
        done = max(self._budget.work - self._work_before, 1)
        return work * (time.monotonic() - self._started) / done

    def close(self) -> None:
        self._time.interrupt()
        if self._workers is not None:
            try:
                while self._collect(self._workers):
                    pass
            finally:
                self._workers.close()

    def _choose_workers(self, done: int) -> Workers:
        """A search has to show that it is long enough for them."""
        tuning = self._context.tuning
        if self._workers is None and done >= tuning.work_before_workers:
            self._workers = open_workers(count_workers(self._n_jobs), self._context.workspace)
        return self._here if self._workers is None or done < tuning.first_step else self._workers

    def _hand_out(self, shares: Mapping[Task, float], workers: Workers, done: int) -> bool:
        if (spare_nodes := self._budget.nodes_left() - self._nodes_lent) <= 0:
            return False
        tuning, count = self._context.tuning, workers.count
        shortest = (
            tuning.first_step if count == 1 else tuning.step // 2 + count * tuning.hand_out_work
        )
        longest = tuning.step if workers.shares_memory else tuning.longest_remote_step
        step = min(max(done // (STEPS_PER_SEARCH * count), shortest), longest)
        clocks = {task: self._clock_of(task) for task, share in shares.items() if share > 0}
        leader = next(iter(clocks), None)
        for task in sorted(clocks, key=clocks.__getitem__):
            # A small share gets shorter steps as well as fewer, unless they have far to travel.
            work = step if count > 1 else int(step * min(max(shares[task], SHORTEST_PART), 1))
            nodes = max(spare_nodes // count, 1)
            ration = Ration(work, nodes, self._time, workers.capacity, workers.shares_memory)
            if (handout := task.take(ration)) is None:
                if task is leader:
                    break  # Its jobs will come back with work for more, so keep the room.
                continue
            if task is leader:
                self._now = clocks[task]
            task.clock = clocks[task] + work / shares[task]
            self._nodes_lent += nodes
            workers.submit(handout[0], Ticket(task, shares[task], ration, handout[1]))
            return True
        return False

    def _clock_of(self, task: Task) -> float:
        """One that had nothing to do for a while does not make up for that later."""
        if task.clock is None:
            task.clock = self._now + task.delay
        return max(task.clock, self._now - self._context.tuning.step)

    def _collect(self, workers: Workers) -> bool:
        """Wait for one job. False if there is none to wait for."""
        if (returned := workers.next_result(self._time)) is None:
            return False
        (task, share, ration, collect), job = returned
        task.clock += (job.work - ration.work) / share
        self._nodes_lent -= ration.nodes
        self._budget.spend(job.work, job.nodes)
        tally = self._context.tallies[task.name]
        tally.work += job.work
        tally.nodes += job.nodes
        tally.n_on_workers += workers.count > 1
        tally.wins += collect(job)
        return True
