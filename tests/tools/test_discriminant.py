"""DiscriminantSelector, against statsmodels and closed forms."""

import datetime
import enum
import itertools

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.datasets import load_iris
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupKFold, StratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks
from statsmodels.multivariate.manova import MANOVA

from sklearn_qccm import (
    BestSubsetRegressor,
    Certificate,
    DiscriminantCertificate,
    DiscriminantSelector,
    MinCardinalityRegressor,
    MinCardinalityRegressorCV,
)
from sklearn_qccm._command.verify import main


def classes_of_unequal_size(n_classes, seed=0, n=90, p=5):
    rng = np.random.default_rng(seed)
    shares = np.arange(1, n_classes + 1)
    y = rng.choice(n_classes, n, p=shares / shares.sum())
    X = rng.normal(size=(n, p)) + 0.7 * rng.normal(size=(n_classes, p))[y]
    return X @ (np.eye(p) + 0.4 * rng.normal(size=(p, p))), y


def pillai(X, y):
    """The trace of the between-class scatter over the total scatter."""
    X = pd.DataFrame(X - X.mean(axis=0))
    means = X.groupby(np.asarray(y)).transform("mean").to_numpy()
    return np.trace(np.linalg.pinv(X.to_numpy().T @ X.to_numpy()) @ means.T @ means)


def best_of_size(size, measure, n_features=5):
    return max(map(list, itertools.combinations(range(n_features), size)), key=measure)


def of_size(size, **options):
    return DiscriminantSelector(BestSubsetRegressor(size, **options))


@pytest.mark.quick
@pytest.mark.parametrize("n_classes", [2, 3, 5])
def test_the_subset_has_the_highest_pillai_trace(n_classes):
    X, y = classes_of_unequal_size(n_classes)
    selector = of_size(2).fit(X, y)
    best = best_of_size(2, lambda columns: pillai(X[:, columns], y))
    assert selector.selected_features_.tolist() == best
    test = MANOVA(X[:, best], np.eye(n_classes)[y]).mv_test(
        [("classes", np.diff(np.eye(n_classes), axis=0))]
    )
    trace = test.results["classes"]["stat"].loc["Pillai's trace", "Value"]
    assert selector.pillai_trace_ == pytest.approx(trace)
    assert selector.score(X, y) == pytest.approx(trace / (n_classes - 1))


def test_the_default_is_the_fewest_features_with_most_of_the_trace():
    X, y = classes_of_unequal_size(4)
    bests = (best_of_size(size, lambda columns: pillai(X[:, columns], y)) for size in range(1, 6))
    fewest = next(best for best in bests if pillai(X[:, best], y) >= 0.95 * pillai(X, y))
    assert DiscriminantSelector().fit(X, y).selected_features_.tolist() == fewest


def test_two_classes_give_fishers_discriminant_and_the_logistic_score_test():
    X, y = classes_of_unequal_size(2)
    selector = of_size(3).fit(X, y)
    chosen = selector.transform(X)
    within = sum(np.cov(chosen[y == label].T) * (np.sum(y == label) - 1) for label in (0, 1))
    fisher = np.linalg.solve(within, chosen[y == 1].mean(axis=0) - chosen[y == 0].mean(axis=0))
    coef = selector.estimator_.coef_[selector.support_]
    assert_allclose(coef / np.linalg.norm(coef), fisher / np.linalg.norm(fisher))
    empty = sm.GLM(y, np.ones(len(y)), sm.families.Binomial()).fit()
    statistic = empty.score_test(exog_extra=chosen)[0]
    assert len(y) * selector.pillai_trace_ == pytest.approx(np.ravel(statistic)[0])


def test_weights_are_repeated_rows_and_can_remove_a_class():
    X, y = classes_of_unequal_size(4)
    weights = np.where(y == 1, 0, np.arange(len(y)) % 4)
    selector = of_size(2).fit(X, y, weights)
    repeated, labels = X.repeat(weights, axis=0), y.repeat(weights)
    best = best_of_size(2, lambda columns: pillai(repeated[:, columns], labels))
    assert (selector.selected_features_.tolist(), selector.classes_.tolist()) == (best, [0, 2, 3])
    assert selector.pillai_trace_ == pytest.approx(pillai(repeated[:, best], labels))
    assert selector.certificate_.verify(X, y, weights)


def test_several_columns_of_labels_add_their_traces():
    X, y = classes_of_unequal_size(3)
    Y = pd.DataFrame({"kind": y, "side": np.where(X[:, 4] > 0, "left", "right")})
    selector = of_size(2).fit(X, Y)

    def total(columns):
        return sum(pillai(X[:, columns], Y[name]) for name in Y)

    assert selector.pillai_trace_ == pytest.approx(total(best_of_size(2, total)))
    assert [classes.tolist() for classes in selector.classes_] == [[0, 1, 2], ["left", "right"]]
    assert selector.certificate_.verify(X, Y)


Colour = enum.Enum("Colour", "RED GREEN BLUE")
LABELS = {
    "text": lambda y: np.array(["c", "a", "b"])[y],
    "mixed": lambda y: [["1", 1, 2.5][code] for code in y],
    "fractions": lambda y: y / 2,
    "enum": lambda y: [list(Colour)[code] for code in y],
    "dates": lambda y: [datetime.date(2020, 1, 1 + code) for code in y],
    "timestamps": lambda y: y.astype("datetime64[ns]"),
    "pandas category": lambda y: pd.Series(pd.Categorical.from_codes(y, list("zyxw"))),
    "polars enum": lambda y: pl.Series(np.array(list("zyx"))[y]).cast(pl.Enum(list("zyx"))),
    "one column": lambda y: pd.DataFrame({"label": y}),
}


@pytest.mark.parametrize("kind", LABELS)
def test_labels_of_any_type(kind):
    X, y = classes_of_unequal_size(3)
    selector = of_size(2).fit(X, labels := LABELS[kind](y))
    assert selector.pillai_trace_ == pytest.approx(pillai(selector.transform(X), y))
    assert set(selector.classes_) == set(labels if kind == "mixed" else np.ravel(labels))
    assert selector.certificate_.verify(X, labels)


@pytest.mark.parametrize("library", [pd, pl])
def test_a_raw_frame_with_options(library):
    X, y = classes_of_unequal_size(3)
    town = np.where(X[:, 0] > 0, np.array(["x", "y", "z"])[y], "x")
    holed = np.where(np.arange(len(y)) % 9, X[:, 1], np.nan)
    frame = library.DataFrame({"town": town, "holed": holed, "a": X[:, 2], "b": X[:, 3]})
    options = {"force_in": "holed", "exclusive": [["holed", "a"]], "missing": "impute"}
    selector = of_size(2, **options).fit(frame, y)
    encoded = np.c_[town == "y", town == "z", np.nan_to_num(holed), np.isnan(holed)]
    assert selector.pillai_trace_ == pytest.approx(pillai(encoded, y))
    assert isinstance(selected := selector.transform(frame), library.DataFrame)
    assert list(selected.columns) == selector.get_feature_names_out().tolist() == ["town", "holed"]
    assert selector.certificate_.verify(frame, y)


def test_a_positive_coefficient_favours_the_second_class():
    X, y = classes_of_unequal_size(2)
    correlations = np.corrcoef(X.T, y)[-1, :-1]
    for labels, best in [(y, correlations.argmax()), (1 - y, correlations.argmin())]:
        assert of_size(1, positive=True).fit(X, labels).selected_features_.tolist() == [best]


def test_cross_validation_stratifies_sorted_labels_and_takes_groups():
    X, y = load_iris(return_X_y=True)
    groups = np.arange(len(y)) % 3
    for cv, splits, keywords in [
        (3, StratifiedKFold(3).split(X, y), {}),
        (GroupKFold(3), GroupKFold(3).split(X, y, groups), {"groups": groups}),
    ]:
        found, expected = (
            DiscriminantSelector(MinCardinalityRegressorCV([0.1, 0], cv=given))
            for given in (cv, list(splits))
        )
        errors = found.fit(X, y, **keywords).estimator_.mse_path_
        assert_array_equal(errors, expected.fit(X, y).estimator_.mse_path_)
        assert errors.max() < 1  # that of no features
        assert found.estimator_.cv is cv


def test_the_certificate_is_checked_against_the_labels(tmp_path):
    X, y = classes_of_unequal_size(3)
    pipeline = make_pipeline(StandardScaler(), DiscriminantSelector(), LogisticRegression())
    pipeline.fit(X, y)[1].certificate_.save(tmp_path / "proof.json")
    certificate = DiscriminantCertificate.load(tmp_path / "proof.json")

    def status(labels):
        return certificate.verify(X, labels, pipeline=pipeline).status

    assert status(y) == status(np.array(["c", "a", "b"])[y]) == "confirmed"
    assert status(np.r_[(y[0] + 1) % 3, y[1:]]) == "refuted"
    assert status(y > 0) == status(np.zeros(len(y))) == status(y[1:]) == "mismatch"


def test_a_stopped_search_is_not_optimal():
    X, y = classes_of_unequal_size(3, p=40)
    with pytest.warns(ConvergenceWarning, match="max_nodes"):
        assert of_size(8, max_nodes=1).fit(X, y).status_ == "node_limit"


class Interrupted(BestSubsetRegressor):
    def fit(self, X, y, sample_weight=None):
        super().fit(X, y, sample_weight)
        raise KeyboardInterrupt


def test_ctrl_c_leaves_the_best_subset_so_far():
    X, y = classes_of_unequal_size(3)
    selector = DiscriminantSelector(Interrupted(2))
    with pytest.raises(KeyboardInterrupt):
        selector.fit(X, y)
    assert selector.transform(X).shape == (len(y), 2)


@pytest.mark.parametrize(
    ("estimator", "change", "words"),
    [
        (None, np.zeros_like, "only one class"),
        (None, lambda y: y + np.linspace(0, 1, len(y)), "y is continuous"),
        (None, lambda y: [None, *y[1:]], "missing values"),
        (None, lambda y: [np.nan, *map(str, y[1:])], "missing values"),
        (None, lambda y: y[1:], "inconsistent numbers of samples"),
        (None, lambda y: "label", "a class label for each row"),
        (LogisticRegression(), np.copy, "A classifier goes after the selector"),
        (BestSubsetRegressor(fit_intercept=False), np.copy, "fit_intercept=True"),
        (BestSubsetRegressor(positive=True), np.copy, "need two classes, but y has 3"),
        (BestSubsetRegressor(coef_sum=0), np.copy, "need two classes, but y has 3"),
    ],
)
def test_bad_input(estimator, change, words):
    X, y = classes_of_unequal_size(3)
    with pytest.raises((TypeError, ValueError), match=words):
        DiscriminantSelector(estimator).fit(X, change(y))


def test_an_identifier_is_refused_before_its_indicators_are_made():
    with pytest.raises(ValueError, match="100,000 classes on 2 columns are too many"):
        DiscriminantSelector().fit(np.zeros((100_000, 2)), np.arange(100_000))


def test_a_regressor_that_gets_labels_points_to_the_selector():
    with pytest.raises(ValueError, match="use DiscriminantSelector"):
        MinCardinalityRegressor().fit([[0], [1]], ["a", "b"])


def test_missing_numbers_pass_through_if_the_estimator_imputes():
    X, y = classes_of_unequal_size(3)
    X[0] = np.nan
    selector = DiscriminantSelector(MinCardinalityRegressor(missing="impute"))
    assert_array_equal(selector.fit_transform(X, y), X[:, selector.support_])


@estimator_checks.parametrize_with_checks([DiscriminantSelector()])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")
@pytest.mark.parametrize(
    "check",
    [
        estimator_checks.check_dataframe_column_names_consistency,
        estimator_checks.check_transformer_get_feature_names_out,
        estimator_checks.check_transformer_get_feature_names_out_pandas,
        estimator_checks.check_get_feature_names_out_error,
        estimator_checks.check_set_output_transform,
        estimator_checks.check_set_output_transform_pandas,
        estimator_checks.check_global_output_transform_pandas,
        estimator_checks.check_set_output_transform_polars,
    ],
)
def test_scikit_learn_checks_on_names(check):
    check("DiscriminantSelector", DiscriminantSelector())


@pytest.mark.quick
@pytest.mark.parametrize("classes", [[0, 1, 1], ["u", "v", "w"]])
def test_the_wrong_reader_declines_a_saved_proof_and_names_the_right_one(classes, tmp_path, capsys):
    X, codes = load_iris(return_X_y=True, as_frame=True)
    y, proof, data = np.array(classes)[codes], tmp_path / "proof.json", tmp_path / "data.csv"
    DiscriminantSelector().fit(X, y).certificate_.save(proof)
    Certificate.load(proof).save(proof)
    assert DiscriminantCertificate.load(proof).verify(X, y)
    verdict = Certificate.load(proof).verify(X, y)
    assert "DiscriminantCertificate.load" in verdict.reason
    assert str(verdict) == repr(verdict)[:-1] + ", status='mismatch')"
    X.assign(y=y).to_csv(data)
    assert main(["verify", str(proof), str(data), "--target", "y"]) == 2
    assert "DiscriminantCertificate.load" in capsys.readouterr().err
    with pytest.raises(ValueError, match="'target_type' must be"):
        Certificate.from_json(proof.read_text().replace('"classes"', '"ranks"'))

    MinCardinalityRegressor().fit(X, codes > 0).certificate_.save(proof)
    assert DiscriminantCertificate.load(proof).verify(X, codes > 0).status == "mismatch"


@pytest.mark.quick
def test_missing_values_point_to_the_inner_estimator():
    X, y = load_iris(return_X_y=True)
    selector = DiscriminantSelector().fit(X, y)
    X[0, 0] = np.nan
    for method in (selector.score, selector.fit):
        with pytest.raises(ValueError, match=r"estimator=MinCardinalityRegressor\(missing="):
            method(X, y)
