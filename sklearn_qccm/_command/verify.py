"""The `verify` command: its arguments, its output and its exit codes."""

import argparse
import io
import sys
from collections.abc import Sequence

from .._certificate.certificate import Certificate
from .._certificate.claim import OTHER_TARGET_TYPE, target_order
from .data import Data, Request, read_data

CANNOT_BE_READ = 2  # also argparse's code for wrong arguments
TARGET_HELP = "the column that holds y; for several targets, repeat it"
EXIT_CODES = {
    "confirmed": 0, "refuted": 1, "mismatch": CANNOT_BE_READ, "incomplete": 3, "time_limit": 3,
    "numerical": 3,
}  # fmt: skip
EXIT_CODES_HELP = """\
exit codes:
  0  confirmed: the whole claim holds
  1  refuted: on this data the claim is false, or its proof is broken
  2  not checked: wrong arguments, an unreadable file, or other data
  3  partly checked: an incomplete proof, the time limit, or rounding"""
LAST_DIGITS = (
    "If this is the file that was fitted, the last digits of its numbers may be the cause. Before "
    "version 3.1, pandas rounds long numbers as it reads them: there, read the file with "
    'float_precision="round_trip", and fit again. Saving fewer digits, or fitting in float32, also '
    "changes the data."
)


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    try:
        certificate = Certificate.load(options.proof)
        data = _read(certificate, options)
        verdict = certificate.verify(
            data.X,
            data.y,
            data.weights,
            n_jobs=options.n_jobs,
            time_limit=options.time_limit,
            verbose=options.verbose,
        )
    except (OSError, ValueError, MemoryError) as error:
        print(f"CANNOT BE READ: {str(error) or 'There is not enough memory.'}", file=sys.stderr)
        return CANNOT_BE_READ
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A console may lack a name's letters.
    names = certificate.feature_names or range(certificate.n_features)
    print(f"Claim: {certificate}")
    print(f"Subset: {', '.join(repr(names[j]) for j in certificate.support) or 'empty'}")
    for note in data.notes:
        print(f"File: {note}")
    print(f"{verdict.status.upper().replace('_', ' ')}: {verdict.reason}")
    has_failed = verdict.status not in ("confirmed", "incomplete", "time_limit")
    if has_failed and data.has_listed_levels and data.has_long_numbers():
        print(LAST_DIGITS)
    return EXIT_CODES[verdict.status]


def _parser() -> argparse.ArgumentParser:
    layout = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(
        prog="python -m sklearn_qccm", epilog=EXIT_CODES_HELP, formatter_class=layout
    )
    verify = parser.add_subparsers(dest="command", required=True).add_parser(
        "verify",
        help="check a certificate against a CSV file",
        description="Check a certificate against a CSV file. Columns are matched by name.",
        epilog=EXIT_CODES_HELP,
        formatter_class=layout,
    )
    add = verify.add_argument
    add("proof", help="a file written by certificate_.save")
    add("data", help="a CSV file with a header")
    add("--target", required=True, action="append", metavar="NAME", help=TARGET_HELP)
    add("--weight", metavar="NAME", help="the column that holds sample_weight")
    add("--decimal", choices=[".", ","], metavar="MARK", help="'.' or ',', if it is ambiguous")
    add("--encoding", help="such as cp1250, if it is not found from the file")
    add("--n-jobs", type=int, metavar="N", help="threads; -1 means one for each processor")
    add("--time-limit", type=float, metavar="SECONDS", help="for the check")
    add("--verbose", action="store_true", help="show a progress bar")
    return parser


def _read(certificate: Certificate, options: argparse.Namespace) -> Data:
    if certificate.problem != "regression":
        raise ValueError("The certificate is about an ellipsoid. Check it with verify_ellipsoid.")
    if certificate._target_type != "numbers":  # Text does not say how the labels were sorted.
        raise ValueError(OTHER_TARGET_TYPE[certificate._target_type])
    if (n_targets := certificate.n_targets) != len(options.target):
        known = list(certificate.target_names or ()) or n_targets
        raise ValueError(f"Give --target once for each target; the certificate has {known}.")
    targets = [options.target[place] for place in target_order(certificate, options.target)]
    request = Request(certificate, targets, options.weight, options.decimal)
    return read_data(options.data, options.encoding, request)
