"""MinCardinalityRegressor."""

from typing import Any, Self

from .._common.tolerance import FROM_FULL_FIT, check_tolerance
from .._inputs.settings import DEFAULT_PROOF_BYTES, DEFAULT_TIME_LIMIT
from .._inputs.training_data import TrainingData
from .._results.outcomes import announce, easier_goal, warn_of_default_r2, warn_of_idle_tolerance
from .._search.solver import Solver
from .base import SubsetRegressor
from .reduce import reduce, reduce_briefly

DEFAULT_TOLERANCE = 0.05


class MinCardinalityRegressor(SubsetRegressor):
    """Least squares on the fewest features that meet a tolerance, with a proof.

    The answer has the least size; among those, the lowest residual sum of squares (RSS); among
    ties, the earliest columns. With constraints on coefficients, rules between features or several
    targets, any subset of an exact tie may win. It is both a regressor and a feature selector.

    Parameters
    ----------
    tolerance : float, default=0.05
        How much fit to give up, in the sense of `tolerance_type`.
    tolerance_type : {"explained", "relative", "rss", "rmse", "r2"}, default="explained"
        With RSS_full for all features and TSS for none, the RSS limit is:

        - "explained": ``RSS_full + tolerance * (TSS - RSS_full)``;
        - "relative": ``(1 + tolerance) * RSS_full``;
        - "rss": ``tolerance``;
        - "rmse": ``tolerance**2 * total weight``;
        - "r2": ``(1 - tolerance) * TSS``.
    fit_intercept : bool, default=True
        The intercept is free, and is not counted.
    alpha : float, default=0.0
        A ridge penalty, as in `Ridge`. ``RSS + alpha * |coef|^2`` then takes the place of the RSS
        everywhere, `rss_` included. With more columns than rows, it is what lets a proof finish for
        more than a few features. Scale the columns, and start at half the number of rows.
    precision : "auto" or float, default="auto"
        The relative precision of the values in X, from 0 to 0.1. A column that is this close to a
        combination of others, such as a rounded total, counts as exactly that combination, so its
        rounding error is not fitted. "auto" reads each column's precision off its values: it
        recognises float32, also after float64 or a CSV file, and rounding to seven or more digits.
        0 allows only for what float64 can resolve. Columns of whole numbers are always exact.
    missing : {"error", "impute"}, default="error"
        What to do about missing values in X. With "impute", a missing number gets the training mean
        and an indicator, which belongs to the same feature. In a category, missing is a level.
    force_in, force_out : column name, index or group label, or a list of them, default=None
        Columns that must, or must not, be selected. Those forced in count toward the size.
        RSS_full leaves out those forced out. An integer is always a column's index.
    feature_groups : dict, array-like of shape (n_features,) or callable, default=None
        A dict from labels to lists of columns, or from columns to labels, in which a column that
        is left out stands alone; a label for each column; or a function from a column's name to
        its label. A group enters or leaves whole, and the number of groups is minimised. Forcing a
        column forces its group.
    positive : bool, or a list of column names, indices or group labels, default=False
        The coefficients that may not be negative; True for all of them.
    coef_bounds : (low, high) or dict, default=None
        An interval for each coefficient, which must hold 0. Each end is a number, None, an array
        with a value for each column, or a dict by name. A dict from names to pairs also does.
    coef_sum : float or None, default=None
        What the coefficients must add up to. With ``positive=True`` and 1, they are the weights of
        a long-only portfolio or a mixture. Under these three, every RSS is the least that they
        allow, RSS_full included, and the intercept stays free.
    requires : dict or "hierarchy", default=None
        From a feature to those that must be selected with it, and which count toward the size.
        "hierarchy" makes each term of `PolynomialFeatures` require the terms that divide it.
    exclusive : list of lists of features, default=None
        At most one of each list is selected. RSS_full is then the best that such a subset reaches.
    feature_costs : array-like of shape (n_features,), dict or "rank", default=None
        A positive whole number for each column, or a dict by name or group label, in which a
        feature that is left out costs 1. The total cost then takes the place of the size, so the
        answer is the cheapest subset that meets the tolerance. A group is paid for once, and
        features forced in count. "rank" charges a category or a group its rank, as criteria do.
    bound : {"auto", "block", "diagonal", "none"}, default="auto"
        The lower bound that the search uses: the perspective relaxation ("diagonal"), its dearer
        block form, or none. "auto" finds out which pays. With `alpha`, the widest tables always get
        the perspective relaxation. Under constraints on coefficients, even "none" bounds a node by
        its constrained fit. This changes the speed, and the answer only in the ties named above.
    time_limit : float or None, default=60.0
        Seconds after which `fit` returns its best subset so far, with a ConvergenceWarning.
        If they run out while a large X is still being factorised, it raises TimeoutError.
    max_nodes : int or None, default=None
        The same for the number of nodes. Unlike a time limit, it is reproducible on one thread.
    max_gap : float, default=0
        End the search once the subset is proved to have at most this many features more than the
        fewest, or with `feature_costs` to cost at most this much more than the cheapest. That is
        far quicker, and gives the status "within_gap" and no warning.
    max_proof_bytes : int, default=4_000_000
        The largest proof to keep in `certificate_`, up to 2**28. 0 records none.
    n_jobs : int or None, default=None
        Workers for the search, through joblib, on threads by default. -1 is all processors.
    verbose : bool or int, default=False
        Show the time, nodes, best size and lower bound while a long fit runs. With 2, also list at
        the end the work, nodes and wins of each task of the search.

    Attributes
    ----------
    coef_ : ndarray of shape (n_coefficients,), or (n_targets, n_coefficients)
        The least-squares fit on the selected features, and exactly zero elsewhere. A number has one
        entry, and a second if it had missing values. A category has one for each level: that
        level's effect compared with the average training row.
    coef_names_ : ndarray of shape (n_coefficients,)
        The name of each entry, such as "age", "age (missing)" or "town=Ames".
    intercept_ : float, or ndarray of shape (n_targets,)
        Zero if `fit_intercept` is false.
    support_ : ndarray of bool, shape (n_features,)
        A mask of the selected columns.
    n_features_selected_ : int
        Their number.
    selected_features_ : ndarray
        Their names if X has names, or else their indices.
    selected_groups_ : list or None
        The labels of the selected groups, if `feature_groups` was given.
    cost_ : int
        What the selected features or groups cost together; without `feature_costs`, their number.
    rss_, rss_limit_ : float
        The weighted RSS reached, and the one allowed.
    status_ : {"optimal", "within_gap", "time_limit", "node_limit", "interrupted", "numerical"}
        "optimal" only if the search finished. After Ctrl-C the model is fitted with the best
        subset so far, and KeyboardInterrupt is raised.
    certificate_ : Certificate
        The bounds on the least size or cost, their proof, and the proof that no other subset of
        that size or cost fits better.
    n_nodes_ : int
        The nodes of all its searches together.
    n_features_in_ : int
        The number of columns of X.
    feature_names_in_ : ndarray of shape (n_features,)
        Only if X has names that are all strings.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_qccm import MinCardinalityRegressor
    >>> X, y = load_diabetes(return_X_y=True)
    >>> model = MinCardinalityRegressor(tolerance=0.05).fit(X, y)
    >>> model.selected_features_, model.status_
    (array([2, 3, 4, 8]), 'optimal')
    """

    def __init__(
        self,
        tolerance: float = DEFAULT_TOLERANCE,
        *,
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
        max_nodes: int | None = None,
        max_gap: float = 0,
        max_proof_bytes: int = DEFAULT_PROOF_BYTES,
        n_jobs: int | None = None,
        verbose: bool | int = False,
    ) -> None:
        self.tolerance = tolerance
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
        self.max_nodes = max_nodes
        self.max_gap = max_gap
        self.max_proof_bytes = max_proof_bytes
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Find the fewest features that meet the tolerance, and fit them.

        Parameters
        ----------
        X : array-like, sparse matrix or data frame of shape (n_samples, n_features)
            It may be singular, badly scaled or wide. In a frame, a column of text or categories is
            one feature, whose levels enter or leave together. A sparse X of 512 columns or more
            stays sparse if under a quarter of it is filled, with `alpha`, one target and no
            `coef_sum`. Any other is made dense, in blocks of rows unless it is wide.
        y : array-like of shape (n_samples,) or (n_samples, n_targets)
            The target. Several share one subset, which is judged by the sum of their RSS.
        sample_weight : array-like of shape (n_samples,), default=None
            A weight of 2 is the same as a repeated row, and 0 as a removed one.

        Returns
        -------
        self
        """
        check_tolerance(self.tolerance, self.tolerance_type)
        if self.tolerance_type == "r2" and self.tolerance == DEFAULT_TOLERANCE:
            warn_of_default_r2(DEFAULT_TOLERANCE)
        settings = self._settings()
        budget = settings.start_budget()
        data = TrainingData(X, y, sample_weight)
        options, tolerance = self._options(data), (self.tolerance, self.tolerance_type)
        if self.tolerance_type in FROM_FULL_FIT:
            regression = reduce(data, options, settings, budget)
        else:
            regression = reduce_briefly(data, options, settings, budget, tolerance)
        warn_of_idle_tolerance(*tolerance, regression.range)
        solver = Solver(regression.problem, settings, budget)
        answer = self._fit_at(data, regression, tolerance, solver)
        announce(answer, settings, easier_goal(regression, "loosen the tolerance"))
        return self
