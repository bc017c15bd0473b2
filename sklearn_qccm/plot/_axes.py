"""The displays' way to matplotlib, and the look that they share."""

from types import ModuleType
from typing import Any

from .._common.optional import require

MAIN_COLOUR, UNPROVED_COLOUR, MARK_COLOUR, QUIET_COLOUR = "#1f5f99", "#f0b35a", "#c22f2f", "#8c8c8c"


def matplotlib(module: str) -> ModuleType:
    return require(f"matplotlib.{module}", "Plotting", "plot")


def axes_or_new(ax: Any, inches: tuple[float, float] | None = None) -> Any:
    if ax is None:
        return matplotlib("pyplot").subplots(figsize=inches, layout="constrained")[1]
    if not isinstance(ax, matplotlib("axes").Axes):
        raise TypeError(f"ax must be one matplotlib Axes, or None; got {type(ax).__name__}.")
    return ax


def label_sizes(ax: Any, has_groups: bool) -> None:
    """Make the x axis count features or groups."""
    ax.set_xlabel(f"Number of {'groups' if has_groups else 'features'}")
    locator = matplotlib("ticker").MaxNLocator("auto", integer=True, min_n_ticks=1, steps=[1, 2, 5])
    ax.xaxis.set_major_locator(locator)
