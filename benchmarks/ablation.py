"""What each switch of the search's schedule is worth: the same fits, with one turned off at a time.

Work is counted and not timed, so the figures do not depend on the machine's speed. A mechanism must
show its worth here to stay in the search.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from categorical_data import SOURCES
from constraint_data import foreign_mixture, market, mixture
from datasets import Floats, load
from reporting import Table, print_environment
from timing import benchmark_conditions

from sklearn_qccm import BestSubsetRegressor
from sklearn_qccm._common.budget import Budget
from sklearn_qccm._common.tuning import tuned
from sklearn_qccm._inputs.settings import Settings
from sklearn_qccm._inputs.training_data import TrainingData
from sklearn_qccm._reduction.regression import Regression
from sklearn_qccm._search.goals.fewest import Fewest
from sklearn_qccm._search.goals.within_size import WithinSize
from sklearn_qccm._search.solver import Solver

MOST_WORK = 2 * 10**9  # about 2 s
FLOOR = 5 * 10**6  # added to both sides of a ratio of work: about that of the set-up
SIMPLEX = {"positive": True, "coef_sum": 1.0, "fit_intercept": False}


class Case(NamedTuple):
    name: str
    read: Callable[[], tuple[Floats, Floats]]
    goal: float  # a tolerance if it is below 1, and else a size
    options: dict[str, Any] | None = None

    def __str__(self) -> str:
        return f"{self.name}, {self.goal}"


def public(name: str, goal: float, **options: Any) -> Case:
    read = SOURCES[name].load if name in SOURCES else partial(load, name)
    return Case(" ".join([name, *options]), read, goal, options)


PLAIN = [
    *(public("sonar", goal) for goal in (0.05, 12)),
    *(public("diabetes64", goal) for goal in (0.05, 0.01)),
    *(public("alzheimer", goal) for goal in (0.05, 9)),
    *(public(name, 0.05) for name in ("caravan", "chem_yield", "resumes", "hotel_rates")),
    *(public(name, 0.01) for name in ("loans", "television", "lending_club")),
    public("tecator", 5),
]
CONSTRAINED = [
    *(public(name, 0.05, positive=True) for name in ("sonar", "caravan", "loans", "chem_yield")),
    Case("mixture of 8", partial(mixture, 200, 100, 8, 0.01), 8, SIMPLEX),
    Case("foreign mixture", partial(foreign_mixture, 100, 100, 3), 6, SIMPLEX),
    Case("fund", partial(market, 250, 100), 8, SIMPLEX),
]
STOPPED = [public(name, goal) for name in ("ames", "epa2021", "nhefs") for goal in (0.05, 0.01)]
STOPPED += [public("permeability", 0.05), public("tecator", 0.005), public("alzheimer", 0.02)]


class Outcome(NamedTuple):
    work: int
    is_proved: bool
    size: int
    rss: float
    lower_bound: float


def search(case: Case, regression: Regression, **switches: bool) -> Outcome:
    """Without the last try, whose length the clock decides."""
    with tuned(last_seconds=0.0, last_swaps_work=0, root_steps=1, **switches):
        solver = Solver(regression.problem, Settings(), Budget(work=MOST_WORK))
    if case.goal < 1:
        found = Fewest(solver, regression.limit(case.goal, "explained")[1]).pursue()
    else:
        found = WithinSize(solver, int(case.goal)).pursue()
    work = sum(tally.work for tally in solver.context.tallies.values())
    subset = found.subset
    return Outcome(
        work, found.status.is_success, len(subset.units), subset.norm**2, found.lower_bound
    )


def outcomes(cases: list[Case], switches: tuple[str, ...]) -> dict[str, list[Outcome]]:
    """By the switch that is off; "none" for the defaults."""
    found: dict[str, list[Outcome]] = {name: [] for name in ("none", *switches)}
    for case in cases:
        data = TrainingData(*case.read(), None)
        regression = Regression(data, BestSubsetRegressor(**case.options or {})._options(data))
        found["none"].append(search(case, regression))
        for name in switches:
            found[name].append(search(case, regression, **{name: False}))
    return found


def proofs(table: Table, kind: str, cases: list[Case], *switches: str) -> None:
    found = outcomes(cases, switches)
    usual = np.array([outcome.work for outcome in found.pop("none")])
    for name, results in found.items():
        ratios = (np.array([outcome.work for outcome in results]) + FLOOR) / (usual + FLOOR)
        proved = f"{sum(outcome.is_proved for outcome in results)} of {len(cases)}"
        mean, worst = (
            np.exp(np.log(ratios).mean()),
            f"{ratios.max():.1f} ({cases[ratios.argmax()]})",
        )
        table.row(f"`{name}`", kind, proved, f"{mean:.2f}", worst)


def stopped_fits(*switches: str) -> None:
    headings = ("sum of sizes", "answers that are worse", "sum of lower bounds")
    table, found = Table("Fits that stop", "switched off", *headings), outcomes(STOPPED, switches)
    for name, results in found.items():
        pairs = zip(results, found["none"], strict=True)
        n_worse = sum((a.size, a.rss) > (b.size, b.rss * (1 + 1e-7)) for a, b in pairs)
        sizes, bounds = sum(r.size for r in results), sum(r.lower_bound for r in results)
        table.row(
            name if name == "none" else f"`{name}`", sizes, f"{n_worse} of {len(results)}", bounds
        )


if __name__ == "__main__":
    with benchmark_conditions():
        print_environment()
        headings = ("cases", "proved", "work, over the default's", "at most")
        finishing = Table("Fits that finish", "switched off", *headings)
        side_work = ("restarts", "lower_bounds", "foresight")
        proofs(finishing, "plain", PLAIN, "heuristics", "cheap_tree", "block_tree", *side_work)
        proofs(finishing, "constrained", CONSTRAINED, "constrained_tree", "tilt")
        stopped_fits(*side_work)
