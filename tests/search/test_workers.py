"""What n_jobs means, and clusters that fail or are busy."""

import multiprocessing
import os
from contextlib import closing
from types import SimpleNamespace

import dask
import distributed
import joblib
import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning
from support.designs import correlated, hard
from support.tallies import tallied_fit, trees_on_workers

from sklearn_qccm import MinCardinalityRegressor as Model
from sklearn_qccm import MinCardinalityRegressorCV as CV
from sklearn_qccm._api import folds
from sklearn_qccm._common.budget import Budget
from sklearn_qccm._common.jobs import count_threads, count_workers
from sklearn_qccm._common.tuning import tuned
from sklearn_qccm._search import workers
from sklearn_qccm._search.context import Workspace
from sklearn_qccm._search.workers import open_workers

X, y = correlated(0, 60, 6)
LOCAL = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}


@pytest.fixture
def client():
    """Two workers in this process. Small searches use them too."""
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, processes=False, **LOCAL
        ) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask", wait_for_workers_timeout=0.1),
        tuned(work_before_workers=20_000),
    ):
        client.wait_for_workers(2)
        yield client


def test_n_jobs_on_a_cluster(client):
    assert [count_workers(n_jobs) for n_jobs in (None, 1, 2, 5, -1)] == [1, 1, 2, 2, 2]
    assert joblib.Parallel(-1)([joblib.delayed(count_workers)(None)] * 2) == [1, 1]
    expected = CV([0.1, 0.01]).fit(X, y).mse_path_
    assert np.array_equal(CV([0.1, 0.01], n_jobs=-1).fit(X, y).mse_path_, expected)


def test_a_busy_cluster_does_not_hold_a_fit_past_its_limit(client, monkeypatch):
    monkeypatch.setattr(folds, "CLUSTER_GRACE_SECONDS", 0)
    release = distributed.Event()
    others = [client.submit(release.wait, 60, pure=False, priority=9) for _ in range(2)]
    try:
        with pytest.warns(ConvergenceWarning, match="time_limit"):
            model = Model(0.2, time_limit=0.3, bound="none", n_jobs=-1).fit(*hard(100))
        with pytest.warns(ConvergenceWarning) as caught:
            CV([0.2], cv=2, time_limit=0.1, prove_folds=True, bound="none", n_jobs=-1).fit(
                *hard(100)
            )
        assert "in some folds" in str(caught[0].message)
        assert not any(other.done() for other in others)
    finally:
        release.set()
    assert model.status_ == "time_limit"


def test_a_worker_that_cannot_import_the_package_fails_the_fit(client, monkeypatch):
    class Absent:
        def __reduce__(self):
            return __import__, ("a_package_that_is_not_installed",)

    monkeypatch.setattr(workers, "run_elsewhere", SimpleNamespace(call=Absent()).__eq__)
    with pytest.raises(ImportError, match="on every Dask worker"):
        Model(0.2, bound="none", n_jobs=-1).fit(*hard(60))


def test_a_cluster_without_workers_fails_the_fit(client):
    client.retire_workers(list(client.nthreads()), close_workers=True)
    client.cluster.scale(0)
    with pytest.raises(TimeoutError, match="no workers"):
        Model(0.2, bound="none", n_jobs=-1).fit(*hard(60))


def test_a_task_that_kills_its_worker_is_reported():
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(n_workers=1, threads_per_worker=2, **LOCAL) as cluster,
        distributed.Client(cluster),
        joblib.parallel_config(backend="dask"),
        closing(open_workers(2, 1)) as cluster_workers,
    ):
        cluster_workers.submit(os._exit, None)
        with pytest.raises(RuntimeError, match="died"):
            cluster_workers.next_result(Budget())


def test_each_worker_gets_the_problem_once_and_forgets_it(client, monkeypatch):
    made, init = [], Workspace.__init__
    monkeypatch.setattr(Workspace, "__init__", lambda *given: made.append(1) or init(*given))
    counts = tallied_fit(Model(0.2, bound="none", n_jobs=-1), *hard(46))
    assert trees_on_workers(counts) > 5
    assert 1 < len(made) <= 3  # here, and on the two workers
    plugins = client.run(lambda dask_worker: list(dask_worker.plugins))
    assert "qccm" not in str(plugins)


def test_one_job_stays_off_the_cluster(client):
    client.retire_workers(list(client.nthreads()), close_workers=True)
    client.cluster.scale(0)
    assert CV([0.2], n_jobs=1).fit(*hard(36)).status_ == "optimal"


def test_a_daemonic_process_can_use_threads(monkeypatch):
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    assert count_workers(3) == count_threads(3) == 3


def test_parallel_config_reaches_the_folds(monkeypatch):
    counts = []

    def spy(count, shared):
        counts.append(count)
        return open_workers(count, shared)

    monkeypatch.setattr(folds, "open_workers", spy)
    with joblib.parallel_config(n_jobs=2):
        CV([0.1]).fit(X, y)
    assert set(counts) == {2}
