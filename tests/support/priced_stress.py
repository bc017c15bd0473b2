"""Criteria and costs on nested categories, with random options, against enumeration.

The tests include the first few. Run this file for more.
"""

import math
import warnings
from dataclasses import replace

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from sklearn_qccm import BestSubsetRegressor, MinCardinalityRegressor
from sklearn_qccm._common.tuning import tuned
from support.constrained_oracle import ConstrainedOracle
from support.constrained_stress import EXPECTED_WARNINGS, MODES, check_model, is_rightly_refused
from support.seed_runner import run_seeds
from support.tallies import TINY_STEPS


def nested_table(rng, n_targets=1, most_units=9):
    """X, y and each column's unit. Categories nest in others or repeat them, and numbers may be
    functions of a category, or totals."""
    n, blocks, codes = int(rng.choice([12, 25, 60, 200])), [], []
    shared = rng.choice([0, 1]) * rng.normal(size=(n, 1))
    for _ in range(rng.integers(2, most_units + 1)):
        kind = rng.integers(8 if codes else 4)
        if kind < 2:
            block = rng.normal(size=(n, 1)) + shared
        elif kind == 2:
            block = rng.normal(size=(n, rng.integers(1, 4))) + shared
        elif kind == 6:
            block = rng.normal(size=(16, 1))[codes[rng.integers(len(codes))]]
        elif kind == 7:
            block = sum(
                blocks[j][:, :1] for j in rng.integers(len(blocks), size=rng.integers(1, 3))
            )
        else:
            if kind == 3:
                code = rng.integers(rng.integers(2, 7), size=n)
            else:
                parent = codes[rng.integers(len(codes))]
                code = parent // 2 if kind == 4 else (2 * parent + rng.integers(2, size=n)) % 16
            codes.append(code)
            block = (code[:, None] == np.unique(code)).astype(float)
        blocks.append(block)
    signal = sum(
        block @ rng.normal(size=(block.shape[1], n_targets)) * rng.choice([0, 0.3, 1])
        for block in blocks
    )
    y = signal + rng.choice([0, 0.2, 1, 2], p=[0.04, 0.26, 0.4, 0.3]) * rng.normal(
        size=signal.shape
    )
    units = np.repeat(np.arange(len(blocks)), [block.shape[1] for block in blocks])
    return np.hstack(blocks), y[:, 0] if n_targets == 1 else y, units


def random_problem(seed):
    """X, y and the options."""
    rng = np.random.default_rng([seed, 4])
    is_plain = rng.random() < 0.5
    X, y, units = nested_table(
        rng, 1 if is_plain or rng.random() < 0.8 else 2, 9 if is_plain else 7
    )
    if rng.random() < 0.25:  # Single columns, which the fast scans take.
        X, units = X[:, :9], np.arange(min(len(units), 9))
    options = {"feature_groups": units.tolist(), "fit_intercept": bool(rng.random() < 0.8)}

    def columns(count):
        chosen = rng.choice(units.max() + 1, min(count, units.max() + 1), replace=False)
        return [np.flatnonzero(units == unit).tolist() for unit in chosen]

    (one, other, *_), caps = columns(2), rng.choice([0.5, np.inf], len(units))
    for name, value, chance in [
        ("alpha", float(rng.choice([0.01, 3])), 0.15),
        ("force_in", columns(1)[0], 0.15),
        ("force_out", columns(1)[0], 0.05),
        ("positive", True if rng.random() < 0.5 else one, 0.35 * (not is_plain)),
        ("coef_bounds", (-caps, caps), 0.2 * (not is_plain)),
        ("coef_sum", 1.0, 0.15 * (not is_plain)),
        ("requires", dict.fromkeys(one, other), 0.35 * (not is_plain)),
        ("exclusive", [[unit[0] for unit in columns(3)]], 0.3 * (not is_plain)),
    ]:
        options |= {name: value} if rng.random() < chance else {}
    if {*options.get("force_in", ())} & {*options.get("force_out", ())}:
        del options["force_out"]
    return X, y, options


def support_of(model):
    return tuple(np.flatnonzero(model.support_).tolist())


def check_criterion(X, y, options, oracle, rng):
    name = str(rng.choice(["aic", "bic", "aicc"]))
    most = int(rng.integers(1, 6)) if rng.random() < 0.3 else None
    least = oracle.least_criterion(name, most)
    try:
        model = BestSubsetRegressor(name, max_features=most, **options).fit(X, y)
    except ValueError:
        if least < math.inf and not is_rightly_refused(
            ValueError("exclusive allows only one"), oracle, 99
        ):
            raise
        return
    found = oracle.criterion(name, support_of(model))
    assert found == least or abs(found - least) < 1e-5
    check_model(model, X, y, None, oracle)
    if found == -math.inf:
        return
    certificate, shift = model.certificate_, model.certificate_.upper_bound - found

    # The same tree must not prove that a worse subset is the best.
    values = [(oracle.criterion(name, columns), columns) for columns in oracle.allowed(most)]
    if worse := [pair for pair in values if least + 0.01 < pair[0] < math.inf]:
        value, columns = min(worse)
        bounds = dict.fromkeys(
            ("lower_bound", "upper_bound", "checkable_lower_bound"), value + shift
        )
        assert not replace(certificate, support=columns, **bounds).verify(X, y)

    stop = {"max_nodes": int(rng.integers(1, 6))} if rng.random() < 0.5 else {"max_gap": 3}
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        try:
            certificate = model.set_params(**stop).fit(X, y).certificate_
        except TimeoutError:
            assert "coef_sum" in options
            return
    assert certificate.lower_bound - 1e-3 <= least + shift <= certificate.upper_bound + 1e-4
    assert certificate.gap <= stop.get("max_gap", math.inf) + 1e-9
    verdict = certificate.verify(X, y)
    assert verdict, verdict.reason


def random_costs(oracle, rng):
    """By column, and a function of a subset's columns."""
    prices = [[1, 2], [1, 2, 3, 7], [40, 1250, 300], [3], [1, 1, 1, 5]][rng.integers(5)]
    by_unit = rng.choice(prices, len(oracle.units))
    by_column = np.zeros(oracle.A.shape[1], dtype=int)
    for unit, cost in zip(oracle.units, by_unit, strict=True):
        by_column[list(unit)] = cost
    return by_column, lambda columns: sum(by_column[u[0]] for u in oracle.units if u[0] in columns)


def check_cheapest(X, y, options, oracle, rng):
    (costs, cost_of), tolerance = random_costs(oracle, rng), float(rng.choice([0.01, 0.1, 0.5]))
    model = MinCardinalityRegressor(tolerance, feature_costs=costs, **options).fit(X, y)
    limit, cost = oracle.limit(tolerance), model.certificate_.cost
    assert cost == cost_of(support_of(model)) == model.certificate_.lower_bound
    assert model.rss_ <= limit or oracle.is_close(model.rss_, limit)
    cheaper = min((oracle.rss(c) for c in oracle.allowed() if cost_of(c) < cost), default=math.inf)
    assert cheaper > limit or oracle.is_close(cheaper, limit, 1e-11)
    best = min(oracle.rss(c) for c in oracle.allowed() if cost_of(c) <= cost)
    assert oracle.is_close(model.rss_, best)
    check_model(model, X, y, None, oracle)
    if cheaper < math.inf:
        loose = cheaper * 1.001 + 1e-6 * oracle.tss
        forged = replace(model.certificate_, limit=loose, tolerance=loose, tolerance_type="rss")
        assert not forged.verify(X, y)
    if "exclusive" not in options:
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            certificate = model.set_params(max_nodes=int(rng.integers(1, 4))).fit(X, y).certificate_
        assert certificate.lower_bound <= cost <= certificate.upper_bound
        verdict = certificate.verify(X, y)
        assert verdict, verdict.reason


def check_budget(X, y, options, oracle, rng):
    costs, cost_of = random_costs(oracle, rng)
    budget = int(rng.integers(cost_of(range(len(costs))) + 2))
    most = int(rng.integers(1, 6)) if rng.random() < 0.3 else None
    within = [oracle.rss(c) for c in oracle.allowed(most) if cost_of(c) <= budget]
    model = BestSubsetRegressor(budget, feature_costs=costs, max_features=most, **options)
    try:
        model.fit(X, y)
    except ValueError:
        if min(within, default=math.inf) < math.inf:
            raise
        return
    assert cost_of(support_of(model)) == model.certificate_.cost <= budget
    assert oracle.is_close(model.rss_, min(within))
    check_model(model, X, y, None, oracle)


def check(seed):
    X, y, options = random_problem(seed)
    oracle, rng = ConstrainedOracle(X, y, **options), np.random.default_rng(seed)
    uses_workers = seed % 7 == 0
    options |= {"bound": MODES[seed // 2 % 4], "n_jobs": 2 if uses_workers else 1}
    for goal in (check_criterion, check_cheapest, check_budget):
        steps = TINY_STEPS if uses_workers or seed % 5 == 0 else {}
        with warnings.catch_warnings(), tuned(heuristics=seed % 2 == 0, **steps):
            warnings.filterwarnings("ignore", f"{EXPECTED_WARNINGS}|The target is among")
            try:
                goal(X, y, options, oracle, rng)
            except ValueError as error:
                if not is_rightly_refused(error, oracle, len(oracle.units)):
                    raise


if __name__ == "__main__":
    run_seeds(check, __doc__)
