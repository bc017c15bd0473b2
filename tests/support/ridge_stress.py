"""Small problems that take the route of many columns, against enumeration.

The tests include the first few. Run this file for more.
"""

import contextlib
import warnings
from unittest import mock

import numpy as np
from scipy import sparse

from sklearn_qccm._certificate import algebra, leaves, regression
from sklearn_qccm._common.tuning import tuned
from support import constrained_stress as plain
from support import priced_stress as priced
from support.constrained_oracle import ConstrainedOracle
from support.seed_runner import run_seeds
from support.tallies import TINY_STEPS

ONLY_THE_RIDGE_TREE = {
    "many_columns": 1,
    "ridge_tree_columns": 1,
    "spare_diagonal_columns": 1,
    "cheap_tree": False,
    "block_tree": False,
}


@contextlib.contextmanager
def checked_as_many_columns():
    with contextlib.ExitStack() as patches:
        for module in (algebra, leaves, regression):
            patches.enter_context(mock.patch.object(module, "FEWEST_COLUMNS", 1))
        yield


def random_problem(seed):
    """X, y, the weights and the options. Without a penalty, the columns are independent."""
    rng = np.random.default_rng([seed, 6])
    p, alpha = int(rng.integers(3, 10)), float(rng.choice([0, 1e-3, 0.3, 3, 30]))
    n = int(rng.choice([3, 6, 12, 40])) if alpha else 40
    X = rng.normal(size=(n, p)) + rng.choice([0, 1]) * rng.normal(size=(n, 1))
    if alpha and rng.random() < 0.4:  # Mostly zeros, perhaps but for one column.
        X *= rng.random((n, p)) < np.r_[rng.choice([0.15, 1]), [0.15] * (p - 1)]
    if alpha and rng.random() < 0.3:
        X[:, -1] = X[:, 1] * rng.choice([1, -2])
    X[:, 0] += rng.choice([0, 0, 1000])
    y = X @ (rng.normal(size=p) * rng.integers(2, size=p)) + rng.normal(size=n)
    weights = rng.integers(4, size=n) + np.eye(n)[0] if rng.random() < 0.3 else None
    options = {"alpha": alpha, "fit_intercept": bool(rng.random() < 0.8)}
    first, second, third = rng.permutation(p)[:3].tolist()
    for name, value, chance in [
        ("feature_groups", np.unique(rng.integers(p, size=p), return_inverse=True)[1], 0.3),
        ("force_in", [first], 0.2),
        ("force_out", [second], 0.15),
        ("positive", True if rng.random() < 0.5 else [first, third], 0.25 * bool(alpha)),
        ("coef_bounds", (-0.5, 0.5), 0.1 * bool(alpha)),
        ("requires", {second: [third]}, 0.15),
        ("exclusive", [[second, third, first]], 0.1),
    ]:
        is_at_odds = "feature_groups" in options and name in ("force_out", "exclusive")
        options |= {name: value} if rng.random() < chance and not is_at_odds else {}
    if "requires" in options:
        options.pop("exclusive", None)
    return X, y, weights, options


def check(seed):
    X, y, weights, options = random_problem(seed)
    oracle, rng = ConstrainedOracle(X, y, weights, **options), np.random.default_rng(seed)
    given = sparse.csr_array(X) if seed % 3 else X
    options |= {"n_jobs": 2 if seed % 7 == 0 else 1}
    size = int(rng.integers(len(oracle.units) + 1))
    goals = [
        lambda: plain.check_tolerance(given, y, weights, options, oracle, rng),
        lambda: plain.check_size(given, y, weights, options, oracle, size),
        lambda: plain.check_path(given, y, weights, options, oracle),
    ]
    if weights is None:
        for goal in (priced.check_criterion, priced.check_cheapest, priced.check_budget):
            goals.append(lambda goal=goal: goal(given, y, options, oracle, rng))
    tuning = ONLY_THE_RIDGE_TREE | (TINY_STEPS if seed % 7 < 2 else {})
    tuning |= {"heuristics": seed % 2 == 0, "newcomers": 1 if seed % 4 else 12}
    for goal in goals:
        checker = checked_as_many_columns() if seed % 5 else contextlib.nullcontext()
        with warnings.catch_warnings(), tuned(**tuning), checker:
            warnings.filterwarnings("ignore", f"{plain.EXPECTED_WARNINGS}|The target is among")
            try:
                goal()
            except ValueError as error:
                if not plain.is_rightly_refused(error, oracle, size):
                    raise


if __name__ == "__main__":
    run_seeds(check, __doc__)
