"""Single leaves against enumeration, and the compiled walk against damaged and hostile bytes."""

import struct
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from scipy.linalg import hadamard
from support.designs import awkward, correlated
from support.oracle import Oracle, SummedOracle
from support.stress import fault
from support.tokens import damage, features_of, tokens_of

from sklearn_qccm import MinCardinalityRegressor
from sklearn_qccm._certificate import root
from sklearn_qccm._certificate.leaves import Leaves

COUNT, SCAN, WITNESS, ADDITIVE, DROP_FIRST, BRANCH = 0, 1, 2, 3, 4, 16
GROUPS = {"feature_groups": [*range(8), 0, 3]}


def equal_worth(total_noise=None):
    """No column is forced at the root. With a noise, the last is nearly a total of three others."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((60, 10)) + 0.3 * rng.standard_normal((60, 1))
    y = X @ rng.choice([-1, 1], 10) + rng.standard_normal(60)
    if total_noise is not None:
        X[:, -1] = X[:, 1] + X[:, 2] + X[:, 4] + total_noise * rng.standard_normal(60)
    return X, y


def three_targets(X):
    rng = np.random.default_rng(1)
    return X, X @ rng.choice([-1, 1], (X.shape[1], 3)) + rng.standard_normal((len(X), 3))


# The data, the options, and what the witness must hold.
WITNESSES = {
    "diagonal": (equal_worth(), {"bound": "diagonal"}, 5),
    "weighted": (equal_worth(), {"bound": "diagonal", **GROUPS}, 6),
    "shared": (three_targets(equal_worth()[0]), {"bound": "diagonal"}, 10),
    "shared, weighted": (
        three_targets(equal_worth()[0]),
        {"bound": "diagonal", **GROUPS},
        "weights",
    ),
    "ridge": (correlated(3, 4, 11), {"alpha": 20.0, "bound": "diagonal"}, 7),
    "block": (equal_worth(), {"bound": "block"}, 8),
    "shares": (equal_worth(), {"bound": "block", **GROUPS}, "shares"),
    "pivots": (equal_worth(0), {"bound": "block"}, "pivots"),
    "near": (equal_worth(3e-7), {"bound": "block"}, "near-dependencies"),
}
pytestmark = pytest.mark.filterwarnings("ignore:The fit rests on huge")


class Bench:
    """Asks the checker about the first leaf of a tree, with any budget and limit."""

    def __init__(self, data, options):
        self.data, self.options = data, options
        modelling = {name: value for name, value in options.items() if name != "bound"}
        self.oracle = (Oracle if data[1].ndim == 1 else SummedOracle)(*data, **modelling)
        self.n_units = len(self.oracle.units)
        self.subsets = [self.oracle.ranked(size) for size in range(self.n_units + 1)]
        self.claim = replace(
            MinCardinalityRegressor(0.1, **options).fit(*data).certificate_,
            support=tuple(range(data[0].shape[1])), upper_bound=self.n_units,
            tolerance_type="rss", sliver=None, _redundant=(),
        )  # fmt: skip

    def least_loss(self, budget, kept=(), dropped=()):
        """A unit's first column has the unit's own number."""
        fits = (rss for rss, s in self.subsets[budget] if {*kept} <= {*s} and not {*dropped} & {*s})
        return min(fits)

    def first_leaf_holds(self, start, n_branches, budget, limit):
        claim = replace(
            self.claim, lower_bound=budget + 1, checkable_lower_bound=budget + 1, limit=limit,
            tolerance=limit, _proof=bytes(start) + bytes([COUNT] * n_branches),
        )  # fmt: skip
        # Without the benefit of the doubt, the first leaf that is not proved ends the check.
        with mock.patch.object(Leaves, "lenient", lambda self, _, __, drops: self.thorough(drops)):
            verdict = claim.verify(*self.data)
        return bool(verdict) or ("Leaf " in verdict.reason and "Leaf 1 " not in verdict.reason)

    def witnesses(self):
        """Budgets, each with the search's first witness for it, if that stands at the root."""
        for budget in range(3, 5):
            limit = self.least_loss(budget) * (1 - 1e-3)
            model = MinCardinalityRegressor(limit, tolerance_type="rss", **self.options)
            proof = model.fit(*self.data).certificate_._proof
            token, end, _ = next(tokens_of(proof))
            if 5 <= token <= 10:
                yield budget, proof[:end]


def children(bench, budget, *dropped):
    """The tokens that lead to each child, and its least loss."""
    for unit in sorted(set(range(bench.n_units)) - set(dropped)):
        yield [BRANCH + unit], bench.least_loss(budget, [unit], dropped)
        yield [DROP_FIRST, BRANCH + unit], bench.least_loss(budget, [], [unit, *dropped])


def nearly(bench, loss, share):
    return loss - share * (loss - bench.oracle.rss_full)


@pytest.fixture(params=["carried", "fresh"])
def factorisations(request, monkeypatch):
    if request.param == "fresh":
        monkeypatch.setattr(root, "MOST_GRAM_COLUMNS", 0)
        monkeypatch.setattr(root, "MOST_DUAL_COLUMNS", 0)


@pytest.mark.usefixtures("factorisations")
@pytest.mark.parametrize("case", WITNESSES)
def test_a_witness_closes_no_child_that_holds_a_good_subset(case):
    data, options, feature = WITNESSES[case]
    bench, rng, n_closed, seen = Bench(data, options), np.random.default_rng(0), 0, set()
    for budget, witness in bench.witnesses():
        seen |= features_of(witness)
        for branch, loss in children(bench, budget):
            for bytes_used in (witness, damage(rng, witness)):
                tree = [*bytes_used, *branch, WITNESS]
                assert not bench.first_leaf_holds(tree, 1, budget, loss * (1 + 1e-8))
            tree = [*witness, *branch, WITNESS]
            n_closed += bench.first_leaf_holds(tree, 1, budget, nearly(bench, loss, 0.3))
    assert feature in seen
    assert n_closed > 0


@pytest.mark.usefixtures("factorisations")
@pytest.mark.parametrize(
    ("data", "options"),
    [
        (correlated(1, 30, 7), {}),
        (correlated(1, 5, 8), {}),
        (correlated(1, 5, 8), {"alpha": 1.0}),
        (correlated(2, 30, 10), GROUPS),
        (equal_worth(0), {}),
        (three_targets(equal_worth()[0]), GROUPS),
        (three_targets(equal_worth(0)[0]), {}),
        ((hadamard(8)[:, 1:], np.arange(8.0) ** 2), {}),
    ],
)
def test_a_leaf_holds_only_up_to_its_best_subset(data, options):
    bench, rng = Bench(data, options), np.random.default_rng(0)
    for _ in range(25):
        units = rng.permutation(bench.n_units)[: rng.integers(1, 6)].tolist()
        kept = [unit for unit in units if rng.uniform() < 0.5]
        path = [t for unit in units for t in [DROP_FIRST] * (unit not in kept) + [BRANCH + unit]]
        free = int(rng.integers(min(5, bench.n_units - len(units)) + 1))
        budget = len(kept) + free
        loss = bench.least_loss(budget, kept, set(units) - set(kept))
        if loss < 1.001 * bench.oracle.rss_full + 1e-9:
            continue
        for leaf in (COUNT, SCAN, ADDITIVE):
            assert not bench.first_leaf_holds([*path, leaf], len(units), budget, loss * (1 + 1e-9))
        if free <= 2:
            assert bench.first_leaf_holds([*path, SCAN], len(units), budget, loss * (1 - 1e-6))


@pytest.mark.parametrize("case", ["block", "shares", "pivots"])
def test_a_block_witness_below_a_drop_uses_the_carried_vectors_soundly(case):
    data, options, _ = WITNESSES[case]
    bench, n_closed = Bench(data, options), 0
    for out in range(1, 6):
        for budget, witness in Bench(data, {**options, "force_out": [out]}).witnesses():
            for branch, loss in children(bench, budget, out):
                tree = [DROP_FIRST, BRANCH + out, *witness, *branch, WITNESS]
                assert not bench.first_leaf_holds(tree, 2, budget, loss * (1 + 1e-8))
                n_closed += bench.first_leaf_holds(tree, 2, budget, nearly(bench, loss, 0.3))
    assert n_closed > 0


@pytest.mark.parametrize("bound", ["none", "diagonal", "block"])
@pytest.mark.parametrize("kinds", [[], ["one_hot", "total"]])
def test_few_leaves_need_a_fresh_factorisation(bound, kinds, monkeypatch):
    X, y = awkward(0, kinds, n=60, p=30, noise=4)
    certificate = MinCardinalityRegressor(0.03, bound=bound).fit(X, y).certificate_
    calls, force = [], Leaves._force
    monkeypatch.setattr(Leaves, "_force", lambda *given: calls.append(1) or force(*given))
    assert certificate.verify(X, y)
    assert len(certificate._proof) > 30
    assert len(calls) <= 2


PRICE = struct.pack("<d", 1.0)
HUGE = b"\xff" * 7 + b"\x7f"


@pytest.mark.parametrize(
    ("proof", "reason"),
    [
        (b"", "ends before"),
        (b"\x02", "before it gives one"),
        (b"\x0c\x01", "token 12"),
        (b"\x0d", "token 13"),
        (b"\x0b\x00" + PRICE + b"\x00", "malformed"),
        (b"\x0b\x00" + PRICE + b"\x01\x01\x00\x02", "malformed"),
        (b"\x0b\x00" + PRICE + b"\x02" + b"\x01\x00\x00" * 2, "twice"),
        (b"\x10\x0b\x00" + PRICE + b"\x01\x01\x00\x00\x02\x00", "not free"),
        (b"\x0b\x00" + PRICE + b"\x01\x01\x00\x01\x01\x00" + HUGE + b"\x02", "Leaf 1"),
        (b"\xff\xff\xff\x7f", "not free"),
        (b"\x10\x10", "not free"),
        (b"\x80" * 9, "too long"),
        (b"\x05\xff\xff\xff\x7f", "too many"),
        (b"\x05\x02\x01\x01", "twice"),
        (b"\x05\x01\x63", "do not exist"),
        (b"\x05\x01\x01\x00\x00\xc0\x7f", "not finite"),
        (b"\x08\xff\xff\xff\x7f", "malformed"),
        (b"\x08\x01\x00", "empty list"),
        (b"\x08\x00" + struct.pack("<d", -1.0) + b"\x00\x01", "malformed"),
        (b"\x08\x00" + PRICE + b"\x00\xff\x7f", "malformed"),
        (b"\x08\x00" + PRICE + b"\x00\x01\x0d", "too many"),
        (b"\x08\x00" + PRICE + b"\x00\x01\x01\x00\x7f\x00\x00", "malformed"),
        (b"\x08\x00" + PRICE + b"\x00\x01\x01\x00\x01\x00\x02", "malformed"),
        (b"\x08\x00" + PRICE + b"\x00\x02" + b"\x01\x00\x00\x00\x00" * 2, "twice"),
        (b"\x10\x08\x00" + PRICE + b"\x00\x01\x01\x00\x00\x00\x00\x02\x00", "not free"),
        (b"\x08\x00" + PRICE + b"\x00\x01\x01\x00\x01\x00\x00\x00" + HUGE * 2 + b"\x02", "Leaf 1"),
        (b"\x08\x00" + PRICE + b"\x00\x01\x02\x00\x01\x01\x01\x01\x04\x02\x02\x02", "Leaf 1"),
    ],
)
def test_hostile_bytes_are_refused_by_name(proof, reason):
    X, y = correlated(4, 40, 14, noise=2)
    certificate = MinCardinalityRegressor(0.03).fit(X, y).certificate_
    assert reason in replace(certificate, _proof=proof).verify(X, y).reason


def test_a_sample_of_the_stress_run():
    assert [(seed, found) for seed in range(200) if (found := fault(seed))] == []
