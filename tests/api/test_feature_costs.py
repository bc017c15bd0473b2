"""feature_costs against enumeration, and the words in which each result gives a cost."""

import pickle
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import KFold
from support.designs import correlated, hard

from sklearn_qccm import (
    BestSubsetRegressor,
    Certificate,
    DiscriminantSelector,
    MinCardinalityRegressor,
    MinCardinalityRegressorCV,
    feature_alternatives,
    selection_stability,
)
from sklearn_qccm._command.verify import main
from sklearn_qccm.plot import FeatureMapDisplay, FitCurveDisplay, ToleranceCurveDisplay

pytestmark = pytest.mark.quick

PRICES = {"a": 1250, "b": 40, "c": 7, "town": 300, "d": 41}


def table(seed):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.normal(size=(50, 5)) + rng.normal(size=(50, 1)), columns=list("abcde"))
    town, shop = rng.integers(5, size=50), rng.integers(3, size=50)
    y = X.to_numpy() @ rng.normal(size=5) + rng.normal(size=5)[town] + rng.normal(size=50)
    X["town"], X["shop"] = np.array(list("vwxyz"))[town], np.array(list("pqr"))[shop]
    return X, y + 0.5 * shop


def rss_of(X, y, names):
    columns = [pd.get_dummies(X[[name]]).to_numpy(float) for name in names]
    A = np.column_stack([np.ones(len(y)), *columns])
    return np.sum((y - A @ np.linalg.lstsq(A, y)[0]) ** 2)


def every_subset(X, y, prices, units=None):
    """(cost, RSS, columns), cheapest first. `units` has the columns of each label."""
    units = units or {name: [name] for name in X}
    found = []
    for size in range(len(units) + 1):
        for labels in combinations(units, size):
            names = [name for name in X if any(name in units[label] for label in labels)]
            found.append((sum(prices.get(u, 1) for u in labels), rss_of(X, y, names), names))
    return sorted(found)


def cheapest(subsets, limit):
    return next((subset for subset in subsets if subset[1] <= limit), None)


def words(thing):
    return " ".join(str(thing).split())


def forms(X):
    """What is given, and what it means."""
    listed = [PRICES.get(name, 1) for name in X]
    pair = {"pair": ["a", "b"]}
    units = pair | {name: [name] for name in X.columns[2:]}
    return [
        ({"feature_costs": PRICES}, PRICES, None),
        ({"feature_costs": np.array(listed, dtype=float)}, PRICES, None),
        ({"feature_costs": pd.Series(listed, X.columns)[::-1]}, PRICES, None),
        ({"feature_costs": "rank"}, {"town": 4, "shop": 2}, None),
        (
            {"feature_costs": {"pair": 5, "c": 3}, "feature_groups": pair},
            {"pair": 5, "c": 3},
            units,
        ),
        (
            {"feature_costs": "rank", "feature_groups": pair},
            {"pair": 2, "town": 4, "shop": 2},
            units,
        ),
    ]


@pytest.mark.usefixtures("heuristics")
@pytest.mark.parametrize("seed", range(6))
def test_every_form_agrees_with_enumeration(seed):
    X, y = table(seed)
    options, prices, units = forms(X)[seed]
    subsets = every_subset(X, y, prices, units)
    for tolerance in (0.02, 0.15, 0.5):
        model = MinCardinalityRegressor(tolerance, **options).fit(X, y)
        cost, _, names = cheapest(subsets, model.rss_limit_)
        certificate = Certificate.from_json(model.certificate_.to_json())
        assert (list(model.selected_features_), model.status_) == (names, "optimal")
        assert certificate.cost == certificate.lower_bound == certificate.upper_bound == cost
        assert certificate.verify(X, y).checked == ("support", "lower_bound", "best")
        for budget in (cost, cost - 1):
            model = BestSubsetRegressor(budget, **options).fit(X, y)
            least = min(rss for cost, rss, _ in subsets if cost <= budget)
            assert (model.rss_, model.status_) == (pytest.approx(least), "optimal")
            assert model.certificate_.verify(X, y)


def test_max_features_still_counts_features():
    X, y = table(0)
    model = BestSubsetRegressor(400, max_features=2, feature_costs=PRICES).fit(X, y)
    allowed = [s for s in every_subset(X, y, PRICES) if s[0] <= 400 and len(s[2]) <= 2]
    assert model.rss_ == pytest.approx(min(rss for _, rss, _ in allowed))
    for said in (model.summary(), model.certificate_, model.certificate_.verify(X, y).reason):
        assert "subset of at most 2 features and a cost of at most 400 has" in words(said)


@pytest.mark.parametrize("estimator", [MinCardinalityRegressor(0.3), BestSubsetRegressor(9)])
def test_the_cheaper_of_two_equal_columns_is_kept(estimator):
    X, y = correlated(0, 30, 2)
    X, y = X[:, [0, 0, 1]], 5 * X[:, 0] + 0.1 * y
    model = estimator.set_params(feature_costs=[3, 2, 20]).fit(X, y)
    assert model.selected_features_.tolist() == [1]
    assert model.certificate_.verify(X, y)
    display = FitCurveDisplay.from_estimator(model, X, y, ax=Figure().subplots())
    assert display.chosen.features == (1,)


@pytest.mark.parametrize(
    ("parameters", "error", "message"),
    [
        *(
            ({"feature_costs": {"b": bad}}, ValueError, "positive whole numbers.* for 'b'")
            for bad in (0, -1, 2.5, np.nan, np.inf, True, "3", None)
        ),
        ({"feature_costs": np.ones((7, 2))}, ValueError, "positive whole numbers"),
        ({"feature_costs": [1, 2]}, ValueError, "7 columns, but there are 2 costs"),
        ({"feature_costs": "levels"}, ValueError, 'must be "rank", a dict'),
        ({"feature_costs": 3}, TypeError, 'must be "rank", a dict'),
        ({"feature_costs": {"twon": 3}}, ValueError, "feature_costs.*'twon'"),
        ({"feature_costs": {"a": 10**12}}, ValueError, "larger unit of cost"),
        ({"feature_costs": PRICES, "feature_groups": {"g": ["a", "b"]}}, ValueError, "one cost"),
        ({"feature_costs": "rank", "size": "bic"}, ValueError, "cannot be combined with size="),
        ({"feature_costs": PRICES, "force_in": "b"}, ValueError, "size=9 is below the cost of 40"),
    ],
)
def test_bad_costs(parameters, error, message):
    with pytest.raises(error, match=message):
        BestSubsetRegressor(9).set_params(**parameters).fit(*table(0))


def test_the_summary_the_certificate_and_the_command_give_the_cost(tmp_path, capsys):
    X, y = table(1)
    model = MinCardinalityRegressor(0.15, feature_costs=PRICES, verbose=True).fit(X, y)
    cost, _, names = cheapest(every_subset(X, y, PRICES), model.rss_limit_)
    assert f"best cost {cost}, lower bound {cost}" in capsys.readouterr().err
    summary = pickle.loads(pickle.dumps(model.summary()))
    assert summary.to_frame()["cost"].tolist() == [PRICES.get(name, 1) for name in names]
    assert f"features, at a cost of {cost}." in words(summary)
    assert f"No cheaper subset meets the limit, and no other subset of cost {cost}" in words(
        summary
    )
    assert "cost" not in MinCardinalityRegressor().fit(X, y).summary().to_frame()

    proof, data = tmp_path / "proof.json", tmp_path / "data.csv"
    model.certificate_.save(proof)
    X.assign(y=y).to_csv(data, index=False)
    assert main(["verify", str(proof), str(data), "--target", "y"]) == 0
    printed = capsys.readouterr().out
    assert f"features that costs {cost} meets" in printed
    assert f"none that costs less than {cost} does" in printed
    assert not any(word in printed + words(summary) for word in ("size", "fewer", "smaller"))


def test_a_stopped_fit_and_a_gap_are_in_units_of_cost():
    X, y = hard(28)
    model = MinCardinalityRegressor(feature_costs=10 + np.arange(28) % 7)
    least = model.fit(X, y).certificate_.cost
    with pytest.warns(ConvergenceWarning, match=r"subset found has cost \d+") as caught:
        model.set_params(max_nodes=1).fit(X, y)
    assert "n_jobs" not in str(caught[0].message)
    low, high = model.certificate_.lower_bound, model.certificate_.upper_bound
    assert low <= least <= high
    assert "Not proved the cheapest." in words(model.summary())
    assert f"the least cost is from {low} to {high}." in words(model.summary())
    assert f"no subset of lower cost than {low} does" in str(model.certificate_)
    certificate = model.set_params(max_nodes=None, max_gap=25).fit(X, y).certificate_
    assert certificate.cost - 25 <= certificate.lower_bound <= least
    assert certificate.verify(X, y)


def test_cross_validation_takes_the_cheapest_in_each_fold():
    X, y = table(2)
    folds = list(KFold(2).split(X))
    model = MinCardinalityRegressorCV([0.4, 0.001], cv=folds, feature_costs=PRICES).fit(X, y)
    for fold, (train, _) in enumerate(folds):
        subsets = every_subset(X.iloc[train], y[train], PRICES)
        tss, full = subsets[0][1], subsets[-1][1]
        costs = [cheapest(subsets, full + t * (tss - full))[0] for t in model.tolerances_]
        assert model.size_path_[:, fold].tolist() == costs
    assert model.certificate_.cost == cheapest(every_subset(X, y, PRICES), model.rss_limit_)[0]
    ax = ToleranceCurveDisplay.from_estimator(model, ax=Figure().subplots()).ax_
    assert ax.child_axes[0].get_xlabel().startswith("Cost")


@pytest.mark.parametrize("display", [FitCurveDisplay, FeatureMapDisplay])
def test_a_display_marks_the_cheapest_subset_off_the_path(display):
    X, y = table(1)
    model = MinCardinalityRegressor(0.3, feature_costs=PRICES).fit(X, y)
    drawn = display.from_estimator(model, X, y, ax=Figure().subplots())
    size, cost = model.certificate_.size, model.certificate_.cost
    labels = [text.get_text() for text in drawn.ax_.get_legend().get_texts()]
    assert f"The model: {size}, at a cost of {cost}" in labels
    assert not any(label.startswith("First") for label in labels)
    best = min(rss for _, rss, names in every_subset(X, y, {}) if len(names) == size)
    assert drawn.path.rows[size - 1].rss == pytest.approx(best)
    assert best < 0.999 * model.rss_


def test_alternatives_are_the_cheapest_without_each_feature():
    X, y = table(1)
    model = MinCardinalityRegressor(0.3, feature_costs=PRICES).fit(X, y)
    result, subsets = feature_alternatives(model, X, y), every_subset(X, y, PRICES)
    for row in result.rows:
        found = cheapest([s for s in subsets if row.feature not in s[2]], model.rss_limit_)
        assert row.cost == (found and found[0])
    assert result.cost == model.certificate_.cost
    assert result.to_frame()["cost"].notna().any()


def test_stability_has_the_cost_of_each_fit():
    X, y = table(3)
    result = selection_stability(BestSubsetRegressor(350, feature_costs=PRICES), X, y, cv=3)
    expected = result.supports @ [PRICES.get(name, 1) for name in X]
    assert result.costs.tolist() == expected.tolist()
    assert f"mean cost {expected.mean():.6g}" in repr(result)
    assert selection_stability(BestSubsetRegressor(1), X, y, cv=2).costs is None


def test_a_budget_for_two_classes():
    X, y = table(4)
    is_high = y > np.median(y)
    selector = DiscriminantSelector(BestSubsetRegressor(350, feature_costs=PRICES)).fit(X, is_high)
    allowed = [s for s in every_subset(X, is_high.astype(float), PRICES) if s[0] <= 350]
    cost, _, names = min(allowed, key=lambda subset: subset[1])
    assert (list(selector.selected_features_), selector.cost_) == (names, cost)
    assert selector.certificate_.verify(X, is_high)


def test_many_levels_point_to_rank_unless_there_are_costs():
    X, y = table(0)
    X["name"] = [f"n{row % 25}" for row in range(50)]
    with pytest.warns(UserWarning, match='25 levels.*feature_costs="rank"'):
        MinCardinalityRegressor().fit(X, y)
    with pytest.warns(UserWarning, match="25 levels.*convert it.$"):
        MinCardinalityRegressor(feature_costs="rank").fit(X, y)


def test_the_summary_says_what_is_proved_about_the_cost():
    model = MinCardinalityRegressor(feature_costs=[3, 5, 7]).fit(np.eye(6, 3), np.arange(6.0))
    summary = " ".join(str(model.summary()).split())
    assert f"no subset that costs less than {model.cost_} does" in summary
