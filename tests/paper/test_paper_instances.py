import numpy as np
import pytest
from scipy import stats
from support.paper_oracles import CLASSES, draw

from sklearn_qccm.theory import (
    extreme_instance,
    random_off_diagonal_instance,
    random_spectrum_instance,
)


@pytest.mark.parametrize(
    ("spectrum", "distribution"),
    [
        ("1/lambda", stats.loguniform(1, 50)),
        ("uniform", stats.uniform(1, 49)),
        ("1/lambda^2", stats.truncpareto(1, 50)),
    ],
)
def test_eigenvalues_follow_their_density(spectrum, distribution):
    Q = random_spectrum_instance(200, spectrum, condition_number=50, random_state=0).Q
    eigenvalues = np.linalg.eigvalsh(Q)
    np.testing.assert_allclose(eigenvalues[[0, -1]], [1, 50])
    assert stats.kstest(eigenvalues, distribution.cdf).pvalue > 0.01


def test_off_diagonal_entries_are_uniform():
    Q = random_off_diagonal_instance(100, 0.8, random_state=0).Q
    np.testing.assert_array_equal(np.diag(Q), 1)
    assert stats.kstest(Q[np.triu_indices(100, 1)], stats.uniform(-0.08, 0.16).cdf).pvalue > 0.01


@pytest.mark.parametrize("kind", CLASSES)
def test_centres_are_seeded_and_fill_the_range_of_test_2_4(kind):
    Q, c, gamma = draw(kind, 100, seed=1)
    shares = c / np.sqrt(gamma * np.diag(np.linalg.inv(Q)))
    assert np.abs(shares).max() <= 1
    assert stats.kstest(shares, stats.uniform(-1, 2).cdf).pvalue > 0.01
    np.testing.assert_array_equal(c, draw(kind, 100, seed=1).c)
    assert not np.array_equal(c, draw(kind, 100, seed=2).c)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: random_spectrum_instance(1, "uniform"), "n must be"),
        (lambda: random_spectrum_instance(5, "normal"), "spectrum must be"),
        (lambda: random_spectrum_instance(5, "uniform", condition_number=0.5), "at least 1"),
        (lambda: random_spectrum_instance(5, "uniform", condition_number=1e20), "singular"),
        (lambda: random_off_diagonal_instance(10, 9, random_state=0), "too large"),
        (lambda: extreme_instance(4, "eigenvalue_tight"), "at least 5"),
        (lambda: extreme_instance(9, "other"), "kind must be"),
    ],
)
def test_bad_options(make, message):
    with pytest.raises(ValueError, match=message):
        make()
