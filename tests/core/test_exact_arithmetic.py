"""Small integer problems in rational arithmetic, with limits at and next to a subset's RSS."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from support.agreement import BOUNDS
from support.oracle import Oracle

from sklearn_qccm import MinCardinalityRegressor

STEP = Fraction(1, 10**9)


def exact_rss(X, y, columns):
    """Gram-Schmidt on fractions, after a column of ones."""
    vectors = [[Fraction(int(v)) for v in c] for c in (np.ones(len(y)), *X.T[list(columns)], y)]
    while len(vectors) > 1:
        first, *vectors = vectors
        if square := sum(v * v for v in first):
            for vector in vectors:
                step = sum(a * b for a, b in zip(first, vector, strict=True)) / square
                vector[:] = [b - step * a for a, b in zip(first, vector, strict=True)]
    return sum(v * v for v in vectors[0])


@pytest.mark.parametrize("seed", range(24))
def test_limits_at_and_next_to_an_rss(seed):
    rng = np.random.default_rng(seed)
    n, spread = (6, 9)[seed % 2], (2, 2, 7)[seed % 3]
    X, y = rng.integers(spread, size=(n, 7)), rng.integers(-5, 6, n)
    if seed % 4 < 2:
        X[:, 3] = X[:, 0] - X[:, 5]
    best = [
        min((exact_rss(X, y, columns), columns) for columns in itertools.combinations(range(7), k))
        for k in range(8)
    ]
    oracle = Oracle(X, y)
    limits = sorted({rss * (1 + step) for rss, _ in best for step in (-STEP, 0, STEP)})
    for limit, bound in itertools.product(limits, BOUNDS):
        model = MinCardinalityRegressor(float(limit), tolerance_type="rss", bound=bound)
        if limit < best[-1][0]:
            with pytest.raises(ValueError, match="lowest attainable RSS"):
                model.fit(X, y)
            continue
        least, columns = next(found for found in best if found[0] <= limit)
        model.fit(X, y)
        assert (model.status_, tuple(model.selected_features_)) == ("optimal", columns)
        assert abs(np.sqrt(model.rss_) - np.sqrt(float(least))) <= oracle.rounding(columns)
        assert model.certificate_.verify(X, y)
