"""Runs a search in R, which prints its seconds and then one subset on each line."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
from datasets import Floats

START_UP_SECONDS = 2  # R's start and its repeats of a fast search do not count against the limit


def version(package: str) -> str:
    code = f'cat(paste0("{package} ", packageVersion("{package}"), " on R ", getRversion()))'
    return subprocess.check_output(["Rscript", "-e", code], text=True)


def search(
    script: Path, X: Floats, y: Floats, size: int, time_limit: float
) -> tuple[dict[int, list[int]], float]:
    """The columns that `script` finds, by their number, and the seconds taken."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "table.bin")
        file.write_bytes(np.column_stack([X, y]).tobytes(order="F"))
        command = ["Rscript", *map(str, (script, file, *X.shape, size))]
        try:
            done = subprocess.run(
                command, capture_output=True, text=True, timeout=time_limit + START_UP_SECONDS
            )
        except subprocess.TimeoutExpired:
            raise TimeoutError from None
    if done.returncode:
        raise RuntimeError(" ".join(done.stderr.split()))
    first_line, *lines = done.stdout.splitlines()
    if (seconds := float(first_line)) > time_limit:
        raise TimeoutError
    subsets = [[int(column) for column in line.split()] for line in lines]
    return {len(columns): columns for columns in subsets}, seconds
