"""The public face of a claim and its proof."""

import math
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields, replace
from typing import Any, Self

from .._common.jobs import count_threads
from .._common.parameters import check_n_jobs, check_seconds
from .._common.streams import has_stderr
from . import format
from .checker import check_ellipsoid, check_regression
from .claim import (
    OTHER_TARGET_TYPE,
    Claim,
    Verdict,
    mismatch,
    objective_in_words,
    precision_in_words,
    respects_in_words,
    rivals_in_words,
)
from .pipelines import blame_on_a_step, steps_before, transformed
from .walk import Pace


class Certificate(Claim):
    """A claim that anyone can check against the data, without the solver.

    The claim: the subset `support` has the value `upper_bound` of the `objective`, and no subset
    that is allowed has less than `lower_bound`. For a least size, those that meet `limit` are.
    Certificates come from ``model.certificate_``, ``solve(...).certificate``, `load` and
    `from_json`. They hold no row of the data.

    Attributes
    ----------
    objective : {"size", "loss", "aic", "aicc", "aicc_ht", "bic", "ebic"}
        What was minimised. Sizes count features, or groups if there are any; with `costs`, "size"
        minimises their total. The loss is the RSS, or that of `solve_size`.
    lower_bound, upper_bound : int for a size, and else float
        The least value of the objective lies between these.
    checkable_lower_bound : int or float
        The lower bound whose proof is held. It is below `lower_bound` only when the proof
        passed `max_proof_bytes`, and for a model made from a path.
    best_of_size : bool
        Whether the search showed that no subset of this size, or with `costs` of this cost, fits
        better. It is False for a criterion with groups or categories, where a subset of the same
        size may fit better at a higher rank.
    sliver : float or None
        What the proof that the subset is the best leaves to rounding: a rival's root of RSS may be
        lower by this share of the root of TSS. None if that proof is not held.
    max_size : int or None
        For a loss or a criterion, the largest size allowed. None allows all.
    max_cost : int or None
        For a loss with `costs`, the budget; or the total of all costs, if that is less.
    max_rank : int or None
        EBIC's cap on the rank, where it has one. Formats 1 to 3 do not state it: `verify` derives
        it from the data, and names it.
    weight_type : {"count", "precision"}
        How a criterion reads `sample_weight`.
    problem : {"regression", "ellipsoid"}
        Whether `verify` or `verify_ellipsoid` applies.
    n_features : int
        The number of columns.
    support : tuple of int
        The columns of the subset.
    limit : float or None
        For a least size: the RSS limit, or gamma.
    tolerance, tolerance_type, fit_intercept, alpha
        As given to the estimator.
    precision : "auto", float or None
        As given to the estimator. The claim is about the data after dependencies that hold to
        within it have been made exact. None for an ellipsoid, and in format 1.
    force_in, force_out : tuple of int
        The columns that were forced, also through `requires` and `exclusive`.
    coef_bounds : pair of tuples, or None
        The lowest and the highest value of each coefficient, from `positive` and `coef_bounds`.
    coef_sum : float or None
        As given.
    requires : tuple of pairs of int
        Each a column, and one that it requires.
    exclusive : tuple of tuples of int
        Lists of columns, of which at most one may be selected.
    n_targets : int
        The number of columns of y.
    target_names : tuple of str, or None
        Their names, if there are several and they had any.
    groups : tuple of int, or None
        Each column's group number.
    costs : tuple of int, or None
        Each column's cost, from `feature_costs`. A group's columns all have the group's cost.
    feature_names : tuple of str, or None
        The column names, if X had any.
    encoding : tuple or None
        For each column: the levels of a category, among which None stands for missing; the mean
        that fills a number's missing values; or None. None as a whole for a table of plain numbers.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn_qccm import Certificate, MinCardinalityRegressor
    >>> X, y = load_diabetes(return_X_y=True)
    >>> text = MinCardinalityRegressor().fit(X, y).certificate_.to_json()
    >>> verdict = Certificate.from_json(text).verify(X, y)
    >>> bool(verdict), verdict.lower_bound
    (True, 4)
    """

    _checks_targets = "numbers"  # the kind of y that `verify` takes

    @property
    def gap(self) -> float:
        """How far the subset may be above the least value of the objective."""
        if self.upper_bound == -math.inf:  # the criterion of a perfect fit
            return 0.0
        return self.upper_bound - self.lower_bound

    def verify(
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        *,
        pipeline: Any = None,
        n_jobs: int | None = None,
        time_limit: float | None = None,
        verbose: bool = False,
    ) -> Verdict:
        """Check a regression's claim against its data.

        Parameters
        ----------
        X, y, sample_weight
            As given to `fit`. Several targets are matched by name, if they have names.
        pipeline : fitted sklearn.pipeline.Pipeline, optional
            If X is the raw input of a pipeline: that pipeline. X goes through the steps before
            the one that holds this certificate. Those steps are trusted, not checked. If the check
            fails, copies of them are fitted, to see whether `transform` can be the cause.
        n_jobs : int, optional
            The number of threads; -1 means one for each processor.
        time_limit : float, optional
            In seconds. After that the verdict is false, and names what had been confirmed.
        verbose : bool, default=False
            Show a progress bar.

        Returns
        -------
        Verdict
            True only if the whole claim holds.
        """
        if self._target_type != self._checks_targets:
            return mismatch(self, OTHER_TARGET_TYPE[self._target_type])
        with self._pace(n_jobs, time_limit, verbose) as pace:
            steps = [] if pipeline is None else steps_before(self, pipeline)
            verdict = check_regression(self, transformed(steps, X), y, sample_weight, pace)
            if verdict.status not in ("refuted", "numerical"):
                return verdict
            blamed = blame_on_a_step(self, steps, X, y, pace)
            return verdict if blamed is None else blamed

    def verify_ellipsoid(
        self,
        Q: Any,
        c: Any,
        gamma: float | None = None,
        *,
        n_jobs: int | None = None,
        time_limit: float | None = None,
        verbose: bool = False,
    ) -> Verdict:
        """Like `verify`, for the claim of `solve`; or, without `gamma`, of `solve_size`."""
        with self._pace(n_jobs, time_limit, verbose) as pace:
            return check_ellipsoid(self, Q, c, gamma, pace)

    @contextmanager
    def _pace(self, n_jobs: int | None, time_limit: float | None, verbose: bool) -> Iterator[Pace]:
        check_n_jobs(n_jobs)
        check_seconds("time_limit", time_limit)
        pace = Pace(count_threads(n_jobs), time.monotonic() + (time_limit or math.inf))
        if not (verbose and has_stderr()):
            yield pace
            return
        from tqdm import tqdm

        total = len(self._proof) + len(self._floor_proofs) + len(self._full_proof)
        with tqdm(total=total, desc="checking", unit="B", unit_scale=True) as bar:
            yield replace(pace, show=lambda position: bar.update(position - bar.n))

    def to_json(self) -> str:
        """The certificate as JSON text."""
        return format.to_text({f.name.lstrip("_"): getattr(self, f.name) for f in fields(self)})

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """Read JSON text. Raises ValueError if it is not a certificate; does not verify it."""
        found = format.from_text(text)
        return cls(**{f.name: found[f.name.lstrip("_")] for f in fields(cls)})

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the JSON text to a file, which is replaced whole or not at all."""
        format.write_atomically(path, self.to_json())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a file, as `from_json` reads text."""
        return cls.from_json(format.read_file(path))

    def __repr__(self) -> str:
        if self.objective != "size":
            return (
                f"Certificate(objective={self.objective!r}, lower_bound={self.lower_bound:.6g}, "
                f"upper_bound={self.upper_bound:.6g}, {self._measure}={self.cost})"
            )
        return (
            f"Certificate(lower_bound={self.lower_bound}, upper_bound={self.upper_bound}, "
            f"limit={self.limit:.6g}, best_of_size={self.best_of_size})"
        )

    def __str__(self) -> str:
        text = self._least_size_in_words() if self.objective == "size" else self._best_in_words()
        text += precision_in_words(self)
        if self.checkable_lower_bound < self.lower_bound:
            text += (
                f" The recorded proof covers only the lower bound {self.checkable_lower_bound}; "
                "run again with a larger max_proof_bytes to get the whole proof."
            )
        return text

    def _subset_in_words(self) -> str:
        subset = f"A subset of {self.size} {self._noun}{'s' * (self.size != 1)}"
        return subset if self.costs is None else f"{subset} that costs {self.cost}"

    def _least_size_in_words(self) -> str:
        limit = "the RSS limit" if self.problem == "regression" else "the loss limit"
        limit = "the penalised RSS limit" if self.alpha else limit
        rule = respects_in_words(self)
        less = "fewer" if self.costs is None else "lower cost"
        if self.gap != 0:
            less += f" than {self.lower_bound}"
        text = (
            f"{self._subset_in_words()} meets {limit} {self.limit:.6g}, and no subset of "
            f"{less}{rule} does."
        )
        unproved = " (the solver's word, not part of the proof)" * (self.sliver is None)
        if self.best_of_size:
            text += f" It is also the best of its {self._measure}{unproved}."
        return text

    def _best_in_words(self) -> str:
        lower = "less" if self.gap == 0 else f"less than {self.lower_bound:.6g}"
        return (
            f"{self._subset_in_words()} has the {objective_in_words(self)} {self.upper_bound:.6g}, "
            f"and no {rivals_in_words(self)} has {lower}."
        )
