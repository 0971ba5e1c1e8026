"""The work of a solve: a count that the generator's costs add up to, with a limit and a caller's stop.

A cost is about the instructions that a piece of the solve takes on a scalar processor. It depends on the problem's
sizes alone, so that a limit found on one machine holds on any other.
"""

from riccatigen._plan.layer import Layer
from riccatigen._plan.storage import Member

LARGEST_LONG = 2**31 - 1
"""What a `long` holds with every compiler."""

WORK = Layer(
    "Work",
    source="work/count.c.j2",
    public="work/public.c.j2",
    header="work/public.h.j2",
    types="work/types.h.j2",
    context={"largest_long": LARGEST_LONG},
    storage=[
        Member("rg_stop *", "expired", "the caller's test for the end of a solve, or null"),
        Member("void *", "stop_context", "its argument"),
        Member("unsigned long", "work_done", "the work of this solve so far"),
        Member("unsigned long", "work_limit", "the most that it may do"),
        Member("int", "stopped", "whether this solve has been refused further work"),
    ],
    init="rg_default_work_limit",
)


def cost_literal(cost: float) -> str:
    """A cost in C. It is a `long`, since an `int` has only 16 bits on AVR."""
    return f"{min(round(cost), LARGEST_LONG)}L"
