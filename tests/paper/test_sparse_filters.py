from itertools import product

import numpy as np
import pytest
from scipy.integrate import simpson
from scipy.signal import firls, freqz
from sklearn.exceptions import ConvergenceWarning

from sklearn_qccm.filters import firls_ellipsoid, firls_error, sparse_firls

SLOPED = {"bands": [0, 100, 180, 300, 350, 500], "desired": [0, 0, 1, 0.5, 0, 0], "fs": 1000}
WEIGHT = [3, 1, 0.5]
LOWPASS = {"bands": [0, 0.3, 0.5, 1], "desired": [1, 1, 0, 0]}


def fewest_taps(numtaps, Q, c, gamma):
    """By trying every symmetric support."""
    counts = []
    for kept in map(np.array, product([False, True], repeat=len(c))):
        b = (Q @ c)[kept]
        if c @ Q @ c - b @ np.linalg.solve(Q[np.ix_(kept, kept)], b) <= gamma:
            counts.append(2 * kept.sum() - (numtaps % 2 and kept[0]))
    return min(counts)


@pytest.mark.parametrize("numtaps", [1, 2, 30, 151])
def test_error_matches_the_integrated_frequency_response(numtaps):
    taps = np.random.default_rng(0).normal(size=numtaps)
    taps = (taps + taps[::-1]) / numtaps
    total = mass = 0
    edges, gains = np.reshape(SLOPED["bands"], (3, 2)), np.reshape(SLOPED["desired"], (3, 2))
    for band, gain, weight in zip(edges, gains, WEIGHT, strict=True):
        frequencies, response = freqz(taps, worN=np.linspace(*band, 4001), fs=1000)
        wanted = np.linspace(*gain, 4001) * np.exp(-1j * np.pi * frequencies / 1000 * (numtaps - 1))
        total += weight * simpson(np.abs(response - wanted) ** 2, x=frequencies)
        mass += weight * np.ptp(band)
    assert firls_error(taps, **SLOPED, weight=WEIGHT) ** 2 == pytest.approx(total / mass, rel=1e-9)


def test_ellipsoid_is_centred_on_firls_and_measures_the_error():
    Q, c, gamma = firls_ellipsoid(31, **SLOPED, max_error=0.1, weight=WEIGHT)
    dense = firls(31, **SLOPED, weight=WEIGHT)
    np.testing.assert_allclose(c, dense[15:], atol=1e-12)
    taps = np.where(np.abs(dense) > 0.02, dense, 0)
    step = taps[15:] - c
    error = firls_error(taps, **SLOPED, weight=WEIGHT)
    assert step @ Q @ step - gamma == pytest.approx(error**2 - 0.1**2)


@pytest.mark.parametrize("numtaps", [14, 15])
@pytest.mark.parametrize("max_error", [0.02, 0.05, 0.2, 1])
def test_fewest_taps(numtaps, max_error):
    design = sparse_firls(numtaps, **LOWPASS, max_error=max_error)
    ellipsoid = firls_ellipsoid(numtaps, **LOWPASS, max_error=max_error)
    assert (design.status, len(design.taps)) == ("optimal", numtaps)
    assert design.n_nonzero == np.count_nonzero(design.taps) == fewest_taps(numtaps, *ellipsoid)
    assert design.error == firls_error(design.taps, **LOWPASS) <= max_error


@pytest.mark.parametrize(("max_error", "n_nonzero"), [(0.06, 1), (0.02, 2)])
def test_the_centre_counts_as_one_tap(max_error, n_nonzero):
    # On this band, one pair of taps fits better than the centre alone.
    specification = {"bands": [0, 0.2], "desired": [1.03, 0.85]}
    design = sparse_firls(5, **specification, max_error=max_error)
    ellipsoid = firls_ellipsoid(5, **specification, max_error=max_error)
    assert design.n_nonzero == fewest_taps(5, *ellipsoid) == n_nonzero
    assert design.error <= max_error


def test_a_single_tap():
    assert sparse_firls(1, [0, 1], [2, 2], max_error=0.1).taps == pytest.approx([2])
    assert sparse_firls(1, [0, 1], [2, 2], max_error=3).n_nonzero == 0


def test_wide_gaps_make_q_singular_but_the_design_is_still_feasible():
    specification = {"bands": [0, 0.05, 0.9, 1], "desired": [1, 1, 0, 0]}
    assert np.linalg.matrix_rank(firls_ellipsoid(41, **specification, max_error=1e-3).Q) < 21
    design = sparse_firls(41, **specification, max_error=1e-3)
    assert design.error <= 1e-3
    assert design.n_nonzero <= sparse_firls(11, **specification, max_error=1e-3).n_nonzero


def test_a_stopped_search_says_so_and_still_meets_the_specification():
    with pytest.warns(ConvergenceWarning, match="max_nodes"):
        design = sparse_firls(121, [0, 0.1, 0.15, 1], [1, 1, 0, 0], max_error=0.01, max_nodes=1)
    assert design.status == "node_limit"
    assert design.error <= 0.01


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"max_error": 1e-6}, "the least error is"),
        ({"max_error": -1}, "max_error must be"),
        ({"numtaps": 0}, "numtaps must be"),
        ({"bands": [0, 0.3, 0.5]}, "pairs of edges"),
        ({"bands": [0, 0.3, 0.5, 2]}, "between 0 and fs / 2"),
        ({"bands": [0, 0.6, 0.5, 1]}, "not overlap"),
        ({"bands": [0, 0, 0.5, 1]}, "positive width"),
        ({"desired": [1, 0]}, "one gain for each"),
        ({"weight": [1]}, "one for each band"),
        ({"weight": [1, -1]}, "non-negative"),
        ({"fs": 0}, "fs must be positive"),
    ],
)
def test_bad_specifications(change, message):
    with pytest.raises(ValueError, match=message):
        sparse_firls(**{"numtaps": 11, **LOWPASS, "max_error": 0.1, **change})


@pytest.mark.parametrize(("taps", "message"), [([1, 2], "symmetric"), ([], "at least one")])
def test_bad_taps(taps, message):
    with pytest.raises(ValueError, match=message):
        firls_error(taps, **LOWPASS)


@pytest.mark.parametrize("numtaps", [14, 15])
@pytest.mark.parametrize("desired", [[-1, -1], [0.15 * np.pi, 0.8 * np.pi]])
def test_antisymmetric_filters(numtaps, desired):
    """A Hilbert transformer and a differentiator, against their response and enumeration."""
    specification = {"bands": [0.15, 0.8], "desired": desired, "antisymmetric": True}
    design = sparse_firls(numtaps, max_error=0.06, **specification)
    assert design.taps.tolist() == (-design.taps[::-1]).tolist()
    w = np.linspace(0.15 * np.pi, 0.8 * np.pi, 2001)
    response = freqz(design.taps, worN=w)[1] * np.exp(0.5j * w * (numtaps - 1))
    squares = np.abs(response - 1j * np.linspace(*desired, len(w))) ** 2
    assert design.error == pytest.approx(np.sqrt(simpson(squares, x=w) / np.ptp(w)), rel=1e-6)
    assert firls_error(design.taps, **specification) == design.error <= 0.06
    ellipsoid = firls_ellipsoid(numtaps, max_error=0.06, **specification)
    assert design.n_nonzero == fewest_taps(14, *ellipsoid) < 14  # Neither type has a centre tap.
    with pytest.raises(ValueError, match="must be antisymmetric"):
        firls_error(np.ones(numtaps), **specification)
