"""The one place that calls a conic solver."""

import warnings
from typing import TYPE_CHECKING, Any

from sklearn_qccm._common.parameters import check_choice

if TYPE_CHECKING:
    import cvxpy

_SETTINGS: dict[str, dict[str, Any]] = {
    "clarabel": {},
    "scs": {"eps_abs": 1e-4, "eps_rel": 1e-4, "max_iters": 2500},
}
# Clarabel is the more accurate, but a step costs it n^6 on a semidefinite program.
_LARGEST_FOR_CLARABEL = 30
_SCS_INTERRUPTED = -5  # scs.SIGINT


def check_solver(solver: str) -> None:
    check_choice("solver", solver, ("auto", *_SETTINGS))


def semidefinite_solver(solver: str, n: int) -> str:
    """The solver to use for a semidefinite program in `n` variables."""
    if solver != "auto":
        return solver
    return "clarabel" if n <= _LARGEST_FOR_CLARABEL else "scs"


def solve_conic(program: "cvxpy.Problem", solver: str) -> float:
    """Solve the program, which is feasible and bounded, and return its value."""
    import cvxpy

    other = "scs" if solver == "clarabel" else "clarabel"
    advice = f"Q may be too badly conditioned for it; try solver={other!r}."
    with warnings.catch_warnings():
        # Every witness is repaired, so inaccuracy can weaken a bound but not falsify it.
        warnings.filterwarnings("ignore", message="Solution may be inaccurate")
        try:
            _solve(program, solver)
        except cvxpy.SolverError as error:
            raise RuntimeError(f"The conic solver {solver!r} failed. {advice}") from error
    if program.status not in (cvxpy.OPTIMAL, cvxpy.OPTIMAL_INACCURATE):
        raise RuntimeError(
            f"The conic solver {solver!r} failed with status {program.status!r}. {advice}"
        )
    return float(program.value)


def _solve(program: "cvxpy.Problem", solver: str) -> None:
    """`program.solve` in its steps, because SCS catches Ctrl-C and CVXPY calls that a failure."""
    data, chain, inverse = program.get_problem_data(
        solver.upper(), solver_opts={**_SETTINGS[solver]}
    )
    found = chain.solve_via_data(program, data, solver_opts={**_SETTINGS[solver]})
    if solver == "scs" and found["info"]["status_val"] == _SCS_INTERRUPTED:
        raise KeyboardInterrupt
    program.unpack_results(found, chain, inverse)
