"""The options of `verify`: threads, time limits, pipelines and kinds of table."""

import itertools
from dataclasses import replace
from decimal import Decimal
from types import SimpleNamespace

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.compose import make_column_transformer
from sklearn.decomposition import PCA
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler, TargetEncoder
from support.designs import correlated
from support.tokens import tokens_of

from sklearn_qccm import BestSubsetRegressor, Certificate, MinCardinalityRegressor
from sklearn_qccm._certificate import walk

pytestmark = pytest.mark.quick


@pytest.mark.parametrize("bound", ["none", "diagonal", "block"])
def test_threads_check_every_leaf(bound, monkeypatch):
    monkeypatch.setattr(walk, "LEAST_BYTES_PER_THREAD", 1)
    X, y = correlated(1, 100, 28, noise=3)
    certificate = MinCardinalityRegressor(0.02, bound=bound).fit(X, y).certificate_
    assert certificate.verify(X, y, n_jobs=3) == certificate.verify(X, y)
    assert certificate.verify(X, y, n_jobs=-1)

    # A scan or a witness leaf is seldom also a count leaf, whichever thread meets it.
    proof, outcomes = certificate._proof, []
    ends = [end for token, end, _ in tokens_of(proof) if token in (1, 2)]
    for end in ends[:: 1 + len(ends) // 20]:
        changed = replace(certificate, _proof=proof[: end - 1] + b"\0" + proof[end:])
        outcomes.append(changed.verify(X, y, n_jobs=3))
        assert outcomes[-1] == changed.verify(X, y)
    assert any("does not rule out" in verdict.reason for verdict in outcomes)


@pytest.mark.parametrize(
    ("model", "stages"),
    [
        (MinCardinalityRegressor(), [(), ("support",), ("support", "lower_bound")]),
        (BestSubsetRegressor(), [(), ("support",)]),
    ],
)
def test_out_of_time_a_verdict_claims_only_what_was_checked(model, stages, monkeypatch):
    X, y = correlated(0, 40, 10)
    certificate, verdicts = model.fit(X, y).certificate_, []
    for ticks in itertools.count():
        clock = itertools.chain([-np.inf] * ticks, itertools.repeat(np.inf))
        monkeypatch.setattr(walk, "time", SimpleNamespace(monotonic=clock.__next__))
        if verdict := certificate.verify(X, y, time_limit=1):
            break
        verdicts.append(verdict)
    assert list(dict.fromkeys(verdict.checked for verdict in verdicts)) == stages
    for verdict in verdicts:
        assert verdict.status == "time_limit"
        assert "time_limit" in verdict.reason
        assert (verdict.lower_bound > 0) == ("lower_bound" in verdict.checked)


@pytest.mark.parametrize("option", [{"n_jobs": 0}, {"time_limit": 0}, {"pipeline": Ridge()}])
def test_a_bad_option_is_named(option):
    X, y = correlated(0, 30, 4)
    with pytest.raises((TypeError, ValueError), match=next(iter(option))):
        MinCardinalityRegressor().fit(X, y).certificate_.verify(X, y, **option)


@pytest.mark.parametrize("after", [[], [Ridge()]])
def test_a_pipeline_is_checked_from_its_raw_input(after):
    X, y = correlated(0, 40, 5)
    raw = pd.DataFrame(X, columns=list("abcde")).assign(kind=list("wxyz") * 10)
    one_hot = (OneHotEncoder(sparse_output=False), ["kind"])
    encode = make_column_transformer(one_hot, remainder="passthrough")
    model = MinCardinalityRegressor()
    pipeline = make_pipeline(encode, "passthrough", make_pipeline(StandardScaler(), model), *after)
    pipeline.set_output(transform="pandas").fit(raw, y)
    certificate = Certificate.from_json(model.certificate_.to_json())
    assert certificate.verify(raw, y, pipeline=pipeline)
    assert certificate.verify(raw, y[::-1], pipeline=pipeline).status == "refuted"
    assert certificate.verify(raw, y).status == "mismatch"


@pytest.mark.parametrize("model", [MinCardinalityRegressor(), BestSubsetRegressor(2)])
@pytest.mark.parametrize(
    "step",
    [PCA(5, svd_solver="randomized", iterated_power=1), TargetEncoder(target_type="continuous")],
)
def test_a_step_whose_transform_differs_from_its_fit_transform_is_named(step, model):
    X, y = correlated(0, 100, 30)
    raw = X[:, :4].round() if isinstance(step, TargetEncoder) else X
    pipeline = make_pipeline(StandardScaler(), step, model).fit(raw, y)
    before = pipeline.predict(raw)
    verdict = model.certificate_.verify(raw, y, pipeline=pipeline)
    assert (bool(verdict), verdict.status) == (False, "mismatch")
    assert f"{type(step).__name__} gives other values" in verdict.reason
    assert np.array_equal(pipeline.predict(raw), before)


@pytest.mark.parametrize("step", [PCA(3, svd_solver="full"), OneHotEncoder()])
def test_a_step_that_repeats_itself_is_no_excuse(step):
    X, y = correlated(0, 60, 4)
    raw = np.sign(X)
    pipeline = make_pipeline(step, MinCardinalityRegressor()).fit(raw, y)
    certificate = pipeline[-1].certificate_
    assert certificate.verify(raw, y, pipeline=pipeline)
    assert certificate.verify(raw, y[::-1], pipeline=pipeline).status == "refuted"


def test_polars_columns_of_mixed_types_are_read_as_fit_reads_them():
    X, y = correlated(0, 30, 3)
    frame = pl.DataFrame(
        {
            "single": X[:, 0].astype(np.float32),
            "decimal": [Decimal(f"{value:.12f}") for value in X[:, 1]],
            "flag": X[:, 2] > 0,
        }
    )
    verdict = MinCardinalityRegressor().fit(frame, y).certificate_.verify(frame, y)
    assert verdict, verdict.reason
