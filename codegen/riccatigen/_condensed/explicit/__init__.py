"""The explicit control law: the solution of the condensed problem over a box of signals, as a search tree."""

from riccatigen._condensed.explicit.library import library
from riccatigen._condensed.explicit.parameters import adapt

__all__ = ["adapt", "library"]
