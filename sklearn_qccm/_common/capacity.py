"""The largest problems and proofs that the package takes."""

MOST_COLUMNS = 1_000_000
MOST_FACTOR_ENTRIES = 200_000_000
MOST_RIDGE_ENTRIES = 1_000_000_000  # stored ones, of a table that is fitted without a factor
MOST_TOTAL_COST = 10**9  # of all features; the core holds totals in 32 bits
MOST_PROOF_BYTES = 2**28
COARSEST_PRECISION = 0.1
MOST_STACKED_COLUMNS = 4096  # columns times targets
SUM_SLACK = 1e-13  # coef_sum is met to within this share, so that ten caps of 0.1 can reach 1
# Of the columns' lengths under coef_sum. Its rounding, times this, is felt in the fit.
WIDEST_LENGTH_RATIO = 1e9
LEAST_SUM_SHARE = 1e-15  # of the target's length: what a sum that is not 0 must be able to fit


def check_size(n_rows: int, n_columns: int, *, may_have_ridge: bool = False) -> None:
    """`n_rows` of a sparse table with a ridge are its values for each column."""
    entries = min(n_rows, n_columns) * n_columns
    is_within = may_have_ridge and n_rows * n_columns <= MOST_RIDGE_ENTRIES
    if n_columns > MOST_COLUMNS or not (entries <= MOST_FACTOR_ENTRIES or is_within):
        raise ValueError(
            f"A problem of {n_rows:,} x {n_columns:,} is too large: the limits are "
            f"{MOST_COLUMNS:,} columns, and {MOST_FACTOR_ENTRIES:,} for min(rows, columns) x "
            f"columns. With alpha above 0, X may store up to {MOST_RIDGE_ENTRIES:,} values, "
            "dense or sparse. Screen the features first, for example with "
            "sklearn.feature_selection.SelectKBest."
        )


def check_targets(n_targets: int, n_columns: int) -> None:
    if n_targets > 1 and n_targets * n_columns > MOST_STACKED_COLUMNS:
        raise ValueError(
            f"{n_targets:,} targets on {n_columns:,} columns are too many: the limit on their "
            f"product is {MOST_STACKED_COLUMNS:,}. Use fewer of either, such as the principal "
            "components of y; or give each target its own subset with MultiOutputRegressor."
        )


def check_constrained_size(n_coefficients: int) -> None:
    if n_coefficients > MOST_STACKED_COLUMNS:
        raise ValueError(
            f"With alpha above 0, coef_sum takes at most {MOST_STACKED_COLUMNS:,} coefficients, "
            f"but there are {n_coefficients:,}. Set alpha to 0, or screen the features first."
        )
