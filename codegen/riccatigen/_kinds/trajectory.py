"""The public functions that solve a linear kind, and the getters of any kind's trajectory."""

from riccatigen._plan.frame import Frame
from riccatigen._plan.layer import Layer, Output
from riccatigen._plan.qp import Qp
from riccatigen._plan.storage import Buffer

SOLVING = Layer(
    "Solving",
    source="core/objective.c.j2",
    public="core/solve.c.j2",
    header="core/solve.h.j2",
    restored="rg_prepare_restored",
)
"""It needs `rg_real rg_node_cost(w, part, k)`."""


def trajectory_outputs(frame: Frame, qp: Qp, z: Buffer | None, whose: str = "the") -> list[Output]:
    """x, the inputs or the noise, and lam. Without a `z` to read them from, the caller's C copies the first two."""
    sizes, nodes = frame.problem.sizes, range(frame.horizon + 1)
    name, what, count = ("u", "input", sizes["nu"])
    if frame.problem.kind.endswith("mhe"):
        name, what, count = ("w", "process noise", qp.layout.nu)
    doc = "the multiplier of the equation for x: the cost-to-go's gradient"
    return [
        Output("x", f"{whose} state", (sizes["nx"],), nodes, z and z.view(qp.layout.nup)),
        Output(name, f"{whose} {what}", (count,), nodes[:-1], z),
        Output("lam", doc, (sizes["nx"],), nodes, qp.lam),
    ]
