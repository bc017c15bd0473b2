"""Seeded tables whose dependencies hold only to the precision that they are stored in."""

import numpy as np


def through_text(X, pattern):
    """As if written to a CSV file with this pattern, and read again."""
    return np.array([[float(pattern % value) for value in row] for row in X])


def offset(X):
    return X + 1.7e9 * (np.arange(X.shape[1]) % 3 > 0)


STORAGES = {
    "float32": lambda X: X.astype(np.float32),
    "float32 as float64": lambda X: X.astype(np.float32).astype(np.float64),
    "float32, shortest text": lambda X: through_text(X.astype(np.float32), "%s"),
    "float32, 9 digits": lambda X: through_text(X.astype(np.float32), "%.9g"),
    "float32, 10 decimals": lambda X: through_text(X.astype(np.float32), "%.10f"),
    "8 decimals": lambda X: X.round(8),
    "11 decimals": lambda X: X.round(11),
    "9 digits": lambda X: through_text(X, "%.9g"),
    "offset": offset,
}


def with_totals(seed, n=25, p=5, n_totals=2):
    """Unrounded. Totals may be made of other totals, so that their terms can cancel."""
    rng = np.random.default_rng(seed)
    columns = list(rng.standard_normal((p, n)))
    for _ in range(n_totals):
        parts = rng.choice(len(columns), rng.integers(1, 4), replace=False)
        columns.append(sum(rng.choice([1.1, -0.7, 1 / 3]) * columns[j] for j in parts))
    X = np.transpose(columns)[:, rng.permutation(len(columns))]
    return X, X @ rng.standard_normal(len(columns)) + rng.standard_normal(n)


def one_total(seed=3, n=40):
    """Column 6 is column 0 plus column 1. With this seed, its rounding helps to fit y."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, 6))
    return np.c_[X, X[:, 0] + X[:, 1]], X[:, :2] @ [1, -2] + rng.standard_normal(n)


def nearly_dependent(seed, n, p, n_totals):
    """Totals that miss their terms by 1e-7 to 1e-13, among exact ones that share those terms.

    Some subsets are then far closer to dependent than the whole table shows. Half of the tables
    hold whole numbers, which no precision may move.
    """
    rng = np.random.default_rng([seed, 2])
    mixing = np.eye(p) + rng.uniform() * rng.standard_normal((p, p)) / np.sqrt(p)
    store = np.rint if rng.uniform() < 0.5 else np.asarray
    columns = list(store(2.0**46 * mixing @ rng.standard_normal((p, n))))
    terms = rng.permutation(p)[: rng.integers(2, 7)].tolist()
    for place in range(p, p + n_totals):
        parts = rng.permutation(terms)[: rng.integers(1, 5)]
        total = sum(rng.choice([1, 1, -1]) * columns[j] for j in parts)
        noise, faint_term = 2.0**46 * rng.standard_normal(n), columns[rng.integers(place)]
        misses = [noise, faint_term, np.zeros(n)]
        miss = misses[rng.integers(3) if place > p else 0]
        columns.append(total + store(10 ** rng.uniform(-13, -7) * miss))
        terms.append(place)
    X = np.transpose(columns)[:, rng.permutation(len(columns))]
    signal = X @ rng.standard_normal(len(columns)) / 2.0**46
    y = signal + rng.choice([0.01, 1, 3]) * rng.standard_normal(n)
    return (X if store is np.rint else X / 2.0**46), y


def telling_misses(seed, n=30, p=9):
    """Whole numbers, with totals that are exact or miss by 1e-12 to 1e-8. y follows the misses."""
    rng, scale = np.random.default_rng([seed, 5]), 2.0**44
    X, y = np.rint(scale * rng.standard_normal((n, p))), 1e-3 * rng.standard_normal(n)
    for column in rng.permutation(p)[:4]:
        parts = rng.permutation(np.delete(range(p), column))[: rng.integers(1, 4)]
        miss = rng.standard_normal(n) * (rng.uniform() < 0.6)
        X[:, column] = X[:, parts].sum(axis=1) + np.rint(scale * 10 ** rng.uniform(-12, -8) * miss)
        y += miss * rng.integers(2)
    return X, y + X @ (rng.standard_normal(p) * rng.integers(2, size=p)) / scale
