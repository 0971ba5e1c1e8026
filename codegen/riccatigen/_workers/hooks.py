"""Workers that the user runs, through a parallel-for of their own."""

from riccatigen._plan.frame import Frame
from riccatigen._plan.layer import Layer
from riccatigen._plan.storage import Member
from riccatigen._workers.shares import tallies, worker_count


def layers(frame: Frame) -> list[Layer]:
    return [
        Layer(
            "The user's parallel-for",
            source="workers/hooks.c.j2",
            public="workers/hooks_public.c.j2",
            header="workers/hooks.h.j2",
            storage=[
                tallies(frame),
                Member("rg_parallel_for *", "parallel_for", "the user's scheduler, or null"),
                Member("void *", "scheduler", "its first argument"),
            ],
            notes=[f"hooks: up to {worker_count(frame)} items for each call of your parallel-for"],
        )
    ]
