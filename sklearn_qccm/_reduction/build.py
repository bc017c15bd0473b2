"""Makes the Problem of a regression, from its system and the fit of its columns."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._common.arrays import Floats, Ints
from .._common.budget import Budget
from .._core.problem import Problem
from .._core.rounding import RANK_THRESHOLD
from .._inputs.options import ModelOptions
from .assemble import assemble, full_candidate
from .columns import FittedColumns
from .diagonal import with_diagonal
from .free_directions import fit_with_free_directions
from .full_fit import FullFit, fit_all
from .moves import Moved
from .ranks import charged_ranks
from .restrict import links_between, with_allowed_fit, with_tilt
from .stacking import Stacked


class Built(NamedTuple):
    problem: Problem
    fit: FullFit  # on the problem's columns, without the constraints and rules


def build(
    stacked: Stacked,
    fitted: FittedColumns,
    moved: Moved,
    options: ModelOptions,
    costs: Ints | None,
    hidden: Ints,
    budget: Budget,
) -> Built:
    """`costs` and the `hidden` ranks are by unit label."""
    columns, system, fit = fitted.columns, fitted.stored.matrix.T, fitted.fit
    n_samples, n_targets = stacked.scaled.factor.n_samples, stacked.n_targets
    units, least_noise = stacked.structure.unit_of[columns], np.full(len(columns), RANK_THRESHOLD)
    relaxed = None
    if not options.alpha:
        relaxed = fit_with_free_directions(system, least_noise, fit, n_samples, budget)
    # A constant feature that has to count is there for one target only.
    has_all = np.count_nonzero(columns % n_targets == 0) * n_targets == len(columns)
    problem = assemble(
        system,
        least_noise,
        fit,
        columns,
        units,
        stacked.structure.forced_in,
        relaxed,
        ridge=fitted.ridge,
        places=fitted.stored.places,
        sparse=fitted.stored.sparse,
        n_copies=n_targets if has_all and fitted.ridge is None else 1,
        constraints=stacked.constraints(options.constraints, columns),
        links=links_between(units, options.rules),
        costs=None if costs is None else costs[np.unique(units)],
    )
    problem, fit = _with_noise(problem, fit, _noise(stacked, moved)[columns], budget)
    problem = replace(problem, ranks=charged_ranks(problem, fit, moved, options, hidden))
    problem = with_diagonal(problem, stacked.scaled.root_penalties[columns] ** 2, budget)
    return Built(with_tilt(with_allowed_fit(problem, budget), n_samples, budget), fit)


def _noise(stacked: Stacked, moved: Moved) -> Floats:
    """By stacked column. The row of a sum makes a column longer, but not its error."""
    noise, scale = (
        np.repeat(values, stacked.n_targets)
        for values in (moved.noise * moved.scaled.varies, moved.scaled.scale)
    )
    return np.maximum(noise * (scale / stacked.scaled.scale), RANK_THRESHOLD)


def _with_noise(problem: Problem, fit: FullFit, noise: Floats, budget: Budget) -> Built:
    """Subsets are judged with this noise, so the one that stands for the full fit must bear it."""
    problem = replace(problem, noise=noise)
    if problem.ridge is None and (fit.distances <= noise[fit.basis]).any():
        judged = fit_all(problem.matrix.T, noise, budget)
        if len(judged.basis) == problem.rank:
            fit, full = judged, full_candidate(judged, problem.unit_of, problem.forced)
            problem = replace(problem, full=full, full_coefficients=fit.coefficients)
    return Built(problem, fit)
