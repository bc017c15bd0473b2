"""What the checker lets pass as rounding in a block witness must never help a false claim."""

import struct
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from support.designs import with_unequal_terms

from sklearn_qccm import BestSubsetRegressor, solve_size

BLOCK_WITNESS, PRICE = 8, 1e-12
COUNT_LEAF, SCAN_LEAF, WITNESS_LEAF, BRANCH = 0, 1, 2, 16


def signed(value):
    """Of a value that is not negative."""
    rest, written = 2 * round(value), b""
    while rest >= 128:
        rest, written = rest // 128, written + bytes([rest % 128 + 128])
    return written + bytes([rest])


def witness(columns, rows, s, places, is_priced=False):
    """One block with no pivots. `rows` is its triangle."""
    return b"".join(
        [
            bytes([BLOCK_WITNESS, 0]) + struct.pack("<d", PRICE) + struct.pack("<f", 0) * is_priced,
            bytes([0, 1, len(columns), *columns, len(rows), 0, 0]),
            *(bytes([places]) + b"".join(signed(x * 2**places) for x in row) for row in rows),
            *(signed(x * 1024 / PRICE**0.5) for x in s),
        ]
    )


def false_claim(model, X, y, without):
    """That the best subset without these features is the best of all."""
    best = model.fit(X, y).certificate_
    worse = model.set_params(force_out=without).fit(X, y).certificate_
    assert best.upper_bound < worse.upper_bound - abs(worse.upper_bound) / 10
    names = "lower_bound", "upper_bound", "checkable_lower_bound"
    return replace(best, support=worse.support, **dict.fromkeys(names, worse.upper_bound))


def assert_witness_fails(claim, tree, X, y):
    verdict = replace(claim, _floor_proofs=tree).verify(X, y)
    assert not verdict
    assert "of the proof (witness) does not rule out" in verdict.reason


@pytest.mark.parametrize(("size", "costs"), [(3, None), ("bic", None), (4, [2, 2, 1, 1, 3, 3])])
def test_a_direction_is_not_gained_twice(size, costs):
    """s lies across two nearly parallel rows: one is ignored, and a kept unit's rise has both."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((60, 6))
    y = X[:, :4] @ [3, 3, 1, 1] + 0.1 * rng.standard_normal(60)
    model = BestSubsetRegressor(size, feature_groups=[0, 0, 1, 2, 3, 4], feature_costs=costs)
    claim = false_claim(model, X, y, [2, 3])
    angles = 1e-1, 3e-3, 1e-3, 3e-4, 1e-5, 2e-6, 1e-9
    for length, angle, s in product((0.1, 1e-4, 4e-8), angles, (1, 10, 1e3)):
        block = witness([0, 1], [[length], [length, length * angle]], [0, s], 50, size != 3)
        assert_witness_fails(claim, block + bytes([BRANCH, WITNESS_LEAF, COUNT_LEAF]), X, y)


@pytest.mark.filterwarnings("ignore:The fit rests on huge coefficients")
@pytest.mark.parametrize("size", [4, "bic"])
@pytest.mark.parametrize("gap", [1e-4, 1e-6])
def test_a_tiny_row_is_charged_for_its_long_coefficient(size, gap):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((60, 6))
    y = X[:, 1] + X[:, 2] / 2 + 1e-9 / gap * (X[:, 3] + rng.standard_normal(60) / 10)
    X[:, 1] = X[:, 0] + gap * X[:, 1]
    claim = false_claim(BestSubsetRegressor(size), X, y, [3])
    for length in (5e-14, 0.99e-13, 1.5e-13):
        block = witness([1], [[length]], [4e-5 / gap], 80, size == "bic")
        assert_witness_fails(claim, block + bytes([WITNESS_LEAF]), X, y)


@pytest.mark.filterwarnings("ignore:The fit rests on huge coefficients")
@pytest.mark.parametrize("ratio", [1e8, 3e8])
def test_a_real_null_part_is_not_taken_for_rounding(ratio):
    """The witness prices dropping a small term as if the total could not replace it."""
    rng = np.random.default_rng(0)
    X = rng.integers(-9, 10, (60, 6)).astype(float)
    y = X[:, 1:4] @ [0.5, 1, 1] + 0.1 * rng.standard_normal(60)
    X[:, 0] = X[:, 1:4] @ [ratio, 1, 1]
    claim = false_claim(BestSubsetRegressor(2), X, y, [0])
    for leak in (3, 10, 30, 90):
        block = witness([2], [[leak * 1e-12 * ratio]], [0], 50)
        assert_witness_fails(claim, block + bytes([BRANCH + 2, SCAN_LEAF, WITNESS_LEAF]), X, y)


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
