"""The cost of an estimator, lowered in C because covariances and measurements change at run time.

A node costs e'J e / 2, with e = [w - mean_w; C x + d + mean_v - y] and J the inverse of e's covariance. A
missing channel is eliminated from J, which is the same as leaving it out of the covariance.
"""

import numpy as np

from riccatigen._kernels import Kernel, Matrix, MatVec, Product, Term, Vector
from riccatigen._kinds.mhe.dynamics import Dynamics
from riccatigen._kinds.mhe.hessians import OWN_SLOTS, hessians
from riccatigen._kinds.mhe.store import EstimatorStore
from riccatigen._kinds.store import Block
from riccatigen._plan.kept import Kept
from riccatigen._plan.layer import Layer
from riccatigen._plan.qp import Layout, Packed
from riccatigen._plan.storage import Buffer, Member


class Cost:
    """The buffers from which the cost is made, and H and g of the QP. Node N is the last copy of each."""

    def __init__(self, store: EstimatorStore, layout: Layout) -> None:
        self._store, self._layout = store, layout
        frame, nx, nw, x = store.frame, layout.nx, layout.nu, layout.nup
        self.ny = store.problem.sizes["ny"]
        self.stride = frame.isa.pad(nw + self.ny)
        self.noise_w, self.noise_v, self.prior = map(self._noise_matrix, ("w", "v", "prior"))
        self.cov_wv, self.Q, self.S = map(self._matrix, ("cov_wv", "Q", "S"))
        self.Ct = store.matrix("Ct", "C'", nx, self.ny, [Block("C", form="transposed")]) if self.ny else None
        self.vectors = {name: store.optional(name) for name in ("y", "d", "mean_w", "mean_v", "q", "r", "x_prior")}
        self.gate, self.huber = map(store.optional, ("gate", "huber"))
        self.feedthrough = self.u_now = self.Dt = self.dN = None
        if store.has("D"):
            rows = store.problem.sizes["nu"]
            self.feedthrough = store.matrix("feedthrough", "D'", rows, self.ny, [Block("D", form="transposed")])
            self.u_now = store.optional("u", "u_now")
        if store.has("DN"):
            self.Dt = store.matrix("Dt", "DN'", nx, store.problem.sizes["nd"], [Block("DN", form="transposed")])
            self.dN = store.optional("dN")
        # Without a full prior, it may take the equalities to make the minimum unique.
        self.penalises_end = store.has("DN") and store.has("info_prior")

        per_node = any(m and m.buffer.staged for m in (self.noise_w, self.noise_v, self.cov_wv))
        size = self.stride * (nw + self.ny)
        self.J = Buffer("J", size, "the information of the noises", frame.nodes if per_node else None)
        doc = "the variances that noises which depend on others are given"
        self.raised = Buffer("raised", nw, doc, self.J.count) if store.confines_noise else None
        known = np.full((layout.nz, layout.nz), np.nan)
        if not store.has("S", "cov_wv"):
            known[x:, :x] = known[:x, x:] = 0
        H, self.held_H = hessians(frame, layout.ldz * layout.nz, self.ny, alike=bool(self.ny) and not self.varies)
        self.shares_hessians = H is not self.held_H
        self.H = Packed(H, Matrix("H", layout.nz, layout.nz, layout.ldz, known=known))
        self.HN = Packed(H.view(x + x * layout.ldz, "RG_STAGES(w)"), Matrix("HN", nx, nx, layout.ldz))
        self.g = Buffer("g", layout.nzp, "each node's gradient at zero", frame.nodes)
        self.g_end = self.g.view(x, "RG_STAGES(w)")

    @property
    def varies(self) -> bool:
        """Whether the nodes' Hessians differ by more than their missing channels."""
        return self.J.staged or bool(self.huber) or any(m and m.buffer.staged for m in (self.Ct, self.Q, self.S))

    @property
    def sampled_variance(self) -> bool:
        """Whether each sample has its own cov_v, in which a missing channel's variance may be anything."""
        return self._store.has("cov_v") and bool(self.noise_v and self.noise_v.buffer.staged)

    @property
    def checks_means(self) -> bool:
        """Whether a process noise that has a mean must also have a variance."""
        return self._store.has("mean_w") and self._store.has("cov_w") and self._store.frame.problem.bounded

    def layers(self, dynamics: Dynamics) -> list[Layer]:
        frame, layout = self._store.frame, self._layout
        context = {"cost": self, "dynamics": dynamics, "own_slots": OWN_SLOTS}
        nx, ny = layout.nx, self.ny
        state = [
            Member("int", "idle", "the stages at the start of the window that hold no sample"),
            Member("int", "sampling", "whether the window holds a sample that was pushed"),
        ]
        if self.gate:
            state += [
                Member("unsigned char", "judged", "whether the gate has judged a node", frame.nodes),
                Member("unsigned char", "rejected", "which channels it has rejected", frame.nodes * ny),
            ]
        noise = [
            self.J,
            self.raised,
            Buffer("J_work", self.J.size, "J without some channels, scratch", frame.parts),
            Buffer("e", max(3 * self.stride, 2 * layout.nzp) + 2 * frame.isa.width, "scratch", frame.parts),
            Member("unsigned char", "gaps", "which channels H lacks", frame.nodes * ny) if ny else None,
        ]
        arrival = [
            Kept(
                Buffer("arrival", layout.ldx * nx, "the information of the prior or arrival cost"), nx, nx, layout.ldx
            ),
            Kept(Buffer("arrival_mean", layout.nxp, "the centre of that cost"), nx),
            Kept(Buffer("arrival_slope", layout.nxp, "its gradient there"), nx),
        ]
        sharing = [
            Member("int", "hessian_of", "which of the Hessians a node has", frame.nodes),
            Member("unsigned char", "has_hessian", "whether that one is up to date", self.held_H.count),
        ]
        nodes = [
            self.held_H,
            *(sharing if self.shares_hessians else []),
            self.g,
            Buffer("CJ", layout.ldx * (layout.nu + ny), "C' times J's rows for v, scratch", frame.parts),
            *(entry.place for entry in arrival),
            dynamics.offset,
            Member("rg_real", "end_weight", "the size of the weight on DN x_N - dN") if self.penalises_end else None,
        ]
        flags = [
            Member("int", "has_root", "whether the arrival cost has a square root yet"),
            Member("int", "known", "the RG_KNOWN_ bits"),
        ]
        kept = [*map(Kept, state), *([Kept(self.u_now)] if self.u_now else [])]
        return [
            Layer("Noise", source="mhe/noise.c.j2", context=context, storage=[*noise, *state], kept=kept),
            *([self._huber_layer()] if self.huber else []),
            Layer(
                "The cost of a node",
                source="mhe/cost.c.j2",
                context=context,
                storage=nodes,
                kernels=[*self._kernels(), *dynamics.kernels],
                kept=arrival,
            ),
            Layer(
                "Lowering what has changed",
                source="mhe/refresh.c.j2",
                context=context,
                storage=[
                    Member("unsigned char", "touched", "the RG_CHANGED_ bits of single nodes", frame.nodes),
                    Member("int", "has_innovation", "whether w->innovation is that of node N"),
                    *flags,
                ],
                init="rg_start_record" if "y" in self._store.deferred else None,
                refresh="rg_lower",
                kept=[*map(Kept, flags)],
                events=["RG_CHANGED_PRIOR", "RG_CHANGED_MEAN"],
            ),
        ]

    def solving_layer(self) -> Layer:
        """It defines `int rg_solve_window(w)`, through which the layers above call the method."""
        size = self._layout.nu + self.ny
        work = self._store.frame.horizon * (20 * size**2 + 10 * self.ny * self._layout.nx)
        context = {"cost": self, "reweighing_cost": work, "moving": not self._store.no_window}
        return Layer("Solving the window", source="mhe/solve.c.j2", context=context)

    def _huber_layer(self) -> Layer:
        frame = self._store.frame
        outliers = Buffer("outliers", self.ny, "the part of each residual that is beyond the threshold", frame.nodes)
        return Layer(
            "Huber's loss",
            source="mhe/huber.c.j2",
            context={"cost": self},
            storage=[
                outliers,
                Buffer("prices", self.stride * self.ny, "scratch", frame.parts),
                Buffer("loss", 3 * self.stride, "scratch", frame.parts),
                Member("rg_real", "damping", "the share of the reweighted curvature that outliers keep"),
                Member("int", "reweighing", "how a solve is changing the weights, or 0"),
            ],
            init="rg_huber_init",
            kept=[Kept(outliers)],
        )

    def _matrix(self, field: str) -> Packed | None:
        if not self._store.has(field):
            return None
        about = self._store.problem.fields[field]
        rows, cols = self._store.problem.shape(field)
        block = Block(field, form="symmetric" if about.symmetric else "plain")
        return self._store.matrix(field, about.doc, rows, cols, [block])

    def _noise_matrix(self, of: str) -> Packed | None:
        return self._matrix(f"cov_{of}") or self._matrix(f"info_{of}")

    def _kernels(self) -> list[Kernel]:
        layout, ny, nw, nx = self._layout, self.ny, self._layout.nu, self._layout.nx
        e, t, g = map(Vector, "etg")
        J = Matrix("J", nw + ny, nw + ny, self.stride)
        arrival = Matrix("arrival", nx, nx, layout.ldx)
        kernels: list[Kernel] = [
            MatVec("rg_weigh", "t = J e", t, [(1, J, e)]),
            MatVec("rg_arrival_gradient", "g -= arrival mean", g, [(-1, arrival, Vector("mean"))], g),
        ]
        if not self.Ct:
            return kernels
        Ct, first = self.Ct.operand, 0 if self.cov_wv else nw
        CJ = Matrix("CJ", nx, nw + ny, layout.ldx)
        columns = nw + ny - first
        return [
            *kernels,
            MatVec("rg_measured_gradient", "g += C' t", g, [(1, Ct, t)], g),
            Product(
                "rg_weigh_sensor",
                "CJ = C' times J's rows for v",
                CJ.block(0, first, nx, columns),
                [Term(Ct, J.block(nw, first, ny, columns))],
            ),
            Product(
                "rg_measured_hessian",
                f"H = {'Q + ' if self.Q else ''}C' J_vv C",
                Matrix("H", nx, nx, layout.ldz),
                [Term(CJ.block(0, nw, nx, ny), Ct.T)],
                self.Q.operand if self.Q else None,
            ),
        ]
