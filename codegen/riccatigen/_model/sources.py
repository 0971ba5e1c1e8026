"""The C files of a model that the user wrote or generated elsewhere."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any

from riccatigen._errors import ProblemError
from riccatigen._model.equations import entries

MAX_BYTES = 64 << 20


def read_sources(paths: Any) -> dict[str, str]:
    """File name -> text. They are read now, so that the build cache sees every edit."""
    files: dict[str, str] = {}
    for entry in entries("sources", paths):
        path = Path(entry) if isinstance(entry, str | os.PathLike) else Path()
        if not re.fullmatch(r"\w[\w.-]*\.[ch]", path.name, re.ASCII):
            raise ProblemError(
                f"model.sources: {str(entry)[-80:]!r} must be a .c or .h file "
                "whose name has only letters, digits, _ and -"
            )
        if path.name in files:
            raise ProblemError(f"model.sources: two files are named {path.name}; rename one")
        files[path.name] = _read(path)
    return files


def _read(path: Path) -> str:
    try:
        if path.is_file() and path.stat().st_size <= MAX_BYTES:
            return path.read_text(encoding="utf-8-sig", errors="replace")
    except OSError as error:
        raise ProblemError(f"model.sources: cannot read {path}: {error.strerror}") from None
    raise ProblemError(f"model.sources: {path} is missing, or is not a file of at most {MAX_BYTES >> 20} MB")
