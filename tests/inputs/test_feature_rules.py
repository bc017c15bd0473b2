"""`requires` and `exclusive`: how they are read, what they force, and the full fit."""

import numpy as np
import pandas as pd
import pytest
from sklearn.compose import make_column_transformer
from sklearn.exceptions import ConvergenceWarning
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures
from support.constrained_oracle import ConstrainedOracle
from support.designs import correlated

from sklearn_qccm import BestSubsetRegressor, MinCardinalityRegressor, subset_path
from sklearn_qccm._inputs.hierarchy import read_hierarchy

pytestmark = pytest.mark.quick

TABLE, y = correlated(0, 50, 6)
X = pd.DataFrame(TABLE, columns=list("abcdef"))


def required(names):
    """By name: all the terms that each requires, through chains."""
    needs = {name: set() for name in names}
    for _ in names:
        for column, other in read_hierarchy(names).pairs:
            needs[names[column]] |= {names[other], *needs[names[other]]}
    return needs


@pytest.mark.parametrize(
    "features",
    [
        ["a", "b", "c"],
        ["mean radius", "mean", "x^y"],
        ["a ", " b", "c  "],
        ["a ", "a", "b"],
        ["p:x", "p:y", "q:x"],
        ["Q1: age", "Q1: pay", "Q2: age"],
        ["x[0]", "x[1]", "log(z)"],
        ["wt (kg)", "a:(", "m\u00b2"],
    ],
)
@pytest.mark.parametrize("interaction_only", [False, True])
def test_a_term_requires_those_that_divide_it(features, interaction_only):
    terms = PolynomialFeatures(3, interaction_only=interaction_only).fit(np.ones((1, 3)))
    powers = dict(zip(terms.get_feature_names_out(features), terms.powers_, strict=True))
    assert required(list(powers)) == {
        name: {other for other, p in powers.items() if p.any() and (p <= own).all()} - {name}
        for name, own in powers.items()
    }


def test_other_spellings_and_missing_terms():
    needs = required(["a", "b", "a*b", "b:c", "a^3", "c", "z y", "I(c ** 2)", "a * c"])
    assert needs["a*b"] | needs["b:c"] == {"a", "b", "c"}
    assert (needs["I(c ** 2)"], needs["a * c"]) == ({"c"}, {"a", "c"})
    assert (needs["a^3"], needs["z y"]) == ({"a"}, set())


@pytest.mark.parametrize(
    ("others", "term", "needs"),
    [
        (["wt"], "wt:hp", {"wt"}),
        (["wt"], "top speed * wt", {"wt"}),
        (["wt", "hp:wt", "hp:cc"], "wt:hp:cc", {"wt", "hp:wt", "hp:cc"}),
        (["wt", "hp^2"], "wt hp", {"wt"}),
        (["hp^2"], "hp^3", {"hp^2"}),
        (["wt", "hp"], "np.log(wt * 2):hp", {"hp"}),
        (["a", "b", "I(a ** 2)"], "I(a ** 2):I(b ** 2)", {"a", "b", "I(a ** 2)"}),
        (["a", "b"], "np.power(a, 2):b", {"a", "b"}),
        (["a", "b"], "a\u00b2 \u00d7 b", {"a", "b"}),
        (["a ", "b"], "a:b", {"a ", "b"}),
        (["am[T.1]", "wt"], "am[0]:wt", {"am[T.1]", "wt"}),
        (["am", "wt"], "am[0]:wt", {"am", "wt"}),
        (["C(g)[T.b]", "C(g)[T.c]"], "C(g)[a]:wt", {"C(g)[T.b]", "C(g)[T.c]"}),
        (["C(g)[T.b]", "C(g)[T.c]"], "C(g)[b]:wt", {"C(g)[T.b]"}),
        (["t[T.9:30]", "wt"], "t[T.9:30]:wt", {"t[T.9:30]", "wt"}),
    ],
)
def test_every_rule_that_x_allows(others, term, needs):
    assert required([term, *others])[term] == needs
    assert term not in read_hierarchy([term, *others]).unread


def test_a_term_that_gets_no_rule_is_named():
    unread = ["hp:cc", "cc^2", "a^0.5", "a z", "y a^2", "I((a - 1) ** 2)", "np.square(a)"]
    names = ["a", "b", "a b", "top speed", "log(a)", "t[T.9:30]", *unread]
    table = pd.DataFrame(correlated(0, 50, len(names))[0], columns=names)
    with pytest.warns(UserWarning, match="makes no rule") as caught:
        model = BestSubsetRegressor(1, requires="hierarchy").fit(table, y)
    assert [name for name in names if repr(name) in str(caught[0].message)] == unread
    assert model.certificate_.requires == ((2, 0), (2, 1))


def test_hierarchy_after_a_column_transformer():
    terms = make_column_transformer(
        (PolynomialFeatures(2), ["a", "b", "c"]), remainder="passthrough"
    )
    pipeline = make_pipeline(terms, MinCardinalityRegressor(1e-6, requires="hierarchy"))
    pipeline.set_output(transform="pandas").fit(X, X["a"] * X["c"])
    assert [name.split("__")[1] for name in pipeline[-1].selected_features_] == ["a", "c", "a c"]
    assert pipeline[-1].certificate_.verify(X, X["a"] * X["c"], pipeline=pipeline)


def test_hierarchy_needs_names_and_products():
    with pytest.raises(ValueError, match="X has none"):
        BestSubsetRegressor(requires="hierarchy").fit(TABLE, y)
    with pytest.warns(UserWarning, match="has no effect") as caught:
        BestSubsetRegressor(requires="hierarchy").fit(X, y)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("requires", "chosen"),
    [
        ({"a": "b", "b": ["c"]}, "abc"),
        ({"a": "b", "b": "a"}, "ab"),
        ({"a": "one"}, ["a", "one"]),
        ({"b": "a"}, "a"),
    ],
)
def test_what_is_required_counts(requires, chosen):
    table = X.assign(one=1.0)
    model = MinCardinalityRegressor(1e-6, requires=requires).fit(table, X["a"])
    assert model.selected_features_.tolist() == list(chosen)
    assert model.certificate_.verify(table, X["a"]).lower_bound == len(chosen)


def test_rules_on_categories_and_groups():
    table = X.assign(town=np.array(["n", "s", "w"])[np.arange(50) % 3])
    options = {
        "requires": {"a": "town"},
        "exclusive": [["g", "d"]],
        "feature_groups": {"g": ["b", "c"]},
    }
    target = X["a"] + X["b"] + 0.01 * X["d"]
    model = BestSubsetRegressor(3, **options).fit(table, target)
    assert model.selected_groups_ == ["a", "g", "town"]
    assert model.certificate_.verify(table, target)


def test_forcing_spreads_through_the_rules():
    rules = {"requires": {"a": "b", "d": "c", "f": "e"}, "exclusive": [["b", "c"]]}
    model = BestSubsetRegressor(6, force_in="a", force_out="e", **rules).fit(X, y)
    assert (model.certificate_.force_in, model.certificate_.force_out) == ((0, 1), (2, 3, 4, 5))
    text = " ".join(repr(model.summary()).split())
    assert "Requires: a needs b; d needs c; f needs e Exclusive: at most one of b, c" in text


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        (
            {"requires": {"a": "b"}, "force_in": "a", "force_out": "b"},
            ValueError,
            "'a'.*requires 'b'",
        ),
        ({"exclusive": [["a", "b"]], "force_in": ["a", "b"]}, ValueError, "both 'a' and 'b'"),
        (
            {"requires": {"a": "c"}, "exclusive": [["c", "b"]], "force_in": ["a", "b"]},
            ValueError,
            "through requires, both 'b' and 'c'",
        ),
        (
            {"requires": {"a": "b", "b": "c"}, "exclusive": [["a", "c"]]},
            ValueError,
            "'a' brings in both 'a' and 'c'",
        ),
        (
            {"exclusive": [["a", "b"]], "feature_groups": {"g": ["a", "b"]}},
            ValueError,
            "'a' and 'b', but both are in the group 'g'",
        ),
        ({"requires": {"a": ["b", "c"]}, "force_in": "a"}, ValueError, "size=2 is below the 3"),
        ({"requires": {"a": "z"}}, ValueError, "requires names 'z'"),
        ({"requires": "heredity"}, ValueError, 'must be "hierarchy", or a dict'),
        ({"requires": [["a", "b"]]}, TypeError, 'must be "hierarchy", or a dict'),
        ({"exclusive": ["a", "b"]}, TypeError, "list of lists"),
    ],
)
def test_errors(options, error, words):
    with pytest.raises(error, match=words):
        BestSubsetRegressor(2, **options).fit(X, y)


def test_the_full_fit_is_the_best_that_is_allowed(heuristics):
    exclusive = [[0, 1], [1, 2], [3, 4, 5]]
    oracle = ConstrainedOracle(TABLE, y, exclusive=exclusive)
    model = MinCardinalityRegressor(0.5, tolerance_type="relative", exclusive=exclusive).fit(X, y)
    assert model.rss_limit_ == pytest.approx(1.5 * oracle.rss_full)
    assert oracle.rss_full > 1.01 * oracle.rss(tuple(range(6)))
    with pytest.raises(ValueError, match="lowest attainable RSS"):
        model.set_params(tolerance=0.999 * oracle.rss_full, tolerance_type="rss").fit(X, y)


def test_a_larger_subset_can_be_worse():
    options, target = {"exclusive": [["a", name] for name in "bcdef"]}, X["a"] + 0.01 * y
    assert BestSubsetRegressor(3, **options).fit(X, target).selected_features_.tolist() == ["a"]
    assert [row.features for row in subset_path(X, target, **options).rows] == [("a",)]


@pytest.mark.parametrize("stop", [{"max_nodes": 4}, {"max_proof_bytes": 0}])
def test_a_full_fit_without_a_proof_is_not_passed_off(stop):
    table, target = correlated(1, 60, 24)[0], np.random.default_rng(0).normal(size=60)
    model = MinCardinalityRegressor(1, exclusive=[[j, j + 12] for j in range(12)], **stop)
    if "max_nodes" in stop:
        with pytest.warns(ConvergenceWarning, match="The limit itself may be too loose"):
            assert model.fit(table, target).status_ == "node_limit"
        assert "best allowed subset that was found" in " ".join(repr(model.summary()).split())
    else:
        assert model.fit(table, target).status_ == "optimal"
    verdict = model.certificate_.verify(table, target)
    assert verdict.status == "incomplete"
    assert "RSS_full that is NOT checked" in verdict.reason
