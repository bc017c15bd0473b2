"""A file as text: decompressed, and in each encoding that it may have."""

import bz2
import codecs
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path

from charset_normalizer import from_bytes

# Detection has too few letters to go by in a file of digits, and the reader for the fit may have
# been given the wrong code page. So these are tried as well.
CODE_PAGES = [
    *(f"cp{page}" for page in (1252, 1250, 1251, *range(1253, 1259), 932, 936, 949, 950, 874)),
    *(f"iso8859-{part}" for part in (1, 2, 5, 7, 9, 13, 15)),
    *("mac-roman", "cp437", "cp850", "cp852", "cp866", "koi8-r", "euc-jp"),
]
OTHER_FORMATS = {b"\xd0\xcf\x11\xe0": "an Excel workbook", b"PAR1": "a Parquet file"}
SAVE_AS_CSV = "Save the table as a CSV file."


def _unzip(raw: bytes) -> bytes:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if len(names := archive.namelist()) != 1:
            raise ValueError("it is a workbook, or holds several files")
        return archive.read(names[0])


DECOMPRESSORS: dict[bytes, tuple[str, Callable[[bytes], bytes]]] = {
    b"PK\x03\x04": ("a workbook or a zip archive", _unzip),
    b"\x1f\x8b": ("compressed with gzip", gzip.decompress),
    b"BZh9": ("compressed with bzip2", bz2.decompress),
    b"\xfd7zXZ": ("compressed with xz", lzma.decompress),
}
DAMAGED = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError)


def read_texts(path: str, encoding: str | None, levels: list[str]) -> Iterator[str]:
    """Its different readings. Those that hold every letter of these levels come first."""
    raw, letters = _contents(path), {letter for letter in "".join(levels) if not letter.isascii()}
    seen, unlikely = set(), []
    for candidate in _encodings(raw) if encoding is None else [encoding]:
        if (text := _decoded(raw, candidate, is_given=encoding is not None)) is None:
            continue
        if (fingerprint := hash(text)) in seen:
            continue
        seen.add(fingerprint)
        if all(letter in text for letter in letters):
            yield text
        else:
            unlikely.append(candidate)
    for candidate in unlikely:
        yield _decoded(raw, candidate, is_given=False) or ""


def _contents(path: str) -> bytes:
    raw = Path(path).read_bytes()
    for start, (kind, decompress) in DECOMPRESSORS.items():
        if raw.startswith(start):
            try:
                raw = decompress(raw)
            except (*DAMAGED, zipfile.BadZipFile) as error:
                raise ValueError(
                    f"{path} is {kind}, and no table can be taken from it: {error}. {SAVE_AS_CSV}"
                ) from None
    for start, kind in OTHER_FORMATS.items():
        if raw.startswith(start):
            raise ValueError(f"{path} is {kind}. {SAVE_AS_CSV}")
    if not raw.strip():
        raise ValueError(f"{path} is empty.")
    return raw


def _decoded(raw: bytes, encoding: str, is_given: bool) -> str | None:
    try:
        return raw.decode(encoding).lstrip("\ufeff").rstrip("\x1a")
    except (UnicodeError, LookupError) as error:
        if is_given:
            raise ValueError(f"The file cannot be read as {encoding}: {error}") from None
        return None


def _encodings(raw: bytes) -> Iterator[str]:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        yield "utf-32"
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        yield "utf-16"
    else:
        yield "utf-8"
        yield from (match.encoding for match in from_bytes(raw))
        yield from CODE_PAGES
