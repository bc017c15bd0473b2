"""How bound="auto" chooses, and what the ladder beside a long search gives."""

import re

import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning
from support.designs import categorical, correlated, hard
from support.tokens import features_of

from sklearn_qccm import BestSubsetRegressor, MinCardinalityRegressor, subset_path
from sklearn_qccm._reduction.ellipsoid import FactoredEllipsoid
from sklearn_qccm._search import job, ladder, side_work, strategies
from sklearn_qccm._search.effort import Effort
from sklearn_qccm._search.progress import Progress
from sklearn_qccm._search.run import Run
from sklearn_qccm._search.strategies import BLOCK, CHEAP, WIDE_BLOCK

CATEGORIES = categorical(0, (6,) * 9, n=600)
MANY_COLUMNS = correlated(0, 300, 110, mixing=1)


@pytest.fixture
def turns(monkeypatch):
    """The strategy and the work of each turn that any run gets."""
    taken, advance = [], Run.advance

    def spy(self, *allowed):
        used = advance(self, *allowed)
        taken.append((self.strategy, used[0]))
        return used

    monkeypatch.setattr(Run, "advance", spy)
    return taken


def test_blocks_win_on_categories(turns):
    model = MinCardinalityRegressor().fit(*CATEGORIES)
    assert [turns[0][0], turns[-1][0]] == [CHEAP, BLOCK]
    assert "pivots" in features_of(model.certificate_._proof)
    assert model.certificate_.verify(*CATEGORIES)


def test_the_cheap_search_wins_on_a_few_of_many_columns(turns):
    BestSubsetRegressor(5).fit(*MANY_COLUMNS)
    assert BLOCK in dict(turns)
    assert turns[-1][0] == CHEAP


def test_a_weak_root_gets_less_of_the_race():
    race = strategies.Strategies("auto", FactoredEllipsoid(np.eye(30), np.ones(30)).problem)
    work = {CHEAP: 40_000_000, BLOCK: 20_000_000}
    assert race.whose_turn(work, root_reach=0.9) == BLOCK
    assert race.whose_turn(work, root_reach=0.3) == CHEAP


def test_a_short_search_never_starts_a_race(turns):
    MinCardinalityRegressor().fit(*correlated(0, 100, 25))
    assert set(dict(turns)) == {CHEAP}


def test_a_race_on_two_threads_gives_the_serial_answer(monkeypatch):
    threads, executor = [], job.ThreadPoolExecutor
    monkeypatch.setattr(job, "ThreadPoolExecutor", lambda n: threads.append(n) or executor(n))
    monkeypatch.setattr(strategies, "SLICE", 200_000)
    serial = BestSubsetRegressor(5).fit(*MANY_COLUMNS)
    assert not threads
    model = BestSubsetRegressor(5, n_jobs=2).fit(*MANY_COLUMNS)
    assert threads
    assert model.coef_.tolist() == serial.coef_.tolist()
    assert model.certificate_.verify(*MANY_COLUMNS)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_trial_takes_the_lead_from_a_poor_leader(n_jobs, turns, monkeypatch):
    expected = MinCardinalityRegressor(bound="block").fit(*CATEGORIES)
    whose_turn = strategies.Strategies.whose_turn

    def without_a_race(self, *state):
        self.are_racing = False
        return whose_turn(self, *state)

    monkeypatch.setattr(strategies.Strategies, "whose_turn", without_a_race)
    monkeypatch.setattr(side_work, "SHARE", 0.5)
    turns.clear()
    model = MinCardinalityRegressor(n_jobs=n_jobs).fit(*CATEGORIES)
    assert (turns[0][0], turns[-1][0].kind) == (CHEAP, "block")
    assert model.coef_.tolist() == expected.coef_.tolist()
    assert model.certificate_.verify(*CATEGORIES)


def test_a_long_search_tries_wider_blocks(turns, monkeypatch):
    monkeypatch.setattr(strategies, "LONG_SEARCH", 0)
    monkeypatch.setattr(strategies, "LONGEST_RACE", 0)
    monkeypatch.setattr(side_work, "SHARE", 0.5)
    with pytest.warns(ConvergenceWarning):
        MinCardinalityRegressor(0.2, max_nodes=1500).fit(*hard(80))
    assert WIDE_BLOCK in dict(turns)


def test_the_root_of_a_large_table_gives_a_close_bound():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((3000, 750))
    y = X[:, :30].sum(axis=1) + np.sqrt(30) / 2 * rng.standard_normal(3000)
    model = MinCardinalityRegressor(0.8, tolerance_type="r2", max_nodes=1)
    with pytest.warns(ConvergenceWarning):
        certificate = model.fit(X, y).certificate_
    assert certificate.lower_bound > 0.85 * certificate.upper_bound
    assert certificate.verify(X, y)


def test_the_first_step_of_the_ascent_already_prices_strong_columns(monkeypatch):
    """With thousands of columns, a time limit allows only a few steps."""
    monkeypatch.setattr(ladder, "ROOT_STEPS", 2)
    rng = np.random.default_rng(0)
    X = rng.standard_normal((2500, 500))
    y = X[:, :20].sum(axis=1) + np.sqrt(20) / 2 * rng.standard_normal(2500)
    with pytest.warns(ConvergenceWarning):
        certificate = MinCardinalityRegressor(0.2, max_nodes=1).fit(X, y).certificate_
    assert certificate.lower_bound > 0.7 * certificate.upper_bound


@pytest.mark.parametrize("bound", ["none", "diagonal", "block"])
def test_the_estimate_is_near_the_work_that_was_left(bound, monkeypatch):
    efforts, renew = [], Effort.renew
    monkeypatch.setattr(Effort, "renew", lambda self: efforts.append(self) or renew(self))
    monkeypatch.setattr(side_work, "SHARE", 0.2)
    X, y = hard({"none": 50, "diagonal": 70, "block": 64}[bound])
    whole = MinCardinalityRegressor(0.2, bound=bound).fit(X, y)
    with pytest.warns(ConvergenceWarning):
        MinCardinalityRegressor(0.2, bound=bound, max_nodes=whole.n_nodes_ // 5).fit(X, y)
    assert 1 / 8 < efforts[1].work_to_go / (efforts[0].work - efforts[1].work) < 8


@pytest.mark.parametrize(
    ("fit", "task"),
    [
        (MinCardinalityRegressor(0.2, max_nodes=20_000).fit, "the proof"),
        (BestSubsetRegressor(40, max_nodes=1500, bound="block").fit, "the proof"),
        (lambda X, y: subset_path(X, y, max_nodes=10**7, bound="none"), "the one size that was"),
    ],
)
def test_a_stopped_run_says_how_long_it_would_take(fit, task):
    with pytest.warns(ConvergenceWarning) as caught:
        fit(*hard(120))
    pattern = rf"rough estimate, finishing {task}.* would take (about|more than) \d+ \w+ longer"
    assert re.search(pattern, str(caught[0].message))


def test_the_progress_line_has_the_estimate(capsys, monkeypatch):
    monkeypatch.setattr("sklearn_qccm._search.progress.LOG_INTERVALS", (0, 0))
    progress = Progress(True, lambda: 4000.0)
    progress.show("on the way")
    progress.show("one of many", is_one_of_many=True)
    progress.show("done", last=True)
    first, second, last = capsys.readouterr().err.splitlines()
    assert first.endswith("on the way, estimate: about 70 minutes to go")
    assert second.endswith("70 minutes to go for this size alone")
    assert last.endswith("done")
