"""Rendered C, made fit to read and free of warnings, so that templates need no conditions for that."""

from riccatigen._render.c.definitions import definitions_of
from riccatigen._render.c.layout import laid_out
from riccatigen._render.c.prune import pruned
from riccatigen._render.c.tokens import lines_of


def tidy(text: str) -> str:
    """Drop the static definitions and plain locals that nothing uses, mark unused parameters, and indent."""
    return laid_out(pruned(definitions_of(lines_of(text))))
