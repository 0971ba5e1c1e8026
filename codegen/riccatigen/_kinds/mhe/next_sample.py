"""Values for the sample that is about to come, which wait until the window has moved."""

from collections.abc import Iterable

from riccatigen._plan.kept import Kept
from riccatigen._plan.layer import Layer
from riccatigen._plan.storage import Buffer, Member
from riccatigen._problem import Problem


def next_sample_layer(problem: Problem, settable: Iterable[str]) -> Layer:
    """`rg_set_next_FIELD` for what moves with the window, and `rg_check_next` and `rg_take_next` for rg_push."""
    moving = (problem.varying & {*settable}) - {"y", "u"}
    fields = [field for name, field in problem.fields.items() if name in moving and not name.endswith("_guess")]
    sizes = {field.name: problem.shape(field.name)[0] * (*problem.shape(field.name), 1)[1] for field in fields}
    storage: list[Buffer | Member] = [
        *(Buffer(f"next_{name}", size, f"{name} of the next sample") for name, size in sizes.items()),
        *(Member("unsigned char", f"has_next_{name}", "whether that waits") for name in sizes),
        *(Member("unsigned char", f"refused_next_{name}", "the status of its setter") for name in sizes),
    ]
    return Layer(
        "The next sample",
        public="mhe/next_sample.c.j2",
        header="mhe/next_sample.h.j2",
        context={"fields": fields, "sizes": sizes},
        storage=storage,
        kept=[*map(Kept, storage)],
        restored="rg_release_known",
    )
