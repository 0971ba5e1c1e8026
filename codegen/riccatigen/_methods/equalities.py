"""Terminal equalities D x_N = d without inequalities, met exactly over any Newton step.

A multiplier nu adds D'nu to the last gradient and moves D x_N by -M nu, where M = D Sigma D' and Sigma is the
covariance of x_N. How M is found, and how nu reaches the step, depends on the algorithm: see methods/equalities/.
"""

from dataclasses import replace

import numpy as np

from riccatigen._kernels import Kernel, Matrix, MatVec, Vector
from riccatigen._methods.direct import changes_layer
from riccatigen._newton.response import Response
from riccatigen._plan.frame import Frame
from riccatigen._plan.layer import Layer
from riccatigen._plan.parts import Solving
from riccatigen._plan.qp import Qp, Step
from riccatigen._plan.storage import Buffer, Member
from riccatigen._plan.switched import switched

_WAYS = {"riccati": "riccati", "information-filter": "filter"}


def solving(frame: Frame, qp: Qp) -> Solving:
    assert qp.equalities
    layout, step, way = qp.layout, Step.of(qp), _WAYS.get(frame.algorithm, "probing")
    response = Response("end", qp, qp.equalities.matrix.operand.cols)
    nd, stride = response.rows, response.stride
    storage: list[Buffer | Member] = [
        Buffer("end_M", stride * nd, "the inverse of D Sigma D'"),
        Buffer("end_error", nd, "D x_N - d"),
        Buffer("end_work", 2 * stride, "scratch"),
        Member("int", "end_dependent", "whether some equalities follow from others"),
        Member("int", "end_met", "whether the Newton step has the multipliers yet"),
    ]
    if way == "probing":
        zeros = Buffer("zeros", layout.nzp, "g and b while probing", values=np.zeros((1, layout.nzp)))
        g_end = Buffer("end_g", layout.nxp, "g_end + D' nu")
        g, b = (usual and switched("w->probing", zeros, usual, usual.count) for usual in (qp.g, qp.b))
        step = replace(step, g=g or qp.g, g_end=g_end, b=b)
        storage += [zeros, g_end, Member("int", "probing", "whether the step sees zeros for g and b")]
    else:
        storage += [
            Buffer("end_Phi", stride * layout.nx, "the response of D x_N to x_0 or x_N"),
            Buffer("end_V0", stride * layout.nx, "that response times the root of the state's covariance"),
        ]
    if way == "riccati":
        storage += [
            Buffer("end_V", stride * layout.nu, "the response of D x_N to a noise, times U", frame.stages),
            Buffer("end_Phit", layout.ldx * nd, "the response of D x_N to a state, transposed", frame.nodes),
            Buffer("end_T", stride * layout.nu, "scratch"),
            Buffer("end_Y", layout.ldz * nd, "scratch"),
        ]
    kernels = [
        *response.stage_kernels,
        *response.transposed_kernels,
        *response.start_kernels,
        *_vector_kernels(response),
    ]
    layer = Layer(
        "Terminal equalities",
        source="methods/equalities/method.c.j2",
        context={"way": way, "response": response},
        storage=storage,
        kernels=kernels,
        flops=frame.horizon * sum(kernel.flops for kernel in response.stage_kernels) if way == "riccati" else 0,
    )
    return Solving(step, [changes_layer(frame, qp), layer])


def _vector_kernels(response: Response) -> list[Kernel]:
    layout = response.qp.layout
    Phi, V = response.matrix("Phi", layout.nx), response.matrix("V", layout.nu)
    Phit = Matrix("Phit", layout.nx, response.rows, layout.ldx)
    error, nu, v, y = map(Vector, ("error", "nu", "v", "y"))
    return [
        MatVec("rg_end_of_state", "error += Phi v", error, [(1, Phit.T, v)], error),
        MatVec("rg_end_of_gradient", "error -= Phi v", error, [(-1, Phi, v)], error),
        MatVec("rg_end_of_noise", "error -= V v", error, [(-1, V, v)], error),
        MatVec("rg_end_on_state", "y += Phi' nu", y, [(1, Phi.T, nu)], y),
        MatVec("rg_end_on_gradient", "y += Phi' nu", y, [(1, Phit, nu)], y),
        MatVec("rg_end_on_noise", "y += V' nu", y, [(1, V.T, nu)], y),
        MatVec("rg_end_multipliers", "nu = M error", nu, [(1, response.matrix("M", response.rows), error)]),
    ]
