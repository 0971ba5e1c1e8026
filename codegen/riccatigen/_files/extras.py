"""Libraries that only some kinds of file need."""

from collections.abc import Iterator
from contextlib import contextmanager

from riccatigen._errors import ProblemError


@contextmanager
def optional_library(needed_for: str, otherwise: str) -> Iterator[None]:
    """Turn a failed import inside into advice."""
    try:
        yield
    except ImportError as error:
        raise ProblemError(
            f"reading {needed_for} needs the package {error.name}. "
            f"Install it with pip install 'riccatigen[files]', or {otherwise}."
        ) from None
