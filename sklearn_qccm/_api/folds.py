"""Test errors for a grid of tolerances. Each fold is reduced once and has one solver."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from .._common.arrays import Floats
from .._common.status import Status
from .._common.tolerance import UnreachableLimit
from .._inputs.options import ModelOptions
from .._inputs.settings import Settings
from .._inputs.training_data import TrainingData
from .._reduction.linear_model import LinearModel
from .._reduction.regression import Regression
from .._search.effort import Effort
from .._search.goals.fewest import Fewest
from .._search.solver import Solver


@dataclass(frozen=True)
class FoldFits:
    """A model for each tolerance, or None where it cannot be reached."""

    models: list[LinearModel | None]
    statuses: set[Status]


def cross_validate(
    data: TrainingData,
    splits: list[tuple[Any, Any]],
    options: ModelOptions,
    grid: tuple[Floats, str],
    settings: Settings,
    n_jobs: int | None,
) -> tuple[Floats, set[Status]]:
    """Mean squared errors by tolerance and fold, and the statuses that the searches ended with."""
    efforts = [Effort(settings) for _ in splits]
    folds = [
        Regression(data, options, weights=_weights(data, train), time_limit=settings.time_limit)
        for train, _ in splits
    ]
    try:
        fits = Parallel(n_jobs=n_jobs, prefer="threads")(
            delayed(_fit_grid)(fold, *grid, settings, effort)
            for fold, effort in zip(folds, efforts, strict=True)
        )
    finally:
        for effort in efforts:  # After Ctrl-C, other threads must not search on.
            effort.interrupted = True
    errors = [
        _test_errors(data, _weights(data, test), fold)
        for (_, test), fold in zip(splits, fits, strict=True)
    ]
    return np.column_stack(errors), set().union(*(fold.statuses for fold in fits))


def _weights(data: TrainingData, rows: Any) -> Floats:
    """Zero outside `rows`, so that no fold is copied out of X."""
    n_rows = data.table.n_rows
    weights = np.bincount(np.arange(n_rows)[rows], minlength=n_rows).astype(np.float64)
    if data.weights is not None:
        weights *= data.weights
    if not weights.any():
        raise ValueError("cv gives a split with no rows, or whose sample_weight is all zero.")
    return weights


def _fit_grid(
    fold: Regression, tolerances: Floats, tolerance_type: str, settings: Settings, effort: Effort
) -> FoldFits:
    solver, limits = Solver(fold.problem, settings, effort), {}
    statuses: set[Status] = set()
    for place, tolerance in enumerate(tolerances.tolist()):
        with suppress(UnreachableLimit):
            limits[place] = fold.limit(tolerance, tolerance_type)[1]
    models: list[LinearModel | None] = [None] * len(tolerances)
    # Loosest first: a size that misses one limit misses every tighter one.
    for place in sorted(limits, key=limits.__getitem__, reverse=True):
        effort.renew()
        answer = Fewest(solver, limits[place]).pursue()
        if answer.status == Status.INTERRUPTED:
            raise KeyboardInterrupt
        statuses.add(answer.status)
        models[place] = fold.model(answer.subset.units, answer.coefficients)
    return FoldFits(models, statuses)


def _test_errors(data: TrainingData, weights: Floats, fits: FoldFits) -> Floats:
    # One product at a time, so that equal models get exactly equal errors.
    sums = np.array([np.nan if model is None else 0.0 for model in fits.models])
    for rows, block in data.table.blocks():
        tested = weights[rows] > 0
        block, y, weight = block[tested], data.y[rows][tested], weights[rows][tested]
        for place, model in enumerate(fits.models):
            if model is not None:
                sums[place] += weight @ (y - model.predict(block)) ** 2
    return sums / weights.sum()
