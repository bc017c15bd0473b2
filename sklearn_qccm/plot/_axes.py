"""The displays' way to matplotlib, and the look that they share."""

from types import ModuleType
from typing import Any

from .._common.optional import require
from .._results.path import PathRow

MAIN_COLOUR, UNPROVED_COLOUR, MARK_COLOUR, QUIET_COLOUR = "#1f5f99", "#f0b35a", "#c22f2f", "#8c8c8c"
LABEL_POINTS = 9
CELL_INCHES = 0.18
LETTER_INCHES = 0.08
MOST_INCHES = 150


def matplotlib(module: str) -> ModuleType:
    return require(f"matplotlib.{module}", "Plotting", "plot")


def axes_or_new(ax: Any, inches: tuple[float, float] | None = None) -> Any:
    if ax is None:
        return matplotlib("pyplot").subplots(figsize=inches, layout="constrained")[1]
    if not isinstance(ax, matplotlib("axes").Axes):
        raise TypeError(f"ax must be one matplotlib Axes, or None; got {type(ax).__name__}.")
    return ax


def inches_for_names(names: list[str], width: float) -> tuple[float, float]:
    """The size of a figure with a line for each name, and this width beside the names."""
    width += 0.5 + LETTER_INCHES * max(map(len, names), default=0)
    height = max(2.5, 1.2 + CELL_INCHES * len(names))
    return min(width, MOST_INCHES), min(height, MOST_INCHES)


def label_lines(ax: Any, names: list[str]) -> None:
    """Write the names down the y axis, as plain text that is small enough to fit."""
    n_lines = max(len(names), 1)
    ax.set_ylim(n_lines - 0.5, -0.5)
    line_points = ax.bbox.height / ax.figure.dpi * 72 / n_lines
    fontsize = min(LABEL_POINTS, 0.8 * line_points)
    ax.set_yticks(range(len(names)), names, fontsize=fontsize, parse_math=False, usetex=False)


def model_label(row: PathRow) -> str:
    cost = "" if row._cost is None else f", at a cost of {row._cost}"
    return f"The model: {row.size}{cost}"


def label_sizes(ax: Any, has_groups: bool) -> None:
    """Make the x axis count features or groups."""
    ax.set_xlabel(f"Number of {'groups' if has_groups else 'features'}")
    locator = matplotlib("ticker").MaxNLocator("auto", integer=True, min_n_ticks=1, steps=[1, 2, 5])
    ax.xaxis.set_major_locator(locator)
