"""Certificates as files: kept for good, saved again by editors, and damaged."""

import base64
import json
import os
import zlib

import numpy as np
import pytest
from support.agreement import leaf_kinds
from support.paths import CERTIFICATES
from support.tokens import features_of

from sklearn_qccm import Certificate, Verdict
from sklearn_qccm._certificate import format

pytestmark = pytest.mark.quick

TEXT = (CERTIFICATES / "v1_regression.json").read_text(encoding="utf-8")
FIELDS = json.loads(TEXT)
FIELDS_2 = json.loads((CERTIFICATES / "v2_rounded.json").read_text(encoding="utf-8"))


def stored_data(name):
    table = np.loadtxt(CERTIFICATES / f"{name}.csv", delimiter=",")
    return table[:, :-1], table[:, -1]


@pytest.mark.parametrize("name", ["regression", "groups", "ridge", "orthogonal"])
def test_version_1_files_still_verify(name):
    certificate = Certificate.load(CERTIFICATES / f"v1_{name}.json")
    verdict = certificate.verify(*stored_data(name))
    assert verdict, verdict.reason
    assert verdict.lower_bound == certificate.upper_bound > 2
    assert ("additive" if name == "orthogonal" else "witness") in leaf_kinds(verdict)


@pytest.mark.parametrize(("name", "precision"), [("float32", "auto"), ("rounded", 1e-3)])
def test_version_2_files_still_verify(name, precision):
    text = (CERTIFICATES / f"v2_{name}.json").read_text(encoding="utf-8")
    certificate = Certificate.from_json(text)
    verdict = certificate.verify(*stored_data(name))
    assert verdict, verdict.reason
    assert (certificate.precision, len(certificate._dependencies)) == (precision, 2)
    assert Certificate.from_json(certificate.to_json()) == certificate


@pytest.mark.parametrize(
    ("name", "table", "features"),
    [
        ("cheap", "even", {0, 1, 16}),
        ("criterion", "even", {0, 1}),
        ("additive", "orthogonal", {3}),
        ("diagonal", "even", {2, 4, 5}),
        ("weighted", "even", {6}),
        ("ridge", "ridge", {7}),
        ("block", "totals", {8, "pivots", "near-dependencies"}),
        ("shares", "even", {8, "shares"}),
    ],
)
def test_version_2_files_cover_every_token(name, table, features):
    certificate = Certificate.load(CERTIFICATES / f"v2_{name}.json")
    assert certificate.verify(*stored_data(table)).checked == ("support", "lower_bound", "best")
    assert features <= features_of(certificate._proof + certificate._floor_proofs, version=2)


@pytest.mark.parametrize(
    ("name", "features"),
    [
        ("direction", {11, 12}),
        ("block", {8, 12}),
        ("costs", {11}),
        ("counting", {13}),
        ("sum", {1}),
    ],
)
def test_version_4_files_cover_the_priced_trees(name, features):
    certificate = Certificate.load(CERTIFICATES / f"v4_{name}.json")
    assert certificate.verify(*stored_data("nested")).checked == ("support", "lower_bound", "best")
    assert features <= features_of(certificate._proof + certificate._floor_proofs, is_priced=True)
    assert Certificate.from_json(certificate.to_json()) == certificate


def test_a_version_4_file_with_sparse_ridge_witnesses():
    certificate = Certificate.load(CERTIFICATES / "v4_ridge.json")
    assert certificate.verify(*stored_data("ridge")).checked == ("support", "lower_bound", "best")
    assert 7 in features_of(certificate._proof + certificate._floor_proofs)


def test_a_version_4_file_whose_witnesses_name_stand_ins():
    certificate = Certificate.load(CERTIFICATES / "v4_absorbed.json")
    assert certificate._absorbed == 0
    verdict = certificate.verify(*stored_data("shops"))
    assert verdict.checked == ("support", "lower_bound", "best")
    assert 11 in features_of(certificate._floor_proofs, is_priced=True)


def test_a_version_1_file_keeps_its_meaning():
    certificate = Certificate.from_json(changed(precision=0.1, dependencies=[[0, []]]))
    assert certificate == Certificate.from_json(TEXT)
    assert certificate.precision is None
    assert json.loads(certificate.to_json())["format_version"] == 1


def test_a_version_1_ellipsoid_still_verifies():
    certificate = Certificate.load(CERTIFICATES / "v1_ellipsoid.json")
    assert certificate.verify_ellipsoid(*stored_data("ellipsoid"), certificate.limit)


def test_save_and_load(tmp_path):
    certificate, path = Certificate.from_json(TEXT), tmp_path / "proof.json"
    certificate.save(str(path))
    assert Certificate.load(path) == certificate
    assert json.loads(path.read_text()).keys() == FIELDS.keys()
    assert os.listdir(tmp_path) == ["proof.json"]


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "proof.json"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match=r"No space.*proof\.json"):
        Certificate.from_json(TEXT).save(path)
    assert (path.read_text(), os.listdir(tmp_path)) == ("old", ["proof.json"])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_file_saved_again_reads_the_same(encoding, tmp_path):
    text = json.dumps(FIELDS, indent="\t", sort_keys=True, ensure_ascii=False)
    (tmp_path / "again.json").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    certificate = Certificate.load(tmp_path / "again.json")
    assert certificate == Certificate.from_json(TEXT) == Certificate.from_json("\ufeff" + text)
    assert certificate.feature_names[0] == 'größe [m²] "{'


def test_whole_numbers_may_have_a_point():
    text = json.dumps(json.loads(TEXT, parse_int=float))
    assert Certificate.from_json(text).to_json() == Certificate.from_json(TEXT).to_json()


def changed(**fields):
    return json.dumps(FIELDS | fields)


def packed(raw):
    return base64.b64encode(raw).decode()


BAD_FILES = {
    "truncated": TEXT[:-40],
    "not valid JSON": "",
    "appears twice": TEXT.replace("{", '{"lower_bound": 0,', 1),
    "JSON object": "[1]",
    "no valid format_version": "{}",
    "newer than this release": changed(format_version=5),
    "'precision' must be": json.dumps(FIELDS_2 | {"precision": 0.5}),
    "'dependencies' must be": json.dumps(FIELDS_2 | {"dependencies": [[0, [1, 1]]]}),
    "depth limit": "[" * 100_000,
    "'lower_bound' must be": changed(lower_bound=True),
    "'limit' must be": changed(limit=float("nan")),
    "'alpha' must be": changed(alpha=10**400),
    "'n_features' must be": changed(n_features=10**12),
    "'support' must be": changed(support=[1, 1]),
    "'groups' must be": changed(groups=[0]),
    "'tolerance' must be": changed(tolerance=None),
    "'proof' is missing": json.dumps({k: v for k, v in FIELDS.items() if k != "proof"}),
    "damaged": changed(proof="é!"),
    "truncated or has extra": changed(proof=packed(zlib.compress(b"abc")[:-2])),
    "not UTF-8": b'{"\xe9"}',
}


@pytest.mark.parametrize("message", BAD_FILES)
def test_bad_files(message):
    with pytest.raises(ValueError, match=message):
        Certificate.from_json(BAD_FILES[message])


def test_size_limits(tmp_path, monkeypatch):
    with (tmp_path / "huge.json").open("wb") as file:
        file.truncate(format.MOST_FILE_BYTES + 1)
    with pytest.raises(ValueError, match="size limit"):
        Certificate.load(tmp_path / "huge.json")
    monkeypatch.setattr(format, "MOST_PROOF_BYTES", 1000)
    with pytest.raises(ValueError, match="decompressed size"):
        Certificate.from_json(changed(proof=packed(zlib.compress(bytes(10**6)))))


def test_random_damage_gives_a_value_error_or_a_verdict():
    rng, (X, y), verdicts = np.random.default_rng(0), stored_data("regression"), 0
    values = [None, True, 0, 3, 1e308, -1, "ellipsoid", "r2", [], [0], [[0, 0]], [0] * 13, {}]
    for trial in range(1500):
        damaged = bytearray(TEXT.encode())
        if trial % 2:
            damaged[rng.integers(len(damaged))] = rng.choice([rng.integers(256), *b"0123456789"])
        else:
            damaged = changed(**{rng.choice(list(FIELDS)): values[rng.integers(len(values))]})
        try:
            certificate = Certificate.from_json(damaged)
        except ValueError:
            continue
        verdicts += 1
        assert isinstance(certificate.verify(X, y), Verdict)
        assert str(certificate)
    assert 50 < verdicts < 1400
