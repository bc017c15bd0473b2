"""Time and memory at everyday sizes: small, tall and wide tables, the set-up alone, and groups.

Needs the `bench` extra, and Linux for the memory figures.
"""

import argparse
from functools import partial
from math import comb
from typing import NamedTuple

import numpy as np
import pandas as pd
from datasets import load, load_ames_with_groups, synthetic
from memory import peak_extra_bytes
from reporting import Table, bounds, duration, figure, megabytes, print_environment
from sklearn.base import BaseEstimator, clone
from sklearn.linear_model import LinearRegression
from timing import benchmark_conditions, in_child, interleaved, timed

from sklearn_qccm import MinCardinalityRegressor

TALL_COLUMNS = 50
WIDE_SHAPE = (100, 20_000)
N_EFFECTS = 10


class Measured(NamedTuple):
    model: BaseEstimator
    seconds: float
    extra_bytes: int


def measure(model: BaseEstimator, shape: tuple[int, int], repeats: int) -> Measured:
    """Fit a synthetic table in a process of its own. The memory is that of the first fit."""

    def work() -> Measured:
        X, y = synthetic(*shape, N_EFFECTS)
        clone(model).fit(X[:50, :5], y[:50])  # so that loading code is not counted as memory
        extra_bytes = peak_extra_bytes(partial(model.fit, X, y))
        return Measured(*timed(partial(model.fit, X, y), repeats=repeats, budget=10), extra_bytes)

    return in_child(work)


def small(args: argparse.Namespace) -> None:
    X, y = load("diabetes")
    fits = [partial(model.fit, X, y) for model in (MinCardinalityRegressor(), LinearRegression())]
    ours, plain = interleaved(*fits, repeats=args.small_repeats, budget=10)
    table = Table("A small table", "data", "ours", "LinearRegression", "ours / LinearRegression")
    table.row(
        f"diabetes, {X.shape[0]} x {X.shape[1]}",
        *(duration(ours.seconds), duration(plain.seconds), figure(ours.seconds / plain.seconds)),
    )


def tall(args: argparse.Namespace) -> None:
    table = Table(
        "Tall tables (memory is the peak beyond the data)",
        *("shape", "data", "status", "ours", "LinearRegression", "ours / LinearRegression"),
        *("our memory", "LinearRegression's memory"),
    )
    our_seconds = []
    for n_rows in (args.rows // 10, args.rows):
        ours, plain = (
            measure(model, (n_rows, TALL_COLUMNS), repeats=3)
            for model in (MinCardinalityRegressor(), LinearRegression())
        )
        our_seconds.append(ours.seconds)
        table.row(
            *(f"{n_rows:,} x {TALL_COLUMNS}", megabytes(8 * n_rows * TALL_COLUMNS)),
            *(ours.model.status_, duration(ours.seconds), duration(plain.seconds)),
            figure(ours.seconds / plain.seconds),
            *(megabytes(ours.extra_bytes), megabytes(plain.extra_bytes)),
        )
    print(f"\nTen times the rows take {figure(our_seconds[1] / our_seconds[0])} times as long.")


def wide(args: argparse.Namespace) -> None:
    table = Table(
        "A wide table, at a time limit",
        *("shape", "time limit", "time", "overrun", "status", "size", "peak beyond the data"),
    )
    model, seconds, extra_bytes = measure(
        MinCardinalityRegressor(time_limit=args.wide_limit), WIDE_SHAPE, repeats=1
    )
    table.row(
        f"{WIDE_SHAPE[0]} x {WIDE_SHAPE[1]:,}",
        *(duration(args.wide_limit), duration(seconds)),
        duration(seconds - args.wide_limit) if seconds > args.wide_limit else "none",
        *(model.status_, bounds(model.certificate_), megabytes(extra_bytes)),
    )


def setup(args: argparse.Namespace) -> None:
    """At tolerance 1 no feature is needed, so the fit is all set-up."""
    table = Table("Set-up before the search", "table", "ours", "X'X", "ours / X'X")
    categories = np.random.default_rng(0).integers(8, size=(8000, 16))
    one_hot = pd.get_dummies(pd.DataFrame(categories).astype(str))
    tables = {
        "independent columns": synthetic(*args.setup_shape, N_EFFECTS),
        "one-hot frame": (one_hot, categories[:, 0] % 3),
    }
    for name, (X, y) in tables.items():
        array, model = np.asarray(X, dtype=float), MinCardinalityRegressor(1, time_limit=None)
        ours, product = interleaved(
            partial(model.fit, X, y), partial(np.matmul, array.T, array), repeats=20, budget=20
        )
        table.row(
            f"{name}, {X.shape[0]:,} x {X.shape[1]:,}",
            *(duration(ours.seconds), duration(product.seconds)),
            figure(ours.seconds / product.seconds),
        )


def groups(args: argparse.Namespace) -> None:
    X, y, labels = load_ames_with_groups()
    n_groups = len(set(labels))
    table = Table(
        f"Ames: {n_groups} variables in {X.shape[1]} columns, each variable kept or dropped whole",
        *("tolerance", "status", "variables", "columns", "time", "nodes"),
        "subsets up to that size",
    )
    for tolerance in args.group_tolerances:
        model = MinCardinalityRegressor(
            tolerance, feature_groups=labels, time_limit=args.groups_limit
        )
        seconds = timed(partial(model.fit, X, y)).seconds
        # A stopped search has ruled out only the sizes below its lower bound.
        settled = model.certificate_.lower_bound - (model.status_ != "optimal")
        n_subsets = sum(comb(n_groups, size) for size in range(settled + 1))
        table.row(
            *(tolerance, model.status_, bounds(model.certificate_), model.n_features_selected_),
            *(duration(seconds), f"{model.n_nodes_:,}"),
            f"{n_subsets:,}" + ("" if model.status_ == "optimal" else f" (up to {settled})"),
        )


def main() -> None:
    parts = {part.__name__: part for part in (small, tall, wide, setup, groups)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=list(parts), default=list(parts))
    parser.add_argument("--small-repeats", type=int, default=500, help="fits of the small table")
    parser.add_argument("--rows", type=int, default=1_000_000, help="rows of the taller table")
    parser.add_argument("--wide-limit", type=float, default=2, help="seconds for the wide table")
    parser.add_argument("--setup-shape", type=int, nargs=2, default=[20_000, 3000])
    parser.add_argument("--groups-limit", type=float, default=30, help="seconds for each Ames fit")
    parser.add_argument("--group-tolerances", type=float, nargs="+", default=[0.15, 0.1, 0.05])
    args = parser.parse_args()
    print_environment()
    # In this order, so that no memory freed by the Ames fits is there for a child to reuse.
    for name, part in parts.items():
        if name in args.parts:
            part(args)


if __name__ == "__main__":
    with benchmark_conditions():
        main()
