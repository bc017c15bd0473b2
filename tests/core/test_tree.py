"""The core's own promises: it can stop anywhere, be split, and never overrates a relaxation."""

from dataclasses import replace

import numpy as np
import pytest
from support.agreement import BOUNDS
from support.designs import awkward, correlated, ellipsoid

from sklearn_qccm import MinCardinalityRegressor
from sklearn_qccm._common.tuning import tuned
from sklearn_qccm._core.arithmetic.data import Data
from sklearn_qccm._core.bounds.strategy import Strategy
from sklearn_qccm._core.pool import Limit, Pool
from sklearn_qccm._core.tree.stack import NodeStack
from sklearn_qccm._core.tree.trail import root_trail, split
from sklearn_qccm._core.tree.tree import Tree
from sklearn_qccm._reduction.ellipsoid import FactoredEllipsoid
from sklearn_qccm.relaxations import shifted_loss_bound

pytestmark = pytest.mark.quick

PLENTY = 2**60
CHEAP, BLOCK = Strategy("diagonal", True), Strategy("block", True, 7)
STRATEGIES = [Strategy("none"), Strategy("diagonal"), Strategy("block", width=4), CHEAP, BLOCK]


def test_the_ascent_nears_the_semidefinite_program_and_never_passes_it():
    shares = []
    for seed in range(12):
        Q, c = ellipsoid(seed, 14)
        budget, length = 5 + seed % 3, np.linalg.norm(c * np.sqrt(np.diag(Q)))
        program = shifted_loss_bound(Q, c, budget, solver="clarabel").solver_value
        # A cutoff above every single cost forces nothing, so the root is relaxed as it is.
        pool = Pool(budget, Limit(np.sqrt(max(1.0, 1.5 * program)) / length))
        stack = NodeStack(Data(FactoredEllipsoid(Q, c).problem))
        tree = Tree(stack, pool, (), Strategy("diagonal"))
        tree.run(PLENTY, 1)
        shares.append(tree.root_value * length**2 / program)
    assert np.median(shares) > 0.7
    assert 0.9 < max(shares) <= 1 + 1e-6


@pytest.mark.parametrize("strategy", STRATEGIES, ids=str)
def test_split_trails_cover_the_tree_once(strategy):
    stack = NodeStack(Data(FactoredEllipsoid(*ellipsoid(3, 22)).problem))
    whole, pieces = Pool(9, n_best=20), Pool(9, n_best=20)
    Tree(stack, whole, (), strategy).run(PLENTY, PLENTY)
    waiting, tasks = [()], 0
    while waiting:
        tree, tasks = Tree(stack, pieces, waiting.pop(), strategy), tasks + 1
        tree.run(PLENTY, 7)
        waiting += [] if tree.finished else split(tree.trail(), 3)
    assert tasks > 20
    assert [c.units for c in pieces.candidates] == [c.units for c in whole.candidates]


def test_trees_may_take_turns_with_one_stack():
    stack = NodeStack(Data(FactoredEllipsoid(*ellipsoid(3, 22)).problem))
    pools = [Pool(9, n_best=5) for _ in STRATEGIES]
    trees = [
        Tree(stack, pool, (), strategy) for pool, strategy in zip(pools, STRATEGIES, strict=True)
    ]
    while unfinished := [tree for tree in trees if not tree.finished]:
        for tree in unfinished:
            tree.run(PLENTY, 9)
    alone = Pool(9, n_best=5)
    Tree(stack, alone, (), CHEAP).run(PLENTY, PLENTY)
    assert all(pool.candidates == alone.candidates for pool in pools)


@pytest.mark.parametrize("strategy", STRATEGIES, ids=str)
def test_no_loop_accepts_a_subset_that_the_rules_forbid(strategy):
    """The trail does not keep the forced unit here, so only the rules can turn subsets down."""
    problem = FactoredEllipsoid(*ellipsoid(0, 14)).problem
    best, allowed = Pool(6), Pool(6)
    Tree(NodeStack(Data(problem)), best, (), strategy).run(PLENTY, PLENTY)
    absent = min(set(range(14)) - set(best.candidates[0].units))
    stack = NodeStack(Data(replace(problem, forced=(absent,))))
    Tree(stack, allowed, (), strategy).run(PLENTY, PLENTY)
    kept = Pool(6)
    Tree(stack, kept, root_trail([absent]), strategy).run(PLENTY, PLENTY)
    assert allowed.candidates == kept.candidates != best.candidates


@pytest.mark.parametrize("bound", BOUNDS)
@pytest.mark.parametrize(
    ("data", "options"),
    [
        (correlated(0, 60, 26), {}),
        (correlated(1, 9, 22), {}),
        (correlated(2, 8, 30), {"alpha": 3.0, "tolerance": 0.1}),
        (correlated(3, 60, 26), {"feature_groups": np.arange(26) * 2 // 3}),
        (awkward(4, ["one_hot"] * 3 + ["total"], n=60, p=12, noise=1), {}),
    ],
)
def test_pausing_at_every_step_changes_nothing(data, options, bound):
    options = {"tolerance": 0.01, "bound": bound} | options
    whole = MinCardinalityRegressor(**options).fit(*data)
    with tuned(step=700, first_step=700):
        paused = MinCardinalityRegressor(**options).fit(*data)
    assert paused.support_.tolist() == whole.support_.tolist()
    assert paused.certificate_.verify(*data)
