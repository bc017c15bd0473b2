"""An option that cannot bind never changes an answer."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from sklearn_qccm import BestSubsetRegressor, MinCardinalityRegressor, subset_path

pytestmark = pytest.mark.filterwarnings("ignore:The target is among", "ignore:A bound on one side")

KINDS = ("number", "category", "nested", "level_value", "total", "copy")
FAR = 1e9

# Every table has "first", which is forced in, and "spare", which is forced out.
FORCED = {"force_in": ["first"], "force_out": ["spare"]}
IDLE = {
    "far bounds": lambda X: {"coef_bounds": (-FAR, FAR)},
    "one far bound": lambda X: {"coef_bounds": {"first": (-FAR, FAR)}},
    "a sign on what is out": lambda X: {"positive": ["spare"]},
    "requires what is in": lambda X: {"requires": dict.fromkeys(X.columns[2:], "first")},
    "what is out requires": lambda X: {"requires": {"spare": list(X.columns[2:])}},
    "excludes what is out": lambda X: {"exclusive": [["spare", name] for name in X.columns[2:]]},
    "costs of 1": lambda X: {"feature_costs": [1] * X.shape[1]},
    "room for all": lambda X: {"max_features": X.shape[1] + 3},
}


def make_table(kinds, seed, noise):
    rng, n = np.random.default_rng(seed), 60
    columns = {"first": rng.normal(size=n), "spare": rng.normal(size=n)}
    numbers, codes, y = [columns["first"]], [rng.integers(3, size=n)], columns["first"].copy()
    for place, kind in enumerate(kinds):
        one, other = (numbers[j] for j in rng.integers(len(numbers), size=2))
        if kind in ("category", "nested"):
            parent = codes[-1] if kind == "nested" else rng.integers(2, size=n)
            codes.append((2 * parent + rng.integers(2, size=n)) % 12)
            values, effect = pd.Categorical(codes[-1]), rng.normal(size=12)[codes[-1]]
        else:
            values = effect = {
                "number": rng.normal(size=n),
                "level_value": rng.normal(size=12)[codes[-1]],
                "total": one + other,
                "copy": -2 * one,
            }[kind]
            numbers.append(values)
        columns[f"{kind}{place}"] = values
        y += rng.choice([0, 0.4, 1]) * effect
    return pd.DataFrame(columns), y + noise * rng.normal(size=n)


tables = st.builds(
    make_table,
    st.lists(st.sampled_from(KINDS), min_size=2, max_size=6),
    st.integers(0, 2**32),
    st.sampled_from([0.3, 1, 0]),
)
seeded = settings(max_examples=6, deadline=None, derandomize=True, phases=[Phase.generate])


def is_full_fit(rss, X, y):
    """Many subsets can reach it, and which of them is returned is not promised."""
    columns = pd.get_dummies(X.drop(columns="spare")).to_numpy(float)
    A = np.c_[np.ones(len(y)), columns]
    return rss <= np.sum((y - A @ np.linalg.lstsq(A, y, rcond=1e-10)[0]) ** 2) + 1e-9


def check_same_model(make, X, y, name, may_tie=False):
    plain, model = make(**FORCED).fit(X, y), make(**FORCED, **IDLE[name](X)).fit(X, y)
    assert model.status_ == plain.status_ == "optimal"
    assert model.cost_ == len(model.selected_features_)
    np.testing.assert_allclose(model.predict(X), plain.predict(X), atol=1e-8)
    if plain.rss_ > 1e-12:
        assert model.certificate_.upper_bound == pytest.approx(plain.certificate_.upper_bound)
    verdict = model.certificate_.verify(X, y)
    assert verdict, verdict.reason
    if may_tie and is_full_fit(plain.rss_, X, y):
        return
    assert model.selected_features_.tolist() == plain.selected_features_.tolist()
    if name != "far bounds":  # The levels of a category with bounds are not centred.
        np.testing.assert_allclose(model.coef_, plain.coef_, atol=1e-7)


@pytest.mark.parametrize("name", [name for name in IDLE if name != "room for all"])
@seeded
@given(tables, st.sampled_from([0, 0.02, 0.3]))
def test_a_tolerance(name, table, tolerance):
    X, y = table
    check_same_model(lambda **k: MinCardinalityRegressor(tolerance, **k), X, y, name)


@pytest.mark.parametrize("name", IDLE)
@seeded
@given(tables, st.integers(1, 7))
def test_a_size(name, table, size):
    X, y = table
    check_same_model(lambda **k: BestSubsetRegressor(size, **k), X, y, name, may_tie=True)


@pytest.mark.parametrize("name", [name for name in IDLE if name != "costs of 1"])
@seeded
@given(tables, st.sampled_from(["aic", "aicc", "bic", "ebic"]))
def test_a_criterion(name, table, criterion):
    X, y = table
    check_same_model(lambda **k: BestSubsetRegressor(criterion, **k), X, y, name)


@pytest.mark.parametrize("name", [name for name in IDLE if name != "costs of 1"])
@seeded
@given(tables)
def test_a_path(name, table):
    X, y = table
    plain, path = subset_path(X, y, **FORCED), subset_path(X, y, **FORCED, **IDLE[name](X))
    assert all(row.proved for row in path.rows)
    assert [row.size for row in path.rows] == [row.size for row in plain.rows]
    for row, expected in zip(path.rows, plain.rows, strict=True):
        assert row.rss == pytest.approx(expected.rss, abs=1e-9)
        if not is_full_fit(expected.rss, X, y):
            assert row.features == expected.features
            assert row.bic == pytest.approx(expected.bic)


@pytest.mark.parametrize("idle", [{"coef_bounds": (-FAR, FAR)}, {"requires": {5: 0}}, {}])
@pytest.mark.parametrize("n_targets", [1, 2])
def test_a_path_goes_on_to_the_rank_after_a_perfect_fit(idle, n_targets):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(30, 6))
    X[:, 3] = X[:, 0] + X[:, 2]
    y = (X[:, [1, 4]] @ rng.uniform(1, 2, size=(2, n_targets))).squeeze()
    rows = subset_path(X, y, **idle).rows
    assert [row.features for row in rows[1:]] == [(1, 4), (0, 1, 4), (0, 1, 2, 4), (0, 1, 2, 4, 5)]
    for row in rows[1:]:
        assert row.proved
        np.testing.assert_allclose(row.to_model().predict(X), y, atol=1e-9)


def test_a_path_ends_where_a_constraint_binds():
    X = np.random.default_rng(0).normal(size=(200, 4))
    rows = subset_path(X, X @ [2, 1, -3, -3], positive=True).rows
    assert [row.features for row in rows] == [(0,), (0, 1)]
