"""The heuristic as a task: rounds of tabu search, each from a random part of a good subset."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from .._common.budget import Budget
from .._common.tuning import Tuning
from .._core.heuristic.tabu import TabuSearch
from .._core.pool import Candidate
from .context import Context, Workspace
from .incumbents import Incumbents
from .schedule import Handout, Job, Ration, Task

SAME_VALUE = 1 - 1e-9  # a value must be lower by this factor to count as a gain
LEAST_REMOVED, MOST_REMOVED = 0.1, 0.5  # of a subset, before a round


class Aim(NamedTuple):
    """The least loss within a size; with `weights`, times that of its rank."""

    size: int
    weights: tuple[float, ...] = ()

    def value(self, subset: Candidate | None) -> float:
        if subset is None or subset.size > self.size:
            return math.inf
        if not self.weights:
            return subset.norm**2
        return subset.high**2 * self.weights[min(subset.rank, len(self.weights) - 1)]


def finish_round(search: TabuSearch, step: int, time: Budget) -> int:
    """Returns the work."""
    work = search.run(step)
    while not search.is_done and time.has_time():
        work += search.run(step)
    return work


@dataclass
class Walk:
    aim: Aim
    units: tuple[int, ...] = ()  # where the next round starts from
    value: float = math.inf  # theirs
    best: Candidate | None = None
    n_rounds: int = 0
    n_fruitless: int = 0  # rounds since `best` was found
    work: int = 0  # handed out so far


@dataclass(kw_only=True)
class SwapsJob(Job):
    walk: Walk
    fresh_starts: list[tuple[int, ...]]
    tuning: Tuning
    most_units: int
    seed: int
    n_rounds: int = 0

    def __call__(self, workspace: Workspace) -> Self:
        search, fitter = workspace.pop_search()
        walk, draws = self.walk, random.Random(self.seed)
        while self.work < self.ration.work and self.ration.time.has_time():
            self._begin(search, workspace, draws)
            self.work += 20_000 + finish_round(search, self.tuning.step, self.ration.time)
            units, self.n_rounds = search.best_units(), self.n_rounds + 1
            if units is None or search.best_value > walk.value * (1 + self.tuning.accepted_rise):
                continue
            walk.units, walk.value = units, search.best_value
            if walk.value < SAME_VALUE * walk.aim.value(walk.best):
                found = workspace.fit(fitter, units)  # Gram arithmetic may have flattered it.
                self.work += fitter.work
                walk.value = walk.aim.value(found)
                walk.best = min(walk.best or found, found, key=walk.aim.value)
        workspace.searches.append((search, fitter))
        return self

    def _begin(self, search: TabuSearch, workspace: Workspace, draws: random.Random) -> None:
        walk, forced = self.walk, workspace.problem.forced
        if (walk.n_rounds + self.n_rounds + 1) % self.tuning.rounds_to_restart == 0:
            walk.units, walk.value = draws.choice(self.fresh_starts), math.inf
        free = [unit for unit in walk.units if unit not in forced]
        count = math.ceil(draws.uniform(LEAST_REMOVED, MOST_REMOVED) * len(free))
        removed = draws.sample(free, min(max(count, 2), len(free)))
        search.begin(
            workspace.allowed_part({*walk.units}.difference(removed)),
            walk.aim.size,
            self.tuning.patience,
            weights=walk.aim.weights,
            avoided=removed,
            most_units=self.most_units,
            seed=draws.getrandbits(63) + 1,
        )


@dataclass(eq=False)
class Swaps(Task):
    """The goal sets its aims, which share the work evenly. Later ones are never eager."""

    context: Context
    incumbents: Incumbents
    aims: Sequence[Aim] = ()
    later_aims: Sequence[Aim] = ()
    eager_rounds: int = 0
    _walks: dict[Aim, Walk] = field(default_factory=dict)
    _n_jobs: int = 0
    name = "swaps"

    def __post_init__(self) -> None:
        # A tree goes first, and may need no help. A round cannot pause, and takes some passes.
        self.delay = self.context.tuning.passes_before_swaps * self.context.workspace.pass_work + 1

    def share(self, foresight: float) -> float:
        tuning = self.context.tuning
        if self.is_eager():
            return max(tuning.eager_swaps_share, tuning.swaps_share * foresight)
        return tuning.swaps_share * foresight if tuning.heuristics and tuning.restarts else 0.0

    def is_eager(self) -> bool:
        tuning = self.context.tuning
        return tuning.heuristics and tuning.restarts and bool(self._eager_walks())

    def take(self, ration: Ration) -> Handout | None:
        if not self.aims:
            return None
        walks = self._eager_walks() or map(self._walk, [*self.aims, *self.later_aims])
        walk = min(walks, key=lambda walk: walk.work)
        self._catch_up(walk)
        size, incumbents = walk.aim.size, self.incumbents
        starts = [self.context.problem.forced] * 2
        starts += [incumbents.nearest(size - 1), incumbents.nearest(size + 1)]
        self._n_jobs, walk.work = self._n_jobs + 1, walk.work + ration.work
        job = SwapsJob(
            ration=ration,
            walk=replace(walk),
            fresh_starts=starts,
            tuning=self.context.tuning,
            most_units=incumbents.most_units,
            seed=self._n_jobs,
        )
        return job, self._collect

    def _walk(self, aim: Aim) -> Walk:
        if aim not in self._walks:
            self._walks[aim] = Walk(aim, self.incumbents.nearest(aim.size))
        return self._walks[aim]

    def _eager_walks(self) -> list[Walk]:
        """Those whose latest gain is recent, also beside the rounds that it took to get there."""
        least, walks = self.eager_rounds, map(self._walk, self.aims)
        return [w for w in walks if w.n_fruitless < max(least, w.n_rounds - w.n_fruitless)]

    def _catch_up(self, walk: Walk) -> None:
        """With what other tasks have found."""
        aim, incumbents = walk.aim, self.incumbents
        known = [*incumbents.best.values()] if aim.weights else [incumbents.best_within(aim.size)]
        best = min(known, key=aim.value, default=None)
        if best is not None and aim.value(best) < SAME_VALUE * aim.value(walk.best):
            walk.best, walk.units, walk.value = best, best.units, aim.value(best)
            walk.n_fruitless = 0

    def _collect(self, job: SwapsJob) -> bool:
        found, aim = job.walk.best, job.walk.aim
        walk = self._walks[aim]
        walk.units, walk.value = job.walk.units, job.walk.value
        walk.work += job.work - job.ration.work
        walk.n_rounds += job.n_rounds
        walk.n_fruitless += job.n_rounds
        if found is None or not aim.value(found) < SAME_VALUE * aim.value(walk.best):
            return False
        walk.best, walk.n_fruitless = found, 0
        self.incumbents.add(found)
        return True
