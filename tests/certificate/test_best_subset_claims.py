"""Claims that a subset is the best: whatever the checker accepts, enumeration confirms."""

import json
from dataclasses import replace

import numpy as np
import pytest
from support.criteria_oracle import CriteriaOracle
from support.designs import correlated, hard
from support.paths import CERTIFICATES
from support.tokens import damage

from sklearn_qccm import BestSubsetRegressor, Certificate, MinCardinalityRegressor

pytestmark = pytest.mark.quick

GROUPS = {"feature_groups": [0, 0, 0, 1, 2, 2, 3, 4]}
CASES = [(3, {}), ("aic", {}), ("ebic", {}), (2, GROUPS), ("bic", GROUPS), ("aicc", GROUPS)]


def fitted(size, options, seed=3):
    X, y = correlated(seed, 30, 8, noise=2)
    certificate = BestSubsetRegressor(size, **options).fit(X, y).certificate_
    return X, y, certificate, CriteriaOracle(X, y, **options)


def with_subset(certificate, value, support):
    """The whole claim, made for another subset."""
    bounds = dict.fromkeys(("lower_bound", "upper_bound", "checkable_lower_bound"), value)
    return replace(certificate, support=support, **bounds)


def damaged(certificate, rng):
    """One random change to the tree, or to the size that it covers."""
    if rng.random() < 0.2:
        return replace(certificate, _floor_size=[None, *range(9)][rng.integers(10)])
    return replace(certificate, _floor_proofs=damage(rng, certificate._floor_proofs))


def with_damaged_regions(certificate, rng):
    """The same for the regions of versions 2 and 3."""
    regions = [[unit, [list(floor) for floor in floors]] for unit, floors in certificate._regions]
    proofs, region = bytearray(certificate._floor_proofs), regions[rng.integers(len(regions))]
    floors = [floor for _, stated in regions for floor in stated]
    floor = floors[rng.integers(len(floors))]
    match rng.integers(7):
        case 0:
            proofs[rng.integers(len(proofs))] = rng.integers(16)
        case 1:
            floor[0] = int(rng.integers(9))
        case 2:
            floor[1] *= rng.uniform(1, 1.5)
        case 3:
            region[0] = [None, int(rng.integers(8))][rng.integers(2)]
        case 4:
            regions.remove(region)
        case 5:
            for each in floors:
                each[1] *= 1.2
        case 6:
            regions, proofs = [[None, [[8, 1.0, 1]]]], bytes([rng.integers(4)])
    return replace(certificate, _regions=regions, _floor_proofs=bytes(proofs))


@pytest.mark.parametrize(("size", "options"), CASES)
def test_no_other_subset_can_be_passed_off_as_the_best(size, options):
    X, y, certificate, oracle = fitted(size, options)
    best, *others = oracle.ranking(size)
    assert with_subset(certificate, *best).verify(X, y)
    rng = np.random.default_rng(0)
    for value, support in others[:3]:
        assert not replace(certificate, support=support).verify(X, y)
        forged = with_subset(certificate, value, support)
        assert not forged.verify(X, y)
        assert not replace(forged, sliver=0.5).verify(X, y)
        assert not any(damaged(forged, rng).verify(X, y) for _ in range(25))


def test_the_regions_of_an_earlier_version_pass_off_no_other_subset():
    X, y, _, oracle = fitted("bic", GROUPS)
    certificate = Certificate.load(CERTIFICATES / "v2_regions.json")
    assert len(certificate._regions) > 1
    best, *others = oracle.ranking("bic")
    assert with_subset(certificate, *best).verify(X, y)
    rng = np.random.default_rng(0)
    for forged in (with_subset(certificate, *other) for other in others[:3]):
        assert not forged.verify(X, y)
        assert not any(with_damaged_regions(forged, rng).verify(X, y) for _ in range(25))


@pytest.mark.parametrize(("size", "options"), CASES)
def test_a_changed_question_is_accepted_only_if_the_answer_still_holds(size, options):
    X, y, certificate, oracle = fitted(size, options)
    refused = 0
    for other in ("aic", "aicc", "bic", "ebic", 1, 2, 3, 4, 5):
        value = oracle.value(other, certificate.support)
        question = {"objective": "loss", "max_size": other}
        if isinstance(other, str):
            question = {"objective": other, "max_size": None}
        if with_subset(replace(certificate, **question), value, certificate.support).verify(X, y):
            assert oracle.ranking(other)[0][1] == certificate.support
        else:
            refused += 1
    assert 0 < refused < 9


def test_a_stopped_run_cannot_claim_more_than_it_proved():
    X, y = hard(28)
    with pytest.warns(UserWarning, match="gap"):
        found = BestSubsetRegressor(12, max_nodes=1).fit(X, y).certificate_
    higher = 1.001 * found.lower_bound
    assert not replace(found, lower_bound=higher, checkable_lower_bound=higher).verify(X, y)


def test_a_wider_group_cannot_stand_in_for_a_column():
    X, y = correlated(0, 30, 4)
    X, options = np.c_[X, X[:, 0] + X[:, 1]], {"feature_groups": [0, 0, 1, 2, 3]}
    certificate = BestSubsetRegressor("bic", **options).fit(X, y).certificate_
    assert "higher rank" in replace(certificate, _redundant=((4, 0),)).verify(X, y).reason


@pytest.mark.parametrize("seed", range(5))
def test_the_runner_up_of_a_least_size_is_refuted(seed):
    X, y = correlated(seed, 30, 8, noise=2)
    oracle, certificate = CriteriaOracle(X, y), MinCardinalityRegressor(0.1).fit(X, y).certificate_
    rss, support = sorted(oracle.ranked(certificate.size))[1]
    # A limit that the runner-up meets too, with no claim on smaller sizes.
    claim = {"tolerance_type": "rss", "tolerance": 2 * rss, "limit": 2 * rss, "lower_bound": 0}
    loose = replace(certificate, **claim)
    assert loose.verify(X, y).checked == ("support", "lower_bound", "best")
    assert "may be better" in replace(loose, support=support).verify(X, y).reason
    without = replace(loose, support=support, sliver=None).verify(X, y)
    assert without.checked == ("support", "lower_bound")


def test_under_the_cap_the_least_size_comes_first():
    X, y = correlated(0, 60, 16, noise=3)
    whole = MinCardinalityRegressor(0.03).fit(X, y).certificate_
    both = len(whole._proof) + len(whole._floor_proofs)
    for cap, n_parts in ((len(whole._proof), 2), (both - 1, 2), (both, 3)):
        verdict = (
            MinCardinalityRegressor(0.03, max_proof_bytes=cap).fit(X, y).certificate_.verify(X, y)
        )
        assert verdict
        assert verdict.checked == ("support", "lower_bound", "best")[:n_parts]


@pytest.mark.parametrize("size", [6, "bic"])
@pytest.mark.parametrize("cap", [0, 3])
def test_past_the_cap_the_verdict_claims_only_what_was_checked(size, cap):
    X, y = correlated(0, 60, 16, noise=3)
    model = BestSubsetRegressor(size, max_proof_bytes=cap).fit(X, y)
    verdict = Certificate.from_json(model.certificate_.to_json()).verify(X, y)
    assert (model.status_, bool(verdict), verdict.checked) == ("optimal", False, ("support",))
    assert verdict.lower_bound < model.certificate_.lower_bound
    assert "max_proof_bytes" in verdict.reason


@pytest.mark.parametrize(
    "change",
    [
        {"objective": "cp"},
        {"max_size": -1},
        {"weight_type": None},
        {"sliver": "small"},
        {"lower_bound": "low"},
        {"limit": 1.0},
        {"floor_size": -1},
        {"max_rank": 0.5},
        {"max_cost": "all"},
        {"costs": [1]},
        {"costs": [0] * 8},
        {"sum_weight": 1},
        {"floor_proofs": 3},
    ],
)
def test_malformed_fields(change):
    fields = json.loads(fitted("bic", {})[2].to_json())
    with pytest.raises(ValueError, match=f"'{next(iter(change))}' must be"):
        Certificate.from_json(json.dumps(fields | change))


@pytest.mark.parametrize("regions", [[[None, [[1, 0.5]]]], [[99, []]]])
def test_malformed_regions(regions):
    fields = json.loads((CERTIFICATES / "v2_regions.json").read_text(encoding="utf-8"))
    with pytest.raises(ValueError, match="'regions' must be"):
        Certificate.from_json(json.dumps(fields | {"regions": regions}))


def test_a_near_tie_between_rounded_copies_in_a_wide_table_verifies():
    X, y = correlated(62, 10, 10)
    X = np.round(np.c_[X, np.pi * X[:, 2]], 11)
    assert "best" in BestSubsetRegressor(8).fit(X, y).certificate_.verify(X, y).checked


@pytest.mark.parametrize("seed", range(10))
def test_a_small_size_needs_no_fit_of_all_the_raw_powers(seed):
    """That fit depends on which basis is chosen, so the checker could not confirm its floor."""
    random = np.random.default_rng(seed)
    x = random.uniform(0, 2, 27)
    X, y = x[:, None] ** np.arange(1, 26), np.sin(3 * x) + random.normal(0, 0.1, 27)
    assert BestSubsetRegressor(4).fit(X, y).certificate_.verify(X, y)
