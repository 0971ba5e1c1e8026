"""Read the keys of a TOML or JSON problem file."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

from riccatigen._errors import ProblemError
from riccatigen._files.disk import decode, read_bytes
from riccatigen._values import scalars
from riccatigen._values.limits import MAX_FILE_BYTES, MAX_NESTING, MAX_TOML_BYTES
from riccatigen._values.messages import about, shown

FORMAT = 1

# Strings and comments are matched so that the brackets inside them are passed over.
_BRACKETS = re.compile(r""""(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|#.*|([][{}])""")
_LONG_KEY = re.compile(rf"""(?:^|[{{,])[ \t\[]*+(?:[\w "'-]++\.){{{MAX_NESTING}}}""", re.MULTILINE)
# Lazy, because Python 3.11.2 matches a possessive group that ends in a lookahead wrongly.
_JSON_COMMENT = r"(?://|#).*+|/\*[\s\S]*?\*/"
_JSON_START = re.compile(rf"(?:\s|{_JSON_COMMENT})*+\{{")
_JSON_STRING = r'"(?:[^"\\\n]|\\.)*+"?'
_HINTS = (
    ("^```", "Remove the code fence."),
    (r"^(//|/\*|%)", "A comment starts with # in TOML, and with // in JSON."),
    (r"^[]}],?$", "Look for a comma too many before it."),
    ("[\u201c\u201d\u2018\u2019]", "Replace the curly quotes with straight ones."),
    ("[\u00a0\u2212]", "Retype the no-break space or typographic minus sign."),
    (r"\bNone\b|\bnull\b|\bNaN\b|\bInf\b", "None is nan in TOML and null in JSON."),
    (r"\\", "Write / between folders."),
    (r"(?<![\w.])\.\d|\d\.(?!\d)", "Write a digit on both sides of the decimal point."),
    (r"= *-?\d+,\d+$", "Write a decimal point, or put a list in [ ]."),
    (r"= *[-\d.\[, \]]*\d *[*/^] *[\w(]", "Write the number itself: arithmetic is not evaluated."),
    (r"\d;|\d +-?\d", 'Write a matrix as a list of rows, [[1, 0], [0, 1]], or in quotes, "[1 0; 0 1]".'),
)


def read_document(path: Path) -> dict[str, Any]:
    """The keys of the file, other than `format`."""
    with about(path):
        suffix = path.suffix.lower()
        text = decode(read_bytes(path, MAX_TOML_BYTES if suffix == ".toml" else MAX_FILE_BYTES))
        if not text.strip():
            raise ProblemError("the file is empty.")
        is_json = suffix in (".json", ".jsonc") or bool(_JSON_START.match(text))
        if is_json:
            text = _plain_json(text)
        _check_nesting(text, is_json=is_json)
        keys = scalars.table("the file", _parse(text, is_json=is_json))
        version = scalars.count("format", keys.pop("format", FORMAT), 1, 10**9)
        if version > FORMAT:
            raise ProblemError(f"the file has format {version} and this riccatigen reads format {FORMAT}. Upgrade it.")
        for key in keys.keys() & {"source", "self"}:
            raise ProblemError(f"unknown key {key!r}. Remove it.")
        return keys


def _plain_json(text: str) -> str:
    """The text with blanks for its comments and trailing commas, so that everything else keeps its place."""

    def blank(match: re.Match[str]) -> str:
        return re.sub(".", " ", match[1]) if match[1] else match[0]

    # An unclosed comment is matched too, so that the search stays linear, and is left for the parser to refuse.
    if "/" in text or "#" in text:
        text = re.sub(rf"{_JSON_STRING}|({_JSON_COMMENT})|/\*[\s\S]*", blank, text)
    if re.search(r",\s*+[]}]", text):
        text = re.sub(rf"{_JSON_STRING}|[{{\[]\s*+,|(,)(?=\s*+[]}}])", blank, text)
    return text


def _check_nesting(text: str, *, is_json: bool) -> None:
    if not is_json and len(text) > MAX_TOML_BYTES:
        raise ProblemError(f"the file is not JSON, and is past TOML's limit of {MAX_TOML_BYTES // 2**20} MiB.")
    too_deep = ProblemError(f"lists or tables are nested deeper than the limit of {MAX_NESTING}.")
    depth = 0
    for match in _BRACKETS.finditer(text):
        if match[1]:
            depth = depth + 1 if match[1] in "[{" else max(depth - 1, 0)
            if depth > MAX_NESTING:
                raise too_deep
    if not is_json and _LONG_KEY.search(text):
        raise too_deep


def _parse(text: str, *, is_json: bool) -> object:
    try:
        return json.loads(text, object_pairs_hook=_unique_keys) if is_json else tomllib.loads(text)
    except ProblemError:
        raise
    except (ValueError, RecursionError) as error:
        where = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(where[1]) - 1].strip() if where else ""
        hint = next((hint for pattern, hint in _HINTS if re.search(pattern, line[:1000])), "")
        context = f" The line is {shown(line)}. {hint}".rstrip() if line else ""
        raise ProblemError(f"this is not valid {'JSON' if is_json else 'TOML'}: {error}.{context}") from None


def _unique_keys(pairs: list[tuple[str, object]]) -> dict[str, object]:
    keys: dict[str, object] = {}
    for key, value in pairs:
        if key in keys:
            raise ProblemError(f"the key {shown(key)} is given twice. Keep one.")
        keys[key] = value
    return keys
