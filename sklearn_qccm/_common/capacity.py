"""The largest problems and proofs that the package takes."""

MOST_COLUMNS = 1_000_000
MOST_FACTOR_ENTRIES = 200_000_000
MOST_PROOF_BYTES = 2**28
COARSEST_PRECISION = 0.1


def check_size(n_rows: int, n_columns: int) -> None:
    if n_columns > MOST_COLUMNS or min(n_rows, n_columns) * n_columns > MOST_FACTOR_ENTRIES:
        raise ValueError(
            f"A problem of {n_rows:,} x {n_columns:,} is too large: the limits are "
            f"{MOST_COLUMNS:,} columns, and {MOST_FACTOR_ENTRIES:,} for min(rows, columns) x "
            "columns. Screen the features first, for example with "
            "sklearn.feature_selection.SelectKBest."
        )
