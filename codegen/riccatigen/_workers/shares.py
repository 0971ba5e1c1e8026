"""What all parallel workers have in common."""

from riccatigen._plan.frame import Frame
from riccatigen._plan.storage import Buffer

# Room for an rg_tally, in whole cache lines so that no two workers write to one.
_TALLY_NUMBERS = 32


def worker_count(frame: Frame) -> int:
    """Threads, items of a parallel-for, or ranks."""
    return len(frame.boundaries) - 1


def tallies(frame: Frame) -> Buffer:
    return Buffer("tallies", _TALLY_NUMBERS, "what each worker's task reported", frame.parts)
