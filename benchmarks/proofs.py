"""The size of each proof, the cost of recording it, and the time to check it.

Exits with 1 if the checker confirms less than a certificate says it holds the proof of. Needs the
`bench` extra, and R with mlbench.
"""

import argparse
import sys
from functools import partial
from statistics import geometric_mean

from cases import CASES, Case, add_cases_option, chosen
from datasets import load
from reporting import Table, bounds, duration, figure, print_environment
from timing import benchmark_conditions, interleaved, timed

from sklearn_qccm import Certificate, MinCardinalityRegressor, Verdict

FAULTS = ("refuted", "mismatch")


def check(case: Case, text: str, limit: float, n_jobs: int) -> tuple[Verdict, float]:
    """The verdict, and the time to read and verify."""
    X, y = load(case.data)
    return timed(
        lambda: Certificate.from_json(text).verify(X, y, n_jobs=n_jobs, time_limit=limit), repeats=1
    )


def in_words(verdict: Verdict) -> str:
    if verdict.status == "incomplete":
        return f"lower bound {verdict.lower_bound} only"
    if verdict.status in FAULTS:
        return f"REJECTED: {verdict.reason}"
    return "valid" if verdict else "not finished"


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add_cases_option(parser, CASES)
    parser.add_argument("--limit", type=float, default=60, help="seconds for each fit")
    parser.add_argument("--check-limit", type=float, default=60, help="seconds for each check")
    parser.add_argument("--n-jobs", type=int, default=1, help="threads for each check")
    parser.add_argument(
        "--max-proof-bytes", type=int, default=MinCardinalityRegressor().max_proof_bytes
    )
    parser.add_argument("--repeats", type=int, default=15, help="most pairs of fits for a case")
    parser.add_argument(
        "--budget", type=float, default=8, help="seconds after which a case gets no more repeats"
    )
    return parser.parse_args()


def main() -> int:
    args = parse_arguments()
    print_environment()
    table = Table(
        f"Proofs, with max_proof_bytes={args.max_proof_bytes:,}",
        *("data, tolerance", "size", "JSON bytes", "whole", "fit", "fit without a proof"),
        *("ratio", "check", "check / fit", "verdict"),
    )
    pairs, any_fault = [], False
    for case in chosen(CASES, args.cases):
        (model, recording), (plain_model, plain) = interleaved(
            partial(case.fit, time_limit=args.limit, max_proof_bytes=args.max_proof_bytes),
            partial(case.fit, time_limit=args.limit, max_proof_bytes=0),
            repeats=args.repeats,
            budget=args.budget,
        )
        # Two runs that stop at the same time limit say nothing about the cost of recording.
        if finished := model.status_ == plain_model.status_ == "optimal":
            pairs.append((recording, plain))
        certificate = model.certificate_
        text = certificate.to_json()
        n_bytes = len(text.encode())
        verdict, checking = check(case, text, args.check_limit, args.n_jobs)
        any_fault |= verdict.status in FAULTS
        whole = certificate.checkable_lower_bound == certificate.lower_bound
        held = "no" if not whole else "size only" if certificate.sliver is None else "yes"
        table.row(
            *(case, bounds(certificate), f"{n_bytes:,}", held),
            *(duration(recording), duration(plain)),
            figure(recording / plain) if finished else "not finished",
            *(duration(checking), figure(checking / recording), in_words(verdict)),
        )
    if pairs:
        total_recording, total_plain = map(sum, zip(*pairs, strict=True))
        mean = geometric_mean(recording / plain for recording, plain in pairs)
        print(
            f"\nOver the {len(pairs)} finished cases, recording changes the total time by "
            f"{total_recording / total_plain - 1:+.1%}, and the geometric mean by {mean - 1:+.1%}."
        )
    return int(any_fault)


if __name__ == "__main__":
    with benchmark_conditions():
        sys.exit(main())
