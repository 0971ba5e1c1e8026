"""The serial Riccati recursion."""

from riccatigen._newton.riccati.offline import offline_factors
from riccatigen._newton.riccati.stage import RiccatiStage
from riccatigen._plan.frame import Frame
from riccatigen._plan.layer import Layer, Output
from riccatigen._plan.qp import Qp, Step


def layers(frame: Frame, qp: Qp, step: Step) -> list[Layer]:
    offline = None if step.curved else offline_factors(frame, qp)
    if offline:
        stage = RiccatiStage(frame, qp, step, square_root=False, offline=offline)
    else:
        stage = RiccatiStage.fastest(frame, qp, step)
    form = "square-root" if stage.square_root else "classical"
    how = "factored at generation, as all matrices are constant" if offline else "the faster one for this plant"
    recursion = Layer(
        "Riccati recursion",
        source="riccati/recursion.c.j2",
        context={"stage": stage},
        outputs=gain_outputs(frame, qp) if frame.problem.kind == "mpc" and not qp.rows else (),
        notes=[f"Riccati recursion in {form} form: {how}"],
        flops=frame.horizon * (stage.solve_flops + (0 if offline else stage.factor_flops)),
    )
    return [stage.layer(), recursion]


def gain_outputs(frame: Frame, qp: Qp) -> list[Output]:
    """The optimal policy and the cost-to-go."""
    nx, nu, nodes = qp.layout.nx, qp.layout.nu, range(frame.horizon + 1)
    return [
        Output("gain", "K in the optimal policy u = K x + k", (nu, nx), nodes[:-1]),
        Output("feedforward", "k in the optimal policy u = K x + k", (nu,), nodes[:-1]),
        Output("cost_hessian", "P in the cost-to-go x'P x / 2 + p'x", (nx, nx), nodes),
        Output("cost_gradient", "p in the cost-to-go x'P x / 2 + p'x", (nx,), nodes),
    ]
