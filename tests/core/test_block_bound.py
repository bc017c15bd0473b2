"""The block bound against enumeration, the other modes, and its semidefinite program."""

import numpy as np
import pytest
from scipy.linalg import block_diag
from support.agreement import BOUNDS, assert_exact
from support.designs import categorical, correlated, with_unequal_terms
from support.rounded_designs import STORAGES, with_totals
from support.tokens import blocks_of, features_of

from sklearn_qccm import MinCardinalityRegressor, solve, solve_size, subset_path
from sklearn_qccm._core.arithmetic.data import Data
from sklearn_qccm._core.arithmetic.fitter import Fitter
from sklearn_qccm._core.bounds.strategy import Strategy
from sklearn_qccm._core.pool import Limit, Pool
from sklearn_qccm._core.tree.stack import NodeStack
from sklearn_qccm._core.tree.tree import Tree
from sklearn_qccm._reduction.ellipsoid import FactoredEllipsoid
from sklearn_qccm.relaxations import block_loss_bound

BLOCK_WITNESS, PLENTY = 8, 2**60


def block_features(X, y, tolerance, **options):
    certificate = (
        MinCardinalityRegressor(tolerance, bound="block", **options).fit(X, y).certificate_
    )
    return features_of(certificate._proof) | features_of(certificate._floor_proofs)


def modes_agree(X, y, tolerance, **options):
    models = [MinCardinalityRegressor(tolerance, bound=b, **options).fit(X, y) for b in BOUNDS]
    for model in models:
        assert model.status_ == "optimal"
        assert model.support_.tolist() == models[0].support_.tolist()
        verdict = model.certificate_.verify(X, y)
        assert verdict, verdict.reason


@pytest.mark.usefixtures("search_alone")
@pytest.mark.parametrize("levels", [(4, 4, 3), (13,), (6, 5), (2, 3, 3, 3)], ids=str)
def test_categories_agree_with_enumeration(levels):
    seen = set()
    for seed in range(3):
        X, y = categorical(seed, levels, n=60, numeric=13 - sum(levels))
        assert_exact(X, y, 0.03)
        seen |= block_features(X, y, 0.03)
    assert {BLOCK_WITNESS, "pivots"} <= seen


@pytest.mark.filterwarnings("ignore:Rounding cannot decide")  # The lower bound must hold then too.
@pytest.mark.parametrize(
    ("ratio", "seeds"),
    [
        (100, [*range(40), 170, 188, 356, 474, 640, 785, 863, 881]),
        (1e4, [33, 60, 102, 105, 117, 122, 140, 145, 147, 156, 163, 175]),
        (1e6, [83, 230, 289, 357, 369, 417]),
    ],
)
def test_proofs_hold_where_a_dependency_has_very_unequal_terms(ratio, seeds):
    for seed in seeds:
        A, c = with_unequal_terms(seed, ratio)
        Q = A.T @ A
        for size in (5, 7, 9):
            verdict = solve_size(Q, c, size, bound="block").certificate.verify_ellipsoid(Q, c)
            assert verdict, (seed, size, verdict.reason)


@pytest.mark.usefixtures("search_alone")
@pytest.mark.parametrize("options", [{}, {"alpha": 2.0}, {"force_in": [0], "force_out": [30]}])
def test_groups_wider_than_a_block_agree_with_enumeration(options):
    levels, seen = (15, 3, 4, 2, 5), set()
    options = {"feature_groups": np.r_[np.repeat(range(5), levels), 5:9], **options}
    for seed in range(4):
        X, y = categorical(seed, levels, n=90, numeric=4)
        assert_exact(X, y, 0.1, **options)
        seen |= block_features(X, y, 0.1, **options)
    assert {BLOCK_WITNESS, "shares"} <= seen


@pytest.mark.usefixtures("search_alone")
@pytest.mark.parametrize("storage", ["float32", "8 decimals", "offset"])
def test_rounded_totals_give_the_answer_of_exact_ones(storage):
    seen = set()
    for seed in range(3):
        X, y = with_totals(seed, n=40, p=15, n_totals=3)
        stored, exact = STORAGES[storage](X), MinCardinalityRegressor(0.01, bound="none").fit(X, y)
        model = MinCardinalityRegressor(0.01, bound="block").fit(stored, y)
        assert model.n_features_selected_ == exact.n_features_selected_
        assert model.rss_ == pytest.approx(exact.rss_, rel=1e-5)
        modes_agree(stored, y, 0.01)
        seen |= block_features(stored, y, 0.01)
    assert {BLOCK_WITNESS, "pivots"} <= seen


@pytest.mark.usefixtures("search_alone")
def test_a_near_dependency_that_remains_agrees_with_enumeration():
    seen = set()
    for seed in range(4):
        X, y = categorical(seed, (4, 4), n=60, numeric=4)
        X = np.c_[X, X[:, 8:11] @ [1.7, 1.2, -4 / 3]].round(5)
        assert_exact(X, y, 0.03, share=1e-8)
        seen |= block_features(X, y, 0.03)
    assert "near-dependencies" in seen


@pytest.mark.parametrize("small", [1e-4, 1e-7, 1e-9, 1e-10])
@pytest.mark.filterwarnings("ignore:The fit rests on huge")
@pytest.mark.usefixtures("search_alone")
def test_a_faint_part_of_a_total_can_be_the_best_way_to_several_columns(small):
    X, _ = correlated(0, 40, 12)
    noise = np.random.default_rng(1).standard_normal(40)
    y = X[:, 1:4].sum(axis=1) + X[:, 4:8] @ [1, -1, 1, -1] + X[:, 0] + 0.1 * noise
    X = np.c_[X, X[:, 0] + small * X[:, 1:4].sum(axis=1)]
    model = MinCardinalityRegressor(0.002, bound="block", precision=0).fit(X, y)
    assert model.selected_features_.tolist() == [0, 4, 5, 6, 7, 12]


@pytest.mark.usefixtures("heuristics")
@pytest.mark.parametrize("seed", range(3))
def test_modes_agree_on_nested_categories(seed):
    """Each make has one maker and each maker one land, so most dependencies overlap."""
    X, y = categorical(seed, (14, 4), n=200, numeric=3)
    makers = X[:, :14] @ np.eye(7)[np.arange(14) // 2]
    modes_agree(np.c_[X, makers, makers @ np.eye(3)[np.arange(7) % 3]], y, 0.1)


def test_a_path_and_a_singular_ellipsoid():
    X, y = categorical(0, (5, 6, 4), n=80, numeric=5)
    block, cheap = (subset_path(X, y, bound=bound).to_frame() for bound in ("block", "none"))
    assert block["features"].tolist() == cheap["features"].tolist()

    Q, c = X.T @ X, np.linalg.lstsq(X, y, rcond=None)[0]
    gamma = 0.02 * c @ Q @ c
    block, cheap = (solve(Q, c, gamma, bound=bound) for bound in ("block", "none"))
    assert (block.cardinality, block.loss) == (cheap.cardinality, pytest.approx(cheap.loss))
    assert "pivots" in features_of(block.certificate._proof)
    assert block.certificate.verify_ellipsoid(Q, c, gamma)


def test_blocks_prune_where_the_diagonal_cannot():
    X, y = categorical(0, (6,) * 6, n=400)
    block, diagonal = (MinCardinalityRegressor(bound=b).fit(X, y) for b in ("block", "diagonal"))
    assert 20 * block.n_nodes_ < diagonal.n_nodes_
    assert block.support_.tolist() == diagonal.support_.tolist()


def clusters(seed):
    """Four sets of three close relatives, of which the first has an exact dependency."""
    rng = np.random.default_rng(seed)
    parts = [rng.standard_normal((3, 1)) + 0.5 * rng.standard_normal((3, 3)) for _ in range(4)]
    A = block_diag(*parts) + 0.02 * rng.standard_normal((12, 12))
    if seed % 2:
        A[:, 2] = A[:, 0] - A[:, 1]
    return A.T @ A, rng.standard_normal(12)


@pytest.mark.parametrize("seed", range(1, 7))  # A root that rules out no size keeps no witness.
def test_the_ascent_nears_the_semidefinite_program_and_never_passes_it(seed):
    Q, c = clusters(seed)
    budget, square = 4, c**2 @ np.diag(Q)
    problem = FactoredEllipsoid(Q, c).problem
    stack, best = NodeStack(Data(problem)), Pool(budget)
    Tree(stack, best, (), Strategy("none")).run(PLENTY, PLENTY)
    # A cutoff above the best subset and every single drop leaves the root open and as it is.
    drops = [Fitter(Data(problem)).evaluate(set(range(12)) - {j}) for j in range(12)]
    cutoff = 1.1 * max(subset.norm for subset in [*drops, *best.candidates])
    tree = Tree(stack, Pool(budget, Limit(cutoff)), (), Strategy("block", width=1))
    tree.run(PLENTY, 1)
    blocks = blocks_of(tree.root_proof()[1])
    assert 1 < max(map(len, blocks)) < 12
    program = block_loss_bound(Q, c, budget, blocks).solver_value
    assert 0.85 < tree.root_value * square / program <= 1 + 1e-6
