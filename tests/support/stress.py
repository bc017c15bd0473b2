"""Fit many small degenerate problems, and compare each answer and proof with enumeration.

Each problem follows from its number alone, so `--first N --count 1` repeats a failure.
"""

import argparse
import itertools
import math
import sys
import time
import warnings
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import hadamard
from threadpoolctl import threadpool_limits

from sklearn_qccm import MinCardinalityRegressor
from sklearn_qccm._common.tuning import tuned
from support.agreement import BOUNDS
from support.designs import KINDS, awkward, correlated, random_options
from support.oracle import RANK_THRESHOLD, Oracle
from support.rounded_designs import STORAGES, nearly_dependent, telling_misses, with_totals

MOST_COLUMNS = 10
NEAR_EVERY = 5  # one number in so many also has a problem with nearly dependent columns


@dataclass
class Problem:
    X: np.ndarray  # what enumeration judges
    stored: np.ndarray  # what the fit is given: the same, or rounded
    y: np.ndarray
    weights: np.ndarray | None
    options: dict
    share: float = 1e-9  # of the root of TSS: norms this close may go either way


def degenerate(rng, seed):
    """Copies, totals, constants and one-hot blocks, on tall or wide data, with any options."""
    n, kinds = int(rng.integers(3, 25)), rng.choice(KINDS, rng.integers(1, 4))
    X, y = awkward(seed, kinds, n=n, p=int(rng.integers(2, 8)), noise=rng.choice([0, 0.1, 1]))
    X = X[:, :MOST_COLUMNS]
    options = random_options(seed, X.shape[1]) if rng.uniform() < 0.6 else {}
    weights = rng.integers(3, size=n) + (np.arange(n) < 3) if rng.uniform() < 0.2 else None
    is_near = "near_duplicate" in kinds
    if is_near:  # Multiples of 1/64 look like float32 values, which "auto" may move by 5e-7.
        options["precision"] = 0
    if rng.uniform() < 0.3 and options.get("fit_intercept", True) and not is_near:
        # The offsets round some values, and that rounding must not be fitted.
        offsets = 2.0 ** rng.integers(4, 20) * rng.integers(2, size=X.shape[1])
        return Problem(X, X + offsets, y, weights, options, 1e-7)
    return Problem(X, X, y, weights, options, 1e-7 if is_near else 1e-9)


def rounded(rng, seed):
    X, y = with_totals(seed, p=int(rng.integers(3, 8)), n_totals=int(rng.integers(1, 4)))
    return Problem(X, STORAGES[rng.choice(list(STORAGES))](X), y, None, {}, 2e-5)


def dense(rng, seed):
    """Close relatives of about equal worth, which need the relaxations."""
    X, y = correlated(seed, int(rng.integers(5, 30)), MOST_COLUMNS, mixing=rng.uniform(), noise=2)
    return Problem(X, X, y, None, random_options(seed, MOST_COLUMNS) if seed % 3 else {})


def tied(rng, _):
    X = hadamard(16)[:, 1 : rng.integers(4, MOST_COLUMNS)].astype(float)
    return Problem(X, X, X @ rng.integers(3, size=X.shape[1]) + np.eye(16)[0], None, {})


def fit(problem, seed, tolerance):
    """The heuristics nearly always find the optimum, which would hide a wrong prune."""
    model = MinCardinalityRegressor(tolerance, bound=BOUNDS[seed % 4], **problem.options)
    with warnings.catch_warnings(action="ignore"), tuned(heuristics=seed // 4 % 2 == 0):
        return model.fit(problem.stored, problem.y, problem.weights)


def fault(seed):
    """What is wrong with this problem's answer or proof, or None."""
    rng = np.random.default_rng([seed, 1])
    problem = rng.choice([degenerate, rounded, dense, tied], p=[0.6, 0.15, 0.2, 0.05])(rng, seed)
    tolerance = 0.0 if rng.uniform() < 0.15 else 10 ** rng.uniform(-3.5, -0.3)
    model = fit(problem, seed, tolerance)
    certificate, data = model.certificate_, (problem.stored, problem.y, problem.weights)
    if model.status_ != "optimal":
        return f"the status is {model.status_}"

    options = {name: value for name, value in problem.options.items() if name != "precision"}
    oracle = Oracle(problem.X, problem.y, problem.weights, **options)
    size, limit, share = certificate.size, oracle.limit(tolerance), problem.share
    own = oracle.rss(certificate.support)
    smaller = min(oracle.ranked(size - 1) if size else [], default=(math.inf,))[0]
    if own > oracle.slack(limit, share) or oracle.slack(smaller, share) < limit:
        return f"{size} is not the least size"
    if smaller <= oracle.slack(limit, 1e-13) and oracle.tss > 0:
        return "a smaller subset reaches the limit"
    if own > oracle.slack(min(oracle.ranked(size))[0], share):
        return "the subset is not the best of its size"
    if not (verdict := certificate.verify(*data)):
        return f"a true proof is refused: {verdict.reason}"

    if smaller < math.inf:
        easier = oracle.slack(smaller, share)
        false = replace(certificate, limit=easier, tolerance=easier, tolerance_type="rss")
        if false.verify(*data):
            return "a false claim is accepted"
    return None


def fault_near_dependencies(seed):
    """As `fault`, where a fit may be "numerical", and enumeration has wide error bars itself."""
    rng = np.random.default_rng([seed, 3])
    p = int(rng.integers(3, MOST_COLUMNS - 1))
    n_totals = int(rng.integers(1, min(5, MOST_COLUMNS + 2 - p)))
    X, y = nearly_dependent(seed, int(rng.integers(p + n_totals + 3, 60)), p, n_totals)
    tolerance = 0.0 if rng.uniform() < 0.1 else 10 ** rng.uniform(-3.5, -0.3)
    model = fit(Problem(X, X, y, None, {}), seed, tolerance)
    certificate = model.certificate_
    verdict = certificate.verify(X, y)
    if not (verdict or verdict.status == model.status_ == "numerical"):
        return f"a true proof is refused, as {verdict.status}: {verdict.reason}"
    if certificate.lower_bound == 0:
        return None

    # The claim is about the columns after their moves, and a moved one has a wider threshold.
    moved = X - X.mean(axis=0)
    for column, parts in certificate._dependencies:
        moved[:, column] = moved[:, parts] @ np.linalg.lstsq(moved[:, parts], moved[:, column])[0]
    threshold = 1e-8 if certificate._dependencies else 10 * RANK_THRESHOLD
    oracle = Oracle(moved, y)
    subsets = itertools.combinations(range(X.shape[1]), certificate.lower_bound - 1)
    smaller = min(oracle.sure_rss(columns, threshold) for columns in subsets)
    if smaller < certificate.limit:
        return "a smaller subset reaches the limit"
    easier = oracle.slack(smaller, 1e-9)
    if replace(certificate, limit=easier, tolerance=easier, tolerance_type="rss").verify(X, y):
        return "a false claim is accepted"
    return None


def fault_in_any_order(seed):
    """Costs make the search drop nearly dependent columns in orders that a count seldom takes."""
    X, y = telling_misses(seed)
    costs = np.random.default_rng(seed).integers(1, 10**6, X.shape[1])
    model = MinCardinalityRegressor(0.01, feature_costs=costs, max_nodes=20_000)
    with warnings.catch_warnings(action="ignore"):
        certificate = model.fit(X, y).certificate_
    if model.status_ not in ("optimal", "numerical"):
        return "the search tries one cost after another"
    if certificate.verify(X, y).status == "refuted":
        return "the proof is refuted"
    oracle, sizes = Oracle(X, y), range(X.shape[1])
    for columns in itertools.chain(*(itertools.combinations(sizes, size) for size in sizes)):
        is_cheaper = costs[list(columns)].sum() < certificate.lower_bound
        if is_cheaper and oracle.sure_rss(columns, 2 * RANK_THRESHOLD) < certificate.limit:
            return None if certificate._dependencies else "a cheaper subset reaches the limit"
    return None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=100_000)
    parser.add_argument("--near", action="store_true", help="only nearly dependent columns")
    arguments, start, n_faults = parser.parse_args(), time.process_time(), 0
    for seed in range(arguments.first, arguments.first + arguments.count):
        try:
            found = None if arguments.near else fault(seed)
            if found is None and (arguments.near or seed % NEAR_EVERY == 0):
                found = fault_near_dependencies(seed) or fault_in_any_order(seed)
        except Exception as error:
            found = repr(error)
        if found:
            n_faults += 1
            print(f"Problem {seed}: {found}", flush=True)
    print(f"{n_faults} faults in {arguments.count:,} problems, {time.process_time() - start:.0f} s")
    return int(n_faults > 0)


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
