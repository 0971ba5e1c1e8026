"""Replacing files so that none is ever half written."""

import contextlib
import os
import secrets
from collections.abc import Mapping
from pathlib import Path

from riccatigen._errors import ProblemError


def replace_files(contents: Mapping[Path, bytes]) -> None:
    """Write every file under a temporary name, and rename them in order once all are complete."""
    staged = {path: path.with_name(f".{secrets.token_hex(8)}.tmp") for path in contents}
    try:
        for path, temporary in staged.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with temporary.open("xb") as stream:
                stream.write(contents[path])
        for path, temporary in staged.items():
            os.replace(temporary, path)
    except OSError as error:
        raise ProblemError(f"cannot write {path}: {error.strerror}") from error
    finally:
        for temporary in staged.values():
            with contextlib.suppress(OSError):
                temporary.unlink()


def save(path: Path, content: bytes) -> None:
    """Write a file that the user has named, which may be a link, or a pipe such as /dev/stdout."""
    if not os.path.exists(path) or os.path.isfile(path):
        replace_files({Path(os.path.realpath(path)): content})
        return
    try:
        path.write_bytes(content)
    except OSError as error:
        raise ProblemError(f"cannot write {path}: {error.strerror}") from error
