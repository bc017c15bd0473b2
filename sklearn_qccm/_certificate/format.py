"""Reads and writes certificate files. docs/certificate-format.md is the specification."""

import base64
import json
import math
import os
import re
import shutil
import sys
import uuid
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from .._common.capacity import COARSEST_PRECISION, MOST_PROOF_BYTES
from .._common.criteria import CRITERIA, WEIGHT_TYPES
from .._common.tolerance import TOLERANCE_TYPES
from .claim import encoded_width

FORMAT_VERSION = 2
# The keys that format 1 lacks, with the values that give its meaning.
NEW_IN_FORMAT_2: dict[str, Any] = {
    "precision": None,
    "dependencies": (),
    "encoding": None,
    "objective": "size",
    "max_size": None,
    "weight_type": "count",
    "sliver": None,
    "regions": (),
    "floor_proofs": b"",
}
OBJECTIVES = ("size", "loss", *CRITERIA)
BOUNDS = ("lower_bound", "upper_bound", "checkable_lower_bound")
PROOFS = ("proof", "floor_proofs")
MOST_FILE_BYTES = 2**29
MOST_FEATURES = 1_000_000
MOST_DEPTH = 8

# Quotes, brackets and braces outside a string; an unterminated string runs to the end.
_STRUCTURE = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?|[\[\]{}]', re.DOTALL)


def to_text(fields: dict[str, Any]) -> str:
    fields = {"format_version": fields["format_version"], **fields}
    fields |= {key: base64.b64encode(zlib.compress(fields[key])).decode("ascii") for key in PROOFS}
    fields |= {key: None for key in BOUNDS if fields[key] == -math.inf}  # JSON has no infinity.
    if fields["format_version"] == 1:
        fields = {key: value for key, value in fields.items() if key not in NEW_IN_FORMAT_2}
    lines = (f' "{key}": {json.dumps(value, allow_nan=False)}' for key, value in fields.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def write_atomically(path: str | os.PathLike[str], text: str) -> None:
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("x", encoding="utf-8", newline="\n") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from error
    finally:
        draft.unlink(missing_ok=True)


def read_file(path: str | os.PathLike[str]) -> bytes:
    _check_file_size(os.path.getsize(path))
    chunks, size = [], 0
    with open(path, "rb") as file:
        while chunk := file.read(2**24):  # A pipe has no size to ask for.
            chunks.append(chunk)
            _check_file_size(size := size + len(chunk))
    return b"".join(chunks)


def from_text(text: str | bytes) -> dict[str, Any]:
    """The fields of a certificate, each of the right type and range."""
    fields = _parse(text)
    version = fields.get("format_version")
    if not _is_whole(version, 1, math.inf):
        raise ValueError("This is not a certificate: it has no valid format_version.")
    if version > FORMAT_VERSION:  # type: ignore[operator]
        raise ValueError(
            f"The certificate has format_version {version}, which is newer than this release "
            f"reads ({FORMAT_VERSION}). Upgrade sklearn-qccm."
        )
    checked = {"format_version": version, **(NEW_IN_FORMAT_2 if version == 1 else {})}
    for key, (meaning, is_valid) in _field_rules(checked).items():
        if key in checked:
            continue
        if key not in fields:
            raise ValueError(f"The certificate is malformed: {key!r} is missing.")
        if not is_valid(fields[key]):
            raise ValueError(f"The certificate is malformed: {key!r} must be {meaning}.")
        checked[key] = _frozen(fields[key])
    for key in ("limit", "tolerance", "alpha", "sliver"):
        checked[key] = None if checked[key] is None else float(checked[key])
    if isinstance(checked["precision"], int):
        checked["precision"] = float(checked["precision"])
    for key in BOUNDS if checked["objective"] != "size" else ():
        checked[key] = -math.inf if checked[key] is None else float(checked[key])
    for key in PROOFS if version > 1 else PROOFS[:1]:  # type: ignore[operator]
        checked[key] = _unpack(fields[key])
    return checked


def _check_file_size(size: int) -> None:
    if size > MOST_FILE_BYTES:
        raise ValueError(
            f"The certificate is too large: the size limit is {MOST_FILE_BYTES:,} bytes."
        )


def _parse(text: str | bytes) -> dict[str, Any]:
    if not isinstance(text, str | bytes | bytearray):
        raise TypeError(f"A certificate is read from str or bytes; got {type(text).__name__}.")
    _check_file_size(len(text))
    try:
        text = (text if isinstance(text, str) else _decode(text)).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        raise ValueError(f"The certificate is not UTF-8, UTF-16 or UTF-32 text: {error}") from None
    depth = 0
    for count, match in enumerate(_STRUCTURE.finditer(text)):
        mark = text[match.start()]
        depth += (mark in "[{") - (mark in "]}")
        if depth > MOST_DEPTH:
            raise ValueError(f"The certificate is nested past the depth limit of {MOST_DEPTH}.")
        if count > 4 * MOST_FEATURES:
            raise ValueError("The certificate is too large: it has too many entries.")
    if text.count(",") > 16 * MOST_FEATURES:
        raise ValueError("The certificate is too large: it has too many entries.")
    try:
        fields = json.loads(text, object_pairs_hook=_without_repeats, parse_float=_read_number)
    except ValueError as error:
        raise ValueError(f"The certificate is truncated or not valid JSON: {error}") from None
    if not isinstance(fields, dict):
        raise ValueError("This is not a certificate: it must be a JSON object.")
    return fields


def _decode(raw: bytes | bytearray) -> str:
    """JSON starts with an ASCII character, so its zero bytes give the encoding away."""
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        if raw.startswith(tuple(first.encode(encoding) for first in "\ufeff{ \t\r\n")):
            return raw.decode(encoding)
    return raw.decode("utf-8")


def _read_number(text: str) -> float:
    """JSON has one kind of number, and some tools write 4 as 4.0."""
    value = float(text)
    return int(value) if value.is_integer() and abs(value) <= MOST_FEATURES else value


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(fields := dict(pairs)) < len(pairs):
        raise ValueError("a key appears twice")
    return fields


def _field_rules(fields: dict[str, Any]) -> dict[str, tuple[str, Callable[[Any], bool]]]:
    """In an order that lets each rule rely on the fields before it."""

    def is_index(value: Any) -> bool:
        return _is_whole(value, 0, fields["n_features"] - 1)

    def is_indices(value: Any) -> bool:
        return _is_set(value, is_index)

    def per_feature(test: Callable[[Any], bool]) -> Callable[[Any], bool]:
        return lambda v: v is None or (_is_list(v, test) and len(v) == fields["n_features"])

    @cache
    def n_encoded() -> int:
        return sum(map(encoded_width, fields["encoding"] or ())) or fields["n_features"]

    def is_encoded(value: Any) -> bool:
        return _is_whole(value, 0, n_encoded() - 1)

    def is_pair(value: Any) -> bool:
        return _is_row(value, is_encoded, is_index)

    def is_dependency(value: Any) -> bool:
        return _is_row(value, is_encoded, lambda parts: _is_set(parts, is_encoded))

    def is_precision(value: Any) -> bool:
        return value == "auto" or (_is_amount(value) and value <= COARSEST_PRECISION)

    def for_regression(test: Callable[[Any], bool]) -> Callable[[Any], bool]:
        return lambda v: test(v) if fields["problem"] == "regression" else v is None

    def has_tolerance(test: Callable[[Any], bool]) -> Callable[[Any], bool]:
        return lambda v: for_regression(test)(v) if fields["objective"] == "size" else v is None

    def is_count(value: Any) -> bool:
        return _is_whole(value, 0, fields["n_features"])

    def is_bound(value: Any) -> bool:
        if fields["objective"] in CRITERIA:
            return value is None or (type(value) in (int, float) and _is_amount(abs(value)))
        return is_count(value) if fields["objective"] == "size" else _is_amount(value)

    def is_floor(value: Any) -> bool:
        return _is_row(value, is_count, _is_amount, lambda v: _is_whole(v, 1, MOST_PROOF_BYTES))

    def is_region(value: Any) -> bool:
        return _is_row(value, lambda v: v is None or is_index(v), lambda v: _is_list(v, is_floor))

    bound = ("a count of features, or a value of the objective", is_bound)
    indices = ("a list of distinct column indices", is_indices)
    flag = ("true or false", lambda v: isinstance(v, bool))
    amount = ("a finite number of at least 0", _is_amount)
    return {
        "problem": ('"regression" or "ellipsoid"', lambda v: v in ("regression", "ellipsoid")),
        "n_features": (f"from 1 to {MOST_FEATURES}", lambda v: _is_whole(v, 1, MOST_FEATURES)),
        "objective": (f"one of {OBJECTIVES}", lambda v: v in OBJECTIVES),
        **dict.fromkeys(BOUNDS, bound),
        "max_size": ("null or a count of features", lambda v: v is None or is_count(v)),
        "weight_type": (f"one of {WEIGHT_TYPES}", lambda v: v in WEIGHT_TYPES),
        "sliver": (f"null or {amount[0]}", lambda v: v is None or _is_amount(v)),
        "regions": ("a list of [unit, [floors]] pairs", lambda v: _is_list(v, is_region)),
        "floor_proofs": ("a base64 string", _is_text),
        "best_of_size": flag,
        "support": indices,
        "limit": (
            f"{amount[0]} for a least size, else null",
            lambda v: _is_amount(v) if fields["objective"] == "size" else v is None,
        ),
        "tolerance": (
            f"{amount[0]} for a regression's limit, else null",
            has_tolerance(_is_amount),
        ),
        "tolerance_type": (
            f"one of {TOLERANCE_TYPES} for a regression's limit, else null",
            has_tolerance(lambda v: v in TOLERANCE_TYPES),
        ),
        "fit_intercept": flag,
        "alpha": amount,
        "precision": (
            f'"auto" or from 0 to {COARSEST_PRECISION} for a regression, else null',
            for_regression(is_precision),
        ),
        "encoding": (
            "null, or for each column null, a number or a list of distinct levels",
            per_feature(_is_encoding),
        ),
        "dependencies": ("a list of [column, [parts]] pairs", lambda v: _is_list(v, is_dependency)),
        "force_in": indices,
        "force_out": indices,
        "groups": ("null or a group number for each column", per_feature(is_index)),
        "feature_names": ("null or a name for each column", per_feature(_is_text)),
        "redundant": ("a list of [column, unit] pairs", lambda v: _is_list(v, is_pair)),
        "proof": ("a base64 string", _is_text),
    }


def _is_whole(value: Any, least: float, most: float) -> bool:
    return type(value) is int and least <= value <= most


def _is_amount(value: Any) -> bool:
    return type(value) in (int, float) and 0 <= value <= sys.float_info.max


def _is_text(value: Any) -> bool:
    return isinstance(value, str)


def _is_list(value: Any, test: Callable[[Any], bool]) -> bool:
    return isinstance(value, list) and all(map(test, value))


def _is_set(value: Any, test: Callable[[Any], bool]) -> bool:
    return _is_list(value, test) and len(set(value)) == len(value)


def _is_encoding(value: Any) -> bool:
    is_number = type(value) in (int, float) and _is_amount(abs(value))
    return value is None or is_number or _is_set(value, lambda v: v is None or _is_text(v))


def _is_row(value: Any, *tests: Callable[[Any], bool]) -> bool:
    """A list with one item for each test."""
    is_as_long = isinstance(value, list) and len(value) == len(tests)
    return is_as_long and all(test(item) for test, item in zip(tests, value, strict=True))


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _unpack(packed: str) -> bytes:
    decompressor = zlib.decompressobj()
    try:
        compressed = base64.b64decode(packed, validate=True)
        proof = decompressor.decompress(compressed, MOST_PROOF_BYTES + 1)
    except (ValueError, zlib.error) as error:
        raise ValueError(f"The certificate's proof is damaged: {error}") from None
    if len(proof) > MOST_PROOF_BYTES:
        raise ValueError(
            f"The certificate's proof is too large: the limit on its decompressed size is "
            f"{MOST_PROOF_BYTES:,} bytes."
        )
    if not decompressor.eof or decompressor.unused_data:
        raise ValueError("The certificate's proof is damaged: it is truncated or has extra bytes.")
    return proof
