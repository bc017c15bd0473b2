"""Constraints, rules and several targets against enumeration, alone and mixed."""

import numpy as np
import pytest
from support.constrained_oracle import ConstrainedOracle
from support.constrained_stress import KINDS, MODES, check, check_model, random_problem
from support.designs import correlated
from support.tallies import TINY_STEPS, tallied_fit, trees_on_workers
from support.tokens import features_of

from sklearn_qccm import BestSubsetRegressor, MinCardinalityRegressor, subset_path
from sklearn_qccm._common.tuning import tuned

DIAGONAL_WITNESS, BLOCK_WITNESS, CONSTRAINED_WITNESS, TILT, RULE_LEAF = 5, 8, 9, 14, 15
SIMPLEX = {"positive": True, "coef_sum": 1.0, "fit_intercept": False}
OPTIONS = {
    "signs": {"positive": True},
    "some signs and caps": {"positive": [0, 2, 4, 6], "coef_bounds": (-0.1, 0.25)},
    "simplex": SIMPLEX,
    "requires": {"requires": {j: [j - 6, (j + 1) % 3] for j in range(6, 12)}},
    "exclusive": {"exclusive": [[0, 1, 2], [2, 3], [4, 8], [5, 9], [6, 10, 11]]},
    "signs and rules": {"positive": True, "requires": {3: [4], 4: [5]}, "exclusive": [[0, 7]]},
}


def mixed_signs(seed, n=40, p=12):
    random = np.random.default_rng(seed)
    X = random.normal(size=(n, p)) + 0.5 * random.normal(size=(n, 1))
    return X, X @ random.normal(1.2 / p, 1.2 / p, p) + 0.15 * random.normal(size=n)


def tokens_in(model):
    return features_of(model.certificate_._proof + model.certificate_._floor_proofs)


@pytest.mark.parametrize("kind", KINDS)
def test_each_option_agrees_with_enumeration(kind):
    assert sum(check(seed, [kind]) for seed in range(1, 17, 2)) > 16


@pytest.mark.parametrize("first", range(0, 120, 20))
def test_random_mixes_agree_with_enumeration(first):
    assert sum(check(seed) for seed in range(first, first + 20)) > 40


def test_the_mixes_are_varied():
    options = [set(random_problem(seed)[3]) for seed in range(120)]
    assert max(map(len, options)) >= 6
    assert len(set().union(*options)) == 10


@pytest.mark.parametrize("name", OPTIONS)
def test_every_bound_prunes_rightly(name, search_alone):
    """Twelve columns and a size of five are enough for the relaxations to be used."""
    X, y = mixed_signs(len(name))
    oracle, seen = ConstrainedOracle(X, y, **OPTIONS[name]), set()
    for mode in MODES:
        with tuned(tilt=False):
            model = BestSubsetRegressor(5, bound=mode, **OPTIONS[name]).fit(X, y)
        assert oracle.is_close(model.rss_, oracle.least_rss(5), 1e-9)
        check_model(model, X, y, None, oracle)
        seen |= tokens_in(model)
    assert {DIAGONAL_WITNESS, BLOCK_WITNESS} & seen
    assert (RULE_LEAF in seen) == ("requires" in OPTIONS[name] or name == "exclusive")


@pytest.mark.parametrize("seed", range(4))
def test_the_tilted_bounds_are_sound(seed, search_alone):
    X, y = mixed_signs(seed, p=11)
    y -= 0.2 * X[:, seed]
    options = {"coef_bounds": (0, [np.inf, 0.25][seed % 2]), "alpha": seed // 2}
    oracle = ConstrainedOracle(X, y, **options)
    for mode in ("diagonal", "block"):
        model = BestSubsetRegressor(4, bound=mode, **options).fit(X, y)
        assert oracle.is_close(model.rss_, oracle.least_rss(4), 1e-9)
        check_model(model, X, y, None, oracle)
        assert TILT in tokens_in(model)


@pytest.mark.parametrize("options", [{"positive": True}, SIMPLEX, SIMPLEX | {"alpha": 1e-3}])
def test_the_constrained_floor_prunes_rightly(options, search_alone):
    X, y = mixed_signs(0, n=9, p=13)
    y = y + X[:, :7].mean(axis=1) - X[:, 7:].mean(axis=1) / 3
    oracle = ConstrainedOracle(X, y, **options)
    model = BestSubsetRegressor(4, bound="none", **options).fit(X, y)
    assert oracle.is_close(model.rss_, oracle.least_rss(4), 1e-9)
    check_model(model, X, y, None, oracle)
    assert CONSTRAINED_WITNESS in tokens_in(model)


def test_binding_signs_are_tilted():
    X, y = mixed_signs(0, 300, 60)
    model = BestSubsetRegressor(12, positive=True, bound="block").fit(X, y)
    assert TILT in tokens_in(model)
    assert model.certificate_.verify(X, y)


@pytest.mark.parametrize("noise", [0, 1e-4])
def test_a_wide_problem_is_bounded_by_its_signs(noise):
    """There are 10^11 subsets of this size, and without the signs every floor is zero."""
    random, bands = np.random.default_rng(1), np.linspace(0, 1, 60)[:, None]
    X = np.exp(-(((bands - random.random(200)) / random.uniform(0.03, 0.2, 200)) ** 2))
    y = X[:, [5, 50, 90, 120, 170, 190]] @ np.full(6, 1 / 6) + noise * random.normal(size=60)
    model = BestSubsetRegressor(6, positive=True, max_nodes=200_000).fit(X, y)
    assert model.status_ == "optimal"
    assert model.selected_features_.tolist() == [5, 50, 90, 120, 170, 190]
    assert model.certificate_.verify(X, y).checked == ("support", "lower_bound", "best")


@pytest.mark.parametrize("name", ["signs", "simplex", "requires", "exclusive"])
@pytest.mark.parametrize("mode", ["auto", "none"])
def test_workers_find_the_same_answer(name, mode, search_alone):
    X, y = mixed_signs(1, 60, 30)
    alone = BestSubsetRegressor(7, **OPTIONS[name]).fit(X, y)
    shared = BestSubsetRegressor(7, n_jobs=2, bound=mode, **OPTIONS[name])
    with tuned(**TINY_STEPS):
        assert trees_on_workers(tallied_fit(shared, X, y))
    assert shared.coef_ == pytest.approx(alone.coef_)
    assert shared.certificate_.verify(X, y)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("name", OPTIONS)
def test_a_stopped_run_has_true_bounds(name):
    X, y = mixed_signs(2, 60, 24)
    best = BestSubsetRegressor(6, **OPTIONS[name]).fit(X, y).rss_
    for stopped in (
        BestSubsetRegressor(6, max_nodes=40, **OPTIONS[name]),
        MinCardinalityRegressor(best * 1.0001, tolerance_type="rss", max_nodes=40, **OPTIONS[name]),
    ):
        certificate = stopped.fit(X, y).certificate_
        least = best if certificate.objective == "loss" else 6
        assert certificate.lower_bound <= least * (1 + 1e-9) <= certificate.upper_bound * (1 + 2e-9)
        assert certificate.verify(X, y)
        assert ConstrainedOracle(X, y, **OPTIONS[name]).allows(certificate.support)


@pytest.mark.parametrize("name", ["signs", "simplex", "exclusive"])
def test_runners_up_agree_with_enumeration(name, heuristics):
    X, y = mixed_signs(3)
    oracle = ConstrainedOracle(X, y, **OPTIONS[name])
    rows = subset_path(X, y, max_features=3, n_best=4, **OPTIONS[name]).rows
    smaller = [oracle.rss(columns) for size in range(3) for columns in oracle.subsets(size)]
    ranked = sorted(oracle.rss(columns) for columns in oracle.subsets(3))
    needing_all = [rss for rss in ranked if not np.isclose(rss, smaller, rtol=1e-9).any()]
    assert [row.rss for row in rows if row.size == 3] == pytest.approx(needing_all[:4])


@pytest.mark.parametrize(
    ("factor", "options", "chosen"),
    [
        (-1, {"positive": True}, [1]),  # A negated copy is no duplicate,
        (10, {"coef_bounds": (-0.5, 0.5)}, [1]),  # nor is a scaled one under a cap,
        (1, {"requires": {0: [2]}}, [1]),  # nor one that is free of a rule.
        (2, {"positive": True}, [0]),
    ],
)
def test_a_copy_is_redundant_only_if_its_original_can_do_the_same(factor, options, chosen):
    X, _ = correlated(0, 30, 4)
    X[:, 1] = factor * X[:, 0]
    y = 0.4 * X[:, 1] + 1e-3 * X[:, 3]
    model = BestSubsetRegressor(1, **options).fit(X, y)
    assert model.selected_features_.tolist() == chosen
    assert model.certificate_.verify(X, y)


def test_a_duplicate_gets_round_an_exclusion():
    X, _ = correlated(0, 30, 4)
    X[:, 3] = X[:, 0]
    model = MinCardinalityRegressor(0, exclusive=[[0, 1]]).fit(X, X[:, 0] + X[:, 1])
    assert model.selected_features_.tolist() == [1, 3]


def test_two_copies_can_both_be_needed_under_a_cap():
    x = np.random.default_rng(0).normal(size=20)
    model = MinCardinalityRegressor(0, coef_bounds=(0, 1)).fit(np.c_[x, x, x], 1.5 * x)
    assert model.n_features_selected_ == 2
    assert model.coef_.sum() == pytest.approx(1.5)
