"""Read a problem file."""

import json
import tomllib
from pathlib import Path
from typing import Any

from riccatigen._errors import ProblemError
from riccatigen._problem import scalars
from riccatigen._problem.messages import about

FORMAT = 1


def read_document(source: Path) -> dict[str, Any]:
    """The keys of a TOML or JSON problem file."""
    with about(source):
        try:
            text = source.read_text(encoding="utf-8-sig")
            keys = scalars.table("the file", json.loads(text) if source.suffix == ".json" else tomllib.loads(text))
        except (OSError, ValueError) as error:
            raise ProblemError(str(error)) from None
        version = scalars.count("format", keys.pop("format", FORMAT), 1, 10**9)
        if version > FORMAT:
            raise ProblemError(
                f"the file has format {version}, and this riccatigen reads format {FORMAT}. Upgrade riccatigen."
            )
    return keys
