"""Frames whose widest category is absorbed, against enumeration and against the dense route.

The tests include the first few. Run this file for more.
"""

import math
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from sklearn_qccm import BestSubsetRegressor, Certificate, MinCardinalityRegressor, subset_path
from sklearn_qccm._common.tuning import tuned
from support.constrained_stress import MODES
from support.criteria_oracle import CriteriaOracle
from support.seed_runner import run_seeds

ABSORB = {"least_absorbed_levels": 2, "levels_per_column": 1}
DENSE = {"least_absorbed_levels": math.inf}
EXPECTED_WARNINGS = (
    "There are .* levels for|X has (levels|numbers stored)|sample_weight has values|Subsets of rank"
)
KINDS = ("number", "by level", "float32", "balanced", "missing", "nested", "crossed", "total")


def random_column(kind, rng, codes, numbers):
    n, by_level = len(codes), rng.normal(size=codes.max() + 1)[codes]
    if kind == "by level":
        return rng.choice([by_level, by_level.astype(np.float32), np.rint(3 * by_level)])
    if kind == "float32":  # A function of the level and another column, but for its rounding.
        return (by_level + numbers[-1]).astype(np.float32).astype(float)
    if kind == "balanced":  # Its level means are zero, unless there are weights.
        values = rng.normal(size=n)
        return values - pd.Series(values).groupby(codes).transform("mean").to_numpy()
    if kind == "missing":
        return np.where(rng.random(n) < 0.2, np.nan, rng.normal(size=n) + by_level)
    if kind == "nested":
        return (codes % rng.integers(2, 4)).astype(str)
    if kind == "crossed":
        return rng.choice(np.array(["a", "b", None]), n)
    if kind == "total":
        return numbers[-1] + np.rint(3 * by_level)
    return rng.normal(size=n) + rng.choice([0, 1]) * by_level


def random_frame(rng, most_features=6):
    """X, y, the weights, and whether a dependency holds only to float32's precision."""
    n_levels = int(rng.integers(24, 40))
    codes = np.r_[np.arange(n_levels), rng.integers(n_levels, size=rng.choice([8, 40, 200]))]
    kinds = ["number", *rng.choice(KINDS, rng.integers(most_features))][: rng.integers(12)]
    columns, numbers = {"shop": [f"s{code}" if code else None for code in codes]}, []
    signal = rng.choice([0, 0.3, 1]) * rng.normal(size=n_levels)[codes]
    for place, kind in enumerate(kinds):
        columns[f"x{place}"] = values = random_column(kind, rng, codes, numbers)
        if kind == "number":
            # With an offset, whether float32's error counts as rounding is a close call.
            values += rng.choice([0, 1000]) * ("float32" not in kinds)
            numbers.append(values)
        if values.dtype.kind != "f":
            values = pd.factorize(values)[0]
        signal = signal + rng.choice([0, 0.3, 1]) * np.nan_to_num(values - np.nanmean(values))
    X = pd.DataFrame(columns)[rng.permutation(list(columns))]
    weights = None
    if rng.random() < 0.4:
        weights = rng.choice([0, 0.5, 1, 3], len(X), p=[0.05, 0.3, 0.4, 0.25])
    return X, signal + rng.choice([0.2, 1]) * rng.normal(size=len(X)), weights, "float32" in kinds


def one_hot(X, weights):
    """The encoded table, and each column's feature."""
    blocks, weights = [], np.ones(len(X)) if weights is None else weights
    for _, values in X.items():
        if values.dtype.kind == "f":
            known = values.notna().to_numpy()
            mean = np.average(values[known], weights=weights[known])
            has_missing = weights[~known].any()
            blocks.append(np.c_[values.fillna(mean), ~known][:, : 1 + has_missing])
        else:
            codes = pd.factorize(values)[0]
            blocks.append(codes[:, None] == np.unique(codes[weights > 0]))
    widths = [block.shape[1] for block in blocks]
    return np.hstack(blocks).astype(float), np.repeat(np.arange(len(blocks)), widths)


def random_options(rng, X, is_plain):
    names = rng.permutation(X.columns).tolist()
    numbers = [name for name in names if X[name].dtype.kind == "f" and X[name].notna().all()]
    options = {"fit_intercept": bool(rng.random() < 0.75)}
    if rng.random() < 0.2:
        options["force_in"] = names[:1]
    if is_plain or len(names) < 3:
        return options
    groups = [names[1] if name == names[2] else name for name in X]
    choices = [
        {"positive": numbers or False},
        {"feature_groups": groups},
        {"requires": {names[1]: names[2]}},
        {"exclusive": [names[1:3]]},
        {"force_out": [name for name in names[1:2] if name != "shop"]},
    ]
    return options | choices[rng.integers(len(choices))]


def check_fit(model, X, y, weights, is_rounded):
    """Returns it fitted, once it agrees with the dense route and its proof holds."""
    with tuned(**DENSE):
        dense = type(model)(**model.get_params()).fit(X, y, weights)
    certificate = model.fit(X, y, weights).certificate_
    assert (certificate._absorbed, dense.certificate_._absorbed) == (list(X).index("shop"), None)
    assert model.status_ == dense.status_ == "optimal"
    assert certificate.costs == dense.certificate_.costs
    close = {"rtol": 1e-3 if is_rounded else 1e-8, "atol": 1e-12}
    if model.rss_ > 1e-9:
        np.testing.assert_allclose(certificate.upper_bound, dense.certificate_.upper_bound, **close)
        # Under constraints, rounding may decide between subsets that tie exactly.
        assert is_rounded or model.positive or np.array_equal(model.support_, dense.support_)
    squares = (y - model.predict(X)).reshape(len(X), -1) ** 2
    rss = np.sum(squares * (1 if weights is None else weights[:, None]))
    np.testing.assert_allclose([rss, dense.rss_], model.rss_, **close)
    verdict = Certificate.from_json(certificate.to_json()).verify(X, y, weights)
    assert verdict, verdict.reason
    return model


def check_by_enumeration(model, X, y, weights, options):
    A, feature_of = one_hot(X, weights)
    forced = [list(X).index(name) for name in options.get("force_in", ())]
    oracle = CriteriaOracle(
        A,
        y,
        weights,
        fit_intercept=options["fit_intercept"],
        feature_groups=feature_of.tolist(),
        force_in=np.flatnonzero(np.isin(feature_of, forced)).tolist(),
    )
    certificate, ranking = model.certificate_, oracle.ranking(model.size)
    if (least := ranking[0][0]) == -math.inf or model.rss_ < 1e-9:
        return
    assert abs(certificate.upper_bound - least) < 1e-6 * max(abs(least), 1)
    # The same tree must not prove that a worse subset is the best.
    for value, columns in [pair for pair in ranking if least + 0.01 < pair[0] < math.inf][:1]:
        bounds = dict.fromkeys(("lower_bound", "upper_bound", "checkable_lower_bound"), value)
        support = tuple(np.unique(feature_of[list(columns)]).tolist())
        assert not replace(certificate, support=support, **bounds).verify(X, y, weights)


def check_path(X, y, weights, options):
    with tuned(**DENSE):
        dense = subset_path(X, y, sample_weight=weights, **options)
    path = subset_path(X, y, sample_weight=weights, **options)
    assert [row.features for row in path.rows] == [row.features for row in dense.rows]
    found, expected = ([(row.rss, row.bic) for row in p.rows if row.rss] for p in (path, dense))
    np.testing.assert_allclose(found, expected, rtol=1e-7)


def check(seed):
    rng = np.random.default_rng([seed, 22])
    (X, y, weights, is_rounded), is_plain = random_frame(rng), rng.random() < 0.6
    if not is_plain and rng.random() < 0.4:
        y = np.c_[y, rng.normal(size=len(y)) + np.roll(y, 1)]
    own = random_options(rng, X, is_plain)
    options = own | {"missing": "impute", "bound": MODES[seed // 2 % 4]}
    with warnings.catch_warnings(), tuned(heuristics=seed % 2 == 0, **ABSORB):
        warnings.filterwarnings("ignore", EXPECTED_WARNINGS)
        costs = "rank" if rng.random() < 0.5 else None
        least = MinCardinalityRegressor(rng.choice([0.01, 0.2]), feature_costs=costs, **options)
        check_fit(least, X, y, weights, is_rounded)
        for size in (int(rng.integers(1, 4)), str(rng.choice(["aic", "bic"]))):
            model = check_fit(BestSubsetRegressor(size, **options), X, y, weights, is_rounded)
            if is_plain and not is_rounded:
                check_by_enumeration(model, X, y, weights, own)
        if not is_rounded:
            check_path(X, y, weights, options)


if __name__ == "__main__":
    run_seeds(check, __doc__, count=2000)
