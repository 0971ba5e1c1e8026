"""What all methods for inequalities share: settings, the rows, the problem without them, and the residuals."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from riccatigen._kernels import MatVec, Vector
from riccatigen._methods.constants import MAX_ITERATIONS, SHARED, TOLERANCE, Constant
from riccatigen._methods.rows import RowLayout
from riccatigen._plan.frame import Frame
from riccatigen._plan.layer import Layer, Output
from riccatigen._plan.products import gradient_kernels
from riccatigen._plan.qp import Qp, Step
from riccatigen._plan.storage import Buffer, Member


def plain_step(frame: Frame, qp: Qp) -> Step:
    """A Newton step with vectors of its own, so that it can also solve for corrections."""
    layout = qp.layout
    gradient = Buffer("step_g", layout.nzp, "the gradient of the Newton step's problem", frame.nodes)
    return Step(
        g=gradient,
        g_end=gradient.view(layout.nup, "RG_STAGES(w)"),
        b=Buffer("step_b", layout.nxp, "the offset of its dynamics", frame.stages),
        x0=Buffer("step_x0", layout.nxp, "its x_0") if qp.x0 else None,
        z=Buffer("step_z", layout.nzp, "its solution", frame.nodes),
        lam=Buffer("step_lam", layout.nxp, "and its multipliers", frame.nodes),
    )


def with_context(layers: Sequence[Layer], **context: object) -> list[Layer]:
    return [replace(layer, context={**context, **layer.context}) for layer in layers]


def constants_layer(title: str, constants: Mapping[str, Constant]) -> Layer:
    return Layer(title, source="inequalities/constants.c.j2", context={"constants": constants})


def shared_layers(rows: RowLayout, step: Step, gradient: Buffer, iteration: str) -> list[Layer]:
    """The layers below a method. `gradient` takes the residual of stationarity; `iteration` says what one costs."""
    frame, qp = rows.frame, rows.qp
    layers = [
        _settings(frame, iteration),
        constants_layer("Constants", SHARED),
        Layer("Whole vectors", source="inequalities/vectors.c.j2"),
        Layer(
            "Checking the bounds",
            source="inequalities/bounds.c.j2",
            public="inequalities/crossed.c.j2",
            header="inequalities/crossed.h.j2",
            refresh="rg_check_bounds",
        ),
        Layer(
            "Rows",
            source="inequalities/rows.c.j2",
            types="inequalities/rows.h.j2",
            storage=[Buffer("row", rows.count, "a number for each row, on its way to or from z")],
            kernels=rows.kernels,
        ),
        _units(rows),
        _residuals(frame, qp, step, gradient),
        *([_convexity(rows)] if step.curved else []),
        Layer(
            "The problem without rows",
            source="inequalities/free.c.j2",
            storage=[
                *(step.g, step.b, step.x0, step.z, step.lam),
                Member("int", "curvature", "what is known of the cost's convexity"),
                Member("int", "free_factored", "the Newton step holds the factors of the problem without rows"),
                Member("int", "free_loaded", "and its right-hand side too"),
            ],
            refresh="rg_free_refresh",
        ),
    ]
    return with_context(layers, rows=rows)


def _settings(frame: Frame, iteration: str) -> Layer:
    """w->tolerance, w->max_iterations and w->warm_start, and the output `residuals`."""
    options = frame.problem.options
    residuals = Buffer("residuals", 4, "relative KKT residuals of the last solve")
    doc = "relative residuals of stationarity, the dynamics, the bounds and complementarity"
    return Layer(
        "Settings",
        source="inequalities/defaults.c.j2",
        public="inequalities/settings.c.j2",
        header="inequalities/settings.h.j2",
        context={
            "tolerance": options.tolerance or TOLERANCE.value(frame.isa.single),
            "max_iterations": options.max_iterations or MAX_ITERATIONS,
            "warm_start": bool(options.warm_start),
            "shifts": frame.problem.kind == "mpc",
            "iteration": iteration,
        },
        storage=[
            residuals,
            Member("rg_real", "tolerance", "on the relative residuals"),
            Member("int", "max_iterations", "the most iterations in a solve"),
            Member("int", "warm_start", "whether a solve starts from the one before"),
        ],
        outputs=[Output("residuals", doc, (4,), None, residuals)],
        init="rg_default_settings",
    )


def per_part(frame: Frame, qp: Qp, **docs: str) -> list[Buffer]:
    """Stage vectors, one for each worker."""
    return [Buffer(name, qp.layout.nzp, doc, frame.parts) for name, doc in docs.items()]


def _units(rows: RowLayout) -> Layer:
    vectors = per_part(
        rows.frame,
        rows.qp,
        unit="the scale on which each entry of z is judged",
        resolution="the same for a step, which carries no rounding errors of the data",
        span="how far it moves along the horizon",
        reach="how far the inputs can move it in one step",
        play="how far it could move in this problem, if the method knows",
        largest="the most that it has moved in this solve",
    )
    return Layer(
        "Units",
        source="inequalities/units.c.j2",
        storage=[
            *vectors,
            Buffer("row_unit", rows.count, "the scale on which each row is judged"),
            Member("rg_real", "remnant", "the share of `largest` that counts in a unit"),
        ],
        refresh="rg_refresh_reach",
    )


def _residuals(frame: Frame, qp: Qp, step: Step, gradient: Buffer) -> Layer:
    r, z = Vector("r"), Vector("z")
    Z, b = qp.Z.operand, Vector("b") if qp.b else None
    vectors = per_part(
        frame,
        qp,
        force="the scale on which each entry of the gradient is judged",
        least_force="the least that this may be",
        worst_gradient="the largest residual of stationarity",
        residual="scratch",
    )
    states = {
        "worst_defect": "the largest residual of the dynamics",
        "motion": "the scale on which that is judged",
        "costate": "the size of lam",
    }
    vectors += [Buffer(name, qp.layout.nxp, doc, frame.parts) for name, doc in states.items()]
    return Layer(
        "Optimality conditions",
        source="inequalities/residuals.c.j2",
        context={"gradient": gradient},
        storage=[*vectors, Member("rg_real", "correction", "the size of the last correction to z, over the units")],
        kernels=[
            *gradient_kernels(qp),
            MatVec("rg_kkt_successor", "r = b + Z' z" if b else "r = Z' z", r, [(1, Z.T, z)], b),
        ],
    )


def _convexity(rows: RowLayout) -> Layer:
    """It is examined before any iteration, so its scratch is the interior point's damping."""
    nz = rows.qp.layout.nz
    triangle = nz * (nz + 1) // 2
    doc = "the least slack that the Newton step sees; before that, scratch for the Cholesky factor of a Hessian"
    shared = Buffer("row_damping", max(rows.count, rows.frame.parts * triangle), doc)
    return Layer("Convexity", source="inequalities/convexity.c.j2", context={"triangle": triangle}, storage=[shared])
