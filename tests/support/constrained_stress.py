"""Random mixes of constraints, rules, targets and the other options, against enumeration.

The tests include the first few. Run this file for more.
"""

import math
import warnings
from dataclasses import replace

import numpy as np

from sklearn_qccm import BestSubsetRegressor, Certificate, MinCardinalityRegressor, subset_path
from sklearn_qccm._common.tuning import tuned
from support.constrained_oracle import ConstrainedOracle
from support.seed_runner import run_seeds

MODES = ("auto", "none", "diagonal", "block")
EXPECTED_WARNINGS = (
    "Subsets of rank|The fit rests on huge|The constraints leave only|.* has no effect"
)
KINDS = ("positive", "bounds", "sum", "requires", "exclusive", "targets")


def random_table(rng, n_targets):
    p = int(rng.integers(2, 9))
    n = int(rng.choice([max(p - 2, 3), p + 2, 30]))
    X = rng.normal(size=(n, p)) + rng.choice([0, 0.5, 3]) * rng.normal(size=(n, 1))
    a, b, c = rng.choice(p, 3)
    match rng.integers(10):
        case 0:
            X[:, a] = X[:, b]
        case 1:
            X[:, a] = X[:, b] * rng.choice([-1, 2, -0.5])
        case 2:
            X[:, a] = X[:, b] + X[:, c]
        case 3:
            X[:, a] = (X[:, b] + X[:, c]) / 2
        case 4:
            X[:, a] = rng.choice([0, 1])
        case 5:
            X[:, :3] = np.eye(3)[rng.integers(3, size=n), : min(p, 3)]
        case 6:
            X *= 10.0 ** rng.integers(-2, 2, size=p)
    coef = rng.normal(0.3, 0.6, size=(p, n_targets)) * (rng.random((p, 1)) < 0.6)
    y = X @ coef + rng.choice([0, 0.05, 1], p=[0.1, 0.45, 0.45]) * rng.normal(size=(n, n_targets))
    return X, y[:, 0] if n_targets == 1 else y


def random_problem(seed, kinds=None):
    """X, y, the weights and the options."""
    rng = np.random.default_rng(seed)
    kinds = kinds or [kind for kind in KINDS if rng.random() < 0.4] or ["positive"]
    X, y = random_table(rng, int(rng.integers(2, 4)) if "targets" in kinds else 1)
    (n, p), options = X.shape, {"fit_intercept": bool(rng.random() < 0.6)}

    def some(most):
        return rng.choice(p, int(rng.integers(1, min(most, p) + 1)), replace=False).tolist()

    if "positive" in kinds:
        options["positive"] = True if rng.random() < 0.7 else some(p)
    if "bounds" in kinds:
        options["coef_bounds"] = tuple(
            sign * rng.choice([0, 0.25, 0.5, 1, np.inf], p, p=[0.1, 0.2, 0.3, 0.2, 0.2])
            for sign in (-1, 1)
        )
    if "sum" in kinds:
        options["coef_sum"] = float(rng.choice([1, 1, 1, 0, -0.5, 2]))
    if "requires" in kinds:
        options["requires"] = {j: some(2) for j in some(3)}
    if "exclusive" in kinds:
        options["exclusive"] = [[*some(2), *some(1)] for _ in range(rng.integers(1, 4))]
    for name, value in [
        ("alpha", float(rng.choice([0.01, 3]))),
        ("feature_groups", rng.integers(p, size=p).tolist()),
        ("force_in", some(1)),
        ("force_out", some(1)),
    ]:
        options |= {name: value} if rng.random() < 0.15 else {}
    weights = np.r_[1.0, 2, rng.integers(3, size=n - 2)] if rng.random() < 0.2 else None
    return X, y, weights, options


def is_rightly_refused(error, oracle, size):
    """Either no subset is allowed, or the rules leave some unit no way in."""
    if "is not defined" in str(error):
        return oracle.least_criterion("bic") == math.inf
    if oracle.least_rss(size) == math.inf:
        return True
    allowed = {j for k in range(len(oracle.units) + 1) for c in oracle.subsets(k) for j in c}
    has_clash = "exclusive allows only one" in str(error)
    return has_clash and len(allowed) < oracle.A.shape[1]


def check_fit(coef, rss, support, oracle):
    """The coefficients keep to the constraints, give the RSS, and leave no feature idle."""
    coef, columns = np.atleast_2d(coef), tuple(np.flatnonzero(support).tolist())
    assert oracle.allows(columns)
    assert not coef[:, ~support].any()
    assert (oracle.low <= coef).all()
    assert (coef <= oracle.high).all()
    if oracle.total is not None:
        assert np.abs(coef.sum(axis=1) - oracle.total).max() <= 1e-12 * (1 + np.abs(coef).max())
    assert oracle.is_close(rss, np.sum((oracle.Y - oracle.A @ coef.T) ** 2))
    assert oracle.is_close(rss, oracle.rss(columns))
    idle = [unit for unit in oracle.units if support[unit[0]] and not coef[:, unit].any()]
    for count in range(1, 2 ** len(idle)):
        gone = {j for place, unit in enumerate(idle) if count >> place & 1 for j in unit}
        assert not oracle.allows(set(columns) - gone)


def check_model(model, X, y, weights, oracle):
    assert model.status_ == "optimal"
    check_fit(model.coef_, model.rss_, model.support_, oracle)
    certificate = Certificate.from_json(model.certificate_.to_json())
    assert certificate == model.certificate_
    verdict = certificate.verify(X, y, weights)
    assert verdict, verdict.reason
    assert "best" in verdict.checked
    assert np.shape(model.predict(X)) == np.shape(y)
    assert "Optimal" in repr(model.summary())


def check_tolerance(X, y, weights, options, oracle, rng):
    tolerance = float(rng.choice([0, 0.01, 0.1, 0.5]))
    model = MinCardinalityRegressor(tolerance, **options).fit(X, y, weights)
    size = model.certificate_.size
    assert size in oracle.fewest(oracle.limit(tolerance))
    assert oracle.is_close(model.rss_, oracle.least_rss(size))
    check_model(model, X, y, weights, oracle)
    if size and (smaller := oracle.least_rss(size - 1)) < math.inf:
        loose = smaller * 1.001 + 1e-6 * oracle.tss
        forged = replace(model.certificate_, limit=loose, tolerance=loose, tolerance_type="rss")
        assert not forged.verify(X, y, weights)


def check_size(X, y, weights, options, oracle, size):
    model = BestSubsetRegressor(size, **options).fit(X, y, weights)
    assert model.certificate_.size <= size
    assert oracle.is_close(model.rss_, oracle.least_rss(size))
    check_model(model, X, y, weights, oracle)


def check_criterion(X, y, weights, options, oracle):
    model = BestSubsetRegressor("bic", **options).fit(X, y, weights)
    found = oracle.criterion("bic", tuple(np.flatnonzero(model.support_).tolist()))
    least = oracle.least_criterion("bic")
    assert found == least or found - least < 1e-5
    check_model(model, X, y, weights, oracle)


def check_path(X, y, weights, options, oracle):
    rows = subset_path(X, y, sample_weight=weights, n_best=2, **options).rows
    best = {row.size: row.rss for row in rows if row.rank == 1}
    for size in range(1, len(oracle.units) + 1):
        least, listed = oracle.least_rss(size), [rss for k, rss in best.items() if k <= size]
        if least < math.inf:
            assert oracle.is_close(min(listed, default=oracle.tss), least)
    for row in rows:
        assert row.proved
        assert oracle.is_close(row.rss, oracle.rss(tuple(np.flatnonzero(row.support).tolist())))
        assert oracle.allows(np.flatnonzero(row.support))
        assert np.shape(row.to_model().predict(X)) == np.shape(y)


def check(seed, kinds=None, mode=None):
    """Returns how many of the four goals were not refused."""
    X, y, weights, options = random_problem(seed, kinds)
    oracle, rng = ConstrainedOracle(X, y, weights, **options), np.random.default_rng(seed)
    given = (X, y, weights, options | {"bound": mode or MODES[seed // 2 % 4]}, oracle)
    every, size, solved = len(oracle.units), int(rng.integers(len(oracle.units) + 1)), 0
    for most, goal in [
        (every, lambda: check_tolerance(*given, rng)),
        (size, lambda: check_size(*given, size)),
        (every, lambda: check_criterion(*given)),
        (every, lambda: check_path(*given)),
    ]:
        with warnings.catch_warnings(), tuned(heuristics=seed % 2 == 0):
            warnings.filterwarnings("ignore", EXPECTED_WARNINGS)
            try:
                goal()
                solved += 1
            except ValueError as error:
                if not is_rightly_refused(error, oracle, most):
                    raise
    return solved


if __name__ == "__main__":
    run_seeds(check, __doc__)
