"""ToleranceCurveDisplay."""

from typing import Any, Self

import numpy as np

from .._api.cv import MinCardinalityRegressorCV
from .._common.arrays import Floats
from ._axes import MAIN_COLOUR, MARK_COLOUR, QUIET_COLOUR, axes_or_new
from ._sources import fitted_model

LEAST_LABEL_SPACING = 0.04  # between sizes, as a share of the axis
LEAST_LOG_ERROR_SPAN = 100  # beyond this ratio, a linear axis would hide the minimum
LEAST_LOG_SPAN = 20  # the ratio of the largest tolerance to the smallest above zero


class ToleranceCurveDisplay:
    """The cross-validated error against the tolerance, with the chosen one marked.

    Make one with `from_estimator`. The bars are one standard error of the mean over the folds.
    A tolerance that some fold cannot reach is a cross on the axis. The dotted line is one standard
    error above the least mean, and the numbers along the top are the folds' median sizes.

    Parameters
    ----------
    tolerances : array-like of shape (n_tolerances,)
        The values tried, in any order.
    mse_path : array-like of shape (n_tolerances, n_folds)
        The test errors, which may be NaN.
    tolerance : float or None, default=None
        The value chosen.
    tolerance_type : str, default="explained"
        Named in the axis label.
    size_path : array-like of shape (n_tolerances, n_folds) or None, default=None
        The sizes of the folds' subsets.
    has_costs : bool, default=False
        Label those as costs, as they are under `feature_costs`.

    Attributes
    ----------
    ax_ : matplotlib Axes
        The axes drawn on.
    figure_ : matplotlib Figure
        Their figure.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_qccm import MinCardinalityRegressorCV
    >>> from sklearn_qccm.plot import ToleranceCurveDisplay
    >>> model = MinCardinalityRegressorCV([0.2, 0.1, 0.01]).fit(*load_diabetes(return_X_y=True))
    >>> ToleranceCurveDisplay.from_estimator(model).tolerance
    0.01
    """

    has_costs = False  # for pickles that are older than it

    def __init__(
        self,
        tolerances: Any,
        mse_path: Any,
        *,
        tolerance: float | None = None,
        tolerance_type: str = "explained",
        size_path: Any = None,
        has_costs: bool = False,
    ) -> None:
        self.tolerances = tolerances
        self.mse_path = mse_path
        self.tolerance = tolerance
        self.tolerance_type = tolerance_type
        self.size_path = size_path
        self.has_costs = has_costs

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Any = None) -> Self:
        """Draw the errors that a fitted model holds.

        Parameters
        ----------
        estimator : MinCardinalityRegressorCV, or a Pipeline that ends in one
            Fitted.
        ax : matplotlib Axes, default=None
            Where to draw; None makes a new figure.

        Returns
        -------
        ToleranceCurveDisplay
        """
        model = fitted_model(estimator, MinCardinalityRegressorCV, "MinCardinalityRegressorCV")
        return cls(
            model.tolerances_,
            model.mse_path_,
            tolerance=model.tolerance_,
            tolerance_type=getattr(model, "_grid_type", model.certificate_.tolerance_type),
            size_path=model.size_path_,
            has_costs=model.certificate_.costs is not None,
        ).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, or on a new figure, and return the display."""
        tolerances, errors = self._sorted()
        means, n_folds = errors.mean(axis=1), errors.shape[1]
        bars = errors.std(axis=1, ddof=1) / np.sqrt(n_folds) if n_folds > 1 else None
        ax = axes_or_new(ax)
        _set_scale(ax, tolerances)
        label = f"Mean of {n_folds} folds ± standard error" if n_folds > 1 else "One fold"
        ax.errorbar(tolerances, means, bars, fmt="o-", color=MAIN_COLOUR, capsize=3, label=label)
        if self.tolerance is not None:
            label = f"Chosen: {self.tolerance:.4g}"
            ax.axvline(self.tolerance, color=MARK_COLOUR, linestyle="--", linewidth=1, label=label)
        if len(missed := tolerances[np.isnan(means)]):
            ax.plot(
                missed,
                np.zeros(len(missed)),
                "X",
                color=QUIET_COLOUR,
                transform=ax.get_xaxis_transform(),
                clip_on=False,
                zorder=3,
                label="Not reached in every fold",
            )
        if bars is not None and not np.isnan(means).all():
            look = {"color": QUIET_COLOUR, "linestyle": ":", "linewidth": 1}
            height = (means + bars)[np.nanargmin(means)]
            ax.axhline(height, label="One standard error above the least", **look)
        if 0 < LEAST_LOG_ERROR_SPAN * np.fmin.reduce(means) < np.fmax.reduce(means):
            ax.set_yscale("log")
        self._label_sizes(ax)
        ax.set_xlabel(f"Tolerance ({self.tolerance_type})")
        ax.set_ylabel("Mean squared test error")
        ax.legend()
        self.ax_, self.figure_ = ax, ax.figure
        return self

    def _label_sizes(self, ax: Any) -> None:
        if self.size_path is None:
            return
        if np.shape(self.size_path) != np.shape(self.mse_path):
            raise ValueError("size_path must have the same shape as mse_path.")
        sizes = np.median(np.asarray(self.size_path, float), axis=1)
        tolerances = np.asarray(self.tolerances, float)
        known = [place for place in np.argsort(tolerances) if not np.isnan(sizes[place])]
        if not known:
            return
        ax.autoscale_view()
        places = (ax.transScale + ax.transLimits).transform(np.c_[tolerances, sizes])[:, 0]
        shown = known[:1]
        for place in known:
            if places[place] - places[shown[-1]] >= LEAST_LABEL_SPACING:
                shown.append(place)
        top = ax.secondary_xaxis("top")
        top.set_xticks(tolerances[shown], [f"{size:g}" for size in sizes[shown]])
        top.minorticks_off()
        top.set_xlabel(f"{'Cost' if self.has_costs else 'Size'} (median over the folds)")

    def _sorted(self) -> tuple[Floats, Floats]:
        tolerances, errors = np.asarray(self.tolerances, float), np.asarray(self.mse_path, float)
        if errors.ndim != 2 or errors.size == 0 or tolerances.shape != errors.shape[:1]:
            raise ValueError(
                "mse_path must have a row for each of tolerances and a column for each fold; got "
                f"shapes {errors.shape} and {tolerances.shape}."
            )
        order = np.argsort(tolerances, kind="stable")
        return tolerances[order], errors[order]


def _set_scale(ax: Any, tolerances: Floats) -> None:
    positive = tolerances[tolerances > 0]
    if len(positive) == 0 or positive[-1] < LEAST_LOG_SPAN * positive[0]:
        return
    if len(positive) == len(tolerances):
        ax.set_xscale("log")
    else:  # Zero has no logarithm, so the scale is linear below the first decade in use.
        ax.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(positive[0])), linscale=0.5)
