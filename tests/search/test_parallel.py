"""Subtrees on threads, on processes, and on a Dask cluster."""

import contextlib
import os
import threading
from concurrent.futures import ThreadPoolExecutor

import distributed
import joblib
import numpy as np
import pytest
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning
from support.agreement import BOUNDS
from support.designs import awkward, correlated, ellipsoid, hard
from support.ridge_stress import ONLY_THE_RIDGE_TREE
from support.tallies import TINY_STEPS, tallied, tallied_fit, trees_on_workers
from threadpoolctl import threadpool_info, threadpool_limits

from sklearn_qccm import BestSubsetRegressor, MinCardinalityRegressor, solve, subset_path
from sklearn_qccm._certificate import walk
from sklearn_qccm._common.jobs import count_workers
from sklearn_qccm._common.tuning import tuned
from sklearn_qccm._search import run, workers

X, y = correlated(1, 2000, 40, noise=3)


@pytest.fixture(autouse=True)
def tiny_steps():
    with tuned(**TINY_STEPS):
        yield


def assert_matches_serial(X, y, **options):
    """Returns the counts of the fit on two workers."""
    serial = MinCardinalityRegressor(**options, n_jobs=1).fit(X, y)
    counts = tallied_fit(model := MinCardinalityRegressor(**options, n_jobs=2), X, y)
    assert trees_on_workers(counts) > 2
    assert model.status_ == "optimal"
    assert model.coef_.tolist() == serial.coef_.tolist()
    verdict = model.certificate_.verify(X, y)
    assert verdict, verdict.reason
    return counts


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
def test_threads_give_the_serial_answer(data, options, bound):
    assert_matches_serial(*data, **{"tolerance": 0.02, "bound": bound} | options)


def test_subsets_found_by_workers_come_back(search_alone):
    assert assert_matches_serial(X, y, tolerance=0.02)["wins"].total() > 2


def test_side_work_goes_to_workers_too():
    on_workers = assert_matches_serial(*hard(44), tolerance=0.2)["on workers"]
    assert on_workers["swaps"]
    assert on_workers["lower bounds"]


def test_solve():
    Q, c = ellipsoid(0, 40)
    found, counts = tallied(lambda: solve(Q, c, 1.0, n_jobs=2, verbose=2))
    assert found.x.tolist() == solve(Q, c, 1.0).x.tolist()
    assert trees_on_workers(counts)


def test_the_path():
    path, counts = tallied(lambda: subset_path(X[:, :24], y, n_best=2, n_jobs=2, verbose=2))
    assert path.to_frame().equals(subset_path(X[:, :24], y, n_best=2).to_frame())
    assert trees_on_workers(counts)


def test_the_node_limit_is_shared():
    model = MinCardinalityRegressor(0.2, max_nodes=3000, n_jobs=2)
    with pytest.warns(ConvergenceWarning):
        assert trees_on_workers(tallied_fit(model, *hard(60)))
    assert (model.status_, model.n_nodes_) == ("node_limit", 3000)


def test_a_failed_subtree_fails_the_fit(monkeypatch):
    call = run.TreeJob.__call__

    def fail_on_a_worker(job, workspace):
        if threading.current_thread() is not threading.main_thread():
            raise RuntimeError("worker failed")
        return call(job, workspace)

    monkeypatch.setattr(run.TreeJob, "__call__", fail_on_a_worker)
    model = MinCardinalityRegressor(0.02, n_jobs=2)
    with pytest.raises(RuntimeError, match="worker failed"):
        model.fit(X, y)
    assert not hasattr(model, "status_")


def test_a_subtree_that_never_ran_is_not_counted(monkeypatch):
    split_first = run.Run._split_first

    def lose_one(self, pieces):
        split_first(self, pieces)
        if len(self._waiting) > 1:
            self._waiting.pop()

    monkeypatch.setattr(run.Run, "_split_first", lose_one)
    with pytest.raises(RuntimeError, match="never came back"):
        MinCardinalityRegressor(0.02, n_jobs=2, bound="none").fit(X, y)


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_blas_has_one_thread_while_a_tree_is_checked(monkeypatch):
    X, y = correlated(0, 100, 64)
    certificate = BestSubsetRegressor(2).fit(X, y).certificate_
    run_all, seen = walk._run_all, []
    monkeypatch.setattr(walk, "_run_all", lambda *a: seen.append(blas_threads()) or run_all(*a))
    with threadpool_limits(2):
        before = blas_threads()
        assert certificate.verify(X, y)
        assert (seen[0], blas_threads()) == ({1}, before)


def test_blas_has_one_thread_in_the_search_and_gets_the_others_back(monkeypatch):
    call, seen = run.TreeJob.__call__, []
    monkeypatch.setattr(
        run.TreeJob, "__call__", lambda *job: seen.append(blas_threads()) or call(*job)
    )
    with threadpool_limits(2):
        before = blas_threads()
        BestSubsetRegressor(2).fit(*correlated(0, 100, 64))
        assert (seen[0], blas_threads()) == ({1}, before)


def test_separate_fits_in_separate_threads():
    def fit(seed):
        return MinCardinalityRegressor(0.02).fit(*correlated(seed, 100, 40)).certificate_

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(fit, range(8)))
    with ThreadPoolExecutor(1) as pool:
        assert together == list(pool.map(fit, range(8)))


def test_without_n_jobs_no_worker_is_started():
    assert not tallied_fit(MinCardinalityRegressor(0.02), X, y)["on workers"].total()


def test_processes():
    with joblib.parallel_config(backend="loky"), tuned(first_step=200_000):
        assert_matches_serial(X, y, tolerance=0.02)
        assert joblib.Parallel(2)([joblib.delayed(count_workers)(None)]) == [1]


@contextlib.contextmanager
def on_a_dask_cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
        joblib.parallel_config(backend="dask", client=client),
        tuned(first_step=200_000, longest_remote_step=10**6),
    ):
        yield client


def test_the_ridge_tree_on_a_dask_cluster():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((80, 600)) * (rng.random((80, 600)) < 0.2)
    y = X[:, :4].sum(axis=1) + 0.5 * rng.standard_normal(80)
    options = {"tolerance": 0.55, "tolerance_type": "r2", "alpha": 4}
    with on_a_dask_cluster(), tuned(**ONLY_THE_RIDGE_TREE):
        for given in X, sparse.csr_array(X):
            assert assert_matches_serial(given, y, **options)["on workers"]["ridge tree"] > 2


def test_a_dask_cluster_that_loses_a_worker(monkeypatch, tmp_path):
    marker = tmp_path / "died"

    def die_once(job, workspace):
        with contextlib.suppress(FileExistsError):
            marker.touch(exist_ok=False)
            os._exit(1)
        return job(workspace)

    with on_a_dask_cluster() as client:
        assert_matches_serial(X, y, tolerance=0.02)
        client.wait_for_workers(2)
        monkeypatch.setattr(workers, "run_elsewhere", die_once)
        assert_matches_serial(X, y, tolerance=0.02)
    assert marker.exists()
