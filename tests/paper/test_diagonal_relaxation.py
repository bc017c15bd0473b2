import numpy as np
import pytest
from scipy.optimize import differential_evolution
from support.paper_oracles import (
    CLASSES,
    draw,
    least_losses,
    least_size,
    relative_rounding,
    witness_loss,
    witness_rounding,
)

from sklearn_qccm.relaxations import (
    diagonal_loss_bound,
    diagonal_relaxation,
    shifted_loss_bound,
    shifted_relaxation,
)
from sklearn_qccm.theory import extreme_instance, random_spectrum_instance


@pytest.mark.parametrize("kind", CLASSES)
def test_bounds_are_ordered_and_bisection_matches_a_scan(kind):
    n = 8
    Q, c, gamma = draw(kind, n, seed=4)
    concentric = [diagonal_loss_bound(Q, c, K) for K in range(n + 1)]
    shifted = [shifted_loss_bound(Q, c, n - K) for K in range(n + 1)]
    for K, least_loss in enumerate(least_losses(Q, c)):
        assert concentric[K].loss * (1 - 1e-4) <= shifted[K].loss
        assert shifted[K].loss <= least_loss * (1 + relative_rounding(Q))
        for bound in concentric[K], shifted[K]:
            assert bound.loss == pytest.approx(bound.solver_value, rel=1e-3)
            checked = witness_loss(Q, c, bound.diagonal, bound.shift, n - K)
            error = witness_rounding(Q, c, bound.diagonal, bound.shift)
            assert checked * (1 - 1e-3) - error <= bound.loss <= checked + error

    for relax, scan in (diagonal_relaxation, concentric), (shifted_relaxation, shifted):
        result = relax(Q, c, gamma)
        assert result.lower_bound == sum(bound.solver_value > gamma for bound in scan)
        assert result.solver_value == pytest.approx(scan[result.n_dropped].solver_value, rel=1e-5)


@pytest.mark.parametrize("relax", [diagonal_relaxation, shifted_relaxation])
@pytest.mark.parametrize("solver", ["clarabel", "scs"])
def test_witness_proves_the_bound_with_forced_variables(relax, solver):
    Q, c, _ = draw("1/lambda^2", 13, seed=5)
    result = relax(Q, c, 0.5, solver=solver)
    np.testing.assert_array_equal(result.forced, c**2 / np.diag(np.linalg.inv(Q)) > 0.5)
    assert 0 < result.forced.sum() < result.lower_bound <= least_size(Q, c, 0.5)
    refuted_budget = result.lower_bound - result.forced.sum() - 1
    assert witness_loss(Q, c, result.diagonal, result.shift, refuted_budget) > 0.5


def test_shifted_program_matches_a_direct_search_over_witnesses():
    Q, c, _ = draw("uniform", 3, seed=0)

    def negated_bound(point):
        try:
            return -witness_loss(Q, c, point[:3] ** 2, point[3:], 1)
        except np.linalg.LinAlgError:
            return 1e9

    box = [(0, root) for root in np.diag(np.linalg.inv(Q)) ** -0.5] + [(-2, 2)] * 3
    reached = -differential_evolution(negated_bound, box, seed=0, tol=1e-3, polish=False).fun
    value = shifted_loss_bound(Q, c, 1).solver_value
    assert 0.99 * value < reached < (1 + 1e-6) * value
    assert value > 1.05 * diagonal_loss_bound(Q, c, 2).solver_value


@pytest.mark.parametrize("relax", [diagonal_relaxation, shifted_relaxation])
def test_exact_for_diagonal_q(relax):
    rng = np.random.default_rng(6)
    instance = np.diag(rng.uniform(1, 9, 9)), rng.uniform(-0.5, 0.5, 9), 1.0
    assert relax(*instance).lower_bound == least_size(*instance)


@pytest.mark.parametrize("n_dropped", [1, 4, 7])
def test_lemma_4_1(n_dropped):
    signs = np.random.default_rng(7).choice([-1.0, 1.0], 7)
    general = draw("1/lambda", 7, seed=7).Q
    floor = n_dropped * np.linalg.eigvalsh(general)[0]
    assert diagonal_loss_bound(general, signs, n_dropped).loss >= floor * (1 - 1e-6)
    tight = extreme_instance(7, "continuous_best").Q
    assert diagonal_loss_bound(tight, signs, n_dropped).loss == pytest.approx(n_dropped / 7)


@pytest.mark.parametrize("n", [2, 5, 8, 13])
@pytest.mark.parametrize("solver", ["clarabel", "scs"])
def test_tie_of_section_4_2_gives_zero(n, solver):
    result = diagonal_relaxation(*extreme_instance(n, "continuous_best"), solver=solver)
    assert (result.lower_bound, result.n_dropped) == (0, n)
    assert result.solver_value == pytest.approx(1, rel=1e-2)


def test_large_instances_get_an_accurate_witness_by_default():
    Q, c, _ = draw("1/lambda", 35, seed=8)
    for bound in diagonal_loss_bound(Q, c, 15), shifted_loss_bound(Q, c, 20):
        assert bound.loss == pytest.approx(bound.solver_value, rel=1e-2)
        witness = Q, c, bound.diagonal, bound.shift
        assert bound.loss <= witness_loss(*witness, 20) + witness_rounding(*witness)


@pytest.mark.parametrize("condition_number", [1e4, 1e8, 1e12])
def test_badly_conditioned_q(condition_number):
    Q, c, _ = random_spectrum_instance(
        8, "1/lambda", condition_number=condition_number, random_state=9
    )
    concentric, shifted = diagonal_loss_bound(Q, c, 4), shifted_loss_bound(Q, c, 4)
    assert 0 < concentric.loss <= shifted.loss
    assert shifted.loss <= least_losses(Q, c)[4] * (1 + relative_rounding(Q))
    assert shifted.loss == pytest.approx(shifted.solver_value, rel=0.1)
