"""Where the search stops finishing: synthetic regressions, and real ones at harder tolerances.

Needs the `bench` extra, and R with mlbench.
"""

import argparse
from functools import partial
from itertools import product

import numpy as np
from cases import Case, add_cases_option, chosen
from datasets import load, synthetic
from reporting import Table, bounds, duration, print_environment
from timing import Timed, benchmark_conditions, timed

from sklearn_qccm import MinCardinalityRegressor

HARDER_CASES = (
    Case("sonar", 0.15),
    Case("diabetes64", 0.025),
    Case("caravan", 0.05),
    Case("caravan", 0.1),
    Case("alzheimer", 0.03),
    Case("alzheimer", 0.02),
    Case("chem_yield", 0.05),
    Case("tecator", 0.98, "r2"),
    Case("ames_onehot", 0.85, "r2"),
    Case("permeability", 0.65, "r2"),
)
FEW_EFFECTS, EQUAL_EFFECTS = 10, 60
LARGE_SHAPES = ((6000, 1500), (20_000, 3000))
OUTCOME_HEADINGS = ("status", "time", "size", "nodes")


def outcome_cells(run: Timed) -> tuple[str, ...]:
    model = run.result
    return model.status_, duration(run.seconds), bounds(model.certificate_), f"{model.n_nodes_:,}"


def synthetic_table(args: argparse.Namespace) -> None:
    table = Table(
        f"Synthetic: {args.rows:,} rows, tolerance {args.tolerance:g}, {duration(args.limit)} each",
        *("columns", "true effects", "correlation of neighbours", *OUTCOME_HEADINGS),
    )
    for n_columns in args.columns:
        effect_counts = sorted({min(FEW_EFFECTS, n_columns), n_columns})
        for n_effects, correlation in product(effect_counts, args.correlations):
            X, y = synthetic(args.rows, n_columns, n_effects, correlation, args.seed)
            model = MinCardinalityRegressor(args.tolerance, time_limit=args.limit)
            run = timed(partial(model.fit, X, y))
            table.row(n_columns, n_effects, f"{correlation:g}", *outcome_cells(run))


def real_table(args: argparse.Namespace) -> None:
    table = Table(
        f"Public data, {duration(args.limit)} each", "data, tolerance", "columns", *OUTCOME_HEADINGS
    )
    for case in chosen(HARDER_CASES, args.cases):
        run = timed(partial(case.fit, time_limit=args.limit))
        table.row(case, load(case.data)[0].shape[1], *outcome_cells(run))


def large_table(args: argparse.Namespace) -> None:
    """Independent columns with equal effects, which the root alone must bound."""
    title = (
        f"Many columns: {EQUAL_EFFECTS} equal effects, R² 0.8, {duration(args.large_limit)} each"
    )
    table = Table(title, "shape", *OUTCOME_HEADINGS)
    for shape in LARGE_SHAPES:
        rng = np.random.default_rng(args.seed)
        X = rng.standard_normal(shape)
        signal = X[:, :EQUAL_EFFECTS].sum(axis=1)
        y = signal + rng.normal(scale=signal.std() / 2, size=len(X))
        model = MinCardinalityRegressor(0.8, tolerance_type="r2", time_limit=args.large_limit)
        table.row("{:,} x {:,}".format(*shape), *outcome_cells(timed(partial(model.fit, X, y))))


def main() -> None:
    parts = {"synthetic": synthetic_table, "real": real_table, "large": large_table}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=list(parts), default=list(parts))
    parser.add_argument("--limit", type=float, default=6, help="seconds for each fit")
    parser.add_argument("--large-limit", type=float, default=15, help="the same, for many columns")
    add_cases_option(parser, HARDER_CASES)
    parser.add_argument("--columns", type=int, nargs="+", default=[50, 100, 150, 200])
    parser.add_argument("--correlations", type=float, nargs="+", default=[0, 0.5, 0.9])
    parser.add_argument("--rows", type=int, default=1000)
    parser.add_argument("--tolerance", type=float, default=0.05, help="for the synthetic tables")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    print_environment()
    for name in args.parts:
        parts[name](args)


if __name__ == "__main__":
    with benchmark_conditions():
        main()
