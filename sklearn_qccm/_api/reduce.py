"""Reduces a regression. Where features exclude each other, finding its full fit takes a search."""

from dataclasses import replace
from typing import Any

from .._common.budget import Budget
from .._common.status import Status
from .._inputs.options import ModelOptions
from .._inputs.settings import Settings
from .._inputs.training_data import TrainingData
from .._reduction.regression import BestAllowed, Regression
from .._search.floors import Floor
from .._search.goals.least_score import Scale
from .._search.goals.within_size import WithinSize
from .._search.solver import Solver

FULL_FIT_SHARE = 0.5  # of the time and of the nodes that are left
# Where the answer does not rest on the full fit, which is then only reported.
BRIEF_SHARE, BRIEF_NODES = 0.1, 200_000


def reduce(
    data: TrainingData, options: ModelOptions, settings: Settings, budget: Budget, **keywords: Any
) -> Regression:
    """For a goal that rests on the full fit. The keywords are those of Regression."""
    regression = Regression(data, options, budget=budget, **keywords)
    return _with_full_fit(regression, settings, budget, is_needed=True)


def reduce_briefly(
    data: TrainingData,
    options: ModelOptions,
    settings: Settings,
    budget: Budget,
    tolerance: tuple[float, str] | None = None,
) -> Regression:
    """For a goal that does not. But a limit still needs some subset that meets it."""
    regression = Regression(data, options, budget=budget)
    regression = _with_full_fit(regression, settings, budget, is_needed=False)
    known = regression.range
    if tolerance and not known.is_proved and known.rss_limit(*tolerance) < known.rss_full:
        return _with_full_fit(regression, settings, budget, is_needed=True)
    return regression


def _with_full_fit(
    regression: Regression, settings: Settings, budget: Budget, is_needed: bool
) -> Regression:
    whole = regression.problem
    if not whole.has_conflicts:
        return regression
    problem = replace(whole, costs=None, full=whole.full._replace(cost=None))
    problem = replace(problem, tilted=whole.tilted and replace(whole.tilted, costs=None))
    own = replace(settings, mode="none", max_gap=0)  # A relaxation prices the size, which is free.
    if is_needed:
        part = budget.part(FULL_FIT_SHARE)
    else:
        own, part = replace(own, max_proof_bytes=0), budget.part(BRIEF_SHARE, nodes=BRIEF_NODES)
    goal = WithinSize(Solver(problem, own, part), problem.n_units)
    goal.scale = Scale("RSS_full", regression.rss)
    found = goal.pursue()
    if found.status == Status.INTERRUPTED:
        raise KeyboardInterrupt
    cost = None if whole.costs is None else whole.size_of(found.subset.units)
    subset = found.subset._replace(cost=cost)
    floor = found.floor or Floor(0, 0.0, b"")
    best = BestAllowed(subset, found.status, floor.level, floor.proof or b"")
    return regression.with_best_allowed(best)
