"""python -m sklearn_qccm verify, on files as spreadsheets save them."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from support.designs import correlated

from sklearn_qccm import MinCardinalityRegressor, solve
from sklearn_qccm._command.verify import main

X, Y = correlated(0, 30, 4)
FEATURES = pd.DataFrame(np.round(X * 1000, 2), columns=["größe", "a, b", "prix €", "d"])
FEATURES["flag"] = X[:, 0] > X[:, 1]
FRAME = FEATURES.assign(y=np.round(Y, 4), weight=1 + np.arange(30) % 3, note="text")
PLAIN = FRAME.to_csv(index=False)
EUROPEAN = FRAME.to_csv(index=False, sep=";", decimal=",", lineterminator="\r\n")


@pytest.fixture
def run(tmp_path, capsys):
    def run(content, *options, features=FEATURES, weights=None, **parameters):
        model = MinCardinalityRegressor(**parameters).fit(features, FRAME["y"], weights)
        model.certificate_.save(tmp_path / "proof.json")
        (tmp_path / "data.csv").write_bytes(content.encode() if type(content) is str else content)
        files = [str(tmp_path / name) for name in ("proof.json", "data.csv")]
        return main(["verify", *files, "--target", "y", *options]), "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        *(PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        EUROPEAN.encode("cp1252"),
        "sep=;\nPrices; 2024\n\n" + EUROPEAN.replace("\r\n", "\r\n;;;;\r\n\r\n"),
        FRAME.iloc[::-1, ::-1].to_csv(sep="\t").replace("True", "TRUE"),
        FRAME.to_csv(float_format="{:,.4f}".format, lineterminator="\r"),
        FRAME.rename(columns=str.upper).to_csv(),
        FRAME.assign(D=0).to_csv(),
        FRAME.to_csv(decimal=","),
    ],
    ids=lambda _: "",
)
def test_a_true_claim_is_confirmed(run, content):
    code, output = run(content)
    assert (code, "CONFIRMED" in output, "Subset: '" in output) == (0, True, True)


def test_other_data_is_refuted(run):
    code, output = run(FRAME[:-1].to_csv())
    assert (code, "REFUTED" in output) == (1, True)


def test_a_partial_check_has_its_own_code(run):
    assert run(PLAIN, max_proof_bytes=0)[0] == 3
    assert run(PLAIN, "--time-limit", "1e-12")[0] == 3


def test_weights(run):
    assert run(PLAIN, "--weight", "weight", weights=FRAME["weight"])[0] == 0
    assert run(PLAIN, weights=FRAME["weight"])[0] == 1


def test_a_certificate_without_names_takes_the_columns_in_order(run):
    features = FEATURES.to_numpy(float)
    assert run(FRAME.drop(columns=["weight", "note"]).to_csv(), features=features)[0] == 0
    assert "just its 5 features" in run(PLAIN, features=features)[1]


def test_an_ambiguous_mark_is_not_guessed(run):
    features = FEATURES[["d"]].round()
    whole = features.assign(y=FRAME["y"].round()).to_csv(sep=";", float_format="{:,.0f}".format)
    code, output = run(whole, features=features)
    assert (code, "--decimal" in output) == (2, True)
    assert run(whole, "--decimal", ".", features=features)[0] == 1


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (PLAIN.encode() + b"\xff", "--encoding"),
        (FRAME.drop(columns="d").to_csv(), "lacks 'd'."),
        (PLAIN.replace("note", "D").replace(",d,", ",D,"), "'d' more than once"),
        (PLAIN.splitlines()[0], "no rows"),
        (PLAIN + "1,2,3,4,n/a,6", "Line 32, column 'flag': 'n/a' is not a number"),
        (EUROPEAN + "1;2;;4;1;6", "Line 32, column 'prix €': the cell is empty"),
        (PLAIN + "1,2,3,4,5,6,7,8,9", "Line 32 has 9 cells"),
        (b"PK\x03\x04", "workbook"),
    ],
    ids=lambda _: "",
)
def test_the_cause_is_named(run, content, cause):
    code, output = run(content)
    assert code == 2
    assert cause in output


def test_as_a_module(tmp_path):
    solve([[1.0]], [1.0], 0.1).certificate.save(tmp_path / "proof.json")
    command = ["-m", "sklearn_qccm", "verify", tmp_path / "proof.json", "data.csv", "--target", "y"]
    done = subprocess.run([sys.executable, *command], capture_output=True, text=True, check=False)
    assert (done.returncode, "verify_ellipsoid" in done.stderr) == (2, True)


@pytest.mark.parametrize("arguments", [["--help"], ["verify", "--help"]])
def test_the_help_lists_the_exit_codes(arguments, capsys):
    with pytest.raises(SystemExit):
        main(arguments)
    listed = capsys.readouterr().out.split("exit codes:\n")[1].splitlines()
    assert [line.split()[0] for line in listed] == ["0", "1", "2", "3"]
