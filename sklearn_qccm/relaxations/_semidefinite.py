"""The semidefinite programs that choose a witness: the paper's (4.4), and the shifted one."""

from typing import TYPE_CHECKING

import numpy as np

from sklearn_qccm._common.arrays import Floats
from sklearn_qccm.relaxations._conic import semidefinite_solver, solve_conic
from sklearn_qccm.relaxations._problem import Problem
from sklearn_qccm.relaxations._witness import Witness, repair

if TYPE_CHECKING:
    import cvxpy


def best_witness(
    problem: Problem, n_dropped: int, *, shifted: bool, solver: str
) -> tuple[float, Witness]:
    """The solver's bound on the loss of `n_dropped` drops, and its witness after repair."""
    n, zeros = problem.n, np.zeros(problem.n)
    unit_loss = np.sort(problem.costs)[n_dropped - 1] if n_dropped else 0
    if unit_loss == 0:
        return 0.0, repair(problem, zeros, zeros, n_dropped)
    if shifted and n_dropped == n:
        # With t = Qc every feasible d is optimal, and a solver would drift to d = 0.
        d = 1 / (2 * n * np.diag(problem.P))
        return problem.loss(zeros), repair(problem, d, problem.Q @ problem.c - d * problem.c, n)

    # These units give inv(Q) a unit diagonal, which puts every feasible d in [0, 1].
    unit = np.sqrt(np.diag(problem.P))
    unit_x = unit * np.sqrt(unit_loss)
    scaled = Problem(problem.R * unit, problem.c / unit_x, 0, problem.margin)
    program = _shifted_program if shifted else _concentric_program
    value, d, u = program(scaled, n_dropped, semidefinite_solver(solver, n))
    return float(value * unit_loss), repair(problem, d / unit**2, u * unit_loss / unit_x, n_dropped)


def _concentric_program(
    problem: Problem, n_dropped: int, solver: str
) -> tuple[float, Floats, Floats]:
    """Maximise the sum of the smallest ``d c^2`` subject to ``0 <= D <= Q``."""
    import cvxpy as cp

    d = cp.Variable(problem.n, nonneg=True)
    # SCS converges several times faster on the sparse form of this constraint.
    remainder = problem.Q - cp.diag(d) if solver == "scs" else _whitened_remainder(problem, d)
    loss = cp.sum_smallest(cp.multiply(problem.c**2, d), n_dropped)
    value = solve_conic(cp.Problem(cp.Maximize(loss), [remainder >> 0]), solver)
    return value, np.asarray(d.value), np.zeros(problem.n)


def _shifted_program(problem: Problem, n_dropped: int, solver: str) -> tuple[float, Floats, Floats]:
    """Maximise the shifted bound in the form that `repair` evaluates, where ``t = d c + u``.

    The budget enters through a price for each kept variable, which then takes the cheaper of its
    two terms: ``d c^2 + 2 c u`` if dropped, and ``price - u^2/d`` if kept.
    """
    import cvxpy as cp

    n, c = problem.n, problem.c
    d, u = cp.Variable(n, nonneg=True), cp.Variable(n)
    terms, refund = cp.Variable(n), cp.Variable(n)
    price, coupling = cp.Variable(), cp.Variable((1, 1))
    border = cp.reshape(problem.inverse_factor.T @ u, (n, 1), order="C")
    row_scale = 1 / np.maximum(1, c**2)
    constraints = [
        cp.multiply(row_scale, cp.multiply(c**2, d) + cp.multiply(2 * c, u) - terms) >= 0,
        terms <= price - refund,
        # refund >= u^2 / d
        cp.SOC(refund + d, cp.vstack([2 * u, refund - d])),
        # coupling >= u' inv(Q-D) u, by a Schur complement
        cp.bmat([[_whitened_remainder(problem, d), border], [border.T, coupling]]) >> 0,
    ]
    loss = cp.sum(terms) - (n - n_dropped) * price - cp.sum(coupling)
    value = solve_conic(cp.Problem(cp.Maximize(loss), constraints), solver)

    # Where d is nearly zero, the solver's noise in u would make u^2 / d huge.
    diagonal = np.asarray(d.value)
    largest = np.sqrt(np.maximum(diagonal * np.asarray(refund.value), 0))
    return value, diagonal, np.clip(np.asarray(u.value), -largest, largest)


def _whitened_remainder(problem: Problem, d: "cvxpy.Variable") -> "cvxpy.Expression":
    """``Q - diag(d)`` in the basis where Q is the identity, so its entries are at most 1."""
    import cvxpy as cp

    n, rows = problem.n, problem.inverse_factor
    outer_products = np.einsum("ki,kj->ijk", rows, rows).reshape(n * n, n)
    return np.eye(n) - cp.reshape(outer_products @ d, (n, n), order="C")
