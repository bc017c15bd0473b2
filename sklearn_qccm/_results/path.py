"""What subset_path returns: the subsets, and the criteria that compare them."""

import math
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from .._common.criteria import CRITERIA, Criteria
from .._common.optional import require
from .._common.parameters import check_choice
from .._common.tolerance import FitRange, check_tolerance
from .._inputs.encoding import column_names
from .outcomes import Scored, warn_of_cap, warn_of_criterion, warn_of_hidden_subsets

SIGNS = dict.fromkeys((*CRITERIA, "cp"), 1) | {"adjusted_r2": -1}  # so that lower is better
COLUMNS = ("size", "rank", "features", "rss", "r2", "adjusted_r2", "aic", "bic", "cp", "proved")


class ModelMaker(Protocol):
    def model_of(self, row: "PathRow") -> Any: ...


@dataclass(frozen=True, eq=False)
class PathRow:
    """One subset of a `SubsetPath`.

    Attributes
    ----------
    size : int
        The number of features, or of groups if there are any.
    rank : int
        1 for the best subset of its size, 2 for the runner-up, and so on.
    features : tuple
        The names of its columns if X has names, or else their indices.
    support : ndarray of bool, shape (n_features,)
        A mask of those columns.
    coef : ndarray of shape (n_coefficients,), or (n_targets, n_coefficients)
        The least-squares fit, and exactly zero outside the support. `SubsetPath.coef_names` names
        the entries, of which a category has one for each level.
    intercept : float, or ndarray of shape (n_targets,)
        Zero if `fit_intercept` is false.
    rss, r2, adjusted_r2, aic, aicc, aicc_ht, bic, ebic, cp : float
        The user guide has the formulas. NaN where one is not defined.
    proved : bool
        Whether the search of this size finished.
    groups : tuple or None
        The labels of its groups, if there are any.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_qccm import subset_path
    >>> row = subset_path(*load_diabetes(return_X_y=True)).rows[1]
    >>> row.features, round(row.r2, 3)
    ((2, 8), 0.459)
    """

    size: int
    rank: int
    features: tuple[Any, ...]
    support: NDArray[np.bool_] = field(repr=False)
    coef: NDArray[np.float64] = field(repr=False)
    intercept: Any = field(repr=False)
    rss: float
    r2: float
    adjusted_r2: float
    aic: float
    bic: float
    cp: float
    proved: bool
    aicc: float = math.nan
    ebic: float = math.nan
    groups: tuple[Any, ...] | None = None
    _column_rank: int = field(default=0, repr=False)
    _value: Any = field(default=math.nan, repr=False)  # the prediction at the data's centre
    _least_rss: float = field(default=0.0, repr=False)  # a lower bound for this size
    _maker: ModelMaker | None = field(default=None, repr=False)
    aicc_ht: float = field(default=math.nan, kw_only=True)
    # Its criteria if it had the lowest rank that its size allows. None where size fixes the rank.
    _at_least_rank: dict[str, float] | None = field(default=None, repr=False)
    _cost: int | None = field(default=None, repr=False)  # of a model that a display marks

    def to_model(self) -> Any:
        """This subset as a fitted `BestSubsetRegressor`, with no further search or data.

        It can `predict`, `transform` and give a `summary`. A path records no proofs, so its
        certificate holds none. A runner-up has the status "runner_up".

        Examples
        --------
        >>> from sklearn.datasets import load_diabetes
        >>> from sklearn_qccm import subset_path
        >>> X, y = load_diabetes(return_X_y=True)
        >>> round(subset_path(X, y).best("bic").to_model().score(X, y), 3)
        0.509
        """
        if self._maker is None:
            raise ValueError("This row was saved by an earlier release. Run subset_path again.")
        return self._maker.model_of(self)


@dataclass(frozen=True, eq=False, repr=False)
class SubsetPath:
    """The best subsets of every size, from `subset_path`.

    Attributes
    ----------
    rows : tuple of PathRow
        Ordered by size, and then by RSS.
    feature_names : tuple of str, or None
        The column names, if X had any.
    n_nodes : int
        The nodes searched.
    feature_groups : tuple or None
        Each column's group label, if there are groups.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_qccm import subset_path
    >>> path = subset_path(*load_diabetes(return_X_y=True))
    >>> path.best("bic").features
    (1, 2, 3, 6, 8)
    """

    rows: tuple[PathRow, ...]
    feature_names: tuple[str, ...] | None
    n_nodes: int
    _range: FitRange
    feature_groups: tuple[Any, ...] | None = None
    _empty: PathRow | None = None  # the model with no features, unless some are forced in
    _criteria: Criteria | None = None
    _coef_names: tuple[str, ...] | None = None  # None where they are the features' own
    _has_sum: bool = False  # the coefficients have a sum that rules out the model with no features

    @property
    def coef_names(self) -> tuple[str, ...]:
        """The name of each entry of a row's `coef`."""
        n_features = len(self.rows[0].support)
        return self._coef_names or column_names(None, self.feature_names, n_features)

    def best(self, criterion: str = "bic") -> PathRow:
        """The best subset by "bic", "aic", "aicc", "aicc_ht", "ebic", "cp" or "adjusted_r2".

        Among equals it is the smallest. The model with no features takes part, although it is not
        one of `rows`. With categories, missing values or groups, subsets of one size differ in how
        many coefficients they have. The least criterion may then belong to a subset that is not on
        the path. It warns unless the path rules that out, and `BestSubsetRegressor` finds that one.
        """
        check_choice("criterion", criterion, SIGNS)
        best = self._best(criterion)
        if self._criteria is not None:
            highest_rank = max(row._column_rank for row in self.rows)
            warn_of_criterion(criterion, self._criteria, highest_rank)
            winner = Scored(getattr(best, criterion), best._column_rank)
            past_cap = self._best_past_cap(criterion, self._criteria)
            warn_of_cap(criterion, self._criteria, winner, past_cap)
        if self._may_hide_better(criterion, best):
            warn_of_hidden_subsets(criterion)
        return best

    def _best_past_cap(self, criterion: str, criteria: Criteria) -> Scored | None:
        ranks, value = criteria.ranks_past_cap(criterion), criteria.without_cap().value
        fits = [(row.rss, row._column_rank) for row in self.rows if row._column_rank in ranks]
        return min((Scored(value(criterion, rss, rank), rank) for rss, rank in fits), default=None)

    def _may_hide_better(self, criterion: str, best: PathRow) -> bool:
        """A subset that is not listed fits no better than the last of its size that is."""
        sign, last_of_size = SIGNS[criterion], {row.size: row for row in self.rows}
        return any(
            sign * row._at_least_rank[criterion] < sign * getattr(best, criterion)
            for row in last_of_size.values()
            if row._at_least_rank is not None
        )

    def _best(self, criterion: str) -> PathRow:
        rows = self.rows if self._empty is None else (self._empty, *self.rows)
        defined = [row for row in rows if not math.isnan(getattr(row, criterion))]
        if not defined:
            raise ValueError(
                f"{criterion} is not defined for any row: it needs a target that varies, and more "
                "rows (total weight) than coefficients. A path that an earlier release saved lacks "
                "the criteria that are newer."
            )
        return min(defined, key=lambda row: SIGNS[criterion] * getattr(row, criterion))

    def rss_limit(self, tolerance: float, *, tolerance_type: str = "explained") -> float:
        """The RSS that a tolerance allows on this data, as in `MinCardinalityRegressor`."""
        check_tolerance(tolerance, tolerance_type)
        return self._range.rss_limit(tolerance, tolerance_type)

    def to_frame(self, *, all_criteria: bool = False) -> Any:
        """A pandas DataFrame whose row i describes ``rows[i]``.

        A grouped path has a column `groups`. `all_criteria` adds `aicc`, `aicc_ht` and `ebic`.
        """
        pandas, names = require("pandas", "to_frame", "pandas"), list(COLUMNS)
        if self.feature_groups is not None:
            names.insert(names.index("features"), "groups")
        if all_criteria:
            names[-1:-1] = ["aicc", "aicc_ht", "ebic"]
        return pandas.DataFrame({name: [getattr(r, name) for r in self.rows] for name in names})

    def __repr__(self) -> str:
        first, last, proved = self.rows[0], self.rows[-1], sum(row.proved for row in self.rows)
        return (
            f"SubsetPath(sizes {first.size} to {last.size}, {len(self.rows)} rows, {proved} proved)"
        )


def scores(
    rss: float, rank: int, full_rank: int, criteria: Criteria, fit_range: FitRange
) -> dict[str, float]:
    """`rank` is that of the subset's columns, and `full_rank` that of all features."""
    n, intercept = criteria.n_values, criteria.fit_intercept * criteria.n_targets
    full_rank *= criteria.n_targets
    k, unexplained = rank * criteria.n_targets + intercept, _ratio(rss, fit_range.tss)
    variance = _ratio(fit_range.rss_full, n - full_rank - intercept)
    return {
        "r2": 1 - unexplained,
        "adjusted_r2": 1 - unexplained * _ratio(n - intercept, n - k),
        "cp": _ratio(rss, variance) - n + 2 * k,
        **{name: criteria.value(name, rss, rank) for name in CRITERIA},
    }


def _ratio(numerator: float, denominator: float) -> float:
    return numerator / denominator if denominator > 0 else math.nan
