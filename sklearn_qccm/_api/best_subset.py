"""BestSubsetRegressor."""

import math
from functools import partial
from typing import Any, Self

from .._certificate.certificate import Certificate
from .._certificate.claim import criterion_in_words
from .._common.criteria import CRITERIA, Criteria
from .._common.parameters import check_number
from .._inputs.options import ModelOptions, check_room_for_forced, read_criteria
from .._inputs.settings import DEFAULT_PROOF_BYTES, DEFAULT_TIME_LIMIT
from .._inputs.training_data import TrainingData
from .._reduction.regression import Regression
from .._results.certify import certify_regression, minimum_findings
from .._results.outcomes import (
    Scored,
    announce_minimum,
    easier_goal,
    warn_of_cap,
    warn_of_criterion,
)
from .._search.goals.least_criterion import LeastCriterion
from .._search.goals.least_score import Conversion, Minimum, Scale, relaxation
from .._search.goals.within_size import WithinSize
from .._search.solver import Solver
from .base import SubsetRegressor
from .reduce import reduce_briefly


class BestSubsetRegressor(SubsetRegressor):
    """Least squares on the best subset of a given size, or by a criterion, with a proof.

    It is both a regressor and a feature selector. A feature that adds nothing to the fit is not
    selected, unless it is forced in.

    Parameters
    ----------
    size : int or {"aic", "aicc", "aicc_ht", "bic", "ebic"}, default="bic"
        An integer gives the lowest residual sum of squares (RSS) with at most that many features,
        or groups if there are any; with `feature_costs` it is a budget. A name gives the least of
        that criterion over all subsets, the empty one included. With r the rank of the chosen
        columns, k = r + 1 with an intercept and else r, p the number of columns not forced out,
        and D = n log(2 pi RSS / n) + n:

        - "aic": ``D + 2k``;
        - "aicc": ``D + 2k + 2k(k + 1) / (n - k - 1)``, as in statsmodels;
        - "aicc_ht": the same with k + 1 for k. This is Hurvich and Tsai's, which counts the
          variance as R does. Prefer it on small tables;
        - "bic": ``D + k log(n)``;
        - "ebic": ``D + k log(n) + 2r log(p)``. Where all p columns would have
          k > 0.8 n, only subsets with k <= n / log(p) take part, unless `max_features` is given.
    max_features : int or None, default=None
        The largest size allowed; in groups, if there are any. It caps an integer `size` too, and
        counts features even if they have costs. It replaces the cap of "ebic".
    weight_type : {"count", "precision"}, default="count"
        What `sample_weight` means to a criterion. A count is a number of repeated rows, so n is the
        total weight. A precision is proportional to 1 / variance, so n is the number of rows with
        weight, and D is less the sum of their logarithms.
    max_gap : float, default=0
        End the search once no subset can be better by more than this: in RSS for an integer `size`,
        and else in points of the criterion. The status is then "within_gap", with no warning.
    fit_intercept, alpha, precision, missing, force_in, force_out, feature_groups
        As in `MinCardinalityRegressor`.
    positive, coef_bounds, coef_sum, requires, exclusive
        As in `MinCardinalityRegressor`.
    feature_costs
        As in `MinCardinalityRegressor`. It needs an integer `size`, because a criterion charges
        each feature its rank.
    bound, time_limit, max_nodes, max_proof_bytes, n_jobs, verbose
        As in `MinCardinalityRegressor`.

    Attributes
    ----------
    certificate_ : Certificate
        Its `upper_bound` is the RSS or the criterion reached, `lower_bound` is one that no subset
        is below, and `gap` is their difference: 0 if the status is "optimal".
    coef_, coef_names_, intercept_
        As in `MinCardinalityRegressor`.
    support_, n_features_selected_, selected_features_, selected_groups_, cost_
        As in `MinCardinalityRegressor`.
    rss_, status_, n_nodes_, n_features_in_, feature_names_in_
        As in `MinCardinalityRegressor`. There is no limit, so `rss_limit_` is None.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_qccm import BestSubsetRegressor
    >>> X, y = load_diabetes(return_X_y=True)
    >>> BestSubsetRegressor(3).fit(X, y).selected_features_
    array([2, 3, 8])
    >>> model = BestSubsetRegressor("bic").fit(X, y)
    >>> model.selected_features_, model.status_
    (array([1, 2, 3, 6, 8]), 'optimal')
    """

    def __init__(
        self,
        size: int | str = "bic",
        *,
        max_features: int | None = None,
        weight_type: str = "count",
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
        max_nodes: int | None = None,
        max_gap: float = 0,
        max_proof_bytes: int = DEFAULT_PROOF_BYTES,
        n_jobs: int | None = None,
        verbose: bool | int = False,
    ) -> None:
        self.size = size
        self.max_features = max_features
        self.weight_type = weight_type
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
        self.max_nodes = max_nodes
        self.max_gap = max_gap
        self.max_proof_bytes = max_proof_bytes
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Find the best subset, and fit it.

        Parameters
        ----------
        X, y, sample_weight
            As in `MinCardinalityRegressor.fit`. See also `weight_type`.

        Returns
        -------
        self
        """
        self._check_size()
        settings = self._settings()
        budget, data = settings.start_budget(), TrainingData(X, y, sample_weight)
        options = self._options(data)
        criteria = read_criteria(data, options, self.weight_type)
        criteria = criteria if self.max_features is None else criteria.without_cap()
        max_size = self._max_size(options, data.table.n_columns)
        regression = reduce_briefly(data, options, settings, budget)
        solver = Solver(regression.problem, settings, budget, charges_rank=self._has_criterion)

        value_of, score_of = self._conversions(regression, criteria)
        goal = self._goal(solver, max_size, criteria, value_of, score_of)
        goal.scale = self._scale(value_of, criteria)
        if isinstance(goal, LeastCriterion):
            warn_of_criterion(str(self.size), criteria, goal.highest_rank)
        minimum = goal.pursue()
        certificate = self._certify(data, regression, minimum, value_of, max_size, criteria)
        minimum = self._keep(regression, minimum, certificate, stacklevel=3)

        easier = "lower max_features" if self._has_criterion else "lower size"
        announce_minimum(minimum, certificate, settings, easier_goal(regression, easier))
        if isinstance(goal, LeastCriterion):
            winner = Scored(certificate.upper_bound, minimum.subset.rank)
            past_cap = self._best_past_cap(goal, regression, criteria)
            warn_of_cap(str(self.size), criteria, winner, past_cap)
        return self

    @property
    def _has_criterion(self) -> bool:
        return isinstance(self.size, str)

    def _check_size(self) -> None:
        check_number("max_features", self.max_features, least=0, whole=True, optional=True)
        if not self._has_criterion:
            check_number(f"size, unless it is one of {CRITERIA},", self.size, least=0, whole=True)
        elif self.size not in CRITERIA:
            raise ValueError(f"size must be an integer or one of {CRITERIA}; got {self.size!r}.")
        elif self.feature_costs is not None:
            raise ValueError(
                f"feature_costs cannot be combined with size={self.size!r}, which charges each "
                "feature its rank. Give size a whole number, as the budget."
            )

    def _max_size(self, options: ModelOptions, n_features: int) -> int | None:
        """The most features or groups allowed, if there is such a limit. A budget is none."""
        caps = {} if self.max_features is None else {"max_features": int(self.max_features)}
        if not self._has_criterion and options.costs is None:
            caps["size"] = int(self.size)
        for name, cap in caps.items():
            check_room_for_forced(name, cap, options)
        return min(n_features, *caps.values()) if caps else None

    def _conversions(
        self, regression: Regression, criteria: Criteria
    ) -> tuple[Conversion, Conversion]:
        """From a score to the value of the objective, and back."""
        unit = float(regression.rss(1.0))
        if not self._has_criterion:
            return regression.rss, lambda rss: math.sqrt(max(rss, 0) / unit)
        return (
            lambda score: criteria.deviance(regression.rss(score)),
            lambda value: math.sqrt(criteria.rss_at(value) / unit),
        )

    def _scale(self, value_of: Conversion, criteria: Criteria) -> Scale:
        if not isinstance(self.size, str):
            return Scale("penalised RSS" if self.alpha else "RSS", value_of)
        cap = criteria.max_rank(self.size)
        scope = "" if cap is None else f" up to rank {cap}"
        return Scale(criterion_in_words(self.size), value_of, scope)

    def _goal(
        self,
        solver: Solver,
        max_size: int | None,
        criteria: Criteria,
        value_of: Conversion,
        score_of: Conversion,
    ) -> WithinSize | LeastCriterion:
        problem, name = solver.context.problem, self.size
        most = problem.n_units if max_size is None else max_size
        relax = relaxation(value_of, score_of, solver.context.settings.max_gap)
        if not isinstance(name, str):
            if problem.costs is None:
                return WithinSize(solver, most, relax, most)
            if int(self.size) < (forced_cost := problem.size_of(problem.forced)):
                raise ValueError(
                    f"size={self.size} is below the cost of {forced_cost} of the features that are "
                    "forced in, directly or through requires. Raise size, or force fewer."
                )
            return WithinSize(solver, int(self.size), relax, most)
        goal = LeastCriterion(solver, most, partial(criteria.factor, name), relax)
        if not goal.is_defined:
            raise ValueError(
                f"{name} is not defined for any subset: n_samples={criteria.n:g} is too few "
                "for the intercept and the features forced in. If sample_weight does not count "
                'rows, set weight_type="precision".'
            )
        return goal

    def _best_past_cap(
        self, goal: LeastCriterion, regression: Regression, criteria: Criteria
    ) -> Scored | None:
        """What a quick search finds to beat the winner, among the subsets just past EBIC's cap."""
        name, uncapped = str(self.size), criteria.without_cap()
        if not (ranks := criteria.ranks_past_cap(name)) or not self.status_.is_success:
            return None
        found = goal.best_beyond(partial(uncapped.factor, name), ranks[-1])
        if found is None or found.rank not in ranks:
            return None
        rss = 0.0 if found.is_perfect else regression.rss(found.norm)
        return Scored(uncapped.value(name, rss, found.rank), found.rank)

    def _certify(
        self,
        data: TrainingData,
        regression: Regression,
        minimum: Minimum,
        value_of: Conversion,
        max_size: int | None,
        criteria: Criteria,
    ) -> Certificate:
        findings = minimum_findings(minimum, value_of)
        ranks = regression.problem.ranks
        if self._has_criterion and ranks is not None and ranks.widths.max(initial=1) > 1:
            findings["best_of_size"] = False
        if regression.costs is not None:
            findings["max_cost"] = min(int(self.size), int(regression.costs.sum()))
        return certify_regression(
            regression,
            minimum.subset.units,
            data.feature_names,
            objective=str(self.size) if self._has_criterion else "loss",
            max_size=max_size,
            max_rank=criteria.max_rank(self.size),
            weight_type=str(self.weight_type),
            **findings,
        )
