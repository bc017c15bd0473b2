"""What StabilityDisplay draws, read back from the figure."""

import io
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

from sklearn_qccm import BestSubsetRegressor, SelectionStability
from sklearn_qccm.plot import StabilityDisplay

NAMES = ("never", r"$\bad$ <b>", "always", "once")
RESULT = SelectionStability(
    features=NAMES,
    groups=None,
    supports=np.array([[0, 1, 1, 0], [0, 0, 1, 1], [0, 1, 1, 0], [0, 1, 1, 0], [0] * 4], bool),
    scores=np.zeros(5),
    statuses=("optimal", "optimal", "optimal", "time_limit", "failed"),
)


def draw(result, **options):
    """The axes, and for each name the lengths of the parts of its bar."""
    ax = StabilityDisplay.from_result(result, ax=Figure().subplots(), **options).ax_
    ax.figure.savefig(io.BytesIO(), format="svg")  # It would fail on a name read as mathematics.
    names = [label.get_text() for label in ax.get_yticklabels()]
    parts = zip(*([bar.get_width() for bar in bars] for bars in ax.containers), strict=True)
    return ax, list(zip(names, parts, strict=True))


def test_bars_are_sorted_and_show_what_is_not_proved():
    ax, bars = draw(RESULT)
    assert bars == [("always", (0.75, 0.25)), (NAMES[1], (0.5, 0.25)), ("once", (0.25, 0))]
    assert ax.yaxis_inverted()
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["Not proved"]


def test_a_group_has_one_bar():
    _, bars = draw(replace(RESULT, groups=(7, 8, 9, 8)))
    assert bars == [("8", (0.75, 0.25)), ("9", (0.75, 0.25))]


def test_bars_that_are_left_out_are_mentioned():
    ax, bars = draw(RESULT, max_features=1)
    assert (len(bars), ax.get_ylabel()) == (1, "The top 1 of 3 features ever selected")


def test_no_feature_is_ever_selected():
    ax, bars = draw(replace(RESULT, supports=np.zeros((5, 4), bool)))
    assert (bars, ax.texts[0].get_text()) == ([], "No fit selected a feature")


def test_from_estimator_names_the_columns_of_an_array():
    X = np.random.default_rng(0).normal(size=(20, 3))
    ax = Figure().subplots()
    display = StabilityDisplay.from_estimator(BestSubsetRegressor(1), X, X[:, 2], cv=2, ax=ax)
    assert draw(display.result)[1] == [("x2", (1,))]
    assert ax.get_legend() is None


def test_bad_input():
    with pytest.raises(TypeError, match="that of selection_stability; got BestSubsetRegressor"):
        StabilityDisplay.from_result(BestSubsetRegressor())
    with pytest.raises(ValueError, match="max_features"):
        StabilityDisplay.from_result(RESULT, max_features=0)
