"""Compare MinCardinalityRegressor with OKRidge on ridge problems, on one thread.

OKRidge gets the same objective and our size, and only its search is timed. Our time is the whole
fit, which also proves that size the least. Both subsets are refitted here, and the script exits
with 1 if that contradicts either answer. Needs the `bench` extra, and OKRidge in an environment of
its own (it imports requests without declaring it):

    python3 -m venv ../rivals && ../rivals/bin/pip install okridge l0bnb requests "numpy<2"
    python benchmarks/ridge.py ../rivals/bin/python

For a given size on wide synthetic tables, see many_columns.py, which shares that environment.
"""

import argparse
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from adapters import okridge_tree
from adapters.own_python import GAP, RidgeAnswer
from datasets import Floats, load, synthetic
from least_squares import RSS_AGREEMENT, refit_ridge, standardise
from reporting import Table, bounds, duration, print_environment, ratio
from timing import benchmark_conditions, timed

from sklearn_qccm import MinCardinalityRegressor


@dataclass(frozen=True)
class RidgeCase:
    """Columns are scaled to unit length, so that `alpha` means the same on every table."""

    read: Callable[[], tuple[Floats, Floats]]
    alpha: float
    r2: float  # of the penalised RSS


CASES = {
    "concrete44": RidgeCase(partial(load, "concrete44"), 0.01, 0.76),
    "diabetes64": RidgeCase(partial(load, "diabetes64"), 0.1, 0.51),
    "tall": RidgeCase(partial(synthetic, 5000, 500, 15, 0.7), 0.001, 0.78),
    "wide_large": RidgeCase(partial(synthetic, 800, 1000, 10, 0.1), 1.0, 0.4),
    "permeability": RidgeCase(partial(load, "permeability"), 1.0, 0.42),
}


def rival_cells(
    rival: RidgeAnswer | None, model: MinCardinalityRegressor, seconds: float, limit: float
) -> list[str]:
    """Its time, its ratio to ours if we finished, and how its subset compares with ours."""
    is_finished = rival is not None and rival.gap <= GAP
    taken = rival.seconds if rival is not None and is_finished else limit
    sign = "" if is_finished else "> "
    times = sign + ratio(taken, seconds) if model.status_ == "optimal" else "-"
    if rival is None:
        return [sign + duration(taken), times, "-", "no answer"]
    excess = rival.rss / model.rss_ - 1
    subset = "the same" if abs(excess) <= RSS_AGREEMENT else f"{100 * excess:+.2g}%"
    gap = f"{100 * rival.gap:.2g}%" if 0 < rival.gap < 1 else "0" if is_finished else "no bound"
    return [sign + duration(taken), times, gap, subset]


def contradictions(
    X: Floats, y: Floats, model: MinCardinalityRegressor, rival: RidgeAnswer | None
) -> list[str]:
    ours, faults = refit_ridge(X, y, np.flatnonzero(model.support_), model.alpha), []
    if abs(ours / model.rss_ - 1) > RSS_AGREEMENT or ours > model.rss_limit_:
        faults.append(f"our subset refits to {ours}, against {model.rss_}")
    if rival is None:
        return faults
    theirs = refit_ridge(X, y, rival.columns, model.alpha)
    if abs(theirs / rival.rss - 1) > RSS_AGREEMENT:
        faults.append(f"OKRidge's subset refits to {theirs}, against {rival.rss}")
    if theirs <= model.rss_limit_ and len(rival.columns) < model.certificate_.lower_bound:
        faults.append(f"OKRidge meets the limit with {len(rival.columns)} features")
    if model.certificate_.best_of_size and theirs < ours * (1 - RSS_AGREEMENT):
        faults.append("OKRidge has a lower RSS at our size")
    explained = refit_ridge(X, y, [], model.alpha) - theirs
    if ours < theirs - max(rival.gap, GAP) * explained:
        faults.append("our subset is better than OKRidge's lower bound allows")
    return faults


def ask_okridge(
    X: Floats, y: Floats, model: MinCardinalityRegressor, args: argparse.Namespace
) -> RidgeAnswer | None:
    size = model.n_features_selected_
    try:
        return okridge_tree.best_subset(
            args.python, X, y, alpha=model.alpha, size=size, gap=GAP, time_limit=args.limit
        )
    except TimeoutError:
        return None


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("python", type=Path, help="the interpreter that has OKRidge")
    parser.add_argument("--cases", nargs="+", choices=list(CASES), default=list(CASES))
    parser.add_argument("--limit", type=float, default=10, help="seconds for each search")
    return parser.parse_args()


def main() -> int:
    args = parse_arguments()
    print_environment(also=(okridge_tree.version(args.python),))
    problem = "data", "rows", "columns", "alpha", "R²", "size"
    results = "ours", "OKRidge", "OKRidge / ours", "its gap", "its RSS against ours"
    table, faults = Table("Ridge problems", *problem, *results), []
    for name in args.cases:
        case = CASES[name]
        X, y = standardise(*case.read())
        model = MinCardinalityRegressor(
            case.r2, tolerance_type="r2", alpha=case.alpha, time_limit=args.limit
        )
        seconds = timed(partial(model.fit, X, y)).seconds
        rival = ask_okridge(X, y, model, args)
        status = "" if model.status_ == "optimal" else f" ({model.status_})"
        ours = bounds(model.certificate_), duration(seconds) + status
        theirs = rival_cells(rival, model, seconds, args.limit)
        table.row(name, *X.shape, f"{case.alpha:g}", case.r2, *ours, *theirs)
        faults += [f"{name}: {fault}" for fault in contradictions(X, y, model, rival)]

    print(*(f"\n- CONTRADICTION on {fault}" for fault in faults))
    if not faults:
        print("Every subset was refitted, and none contradicts either answer.")
    return int(bool(faults))


if __name__ == "__main__":
    with benchmark_conditions():
        sys.exit(main())
