"""What a Problem needs to charge a subset: its units' costs, and their ranks."""

from dataclasses import replace

import numpy as np
from scipy.linalg import qr

from .._common.arrays import Ints
from .._core.problem import Problem
from .._core.ranks import Ranks, rank_of
from .._core.rounding import RANK_THRESHOLD
from .._inputs.options import ModelOptions
from .factorisations import leading_rank
from .full_fit import FullFit
from .moves import Moved
from .scaling import ScaledSystem

# A column surely adds to a rank from this distance on, and from this many times the noise.
LEAST_CLEAR, CLEAR_NOISES = 1e-6, 30
INDEPENDENT_NOISES = 4  # the checker then finds the full rank too


def unit_costs(options: ModelOptions, scaled: ScaledSystem, hidden: Ints) -> Ints | None:
    """By unit label. "rank" is that of a unit's own columns, and at least 1."""
    if not isinstance(options.costs, str):
        return options.costs
    unit_of = options.structure.unit_of
    ranks = np.bincount(unit_of[scaled.varies], minlength=unit_of.max() + 1)
    for unit in np.flatnonzero(ranks > 1):
        columns = scaled.matrix[:, np.flatnonzero((unit_of == unit) & scaled.varies)]
        R = qr(columns / np.linalg.norm(columns, axis=0), mode="r", pivoting=True)[0]
        ranks[unit] = leading_rank(R, RANK_THRESHOLD)
    return np.maximum(ranks + hidden, 1).astype(np.intc)


def charged_ranks(
    problem: Problem, fit: FullFit, moved: Moved, options: ModelOptions, hidden: Ints
) -> Ranks:
    """For a problem that has its noise, constraints and links. `hidden` is by unit label."""
    n_targets, hidden = options.n_targets, hidden[problem.unit_labels]
    is_clear = fit.distances > INDEPENDENT_NOISES * problem.noise[fit.basis]
    ranks = Ranks(
        widths=(-(-np.diff(problem.starts) // n_targets) + hidden).astype(np.intc),
        least=_least_ranks(problem, n_targets) + hidden,
        hidden=hidden,
        add_up=bool(options.alpha or (problem.rank == problem.n_columns and is_clear.all())),
        clear=max(LEAST_CLEAR, CLEAR_NOISES * float(problem.noise.max(initial=0))),
        n_targets=n_targets,
    )
    if options.alpha or (problem.constraints is None and (n_targets == 1 or ranks.add_up)):
        return ranks
    labels = np.split(problem.column_labels // n_targets, problem.starts[1:-1])
    places = [np.unique(of_unit) for of_unit in labels][: problem.n_units]
    columns = tuple(moved.scaled.matrix[:, at] / moved.noise[at] for at in places)
    has_sum = options.constraints.total is not None
    is_lower = has_sum and rank_of(np.hstack(columns)) * n_targets < problem.rank
    return replace(ranks, columns=columns, excess=int(is_lower))


def _least_ranks(problem: Problem, n_targets: int) -> Ints:
    """A unit that the others span can go, unless it is forced or needed, or a constraint binds.

    Signs on single columns do no harm: a fit can move along a dependency until one of them is zero.
    """
    may_go = np.ones(problem.n_units, dtype=bool)
    needs = () if problem.links is None else problem.links.needs
    may_go[[*problem.forced, *(unit for units in needs for unit in units)]] = False
    if (constraints := problem.constraints) is not None:
        ends = np.array([constraints.low, constraints.high])
        is_constrained = np.isfinite(ends).any(axis=0)
        is_single = may_go & (np.diff(problem.starts) == 1)
        are_signs = (np.isinf(ends) | (ends == 0)).all()
        may_go &= are_signs and is_single[problem.unit_of[is_constrained]].all()
    return may_go.astype(np.intc)
