"""Time BestSubsetRegressor(10, alpha=...) on wide tables beside OKRidge and L0BnB, on one thread.

Our time is the whole fit. The rivals' times leave out their set-up and compilation, and they may
stop at a gap of 0.01%. OKRidge is told the size. L0BnB starts from our subset, at a penalty chosen
to give its size, with a big-M that holds for every subset. "Tight M" is instead 1.2 times our
largest coefficient, which proves less. Every subset is refitted, and the script exits with 1 if
that contradicts an answer, or if `verify` rejects ours.

The largest table takes 2.4 GB, in memory and again in a temporary file. The rivals need NumPy 1, so
they have an environment of their own (OKRidge imports requests without declaring it):

    python3 -m venv ../rivals && ../rivals/bin/pip install okridge l0bnb requests "numpy<2"
    python benchmarks/many_columns.py ../rivals/bin/python
"""

import argparse
import math
import sys
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
from adapters import l0bnb_tree, okridge_tree
from adapters.own_python import GAP, RidgeAnswer, deadline
from datasets import Floats
from least_squares import RSS_AGREEMENT, refit_ridge
from reporting import Table, duration, print_environment, ratio
from timing import benchmark_conditions, timed

from sklearn_qccm import BestSubsetRegressor

SIZE = 10
SIGNAL_TO_NOISE = 5
CORRELATION = 0.5
SHAPES = ("1000x1000", "1000x10000", "1000x100000", "300x1000000")
ALPHAS_BY_COLUMNS = (1.0, 4.0, 16.0)  # each shape is shown up to the first at which we finish
MAX_HALVINGS = 12
TIGHT = "L0BnB, tight M"


def wide_table(n_rows: int, n_columns: int) -> tuple[Floats, Floats]:
    """Columns correlated by ``CORRELATION ** distance``, with equal effects at even spaces.

    The columns and y are centred and of unit length, so `alpha` means the same on every table.
    X is column-major and is never copied.
    """
    rng = np.random.default_rng(0)
    columns = rng.standard_normal((n_columns, n_rows))
    columns[1:] *= math.sqrt(1 - CORRELATION**2)
    for index in range(1, n_columns):
        columns[index] += CORRELATION * columns[index - 1]
    columns -= columns.mean(axis=1, keepdims=True)
    columns /= np.sqrt(np.einsum("ij,ij->i", columns, columns))[:, None]
    signal = columns[(2 * np.arange(SIZE) + 1) * n_columns // (2 * SIZE)].sum(axis=0)
    y = signal + rng.normal(scale=signal.std() / math.sqrt(SIGNAL_TO_NOISE), size=n_rows)
    y -= y.mean()
    return columns.T, y / np.linalg.norm(y)


def contradictions(
    X: Floats, y: Floats, model: BestSubsetRegressor, rival: RidgeAnswer, name: str, penalty: float
) -> list[str]:
    """`penalty` is what the rival pays for each feature: 0 for OKRidge."""
    theirs, faults = refit_ridge(X, y, rival.columns, model.alpha), []
    if len(rival.columns) <= SIZE and theirs < model.certificate_.lower_bound * (1 - RSS_AGREEMENT):
        faults.append(f"{name}'s subset refits to {theirs}, below our lower bound")
    # A refit may be lower, because it has no big-M.
    if theirs > rival.rss * (1 + RSS_AGREEMENT):
        faults.append(f"{name}'s subset refits to {theirs}, against {rival.rss}")
    reached = rival.rss + penalty * len(rival.columns)
    scale = y @ y - reached if name == "OKRidge" else reached
    if model.rss_ + penalty * model.n_features_selected_ < reached - max(rival.gap, GAP) * scale:
        faults.append(f"our subset is better than {name}'s lower bound allows")
    return faults


@dataclass
class Series:
    """Ever harder cases. A rival that fails to finish one is not tried on the rest."""

    python: Path
    limit: float
    rivals: tuple[str, ...]
    stopped: set[str] = field(default_factory=set)
    faults: list[str] = field(default_factory=list)

    def headings(self) -> list[str]:
        theirs = [heading for name in self.rivals for heading in (name, f"{name} / ours")]
        return ["ours", "nodes", "verify", *theirs]

    def measure(self, X: Floats, y: Floats, alpha: float) -> tuple[list[str], bool]:
        """The cells under `headings`, and whether we finished."""
        model = BestSubsetRegressor(SIZE, alpha=alpha, time_limit=self.limit)
        seconds = timed(partial(model.fit, X, y)).seconds
        refitted = refit_ridge(X, y, np.flatnonzero(model.support_), alpha)
        if abs(refitted / model.rss_ - 1) > RSS_AGREEMENT:
            self._record(X, alpha, f"our subset refits to {refitted}, against {model.rss_}")
        is_finished = model.status_ == "optimal"
        gap = model.certificate_.gap / model.rss_
        status = "" if is_finished else f" ({model.status_}, gap {100 * gap:.2g}%)"
        checked = self._verify(X, y, model) if is_finished else "-"
        cells = [duration(seconds) + status, f"{model.n_nodes_:,}", checked]
        for name in self.rivals:
            cell, times = self._rival_cells(name, X, y, model, seconds)
            cells += [cell, times if is_finished else "-"]
        return cells, is_finished

    def _verify(self, X: Floats, y: Floats, model: BestSubsetRegressor) -> str:
        check = partial(model.certificate_.verify, X, y, time_limit=3 * self.limit)
        verdict, seconds = timed(check)
        if verdict.status in ("refuted", "mismatch"):
            self._record(X, model.alpha, f"verify says: {verdict.reason}")
        return duration(seconds) + ("" if verdict else f" ({verdict.status})")

    def _rival_cells(
        self, name: str, X: Floats, y: Floats, model: BestSubsetRegressor, seconds: float
    ) -> tuple[str, str]:
        if name in self.stopped:
            return "not tried", "-"
        penalty = 0.0
        if name != "OKRidge":
            found = l0bnb_tree.penalty_for(X, y, model.coef_, model.alpha)
            if found is None:
                return "no penalty gives the size", "-"
            penalty = found
        try:
            rival = self._ask(name, X, y, model, penalty)
        except TimeoutError:
            self.stopped.add(name)
            return f"killed at {duration(deadline(X, self.limit))}, set-up included", "-"
        except RuntimeError as error:
            self.stopped.add(name)
            print(error, file=sys.stderr)
            return "failed", "-"
        self._record(X, model.alpha, *contradictions(X, y, model, rival, name, penalty))
        if rival.gap > GAP:
            self.stopped.add(name)
            gap = f"gap {100 * rival.gap:.2g}%" if rival.gap < 1 else "no bound"
            return f"> {duration(self.limit)} ({gap})", f"> {ratio(self.limit, seconds)}"
        if len(rival.columns) != model.n_features_selected_:
            return f"{duration(rival.seconds)} (size {len(rival.columns)})", "-"
        return duration(rival.seconds), ratio(rival.seconds, seconds)

    def _ask(
        self, name: str, X: Floats, y: Floats, model: BestSubsetRegressor, penalty: float
    ) -> RidgeAnswer:
        shared = {"alpha": model.alpha, "gap": GAP, "time_limit": self.limit}
        if name == "OKRidge":
            return okridge_tree.best_subset(self.python, X, y, size=SIZE, **shared)
        if name == TIGHT:
            big_m = l0bnb_tree.tight_big_m(model.coef_)
        else:
            big_m = l0bnb_tree.valid_big_m(y, model.alpha)
        return l0bnb_tree.best_subset(
            self.python, X, y, penalty=penalty, big_m=big_m, start_at=model.coef_, **shared
        )

    def _record(self, X: Floats, alpha: float, *faults: str) -> None:
        self.faults += [f"{X.shape}, alpha {alpha:g}: {fault}" for fault in faults]


def against_columns(args: argparse.Namespace) -> list[str]:
    series = Series(args.python, args.limit, ("OKRidge", "L0BnB"))
    table = Table("Time against columns", "rows", "columns", "alpha", *series.headings())
    for n_rows, n_columns in args.shapes:
        X, y = wide_table(n_rows, n_columns)
        stopped_before = series.stopped.copy()
        for alpha in args.alphas:
            cells, is_finished = series.measure(X, y, alpha)
            table.row(f"{n_rows:,}", f"{n_columns:,}", f"{alpha:g}", *cells)
            if is_finished:
                break
            series.stopped = stopped_before.copy()  # the next alpha is easier
    return series.faults


def against_alpha(args: argparse.Namespace) -> list[str]:
    series = Series(args.python, args.limit, ("OKRidge", "L0BnB", TIGHT))
    X, y = wide_table(*args.alpha_shape)
    title = f"Time against alpha, on {X.shape[0]:,} rows and {X.shape[1]:,} columns"
    table = Table(title, "alpha", *series.headings())
    for halvings in range(args.halvings + 1):
        cells, is_finished = series.measure(X, y, 0.5**halvings)
        table.row(f"1/{2**halvings}" if halvings else 1, *cells)
        if not is_finished:
            break
    return series.faults


PARTS = {"columns": against_columns, "alpha": against_alpha}


def shape(text: str) -> tuple[int, int]:
    n_rows, n_columns = map(int, text.split("x"))
    return n_rows, n_columns


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("python", type=Path, help="the interpreter that has the rivals")
    parser.add_argument("--parts", nargs="+", choices=list(PARTS), default=list(PARTS))
    parser.add_argument("--limit", type=float, default=10, help="seconds for each search")
    columns = parser.add_argument_group("time against columns")
    columns.add_argument(
        "--shapes", nargs="+", type=shape, default=list(map(shape, SHAPES)), help="ROWSxCOLUMNS"
    )
    columns.add_argument(
        "--alphas", nargs="+", type=float, default=ALPHAS_BY_COLUMNS, help="tried until we finish"
    )
    alpha = parser.add_argument_group("time against alpha")
    alpha.add_argument("--alpha-shape", type=shape, default="1000x3000", help="ROWSxCOLUMNS")
    alpha.add_argument("--halvings", type=int, default=MAX_HALVINGS, help="at most, from 1")
    return parser.parse_args()


def main() -> int:
    args = parse_arguments()
    print_environment(also=(okridge_tree.version(args.python), l0bnb_tree.version(args.python)))
    l0bnb_tree.compile_once(args.python)
    faults = [fault for part in args.parts for fault in PARTS[part](args)]
    print(*(f"\n- CONTRADICTION on {fault}" for fault in faults))
    if not faults:
        print("Every subset was refitted, and none contradicts an answer.")
    return int(bool(faults))


if __name__ == "__main__":
    with benchmark_conditions():
        sys.exit(main())
