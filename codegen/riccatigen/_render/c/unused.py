"""Take out of a source file the macros and types that nothing in it uses."""

import re
from collections import Counter

_COMMENT = r"^/\*(?:(?!\*/).)*\*/\n"
_MACRO = re.compile(r"^#define (RG_\w+)(?:[^\n]*\\\n)*[^\n]*\n", re.MULTILINE)
_TYPE = re.compile(
    rf"(?:{_COMMENT})?^typedef (?:struct \{{[^{{}}]*\}} (rg_\w+)|void (rg_\w+)\([^;]*\));\n", re.M | re.S
)
_GONE = "#gone\n"
_HEADED = re.compile(rf"{_COMMENT}(?:{_GONE})+(?=\n|/\*|#e)|{_GONE}", re.MULTILINE | re.DOTALL)


def without_unused_names(text: str) -> str:
    """The text has to be laid out. A comment goes with the last of the macros that it stands above."""
    while (shorter := _marked(text)) != text:
        text = shorter
    text = re.sub(r"^#if[^\n]*\n(?:#else\n)?#endif\n", "", _HEADED.sub("", text), flags=re.MULTILINE)
    return re.sub(r"\n{3,}", "\n\n", re.sub(r"^/\* =+ [^\n]* =+ \*/\n+(?=/\* =)", "", text, flags=re.MULTILINE))


def _marked(text: str) -> str:
    uses = Counter(re.findall(r"\b(?:rg|RG)_\w+", re.sub(r"/\*.*?\*/", "", text, flags=re.DOTALL)))
    uses.subtract(_MACRO.findall(text))
    text = _MACRO.sub(lambda match: match[0] if uses[match[1]] else _GONE, text)
    return _TYPE.sub(lambda match: match[0] if uses[match[1] or match[2]] > 1 else "", text)
