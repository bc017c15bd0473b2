"""FeatureAlternatives, and its rows."""

import math
from dataclasses import dataclass, field
from typing import Any

from .._common.optional import require
from .._common.status import Status

# The statuses of a row without a model.
IRREPLACEABLE, FORCED, UNDECIDED = "irreplaceable", "forced", "undecided"
COLUMNS = (
    "feature",
    "size",
    "cost",
    "rss",
    "r2",
    "criterion",
    "enters",
    "leaves",
    "status",
    "proved",
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Alternative:
    """The best model without one feature. With `feature_groups`, read "group" for "feature".

    Attributes
    ----------
    feature : str or int
        The feature that is left out: its name, or its index if X has no names.
    status : str
        The `status_` of the search. Where there is no model: "irreplaceable" if none exists;
        "forced" if `force_in` holds the feature, directly or through `requires`; or "undecided" if
        the search stopped before it found one.
    proved : bool
        Whether the model is "optimal", or it is certain that there is none.
    size : int or None
        The number of features. None where there is no model.
    cost : int or None
        Their total cost. None where there is no model, and without `feature_costs`.
    rss, r2 : float
        The fit, pooled over the targets, and with any ridge penalty. NaN where there is no model.
    criterion : float
        The value of the criterion, if the original model was chosen by one, and else NaN.
    enters, leaves : tuple
        The features that it has and the original model lacks; and the reverse, `feature` included.
    model : estimator or None
        The fitted model, with its certificate. It takes the columns that the original selector
        takes, so in a Pipeline those that the earlier steps make. Under "ebic" it is only a refit
        of the subset, and its certificate does not cover the search.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_qccm import BestSubsetRegressor, feature_alternatives
    >>> X, y = load_diabetes(return_X_y=True, as_frame=True)
    >>> row = feature_alternatives(BestSubsetRegressor(2).fit(X, y), X, y).rows[1]
    >>> row.leaves, row.enters, bool(row.model.certificate_.verify(X, y))
    (('s5',), ('bp',), True)
    """

    feature: Any
    status: str
    size: int | None = None
    cost: int | None = None
    rss: float = math.nan
    r2: float = math.nan
    criterion: float = math.nan
    enters: tuple[Any, ...] = ()
    leaves: tuple[Any, ...] = ()
    model: Any = field(default=None, repr=False)

    @property
    def proved(self) -> bool:
        return self.status in (Status.OPTIMAL, IRREPLACEABLE, FORCED)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FeatureAlternatives:
    """What `feature_alternatives` found.

    Attributes
    ----------
    rows : tuple of Alternative
        One for each selected feature or group, in the order of X.
    size, cost, rss, r2, criterion
        Those of the original model, to compare the rows with.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_qccm import MinCardinalityRegressor, feature_alternatives
    >>> X, y = load_diabetes(return_X_y=True, as_frame=True)
    >>> feature_alternatives(MinCardinalityRegressor().fit(X, y), X, y)
    FeatureAlternatives(4 selected, 2 irreplaceable, 4 proved)
    """

    rows: tuple[Alternative, ...]
    size: int
    cost: int | None = None
    rss: float
    r2: float
    criterion: float

    def to_frame(self) -> Any:
        """A pandas DataFrame whose row i describes ``rows[i]``.

        `size` and `cost` are missing where there is no model. The columns `cost` and `criterion`
        are there only if the original model has costs, or was chosen by a criterion.
        """
        names = list(COLUMNS)
        if math.isnan(self.criterion):
            names.remove("criterion")
        if self.cost is None:
            names.remove("cost")
        columns = {name: [getattr(row, name) for row in self.rows] for name in names}
        whole = {name: "Int64" for name in ("size", "cost") if name in names}
        return require("pandas", "to_frame", "pandas").DataFrame(columns).astype(whole)

    def __repr__(self) -> str:
        n_irreplaceable = sum(row.status == IRREPLACEABLE for row in self.rows)
        return (
            f"FeatureAlternatives({len(self.rows)} selected, {n_irreplaceable} irreplaceable, "
            f"{sum(row.proved for row in self.rows)} proved)"
        )
