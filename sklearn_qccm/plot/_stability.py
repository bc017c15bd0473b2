"""StabilityDisplay."""

from typing import Any, Self

import numpy as np

from .._common.arrays import Mask
from .._common.parameters import check_number
from .._common.status import Status
from .._results.phrases import printable
from .._tools.stability import selection_stability
from .._tools.stability_result import FAILED, SelectionStability
from ._axes import (
    LABEL_POINTS,
    MAIN_COLOUR,
    UNPROVED_COLOUR,
    axes_or_new,
    inches_for_names,
    label_lines,
    matplotlib,
)

DEFAULT_BARS = 30


class StabilityDisplay:
    """A bar for each feature: the share of the refits that selected it.

    Make one with `from_result` or `from_estimator`. The most frequent feature is on top, and those
    that were never selected are left out. With `feature_groups` there is a bar for each group. The
    part of a bar that comes from fits that are not proved is orange.

    Parameters
    ----------
    result : SelectionStability
        What `selection_stability` returned.
    max_features : int or None, default=30
        The most bars to draw. None draws all.

    Attributes
    ----------
    ax_ : matplotlib Axes
        The axes drawn on.
    figure_ : matplotlib Figure
        Their figure.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_qccm import BestSubsetRegressor
    >>> from sklearn_qccm.plot import StabilityDisplay
    >>> X, y = load_diabetes(return_X_y=True, as_frame=True)
    >>> display = StabilityDisplay.from_estimator(BestSubsetRegressor(2), X, y, cv=5)
    >>> [label.get_text() for label in display.ax_.get_yticklabels()]
    ['bmi', 's5']
    """

    def __init__(
        self, result: SelectionStability, *, max_features: int | None = DEFAULT_BARS
    ) -> None:
        self.result = result
        self.max_features = max_features

    @classmethod
    def from_result(
        cls, result: SelectionStability, *, max_features: int | None = DEFAULT_BARS, ax: Any = None
    ) -> Self:
        """Draw the result of `selection_stability`.

        Parameters
        ----------
        result, max_features
            As in the class.
        ax : matplotlib Axes, default=None
            Where to draw; the names shrink to fit. None makes a figure with room for them.

        Returns
        -------
        StabilityDisplay
        """
        return cls(result, max_features=max_features).plot(ax)

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        y: Any,
        *,
        max_features: int | None = DEFAULT_BARS,
        ax: Any = None,
        **options: Any,
    ) -> Self:
        """Run `selection_stability`, and draw its result.

        Parameters
        ----------
        estimator, X, y, **options
            As in `selection_stability`.
        max_features, ax
            As in `from_result`.

        Returns
        -------
        StabilityDisplay
        """
        matplotlib("axes")  # Fail before the fits, which may be long.
        check_number("max_features", max_features, least=1, whole=True, optional=True)
        result = selection_stability(estimator, X, y, **options)
        return cls.from_result(result, max_features=max_features, ax=ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, or on a new figure, and return the display."""
        result = self.result
        if not isinstance(result, SelectionStability):
            raise TypeError(
                f"result must be that of selection_stability; got {type(result).__name__}."
            )
        check_number("max_features", self.max_features, least=1, whole=True, optional=True)
        every_name, is_selected = self._lines()
        names, is_selected = every_name[: self.max_features], is_selected[: self.max_features]
        ax = axes_or_new(ax, inches_for_names(names, 5.0))

        n_models = result.n_fits - result.statuses.count(FAILED)
        is_proved = np.array([status == Status.OPTIMAL for status in result.statuses])
        proved = is_selected[:, is_proved].sum(axis=1) / n_models
        unproved = is_selected[:, ~is_proved].sum(axis=1) / n_models
        ax.barh(range(len(names)), proved, color=MAIN_COLOUR)
        if unproved.any():
            look = {"color": UNPROVED_COLOUR, "label": "Not proved"}
            ax.barh(range(len(names)), unproved, left=proved, **look)
            ax.legend(loc="lower right", frameon=False, fontsize=LABEL_POINTS)
        if not names:
            ax.text(0.5, 0.5, "No fit selected a feature", ha="center", transform=ax.transAxes)
        label_lines(ax, names)
        noun = "feature" if result.groups is None else "group"
        if len(names) < len(every_name):
            ax.set_ylabel(f"The top {len(names)} of {len(every_name)} {noun}s ever selected")
        ax.set_xlim(0, 1)
        ax.set_xlabel(f"Share of the {n_models} fits that select the {noun}")
        ax.xaxis.set_major_formatter(matplotlib("ticker").PercentFormatter(1))
        ax.set_axisbelow(True)
        ax.grid(axis="x", color="0.9")
        self.ax_, self.figure_ = ax, ax.figure
        return self

    def _lines(self) -> tuple[list[str], Mask]:
        """The name of each bar, longest first, and whether each fit selected it."""
        result = self.result
        fits_of: dict[Any, Mask] = {}
        for label, fits in zip(result.groups or result.features, result.supports.T, strict=True):
            if fits.any():
                fits_of[label] = fits | fits_of.get(label, False)
        labels = sorted(fits_of, key=lambda label: -fits_of[label].sum())
        is_selected = np.array([fits_of[label] for label in labels], dtype=bool)
        if result.groups is None and isinstance(result.features[0], int):
            labels = [f"x{column}" for column in labels]
        return list(map(printable, labels)), is_selected.reshape(len(labels), result.n_fits)
