"""MinCardinalityRegressorCV."""

import math
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from sklearn import get_config
from sklearn.model_selection import check_cv
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing

from .._common.arrays import Floats
from .._common.budget import Budget
from .._common.parameters import check_flag, check_seconds
from .._common.status import Status
from .._inputs.settings import (
    DEFAULT_PROOF_BYTES,
    DEFAULT_TIME_LIMIT,
)
from .._inputs.training_data import TrainingData
from .._results.outcomes import (
    announce,
    easier_goal,
    warn_of_folds,
    warn_of_short_grid,
    warn_of_total_time,
    warn_of_unreachable_tolerances,
    warn_of_unseen_levels,
)
from .._search.solver import Solver
from .base import SubsetRegressor
from .folds import Folds
from .grids import DefaultGrid, GivenGrid, Grid, read_tolerances, standard_error
from .reduce import reduce

DEFAULT_TOTAL_TIME_LIMIT = 600.0  # seconds
FOLDS_SHARE = 0.85  # of the total time; the rest is held back for the refit
INTERRUPTED_REFIT_SECONDS = 0.5
MOST_UNSEEN = 0.1  # of the test rows, whose level their fold never saw; past it, it warns
EASIER = "loosen the tolerances"  # the advice in a warning


class MinCardinalityRegressorCV(SubsetRegressor):
    """`MinCardinalityRegressor` with the tolerance chosen by cross-validation.

    It picks the tolerance of least mean squared test error, and refits on all rows. It is faster
    than `GridSearchCV`, because each fold is reduced once and its searches build on each other.

    Parameters
    ----------
    tolerances : array-like or None, default=None
        The values to try; among equals the first wins. An "rss" tolerance is scaled to each fold's
        share of the weight. None gives up ever smaller shares of what all features explain, from
        all of it (no features) to less than noise would explain, and stops once the error has
        clearly turned upward. `tolerances_` has those shares in terms of `tolerance_type`. If
        `coef_sum` makes all features fit worse than none, they are "relative" tolerances instead.
    cv : int, splitter, iterable or None, default=None
        As in `GridSearchCV`; None is five folds.
    one_standard_error : bool, default=False
        Take the loosest tolerance whose mean error is within one standard error of the least.
    prove_folds : bool, default=False
        With False, the search for each fold and tolerance gets a modest amount of counted work, and
        then uses its best subset, which is nearly always the optimum. With True it goes on until
        that is proved. The refit is proved either way.
    total_time_limit : float or None, default=600.0
        Seconds for the whole fit. Searches are cut short, and the tightest tolerances left out, to
        keep to it; a ConvergenceWarning says so. After Ctrl-C the model is fitted with the best
        tolerance so far, its status is "interrupted", and KeyboardInterrupt is raised.
    n_jobs : int or None, default=None
        Workers for the folds, and then for the refit's search.
    time_limit, max_nodes, max_gap
        As in `MinCardinalityRegressor`, for each fold and tolerance, and for the refit.
    tolerance_type, fit_intercept, alpha, precision, missing, force_in, force_out, feature_groups
        As in `MinCardinalityRegressor`.
    positive, coef_bounds, coef_sum, requires, exclusive, feature_costs
        As in `MinCardinalityRegressor`.
    bound, max_proof_bytes, verbose
        As in `MinCardinalityRegressor`. Only the refit records a proof. `verbose` shows a line for
        each tolerance, and a fold's own search only if that is long.

    Attributes
    ----------
    tolerance_ : float
        The tolerance chosen. The refit has every attribute of `MinCardinalityRegressor` too.
    tolerances_ : ndarray of shape (n_tolerances,)
        The values tried.
    mse_path_ : ndarray of shape (n_tolerances, n_folds)
        The weighted mean squared test errors; NaN where a tolerance cannot be reached, or was not
        tried in time.
    size_path_ : ndarray of shape (n_tolerances, n_folds)
        The sizes of the folds' subsets, or their costs under `feature_costs`, with NaN in the same
        places.
    proved_path_ : ndarray of bool, shape (n_tolerances, n_folds)
        Which of those subsets were proved optimal.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_qccm import MinCardinalityRegressorCV
    >>> X, y = load_diabetes(return_X_y=True)
    >>> model = MinCardinalityRegressorCV([0.2, 0.1, 0.01]).fit(X, y)
    >>> model.tolerance_, model.mse_path_.shape
    (0.01, (3, 5))
    """

    prove_folds: bool = False  # for subclasses that are older than it

    # It is the splitter that asks for groups.
    __metadata_request__fit: ClassVar = {"groups": False}

    def __init__(
        self,
        tolerances: Any = None,
        *,
        cv: Any = None,
        one_standard_error: bool = False,
        prove_folds: bool = False,
        tolerance_type: str = "explained",
        fit_intercept: bool = True,
        alpha: float = 0.0,
        precision: float | str = "auto",
        missing: str = "error",
        force_in: Any = None,
        force_out: Any = None,
        feature_groups: Any = None,
        positive: Any = False,
        coef_bounds: Any = None,
        coef_sum: float | None = None,
        requires: Any = None,
        exclusive: Any = None,
        feature_costs: Any = None,
        bound: str = "auto",
        time_limit: float | None = DEFAULT_TIME_LIMIT,
        total_time_limit: float | None = DEFAULT_TOTAL_TIME_LIMIT,
        max_nodes: int | None = None,
        max_gap: float = 0,
        max_proof_bytes: int = DEFAULT_PROOF_BYTES,
        n_jobs: int | None = None,
        verbose: bool | int = False,
    ) -> None:
        self.tolerances = tolerances
        self.cv = cv
        self.one_standard_error = one_standard_error
        self.prove_folds = prove_folds
        self.tolerance_type = tolerance_type
        self.fit_intercept = fit_intercept
        self.alpha = alpha
        self.precision = precision
        self.missing = missing
        self.force_in = force_in
        self.force_out = force_out
        self.feature_groups = feature_groups
        self.positive = positive
        self.coef_bounds = coef_bounds
        self.coef_sum = coef_sum
        self.requires = requires
        self.exclusive = exclusive
        self.feature_costs = feature_costs
        self.bound = bound
        self.time_limit = time_limit
        self.total_time_limit = total_time_limit
        self.max_nodes = max_nodes
        self.max_gap = max_gap
        self.max_proof_bytes = max_proof_bytes
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, *, groups: Any = None, **params: Any
    ) -> Self:
        """Choose the tolerance, and fit with it.

        Parameters
        ----------
        X, y, sample_weight
            As in `MinCardinalityRegressor.fit`. The weights apply to the test errors too.
        groups : array-like of shape (n_samples,), default=None
            Row labels for a splitter such as `GroupKFold`.
        **params
            With scikit-learn's metadata routing enabled, whatever else the splitter requests.

        Returns
        -------
        self
        """
        check_flag("one_standard_error", self.one_standard_error)
        check_seconds("total_time_limit", total := self.total_time_limit)
        check_flag("prove_folds", self.prove_folds)
        budget = Budget(total)
        for_folds = budget.part(FOLDS_SHARE)
        settings, data = self._settings(), TrainingData(X, y, sample_weight)
        options, given = self._options(data), read_tolerances(self.tolerances, self.tolerance_type)
        splits = list(self._split(X, data.y, sample_weight, groups, params))
        if not splits:
            raise ValueError("cv gives no splits.")
        set_up = budget.part(seconds=settings.time_limit, nodes=settings.max_nodes)
        whole = reduce(data, options, settings, set_up)
        folds = Folds(data, splits, options, settings, for_folds, bool(self.prove_folds))
        known = (whole, data.table.n_rows * data.n_targets, self.tolerance_type)
        grid = DefaultGrid(*known) if given is None else GivenGrid(*known, given)
        is_interrupted, is_too_loose = self._cross_validate(grid, folds)

        errors = grid.table("errors", len(folds))
        chosen = self._choose(grid, errors)
        seconds = INTERRUPTED_REFIT_SECONDS if is_interrupted else settings.time_limit
        for_refit = budget.part(seconds=seconds, nodes=settings.max_nodes)
        for_refit.spend(0, set_up.nodes)
        solver = Solver(whole.problem, settings, for_refit)
        answer = self._fit_at(data, whole, grid.for_refit(chosen), solver)
        self.tolerances_, self.mse_path_ = grid.tolerances[grid.places()], errors
        self.tolerance_ = float(self.tolerances_[chosen])
        self.size_path_, self._grid_type = grid.table("sizes", len(folds)), grid.type
        self.proved_path_ = grid.table("proved", len(folds)) == 1
        if is_interrupted:
            self.status_ = Status.INTERRUPTED
            raise KeyboardInterrupt

        for place, share in folds.unseen_shares().items():
            if share > MOST_UNSEEN:
                warn_of_unseen_levels(share, data.table.source.in_words([place]))
        if grid.ran_out_of_time or folds.was_hurried:
            warn_of_total_time(total, self.certificate_, skipped=grid.ran_out_of_time)
        if np.isnan(errors).any() and not grid.ran_out_of_time:
            warn_of_unreachable_tolerances()
        if is_too_loose:
            warn_of_short_grid()
        warn_of_folds(grid.statuses(), self.certificate_, settings, EASIER)
        if for_refit.seconds < (seconds or math.inf):
            hurried = replace(settings, time_limit=max(round(for_refit.seconds, 3), 0.001))
            announce(answer, hurried, easier_goal(whole, "raise total_time_limit"))
        else:
            announce(answer, settings, easier_goal(whole, EASIER))
        return self

    def get_metadata_routing(self) -> MetadataRouter:
        """Route the metadata of `fit` to the splitter, as `LassoCV` does."""
        # check_cv would use up a generator of splits, which requests nothing anyway.
        splitter = self.cv if hasattr(self.cv, "split") else check_cv(None)
        router = MetadataRouter(owner=type(self).__name__).add_self_request(self)
        fit_to_split = MethodMapping().add(caller="fit", callee="split")
        return router.add(splitter=splitter, method_mapping=fit_to_split)

    def _split(
        self, X: Any, y: Floats, sample_weight: Any, groups: Any, params: dict[str, Any]
    ) -> Any:
        if get_config()["enable_metadata_routing"]:
            named = {"sample_weight": sample_weight, "groups": groups}
            given = params | {name: value for name, value in named.items() if value is not None}
            routed = process_routing(self, "fit", **given)
            return check_cv(self.cv).split(X, y, **routed.splitter.split)
        if params:
            raise TypeError(
                f"fit got the unexpected keyword arguments {sorted(params)}. To pass them to the "
                "splitter, call sklearn.set_config(enable_metadata_routing=True)."
            )
        return check_cv(self.cv).split(X, y, groups)

    def _cross_validate(self, grid: Grid, folds: Folds) -> tuple[bool, bool]:
        """Returns whether Ctrl-C ended it, and whether the grid is not tight enough."""
        try:
            grid.run(folds)
            chosen = self._choose(grid, grid.table("errors", len(folds)))
            return False, grid.is_too_loose(chosen, folds)
        except KeyboardInterrupt:
            if all(np.isnan(trial.errors).any() for trial in grid.trials.values()):
                raise  # There is no choice to keep yet.
            return True, False

    def _choose(self, grid: Grid, errors: Floats) -> int:
        """Returns a place among the tolerances that were tried."""
        tolerances, means = grid.tolerances[grid.places()], errors.mean(axis=1)
        if np.isnan(means).all():
            raise ValueError("No value in tolerances can be reached in every fold. Loosen them.")
        best = int(np.nanargmin(means))
        if not self.one_standard_error or errors.shape[1] < 2:
            return best
        near = np.flatnonzero(means <= means[best] + standard_error(errors[best]))
        looseness = -tolerances if grid.type == "r2" else tolerances
        return int(near[looseness[near].argmax()])

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "mse_path_" in state:
            errors = state["mse_path_"]
            # Version 0.1.0 did not keep the sizes, and up to 0.2.0 nothing said which were proved.
            unknown = {"size_path_": np.full_like(errors, np.nan)}
            state = unknown | {"proved_path_": np.zeros(errors.shape, dtype=bool)} | state
        super().__setstate__(state)
