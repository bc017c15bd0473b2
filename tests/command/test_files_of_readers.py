"""The command verifies the very file that pandas or polars read for the fit."""

import bz2
import gzip
import io
import lzma
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pyarrow.csv
import pytest

from sklearn_qccm import MinCardinalityRegressor
from sklearn_qccm._command.verify import main

pytestmark = pytest.mark.filterwarnings("ignore:X has numbers stored as text")

N = 40
A, B, NOISE = np.random.default_rng(0).normal(size=(3, N)).round(4)
Y = (A + B + np.arange(N) % 4 + 0.1 * NOISE).round(4)
BOTH = pytest.mark.parametrize("read", [pd.read_csv, pl.read_csv], ids=["pandas", "polars"])


def table(cells="uvwx", header="a,c,y", row="{a},{c},{y}"):
    rows = (row.format(i=i, a=A[i], b=B[i], c=cells[i % len(cells)], y=Y[i]) for i in range(N))
    return "\n".join([header, *rows, ""])


@pytest.fixture
def run(tmp_path, capsys):
    def run(content, read=pd.read_csv, *options, name="data.csv", kept=(), weight=None):
        data, proof = tmp_path / name, tmp_path / "proof.json"
        data.write_bytes(content.encode() if isinstance(content, str) else content)
        frame = read(data)
        X = frame[[name for name in frame.columns if name != "y" or name in kept]]
        model = MinCardinalityRegressor(0.01, missing="impute", force_out=list(kept))
        model.fit(X, frame["y"], weight and frame[weight]).certificate_.save(proof)
        code = main(["verify", str(proof), str(data), "--target", "y", *options])
        return code, "".join(capsys.readouterr())

    return run


@BOTH
@pytest.mark.parametrize(
    "cells",
    [
        [" A", "A", "A ", " "],
        ['""', "", "A", "B"],
        ['""', "A", '"x,"",y"', '"x\r\n""\r\ny"'],
        ["NA", "NA ", "na", "?"],
        ["007", "7", "1.0", ""],
        ["TRUE", "false", "", "TRUE"],
        [' "A"', "A"],
        ["x" * 140_000, *"aaaaaaaaabbbbbbbbbb"],
        ["\u00e9", "e\u0301", "e"],
    ],
    ids=range(9),
)
def test_cells(run, read, cells):
    assert run(table(cells), read)[0] == 0


@pytest.mark.parametrize("others", [["1", "2"], ["u", "v"]])
def test_marks_of_missing_values(run, others):
    marks = [*pyarrow.csv.ConvertOptions().null_values, "None", "<NA>"]
    assert pd.read_csv(io.StringIO(table(marks)))["c"].isna().all()
    assert run(table([*marks, *others]))[0] == 0


@pytest.mark.parametrize("style", ["%Y-%m-%d", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y %H:%M", "%Y%m%d"])
def test_a_category_of_dates(run, style):
    def read(path):
        return pd.read_csv(path, parse_dates=["c"], date_format=style).astype({"c": "category"})

    days = pd.to_datetime(["2020-01-02", "2020-02-01", "2020-03-04", "2020-05-31"])
    assert run(table(days.strftime(style)), read)[0] == 0


@BOTH
@pytest.mark.parametrize("header", [",,c,y", '"",a,a,y', "a,a,a.1,y", "a, a,A,y", "y,a,c,y"])
def test_headers(run, read, header):
    assert run(table(header=header, row="{a},{b},{c},{y}"), read)[0] == 0


@pytest.mark.parametrize("separator", [" ", ",", "\t"])
def test_row_names_of_r(run, separator):
    header, row = ('"a" "c" "y"', '"{i}" {a} {c} {y}')
    content = table(['"u v"', "NA", '"w"'], *(at.replace(" ", separator) for at in (header, row)))
    code, output = run(content, lambda path: pd.read_csv(path, sep=separator))
    assert (code, "row name" in output) == (0, True)


def test_separators_with_spaces_or_at_the_end(run):
    padded = table(['"u, v"', "w"], "a, c, y", "{a}, {c}, {y}")
    assert run(padded, lambda path: pd.read_csv(path, skipinitialspace=True))[0] == 0
    assert run(table(row="{a},{c},{y},"), lambda path: pd.read_csv(path, index_col=False))[0] == 0


def test_rows_without_a_target_are_skipped_and_counted(run):
    code, output = run(table() + "1,new,\n2,u,NA\n", lambda p: pd.read_csv(p).dropna(subset="y"))
    assert code == 0
    assert "Skipped 2 rows without a target; the first is on line 42." in output


def test_a_feature_may_be_the_weight_or_the_target(run):
    content = table("0123", "a,w,c,y", "{a},{c},u{c},{y}")
    assert run(content, pd.read_csv, "--weight", "w", kept=["y"], weight="w")[0] == 0


@pytest.mark.parametrize(
    ("written", "read"),
    [("cp1252", "latin1"), ("utf-8", "latin1"), ("cp1252", "cp1250"), ("cp1252", "mac-roman")],
)
def test_the_levels_decide_between_code_pages(run, written, read):
    content = table(["Zürich", "Genève", "São Paulo", "l\u2019été"]).encode(written)
    assert run(content, lambda path: pd.read_csv(path, encoding=read))[0] == 0


def zipped(raw):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("data.csv", raw)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("suffix", "pack"),
    [("gz", gzip.compress), ("bz2", bz2.compress), ("xz", lzma.compress), ("zip", zipped)],
)
def test_compressed_files(run, suffix, pack):
    assert run(pack(table().encode()), name=f"data.csv.{suffix}")[0] == 0


def test_the_last_digits_are_named_only_where_they_may_be_the_cause(run):
    tiny = "a,y\n" + "".join(f"{(A[i] + np.pi) * 1e-14:.30f},{Y[i]}\n" for i in range(N))
    code, output = run(tiny, lambda path: pd.read_csv(path, float_precision="round_trip"))
    assert (code, "round_trip" in output) == (0, False)
    # Rounded here, because how many digits pandas keeps by default depends on its version.
    code, output = run(tiny, lambda path: pd.read_csv(path).round({"a": 16}))
    assert (code, 'float_precision="round_trip"' in output) == (1, True)
    other = run(table(), lambda path: pd.read_csv(path)[1:])
    assert (other[0], "round_trip" in other[1]) == (1, False)
