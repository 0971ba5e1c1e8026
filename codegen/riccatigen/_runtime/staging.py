"""Replacing files so that none is ever half written."""

import contextlib
import os
import secrets
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from riccatigen._errors import ProblemError

_LONGEST_NAME = 255
_TEMPORARY = ".riccatigen-{}.tmp"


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


def replace_files(directory: Path, contents: Sequence[tuple[Path, bytes | bytearray]]) -> None:
    """Write files in or below a directory under temporary names, and rename them in order once all are complete."""
    staged = [(path, content, directory / _TEMPORARY.format(secrets.token_hex(8))) for path, content in contents]
    path = directory
    try:
        directory.mkdir(parents=True, exist_ok=True)
        _remove_orphans(directory)
        with _lock(directory, exclusive=False):
            for path, content, temporary in staged:
                path.parent.mkdir(parents=True, exist_ok=True)
                with temporary.open("xb") as stream:
                    stream.write(content)
            for path, _, temporary in staged:
                os.replace(temporary, path)
    except OSError as error:
        raise ProblemError(f"cannot write {path}: {error.strerror}") from error
    finally:
        _remove([temporary for *_, temporary in staged])


def _remove_orphans(directory: Path) -> None:
    """Delete the temporary files of a process that was killed. One that still runs holds the directory's lock."""
    if found := list(directory.glob(_TEMPORARY.format("[0-9a-f]" * 16))):
        with _lock(directory, exclusive=True) as alone:
            _remove(found if alone else [])


def _remove(paths: Sequence[Path]) -> None:
    for path in paths:
        with contextlib.suppress(OSError):
            path.unlink()


@contextlib.contextmanager
def _lock(directory: Path, *, exclusive: bool) -> Iterator[bool]:
    """Lock the directory without waiting. The value is false only if another process is known to hold it."""
    with contextlib.ExitStack() as closing:
        free = True
        if sys.platform != "win32":
            import fcntl

            try:
                descriptor = os.open(directory, os.O_RDONLY)
                closing.callback(os.close, descriptor)
                fcntl.flock(descriptor, (fcntl.LOCK_EX if exclusive else fcntl.LOCK_SH) | fcntl.LOCK_NB)
            except OSError as error:  # some file systems have no locks
                free = not isinstance(error, BlockingIOError)
        yield free


def save(path: Path, content: bytes | bytearray) -> None:
    """Write a file that the user has named, which may be a link, or a pipe such as /dev/stdout."""
    if not os.path.exists(path) or os.path.isfile(path):
        real = Path(os.path.realpath(path))
        replace_files(real.parent, [(real, content)])
        return
    try:
        path.write_bytes(content)
    except OSError as error:
        raise ProblemError(f"cannot write {path}: {error.strerror}") from error
