"""Compare MinCardinalityRegressor with exact and heuristic rivals, on one thread.

Every rival is given our RSS limit, and its subset is refitted here. Exits with 1 if that refit
contradicts one of our answers. Needs the `bench` extra, and the R packages leaps, lmSubsets and
mlbench.
"""

import argparse
import sys
from functools import partial
from pathlib import Path

import numpy as np
from adapters import abess_splicing, forward, lasso, leaps, lmsubsets, omp, scip
from adapters.task import Task
from cases import CASES, Case, add_cases_option, chosen
from datasets import load
from least_squares import RSS_AGREEMENT, refit_rss
from reporting import Table, bounds, duration, print_environment, ratio
from rivals_plot import save_plot
from rivals_result import Comparison, Outcome
from timing import ChildFailed, benchmark_conditions, in_child, timed

EXACT = {"leaps": leaps.run, "lmSubsets": lmsubsets.run, "SCIP": scip.run}
VERSIONS = {"leaps": leaps.version, "lmSubsets": lmsubsets.version, "SCIP": scip.version}
SLOW = ("leaps", "SCIP")
HEURISTIC = {
    "forward": forward.run,
    "OMP": omp.run,
    "lasso": lasso.run,
    "abess": abess_splicing.run,
}
RIVALS = EXACT | HEURISTIC
HEADLINE_DATA = ("ozone44", "concrete44")
SET_UP_SECONDS = 3  # beyond the limit, for the work that an adapter leaves out of its time
PLOT = Path(__file__).resolve().parents[1] / "docs" / "images" / "rivals.png"


def run_rival(name: str, task: Task) -> Outcome:
    try:
        columns, seconds = in_child(partial(RIVALS[name], task), task.time_limit + SET_UP_SECONDS)
    except TimeoutError:
        return Outcome("timed out", task.time_limit)
    except ChildFailed as error:
        return Outcome("no answer", reason=str(error))
    if seconds > task.time_limit:
        return Outcome("timed out", task.time_limit)
    rss = refit_rss(task.X, task.y, columns)
    status = "met" if rss <= task.rss_limit else "missed"
    return Outcome(status, seconds, len(columns), rss)


def time_limit(name: str, case: Case, args: argparse.Namespace) -> float:
    if name == "leaps" and case.data in HEADLINE_DATA:
        return args.headline_limit
    return args.lmsubsets_limit if name == "lmSubsets" else args.limit


def compare(case: Case, args: argparse.Namespace) -> Comparison:
    X, y = load(case.data)
    model, seconds = timed(partial(case.fit, time_limit=args.our_limit), budget=3)
    rivals = {}
    for name in args.rivals:
        limit = time_limit(name, case, args)
        task = Task(X, y, model.rss_limit_, model.n_features_selected_, limit)
        rivals[name] = run_rival(name, task)
    return Comparison(case, model, seconds, refit_rss(X, y, np.flatnonzero(model.support_)), rivals)


def our_cells(found: Comparison) -> list[str]:
    status = "" if found.model.status_ == "optimal" else f" ({found.model.status_})"
    return [bounds(found.model.certificate_), duration(found.seconds) + status]


def exact_cells(found: Comparison, name: str) -> list[str]:
    """The rival's time, and its ratio to ours if both solved the same problem."""
    rival, finished = found.rivals[name], found.model.status_ == "optimal"
    times = ratio(rival.seconds, found.seconds)
    if rival.status == "no answer":
        return ["no answer", "-"]
    if rival.status == "timed out":
        return [f"> {duration(rival.seconds)}", f"> {times}" if finished else "-"]
    if rival.status == "missed":
        return [f"{duration(rival.seconds)} (misses the limit)", "-"]
    if rival.size != found.model.n_features_selected_:
        return [f"{duration(rival.seconds)} (size {rival.size})", "-"]
    # SCIP is not asked for the best subset of the size.
    if name != "SCIP" and rival.rss > found.rss * (1 + RSS_AGREEMENT):
        return [f"{duration(rival.seconds)} (higher RSS)", "-"]
    return [duration(rival.seconds), times if finished else "-"]


def heuristic_cell(rival: Outcome) -> str:
    return {
        "met": f"{rival.size} in {duration(rival.seconds)}",
        "missed": "misses the limit",
        "timed out": f"> {duration(rival.seconds)}",
        "no answer": "no answer",
    }[rival.status]


def contradictions(found: Comparison) -> list[str]:
    model, faults = found.model, []
    if abs(found.rss / model.rss_ - 1) > RSS_AGREEMENT or found.rss > model.rss_limit_:
        faults.append(f"{found.case}: our subset refits to {found.rss}, against {model.rss_}")
    for name, rival in found.rivals.items():
        if rival.status != "met":
            continue
        if rival.size < model.certificate_.lower_bound:
            faults.append(f"{found.case}: {name} meets the limit with {rival.size} features")
        fits_better = rival.rss < found.rss * (1 - RSS_AGREEMENT)
        same_size = rival.size == model.n_features_selected_
        if model.certificate_.best_of_size and same_size and fits_better:
            faults.append(f"{found.case}: {name} has a lower RSS at our size")
    return faults


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add_cases_option(parser, CASES)
    parser.add_argument("--rivals", nargs="+", choices=list(RIVALS), default=list(RIVALS))
    parser.add_argument("--skip-slow", action="store_true", help=f"leave out {' and '.join(SLOW)}")
    parser.add_argument("--limit", type=float, default=10, help="seconds for each rival's run")
    parser.add_argument(
        "--headline-limit",
        type=float,
        default=100,
        help=f"seconds for leaps on {' and '.join(HEADLINE_DATA)}",
    )
    parser.add_argument("--lmsubsets-limit", type=float, default=20, help="seconds for lmSubsets")
    parser.add_argument("--our-limit", type=float, default=60, help="our time_limit")
    parser.add_argument("--plot", type=Path, default=PLOT, help="where to save the picture")
    args = parser.parse_args()
    if args.skip_slow:
        args.rivals = [name for name in args.rivals if name not in SLOW]
    return args


def main() -> int:
    args = parse_arguments()
    exact = [name for name in EXACT if name in args.rivals]
    heuristic = [name for name in HEURISTIC if name in args.rivals]
    print_environment("cvxpy", "pyscipopt", "abess", also=tuple(VERSIONS[name]() for name in exact))

    headings = [heading for name in exact for heading in (name, f"{name} / ours")]
    table = Table("Exact searches", "data, tolerance", "columns", "size", "ours", *headings)
    comparisons = []
    for case in chosen(CASES, args.cases):
        comparisons.append(found := compare(case, args))
        cells = [cell for name in exact for cell in exact_cells(found, name)]
        table.row(case, found.model.n_features_in_, *our_cells(found), *cells)

    table = Table("Features needed to meet the same limit", "data, tolerance", "ours", *heuristic)
    for found in comparisons:
        cells = [heuristic_cell(found.rivals[name]) for name in heuristic]
        table.row(found.case, " in ".join(our_cells(found)), *cells)

    print()
    for found in comparisons:
        for name, rival in found.rivals.items():
            if rival.status == "no answer":
                print(f"- No answer from {name} on {found.case}: {rival.reason}")
    faults = [fault for found in comparisons for fault in contradictions(found)]
    print(*(f"- CONTRADICTION on {fault}" for fault in faults), sep="\n")
    if not faults:
        print("Every subset was refitted, and none contradicts our answers.")
    save_plot(comparisons, exact, heuristic, args.plot)
    return int(bool(faults))


if __name__ == "__main__":
    with benchmark_conditions():
        sys.exit(main())
