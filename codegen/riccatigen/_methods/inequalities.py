"""What all methods for inequalities share: run-time settings, the check of the bounds, and KKT residuals."""

from riccatigen._kernels import MatVec, Vector
from riccatigen._plan.frame import Frame
from riccatigen._plan.layer import Layer, Output
from riccatigen._plan.qp import Qp
from riccatigen._plan.storage import Buffer, Member

_TOLERANCE = {"double": 1e-8, "single": 1e-5}


def settings_layer(frame: Frame, max_iterations: int, warm_start: bool = False) -> Layer:
    """w->tolerance, w->max_iterations and w->warm_start, with these defaults, and the output `residuals`."""
    options = frame.problem.options
    residuals = Buffer("residuals", 4, "relative KKT residuals of the last solve")
    doc = "relative residuals of stationarity, the dynamics, the bounds and complementarity"
    return Layer(
        "Settings",
        source="inequalities/defaults.c.j2",
        public="inequalities/settings.c.j2",
        header="inequalities/settings.h.j2",
        context={
            "tolerance": options.tolerance or _TOLERANCE[frame.isa.precision],
            "max_iterations": options.max_iterations or max_iterations,
            "warm_start": warm_start if options.warm_start is None else options.warm_start,
            "shifts": frame.problem.kind == "mpc",
        },
        storage=[
            residuals,
            Member("rg_real", "tolerance", "on the relative residuals"),
            Member("int", "max_iterations", "the most factorisations in a solve"),
            Member("int", "warm_start", "whether a solve starts from the one before"),
        ],
        outputs=[Output("residuals", doc, (4,), None, residuals)],
        init="rg_default_settings",
    )


def bounds_layer(qp: Qp) -> Layer:
    """Refuses crossed bounds and negative penalties before the method sees them."""
    return Layer(
        "Checking the bounds",
        source="inequalities/bounds.c.j2",
        public="inequalities/crossed.c.j2",
        header="inequalities/crossed.h.j2",
        context={
            "paired": [rows for rows in qp.rows.values() if rows.lower and rows.upper],
            "soft": [rows for rows in qp.rows.values() if rows.l1],
        },
        refresh="rg_check_bounds",
    )


def residuals_layer(qp: Qp) -> Layer:
    """The terms of the optimality conditions at one node, at the QP's z and lam."""
    r, g, z, lam = map(Vector, ("r", "g", "z", "lam"))
    Z, b = qp.Z.operand, Vector("b") if qp.b else None
    return Layer(
        "Optimality conditions",
        source="inequalities/residuals.c.j2",
        kernels=[
            MatVec("rg_kkt_stage_cost", "r = g + H z", r, [(1, qp.H.operand, z)], g),
            MatVec("rg_kkt_end_cost", "r = g + HN z", r, [(1, qp.HN.operand, z)], g),
            MatVec("rg_kkt_adjoint", "r += Z lam", r, [(1, Z, lam)], r),
            MatVec("rg_kkt_successor", "r = b + Z' z" if b else "r = Z' z", r, [(1, Z.T, z)], b),
        ],
    )
