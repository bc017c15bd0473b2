"""How the work is shared among tasks, what is counted, and the estimate of the time to a proof."""

import re

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from support.designs import categorical, correlated, hard
from support.tallies import tallied, tallied_fit

from sklearn_qccm import BestSubsetRegressor, MinCardinalityRegressor, subset_path
from sklearn_qccm._common.budget import Budget
from sklearn_qccm._common.tuning import tuned
from sklearn_qccm._inputs.settings import Settings
from sklearn_qccm._reduction.ellipsoid import FactoredEllipsoid
from sklearn_qccm._search.context import Context
from sklearn_qccm._search.forecast import Forecast
from sklearn_qccm._search.progress import Progress
from sklearn_qccm._search.schedule import Job, Scheduler, Task

CATEGORIES = categorical(0, (6,) * 9, n=600)
MANY_COLUMNS = correlated(0, 300, 110, mixing=1)
STOPS = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


class Busy(Task):
    """Uses this many times its ration."""

    def __init__(self, name, overrun=1):
        self.name, self.overrun = name, overrun

    def take(self, ration):
        return Done(ration=ration, work=self.overrun * ration.work, nodes=1), lambda _: False


class Done(Job):
    def __call__(self, workspace):
        return self


def test_each_task_gets_its_share_of_the_work():
    budget = Budget(work=10**11)
    context = Context(FactoredEllipsoid(np.eye(2), np.ones(2)).problem, Settings(), budget)
    shares = {Busy("a"): 1.0, Busy("b", overrun=5): 0.25, Busy("c"): 0.01, Busy("off"): 0.0}
    n_steps = sum(1 for _ in Scheduler(context, budget, 1).steps(lambda: shares))
    work = {name: tally.work / context.tallies["a"].work for name, tally in context.tallies.items()}
    assert work == pytest.approx({"a": 1, "b": 0.25, "c": 0.01}, rel=0.02)
    assert budget.nodes == n_steps


@STOPS
@pytest.mark.parametrize(
    ("model", "data"),
    [(MinCardinalityRegressor(), CATEGORIES), (BestSubsetRegressor(5), MANY_COLUMNS)],
)
def test_a_race_costs_a_small_multiple_of_its_better_tree(model, data):
    def tree_work(**switches):
        with tuned(restarts=False, lower_bounds=False, **switches):
            return tallied_fit(model, *data)["work"].total()

    both, support = tree_work(), model.support_.tolist()
    assert model.certificate_.verify(*data)
    model = clone(model).set_params(max_nodes=300_000)
    alone = [tree_work(block_tree=False), tree_work(cheap_tree=False)]
    assert model.support_.tolist() == support
    assert both < 3 * min(alone)


def test_a_short_search_is_one_tree():
    counts = tallied_fit(MinCardinalityRegressor(), *correlated(0, 100, 25))
    assert set(counts["work"]) == {"greedy", "diagonal tree"}


@pytest.mark.parametrize("model", [MinCardinalityRegressor(), BestSubsetRegressor(5)])
@pytest.mark.parametrize("options", [{}, {"positive": True}, {"requires": {0: [1]}}])
def test_one_switch_turns_every_heuristic_off(model, options):
    model = type(model)(**model.get_params() | options)
    X, y = correlated(0, 100, 25)
    with tuned(heuristics=False, step=20_000, first_step=2_000):
        work = tallied_fit(model, X, y)["work"]
    assert work["greedy"] == work["swaps"] == 0 < work.total()


@STOPS
@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize("options", [{}, {"exclusive": [[j, j + 30] for j in range(30)]}])
def test_every_node_of_every_task_counts(options, n_jobs):
    model = MinCardinalityRegressor(0.2, max_nodes=20_000, n_jobs=n_jobs, **options)
    with tuned(step=200_000, work_before_workers=200_000, first_step=50_000):
        nodes = tallied_fit(model, *hard(80))["nodes"]
    assert nodes["lower bounds"] > 0
    assert nodes.total() == model.n_nodes_ == 20_000


@STOPS
def test_no_time_limit_is_the_same_as_a_long_one():
    X, y = correlated(0, 120, 50, noise=3)
    long, endless = (subset_path(X, y, max_nodes=50, time_limit=t) for t in (1e6, None))
    assert long.to_frame().equals(endless.to_frame())


@STOPS
@pytest.mark.parametrize(
    "model", [MinCardinalityRegressor(0.2), BestSubsetRegressor(30), BestSubsetRegressor()]
)
def test_a_fit_that_stops_at_its_nodes_is_reproducible(model):
    model.set_params(max_nodes=1000, bound="diagonal")
    first, second = (model.fit(*hard(90)).certificate_ for _ in range(2))
    assert model.status_ == "node_limit"
    assert first == second


def test_the_root_of_a_large_table_gives_a_close_bound():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((3000, 750))
    y = X[:, :30].sum(axis=1) + np.sqrt(30) / 2 * rng.standard_normal(3000)
    model = MinCardinalityRegressor(0.8, tolerance_type="r2", max_nodes=1)
    with pytest.warns(ConvergenceWarning):
        certificate = model.fit(X, y).certificate_
    assert certificate.lower_bound > 0.85 * certificate.upper_bound
    assert certificate.verify(X, y)


def test_the_first_step_of_the_ascent_already_prices_strong_columns():
    """With thousands of columns, a time limit allows only a few steps."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((2500, 500))
    y = X[:, :20].sum(axis=1) + np.sqrt(20) / 2 * rng.standard_normal(2500)
    with pytest.warns(ConvergenceWarning), tuned(root_steps=2):
        certificate = MinCardinalityRegressor(0.2, max_nodes=1).fit(X, y).certificate_
    assert certificate.lower_bound > 0.7 * certificate.upper_bound


def forecast_from(*proved):
    forecast = Forecast(least_work=1000)
    for claim in proved:
        forecast.note(*claim)
    return forecast


def test_the_forecast_carries_the_growth_on():
    forecast = forecast_from((5, 10**6, 100), (7, 9 * 10**6, 900))
    assert forecast.work_to_go((9, 10), done=10**6) == pytest.approx((81 - 1 + 243) * 10**6)
    assert forecast.work_to_go((8,), done=10**9) == 10**9


@pytest.mark.parametrize(
    "proved",
    [
        [(5, 10**6, 100)],
        [(5, 10**6, 1), (7, 10**7, 2)],  # both at the root
        [(5, 10**6, 100), (7, 10**6, 100)],
        [(1, 10**4, 100), (2, 10**6, 100)],  # too far from the goal
    ],
)
def test_there_is_no_forecast_without_evidence(proved):
    assert forecast_from(*proved).work_to_go((9,), done=0) is None


@pytest.mark.parametrize(
    ("fit", "task"),
    [
        (MinCardinalityRegressor(0.2, max_nodes=10**6, bound="none").fit, "the proof"),
        (BestSubsetRegressor(14, max_nodes=10**6, bound="none").fit, "the proof"),
        (
            lambda X, y: subset_path(X, y, max_features=25, max_nodes=10**6, bound="none"),
            "the one size that was",
        ),
    ],
)
def test_a_stopped_run_says_how_long_it_would_take(fit, task):
    with pytest.warns(ConvergenceWarning) as caught, tuned(lower_bounds_share=0.5, least_try=10**5):
        fit(*hard(56))
    pattern = rf"rough estimate, finishing {task}.* would take about \d+ \w+ longer"
    assert re.search(pattern, str(caught[0].message))


def test_a_run_that_has_barely_started_gives_no_estimate():
    with pytest.warns(ConvergenceWarning) as caught:
        MinCardinalityRegressor(0.2, max_nodes=100).fit(*hard(120))
    assert "estimate" not in str(caught[0].message)


def test_the_progress_line_has_the_estimate(capsys, monkeypatch):
    monkeypatch.setattr("sklearn_qccm._search.progress.LOG_INTERVALS", (0, 0))
    progress = Progress(True, {})
    progress.show("on the way", lambda: 4000.0)
    progress.show("one of many", lambda: 4000.0, is_one_of_many=True)
    progress.show("done", lambda: 4000.0, last=True)
    first, second, last = capsys.readouterr().err.splitlines()
    assert first.endswith("on the way, estimate: about 70 minutes to go")
    assert second.endswith("70 minutes to go for this size alone")
    assert last.endswith("done")


def test_a_path_lists_its_tasks_too():
    path, counts = tallied(lambda: subset_path(*correlated(0, 100, 25), verbose=2))
    assert counts["nodes"].total() == path.n_nodes
    assert counts["wins"]["diagonal tree"] == 25
