"""The checker: whatever it accepts, enumeration must confirm."""

import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import hadamard
from support.designs import awkward, correlated, ellipsoid
from support.oracle import Oracle, fewest_in_ellipsoid
from support.tokens import damage

from sklearn_qccm import Certificate, MinCardinalityRegressor, solve

replace = dataclasses.replace
CASES = {
    "cheap": (correlated(0, 30, 11, noise=2), {"bound": "none"}),
    "relaxed": (correlated(4, 40, 11, noise=2, mixing=0.1), {"bound": "diagonal"}),
    "singular": (awkward(1, ["total", "duplicate", "one_hot"], n=30, p=6, noise=1), {}),
    "wide": (correlated(2, 7, 11), {}),
    "ridge": (correlated(3, 5, 11), {"alpha": 5.0}),
    "groups": (
        correlated(5, 40, 13, mixing=0.1),
        {"feature_groups": [*range(10), 0, 3, 3], "force_in": [1], "bound": "diagonal"},
    ),
    "block": (correlated(4, 40, 11, noise=2), {"bound": "block"}),
    "singular block": (awkward(3, ["total", "one_hot"], n=30, p=8, noise=1), {"bound": "block"}),
    "grouped block": (
        correlated(5, 40, 13, mixing=0.1),
        {"feature_groups": [*range(10), 0, 3, 3], "bound": "block"},
    ),
    "orthogonal": ((hadamard(16)[:, 1:11], np.random.default_rng(0).standard_normal(16)), {}),
}


def is_true(certificate, X, y, lower_bound):
    oracle = Oracle(
        X, y, fit_intercept=certificate.fit_intercept, alpha=certificate.alpha,
        feature_groups=certificate.groups, force_in=certificate.force_in,
        force_out=certificate.force_out,
    )  # fmt: skip
    fits = oracle.rss(certificate.support) <= oracle.slack(certificate.limit)
    smaller = oracle.ranked(lower_bound - 1) if lower_bound else []
    return fits and all(rss > certificate.limit for rss, _ in smaller)


def mutate(rng, certificate, X, y):
    """A certificate or data changed so that the claim is likely to be false."""
    p, kind = certificate.n_features, rng.integers(7)
    outside = [j for j in range(p) if j not in certificate.support]
    if kind == 0:
        larger = certificate.upper_bound + 1
        support = tuple(sorted([*certificate.support, int(rng.choice(outside))]))
        sizes = dict.fromkeys(["lower_bound", "upper_bound", "checkable_lower_bound"], larger)
        return replace(certificate, support=support, **sizes), X, y
    if kind == 1:
        limit = certificate.limit * rng.uniform(0.9, 1.6)
        return replace(certificate, limit=limit, tolerance=limit), X, y
    if kind == 2:
        support = (*certificate.support[1:], int(rng.choice(outside)))
        return replace(certificate, support=support), X, y
    if kind == 3:
        easier = X.astype(float)
        easier[:, rng.choice(outside)] += rng.uniform(0, 1) * y / y.std()
        return certificate, easier, y
    if kind == 4:
        return certificate, X, y + 0.2 * y.std() * rng.standard_normal(len(y))
    if kind == 5:
        extra = ((int(rng.choice(certificate.support)), int(rng.integers(p))),)
        return replace(certificate, _redundant=certificate._redundant + extra), X, y
    return replace(certificate, force_in=(), alpha=certificate.alpha / 2), X, y


@pytest.mark.parametrize("case", CASES)
def test_an_accepted_mutant_is_true(case):
    (X, y), options = CASES[case]
    limit = MinCardinalityRegressor(0.03, **options).fit(X, y).rss_limit_
    original = (
        MinCardinalityRegressor(limit, tolerance_type="rss", **options).fit(X, y).certificate_
    )
    rng, outcomes = np.random.default_rng(0), []
    for _ in range(250):
        certificate, data, target = mutate(rng, original, X, y)
        for _ in range(rng.integers(3)):
            certificate = replace(certificate, _proof=damage(rng, certificate._proof) or b"\0")
        verdict = certificate.verify(data, target)
        outcomes.append(bool(verdict))
        if verdict:
            assert is_true(certificate, data, target, verdict.lower_bound)
        else:
            assert verdict.lower_bound == 0
    assert 0 < sum(outcomes) < 125


@pytest.mark.parametrize("case", CASES)
def test_a_proof_fails_as_soon_as_a_smaller_subset_fits(case):
    (X, y), options = CASES[case]
    certificate = MinCardinalityRegressor(0.03, **options).fit(X, y).certificate_
    oracle = Oracle(X, y, **{name: options[name] for name in options if name != "bound"})
    limit = min(oracle.ranked(certificate.lower_bound - 1))[0] * (1 + 1e-11)
    loosened = replace(certificate, limit=limit, tolerance=limit, tolerance_type="rss")
    assert "does not rule out" in loosened.verify(X, y).reason
    for token in range(4):
        assert not replace(loosened, _proof=bytes([token])).verify(X, y)


def test_an_ellipsoid_proof_fails_as_soon_as_a_smaller_subset_fits():
    Q, c = ellipsoid(0, 10)
    certificate = solve(Q, c, 1.0, bound="diagonal").certificate
    for gamma in np.linspace(1, 3, 9).tolist():
        if replace(certificate, limit=gamma).verify_ellipsoid(Q, c, gamma):
            assert fewest_in_ellipsoid(Q, c, gamma)[0] == certificate.lower_bound
    assert "does not rule out" in replace(certificate, limit=3.0).verify_ellipsoid(Q, c, 3).reason
    assert "gamma=1.0" in certificate.verify_ellipsoid(Q, c, 1.1).reason
    assert "does not meet" in certificate.verify_ellipsoid(2 * Q, c, 1.0).reason
    assert "verify_ellipsoid" in certificate.verify(Q, c).reason


def test_the_wrong_data_gives_the_reason():
    X, y = correlated(0, 30, 4)
    frame = pd.DataFrame(X, columns=list("abcd"))
    certificate = MinCardinalityRegressor().fit(frame, y).certificate_
    assert certificate.verify(X, y)
    masked = np.ma.masked_array(X, np.arange(X.size).reshape(X.shape) == 5)
    assert certificate.verify(np.ma.masked_array(X), y)
    for arguments, reason in [
        ((X, 2 * y), "other data"),
        ((X, y, np.arange(30)), "other data"),
        ((X[:, :3], y), "4 columns"),
        ((X, y[:20]), "each of the 30 rows"),
        ((frame[list("bacd")], y), "column names"),
        (([[1, 2], [3]], y), "not an array"),
        ((masked, y), "X has masked"),
        ((X, masked[:, 1]), "y has masked"),
        ((X * np.nan, y), "not finite"),
        ((X, [10**400] * 30), "not finite"),
        ((X, y * 1e-170), "too small"),
        ((X, y, -np.ones(30)), "sample_weight"),
    ]:
        verdict = certificate.verify(*arguments)
        assert (bool(verdict), verdict.lower_bound) == (False, 0)
        assert reason in verdict.reason
        is_refuted = reason in ("other data", "too small")
        assert verdict.status == ("refuted" if is_refuted else "mismatch")


@pytest.mark.parametrize("cap", [0, 60])
def test_past_the_cap_only_the_recorded_bound_is_confirmed(cap):
    X, y = correlated(1, 120, 40)
    whole = MinCardinalityRegressor(0.01).fit(X, y)
    model = MinCardinalityRegressor(0.01, max_proof_bytes=cap).fit(X, y)
    certificate = Certificate.from_json(model.certificate_.to_json())
    assert (model.status_, certificate.lower_bound) == ("optimal", whole.n_features_selected_)
    assert (cap > 0) == (certificate.checkable_lower_bound > 0)
    assert len(pickle.dumps(model)) < len(pickle.dumps(whole))
    verdict = certificate.verify(X, y)
    assert (bool(verdict), verdict.status) == (False, "incomplete")
    assert verdict.lower_bound == certificate.checkable_lower_bound < certificate.lower_bound
    assert "max_proof_bytes" in verdict.reason
    assert f"only the lower bound {verdict.lower_bound}" in str(certificate)


def test_the_claim_in_words():
    model = MinCardinalityRegressor().fit(*correlated(0, 30, 8))
    assert str(model.certificate_) == (
        f"A subset of {model.n_features_selected_} features meets the RSS limit "
        f"{model.rss_limit_:.6g}, and no subset of fewer does. It is also the best of its size."
    )


def test_progress_of_a_check(capsys):
    X, y = correlated(0, 30, 8)
    assert MinCardinalityRegressor().fit(X, y).certificate_.verify(X, y, verbose=True)
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize("padding", [b"\x07\x00", b"\x04"])
def test_a_proof_cannot_be_padded_with_idle_tokens(padding):
    (X, y), options = CASES["ridge"]
    certificate = MinCardinalityRegressor(0.03, **options).fit(X, y).certificate_
    assert certificate.verify(X, y)
    assert not replace(certificate, _proof=padding * 2 + certificate._proof).verify(X, y)
