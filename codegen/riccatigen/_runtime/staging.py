"""Replacing files so that none is ever half written."""

import contextlib
import os
import secrets
from collections.abc import Mapping
from pathlib import Path

from riccatigen._errors import ProblemError

_LONGEST_NAME = 255


def check_writable(path: Path) -> None:
    """Refuse a file that could not be written, without making it or its directories."""
    real = Path(os.path.realpath(path))
    nearest = next(place for place in (real, *real.parents) if os.path.lexists(place))
    if os.path.exists(path) and not os.path.isfile(path):  # a pipe or a device is written in place
        return
    if any(len(os.fsencode(part)) > _LONGEST_NAME for part in real.parts):
        fault = "the name is too long"
    elif not os.path.isdir(folder := real.parent if nearest == real else nearest):
        fault = f"{folder} is not a directory"
    elif not os.access(folder, os.W_OK | os.X_OK):
        fault = f"the directory {folder} is read-only"
    else:
        return
    raise ProblemError(f"cannot write {path}: {fault}; choose another place")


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
