"""SelectionStability."""

from collections import Counter
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from .._common.arrays import Floats, Mask
from .._common.optional import require
from .._common.status import Status
from .._results.phrases import count

FAILED = "failed"  # the status of a fit that gave no model


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SelectionStability:
    """What `selection_stability` found. `plot.StabilityDisplay` draws it.

    Attributes
    ----------
    features : tuple
        The columns' names, or their indices if they have none. In a Pipeline, these are the columns
        that reached the selector in any fit.
    groups : tuple or None
        Each feature's label in `feature_groups`, if that was given.
    frequency : ndarray of shape (n_features,)
        The share of the fits that selected each feature. Fits that failed do not count.
    subsets : dict
        From each subset, as a tuple of features, to the number of fits that selected it. The most
        common comes first.
    supports : ndarray of bool, shape (n_fits, n_features)
        What each fit selected.
    scores : ndarray of shape (n_fits,)
        The estimator's `score` on the rows that each fit left out: R^2 for a regressor, and
        accuracy for a Pipeline that ends in a classifier. NaN where there is none.
    costs : ndarray of shape (n_fits,), or None
        With `feature_costs`, what each fit's subset costs. NaN for a fit that failed.
    statuses : tuple of str
        Each fit's `status_`, or "failed" if it gave no model.
    n_fits, n_proved : int
        The number of fits, and of those that are "optimal".

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_qccm import BestSubsetRegressor, selection_stability
    >>> X, y = load_diabetes(return_X_y=True, as_frame=True)
    >>> result = selection_stability(BestSubsetRegressor(2), X, y, cv=5)
    >>> result.subsets, result.n_proved
    ({('bmi', 's5'): 5}, 5)
    """

    features: tuple[Any, ...]
    groups: tuple[Any, ...] | None
    supports: Mask
    scores: Floats
    statuses: tuple[str, ...]
    costs: Floats | None = None

    @property
    def frequency(self) -> Floats:
        return self._found_supports.mean(axis=0)

    @property
    def subsets(self) -> dict[tuple[Any, ...], int]:
        found = (tuple(compress(self.features, support)) for support in self._found_supports)
        return dict(Counter(found).most_common())

    @property
    def n_fits(self) -> int:
        return len(self.statuses)

    @property
    def n_proved(self) -> int:
        return self.statuses.count(Status.OPTIMAL)

    @property
    def _found_supports(self) -> Mask:
        return self.supports[[status != FAILED for status in self.statuses]]

    def to_frame(self) -> Any:
        """A pandas DataFrame of `feature` and `frequency`, with the most frequent first.

        Its index is the feature's place in `features`. With groups, it has a column `group`.
        """
        columns = {"feature": self.features, "frequency": self.frequency}
        if self.groups is not None:
            columns = {"group": self.groups} | columns
        frame = require("pandas", "to_frame", "pandas").DataFrame(columns)
        return frame.sort_values("frequency", ascending=False, kind="stable")

    def __repr__(self) -> str:
        facts = [
            f"{self.n_proved} of {self.n_fits} fits proved",
            count(len(self.subsets), "distinct subset"),
        ]
        if self.costs is not None:
            facts.append(f"mean cost {np.nanmean(self.costs):.6g}")
        if not np.isnan(self.scores).all():
            facts.append(f"mean score {np.nanmean(self.scores):.3f}")
        return f"SelectionStability({'; '.join(facts)})"
