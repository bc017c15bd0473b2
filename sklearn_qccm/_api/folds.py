"""Test errors, for one tolerance at a time. Each fold is reduced once and has one solver."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._common.arrays import Floats
from .._common.blas import one_blas_thread
from .._common.budget import Budget
from .._common.jobs import count_workers
from .._common.status import Status
from .._common.tolerance import UnreachableLimit
from .._inputs.options import ModelOptions
from .._inputs.settings import Settings
from .._inputs.training_data import TrainingData
from .._reduction.held_out import HeldOut
from .._reduction.linear_model import LinearModel
from .._reduction.regression import Regression
from .._search.goals.fewest import Fewest
from .._search.progress import Progress
from .._search.solver import Solver
from .._search.workers import Workers, open_workers
from .reduce import reduce

CLUSTER_GRACE_SECONDS = 1.0  # for the folds' results to travel back


class FoldFit(NamedTuple):
    model: LinearModel
    size: int
    status: Status
    is_full: bool  # it fits as well as all features do, so a tighter tolerance changes nothing


class Trial(NamedTuple):
    """One tolerance, tried in every fold."""

    errors: Floats  # by fold; NaN where the tolerance cannot be reached
    sizes: Floats
    proved: Floats  # 1 or 0
    statuses: set[Status]
    is_full: bool


@dataclass
class Fold:
    regression: Regression
    weight_share: float
    settings: Settings
    name: str
    solver: Solver | None = None

    def __getstate__(self) -> dict[str, Any]:
        """A solver holds compiled state, so a worker in another process makes its own."""
        return vars(self) | {"solver": None}

    def fit(self, tolerance: float, kind: str, budget: Budget, is_exact: bool) -> FoldFit | None:
        """None if the tolerance cannot be reached. Unless `is_exact`, selection is greedy."""
        regression, problem = self.regression, self.regression.problem
        label = _tolerance_in_words(tolerance, kind)
        if kind == "rss":  # A sum over fewer rows is smaller for the same fit.
            tolerance *= self.weight_share
        try:
            limit = regression.limit(tolerance, kind)[1]
        except UnreachableLimit:
            return None
        solver = self.solver = self.solver or Solver(problem, self.settings, budget)
        solver.context.budget = budget
        solver.progress.begin_part(f"{self.name}, {label}")
        goal = Fewest(solver, limit)
        subset, status = goal.find_subset() if is_exact else (goal.guess(), Status.WORK_LIMIT)
        if status == Status.INTERRUPTED:
            raise KeyboardInterrupt
        model = regression.model(subset.units, solver.incumbents.coefficients(subset))
        status = regression.status(status, model.coef, kind)
        return FoldFit(model, subset.size, status, subset.low <= problem.fullest.high)


@dataclass(frozen=True)
class FoldJob:
    fold: Fold
    tolerance: float
    kind: str
    is_exact: bool
    whole: Budget
    seconds: float
    work: int | None

    def __call__(self, _: None) -> FoldFit | None:
        """Its time starts here, and not while it waits for a worker."""
        nodes = self.fold.settings.max_nodes
        budget = self.whole.part(seconds=self.seconds, nodes=nodes, work=self.work)
        return self.fold.fit(self.tolerance, self.kind, budget, self.is_exact)


class Folds:
    def __init__(
        self,
        data: TrainingData,
        splits: list[tuple[Any, Any]],
        options: ModelOptions,
        settings: Settings,
        budget: Budget,
        proves: bool,
    ) -> None:
        self._settings, self.budget = settings, budget
        self._work = None if proves else settings.tuning.fold_work
        self.was_hurried = False  # the total time, and not its own limit, stopped a search
        total = data.table.n_rows if data.weights is None else data.weights.sum()
        in_fold = replace(settings, max_proof_bytes=0, n_jobs=1, verbose=bool(settings.verbose))
        self._folds, self._tests = [], []
        self._progress, quiet = Progress(settings.verbose, {}), replace(in_fold, verbose=False)
        for number, (train, test) in enumerate(splits, 1):
            weights = _weights(data, train)
            set_up = budget.part(seconds=settings.time_limit, nodes=settings.max_nodes)
            regression = reduce(data, options, quiet, set_up, weights=weights)
            name = f"fold {number} of {len(splits)}"
            self._folds.append(Fold(regression, float(weights.sum() / total), in_fold, name))
            table = data.table.encoded(regression.encoding)
            self._tests.append(HeldOut(table, data.y, _weights(data, test), set_up))

    def __len__(self) -> int:
        return len(self._folds)

    def unseen_shares(self) -> dict[int, float]:
        """By column: the share of the test rows whose level their fold never saw."""
        shares: defaultdict[int, float] = defaultdict(float)
        for test in self._tests:
            for place, share in test.unseen_shares.items():
                shares[place] += share / len(self)
        return shares

    def try_tolerance(self, tolerance: float, kind: str, *, is_exact: bool = True) -> Trial:
        """Try looser ones first: a size that misses one limit misses every tighter one."""
        n_workers, own_limit = count_workers(self._settings.n_jobs), self._settings.time_limit
        turns = math.ceil(len(self) / n_workers)
        # One turn's time is held back, so that a hard tolerance leaves some for the next.
        seconds = self.budget.part(1 / (turns + 1), seconds=own_limit).seconds
        whole = self.budget.part()
        jobs = [
            FoldJob(f, tolerance, kind, is_exact, whole, seconds, self._work) for f in self._folds
        ]
        workers = open_workers(n_workers, None)
        try:
            with one_blas_thread:
                fits = _fit_all(jobs, workers, Budget(turns * seconds + CLUSTER_GRACE_SECONDS))
        finally:
            whole.interrupt()  # After Ctrl-C, other threads must not search on.
            workers.close()
        statuses = {fit.status for fit in fits if fit is not None}
        if Status.TIME_LIMIT in statuses and seconds < (own_limit or math.inf):
            self.was_hurried = True
            statuses.remove(Status.TIME_LIMIT)
        columns = [
            (math.nan, math.nan, 0)
            if fit is None
            else (test.squared_error(fit.model), fit.size, fit.status == Status.OPTIMAL)
            for fit, test in zip(fits, self._tests, strict=True)
        ]
        errors, sizes, proved = np.array(columns, dtype=np.float64).T
        trial = Trial(errors, sizes, proved, statuses, all(not fit or fit.is_full for fit in fits))
        if is_exact:
            self._progress.note(f"{_tolerance_in_words(tolerance, kind)}: {self._in_words(trial)}")
        return trial

    def _in_words(self, trial: Trial) -> str:
        if n_missed := int(np.isnan(trial.errors).sum()):
            return f"cannot be reached in {n_missed} of {len(self)} folds"
        measure = "size" if self._folds[0].regression.costs is None else "cost"
        return (
            f"test MSE {trial.errors.mean():.6g}, mean {measure} {trial.sizes.mean():.1f}, "
            f"proved in {trial.proved.sum():.0f} of {len(self)} folds"
        )


def _tolerance_in_words(tolerance: float, kind: str) -> str:
    return f'tolerance {tolerance:.4g} ("{kind}")'


def _fit_all(jobs: list[FoldJob], workers: Workers, patience: Budget) -> list[FoldFit | None]:
    """The folds that a busy cluster has not returned in time get a quick fit here."""
    waiting, fits = list(enumerate(jobs)), dict[int, FoldFit | None]()
    while len(fits) < len(jobs):
        while waiting and workers.has_room:
            place, job = waiting.pop(0)
            workers.submit(job, place)
        if (returned := workers.next_result(patience)) is None:
            break
        fits[returned[0]] = returned[1]
    return [
        fits[place] if place in fits else replace(job, seconds=0.0)(None)
        for place, job in enumerate(jobs)
    ]


def _weights(data: TrainingData, rows: Any) -> Floats:
    """Zero outside `rows`, so that no fold is copied out of X."""
    n_rows = data.table.n_rows
    weights = np.bincount(np.arange(n_rows)[rows], minlength=n_rows).astype(np.float64)
    if data.weights is not None:
        weights *= data.weights
    if not weights.any():
        raise ValueError("cv gives a split with no rows, or whose sample_weight is all zero.")
    return weights
