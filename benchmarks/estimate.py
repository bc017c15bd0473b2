"""How good a stopped run's estimate of the time to a proof is.

Each case is fitted to the end, and then stopped at shares of that time. The estimate in the warning
is compared with the time that the whole fit still needed then. Needs the `bench` extra.
"""

import argparse
import re
import warnings
from collections.abc import Callable
from functools import partial
from statistics import median

from categorical_data import SOURCES
from datasets import Floats, load, synthetic
from reporting import Table, duration, figure, print_environment
from timing import benchmark_conditions, timed

from sklearn_qccm import MinCardinalityRegressor
from sklearn_qccm._common.durations import UNITS

CASES: dict[str, tuple[Callable[[], tuple[Floats, Floats]], float, str]] = {
    "alzheimer, 0.03": (partial(load, "alzheimer"), 0.03, "auto"),
    "hotel_rates, 0.005": (SOURCES["hotel_rates"].load, 0.005, "auto"),
    "flights, 0.02": (SOURCES["flights"].load, 0.02, "auto"),
    "star, 0.015": (SOURCES["star"].load, 0.015, "auto"),
    "reddit, 0.1": (SOURCES["reddit"].load, 0.1, "auto"),
    "nhefs, 0.2": (SOURCES["nhefs"].load, 0.2, "auto"),
    "ames_onehot, 0.07": (partial(load, "ames_onehot"), 0.07, "auto"),
    "synthetic 150, 0.05": (partial(synthetic, 1000, 150, 150, 0.9), 0.05, "auto"),
    "caravan, 0.02, diagonal": (partial(load, "caravan"), 0.02, "diagonal"),
    "sonar, 0.1, none": (partial(load, "sonar"), 0.1, "none"),
    "tecator, 0.025": (partial(load, "tecator"), 0.025, "auto"),
}
SHARES = (0.03, 0.1, 0.3)


def estimate_at(model: MinCardinalityRegressor, X: Floats, y: Floats) -> float | None:
    """In seconds, as the warning words it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model.fit(X, y)
    texts = " ".join(str(warning.message) for warning in caught)
    found = re.search(r"would take \D*(\d+) (\w+?)s? longer", texts)
    return int(found[1]) * dict(UNITS)[found[2]] if found else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limit", type=float, default=30, help="seconds for a whole fit")
    limit = parser.parse_args().limit
    print_environment()
    headings = (f"stopped at {share:.0%}" for share in SHARES)
    table, errors = Table("Estimate / the time that was left", "case", "whole fit", *headings), []
    for name, (read, tolerance, bound) in CASES.items():
        X, y = read()
        model = partial(MinCardinalityRegressor, tolerance, bound=bound)
        whole, seconds = timed(partial(model(time_limit=limit).fit, X, y), repeats=1)
        if whole.status_ != "optimal":
            table.row(name, f"> {duration(limit)}", *"-" * len(SHARES))
            continue
        estimates = [estimate_at(model(time_limit=share * seconds), X, y) for share in SHARES]
        ratios = [e and e / ((1 - s) * seconds) for e, s in zip(estimates, SHARES, strict=True)]
        errors += [max(ratio, 1 / ratio) for ratio in ratios if ratio]
        table.row(name, duration(seconds), *(figure(r) if r else "none" for r in ratios))
    typical, worst = figure(median(errors)), figure(max(errors))
    print(f"\nThe median estimate is off by a factor of {typical}, and the worst by {worst}.")


if __name__ == "__main__":
    with benchmark_conditions():
        main()
