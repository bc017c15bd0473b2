"""The information criteria, each of the form n log(RSS) + a penalty on the rank + a constant."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .arrays import Floats

CRITERIA = ("aic", "aicc", "aicc_ht", "bic", "ebic")
WEIGHT_TYPES = ("count", "precision")

# With coefficients for more than this share of the rows, AIC prefers pure noise to no features.
INTERPOLATING_SHARE = 0.8
RANKS_PAST_CAP = 3  # enough for an interaction with both its factors
LARGEST_EXPONENT = 700  # whose exponential is still a float64


@dataclass(frozen=True)
class Criteria:
    """What the criteria need to know of the data. `rank` is always that of a subset's columns."""

    n: float
    fit_intercept: bool
    n_candidates: int  # the columns that are not forced out
    log_weights: float = 0.0  # their sum, which is part of the likelihood for precision weights
    counts_are_whole: bool = True
    n_targets: int = 1  # they count as one regression on their stacked rows, with one variance
    caps_ebic: bool = True  # false where max_features takes the cap's place

    @classmethod
    def of(
        cls,
        weights: Floats,
        weight_type: str,
        fit_intercept: bool,
        n_candidates: int,
        n_targets: int,
    ) -> Self:
        if weight_type == "precision":
            used = weights[weights > 0]
            return cls(
                len(used), fit_intercept, n_candidates, float(np.log(used).sum()), True, n_targets
            )
        are_whole = bool((weights % 1 == 0).all())
        return cls(math.fsum(weights), fit_intercept, n_candidates, 0.0, are_whole, n_targets)

    @property
    def n_values(self) -> float:
        return self.n * self.n_targets

    def nearly_interpolates(self, rank: int) -> bool:
        return rank + self.fit_intercept > INTERPOLATING_SHARE * self.n

    def penalty(self, name: str, rank: int) -> float:
        """Infinite where the criterion is not defined."""
        n, k, p = self.n_values, (rank + self.fit_intercept) * self.n_targets, self.n_candidates
        if n <= k:
            return math.inf
        if name == "aic":
            return 2 * k
        if name in ("aicc", "aicc_ht"):
            if name == "aicc_ht":
                k += 1  # Hurvich and Tsai count the variance as a parameter.
            return 2 * k + 2 * k * (k + 1) / (n - k - 1) if n > k + 1 else math.inf
        if name == "bic":
            return k * math.log(n)
        if (most := self.max_rank(name)) is not None and rank > most:
            return math.inf
        return k * math.log(n) + 2 * rank * math.log(max(p, 1))

    def max_rank(self, name: object) -> int | None:
        """EBIC's cap, if it has one here.

        Among very many subsets, some large ones fit noise better than any penalty makes up for.
        """
        p = self.n_candidates
        if not (name == "ebic" and self.caps_ebic and p > 1 and self.nearly_interpolates(p)):
            return None
        most = math.floor(self.n / math.log(p)) - self.fit_intercept
        return most if most < p else None

    def ranks_past_cap(self, name: object) -> range:
        """Those at which a better score is worth a warning. Far past the cap, noise always wins."""
        if (cap := self.max_rank(name)) is None:
            return range(0)
        below_interpolation = math.floor(INTERPOLATING_SHARE * self.n) - self.fit_intercept
        return range(cap + 1, min(cap + RANKS_PAST_CAP, below_interpolation) + 1)

    def without_cap(self) -> Self:
        return replace(self, caps_ebic=False)

    def value(self, name: str, rss: float, rank: int) -> float:
        """NaN where the criterion is not defined, and minus infinity for a perfect fit."""
        penalty = self.penalty(name, rank)
        return self.deviance(rss) + penalty if penalty < math.inf else math.nan

    def deviance(self, rss: float) -> float:
        """Minus twice the Gaussian log-likelihood."""
        if rss <= 0:
            return -math.inf
        n, log_weights = self.n_values, self.log_weights * self.n_targets
        return n * (math.log(2 * math.pi / n) + math.log(rss) + 1) - log_weights

    def rss_at(self, deviance: float) -> float:
        n, log_weights = self.n_values, self.log_weights * self.n_targets
        exponent = (deviance + log_weights) / n - 1 - math.log(2 * math.pi / n)
        return math.exp(min(exponent, LARGEST_EXPONENT))

    def factor(self, name: str, rank: int) -> float:
        """A subset's *score* is its residual norm times this.

        The criterion is the deviance of the squared score, so both put subsets in the same order.
        """
        exponent = self.penalty(name, rank) / (2 * self.n_values)
        return math.exp(exponent) if exponent < LARGEST_EXPONENT else math.inf
