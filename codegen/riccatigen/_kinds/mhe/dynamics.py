"""x_{k+1} = A x + G w + (b + B u) as the dynamics of the canonical QP."""

import numpy as np

from riccatigen._kernels import Kernel, MatVec, Vector
from riccatigen._kinds.mhe.store import EstimatorStore
from riccatigen._kinds.store import Block
from riccatigen._plan.qp import Layout
from riccatigen._plan.storage import Buffer


class Dynamics:
    """The buffers of A, G, B, u and b. `offset` holds b + B u if there is a B, and `qp_offset` is the QP's b.

    `held` are the QP's matrices without their stand-ins. If their G is confined, `Gt` keeps the one that was set.
    """

    def __init__(self, store: EstimatorStore, layout: Layout) -> None:
        nx, nz, x = layout.nx, layout.nz, layout.nup
        hold = np.eye(nx, nz, x)
        noise = Block("G", form="transposed")
        self.Gt = store.matrix("Gt", "G'", layout.nu, nx, [noise]) if store.confines_noise else None
        self.held = [store.matrix("Z", "[G A]'", nz, nx, [noise, Block("A", x, form="transposed")])]
        self.Z, self.transition = store.matrix_when_idle(self.held[0], hold.T), None
        if store.frame.algorithm == "information-filter":
            self.held.append(store.matrix("GA", "[G A]", nx, nz, [Block("G"), Block("A", 0, x)]))
            self.transition = store.matrix_when_idle(self.held[1], hold)
        self.b, self.u = store.optional("b"), store.optional("u") if store.has("B") else None
        self.B = self.offset = None
        if store.has("B"):
            self.B = store.matrix("B", "the input matrix", nx, store.problem.sizes["nu"], [Block("B")])
            self.offset = Buffer("offset", layout.nxp, "b + B u", store.frame.stages)
        offset = self.offset or self.b
        self.qp_offset = offset and store.when_idle(offset, "b", np.zeros(layout.nxp))

    @property
    def kernels(self) -> list[Kernel]:
        if not self.B:
            return []
        doc, b = ("offset = b + B u", Vector("b")) if self.b else ("offset = B u", None)
        return [MatVec("rg_known_input", doc, Vector("offset"), [(1, self.B.operand, Vector("u"))], b)]
