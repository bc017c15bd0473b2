"""The second stage of the reduction, for constraints, rules and several targets.

The first stage settles the dependencies among the columns, which none of these affects.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._common.arrays import Floats, Ints
from .._common.budget import Budget
from .._common.capacity import check_constrained_size, check_targets
from .._core.restrictions import Constraints
from .._core.rounding import RANK_THRESHOLD
from .._inputs.options import ModelOptions
from .._inputs.structure import Structure
from .assemble import full_candidate
from .build import Built, build
from .factor import Factor
from .factorisations import lengths
from .full_fit import fit_all
from .moves import Moved
from .presolve import Exceptions
from .ranks import with_charges
from .restrict import restrict, scaled_constraints, with_tilt
from .scaling import ScaledSystem
from .stacking import SumRow, split_targets, stack, sum_row


@dataclass(frozen=True)
class Reduced:
    scaled: ScaledSystem
    structure: Structure  # over its columns
    built: Built
    constraints: Constraints | None = None  # likewise
    sum_row: SumRow | None = None

    @classmethod
    def plain(
        cls, moved: Moved, options: ModelOptions, costs: Ints | None, budget: Budget
    ) -> "Reduced":
        built = _with_noise(moved.built, moved.noise, budget)
        return cls(moved.scaled, options.structure, with_charges(built, moved, options, costs))


def check_capacity(options: ModelOptions) -> None:
    n_columns = len(options.structure.unit_of)
    check_targets(options.n_targets, n_columns)
    if options.limits is not None and options.alpha:
        check_constrained_size(n_columns * options.n_targets)


def extend(
    factor: Factor,
    given: ScaledSystem,
    moved: Moved,
    options: ModelOptions,
    costs: Ints | None,
    keep_multiples: bool,
    budget: Budget,
) -> Reduced:
    """`factor` has all the targets, and `given` is the first stage's system before its moves."""
    limits, rules, n_targets = options.limits, options.rules, options.n_targets
    scaled, constraints, total = moved.scaled, None, limits.total if limits else None
    row = None
    if n_targets > 1 or total is not None:
        scaled, row = _stacked(factor, given, moved, options, budget)
    structure = options.structure.for_each_target(n_targets)
    if limits is not None:
        constraints = scaled_constraints(limits, scaled.scale, scaled.target_scale, n_targets)
    exceptions = Exceptions(
        constraints,
        costs=costs,
        linked=() if rules is None else tuple(rules.linked_units),
        needed=() if rules is None else tuple(set().union(*rules.needs.values())),
    )
    built = build(scaled, structure, keep_multiples, budget, exceptions, n_targets=n_targets)
    noise = np.repeat(moved.noise * moved.scaled.scale * moved.scaled.varies, n_targets)
    built = _with_noise(built, np.maximum(noise / scaled.scale, RANK_THRESHOLD), budget)
    built = replace(built, problem=restrict(built.problem, constraints, rules, budget))
    problem = with_charges(built, moved, options, costs).problem
    problem = with_tilt(problem, factor.n_samples, budget)
    return Reduced(scaled, structure, replace(built, problem=problem), constraints, row)


def _stacked(
    factor: Factor,
    given: ScaledSystem,
    moved: Moved,
    options: ModelOptions,
    budget: Budget,
) -> tuple[ScaledSystem, SumRow | None]:
    limits, n_targets = options.limits, options.n_targets
    columns = factor.R[:, :-n_targets] * given.varies / given.scale
    for move in moved.moves:
        columns[:, move.column] = move.fitted(columns)
    columns *= given.scale * moved.scaled.varies
    targets, stored_length = split_targets(factor, n_targets)
    total = limits.total if limits else None
    if limits is not None and total is not None:
        limits.check_scales(
            lengths(columns), lengths(targets).max(), options.structure.is_candidate
        )
    row = None if total is None else sum_row(columns, targets, total)
    R = stack(columns, targets, row, budget)
    zeros = np.zeros(R.shape[1])
    scaled = ScaledSystem(replace(factor, R=R, origin=zeros, remainder=zeros), given.alpha)
    scaled.target_uncentred = max(scaled.target_uncentred, stored_length / scaled.target_scale)
    return scaled, row


def _with_noise(built: Built, noise: Floats, budget: Budget) -> Built:
    """Subsets are judged with this noise, so the one that stands for the full fit must bear it."""
    problem, fit = replace(built.problem, noise=noise[built.problem.column_labels]), built.fit
    if problem.ridge is None and (fit.distances <= problem.noise[fit.basis]).any():
        judged = fit_all(problem.matrix.T, problem.noise, budget)
        if len(judged.basis) == problem.rank:
            fit, full = judged, full_candidate(judged, problem.unit_of, problem.forced)
            problem = replace(problem, full=full, full_coefficients=fit.coefficients)
    return replace(built, problem=problem, fit=fit)
