"""What a certificate says, and what a check of it finds."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from .._common.criteria import Criteria

# A size, a residual norm that no subset of at most that size reaches, and the bytes of its tree.
StatedFloor = tuple[int, float, int]
# The unit that a region is split on, if it is, and the floors that hold in it.
StatedRegion = tuple[int | None, tuple[StatedFloor, ...]]
# Of one raw column: None for plain numbers, the mean for its missing values, or its levels.
StatedEncoding = float | tuple[str | None, ...] | None


@dataclass(frozen=True, kw_only=True)
class Claim:
    """The fields of a certificate; Certificate describes them."""

    lower_bound: float
    upper_bound: float
    checkable_lower_bound: float
    best_of_size: bool
    problem: str
    n_features: int
    support: tuple[int, ...]
    limit: float | None
    objective: str = "size"
    max_size: int | None = None
    max_cost: int | None = None
    max_rank: int | None = None
    weight_type: str = "count"
    sliver: float | None = None
    tolerance: float | None = None
    tolerance_type: str | None = None
    fit_intercept: bool = False
    alpha: float = 0.0
    precision: float | str | None = None
    force_in: tuple[int, ...] = ()
    force_out: tuple[int, ...] = ()
    groups: tuple[int, ...] | None = None
    costs: tuple[int, ...] | None = field(default=None, repr=False)
    feature_names: tuple[str, ...] | None = None
    encoding: tuple[StatedEncoding, ...] | None = None
    coef_bounds: tuple[tuple[float, ...], tuple[float, ...]] | None = field(
        default=None, repr=False
    )
    coef_sum: float | None = None
    requires: tuple[tuple[int, int], ...] = ()
    exclusive: tuple[tuple[int, ...], ...] = ()
    n_targets: int = 1
    target_names: tuple[str, ...] | None = None
    # The defaults are also what a pickle from before a field existed gets.
    _format_version: int = field(default=1, repr=False)
    _dependencies: tuple[tuple[int, tuple[int, ...]], ...] = field(default=(), repr=False)
    _absorbed: int | None = field(default=None, repr=False)  # a category with stand-ins
    _sum_weight: float | None = field(default=None, repr=False)  # of the row for coef_sum
    _averages: tuple[int, ...] = field(default=(), repr=False)
    _redundant: tuple[tuple[int, int], ...] = field(default=(), repr=False)
    _proof: bytes = field(default=b"", repr=False)
    _regions: tuple[StatedRegion, ...] = field(default=(), repr=False)
    _floor_size: int | None = field(default=None, repr=False)  # in place of them, from format 4
    _floor_proofs: bytes = field(default=b"", repr=False)
    # The subset that gives RSS_full, and a floor under all that are allowed, if it has a proof.
    _full_fit: tuple[tuple[int, ...], float | None] | None = field(default=None, repr=False)
    _full_proof: bytes = field(default=b"", repr=False)
    _target_type: str = field(default="numbers", repr=False)  # or "classes"

    @property
    def _has_constraints(self) -> bool:
        return self.coef_bounds is not None or self.coef_sum is not None

    @property
    def _has_rules(self) -> bool:
        return bool(self.requires or self.exclusive)

    @property
    def size(self) -> int:
        """The number of features in the subset, or of groups if there are any."""
        return len({j if self.groups is None else self.groups[j] for j in self.support})

    @property
    def cost(self) -> int:
        """What its features or groups cost together; its `size` if there are no costs."""
        units = {j if self.groups is None else self.groups[j]: j for j in self.support}
        return len(units) if self.costs is None else sum(self.costs[j] for j in units.values())

    @property
    def _noun(self) -> str:
        """What `size` counts."""
        return "feature" if self.groups is None else "group"

    @property
    def _measure(self) -> str:
        """What the objective "size" minimises."""
        return "size" if self.costs is None else "cost"


def encoded_width(stated: StatedEncoding) -> int:
    """The number of encoded columns that a raw column becomes."""
    if isinstance(stated, tuple | list):
        return max(len(stated), 1)
    return 1 if stated is None else 2


def target_order(claim: Claim, names: Sequence[Any]) -> list[int]:
    """The place of each of the claim's targets among these. Other names are taken as they come."""
    stated = claim.target_names or ()
    is_reordered = len(set(names)) == len(names) == len(stated) and set(names) == set(stated)
    return [list(names).index(name) for name in stated] if is_reordered else list(range(len(names)))


def no_bound(claim: Claim) -> float:
    """The lower bound that needs no proof."""
    return 0 if claim.objective in ("size", "loss") else -math.inf


def criterion_in_words(name: str) -> str:
    return {"aicc": "AICc", "aicc_ht": "AICc (HT)"}.get(name, name.upper())


def objective_in_words(claim: Claim) -> str:
    if claim.objective != "loss":
        return claim._measure if claim.objective == "size" else criterion_in_words(claim.objective)
    return "loss" if claim.problem == "ellipsoid" else "penalised RSS" if claim.alpha else "RSS"


def respects_in_words(claim: Claim) -> str:
    """To follow "subset"."""
    named = {
        "the forced features": claim.force_in or claim.force_out,
        "the rules between features": claim._has_rules,
        "the constraints on coefficients": claim._has_constraints,
    }
    parts = [words for words, applies in named.items() if applies]
    listed = " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
    return listed and f" that respects {listed}"


def rivals_in_words(claim: Claim, criteria: Criteria | None = None) -> str:
    """The subsets that a claim about a loss or a criterion covers.

    Before format 4, EBIC's cap is not stated, and follows from the data's `criteria`.
    """
    caps, max_rank = [], claim.max_rank
    is_cap_unstated = claim.objective == "ebic" and claim._format_version < 4
    if is_cap_unstated and criteria is not None:
        max_rank = criteria.max_rank(claim.objective)
    if claim.max_size is not None:
        caps.append(f"at most {claim.max_size} {claim._noun}{'s' * (claim.max_size != 1)}")
    if claim.max_cost is not None:
        caps.append(f"a cost of at most {claim.max_cost}")
    if max_rank is not None:
        caps.append(f"a rank of at most {max_rank}")
    elif is_cap_unstated and criteria is None:
        caps.append("a rank within EBIC's cap (if the table is wide enough to have one)")
    return f"subset{' of ' if caps else ''}{' and '.join(caps)}{respects_in_words(claim)}"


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
    lower_bound : int or float
        The lower bound on the certificate's `objective` that the check itself established. If it
        established none: 0, or minus infinity for a criterion.
    reason : str
        What was confirmed, or why the check failed.
    checked : tuple of str
        The parts that were confirmed. "support": the subset is allowed, and fits as stated.
        "lower_bound": the whole lower bound holds. "best": no rival is better, beyond the
        certificate's `sliver`. The rivals of a least size are the subsets of that size, or cost.
    status : {"confirmed", "incomplete", "time_limit", "numerical", "refuted", "mismatch"}
        Only "confirmed" is true. "incomplete": the certificate lacks part of its proof.
        "time_limit": the check was stopped. "numerical": a test failed, but by no more than
        rounding can explain. "refuted": on this data the claim is false or its proof is broken.
        "mismatch": this is not the data that was fitted, as its shape, names, levels or totals
        show, so nothing was checked.

    Examples
    --------
    >>> from sklearn_qccm import solve
    >>> Q, c = [[2, 1], [1, 2]], [1, 0.1]
    >>> verdict = solve(Q, c, 0.1).certificate.verify_ellipsoid(Q, c, 0.1)
    >>> bool(verdict), verdict.lower_bound
    (True, 1)
    """

    valid: bool
    lower_bound: float
    reason: str
    checked: tuple[str, ...] = ()
    _if_false: str = field(default="refuted", repr=False)

    @property
    def status(self) -> str:
        """Why the verdict is what it is, in one word."""
        return "confirmed" if self.valid else self._if_false

    def __bool__(self) -> bool:
        return self.valid

    def __str__(self) -> str:
        return f"{repr(self)[:-1]}, status={self.status!r})"


def mismatch(claim: Claim, reason: str) -> Verdict:
    return Verdict(False, no_bound(claim), f"Nothing was checked. {reason}", _if_false="mismatch")


# By the claim's target type. Checked against the other kind of y, a true proof would fail.
OTHER_TARGET_TYPE = {
    "classes": "This is a DiscriminantSelector's certificate, which is about class labels. Check "
    "it in Python, with DiscriminantCertificate.load(path).verify(X, labels).",
    "numbers": "This is not a DiscriminantSelector's certificate. Read it with Certificate.load.",
}


class Refuted(Exception):
    """The claim does not follow from this proof and this data."""


class Mismatched(Exception):
    """The data cannot be what the claim is about: its shape, names, values or totals differ."""


class Stopped(Exception):
    """The check cannot go on, though it has found no fault."""

    found: Verdict | None = None  # what had been confirmed by then


class OutOfTime(Stopped):
    """The check has reached its time limit."""


class Unresolved(Stopped):
    """A test has failed, but by no more than rounding can explain."""


@contextmanager
def confirmed_so_far(reason: str, checked: tuple[str, ...], lower_bound: float) -> Iterator[None]:
    """What the verdict keeps if the check is stopped within this block."""
    try:
        yield
    except Stopped as stop:
        stop.found = Verdict(False, lower_bound, reason, checked)
        raise
