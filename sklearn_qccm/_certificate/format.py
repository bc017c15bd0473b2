"""Reads and writes certificate files. docs/certificate-format.md is the specification."""

import base64
import json
import math
import os
import re
import shutil
import uuid
import zlib
from pathlib import Path
from typing import Any

from .._common.capacity import MOST_PROOF_BYTES
from .field_rules import BOUNDS, MOST_FEATURES, field_rules, is_whole

FORMAT_VERSION = 4
# The keys that earlier formats lack, with the values that give their meaning.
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
NEW_IN_FORMAT_3: dict[str, Any] = {
    "coef_bounds": None,
    "coef_sum": None,
    "averages": (),
    "requires": (),
    "exclusive": (),
    "n_targets": 1,
    "target_names": None,
    "full_fit": None,
    "full_proof": b"",
}
NEW_IN_FORMAT_4: dict[str, Any] = dict.fromkeys(
    ("costs", "max_cost", "max_rank", "floor_size", "sum_weight", "absorbed")
)
LACKING: dict[int, dict[str, Any]] = {  # by version
    1: NEW_IN_FORMAT_2 | NEW_IN_FORMAT_3 | NEW_IN_FORMAT_4,
    2: NEW_IN_FORMAT_3 | NEW_IN_FORMAT_4,
    3: NEW_IN_FORMAT_4,
    4: {"regions": ()},
}
PROOFS = ("proof", "floor_proofs", "full_proof")
MOST_FILE_BYTES = 2**29
MOST_DEPTH = 8

# Quotes, brackets and braces outside a string; an unterminated string runs to the end.
_STRUCTURE = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?|[\[\]{}]', re.DOTALL)


def to_text(fields: dict[str, Any]) -> str:
    fields = {"format_version": fields["format_version"], **fields}
    fields |= {key: base64.b64encode(zlib.compress(fields[key])).decode("ascii") for key in PROOFS}
    fields |= {key: None for key in BOUNDS if fields[key] == -math.inf}  # JSON has no infinity.
    if fields["coef_bounds"] is not None:
        ends = fields["coef_bounds"]
        fields["coef_bounds"] = [[None if math.isinf(v) else v for v in end] for end in ends]
    lacking = LACKING[fields["format_version"]]
    fields = {key: value for key, value in fields.items() if key not in lacking}
    if fields["target_type"] == "numbers":
        del fields["target_type"]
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
    if not is_whole(version, 1, math.inf):
        raise ValueError("This is not a certificate: it has no valid format_version.")
    if version > FORMAT_VERSION:  # type: ignore[operator]
        raise ValueError(
            f"The certificate has format_version {version}, which is newer than this release "
            f"reads ({FORMAT_VERSION}). Upgrade sklearn-qccm."
        )
    lacking = LACKING[fields["format_version"]]
    checked = {"format_version": version, **lacking}
    for key, (meaning, is_valid) in field_rules(checked).items():
        if key in checked:
            continue
        if key not in fields:
            raise ValueError(f"The certificate is malformed: {key!r} is missing.")
        if not is_valid(fields[key]):
            raise ValueError(f"The certificate is malformed: {key!r} must be {meaning}.")
        checked[key] = _frozen(fields[key])
    optional = fields if fields["format_version"] >= 4 else {}
    checked["target_type"] = optional.get("target_type", "numbers")
    if checked["target_type"] not in ("numbers", "classes"):
        raise ValueError("The certificate is malformed: 'target_type' must be numbers or classes.")
    for key in ("limit", "tolerance", "alpha", "sliver", "coef_sum", "sum_weight"):
        checked[key] = None if checked[key] is None else float(checked[key])
    if isinstance(checked["precision"], int):
        checked["precision"] = float(checked["precision"])
    for key in BOUNDS if checked["objective"] != "size" else ():
        checked[key] = -math.inf if checked[key] is None else float(checked[key])
    if checked["coef_bounds"] is not None:
        ends = zip(checked["coef_bounds"], (-math.inf, math.inf), strict=True)
        checked["coef_bounds"] = tuple(
            tuple(none if v is None else float(v) for v in end) for end, none in ends
        )
    return checked | {key: _unpack(fields[key]) for key in PROOFS if key not in lacking}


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
