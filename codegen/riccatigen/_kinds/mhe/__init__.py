"""Linear moving horizon estimation."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from riccatigen._kinds.mhe.belief import belief_layers
from riccatigen._kinds.mhe.constraints import constraints
from riccatigen._kinds.mhe.cost import Cost
from riccatigen._kinds.mhe.covariance import covariance_layers
from riccatigen._kinds.mhe.dynamics import Dynamics
from riccatigen._kinds.mhe.floors import floors
from riccatigen._kinds.mhe.innovation import innovation_layers
from riccatigen._kinds.mhe.next_sample import next_sample_layer
from riccatigen._kinds.mhe.quiet import quiet_directions
from riccatigen._kinds.mhe.store import EstimatorStore, confines_noise
from riccatigen._kinds.mhe.window import window_layer
from riccatigen._kinds.trajectory import SOLVING, trajectory_outputs
from riccatigen._newton.information_filter import FilterQp
from riccatigen._plan.frame import Frame
from riccatigen._plan.layer import Layer
from riccatigen._plan.parts import Lowering
from riccatigen._plan.qp import Layout, Qp, solution_buffers
from riccatigen._problem import Problem


@dataclass(frozen=True, eq=False)
class Estimation:
    """An `mhe` problem as a QP, without public functions but for the setters."""

    qp: Qp
    below: list[Layer]
    """The data, with rg_load_FIELD and rg_node_cost."""
    above: list[Layer]
    """rg_solve_window, the covariances and the moving window, where the solver has one."""
    no_window: str | None
    """Why the window cannot move, if it cannot."""
    cost: Cost
    dynamics: Dynamics


STATISTICS = Layer("Statistics", public="mhe/statistics.c.j2", header="mhe/statistics.h.j2")


def lower(frame: Frame) -> Lowering:
    parts = estimation(frame, frame.problem)
    solving = replace(SOLVING, outputs=trajectory_outputs(frame, parts.qp, parts.qp.z))
    settable = [name for layer in parts.below for name in layer.settable]
    sampling = [Layer("No window", notes=[f"no sample-by-sample functions: {parts.no_window}"])]
    if not parts.no_window:
        sampling = [
            next_sample_layer(frame.problem, settable),
            Layer("Estimating", public="mhe/public.c.j2", header="mhe/public.h.j2", context={"u": parts.dynamics.u}),
        ]
    return Lowering(parts.qp, parts.below, [*parts.above, solving, STATISTICS, *sampling])


def estimation(frame: Frame, problem: Problem, private: Collection[str] = ()) -> Estimation:
    """Lower the fields of an `mhe` problem. Those in `private` get a loader but no setter."""
    problem, hidden = _with_noise_matrix(problem)
    private = {*private, *hidden}
    layout = Layout(frame.isa, problem.sizes["nx"], problem.sizes["nw"])
    store = EstimatorStore(frame, problem, private)
    dynamics, cost = Dynamics(store, layout), Cost(store, layout)
    rows, equalities, constraint_layers, noise_bounds = constraints(store, layout, cost)
    z, lam = solution_buffers(layout, frame.nodes)
    offset = dynamics.qp_offset
    parts = (layout, dynamics.Z, cost.H, cost.HN, cost.g, cost.g_end, offset, None, z, lam, rows, equalities)
    qp = FilterQp(*parts, transition=dynamics.transition) if dynamics.transition else Qp(*parts)
    quiet = quiet_directions(frame.problem)
    least, moving = floors(frame.isa, layout.nz, quiet), not store.no_window
    context = {"floors": least, "confined": store.confines_noise}
    below = [
        store.estimator_layer(),
        Layer("Small symmetric matrices", source="mhe/sweep.c.j2", context=context, storage=[z, lam]),
        *constraint_layers,
        *cost.layers(dynamics),
        *belief_layers(store, qp, least, quiet),
        *innovation_layers(store, qp, cost),
        *noise_bounds,
    ]
    above = [cost.solving_layer(), *covariance_layers(frame, qp, cost, moving)]
    above += [window_layer(store, qp, cost)] if moving else []
    return Estimation(qp, below, above, store.no_window, cost, dynamics)


def _with_noise_matrix(problem: Problem) -> tuple[Problem, set[str]]:
    """The problem with G written out, and G if that is in the workspace only because the solver confines it."""
    confined = confines_noise(problem)
    if "G" in problem.fields and not confined:
        return problem, set()
    fixed = {"G"} if "G" in problem.constant or "G" not in problem.fields else set()
    data = {**problem.data} if "G" in problem.fields else {**problem.data, "G": np.eye(problem.sizes["nx"])}
    constant = problem.constant - fixed if confined else problem.constant | fixed
    varying = problem.varying | ({"G"} if confined and "cov_w" in problem.varying else set())
    return problem.replace(data=data, constant=constant, varying=varying, horizon=problem.horizon), fixed - constant
