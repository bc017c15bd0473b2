"""FitCurveDisplay."""

import math
from typing import Any, Self

from .._common.parameters import check_choice
from .._results.path import SIGNS, PathRow, SubsetPath
from ._axes import (
    MAIN_COLOUR,
    MARK_COLOUR,
    QUIET_COLOUR,
    UNPROVED_COLOUR,
    axes_or_new,
    label_sizes,
    model_label,
)
from ._sources import check_path, first_within, has_groups, limit_on, path_of_model

METRICS = {
    "r2": "R²",
    "rss": "Residual sum of squares",
    "adjusted_r2": "Adjusted R²",
    "aic": "AIC",
    "aicc": "AICc",
    "aicc_ht": "AICc (Hurvich and Tsai)",
    "bic": "BIC",
    "ebic": "Extended BIC",
    "cp": "Mallows' Cp",
}
RING = {"color": MARK_COLOUR, "fillstyle": "none", "markersize": 12, "mew": 1.5}


class FitCurveDisplay:
    """The fit of the best subsets against their size, with the limit marked.

    Make one with `from_path` or `from_estimator`. Runners-up are grey dashes, and subsets that
    are not proved the best are orange triangles.

    Parameters
    ----------
    path : SubsetPath
        The subsets to draw.
    rss_limit : float or None, default=None
        The limit. The first subset to meet it is ringed.
    metric : str, default="r2"
        What to draw: "r2", "rss", or any criterion of `SubsetPath.best`. The limit is also a line
        for the first two, and the others have a star at their best value. With `alpha` above 0,
        each includes the ridge penalty.
    chosen : PathRow or None, default=None
        A subset to ring as the model's.

    Attributes
    ----------
    ax_ : matplotlib Axes
        The axes drawn on.
    figure_ : matplotlib Figure
        Their figure.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_qccm import subset_path
    >>> from sklearn_qccm.plot import FitCurveDisplay
    >>> path = subset_path(*load_diabetes(return_X_y=True))
    >>> FitCurveDisplay.from_path(path, tolerance=0.05).ax_.get_xlabel()
    'Number of features'
    """

    def __init__(
        self,
        path: SubsetPath,
        *,
        rss_limit: float | None = None,
        metric: str = "r2",
        chosen: PathRow | None = None,
    ) -> None:
        self.path = path
        self.rss_limit = rss_limit
        self.metric = metric
        self.chosen = chosen

    @classmethod
    def from_path(
        cls,
        path: SubsetPath,
        *,
        tolerance: float | None = None,
        tolerance_type: str = "explained",
        metric: str = "r2",
        ax: Any = None,
    ) -> Self:
        """Draw a path.

        Parameters
        ----------
        path, metric
            As in the class.
        tolerance, tolerance_type
            The limit, as in `MinCardinalityRegressor`. None marks no limit.
        ax : matplotlib Axes, default=None
            Where to draw; None makes a new figure.

        Returns
        -------
        FitCurveDisplay
        """
        return cls(path, rss_limit=limit_on(path, tolerance, tolerance_type), metric=metric).plot(
            ax
        )

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        y: Any,
        *,
        sample_weight: Any = None,
        max_features: int | None = None,
        n_best: int = 1,
        metric: str = "r2",
        ax: Any = None,
    ) -> Self:
        """Run `subset_path` with a fitted model's options, and mark the model on it.

        What the model has proved counts as proved on the path. If the data is not what the model
        was fitted on, there is a warning, and the model is not marked. A path counts features, so
        a model with `feature_costs` may lie off the curve; its label gives its cost.

        Parameters
        ----------
        estimator : estimator of this package, or a Pipeline that ends in one
            Fitted.
        X, y, sample_weight
            As given to `fit`.
        max_features, n_best
            As in `subset_path`.
        metric, ax
            As in `from_path`.

        Returns
        -------
        FitCurveDisplay
        """
        check_choice("metric", metric, METRICS)
        path, rss_limit, chosen = path_of_model(
            estimator, X, y, sample_weight, max_features, n_best
        )
        return cls(path, rss_limit=rss_limit, metric=metric, chosen=chosen).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, or on a new figure, and return the display."""
        check_path(self.path, self.rss_limit)
        check_choice("metric", self.metric, METRICS)
        rows = [row for row in self.path.rows if math.isfinite(getattr(row, self.metric))]
        if not rows:
            raise ValueError(f"{self.metric} is not finite for any subset. Try metric='rss'.")
        ax = axes_or_new(ax)

        def draw(label: str, shown: list[PathRow], style: str, **look: Any) -> None:
            if shown:
                values = [getattr(row, self.metric) for row in shown]
                ax.plot([row.size for row in shown], values, style, label=label, **look)

        best = [row for row in rows if row.rank == 1]
        proved, unproved = [r for r in best if r.proved], [r for r in best if not r.proved]
        draw("_curve", best, "-", color=MAIN_COLOUR, linewidth=1)
        draw("Best of its size", proved, "o", color=MAIN_COLOUR, markersize=4.5, zorder=3)
        draw("Best found, not proved", unproved, "^", color=UNPROVED_COLOUR, mec="k", mew=0.5)
        draw("Runners-up", [r for r in rows if r.rank > 1], "_", color=QUIET_COLOUR, zorder=1)
        if self.rss_limit is not None and (
            self.metric == "rss" or (self.metric == "r2" and self.path._range.tss)
        ):
            limit = self.rss_limit
            height = limit if self.metric == "rss" else 1 - limit / self.path._range.tss
            ax.axhline(height, color=MARK_COLOUR, linestyle="--", linewidth=1, label="Limit")
        first = first_within(self.path, self.rss_limit)
        # With costs, the first subset within the limit need not be the model's.
        if first in rows and (self.chosen is None or self.chosen._cost is None):
            draw(f"First within the limit: {first.size}", [first], "o", **RING)
        if self.chosen is not None:
            draw(model_label(self.chosen), [self.chosen], "o", **RING)
        if self.metric in SIGNS:
            winner = self.path._best(self.metric)
            if math.isfinite(getattr(winner, self.metric)):
                label = (
                    f"{'Lowest' if SIGNS[self.metric] > 0 else 'Highest'} of these: {winner.size}"
                )
                draw(label, [winner], "*", color=MARK_COLOUR, markersize=9, zorder=4)
        label_sizes(ax, has_groups(self.path))
        ax.set_ylabel(METRICS[self.metric])
        ax.legend()
        self.ax_, self.figure_ = ax, ax.figure
        return self
