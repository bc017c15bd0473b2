"""Subtrees on threads, on processes, and on a Dask cluster."""

import contextlib
import os
import pickle
from concurrent.futures import ThreadPoolExecutor

import distributed
import joblib
import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning
from support.agreement import BOUNDS
from support.designs import awkward, correlated, ellipsoid, hard

from sklearn_qccm import MinCardinalityRegressor, solve, subset_path
from sklearn_qccm._common.jobs import count_workers
from sklearn_qccm._search import incumbents, job, parallel, strategies

X, y = correlated(1, 2000, 40, noise=3)


@pytest.fixture
def results(monkeypatch):
    """Makes tasks tiny, so that small problems split many times. Lists what comes back."""
    monkeypatch.setattr(job, "SLICE", 20_000)
    monkeypatch.setattr(parallel, "SLICE", 20_000)
    monkeypatch.setattr(strategies, "LONGEST_RACE", 20_000)
    collected, collect = [], parallel.Subtrees._collect

    def spy(self, result):
        collected.append(result)
        collect(self, result)

    monkeypatch.setattr(parallel.Subtrees, "_collect", spy)
    return collected


def assert_matches_serial(X, y, **options):
    serial = MinCardinalityRegressor(**options, n_jobs=1).fit(X, y)
    model = MinCardinalityRegressor(**options, n_jobs=2).fit(X, y)
    assert model.status_ == "optimal"
    assert model.coef_.tolist() == serial.coef_.tolist()
    verdict = model.certificate_.verify(X, y)
    assert verdict, verdict.reason


@pytest.mark.parametrize("bound", BOUNDS)
@pytest.mark.parametrize(
    ("data", "options"),
    [
        ((X, y), {}),
        (correlated(1, 10, 24), {}),
        (correlated(2, 12, 36), {"alpha": 1.0, "tolerance": 0.01}),
        ((X, y), {"feature_groups": np.arange(40) * 2 // 3, "force_in": [4]}),
        (awkward(4, ["one_hot"] * 3 + ["total"], n=60, p=26, noise=1), {}),
    ],
)
def test_threads_give_the_serial_answer(data, options, bound, results):
    assert_matches_serial(*data, **{"tolerance": 0.02, "bound": bound} | options)
    assert len(results) > 2


def test_subsets_found_by_workers_come_back(results, monkeypatch):
    for method in ("grow", "shrink", "polish", "explore"):
        monkeypatch.setattr(incumbents.Incumbents, method, lambda *_: None)
    assert_matches_serial(X, y, tolerance=0.02)
    assert any(result.pool.done for result in results)


def test_solve(results):
    Q, c = ellipsoid(0, 40)
    assert solve(Q, c, 1.0, n_jobs=2).x.tolist() == solve(Q, c, 1.0).x.tolist()
    assert results


def test_the_path(results):
    paths = [subset_path(X[:, :24], y, n_best=2, n_jobs=n_jobs) for n_jobs in (1, 2)]
    assert paths[0].to_frame().equals(paths[1].to_frame())
    assert results


def test_the_node_limit_is_shared(results):
    with pytest.warns(ConvergenceWarning):
        model = MinCardinalityRegressor(0.2, max_nodes=3000, n_jobs=2).fit(*hard(60))
    assert (model.status_, model.n_nodes_) == ("node_limit", 3000)
    assert results


@pytest.mark.usefixtures("results")
def test_a_failed_subtree_fails_the_fit(monkeypatch):
    run_task, calls = parallel.run_task, []

    def fail_once(task):
        calls.append(task)
        if len(calls) == 3:
            raise RuntimeError("worker failed")
        return run_task(task)

    monkeypatch.setattr(parallel, "run_task", fail_once)
    model = MinCardinalityRegressor(0.02, n_jobs=2)
    with pytest.raises(RuntimeError, match="worker failed"):
        model.fit(X, y)
    assert not hasattr(model, "status_")
    assert len(pickle.dumps(calls[0])) < X.nbytes / 10  # The rows do not travel.


@pytest.mark.usefixtures("results")
def test_a_subtree_that_never_ran_is_not_counted(monkeypatch):
    tasks = parallel.Subtrees._tasks

    def lose_one(self):
        if len(self._waiting) > 1:
            self._waiting.pop()
        return tasks(self)

    monkeypatch.setattr(parallel.Subtrees, "_tasks", lose_one)
    with pytest.raises(RuntimeError, match="never came back"):
        MinCardinalityRegressor(0.02, n_jobs=2).fit(X, y)


def test_separate_fits_in_separate_threads():
    def fit(seed):
        return MinCardinalityRegressor(0.02).fit(*correlated(seed, 100, 40)).certificate_

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(fit, range(8))) == [fit(seed) for seed in range(8)]


def test_without_n_jobs_no_worker_is_started(results):
    MinCardinalityRegressor(0.02).fit(X, y)
    assert not results


def test_processes(results):
    with joblib.parallel_config(backend="loky"):
        assert_matches_serial(X, y, tolerance=0.02)
        assert joblib.Parallel(2)([joblib.delayed(count_workers)(None)]) == [1]
    assert results


def test_a_dask_cluster_that_loses_a_worker(results, monkeypatch, tmp_path):
    marker, this_process, run_task = tmp_path / "died", os.getpid(), parallel.run_task

    def die_once(task):
        if os.getpid() != this_process:  # With one worker up, joblib runs tasks here.
            with contextlib.suppress(FileExistsError):
                marker.touch(exist_ok=False)
                os._exit(1)
        return run_task(task)

    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        assert_matches_serial(X, y, tolerance=0.02)
        assert results
        client.wait_for_workers(2)
        monkeypatch.setattr(parallel, "run_task", die_once)
        assert_matches_serial(X, y, tolerance=0.02)
    assert marker.exists()
