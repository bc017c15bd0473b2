"""BestSubsetRegressor."""

import math
from dataclasses import replace
from functools import partial
from typing import Any, Self

from .._certificate.certificate import Certificate
from .._common.criteria import CRITERIA, Criteria
from .._common.parameters import check_number
from .._inputs.options import check_room_for_forced, read_criteria
from .._inputs.settings import DEFAULT_PROOF_BYTES, DEFAULT_TIME_LIMIT
from .._inputs.training_data import TrainingData
from .._reduction.regression import Regression
from .._results.certify import certify_regression, minimum_findings
from .._results.outcomes import announce_minimum, warn_of_criterion, warn_of_edge
from .._search.goals.least_criterion import LeastCriterion
from .._search.goals.least_score import Conversion, LeastScore, Minimum, relaxation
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
    size : int or {"aic", "aicc", "bic", "ebic"}, default="bic"
        An integer gives the lowest residual sum of squares (RSS) with at most that many features,
        or groups if there are any. A name gives the least of that criterion over all subsets, the
        empty one included. With r the rank of the chosen columns, k = r + 1 with an intercept and
        else r, p the number of columns not forced out, and D = n log(2 pi RSS / n) + n:

        - "aic": ``D + 2k``;
        - "aicc": ``D + 2k + 2k(k + 1) / (n - k - 1)``;
        - "bic": ``D + k log(n)``;
        - "ebic": ``D + k log(n) + 2r log(p)``. Where all p columns would have
          k > 0.8 n, only subsets with k <= n / log(p) take part.
    max_features : int or None, default=None
        The largest size allowed; in groups, if there are any. It caps an integer `size` too.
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
    bound, time_limit, max_nodes, max_proof_bytes, n_jobs, verbose
        As in `MinCardinalityRegressor`.

    Attributes
    ----------
    certificate_ : Certificate
        Its `upper_bound` is the RSS or the criterion reached, `lower_bound` is one that no subset
        is below, and `gap` is their difference: 0 if the status is "optimal".
    coef_, coef_names_, intercept_
        As in `MinCardinalityRegressor`.
    support_, n_features_selected_, selected_features_, selected_groups_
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
        caps, settings = self._caps(), self._settings()
        budget, data = settings.start_budget(), TrainingData(X, y, sample_weight)
        options = self._options(data)
        criteria = replace(read_criteria(data, options, self.weight_type), caps_ebic=not caps)
        if options.costs is not None and isinstance(self.size, str):
            raise ValueError(
                f"feature_costs cannot be combined with size={self.size!r}, which charges each "
                "feature its rank. Give size a whole number, as the budget."
            )
        budget_size = None if options.costs is None else caps.pop("size")
        for name, cap in caps.items():
            check_room_for_forced(name, cap, options)
        most = min([data.table.n_columns, *caps.values()])
        regression = reduce_briefly(data, options, settings, budget)
        forced_cost = regression.problem.size_of(regression.problem.forced)
        if budget_size is not None and budget_size < forced_cost:
            raise ValueError(
                f"size={budget_size} is below the cost of {forced_cost} of the features that are "
                "forced in, directly or through requires. Raise size, or force fewer."
            )
        value_of, score_of = self._conversions(regression, criteria)
        relax = relaxation(value_of, score_of, settings.max_gap)
        solver = Solver(
            regression.problem, settings, budget, charges_rank=isinstance(self.size, str)
        )
        goal = self._goal(solver, most, budget_size, criteria, relax)
        if isinstance(goal, LeastCriterion):
            warn_of_criterion(str(self.size), criteria, goal.highest_rank)
        minimum = goal.pursue()
        certificate = self._certify(data, regression, minimum, value_of, most if caps else None)
        certificate = replace(certificate, max_rank=criteria.max_rank(self.size))
        minimum = self._keep(regression, minimum, certificate, stacklevel=3)
        warn_of_edge(self.size, criteria, minimum.subset.rank)
        easier = "lower max_features" if isinstance(self.size, str) else "lower size"
        announce_minimum(minimum, certificate, settings, easier)
        return self

    def _caps(self) -> dict[str, int]:
        """The parameters that limit the size, checked."""
        check_number("max_features", self.max_features, least=0, whole=True, optional=True)
        caps = {} if self.max_features is None else {"max_features": int(self.max_features)}
        if not isinstance(self.size, str):
            check_number(f"size, unless it is one of {CRITERIA},", self.size, least=0, whole=True)
            return caps | {"size": int(self.size)}
        if self.size not in CRITERIA:
            raise ValueError(f"size must be an integer or one of {CRITERIA}; got {self.size!r}.")
        return caps

    def _conversions(
        self, regression: Regression, criteria: Criteria
    ) -> tuple[Conversion, Conversion]:
        """From a score to the value of the objective, and back."""
        unit = float(regression.rss(1.0))
        if not isinstance(self.size, str):
            return regression.rss, lambda rss: math.sqrt(max(rss, 0) / unit)
        return (
            lambda score: criteria.deviance(regression.rss(score)),
            lambda value: math.sqrt(criteria.rss_at(value) / unit),
        )

    def _goal(
        self,
        solver: Solver,
        most: int,
        budget_size: int | None,
        criteria: Criteria,
        relax: Conversion | None,
    ) -> LeastScore:
        if not isinstance(self.size, str):
            return WithinSize(solver, most if budget_size is None else budget_size, relax, most)
        goal = LeastCriterion(solver, most, partial(criteria.factor, self.size), relax)
        if not goal.is_defined:
            raise ValueError(
                f"{self.size} is not defined for any subset: n_samples={criteria.n:g} is too few "
                "for the intercept and the features forced in. If sample_weight does not count "
                'rows, set weight_type="precision".'
            )
        return goal

    def _certify(
        self,
        data: TrainingData,
        regression: Regression,
        minimum: Minimum,
        value_of: Conversion,
        max_size: int | None,
    ) -> Certificate:
        is_criterion = isinstance(self.size, str)
        findings = minimum_findings(minimum, value_of)
        ranks = regression.problem.ranks
        if is_criterion and ranks is not None and ranks.widths.max(initial=1) > 1:
            findings["best_of_size"] = False
        if regression.costs is not None:
            findings["max_cost"] = min(int(self.size), int(regression.costs.sum()))
        return certify_regression(
            regression,
            minimum.subset.units,
            data.feature_names,
            objective=str(self.size) if is_criterion else "loss",
            max_size=max_size,
            weight_type=str(self.weight_type),
            **findings,
        )
