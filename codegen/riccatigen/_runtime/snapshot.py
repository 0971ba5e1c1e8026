"""A snapshot's numbers on their way to C, and what is wrong with those that it refuses."""

import numpy as np
from numpy.typing import ArrayLike

from riccatigen._errors import ProblemError
from riccatigen._plan.snapshot import FORMAT, HEAD, Snapshot
from riccatigen._runtime.solution import Array
from riccatigen._values.arrays import as_array
from riccatigen._values.messages import about

DAMAGED = (
    "the snapshot is damaged: its numbers do not match their check. If it has been written as text, "
    "write each number with 9 digits in single precision, or 17 in double."
)


def checked_snapshot(layout: Snapshot, values: ArrayLike) -> Array:
    """The numbers, if their head and their count are those of a snapshot of this problem."""
    with about("the snapshot"):
        numbers = np.ravel(as_array(values))
    head = dict(zip(HEAD, numbers, strict=False))
    if len(head) < len(HEAD):
        raise ProblemError(f"this is no snapshot: it has {len(numbers)} numbers, and save() gives {layout.size:,}.")
    if head["format"] != FORMAT:
        raise ProblemError(
            f"this is no snapshot of format {FORMAT}: its first number is {head['format']:g}. "
            "Restore it with the release of riccatigen that saved it."
        )
    if head["problem"] != layout.problem_number:
        raise ProblemError(
            "the snapshot is of another problem. Use the problem from which its solver was generated: "
            "only the name and the options of [solver] may differ."
        )
    same_method = head["method"] == layout.method_number
    if len(numbers) != layout.size if same_method else len(numbers) < layout.shared_size:
        raise ProblemError(f"the snapshot is damaged: it has {len(numbers):,} numbers, not {layout.size:,}.")
    return numbers
