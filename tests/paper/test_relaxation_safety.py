"""What all relaxations owe their caller: true bounds whatever the solver does, and clear errors."""

import cvxpy
import cvxpy.reductions.solvers.solving_chain as conic_chain
import numpy as np
import pytest
from support.designs import ellipsoid
from support.paper_oracles import CLASSES, draw, least_losses, least_size

from sklearn_qccm.relaxations import (
    block_loss_bound,
    continuous_relaxation,
    diagonal_loss_bound,
    diagonal_relaxation,
    shifted_loss_bound,
    shifted_relaxation,
)

each_relaxation = pytest.mark.parametrize(
    "relax", [continuous_relaxation, diagonal_relaxation, shifted_relaxation]
)


@pytest.fixture
def overshooting_solver(monkeypatch):
    """Make every primal and dual variable about five times too large."""
    honest_unpack, rng = cvxpy.Problem.unpack_results, np.random.default_rng(0)

    def unpack(program, *results):
        honest_unpack(program, *results)
        duals = [dual for constraint in program.constraints for dual in constraint.dual_variables]
        for variable in program.variables() + duals:
            noise = rng.uniform(4.5, 5.5, variable.shape)
            if variable.attributes["symmetric"]:
                noise = (noise + noise.T) / 2
            variable.value = np.reshape(variable.value, variable.shape) * noise

    monkeypatch.setattr(cvxpy.Problem, "unpack_results", unpack)


@each_relaxation
@pytest.mark.parametrize("kind", CLASSES)
@pytest.mark.usefixtures("overshooting_solver")
def test_a_wrong_solver_cannot_raise_a_bound(relax, kind):
    instance = draw(kind, 10, seed=0)
    assert relax(*instance).lower_bound <= least_size(*instance)


@pytest.mark.usefixtures("overshooting_solver")
def test_a_wrong_solver_cannot_raise_a_loss_bound():
    Q, c, _ = draw("1/lambda^2", 8, seed=0)
    in_blocks = block_loss_bound(Q, c, 3, [[0, 1], [2, 3], [4, 5], [6], [7]])
    for bound in diagonal_loss_bound(Q, c, 5), shifted_loss_bound(Q, c, 3), in_blocks:
        assert 0 < bound.loss <= least_losses(Q, c)[5]


@each_relaxation
@pytest.mark.parametrize("n_dropped", [1, 2, 5, 6])
def test_a_tie_with_gamma_is_feasible(relax, n_dropped):
    Q, c = np.diag(np.arange(1, 7) / 7), np.full(6, 0.3)
    lower_bound = relax(Q, c, least_losses(Q, c)[n_dropped]).lower_bound
    assert lower_bound <= 6 - n_dropped
    if relax is not continuous_relaxation:  # the others are exact for a diagonal Q
        assert lower_bound == 6 - n_dropped


@each_relaxation
def test_units_do_not_matter(relax):
    Q, c, gamma = draw("1/lambda", 10, seed=1)
    units = np.logspace(-30, 30, 10)
    rescaled = 1e-40 * Q / np.outer(units, units), c * units, 1e-40 * gamma
    assert relax(*rescaled).lower_bound == relax(Q, c, gamma).lower_bound > 0


@each_relaxation
@pytest.mark.parametrize(
    ("c", "gamma", "size"),
    [([3, 3], 1, 2), ([0.1, 0.1], 1, 0), ([0, 0], 1, 0), ([0, 1], 0, 1), ([0, 0], 0, 0)],
)
def test_degenerate_instances(relax, c, gamma, size):
    assert relax([[2, 1], [1, 2]], c, gamma).lower_bound == size


@each_relaxation
@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"Q": np.ones((2, 2))}, ValueError, "singular"),
        ({"Q": np.zeros((2, 2))}, ValueError, "singular"),
        ({"Q": [[1, 2], [2, 1]]}, ValueError, "negative eigenvalue"),
        ({"Q": [[1, 0.5], [0, 1]]}, ValueError, "symmetric"),
        ({"Q": np.ones((2, 3))}, ValueError, "square"),
        ({"Q": np.ones((0, 0)), "c": []}, ValueError, "at least one row"),
        ({"Q": np.eye(2) + 0j}, TypeError, "Q must be a dense array of real"),
        ({"c": ["a", "b"]}, TypeError, "c must be a dense array of real"),
        ({"c": [1, np.nan]}, ValueError, "c contains NaN"),
        ({"c": [1]}, ValueError, r"c must have shape \(2,\)"),
        ({"gamma": -1}, ValueError, "gamma must be"),
        ({"gamma": np.nan}, ValueError, "gamma must be"),
        ({"gamma": "1"}, TypeError, "gamma must be"),
        ({"solver": "other"}, ValueError, "solver must be one of"),
    ],
)
def test_bad_input(relax, change, error, message):
    with pytest.raises(error, match=message):
        relax(**{"Q": np.eye(2), "c": [1, 1], "gamma": 1, **change})


def test_bad_sizes():
    with pytest.raises(ValueError, match="n_dropped must be an integer from 0 to 2"):
        diagonal_loss_bound(np.eye(2), [1, 1], 3)
    with pytest.raises(TypeError, match="budget must be an integer"):
        shifted_loss_bound(np.eye(2), [1, 1], 1.0)


@each_relaxation
@pytest.mark.parametrize("raises", [True, False])
def test_solver_failure(relax, raises, monkeypatch):
    def unpack(program, *results):
        if raises:
            raise cvxpy.SolverError

    monkeypatch.setattr(cvxpy.Problem, "unpack_results", unpack)
    with pytest.raises(RuntimeError, match=r"'clarabel' failed.*try solver='scs'"):
        relax(np.eye(3), np.ones(3), 1.5)


def test_ctrl_c_inside_scs_is_an_interrupt(monkeypatch):
    import scs

    stopped = {"info": {"status_val": scs.SIGINT}}
    monkeypatch.setattr(conic_chain.SolvingChain, "solve_via_data", lambda *_, **__: stopped)
    with pytest.raises(KeyboardInterrupt):
        diagonal_relaxation(*ellipsoid(0, 5), 0.1, solver="scs")
