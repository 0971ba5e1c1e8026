"""Wording that the refusals share."""

import difflib
import re
import reprlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from riccatigen._errors import ProblemError

_BRIEF = reprlib.Repr()
_BRIEF.maxstring = _BRIEF.maxother = 70
_BRIEF.maxlevel = 2


def shown(value: object) -> str:
    """A user's value, quoted, escaped and cut to fit in a message."""
    if isinstance(value, int) and value.bit_length() > 128:
        return "a huge number"
    return _BRIEF.repr(value)


def listed(names: Iterable[str], last: str = "and") -> str:
    """'a, b and c'."""
    *others, final = list(names) or ["nothing"]
    return f"{', '.join(others)} {last} {final}" if others else final


def shape_text(shape: Sequence[int | str]) -> str:
    """'3 by 2', 'a vector of 3' or 'one number'."""
    if len(shape) == 1:
        return f"a vector of {shape[0]}"
    return " by ".join(map(str, shape)) or "one number"


def suggestion(word: object, known: Iterable[str]) -> str:
    """A sentence that offers the known word of which this one is a slip of the pen, or else all of them."""
    words = list(known)
    typed = word[:100].lower() if isinstance(word, str) else ""
    spellings = sorted({known.lower() for known in words if _is_misspelt(typed, known.lower())})
    if near := difflib.get_close_matches(typed, spellings, n=1):
        return f"Did you mean {listed((repr(w) for w in words if w.lower() == near[0]), 'or')}?"
    return f"Choose from {listed(words, 'or')}."


def _is_misspelt(typed: str, word: str) -> bool:
    """Whether the two differ only in spelling. A further word or another symbol, as in dx_max, means another thing."""
    given, meant = (re.findall(r"[^\W_]+", text) for text in (typed, word))
    if "".join(given) == "".join(meant):
        return True
    return len(given) == len(meant) and all(
        a == b or (len(b) > 2 and difflib.SequenceMatcher(None, a, b).ratio() >= 0.75) or (sorted(a) == sorted(b))
        for a, b in zip(given, meant, strict=True)
    )


@contextmanager
def about(subject: object) -> Iterator[None]:
    """Put a file or field name in front of any refusal raised inside."""
    try:
        yield
    except ProblemError as error:
        if subject is None or str(error).startswith(f"{subject}: "):
            raise
        raise ProblemError(f"{subject}: {error}") from None
