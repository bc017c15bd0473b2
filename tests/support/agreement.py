"""The one assertion that most tests make: a fit agrees with enumeration, and its proof checks."""

import re

import numpy as np

from sklearn_qccm import Certificate, MinCardinalityRegressor
from support.oracle import Oracle

BOUNDS = ["auto", "none", "diagonal", "block"]


def assert_exact(X, y, tolerance, sample_weight=None, *, share=1e-10, judge=None, **options):
    """Returns the kinds of leaf seen. `judge` is the same data in a form that is easier to fit."""
    oracle = Oracle(X if judge is None else judge, y, sample_weight, **options)
    size, rss, columns = oracle.fewest(oracle.limit(tolerance), share)
    kinds = set()
    for bound in BOUNDS:
        model = MinCardinalityRegressor(tolerance, bound=bound, **options).fit(X, y, sample_weight)
        certificate = model.certificate_
        assert model.status_ == "optimal"
        assert (certificate.lower_bound, certificate.upper_bound) == (size, size)
        assert tuple(np.flatnonzero(model.support_)) == columns
        assert not model.coef_[~model.support_].any()

        weights = 1 if sample_weight is None else sample_weight
        reached = np.sum(weights * (y - model.predict(X)) ** 2)
        reached += options.get("alpha", 0) * model.coef_ @ model.coef_
        largest_term = np.abs(X * model.coef_).max() + np.abs(y).max()
        allowed = 10 * share * np.sqrt(oracle.tss) + 1e-13 * largest_term
        assert abs(np.sqrt(reached) - np.sqrt(rss)) <= allowed
        assert abs(np.sqrt(model.rss_) - np.sqrt(rss)) <= allowed

        verdict = Certificate.from_json(certificate.to_json()).verify(X, y, sample_weight)
        assert verdict, verdict.reason
        assert verdict.lower_bound == size
        kinds |= leaf_kinds(verdict)
    return kinds


def leaf_kinds(verdict):
    return set(re.findall(r"\d+ (count|scan|witness|additive|rule)", verdict.reason))
