"""Runs that do not finish, and problems that are very deep or very wide."""

import _thread
import os
import subprocess
import sys
import threading

import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning
from support.agreement import BOUNDS
from support.designs import correlated, hard
from support.oracle import Oracle

from sklearn_qccm import MinCardinalityRegressor
from sklearn_qccm._common.tuning import tuned
from sklearn_qccm._search.progress import Progress


@pytest.fixture(autouse=True)
def short_last_bound():
    with tuned(last_seconds=0.1):
        yield


def assert_honest(model, X, y):
    certificate = model.certificate_
    penalty = model.alpha * model.coef_ @ model.coef_
    assert np.sum((y - model.predict(X)) ** 2) + penalty <= model.rss_limit_ * (1 + 1e-9)
    assert certificate.lower_bound <= certificate.upper_bound == model.n_features_selected_
    assert not certificate.best_of_size
    verdict = certificate.verify(X, y)
    assert verdict, verdict.reason
    assert verdict.lower_bound == certificate.lower_bound


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_time_limit(n_jobs):
    X, y = hard(160)
    with pytest.warns(ConvergenceWarning, match="Raise time_limit") as caught:
        model = MinCardinalityRegressor(0.2, time_limit=0.3, n_jobs=n_jobs).fit(X, y)
    assert model.status_ == "time_limit"
    certificate = model.certificate_
    bounds = f"{certificate.upper_bound} (upper bound), and the lower bound is "
    assert f"{bounds}{certificate.lower_bound}." in str(caught[0].message)
    assert_honest(model, X, y)


def test_the_root_alone_gives_a_useful_bound():
    X, y = hard()
    with pytest.warns(ConvergenceWarning, match="Raise max_nodes"):
        model = MinCardinalityRegressor(0.2, max_nodes=1).fit(X, y)
    assert (model.status_, model.n_nodes_) == ("node_limit", 1)
    assert model.certificate_.lower_bound > model.n_features_selected_ / 3
    assert_honest(model, X, y)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("bound", BOUNDS)
def test_every_node_limit_gives_true_bounds(bound):
    X, y = correlated(3, 30, 14, mixing=1, noise=3)
    oracle = Oracle(X, y)
    size, _, columns = oracle.fewest(oracle.limit(0.02))
    needed = MinCardinalityRegressor(0.02, bound=bound).fit(X, y).n_nodes_
    assert needed > 2  # or no limit below would stop the search
    for max_nodes in range(1, needed + 2):
        model = MinCardinalityRegressor(0.02, bound=bound, max_nodes=max_nodes).fit(X, y)
        assert model.n_nodes_ <= max_nodes
        assert model.certificate_.lower_bound <= size <= model.certificate_.upper_bound
        if max_nodes < needed - 1:
            assert model.status_ == "node_limit"
            assert_honest(model, X, y)
    assert (model.status_, tuple(model.selected_features_)) == ("optimal", columns)


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_ctrl_c_leaves_the_model_fitted(n_jobs, monkeypatch):
    calls = []

    def press_ctrl_c_soon(*_, **__):
        calls.append(None)
        if len(calls) == 30:
            threading.Timer(0.01, _thread.interrupt_main).start()

    monkeypatch.setattr(Progress, "show", press_ctrl_c_soon)
    X, y = hard(120)
    model = MinCardinalityRegressor(0.2, time_limit=None, n_jobs=n_jobs, verbose=True)
    with pytest.raises(KeyboardInterrupt):
        model.fit(X, y)
    assert model.status_ == "interrupted"
    assert_honest(model, X, y)


def test_where_rounding_cannot_decide_the_status_says_so():
    a, b, c, noise = np.random.default_rng(0).standard_normal((4, 30))
    X, y = np.c_[a, a + 2e-11 * b, c], b + c + 0.1 * noise
    tolerance = Oracle(X, y).rss([0, 1, 2])
    model = MinCardinalityRegressor(tolerance, tolerance_type="rss")
    with pytest.warns(ConvergenceWarning, match="Rounding cannot decide.*nearly singular"):
        model.fit(X, y)
    assert model.status_ == "numerical"
    # Every pair misses the limit by far, so only the fit of all three is in doubt.
    certificate = model.certificate_
    assert (certificate.lower_bound, certificate.best_of_size) == (3, False)


@pytest.mark.parametrize("alpha", [0, 100])
def test_wide_data_at_its_time_limit(alpha):
    rng = np.random.default_rng(0)
    X, y = rng.standard_normal((40, 3000)), rng.standard_normal(40)
    with pytest.warns(ConvergenceWarning):
        model = MinCardinalityRegressor(time_limit=0.2, alpha=alpha).fit(X, y)
    assert_honest(model, X, y)


def test_a_deep_search_on_a_small_stack():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((1100, 1000))
    y, found = X @ rng.uniform(0, 1, 1000), []
    model = MinCardinalityRegressor(0.001, bound="none", max_nodes=3000)

    def fit():
        with pytest.warns(ConvergenceWarning):
            found.append(model.fit(X, y))

    previous = threading.stack_size(2**20)
    thread = threading.Thread(target=fit)
    thread.start()
    threading.stack_size(previous)
    thread.join()
    assert found[0].n_features_selected_ > 500


OUT_OF_MEMORY = """
import resource, numpy as np
from sklearn_qccm import MinCardinalityRegressor
from sklearn_qccm._core.arithmetic.data import Data
from sklearn_qccm._core.bounds.strategy import Strategy
from sklearn_qccm._core.pool import Pool
from sklearn_qccm._core.tree.stack import NodeStack
from sklearn_qccm._core.tree.tree import Tree
from sklearn_qccm._inputs.training_data import TrainingData
from sklearn_qccm._reduction.regression import Regression
rng = np.random.default_rng(0)
data = TrainingData(rng.standard_normal((50, 20000)), rng.standard_normal(50), None)
problem = Regression(data, MinCardinalityRegressor()._options(data)).problem
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**25, -1))
try:
    Tree(NodeStack(Data(problem)), Pool(30), (), Strategy("diagonal")).run(10**10, 30)
except MemoryError as error:
    print(error)
"""


@pytest.mark.skipif(
    sys.platform != "linux" or "asan" in os.environ.get("LD_PRELOAD", ""),
    reason="needs a limit on the address space, which AddressSanitizer cannot run under",
)
def test_a_failed_allocation_is_a_memory_error():
    run = subprocess.run([sys.executable, "-c", OUT_OF_MEMORY], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert "could not allocate" in run.stdout


def test_verbose(capsys):
    X, y = hard(60)
    with pytest.warns(ConvergenceWarning):
        MinCardinalityRegressor(0.2, max_nodes=50).fit(X, y)
    assert capsys.readouterr() == ("", "")
    with pytest.warns(ConvergenceWarning):
        model = MinCardinalityRegressor(0.2, max_nodes=50, verbose=True).fit(X, y)
    log, certificate = capsys.readouterr().err, model.certificate_
    assert "\r" not in log
    assert log.splitlines()[-1].endswith(
        f" 50 nodes, best size {certificate.upper_bound}, lower bound {certificate.lower_bound}"
    )


def test_progress_redraws_one_line_on_a_terminal(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr("sklearn_qccm._search.progress.LIVE_INTERVAL", 0)
    progress = Progress(True, {})
    progress.show("first", lambda: None)
    progress.show("second", lambda: None, last=True)
    shown = capsys.readouterr().err
    assert shown.count("\n") == 1
    assert "\r" in shown[shown.index("first") : shown.index("second")]


def test_verbose_without_a_console(monkeypatch):
    X, y = correlated(0, 60, 6)
    monkeypatch.setattr(sys, "stderr", None)
    assert MinCardinalityRegressor(verbose=True).fit(X, y).certificate_.verify(X, y, verbose=True)
