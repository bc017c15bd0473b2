import math

import numpy as np
import pytest
from scipy.optimize import minimize
from support.paper_oracles import CLASSES, draw, least_losses, least_size

from sklearn_qccm.relaxations import continuous_relaxation
from sklearn_qccm.theory import continuous_ceiling, extreme_instance


def reaches(Q, c, gamma):
    """The constants (3.2)."""
    half_width = np.sqrt(gamma * np.diag(np.linalg.inv(Q)))
    return half_width + c, half_width - c


def dual_objective(dual, Q, c, gamma):
    return c @ dual - np.sqrt(gamma * dual @ np.linalg.solve(Q, dual))


@pytest.mark.parametrize("kind", CLASSES)
@pytest.mark.parametrize("shrink", [1, 0.6])
def test_primal_and_dual_are_feasible_and_meet(kind, shrink):
    Q, c, gamma = draw(kind, 12, seed=1)
    gamma *= shrink
    result = continuous_relaxation(Q, c, gamma)
    free = ~result.forced
    assert result.forced.any() == (shrink < 1)
    up, down = (reach[free] for reach in reaches(Q, c, gamma))
    x, dual = result.x[free], result.dual[free]

    assert (result.x - c) @ Q @ (result.x - c) <= gamma * (1 + 1e-6)
    assert np.all((-1 / down <= dual) & (dual <= 1 / up))
    assert not result.dual[result.forced].any()
    primal = np.sum(np.maximum(x, 0) / up + np.maximum(-x, 0) / down)
    assert primal == pytest.approx(result.solver_value, abs=1e-6)
    assert primal == pytest.approx(result.dual_value, abs=1e-6)
    assert result.dual_value <= dual_objective(result.dual, Q, c, gamma)
    assert result.lower_bound == result.forced.sum() + math.ceil(primal)
    assert result.lower_bound <= least_size(Q, c, gamma)


@pytest.mark.parametrize("solver", ["clarabel", "scs"])
def test_value_matches_scipy_on_the_dual(solver):
    Q, c, gamma = draw("1/lambda", 15, seed=2)
    up, down = reaches(Q, c, gamma)
    box = np.column_stack([-1 / down, 1 / up])
    start = np.where(c > 0, 1 / up, -1 / down)
    reference = minimize(lambda dual: -dual_objective(dual, Q, c, gamma), start, bounds=box)
    result = continuous_relaxation(Q, c, gamma, solver=solver)
    assert result.dual_value == pytest.approx(-reference.fun, rel=1e-3)


@pytest.mark.parametrize("n", [2, 3, 6, 9, 12])
def test_best_case_of_section_3_2(n):
    instance = extreme_instance(n, "continuous_best")
    result = continuous_relaxation(*instance)
    assert result.lower_bound == least_size(*instance) == n // 2
    formula_3_11 = (n - (math.sqrt(2 - 1 / n**2) if n % 2 else 1)) / (
        1 + math.sqrt(1 + (n - 1) / n**2)
    )
    assert result.dual_value >= formula_3_11 - 1e-6


@pytest.mark.parametrize("n", [3, 6, 11])
def test_worst_case_of_section_3_2(n):
    Q, c, gamma = extreme_instance(n, "continuous_worst")
    assert least_losses(Q, c)[2] == pytest.approx(n * (n - 1) / (n * (n - 1) - 1))
    assert least_size(Q, c, gamma) == n - 1
    result = continuous_relaxation(Q, c, gamma)
    formula_3_12 = (n - math.sqrt(n * (n - 1))) / (1 + math.sqrt((n + 1) / n))
    assert result.dual_value == pytest.approx(formula_3_12, rel=1e-5)
    assert result.lower_bound == 1


@pytest.mark.parametrize("kind", CLASSES)
def test_proposition_3_1(kind):
    instance = draw(kind, 20, seed=3)
    assert 0 < continuous_relaxation(*instance).solver_value <= continuous_ceiling(*instance) < 10


def test_proposition_3_1_is_attained_when_every_single_drop_is_a_tie():
    instance = np.eye(9), np.ones(9), 1.0
    result = continuous_relaxation(*instance)
    assert result.dual_value == pytest.approx(continuous_ceiling(*instance), rel=1e-6)
    assert result.lower_bound == 3  # The value is exactly 3, and rounding must not make it 4.


def test_proposition_3_1_at_the_edges_of_its_assumption():
    assert continuous_ceiling(np.eye(2), [0.1, 0.1], 1) == 0
    with pytest.raises(ValueError, match=r"does not apply.*variables \[1\]"):
        continuous_ceiling(np.eye(2), [0.1, 2], 1)
