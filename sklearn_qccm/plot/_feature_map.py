"""FeatureMapDisplay."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._inputs.structure import resolve_structure
from .._results.path import PathRow, SubsetPath
from ._axes import (
    CELL_INCHES,
    LABEL_POINTS,
    MAIN_COLOUR,
    MARK_COLOUR,
    UNPROVED_COLOUR,
    axes_or_new,
    inches_for_names,
    label_lines,
    label_sizes,
    matplotlib,
    model_label,
)
from ._sources import check_path, first_within, has_groups, limit_on, path_of_model


class FeatureMapDisplay:
    """A map of which features are in the best subset of each size.

    Make one with `from_path` or `from_estimator`. Features run down the page in the order in
    which they first enter; those that never do are left out. Sizes that are not proved are orange.

    Parameters
    ----------
    path : SubsetPath
        The subsets to draw. Runners-up are left out.
    rss_limit : float or None, default=None
        The limit. The first size to meet it is outlined.
    feature_groups : dict, array-like or callable, default=None
        Draws a line for each of these groups. None takes the path's own groups, if it has any.
    chosen : PathRow or None, default=None
        A model's subset, which is outlined and takes the place of the path's subset of its size.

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
    >>> from sklearn_qccm.plot import FeatureMapDisplay
    >>> path = subset_path(*load_diabetes(return_X_y=True, as_frame=True), max_features=3)
    >>> [label.get_text() for label in FeatureMapDisplay.from_path(path).ax_.get_yticklabels()]
    ['bmi', 's5', 'bp']
    """

    def __init__(
        self,
        path: SubsetPath,
        *,
        rss_limit: float | None = None,
        feature_groups: Any = None,
        chosen: PathRow | None = None,
    ) -> None:
        self.path = path
        self.rss_limit = rss_limit
        self.feature_groups = feature_groups
        self.chosen = chosen

    @classmethod
    def from_path(
        cls,
        path: SubsetPath,
        *,
        tolerance: float | None = None,
        tolerance_type: str = "explained",
        feature_groups: Any = None,
        ax: Any = None,
    ) -> Self:
        """Draw a path.

        Parameters
        ----------
        path, feature_groups
            As in the class.
        tolerance, tolerance_type
            The limit, as in `MinCardinalityRegressor`. None marks no limit.
        ax : matplotlib Axes, default=None
            Where to draw; the names shrink to fit. None makes a figure with room for them.

        Returns
        -------
        FeatureMapDisplay
        """
        rss_limit = limit_on(path, tolerance, tolerance_type)
        return cls(path, rss_limit=rss_limit, feature_groups=feature_groups).plot(ax)

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        y: Any,
        *,
        sample_weight: Any = None,
        max_features: int | None = None,
        ax: Any = None,
    ) -> Self:
        """Run `subset_path` with a fitted model's options, and mark the model on it.

        Parameters
        ----------
        estimator, X, y, sample_weight, max_features
            As in `FitCurveDisplay.from_estimator`.
        ax : matplotlib Axes, default=None
            As in `from_path`.

        Returns
        -------
        FeatureMapDisplay
        """
        path, rss_limit, chosen = path_of_model(estimator, X, y, sample_weight, max_features, 1)
        return cls(path, rss_limit=rss_limit, chosen=chosen).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, or on a new figure, and return the display."""
        check_path(self.path, self.rss_limit)
        best = [row for row in self.path.rows if row.rank == 1]
        if self.chosen is not None:
            best = [self.chosen if row.size == self.chosen.size else row for row in best]
        names, is_in = self._lines(best)
        width = max(4.5, CELL_INCHES * min(len(best), 45))
        ax = axes_or_new(ax, inches_for_names(names, width))

        cells = np.ma.masked_all((len(names), best[-1].size - best[0].size + 1))
        for row, column in zip(best, is_in.T, strict=True):
            cells[column, row.size - best[0].size] = not row.proved
        ax.pcolormesh(
            np.arange(best[0].size, best[-1].size + 2) - 0.5,
            np.arange(len(names) + 1) - 0.5,
            cells,
            cmap=matplotlib("colors").ListedColormap([MAIN_COLOUR, UNPROVED_COLOUR]),
            vmin=0,
            vmax=1,
            edgecolors="white",
            linewidth=0.5,
        )
        label_lines(ax, names)
        ax.set_axisbelow(True)
        ax.grid(axis="y", color="0.9")  # It leads the eye from a name to its cells.
        label_sizes(ax, has_groups(self.path))
        self._draw_marks(ax, best)
        self.ax_, self.figure_ = ax, ax.figure
        return self

    def _lines(self, best: list[PathRow]) -> tuple[list[str], NDArray[np.bool_]]:
        """The name of each line of the map, and whether it is in at each size."""
        names, n_columns = self.path.feature_names, len(best[0].support)
        groups = self.path.feature_groups if self.feature_groups is None else self.feature_groups
        structure = resolve_structure(n_columns, names, groups, None, None)
        labels = structure.group_labels or names or [f"x{j}" for j in range(n_columns)]
        is_in = np.zeros((len(labels), len(best)), dtype=bool)
        for place, row in enumerate(best):
            is_in[structure.unit_of[row.support], place] = True
        used = np.flatnonzero(is_in.any(axis=1))
        order = used[np.argsort(is_in[used].argmax(axis=1), kind="stable")]
        return [str(labels[unit]) for unit in order], is_in[order]

    def _draw_marks(self, ax: Any, best: list[PathRow]) -> None:
        keys, patch = [], matplotlib("patches").Patch
        if not all(row.proved for row in best):
            keys.append(patch(color=UNPROVED_COLOUR, label="Not proved"))
        if first := self.chosen if self.chosen in best else first_within(self.path, self.rss_limit):
            look = {"fill": False, "edgecolor": MARK_COLOUR, "linewidth": 1.5, "clip_on": False}
            label = (
                model_label(first)
                if first is self.chosen
                else f"First within the limit: {first.size}"
            )
            keys.append(
                ax.axvspan(first.size - 0.5, first.size + 0.5, label=label, zorder=3, **look)
            )
        if keys:
            place = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
            ax.legend(handles=keys, ncols=2, frameon=False, fontsize=LABEL_POINTS, **place)
