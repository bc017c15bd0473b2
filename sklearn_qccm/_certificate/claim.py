"""What a certificate says, and what a check of it finds."""

from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class Claim:
    """The fields of a certificate; Certificate describes them."""

    lower_bound: int
    upper_bound: int
    checkable_lower_bound: int
    best_of_size: bool
    problem: str
    n_features: int
    support: tuple[int, ...]
    limit: float
    tolerance: float | None = None
    tolerance_type: str | None = None
    fit_intercept: bool = False
    alpha: float = 0.0
    precision: float | str | None = None
    force_in: tuple[int, ...] = ()
    force_out: tuple[int, ...] = ()
    groups: tuple[int, ...] | None = None
    feature_names: tuple[str, ...] | None = None
    # The defaults are also what a pickle from before a field existed gets.
    _format_version: int = field(default=1, repr=False)
    _dependencies: tuple[tuple[int, tuple[int, ...]], ...] = field(default=(), repr=False)
    _redundant: tuple[tuple[int, int], ...] = field(default=(), repr=False)
    _proof: bytes = field(default=b"", repr=False)


def precision_in_words(claim: Claim) -> str:
    """A sentence to append, unless the precision is an ordinary one that has moved nothing."""
    if not claim._dependencies and claim.precision in (None, "auto", 0):
        return ""
    return (
        f" Dependencies that hold to within precision={claim.precision!r} count as exact "
        f"({len(claim._dependencies)} listed)."
    )


@dataclass(frozen=True)
class Verdict:
    """The outcome of checking a certificate. It is true only if the whole claim was checked.

    Attributes
    ----------
    valid : bool
        The same as ``bool(verdict)``.
    lower_bound : int
        The lower bound that the check itself established; 0 if it established none.
    reason : str
        What was confirmed, or why the check failed.

    Examples
    --------
    >>> from sklearn_qccm import solve
    >>> Q, c = [[2, 1], [1, 2]], [1, 0.1]
    >>> verdict = solve(Q, c, 0.1).certificate.verify_ellipsoid(Q, c, 0.1)
    >>> bool(verdict), verdict.lower_bound
    (True, 1)
    """

    valid: bool
    lower_bound: int
    reason: str

    def __bool__(self) -> bool:
        return self.valid


class Refuted(Exception):
    """The claim does not follow from this proof and this data."""
