"""Frames of every column type go through fit, predict, verify and a CSV file, in every library."""

import datetime as dt
import tempfile
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.csv
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sklearn_qccm import MinCardinalityRegressor
from sklearn_qccm._command.verify import main

N_ROWS = 40
TEXTS = st.text('ab ,;"\n\té€', min_size=1, max_size=4)
WHOLE = st.integers(-100, 100)
EIGHTHS = WHOLE.map(lambda whole: whole / 8)  # which every type of float holds exactly
INSTANTS = st.datetimes(dt.datetime(1990, 1, 1), dt.datetime(2030, 1, 1))
UTC_INSTANTS = INSTANTS.map(lambda instant: instant.replace(tzinfo=dt.UTC))
BANDS = WHOLE.map(lambda left: pd.Interval(left, left + 5))

# The values of a kind of column, and the Arrow type that holds them.
NUMBERS = {
    "float64": (st.integers(-(10**6), 10**6).map(lambda whole: whole / 7), pa.float64()),
    "float32": (EIGHTHS, pa.float32()),
    "int8": (WHOLE, pa.int8()),
    "uint64": (st.integers(1, 7).map(lambda whole: whole * 2**61 + 1), pa.uint64()),
    "boolean": (st.booleans(), pa.bool_()),
    "decimal": (WHOLE.map(lambda whole: Decimal(whole).scaleb(-2)), pa.decimal128(6, 2)),
}
TEXT = {
    "string": (TEXTS, pa.string()),
    "large string": (TEXTS, pa.large_string()),
    "string view": (TEXTS, pa.string_view()),
}
CATEGORIES = {
    "of text": (TEXTS | st.sampled_from(["NA", "1", "1.0", "01"]), pa.string()),
    "of integers": (WHOLE, pa.int64()),
    "of floats": (EIGHTHS, pa.float64()),
    "of booleans": (st.booleans(), pa.bool_()),
    "of decimals": NUMBERS["decimal"],
    "of dates": (INSTANTS.map(dt.datetime.date), pa.date32()),
    "of instants": (INSTANTS, pa.timestamp("us")),
    "of instants in a zone": (UTC_INSTANTS, pa.timestamp("us", "Europe/Paris")),
    "of times": (st.times(), pa.time64("us")),
    "of intervals": (BANDS, None),
}
KINDS = NUMBERS | TEXT | CATEGORIES
N_GROUPS = 5  # Each test takes every fifth kind, so that none is left to chance.


@st.composite
def columns(draw, kind):
    """A kind, and cells of it, of which some may be missing."""
    values = draw(st.lists(KINDS[kind][0], min_size=2, max_size=4, unique=True))
    if draw(st.booleans()):
        values.append(None)
    rng = np.random.default_rng(draw(st.integers(0, 2**16)))
    return kind, [values[j] for j in rng.permutation(np.arange(N_ROWS) % len(values))]


def in_arrow(kind, cells):
    if kind == "of intervals":
        return pa.array([cell and str(cell) for cell in cells]).dictionary_encode()
    array = pa.array(cells, KINDS[kind][1])
    return array.dictionary_encode() if kind in CATEGORIES else array


def in_pandas(kind, cells):
    if kind in CATEGORIES:
        return pd.Categorical(cells)
    return pd.Series(cells) if kind in TEXT else in_arrow(kind, cells).to_pandas()


def in_polars(kind, cells):
    """Its categories hold only text, so other values keep their own types."""
    if kind not in CATEGORIES:
        return pl.Series(in_arrow(kind, cells))
    values = pl.Series(in_arrow(kind, cells).dictionary_decode())
    return values.cast(pl.Categorical) if values.dtype == pl.String else values


def as_polars_would_fit(kind, cells):
    if kind not in CATEGORIES:
        return in_polars(kind, cells)
    return pl.Series([None if cell is None else str(cell) for cell in cells], dtype=pl.Categorical)


def least_squares(drawn, y):
    """The fitted values, from an encoding that is made here."""
    blocks = [np.ones(N_ROWS)]
    for kind, cells in drawn:
        blocks.append([cell is None for cell in cells])
        if kind in NUMBERS:
            values = np.array([float(cell or 0) for cell in cells])
            blocks.append(values / np.abs(values).max())
        else:
            blocks += [[cell == level for cell in cells] for level in set(cells)]
    design = np.array(blocks, dtype=float).T
    return design @ np.linalg.lstsq(design, y, rcond=1e-10)[0]


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("first", range(N_GROUPS))
@settings(max_examples=5, derandomize=True, database=None, deadline=None, phases=[Phase.generate])
@given(data=st.data())
def test_every_library_reads_the_same_table(first, data):
    drawn = [data.draw(columns(kind)) for kind in list(KINDS)[first::N_GROUPS]]
    names = data.draw(st.lists(TEXTS, min_size=len(drawn), max_size=len(drawn), unique=True))
    y = np.random.default_rng(0).normal(size=N_ROWS)

    def of(convert):
        return {name: convert(*column) for name, column in zip(names, drawn, strict=True)}

    frames = pd.DataFrame(of(in_pandas)), pa.table(of(in_arrow)), pl.DataFrame(of(in_polars))
    declared = pl.DataFrame(of(as_polars_would_fit))
    expected = least_squares(drawn, y)
    with tempfile.TemporaryDirectory() as folder:
        proof, *files = (str(Path(folder, name)) for name in ("proof", "pandas", "polars", "arrow"))
        frames[0].assign(y=y).to_csv(files[0], index=False)
        frames[2].hstack([pl.Series("y", y)]).write_csv(files[1])
        plain = [
            at.cast(pa.string()) if at.type == pa.string_view() else at for at in frames[1].columns
        ]
        pyarrow.csv.write_csv(pa.table([*plain, y], names=[*names, "y"]), files[2])
        for fitted in (*frames[:2], declared):
            model = MinCardinalityRegressor(0, missing="impute").fit(fitted, y)
            model.certificate_.save(proof)
            for frame in frames:
                assert_allclose(model.predict(frame), expected, atol=1e-6)
                verdict = model.certificate_.verify(frame, y)
                assert verdict, verdict.reason
            for file in files:
                assert main(["verify", proof, file, "--target", "y"]) == 0
