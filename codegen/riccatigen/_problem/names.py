"""The names of a problem's states, inputs and outputs."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

from riccatigen._errors import ProblemError
from riccatigen._values.limits import MAX_NAME_LENGTH
from riccatigen._values.messages import shown

NAMED_SIZES = {"states": "nx", "inputs": "nu", "outputs": "ny"}
_WORDS = {"nx": "STATE", "nu": "INPUT", "ny": "OUTPUT", "np": "PARAMETER"}

Names = Mapping[str, tuple[str, ...]]
"""The names of the entries of a vector, by the name of its size. A vector without names is left out."""


def read_names(given: Mapping[str, Any], model: Any) -> Names:
    """The names that the keys give, or the model's own."""
    if model is None:
        return {NAMED_SIZES[key]: _checked(key, value) for key, value in given.items()}
    for key in given:
        raise ProblemError(f"{key} belongs to the model. Move it into [model].")
    declared = {**model._equations.names, "y": model._equations.output_names}
    return {f"n{role}": declared[role] for role in "xuyp" if declared[role]}


def column_names(names: Names, model: Any) -> Names:
    """The headings to look for in a log. A model's outputs go by their expressions."""
    return {**names, "ny": model._output_texts} if model and model.sizes["ny"] else names


def _checked(key: str, value: Any) -> tuple[str, ...]:
    if isinstance(value, str | Mapping | Set) or not isinstance(value, Iterable) or not (names := tuple(value)):
        raise ProblemError(f'{key} must be a list of names such as ["level", "flow"], not {shown(value)}.')
    for name in names:
        if not isinstance(name, str) or not name.isprintable() or not name.strip() or len(name) > MAX_NAME_LENGTH:
            raise ProblemError(
                f"{key}: {shown(name)} is not a name. Give one line of text of at most {MAX_NAME_LENGTH} characters."
            )
    for name, count in Counter(names).items():
        if count > 1:
            raise ProblemError(f"{key} has {shown(name)} twice. Rename one.")
    return tuple(map(str, names))


def constants(names: Names) -> list[tuple[str, int, str]]:
    """The header's macros for the named entries, such as STATE_LEVEL, each with its index and its name."""
    return [
        (f"{word}_{identifier}", index, names[size][index])
        for size, word in _WORDS.items()
        for index, identifier in enumerate(_identifiers(names.get(size, ())))
    ]


def _identifiers(names: Sequence[str]) -> list[str]:
    """The names as parts of C macros: in capitals, with _ for other signs, and with their index where they clash."""
    words = [re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_").upper() or str(i) for i, name in enumerate(names)]
    while clashes := {word for word, count in Counter(words).items() if count > 1}:
        words = [f"{word}_{i}" if word in clashes else word for i, word in enumerate(words)]
    return words
