"""Markdown output: tables, numbers, and the machine that produced them."""

import os
import platform
import shlex
import sys
from importlib.metadata import version
from pathlib import Path

import sklearn_qccm


class Table:
    """Prints each row as it comes, so that a long run shows its progress."""

    def __init__(self, title: str, *headings: str) -> None:
        print(f"\n### {title}\n")
        self.row(*headings)
        self.row(*["---"] * len(headings))

    def row(self, *cells: object) -> None:
        print("|", " | ".join(str(cell).replace("|", r"\|") for cell in cells), "|", flush=True)


def figure(value: float) -> str:
    """About three significant digits."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def ratio(numerator: float, denominator: float) -> str:
    """Two significant digits, because times vary too much for a third."""
    rounded = float(f"{numerator / denominator:.2g}")
    return f"{rounded:,.0f}" if rounded >= 10 else f"{rounded:#.2g}"


def duration(seconds: float) -> str:
    return f"{figure(seconds)} s" if abs(seconds) >= 1 else f"{figure(seconds * 1e3)} ms"


def megabytes(n_bytes: float) -> str:
    return f"{figure(n_bytes / 1e6)} MB"


def bounds(certificate: sklearn_qccm.Certificate) -> str:
    """The least size, or the range that it is known to lie in."""
    lower, upper = certificate.lower_bound, certificate.upper_bound
    return str(upper) if lower == upper else f"{lower} to {upper}"


def print_environment(*packages: str, also: tuple[str, ...] = ()) -> None:
    """The command, the hardware, and the versions of `packages` beside the usual ones."""
    names = ("numpy", "scipy", "scikit-learn", *packages)
    ours = f"sklearn-qccm {sklearn_qccm.__version__}"
    versions = [f"Python {platform.python_version()}", ours, *map(_with_version, names), *also]
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    print(f"Command: `python {shlex.join(sys.argv)}`\n")
    print(
        f"Hardware: {_processor()}, {os.cpu_count()} logical cores (one thread used), "
        f"{memory:.0f} GiB, {platform.system()} {platform.machine()}.\n"
    )
    print(f"Versions: {', '.join(versions)}.", flush=True)


def _with_version(package: str) -> str:
    try:
        return f"{package} {version(package)}"
    except ModuleNotFoundError:
        return f"{package} (not installed)"


def _processor() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    for line in cpuinfo.read_text().splitlines() if cpuinfo.exists() else ():
        if line.startswith("model name"):
            return line.partition(":")[2].strip()
    return platform.processor() or "unknown processor"
