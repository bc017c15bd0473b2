"""Hurvich and Tsai's AICc, EBIC's cap on the rank, and what a path can miss."""

import json
import math
import warnings
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from sklearn.exceptions import ConvergenceWarning
from support.criteria_oracle import CriteriaOracle
from support.designs import correlated
from support.paths import ROOT

from sklearn_qccm import BestSubsetRegressor, Certificate, subset_path
from sklearn_qccm.plot import FitCurveDisplay

pytestmark = pytest.mark.quick

STORED = ROOT / "tests" / "stored" / "certificates"


def words(thing):
    return " ".join(str(thing).split())


def test_aicc_ht_is_the_formula_of_hurvich_and_tsai(capsys):
    """Theirs is n log(RSS / n) + n (n + m) / (n - m - 2), for m coefficients."""
    (X, y), n = correlated(3, 14, 7), 14
    values = {}
    for size in range(8):
        for subset in combinations(range(7), size):
            A, m = np.c_[np.ones(n), X[:, subset]], size + 1
            rss = np.sum((y - A @ np.linalg.lstsq(A, y)[0]) ** 2)
            values[subset] = n * math.log(2 * math.pi * rss / n) + n * (n + m) / (n - m - 2)
    best = min(values, key=values.get)
    model = BestSubsetRegressor("aicc_ht", verbose=True).fit(X, y)
    assert f"AICc (HT) {values[best]:.6g}" in capsys.readouterr().err
    certificate = Certificate.from_json(model.certificate_.to_json())
    assert (certificate.support, certificate.upper_bound) == (best, pytest.approx(values[best]))
    assert certificate.verify(X, y)
    path = subset_path(X, y)
    assert path.best("aicc_ht").features == best
    assert [row.aicc_ht for row in path.rows] == pytest.approx(
        [values[row.features] for row in path.rows]
    )
    display = FitCurveDisplay.from_path(path, metric="aicc_ht", ax=Figure().subplots())
    assert "Hurvich" in display.ax_.get_ylabel()


def test_an_older_format_cannot_hold_aicc_ht():
    fields = json.loads((STORED / "v2_criterion.json").read_text("utf-8"))
    with pytest.raises(ValueError, match="'objective' must be one of"):
        Certificate.from_json(json.dumps(fields | {"objective": "aicc_ht"}))


def crowded():
    """EBIC's cap is 3, and it takes four columns together to explain anything."""
    rng = np.random.default_rng(5)
    X, y = rng.normal(size=(12, 12)), rng.normal(size=12)
    X[:, :3] *= 4
    X[:, 3] = y - X[:, :3].sum(axis=1) + 0.01 * rng.normal(size=12)
    return X, y


def test_every_sentence_names_the_cap_and_the_fit_warns_of_a_better_subset():
    X, y = crowded()
    oracle = CriteriaOracle(X, y)
    with pytest.warns(UserWarning, match=r"rank up to 3 only, but one of rank \d scores better"):
        model = BestSubsetRegressor("ebic").fit(X, y)
    assert model.certificate_.upper_bound == pytest.approx(oracle.ranking("ebic")[0][0])
    for said in (model.summary(), model.certificate_, model.certificate_.verify(X, y).reason):
        assert "subset of a rank of at most 3 has" in words(said)
    with pytest.warns(UserWarning, match=r"but one of rank \d scores better"):
        assert subset_path(X, y).best("ebic").features == model.certificate_.support


@pytest.mark.filterwarnings("error")
def test_max_features_replaces_the_cap():
    X, y = crowded()
    value, columns = CriteriaOracle(X, y).ranking("ebic", 4)[0]
    certificate = BestSubsetRegressor("ebic", max_features=4).fit(X, y).certificate_
    assert (certificate.support, certificate.upper_bound) == (columns, pytest.approx(value))
    assert (len(columns), certificate.max_rank) == (4, None)
    assert "no subset of at most 4 features has" in certificate.verify(X, y).reason
    assert subset_path(X, y, max_features=4).best("ebic").features == columns
    with pytest.warns(UserWarning, match="nearly interpolate.*Leave max_features out"):
        BestSubsetRegressor("ebic", max_features=10).fit(X, y)


def test_a_certificate_of_an_older_format_keeps_and_names_its_cap():
    """Release 0.2.0 wrote it, with a category and max_features=6, which did not lift the cap."""
    X = pd.read_csv(STORED / "crowded.csv", float_precision="round_trip")
    y, certificate = X.pop("y"), Certificate.load(STORED / "v2_ebic.json")
    assert "at most 6 features and a rank within EBIC's cap" in str(certificate)
    verdict = certificate.verify(X, y)
    assert verdict
    assert "no subset of at most 6 features and a rank of at most 3 has" in verdict.reason


@pytest.mark.parametrize("n_best", [1, 3])
def test_a_path_warns_whenever_it_misses_the_least_criterion(n_best):
    n_missed = n_silent = 0
    for seed in range(25):
        rng = np.random.default_rng(seed)
        numbers, codes = rng.normal(size=(40, 3)), rng.integers(7, size=(40, 2))
        X = pd.DataFrame(numbers, columns=list("abc"))
        X["u"], X["v"] = np.array(list("stuvwxy"))[codes.T]
        y = numbers @ rng.normal(size=3) / 2 + 0.5 * rng.normal(size=7)[codes[:, 0]]
        y += rng.normal(size=40)
        encoded = pd.get_dummies(X)
        groups = [name[0] for name in encoded]
        oracle = CriteriaOracle(encoded.to_numpy(float), y, feature_groups=groups)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            best = subset_path(X, y, n_best=n_best).best("bic")
        has_warned = any("not on the path" in str(warning.message) for warning in caught)
        is_missed = best.bic > oracle.ranking("bic")[0][0] + 1e-6
        assert has_warned or not is_missed
        n_missed, n_silent = n_missed + is_missed, n_silent + (not has_warned)
    assert n_missed if n_best == 1 else n_silent


@pytest.mark.filterwarnings("error")
def test_a_path_of_plain_numbers_hides_nothing():
    path = subset_path(*correlated(0, 40, 6))
    for criterion in ("aic", "aicc_ht", "bic", "cp", "adjusted_r2"):
        path.best(criterion)


def test_an_unfinished_search_names_the_cap_with_its_bound(capsys):
    X, y = correlated(0, 30, 60, noise=3)
    with pytest.warns(ConvergenceWarning) as caught:
        stopped = BestSubsetRegressor("ebic", max_nodes=5, verbose=True).fit(X, y)
    cap = stopped.certificate_.max_rank
    scope = f"for any subset of a rank of at most {cap}"
    assert scope in str(caught[0].message)
    assert scope in words(stopped.summary())
    assert f"up to rank {cap}" in capsys.readouterr().err
    close = BestSubsetRegressor("ebic", max_gap=90).fit(X, y)
    assert close.status_ == "within_gap"
    assert scope in words(close.summary())


@pytest.mark.parametrize(
    ("size", "name", "gap"), [(3, "RSS", 0), (3, "RSS", 1e3), ("bic", "BIC", 20)]
)
def test_the_progress_line_has_both_bounds_in_the_units_of_the_gap(size, name, gap, capsys):
    model = BestSubsetRegressor(size, max_gap=gap, verbose=True).fit(*correlated(0, 60, 20))
    found = model.certificate_
    best = f"best {name} {found.upper_bound:.6g} at size {found.size}"
    assert f"{best}, lower bound {found.lower_bound:.6g}" in capsys.readouterr().err
