"""The limits on a table's size, which every reader checks before it does any long work."""

from riccatigen._errors import ProblemError
from riccatigen._values.limits import MAX_CELLS, MAX_HORIZON

MOST_ROWS = MAX_HORIZON + 1


def check_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise ProblemError(f"the table has more cells than the limit of {MAX_CELLS:,}. Use a .npy file.")


def check_rows(count: int) -> None:
    if count > MOST_ROWS:
        raise ProblemError(
            f"the file has {count:,} rows, past the limit of {MOST_ROWS:,} samples in a log. Split or thin it."
        )
