"""Read a matrix as it is typed in MATLAB, [1 0.1; 0 1], or as NumPy prints it."""

import re

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._files.extent import check_cells
from riccatigen._values.arrays import Array
from riccatigen._values.messages import shown

_COMMENT = re.compile(r"[%#].*")
_LITERAL = re.compile(r"(?:\w+\s*=\s*)?\[(?P<rows>[^=]*)\]\s*+(?P<transposed>\.?')?\s*+;?")
_NUMBER = re.compile(r"[+-]?(?:(?:\d++\.?\d*+|\.\d++)(?:e[+-]?\d++)?|inf|nan)", re.ASCII | re.IGNORECASE)
_START = re.compile(r"(?:\s*+[%#].*+)*+\s*+(?:\w++\s*+=\s*+)?\[")


def is_literal(text: str) -> bool:
    """Whether the text is one pair of brackets and what is in them, perhaps after a name and =."""
    return bool(_START.match(text) and _LITERAL.fullmatch(_COMMENT.sub("", text).strip()))


def read_literal(text: str) -> Array:
    """The matrix of a text that `is_literal`."""
    match = _LITERAL.fullmatch(_COMMENT.sub("", text).strip())
    assert match
    body = match["rows"].replace("\u2212", "-")
    check_cells(max(map(body.count, ",.")))
    if "[" in body:  # each row has its own brackets, and may go on over several lines
        lines = re.findall(r"\[([^][]*)\]", body)
        between = re.sub(r"\[[^][]*\]", "", body)
        if between.strip(" \t\n,;") or any(";" in line for line in lines) or re.search(r"\][ \t]*\[", body):
            raise ProblemError("the matrix is made of blocks. Write out its rows, such as [1 0; 0 1].")
    else:
        lines = re.split(r"[;\n]", re.sub(r"(?<=[\s,])\.\.\.[ \t]*\n", " ", body))
    rows = [_row(line.strip().removesuffix(",")) for line in lines if line.strip()]
    if len(set(map(len, rows))) > 1:
        raise ProblemError("the rows differ in length. Give every row the same number of entries.")
    matrix = np.array(rows, dtype=np.float64)
    return matrix.T if match["transposed"] else matrix


def _row(line: str) -> list[float]:
    if re.search(r"\d,\d", line) and re.search(r"[\d.]\s+[-+.\d]", line):
        raise ProblemError(f"in {shown(line)} a comma could separate entries or mark decimals. Use a decimal point.")
    words = re.split(r"\s*,\s*|\s+", line.strip())
    for word in words:
        if not _NUMBER.fullmatch(word):
            raise ProblemError(f"{shown(word)} in {shown(line)} is not a number. Arithmetic is not evaluated.")
    return list(map(float, words))
