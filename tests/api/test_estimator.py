"""The estimator's contract: tolerances, attributes, parameters and scikit-learn's checks."""

import pickle

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.datasets import load_diabetes
from sklearn.linear_model import LinearRegression
from sklearn.utils import estimator_checks
from support.designs import correlated
from support.oracle import Oracle

from sklearn_qccm import BestSubsetRegressor, MinCardinalityRegressor, MinCardinalityRegressorCV

X, y = correlated(0, 40, 8)
WEIGHTS = np.random.default_rng(0).uniform(0.5, 3, 40)
ESTIMATORS = [
    MinCardinalityRegressor(),
    MinCardinalityRegressorCV([0.1, 0.01], cv=3),
    BestSubsetRegressor(),
    BestSubsetRegressor(2),
    MinCardinalityRegressor(missing="impute"),
    MinCardinalityRegressor(coef_bounds=(-1e3, 1e3)),
]


@estimator_checks.parametrize_with_checks(ESTIMATORS)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")
@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize(
    "check",
    [
        "check_dataframe_column_names_consistency",
        "check_transformer_get_feature_names_out",
        "check_transformer_get_feature_names_out_pandas",
        "check_get_feature_names_out_error",
        "check_set_output_transform",
        "check_set_output_transform_pandas",
        "check_global_output_transform_pandas",
        "check_set_output_transform_polars",
    ],
)
def test_scikit_learn_checks_on_names(estimator, check):
    getattr(estimator_checks, check)(type(estimator).__name__, estimator)


@pytest.mark.parametrize(
    ("tolerance_type", "tolerance", "formula"),
    [
        ("explained", 0.1, lambda o: o.rss_full + 0.1 * (o.tss - o.rss_full)),
        ("relative", 0.5, lambda o: 1.5 * o.rss_full),
        ("rss", 40, lambda o: 40),
        ("rmse", 0.9, lambda o: 0.81 * o.total_weight),
        ("r2", 0.7, lambda o: 0.3 * o.tss),
    ],
)
def test_tolerance_types(tolerance_type, tolerance, formula):
    oracle = Oracle(X, y, WEIGHTS)
    model = MinCardinalityRegressor(tolerance, tolerance_type=tolerance_type).fit(X, y, WEIGHTS)
    assert model.rss_limit_ == pytest.approx(formula(oracle), rel=1e-12)
    assert tuple(model.selected_features_) == oracle.fewest(formula(oracle))[2]
    assert model.certificate_.verify(X, y, WEIGHTS)


@pytest.mark.parametrize(
    ("tolerance_type", "tolerance", "formula"),
    [
        ("rss", 0.0, lambda o: o.rss_full),
        ("rmse", 0.01, lambda o: np.sqrt(o.rss_full / 40)),
        ("r2", 1.0, lambda o: 1 - o.rss_full / o.tss),
    ],
)
def test_an_unreachable_limit_gives_a_value_that_works(tolerance_type, tolerance, formula):
    model = MinCardinalityRegressor(tolerance, tolerance_type=tolerance_type)
    with pytest.raises(ValueError, match="attainable") as error:
        model.fit(X, y)
    best = float(str(error.value).split()[-1].rstrip("."))
    assert best == pytest.approx(formula(Oracle(X, y)), rel=1e-10)
    assert model.set_params(tolerance=best).fit(X, y).n_features_selected_ == 8


def test_the_empty_and_the_full_model():
    empty, full = (MinCardinalityRegressor(tolerance).fit(X, y) for tolerance in (1, 0))
    assert empty.n_features_selected_ == 0
    assert empty.predict(X) == pytest.approx(np.full(40, y.mean()))
    assert full.coef_ == pytest.approx(LinearRegression().fit(X, y).coef_)


def test_attributes_on_a_frame():
    frame, target = load_diabetes(return_X_y=True, as_frame=True, scaled=False)
    model = MinCardinalityRegressor().set_output(transform="pandas").fit(frame, target)
    names = model.selected_features_.tolist()
    assert names == list(frame.columns[list(Oracle(frame, target).fewest(model.rss_limit_)[2])])
    assert names == model.get_feature_names_out().tolist() == list(model.transform(frame))
    refit = LinearRegression().fit(frame[names], target)
    assert model.coef_[model.get_support()] == pytest.approx(refit.coef_)
    assert model.intercept_ == pytest.approx(refit.intercept_)
    assert model.score(frame, target) == pytest.approx(refit.score(frame[names], target))
    certificate = model.certificate_
    assert (certificate.gap, certificate.best_of_size, certificate.upper_bound) == (0, True, 4)


def test_a_fitted_model_is_plain_data():
    model = MinCardinalityRegressor().fit(X, y)
    copy = pickle.loads(pickle.dumps(model))
    assert copy.certificate_ == model.certificate_
    assert copy.predict(X).tolist() == clone(model).fit(X, y).predict(X).tolist()


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        ("tolerance", -0.1, ValueError),
        ("tolerance", 1.5, ValueError),
        ("tolerance", float("nan"), ValueError),
        ("tolerance", "0.1", TypeError),
        ("tolerance", None, TypeError),
        ("tolerance_type", "R2", ValueError),
        ("fit_intercept", "no", TypeError),
        ("alpha", -1, ValueError),
        ("alpha", float("inf"), ValueError),
        ("bound", "sdp", ValueError),
        ("time_limit", 0, ValueError),
        ("time_limit", -1, ValueError),
        ("time_limit", "1", TypeError),
        ("max_nodes", 0, ValueError),
        ("max_nodes", 2.5, TypeError),
        ("max_proof_bytes", 2**40, ValueError),
        ("max_proof_bytes", None, TypeError),
        ("n_jobs", 0, ValueError),
        ("n_jobs", 1.5, TypeError),
        ("verbose", "yes", TypeError),
    ],
)
def test_bad_parameters(name, value, error):
    with pytest.raises(error, match=f"^{name} .*must be"):
        MinCardinalityRegressor(**{name: value}).fit(X, y)


def test_a_failed_fit_leaves_the_model_as_it_was():
    model = MinCardinalityRegressor(0, tolerance_type="rss")
    with pytest.raises(ValueError, match="No subset"):
        model.fit(X, y)
    assert vars(model) == vars(clone(model))
    before = model.set_params(tolerance=50).fit(X, y).predict(X)
    with pytest.raises(ValueError, match="No subset"):
        model.fit(X[:, :1], 100 * y)
    assert model.predict(X).tolist() == before.tolist()
