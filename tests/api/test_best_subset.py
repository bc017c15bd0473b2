"""BestSubsetRegressor and solve_size against enumeration and statsmodels."""

import itertools
import pickle

import numpy as np
import pytest
import statsmodels.api as sm
from sklearn.exceptions import ConvergenceWarning
from statsmodels.tools.eval_measures import aicc
from support.agreement import BOUNDS
from support.criteria_oracle import CriteriaOracle
from support.designs import KINDS, awkward, correlated, ellipsoid, hard, random_options
from support.oracle import fit_in_ellipsoid
from support.tallies import TINY_STEPS, tallied_fit, trees_on_workers

from sklearn_qccm import BestSubsetRegressor, Certificate, solve_size, subset_path
from sklearn_qccm._common.tuning import tuned
from sklearn_qccm._search.schedule import Scheduler

CRITERIA = ["aic", "aicc", "aicc_ht", "bic", "ebic"]
pytestmark = pytest.mark.filterwarnings("ignore:Subsets of rank up to|With so few rows")


def random_case(seed):
    """Data that is often singular, wide or fitted exactly, with a mix of all the options."""
    rng = np.random.default_rng(seed)
    kinds, n = rng.choice(KINDS, rng.integers(3)), int(rng.choice([7, 12, 30]))
    X, y = awkward(seed, kinds, n=n, p=int(rng.integers(2, 6)), noise=rng.choice([0, 1, 1, 3]))
    options = random_options(seed, X.shape[1])
    options["weight_type"] = str(rng.choice(["count", "precision"]))
    weights = np.r_[1, 1, 2, 2, 2, rng.integers(3, size=n - 5)] if rng.uniform() < 0.3 else None
    size = [*CRITERIA, int(rng.integers(1, 5)), int(rng.integers(1, 12))][seed % 6]
    return X, y, weights, size, [None, None, 3][rng.integers(3)], options


def assert_agrees(seed):
    X, y, weights, size, most, options = random_case(seed)
    oracle = CriteriaOracle(X, y, weights, **options)
    least = oracle.ranking(size, most)[0][0]
    model = BestSubsetRegressor(size, max_features=most, bound=BOUNDS[seed // 6 % 3], **options)
    if least == np.inf:
        with pytest.raises(ValueError, match="not defined for any subset"):
            model.fit(X, y, weights)
        return
    certificate = model.fit(X, y, weights).certificate_
    expected = pytest.approx(least, rel=1e-7, abs=1e-7)
    assert (model.status_, certificate.gap) == ("optimal", 0)
    assert oracle.value(size, certificate.support) == expected
    assert certificate.upper_bound == expected
    assert Certificate.from_json(certificate.to_json()) == certificate
    verdict = certificate.verify(X, y, weights)
    assert verdict.checked == ("support", "lower_bound", "best"), verdict.reason


@pytest.mark.usefixtures("search_alone")
@pytest.mark.parametrize("seed", range(150))
def test_every_kind_of_size_agrees_with_enumeration(seed):
    assert_agrees(seed)


@pytest.mark.parametrize("seed", range(150, 190))
def test_it_agrees_with_the_heuristics_on_too(seed):
    assert_agrees(seed)


def test_a_criterion_counts_the_rank_of_a_group():
    """The wide group is the best of size one, but its six columns cost more than they gain."""
    rng = np.random.default_rng(1)
    X = rng.standard_normal((60, 8))
    y = 0.3 * X[:, :6].sum(axis=1) + 0.6 * X[:, 6] + rng.standard_normal(60)
    groups = {"feature_groups": [*"aaaaaabc"]}
    model = BestSubsetRegressor("bic", max_features=1, **groups).fit(X, y)
    assert BestSubsetRegressor(1, **groups).fit(X, y).selected_groups_ == ["a"]
    assert model.certificate_.support == CriteriaOracle(X, y, **groups).ranking("bic", 1)[0][1]
    assert model.selected_groups_ == ["b"]
    assert model.certificate_.verify(X, y)


@pytest.mark.parametrize("weighted", [False, True])
def test_the_criteria_are_those_of_statsmodels(weighted):
    X, y = correlated(0, 50, 7, noise=2)
    weights = np.random.default_rng(0).uniform(0.01, 90, 50) if weighted else np.ones(50)
    path = subset_path(X, y, sample_weight=weights, weight_type="precision")
    for name in ("aic", "aicc", "bic"):
        model = BestSubsetRegressor(name, weight_type="precision").fit(X, y, weights)
        fit = sm.WLS(y, sm.add_constant(X[:, model.support_]), weights).fit()
        expected = aicc(fit.llf, 50, len(fit.params)) if name == "aicc" else getattr(fit, name)
        assert model.certificate_.upper_bound == pytest.approx(expected)
        assert getattr(path.best(name), name) == pytest.approx(expected)
        assert model.coef_[model.support_] == pytest.approx(fit.params[1:])


def test_the_ends_of_the_range_of_sizes():
    X, y = correlated(0, 30, 5)
    assert BestSubsetRegressor(0).fit(X, y).predict(X) == pytest.approx(np.full(30, y.mean()))
    X = np.c_[X, X[:, 0] + X[:, 1]]
    assert BestSubsetRegressor(99).fit(X, y).n_features_selected_ == 5
    exact = BestSubsetRegressor(4).fit(X, X[:, 2] - X[:, 3])
    assert exact.selected_features_.tolist() == [2, 3]


@pytest.mark.parametrize("size", [12, "bic"])
@pytest.mark.parametrize("limit", [{"max_nodes": 1}, {"max_nodes": 40}, {"time_limit": 1e-9}])
def test_a_stopped_run_proves_a_true_bound(size, limit):
    X, y = hard(28)
    least = BestSubsetRegressor(size).fit(X, y).certificate_.upper_bound
    with pytest.warns(ConvergenceWarning, match="gap"):
        model = BestSubsetRegressor(size, **limit).fit(X, y)
    found = model.certificate_
    assert found.lower_bound < least <= found.upper_bound + 1e-9
    assert found.gap == found.upper_bound - found.lower_bound
    verdict = found.verify(X, y)
    assert (verdict.checked, verdict.lower_bound) == (("support", "lower_bound"), found.lower_bound)
    assert "Not proved" in str(model.summary())
    if size == 12:
        assert found.lower_bound > 1.01 * BestSubsetRegressor(28).fit(X, y).rss_


@pytest.mark.parametrize("size", [12, "bic"])
def test_ctrl_c_leaves_a_fitted_model(size, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    X, y = hard(28)
    monkeypatch.setattr(Scheduler, "steps", interrupt)
    model = BestSubsetRegressor(size)
    with pytest.raises(KeyboardInterrupt):
        model.fit(X, y)
    assert model.status_ == "interrupted"
    assert model.score(X, y) > 0.5
    assert model.certificate_.verify(X, y)


@pytest.mark.parametrize("size", [20, "ebic"])
def test_workers_give_the_same_answer(size):
    X, y = hard(46)
    serial, spread = BestSubsetRegressor(size).fit(X, y), BestSubsetRegressor(size, n_jobs=2)
    with tuned(**TINY_STEPS):
        assert trees_on_workers(tallied_fit(spread, X, y))
    assert spread.certificate_.verify(X, y)
    assert spread.certificate_.support == serial.certificate_.support


def test_warnings_about_criteria():
    X, y = correlated(0, 20, 24)
    with pytest.warns(UserWarning, match='interpolate.*"ebic" or "aicc_ht", or set max_features'):
        BestSubsetRegressor("aic").fit(X[:, :17], y)
    with pytest.warns(UserWarning, match='weight_type="precision"'):
        BestSubsetRegressor("bic", max_features=2).fit(X, y, np.full(20, 1.5))


def test_ebic_finds_a_few_features_among_many_and_says_if_it_ran_out_of_room():
    rng = np.random.default_rng(0)
    X, noise = rng.normal(size=(20, 24)), 0.3 * rng.normal(size=20)
    model = BestSubsetRegressor("ebic").fit(X, X[:, :3] @ [2, -2, 1.5] + noise)
    assert model.selected_features_.tolist() == [0, 1, 2]
    with pytest.warns(UserWarning, match="rank up to 5 only"):
        BestSubsetRegressor("ebic").fit(X, X[:, :8] @ 3.0 ** np.arange(8) + noise)


@pytest.mark.filterwarnings("error")
def test_no_warning_where_none_is_due():
    X, y = correlated(0, 20, 18)
    BestSubsetRegressor("bic", max_features=4).fit(X, y, np.full(20, 2))
    BestSubsetRegressor(3).fit(X, y, np.full(20, 1.5))
    BestSubsetRegressor("ebic", weight_type="precision").fit(X[:, :9], y, np.full(20, 1.5))


@pytest.mark.parametrize(
    ("parameters", "error", "message"),
    [
        ({"size": "cp"}, ValueError, "size must be an integer or one of"),
        ({"size": -1}, ValueError, "size, unless"),
        ({"size": 2.5}, TypeError, "size, unless"),
        ({"size": True}, TypeError, "size, unless"),
        ({"max_features": -1}, ValueError, "max_features must be"),
        ({"weight_type": "rows"}, ValueError, "weight_type must be"),
        ({"size": 1, "force_in": [0, 1]}, ValueError, "size=1 is below the 2 in force_in"),
    ],
)
def test_bad_parameters(parameters, error, message):
    with pytest.raises(error, match=message):
        BestSubsetRegressor(**parameters).fit(*correlated(0, 20, 4))


def test_the_summary_and_a_pickle():
    X, y = correlated(0, 40, 6)
    model = pickle.loads(pickle.dumps(BestSubsetRegressor("aicc").fit(X, y)))
    assert "Optimal. No subset has a lower AICc." in str(model.summary())
    assert f"AICc:     {model.certificate_.upper_bound:.6g}" in str(model.summary())


@pytest.mark.usefixtures("search_alone")
@pytest.mark.parametrize("seed", range(27))
def test_solve_size_agrees_with_enumeration(seed):
    Q, c = ellipsoid(seed, 7)
    if seed % 2:
        Q = Q[:, :4] @ Q[:4]
    size = seed % 9
    found = solve_size(Q, c, size, bound=BOUNDS[seed // 9])
    supports = itertools.combinations(range(7), min(size, 7))
    least = min(fit_in_ellipsoid(Q, c, support)[0] for support in supports)
    assert found.status == "optimal"
    assert np.count_nonzero(found.x) == found.cardinality <= size
    assert found.loss == pytest.approx(least, abs=1e-9)
    assert "best" in found.certificate.verify_ellipsoid(Q, c).checked
    assert not found.certificate.verify_ellipsoid(Q, c, 1.0)
