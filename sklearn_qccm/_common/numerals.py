"""Reads a number as people and spreadsheets write it."""

import math
import re

SPACERS = " '\u00a0\u202f\u2009\u2019"  # that set off thousands, besides the other mark
OTHER_MARK = {".": ",", ",": "."}
NUMBER = {
    mark: re.compile(
        rf"[+-]?(\d*|[1-9]\d{{0,2}}([{other}{SPACERS}]\d{{3}})+)([{mark}]\d*)?([eE][+-]?\d+)?"
    )
    for mark, other in OTHER_MARK.items()
}
AS_PYTHON = {mark: str.maketrans(mark, ".", other + SPACERS) for mark, other in OTHER_MARK.items()}


def read_numeral(text: str, mark: str) -> float:
    """`mark` is the decimal mark. NaN if the text is not a number."""
    text = text.strip().replace("\u2212", "-")
    if not NUMBER[mark].fullmatch(text):
        return math.nan
    try:
        return float(text.translate(AS_PYTHON[mark]))
    except ValueError:  # It has no digit.
        return math.nan
