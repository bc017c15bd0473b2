"""The checker may ignore a row of a block witness that is nearly spanned, but never for gain."""

import struct
from dataclasses import replace

import numpy as np
import pytest
from support.designs import with_unequal_terms

from sklearn_qccm import BestSubsetRegressor, solve_size

BLOCK_WITNESS, PLACES, PRICE = 8, 50, 1e-6
BRANCH_ON_FIRST, WITNESS_LEAF, COUNT_LEAF = 16, 2, 0


def signed(value):
    """Of a value that is not negative."""
    rest, written = 2 * round(value), b""
    while rest >= 128:
        rest, written = rest // 128, written + bytes([rest % 128 + 128])
    return written + bytes([rest])


def forged_tree(length, angle, s, is_priced):
    """One block on the first two columns, whose rows are nearly parallel. Its s lies across them,
    so that ignoring the second row and giving it back in the rise would gain that twice."""
    rows = [length], [length, length * angle]
    return b"".join(
        [
            bytes([BLOCK_WITNESS, 0]) + struct.pack("<d", PRICE) + struct.pack("<f", 0) * is_priced,
            bytes([0, 1, 2, 0, 1, 2, 0, 0]),
            *(bytes([PLACES]) + b"".join(signed(x * 2**PLACES) for x in row) for row in rows),
            signed(0) + signed(s * 1024 / PRICE**0.5),
            bytes([BRANCH_ON_FIRST, WITNESS_LEAF, COUNT_LEAF]),
        ]
    )


@pytest.mark.parametrize(("size", "costs"), [(3, None), ("bic", None), (4, [2, 2, 1, 1, 3, 3])])
def test_a_direction_is_not_gained_twice(size, costs):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((60, 6))
    y = X[:, :4] @ [3, 3, 1, 1] + 0.1 * rng.standard_normal(60)
    model = BestSubsetRegressor(size, feature_groups=[0, 0, 1, 2, 3, 4], feature_costs=costs)
    best = model.fit(X, y).certificate_
    worse = model.set_params(force_out=[2, 3]).fit(X, y).certificate_
    assert best.upper_bound < worse.upper_bound - 10
    bounds = dict.fromkeys(
        ["lower_bound", "upper_bound", "checkable_lower_bound"], worse.upper_bound
    )
    for length in (0.1, 1e-4, 4e-8):
        for angle in (1e-1, 3e-3, 1e-3, 3e-4, 1e-5, 2e-6, 1e-9):
            for s in (1, 10, 1e3):
                tree = forged_tree(length, angle, s, is_priced=size != 3)
                forged = replace(best, support=worse.support, _floor_proofs=tree, **bounds)
                verdict = forged.verify(X, y)
                assert not verdict, (length, angle, s)
                assert "Leaf 1 of the proof (witness)" in verdict.reason


@pytest.mark.filterwarnings("ignore:The fit rests on huge coefficients")
@pytest.mark.parametrize("ratio", [5e8, 1e9])
def test_a_real_leftover_is_not_taken_for_rounding(ratio):
    """With one sign changed in a total, huge coefficients can isolate two of its terms at once."""
    rng = np.random.default_rng(0)
    X = rng.integers(-9, 10, (60, 14)).astype(float)
    y = X[:, 1:] @ np.r_[3, 1, 1, 1, rng.uniform(0.5, 1.5, 9)] + rng.standard_normal(60)
    X[:, 0] = ratio * X[:, 1] + X[:, 2] - X[:, 3]
    changed = np.c_[X[:, 0] + 2 * X[:, 3], X[:, 1:]]
    model = BestSubsetRegressor("bic", bound="block")
    certificate = model.fit(X, y).certificate_
    assert model.fit(changed, y).certificate_.upper_bound < certificate.lower_bound - 1
    assert not certificate.verify(changed, y)


@pytest.mark.filterwarnings("ignore:Rounding cannot decide")
def test_a_true_proof_that_rounding_hides_is_not_refuted():
    for seed in (13, 24):
        A, c = with_unequal_terms(seed, 1e4)
        Q = A.T @ A
        for size in (7, 9):
            verdict = solve_size(Q, c, size, bound="block").certificate.verify_ellipsoid(Q, c)
            assert verdict.status in ("confirmed", "numerical"), (seed, size, verdict.reason)
