"""The picture of rivals.py: time for the exact searches, and extra features for the heuristics."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from rivals_result import Comparison

COLOURS = {
    "sklearn-qccm": "#0072B2",
    "leaps": "#D55E00",
    "lmSubsets": "#7B3294",
    "SCIP": "#000000",
    "forward": "#009E73",
    "OMP": "#E69F00",
    "lasso": "#CC79A7",
    "abess": "#56B4E9",
}
MARKERS = "osD^"


def save_plot(
    comparisons: Sequence[Comparison], exact: Sequence[str], heuristic: Sequence[str], path: Path
) -> None:
    size = (11 if heuristic else 8, 2 + 0.4 * len(comparisons))
    figure = Figure(figsize=size, layout="constrained")
    axes = figure.subplots(1, 2 if heuristic else 1, sharey=True, squeeze=False)[0]
    left = axes[0]
    _plot_times(left, comparisons, exact)
    if heuristic:
        _plot_extra_features(axes[1], comparisons, heuristic)
    left.set_yticks(range(len(comparisons)), [str(found.case) for found in comparisons])
    left.set_ylim(len(comparisons) - 0.5, -0.5)
    for ax in axes:
        for row in range(0, len(comparisons), 2):
            ax.axhspan(row - 0.5, row + 0.5, color="0.95", zorder=0)
        ax.grid(axis="x", color="0.85")
        ax.set_axisbelow(True)
    figure.legend(
        loc="outside lower center", ncols=9, frameon=False, columnspacing=1, handletextpad=0.1
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=130)


def _plot_times(ax: Axes, comparisons: Sequence[Comparison], exact: Sequence[str]) -> None:
    runs = {"sklearn-qccm": [(c.seconds, c.model.status_ == "optimal") for c in comparisons]}
    for name in exact:
        outcomes = [found.rivals[name] for found in comparisons]
        # The time of a wrong answer is not drawn.
        runs[name] = [
            (np.nan if rival.status == "missed" else rival.seconds, rival.status != "timed out")
            for rival in outcomes
        ]
    for index, (name, pairs) in enumerate(runs.items()):
        seconds, finished = map(np.array, zip(*pairs, strict=True))
        rows = _rows(len(comparisons), index, len(runs))
        colour = COLOURS[name]
        ax.plot(seconds[finished], rows[finished], MARKERS[index], color=colour, label=name)
        ax.plot(seconds[~finished], rows[~finished], ">", color=colour, fillstyle="none")
    ax.plot([], [], ">", color="0.4", fillstyle="none", label="stopped at its time limit")
    ax.set(xscale="log", xlabel="seconds, on one thread", title="Exact searches")


def _plot_extra_features(
    ax: Axes, comparisons: Sequence[Comparison], heuristic: Sequence[str]
) -> None:
    for index, name in enumerate(heuristic):
        extra = [
            found.rivals[name].size - found.model.n_features_selected_
            if found.rivals[name].status == "met"
            else np.nan
            for found in comparisons
        ]
        rows = _rows(len(comparisons), index, len(heuristic))
        ax.plot(extra, rows, MARKERS[index], color=COLOURS[name], markersize=5, label=name)
    ax.axvline(0, color=COLOURS["sklearn-qccm"], zorder=1)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="features beyond sklearn-qccm's, to meet the same limit", title="Heuristics")


def _rows(n_cases: int, index: int, n_series: int) -> np.ndarray:
    """Each series sits a little off the row's centre, so that equal values stay visible."""
    return np.arange(n_cases) + 0.2 * (index - (n_series - 1) / 2)
