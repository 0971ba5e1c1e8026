"""Cuts a long function body into parts, since a compiler's time grows with the square of a function's length."""

from __future__ import annotations

import re
from dataclasses import replace

from riccatigen._model.printer import Body

# Up to this many statements a body compiles quickly, and its values stay in registers.
_LONGEST_WHOLE = 1000
_PART = 100
_WORD = re.compile(r"\b[a-z]\w*")


def split(body: Body) -> Body:
    """The body, with `parts` if it is long. A value that a later part reads passes through the array `kept`."""
    if len(body.assignments) <= _LONGEST_WHOLE:
        return body
    pieces = [body.assignments[first : first + _PART] for first in range(0, len(body.assignments), _PART)]
    words = [dict.fromkeys(word for _, text in piece for word in _WORD.findall(text)) for piece in pieces]
    last_read = {word: index for index, found in enumerate(words) for word in found}
    temporaries, reads = set(body.temporaries), {read[0]: read for read in body.reads}
    slots: dict[str, str] = {}
    free: list[str] = []
    parts, count = [], body.kept
    for index, piece in enumerate(pieces):
        own = [target for target, _ in piece if target in temporaries]
        statements = [(target, _WORD.sub(lambda word: slots.get(word[0], word[0]), text)) for target, text in piece]
        free += [slots.pop(word) for word in words[index] if word in slots and last_read[word] == index]
        for name in (name for name in own if last_read[name] > index):
            slots[name], count = (free.pop(), count) if free else (f"kept[{count}]", count + 1)
            statements.append((slots[name], name))
        part_reads = tuple(reads[word] for word in words[index] if word in reads)
        parts.append(Body(part_reads, tuple(own), tuple(statements), body.calls))
    return replace(body, parts=tuple(parts), kept=max(count, 1))
