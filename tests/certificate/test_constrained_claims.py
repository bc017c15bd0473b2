"""Certificates with constraints, rules or several targets: kept for good, and never forged."""

import json
from dataclasses import replace

import numpy as np
import pytest
from support.constrained_oracle import constrained_fit
from support.paths import CERTIFICATES
from support.tokens import features_of, tokens_of

from sklearn_qccm import BestSubsetRegressor, Certificate, MinCardinalityRegressor
from sklearn_qccm._certificate.compiled.constrained import ConstrainedFit
from sklearn_qccm._certificate.system import Constraints

pytestmark = pytest.mark.quick

TABLE = np.loadtxt(CERTIFICATES / "signed.csv", delimiter=",")
X, y = TABLE[:, :-1], TABLE[:, -1]
P, INF = X.shape[1], np.inf
PAIRS = [[j, j + 1] for j in range(0, P, 2)]


def certificate_of(goal=3, **options):
    model = BestSubsetRegressor(goal) if goal >= 1 else MinCardinalityRegressor(goal)
    certificate = model.set_params(**options).fit(X, y).certificate_
    assert certificate.verify(X, y)
    return certificate


def assert_refuted(certificate, words="", **changes):
    verdict = replace(certificate, **changes).verify(X, y)
    assert verdict.status == "refuted"
    assert words in verdict.reason


@pytest.mark.parametrize(
    ("name", "tokens"),
    [("simplex", {9}), ("tilted", {14}), ("rules", {15}), ("targets", {10})],
)
def test_version_3_files_still_verify(name, tokens):
    certificate = Certificate.load(CERTIFICATES / f"v3_{name}.json")
    verdict = certificate.verify(*np.hsplit(TABLE, [-certificate.n_targets]))
    assert verdict.checked == ("support", "lower_bound", "best")
    assert verdict
    assert tokens <= features_of(certificate._proof + certificate._floor_proofs)
    assert Certificate.from_json(certificate.to_json()) == certificate


def test_a_version_2_file_has_no_constraints():
    fields = json.loads((CERTIFICATES / "v2_cheap.json").read_text(encoding="utf-8"))
    assert Certificate.from_json(json.dumps(fields | {"coef_sum": 1})).coef_sum is None


def test_a_heavy_row_for_the_sum_cannot_pass_off_a_worse_subset():
    """The sliver is a share of the target's length, to which the row adds."""
    certificate = certificate_of(5, coef_sum=1)
    assert json.loads(certificate.to_json())["sum_weight"] == certificate._sum_weight > 0
    worse = certificate_of(5, coef_sum=1, force_out=[certificate.support[0]])
    for factor in (1, 1e3, 1e6, 1e9):
        heavy = replace(worse, force_out=(), _sum_weight=factor * certificate._sum_weight)
        assert_refuted(heavy, sliver=1e-5, _floor_proofs=b"\0")


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("coef_bounds", [[0], [1]]),
        ("coef_bounds", [["0"] * P, [None] * P]),
        ("coef_sum", "1"),
        ("requires", [[0, P]]),
        ("exclusive", [[0, 0]]),
        ("n_targets", 0),
        ("full_fit", [[0], -1]),
        ("full_proof", None),
    ],
)
def test_malformed_fields(key, value):
    fields = json.loads((CERTIFICATES / "v3_rules.json").read_text(encoding="utf-8"))
    with pytest.raises(ValueError, match=f"'{key}' must be"):
        Certificate.from_json(json.dumps(fields | {key: value}))


@pytest.mark.parametrize("mode", ["none", "diagonal", "block"])
def test_a_proof_does_not_hold_without_its_signs(mode):
    """The support's own coefficients are positive, so only its rivals change."""
    signed, free = certificate_of(5, positive=True, bound=mode), certificate_of(5)
    assert free.upper_bound < signed.upper_bound
    assert_refuted(signed, coef_bounds=None)
    low = tuple(0 if j in signed.support else -INF for j in range(P))
    assert_refuted(signed, "may be better", coef_bounds=(low, (INF,) * P))


def test_the_support_is_held_to_the_constraints():
    assert_refuted(certificate_of(5), "is not", coef_bounds=((0,) * P, (INF,) * P))
    summed = certificate_of(coef_sum=1, coef_bounds=(0, 0.4))
    assert_refuted(summed, "is not", coef_sum=1.1)
    assert_refuted(summed, "cannot reach coef_sum", coef_sum=1.3)
    assert_refuted(summed, "holds 0", coef_bounds=((0.1,) * P, (0.4,) * P))


def test_a_proof_does_not_hold_without_its_rules():
    best = certificate_of().support
    for name, rule in [("exclusive", [best[:2]]), ("requires", {best[0]: list(range(P))})]:
        ruled = certificate_of(**{name: rule})
        assert_refuted(ruled, "may be better", **{name: ()})
        stated = {name: getattr(ruled, name)}
        assert_refuted(certificate_of(), "does not respect requires and exclusive", **stated)


def test_the_full_fit_must_be_the_best():
    certificate = certificate_of(0.1, exclusive=PAIRS)
    support, floor = certificate._full_fit
    assert_refuted(certificate, "RSS_full is the best", _full_fit=(support[1:], floor))
    assert_refuted(certificate, "may fit better", _full_fit=(support[1:], 1.0))
    assert_refuted(certificate, "does not respect", _full_fit=(tuple(range(P)), floor))
    assert_refuted(certificate, "needs the subset that gives", _full_fit=None)
    assert_refuted(certificate, _full_proof=b"\0")


def test_a_nearly_exact_fit_cannot_pass_for_the_full_one():
    """Its residual is only 5e-6 of y, but that is far more than the best allowed fit leaves."""
    noise = np.random.default_rng(0).normal(size=len(X)) * X.std()
    target = X[:, 0] + 5e-6 * X[:, 2] * X[:, 0].std() / X[:, 2].std() + 1e-8 * noise
    model = MinCardinalityRegressor(0.5, tolerance_type="relative", exclusive=PAIRS).fit(X, target)
    assert model.support_[[0, 2]].all()
    assert model.certificate_.verify(X, target)

    limit = 1.5 * BestSubsetRegressor(1).fit(X, target).rss_
    loose = model.set_params(tolerance=limit, tolerance_type="rss").fit(X, target).certificate_
    forged = replace(loose, tolerance=0.5, tolerance_type="relative", _full_fit=((0,), 0.0))
    verdict = forged.verify(X, target)
    assert verdict.status == "incomplete"
    assert "5.0e-06 lower" in verdict.reason


@pytest.mark.parametrize(
    "options", [{"positive": True}, {"coef_bounds": (-1, 1)}, {"requires": {0: [2]}}]
)
def test_a_copy_that_can_do_more_cannot_be_left_out(options):
    table = np.c_[X[:, 0], -9 * X[:, 0], X[:, 1]]
    certificate = BestSubsetRegressor(1, **options).fit(table, y).certificate_
    verdict = replace(certificate, _redundant=((1, 0),)).verify(table, y)
    assert "Column 1 cannot be replaced" in verdict.reason


def test_rss_full_cannot_use_what_the_rules_leave_out():
    certificate = certificate_of(0.05, force_out=0)
    unused = next(j for j in range(1, P) if j not in certificate.support)
    assert_refuted(certificate, "force_out must hold", requires=((unused, 0),), _format_version=3)


@pytest.mark.parametrize("options", [{"force_out": 0}, {"force_in": 0}])
def test_rivals_that_cannot_meet_need_no_search_for_rss_full(options):
    assert certificate_of(0.05, exclusive=[[0, 1]], **options)._full_fit is None


def test_a_required_constant_cannot_be_left_out():
    """It has no column to offer, but it takes up room in every subset that needs it."""
    table = np.c_[X[:, :3], np.ones(len(X))]
    certificate = BestSubsetRegressor(4, requires={0: [3]}).fit(table, y).certificate_
    assert certificate.verify(table, y)
    assert "is required" in replace(certificate, _redundant=((3, 3),)).verify(table, y).reason


def test_a_perfect_fit_gives_no_tilt():
    target = np.abs(X[:, :4]).sum(axis=1)
    certificate = MinCardinalityRegressor(0, positive=True).fit(np.abs(X), target).certificate_
    tilted = replace(certificate, _proof=b"\x0e" + certificate._proof)
    assert "no bound to tilt by" in tilted.verify(np.abs(X), target).reason


@pytest.mark.parametrize("leaf", [b"\x09\x02", b"\x0f", b"\x0e\x00", b"\x0e\x09\x02"])
@pytest.mark.parametrize("options", [{}, {"positive": True, "exclusive": PAIRS[:1]}])
def test_no_new_leaf_closes_a_root_by_itself(leaf, options):
    assert_refuted(certificate_of(0.05, **options), _proof=leaf, _format_version=3)


def test_an_earlier_format_has_no_rule_leaf():
    certificate = Certificate.load(CERTIFICATES / "v3_rules.json")
    assert 15 in {token for token, _, _ in tokens_of(certificate._proof)}
    assert_refuted(certificate, "the token 15", _format_version=2, tolerance_type="rss",
                   tolerance=certificate.limit)  # fmt: skip


@pytest.mark.parametrize("seed", range(30))
def test_the_checkers_fit_brackets_that_of_scipy(seed):
    random = np.random.default_rng(seed)
    A, target = random.normal(size=(random.choice([4, 12]), 8)) / 3, random.normal(size=12) / 3
    A[:, 1], target = random.choice([1, -1]) * A[:, 0], target[: len(A)]
    low, high = random.choice([0, -0.2, -INF], 8), random.choice([0.3, INF], 8)
    total = [None, 1.0][seed % 2]
    best = np.linalg.norm(target - A @ constrained_fit(A, target, low, high, total))
    table = np.c_[A, target] if total is None else np.vstack([np.c_[A, target], np.ones(9)])
    constraints = Constraints(low, high, np.full(8, total or 0), np.array([total][: seed % 2]))
    norm, _, least = ConstrainedFit(table.T, constraints, np.full(8, 1e-12), 1e-12).of(range(8))
    assert least <= norm + 1e-15
    assert (least, norm) == pytest.approx((best, best), abs=1e-9)
