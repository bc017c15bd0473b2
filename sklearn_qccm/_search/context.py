"""What the tasks of one problem share."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

from .._common.budget import Budget
from .._core.arithmetic.data import Data
from .._core.arithmetic.fitter import Fitter
from .._core.bounds.strategy import Strategy
from .._core.heuristic.tabu import TabuSearch
from .._core.pool import Candidate
from .._core.problem import Problem
from .._core.tree.stack import NodeStack
from .._inputs.settings import Settings


class Workspace:
    """A problem with the memory for its jobs, which costs as much to make as a job takes.

    A job pops what it needs and appends it again, which threads may do at once. Another process
    gets only the problem.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.data = problem, Data(problem)
        self.pass_work = self.data.columns.work * problem.n_columns  # of one over all the columns
        self._for_trees = self.data if problem.tilted is None else Data(problem.tilted)
        self.stacks: defaultdict[Strategy, list[NodeStack]] = defaultdict(list)
        self.searches: list[tuple[TabuSearch, Fitter]] = []

    def __reduce__(self) -> tuple[Any, ...]:
        return Workspace, (self.problem,)

    def pop_stack(self, strategy: Strategy) -> NodeStack:
        try:
            return self.stacks[strategy].pop()
        except IndexError:
            return NodeStack(self._for_trees)

    def pop_search(self) -> tuple[TabuSearch, Fitter]:
        try:
            return self.searches.pop()
        except IndexError:
            return TabuSearch(self.data), Fitter(self.data)

    def allowed_part(self, units: Collection[int]) -> Collection[int]:
        links = self.problem.links
        return units if links is None else links.allowed_part([*self.problem.forced, *units])

    def fit(self, fitter: Fitter, units: Collection[int]) -> Candidate:
        """Whatever a heuristic suggests becomes a candidate here, so the rules always hold."""
        return fitter.evaluate(self.allowed_part(units))


@dataclass
class Tally:
    """What one kind of task has done. A win is a better subset, or a claim that is settled."""

    work: int = 0
    nodes: int = 0
    wins: int = 0
    n_on_workers: int = 0  # steps


@dataclass
class Context:
    problem: Problem
    settings: Settings
    budget: Budget  # a fold gets a new one for each tolerance
    tallies: defaultdict[str, Tally] = field(default_factory=lambda: defaultdict(Tally))

    def __post_init__(self) -> None:
        self.tuning = self.settings.tuning
        if not self.tuning.tilt:
            self.problem = replace(self.problem, tilted=None)
        self.workspace = Workspace(self.problem)
