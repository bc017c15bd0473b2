"""Seeded problems."""

import numpy as np


def correlated(seed, n, p, *, noise=0.5, mixing=0.3):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p))
    X += mixing * X @ rng.standard_normal((p, p)) / np.sqrt(p) * 3
    coef = rng.standard_normal(p) * rng.uniform(size=p)
    return X, X @ coef + noise * rng.standard_normal(n)


def hard(p=250):
    """No search finishes this: many weak features of about equal worth."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((2 * p, p))
    return X, X @ rng.choice([-1.0, 1.0], p) + 3 * rng.standard_normal(2 * p)


def ellipsoid(seed, n, *, condition=30.0):
    """For gamma = 1, with no variable forced at the root."""
    rng = np.random.default_rng(seed)
    basis = np.linalg.qr(rng.standard_normal((n, n)))[0]
    Q = basis * condition ** rng.uniform(size=n) @ basis.T
    Q = (Q + Q.T) / 2
    return Q, rng.uniform(-1, 1, n) * np.sqrt(np.diag(np.linalg.inv(Q)))


def awkward_columns(rng, kind, X):
    """Columns of one troublesome kind to add to X."""
    n, (a, b, c) = len(X), X[:, rng.integers(X.shape[1], size=3)].T
    if kind == "one_hot":
        levels = rng.integers(2, 5)
        return np.eye(levels)[rng.integers(levels, size=n)]
    column = {
        "zero": np.zeros(n),
        "constant": np.full(n, 0.1),
        "duplicate": a,
        "multiple": -3 * a,
        "total": a + b + c,
        "difference": a - b,
        "binary": rng.integers(2, size=n),
        "near_duplicate": a + 1e-5 * rng.standard_normal(n),
    }[kind]
    return column[:, None]


KINDS = [
    "zero", "constant", "duplicate", "multiple", "total", "difference", "binary",
    "near_duplicate", "one_hot",
]  # fmt: skip


def awkward(seed, kinds, *, n, p, noise):
    """Multiples of 1/64 keep totals and differences exact."""
    rng = np.random.default_rng(seed)
    X = np.round(64 * rng.standard_normal((n, p))) / 64
    for kind in kinds:
        X = np.c_[X, awkward_columns(rng, kind, X)]
    X = X[:, rng.permutation(X.shape[1])]
    coef = rng.standard_normal(X.shape[1]) * (rng.uniform(size=X.shape[1]) < 0.7)
    return X, X @ coef + noise * rng.standard_normal(n)


def random_options(seed, p):
    """A random mix of the modelling options."""
    rng, options = np.random.default_rng(seed), {}
    labels = np.arange(p)
    if rng.uniform() < 0.5:
        labels = options["feature_groups"] = rng.integers(max(2, 3 * p // 4), size=p)
    first, second = rng.integers(p, size=2).tolist()
    if rng.uniform() < 0.4:
        options["force_in"] = [first]
    if rng.uniform() < 0.4 and labels[first] != labels[second]:
        options["force_out"] = [second]
    if rng.uniform() < 0.4:
        options["alpha"] = float(10 ** rng.uniform(-2, 1.5))
    if rng.uniform() < 0.3:
        options["fit_intercept"] = False
    return options


def categorical(seed, levels, *, n, numeric=0, noise=1.0):
    """A column for every level of each category, some of them rare, and then plain numbers."""
    rng = np.random.default_rng(seed)
    one_hot = [np.eye(k)[rng.choice(k, n, p=rng.dirichlet([3] * k))] for k in levels]
    X = np.hstack([*one_hot, rng.standard_normal((n, numeric)) / 2])
    return X, X @ rng.standard_normal(X.shape[1]) + noise * rng.standard_normal(n)


def nested(seed, n=120):
    """X, y and each column's unit. Of six categories the second nests in the first."""
    rng = np.random.default_rng(seed)
    codes = [rng.integers(levels, size=n) for levels in (6, 2, 3, 4, 5, 3)]
    codes[1] = codes[0] // 2
    blocks = [np.eye(code.max() + 1)[code] for code in codes]
    blocks += np.hsplit(np.round(rng.normal(size=(n, 4)) + rng.normal(size=(n, 1)), 3), 4)
    X = np.hstack(blocks)
    y = np.round(0.3 * X @ rng.normal(size=X.shape[1]) + rng.normal(size=n), 3)
    return X, y, np.repeat(np.arange(10), [block.shape[1] for block in blocks])


def with_unequal_terms(seed, ratio):
    """A singular table and a centre. A small term's column can be a pivot, whose row of R then
    carries much rounding error."""
    rng = np.random.default_rng(seed)
    A = np.cumsum(rng.integers(-9, 10, (14, 16)), axis=1).astype(float)
    for column in range(13, 16):
        A[:, column] = A[:, rng.choice(13, 3, replace=False)] @ [ratio, 1, -1]
    return A, rng.standard_normal(16) / np.linalg.norm(A, axis=0)
