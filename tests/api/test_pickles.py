"""Pickles of earlier releases still work, and new ones do not depend on the package's layout."""

import copy
import dataclasses
import io
import pickle
import pickletools
import re
import subprocess
import sys

import joblib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from support.make_pickles import NAMES, make_objects, table_of_levels
from support.paths import STORED

import sklearn_qccm
from sklearn_qccm import Certificate, MinCardinalityRegressor
from sklearn_qccm._api import pickles
from sklearn_qccm._common.status import Status
from sklearn_qccm.plot import FeatureMapDisplay, FitCurveDisplay, ToleranceCurveDisplay

RELEASED = STORED / "pickles" / "v0.1.0.pickle"
VERSIONS = ["v0.1.0", "v0.2.0"]
MODELS = ["plain", "with options", "cross-validated"]
READS_NUMPY_2 = pytest.mark.skipif(
    np.__version__ == "1.26.0", reason="this NumPy cannot read the arrays that NumPy 2 pickles"
)


@pytest.fixture(scope="module")
def fresh():
    return make_objects()


@pytest.fixture(
    params=[
        *(pytest.param(v, marks=READS_NUMPY_2) for v in VERSIONS),
        "pickle",
        "joblib",
        "deepcopy",
    ]
)
def loaded(request, fresh):
    if request.param in VERSIONS:
        return pickle.loads(RELEASED.with_stem(request.param).read_bytes())
    if request.param == "joblib":
        joblib.dump(fresh, file := io.BytesIO())
        return joblib.load(io.BytesIO(file.getvalue()))
    return pickle.loads(pickle.dumps(fresh)) if request.param == "pickle" else copy.deepcopy(fresh)


def model_and_data(loaded, name):
    model, (X, y) = loaded["models"][name], loaded["regression"]
    return model, pd.DataFrame(X, columns=NAMES) if name == "with options" else X, y


def new_axes():
    return Figure().subplots()


@pytest.mark.parametrize("name", MODELS)
def test_a_model_predicts_summarises_and_verifies(loaded, fresh, name):
    model, X, y = model_and_data(loaded, name)
    assert_allclose(model.predict(X), loaded["predictions"][name])
    assert model.transform(X).shape == (len(y), model.n_features_selected_)
    assert model.status_ is Status.OPTIMAL
    # Version 0.1.0 kept the total weight, and not the number of rows.
    old, new = (re.sub("Rows:.*", "", str(m.summary())) for m in (model, fresh["models"][name]))
    assert old == new
    assert model.certificate_.verify(X, y)
    assert not model.certificate_.verify(X, y[::-1])
    assert Certificate.from_json(model.certificate_.to_json()).verify(X, y)


@pytest.mark.parametrize("name", MODELS)
def test_a_model_refits(loaded, fresh, name):
    model, X, y = model_and_data(loaded, name)
    assert model.get_params() == fresh["models"][name].get_params()
    for refitted in (clone(model).fit(X, y), model.fit(X, y)):
        assert_allclose(refitted.predict(X), loaded["predictions"][name])


def test_an_unfitted_model_fits(loaded, fresh):
    for model, expected in zip(loaded["unfitted"], fresh["unfitted"], strict=True):
        assert vars(model) == vars(expected)
        assert model.fit(*loaded["regression"]).status_ == "optimal"


def test_models_and_paths_plot(loaded):
    model, X, y = model_and_data(loaded, "with options")
    displays = [
        FitCurveDisplay.from_estimator(model, X, y, ax=new_axes()),
        FitCurveDisplay.from_path(loaded["path"], tolerance=0.05, ax=new_axes()),
        FeatureMapDisplay.from_path(loaded["path"], tolerance=0.05, ax=new_axes()),
        ToleranceCurveDisplay.from_estimator(loaded["models"]["cross-validated"], ax=new_axes()),
    ]
    assert all(display.ax_.has_data() for display in displays)


def test_a_path(loaded, fresh):
    path, expected = loaded["path"], fresh["path"]
    pd.testing.assert_frame_equal(path.to_frame(), expected.to_frame())
    assert path.best("bic").features == expected.best("bic").features
    assert path.rss_limit(0.05) == pytest.approx(expected.rss_limit(0.05))


def test_a_solution(loaded, fresh):
    solution = loaded["solution"]
    assert solution.status is Status.OPTIMAL
    assert_array_equal(solution.support, fresh["solution"].support)
    assert solution.certificate.verify_ellipsoid(*loaded["ellipsoid"])


def test_a_summary_and_a_verdict(loaded, fresh):
    summary, verdict = loaded["summary"], loaded["verdict"]
    pd.testing.assert_frame_equal(summary.to_frame(), fresh["summary"].to_frame())
    assert "(intercept)" in str(summary)
    assert "(intercept)" in summary._repr_html_()
    assert (bool(verdict), verdict.lower_bound) == (True, fresh["verdict"].lower_bound)


@READS_NUMPY_2
def test_a_released_pickle_loads_before_the_package_is_imported():
    code = "import pickle, sys; print(pickle.load(open(sys.argv[1], 'rb'))['solution'].status)"
    assert subprocess.check_output([sys.executable, "-c", code, RELEASED]).strip() == b"optimal"


@READS_NUMPY_2
def test_stored_models_with_categories_limits_rules_and_targets():
    stored = pickle.loads(RELEASED.with_stem("v0.2.0").read_bytes())["later"]
    X, Y = pd.DataFrame(stored["table"][0]), stored["table"][1]
    for name, model in stored["models"].items():
        assert_allclose(model.predict(X), stored["predictions"][name])
        as_stored = str(stored["summaries"][name]).replace("of a gap", "of a missing value")
        as_stored = " ".join(as_stored.split()).replace("the limits on", "the constraints on")
        assert str(model.summary(levels=True)).split() == as_stored.split()
        assert model.certificate_.verify(X, Y)
        assert_allclose(clone(model).fit(X, Y).coef_, model.coef_, atol=1e-12)
    row = stored["path"].rows[-1]
    assert np.sum((Y - row.to_model().predict(X)) ** 2) == pytest.approx(row.rss)
    assert modules_named(pickle.dumps(stored)) == {"sklearn_qccm"}


@READS_NUMPY_2
def test_stored_levels_are_found_by_their_values():
    stored = pickle.loads(RELEASED.with_stem("v0.2.0-levels").read_bytes())
    model, (X, y) = stored["model"], table_of_levels()
    assert "band=(0.0, 18.0]" in model.coef_names_  # Today it would be band=(0, 18].
    assert Certificate.from_json(model.certificate_.to_json()).verify(X, y)
    assert_allclose(model.predict(X), stored["predictions"])
    respelled = X[1:].assign(day=X["day"].dt.date, price=X["price"].astype(float))
    assert_allclose(model.predict(respelled), stored["predictions"][1:])


def modules_named(pickled):
    """Those of this package. A module's name is spelled out in full where it first appears."""
    texts = (text for _, text, _ in pickletools.genops(pickled) if isinstance(text, str))
    return {text.split()[0] for text in texts if text.startswith("sklearn_qccm")}


@pytest.mark.parametrize("protocol", [2, pickle.HIGHEST_PROTOCOL])
def test_new_pickles_name_no_private_module(fresh, protocol):
    assert modules_named(pickle.dumps(fresh, protocol)) == {"sklearn_qccm"}
    assert "sklearn_qccm._estimator" in modules_named(RELEASED.read_bytes())


def test_the_results_of_the_tools_are_pickled_by_key(fresh):
    X, y = fresh["regression"]
    labels = np.where(y > np.median(y), "high", "low")
    selector = sklearn_qccm.DiscriminantSelector().fit(X, labels)
    stability = sklearn_qccm.selection_stability(selector, X, labels, cv=2)
    alternatives = sklearn_qccm.feature_alternatives(selector, X, labels)
    pickled = pickle.dumps([selector, stability, alternatives])
    assert modules_named(pickled) == {"sklearn_qccm"}
    loaded_selector, *results = pickle.loads(pickled)
    assert loaded_selector.certificate_.verify(X, labels)
    for result, expected in zip(results, [stability, alternatives], strict=True):
        pd.testing.assert_frame_equal(result.to_frame(), expected.to_frame())


def test_every_public_class_has_a_key():
    public = [getattr(sklearn_qccm, name) for name in sklearn_qccm.__all__]
    assert {item for item in public if isinstance(item, type)} <= set(pickles.CLASSES.values())


class WithFewerParameters(MinCardinalityRegressor):
    def __init__(self, label="none"):
        super().__init__(alpha=2.0)
        self.label = label


def test_a_parameter_newer_than_the_pickle_gets_its_default():
    """Also in a user's subclass, which is pickled under its own name."""
    model = WithFewerParameters()
    expected = dict(vars(model))
    del model.label, model.time_limit
    restored = pickle.loads(pickle.dumps(model))
    assert type(restored) is WithFewerParameters
    assert vars(restored) == expected


def test_a_field_newer_than_the_pickle_gets_its_default():
    @dataclasses.dataclass(frozen=True)
    class Grown:
        old: int
        plain: str = "default"
        made: list = dataclasses.field(default_factory=list)

    pickles._set_fields(grown := object.__new__(Grown), {"old": 1})
    assert vars(grown) == {"old": 1, "plain": "default", "made": []}


def test_a_missing_field_with_no_default_is_named(fresh):
    verdict = copy.copy(fresh["verdict"])
    del vars(verdict)["reason"]
    with pytest.raises(ValueError, match="Verdict lacks reason"):
        pickle.loads(pickle.dumps(verdict))


def test_a_class_from_a_newer_release_is_named(fresh):
    pickled = pickle.dumps(fresh["verdict"]).replace(b"Verdict", b"Novelty")
    with pytest.raises(ValueError, match="Novelty, from a newer release"):
        pickle.loads(pickled)
