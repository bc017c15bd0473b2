"""Which tolerances cross-validation tries, and when it has tried enough."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from itertools import count
from typing import Any

import numpy as np

from .._common.arrays import Floats
from .._common.status import Status
from .._common.tolerance import UnreachableLimit, check_tolerance
from .._reduction.regression import Regression
from .folds import Folds, Trial

# The default grid ends where it gives up this share of what one feature of pure noise explains.
LEAST_NOISE_SHARE = 0.1
ROUNDING_SHARE = 1e-24  # of the TSS; it ends there too, because an RSS below this is rounding
LOOSE_RELATIVE_SHARES = (100.0, 30.0, 10.0, 5.0, 2.0)  # before the usual ones
TURNS_TO_STOP = 2  # worse models in a row, after which only a clear fall ahead matters
CLEAR_RISE = 1.0  # standard errors
CLEAR_FALL = 2.0  # more, because one of many looks ahead may be lower by chance
SAME_LIMIT = 1e-3  # the relative error in a share that its conversion to a tolerance may make


def standard_error(errors: Floats) -> float:
    """Of their mean; 0 for a single fold."""
    return float(errors.std(ddof=1) / math.sqrt(len(errors))) if len(errors) > 1 else 0.0


def is_above(errors: Floats, others: Floats, standard_errors: float) -> bool:
    """Folds differ far more than tolerances do, so each fold is compared with itself."""
    differences = errors - others
    return bool(differences.mean() > standard_errors * standard_error(differences))


class Grid(ABC):
    """Tolerances, and the trials of those that have been tried, by their place."""

    tolerances: Floats

    def __init__(self, whole: Regression, n_rows: int, tolerance_type: str) -> None:
        self._whole, self._n_rows, self.type = whole, n_rows, tolerance_type
        # Under a sum, all features may explain nothing. Shares are then of their own RSS.
        self._share_type = "relative" if whole.range.is_worse_than_none else "explained"
        self.trials: dict[int, Trial] = {}
        self.ran_out_of_time = False
        self._guesses: dict[float, Trial] = {}  # by share

    @abstractmethod
    def run(self, folds: Folds) -> None: ...

    @abstractmethod
    def for_refit(self, place: int) -> tuple[float, str]:
        """A tolerance and its type."""

    def places(self) -> list[int]:
        """Those that the fitted model lists."""
        return list(range(len(self.tolerances)))

    def is_too_loose(self, chosen: int, folds: Folds) -> bool:
        """Whether a tolerance beyond the tight end would have won."""
        return False

    def statuses(self) -> set[Status]:
        return set().union(*(trial.statuses for trial in self.trials.values()))

    def table(self, field: str, n_folds: int) -> Floats:
        """A field of the trials, by tolerance and fold; NaN where there was no trial."""
        blank = np.full(n_folds, np.nan)
        return np.array([getattr(self.trials.get(place), field, blank) for place in self.places()])

    def _has_time(self, folds: Folds) -> bool:
        self.ran_out_of_time = bool(self.trials) and not folds.budget.has_time()
        return not self.ran_out_of_time

    def _look_ahead(self, folds: Folds, shares: list[float]) -> Iterator[Floats]:
        """The test errors of greedy selection, which costs far less than proofs do."""
        for share in shares:
            if not folds.budget.has_time():
                return
            if share not in self._guesses:
                self._guesses[share] = folds.try_tolerance(share, self._share_type, is_exact=False)
            yield self._guesses[share].errors
            if self._guesses[share].is_full:
                return

    def _shares(self) -> list[float]:
        """Of what all features explain, from all of it down to less than noise would explain."""
        fit_range, problem = self._whole.range, self._whole.problem
        whole = fit_range.rss_limit(1, self._share_type) - fit_range.rss_full
        rank = problem.rank
        if problem.ranks is not None:
            rank += int(problem.ranks.hidden.sum()) * problem.ranks.n_targets
        noise = fit_range.rss_full / max(self._n_rows - rank, 1)
        least = max(LEAST_NOISE_SHARE * noise, ROUNDING_SHARE * fit_range.tss)
        shares = list(LOOSE_RELATIVE_SHARES) if self._share_type == "relative" else []
        for share in _round_shares():
            shares.append(share)
            if share * whole <= least:
                break
        return shares


def _round_shares() -> Iterator[float]:
    yield from (1.0, 0.7, 0.5, 0.3, 0.2, 0.1)
    for exponent in count(2):
        yield from (float(f"{digit}e-{exponent}") for digit in (5, 2, 1))


class DefaultGrid(Grid):
    """Each fold gives up the same share of what it can explain, which it can always reach."""

    def __init__(self, whole: Regression, n_rows: int, tolerance_type: str) -> None:
        super().__init__(whole, n_rows, tolerance_type)
        self._grid = self._shares()
        if self._share_type == "relative":  # Only that type can express these, whatever the data.
            self.type, self.tolerances = "relative", np.array(self._grid)
        else:
            self.tolerances = np.array([whole.range.from_share(s, self.type) for s in self._grid])

    def run(self, folds: Folds) -> None:
        for place, share in enumerate(self._grid):
            if not self._has_time(folds):
                break
            self.trials[place] = folds.try_tolerance(share, self._share_type)
            if self.trials[place].is_full or self._has_turned(folds):
                break

    def places(self) -> list[int]:
        return list(self.trials)

    def for_refit(self, place: int) -> tuple[float, str]:
        """The share itself where the type cannot express it, as "relative" to an RSS of 0."""
        share, tolerance = self._grid[place], float(self.tolerances[place])
        fit_range = self._whole.range
        wanted = fit_range.rss_limit(share, self._share_type)
        error = abs(fit_range.rss_limit(tolerance, self.type) - wanted)
        is_lost = self.type == "relative" and self._whole.problem.full.is_perfect
        if is_lost or error > SAME_LIMIT * (wanted - fit_range.rss_full):
            return share, self._share_type
        return tolerance, self.type

    def _has_turned(self, folds: Folds) -> bool:
        """Whether the error has clearly turned upward, and greedy selection sees no later fall."""
        errors = self.table("errors", len(folds))
        best = int(errors.mean(axis=1).argmin())
        least, n_worse = errors[best], len(np.unique(errors[best:], axis=0)) - 1
        if not n_worse:
            return False
        ahead = []
        for guess in self._look_ahead(folds, self._grid[len(errors) :]):
            if is_above(least, guess, CLEAR_FALL):
                return False
            ahead.append(guess)
        if n_worse >= TURNS_TO_STOP and is_above(errors[-1], least, CLEAR_RISE):
            return True
        stays_above = bool(ahead) and all(guess.mean() > least.mean() for guess in ahead)
        return stays_above and is_above(np.mean(ahead, axis=0), least, CLEAR_RISE)


class GivenGrid(Grid):
    """The user's tolerances, all of which are tried unless the time runs out."""

    def __init__(
        self, whole: Regression, n_rows: int, tolerance_type: str, tolerances: Floats
    ) -> None:
        super().__init__(whole, n_rows, tolerance_type)
        self.tolerances = tolerances
        self._limits = {}  # by place, for those that the refit can reach
        for place, tolerance in enumerate(tolerances.tolist()):
            try:
                self._limits[place] = whole.limit(tolerance, tolerance_type)[0]
            except UnreachableLimit:
                continue

    def run(self, folds: Folds) -> None:
        for place in sorted(self._limits, key=self._limits.__getitem__, reverse=True):
            if not self._has_time(folds):
                break
            self.trials[place] = folds.try_tolerance(float(self.tolerances[place]), self.type)

    def for_refit(self, place: int) -> tuple[float, str]:
        return float(self.tolerances[place]), self.type

    def is_too_loose(self, chosen: int, folds: Folds) -> bool:
        tightest = self.trials.get(min(self._limits, key=self._limits.__getitem__))
        if len(self.tolerances) == 1 or tightest is None or tightest.is_full:
            return False
        if not np.array_equal(tightest.errors, self.trials[chosen].errors):
            return False
        limit, fit_range = min(self._limits.values()), self._whole.range
        tighter = [s for s in self._shares() if fit_range.rss_limit(s, self._share_type) < limit]
        ahead = self._look_ahead(folds, tighter)
        return any(is_above(tightest.errors, guess, CLEAR_FALL) for guess in ahead)


def read_tolerances(tolerances: Any, tolerance_type: str) -> Floats | None:
    check_tolerance(0.0, tolerance_type)
    if tolerances is None:
        return None
    if isinstance(tolerances, str) or not isinstance(tolerances, Iterable):
        raise TypeError(f"tolerances must be a list of numbers; got {tolerances!r}.")
    if not (values := list(tolerances)):
        raise ValueError("tolerances must hold at least one number.")
    for tolerance in values:
        check_tolerance(tolerance, tolerance_type, "each of tolerances")
    return np.array(values, dtype=np.float64)
