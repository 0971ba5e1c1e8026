"""What the methods for inequalities share: settings, rows, scaling, the verdict and the Newton step's problem."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from riccatigen._kernels import MatVec, Vector
from riccatigen._methods.cones import ConeLayout
from riccatigen._methods.constants import MAX_ITERATIONS, SHARED, TOLERANCE, Constant
from riccatigen._methods.rows import RowLayout
from riccatigen._methods.work import Work
from riccatigen._plan.frame import Frame
from riccatigen._plan.kept import Kept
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


def shared_layers(rows: RowLayout, step: Step, iteration: str) -> list[Layer]:
    """The layers below a method. `iteration` says what one of its iterations is."""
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
        _rows(rows),
        _scaling(frame, qp),
        *([ConeLayout(rows).data_layer()] if rows.cones else []),
        _residuals(frame, qp),
        *([] if rows.only_inputs else [_infeasibility(qp)]),
        _convexity(frame, qp),
        Layer(
            "The Newton step's problem",
            source="inequalities/newton.c.j2",
            storage=[
                *(step.g, step.b, step.x0, step.z, step.lam),
                Member("int", "curvature", "what is known of the cost's convexity"),
                Member("int", "free_factored", "the Newton step holds the factors of the problem without rows"),
                Member("int", "free_loaded", "and its right-hand side too"),
            ],
            refresh="rg_free_refresh",
        ),
        Layer("Results", source="inequalities/results.c.j2"),
    ]
    return with_context(layers, rows=rows, work=Work.of(rows))


def _settings(frame: Frame, iteration: str) -> Layer:
    """w->tolerance, w->max_iterations and w->warm_start, and the output `residuals`."""
    options = frame.problem.options
    residuals = Buffer("residuals", 4, "relative KKT residuals of the last solve")
    doc = "relative residuals of stationarity, the dynamics, the bounds and complementarity"
    controller = frame.problem.kind == "mpc"
    tolerance = Member("rg_real", "tolerance", "on the relative residuals")
    switches = [
        Member("int", "max_iterations", "the most iterations in a solve"),
        Member("int", "warm_start", "whether a solve starts from the one before"),
        *[Member("int", "warm_control", "whether that of a sample does")] * controller,
    ]
    return Layer(
        "Settings",
        source="inequalities/defaults.c.j2",
        public="inequalities/settings.c.j2",
        header="inequalities/settings.h.j2",
        context={
            "tolerance": options.tolerance or TOLERANCE.value(frame.isa.single),
            "max_iterations": options.max_iterations or MAX_ITERATIONS,
            "warm_start": bool(options.warm_start),
            "warm_control": options.warm_start is not False,
            "shifts": controller,
            "iteration": iteration,
        },
        storage=[residuals, tolerance, *switches],
        kept=[Kept(tolerance, scope="method", across_precisions=False), *(Kept(s, scope="method") for s in switches)],
        outputs=[Output("residuals", doc, (4,), None, residuals)],
        init="rg_default_settings",
    )


def per_part(frame: Frame, size: int, **docs: str) -> list[Buffer]:
    """Vectors of this size, one for each worker."""
    return [Buffer(name, size, doc, frame.parts) for name, doc in docs.items()]


def per_row(rows: RowLayout, **docs: str) -> list[Buffer]:
    """Flat arrays."""
    return [Buffer(name, rows.count, doc) for name, doc in docs.items()]


def _rows(rows: RowLayout) -> Layer:
    arrays = per_row(
        rows,
        row_lower="the rows' lower bounds, with -RG_INFINITY for none",
        row_upper="their upper bounds, with RG_INFINITY for none",
        row_value="their values at z",
        row_multiplier="their multipliers, which are positive at the upper bound",
        row_scale="the scale on which each is judged",
        row_scratch="a number for each row, on its way to or from z",
    )
    prices = per_row(rows, row_l1="a violation s costs l1 s + l2 s^2 / 2", row_l2="both are 0 on a hard row")
    multipliers = [
        Kept(group.part("w->row_multiplier"), name=f"row_multiplier.{group.rows.name}", scope="method")
        for group in rows.groups
    ]
    return Layer(
        "Rows",
        source="inequalities/rows.c.j2",
        types="inequalities/rows.h.j2",
        storage=[*arrays, *(prices if rows.soft else ())],
        kernels=rows.kernels,
        kept=multipliers,
        refresh="rg_refresh_limits_of_rows",
    )


def _scaling(frame: Frame, qp: Qp) -> Layer:
    vectors = per_part(
        frame,
        qp.layout.nzp,
        z_weight="the largest weight on each entry of z",
        z_width="how far apart its bounds are, if it is an input",
        z_slope="the largest slope of the cost in it",
        z_size="its largest size along the horizon",
        z_span="how far it moves along the horizon",
        z_typical="how far it would move for the scale of the cost, or 0 if that is unknown",
        z_motion="the scale on which its error is judged",
        z_scale="the scale on which its residuals are judged, with room for rounding errors",
        z_scratch="scratch",
    )
    cost = Member("rg_real", "cost_scale", "the most that one entry of z changes the cost over its span")
    return Layer("Scaling", source="inequalities/scaling.c.j2", storage=[*vectors, cost], refresh="rg_refresh_scaling")


def _residuals(frame: Frame, qp: Qp) -> Layer:
    r, z, layout = Vector("r"), Vector("z"), qp.layout
    Z, b = qp.Z.operand, Vector("b") if qp.b else None
    return Layer(
        "Residuals and termination",
        source="inequalities/residuals.c.j2",
        storage=[
            Buffer("stationarity", layout.nzp, "the gradient of the Lagrangian", frame.nodes),
            Buffer("qp_defect", layout.nxp, "the residual of the dynamics", frame.stages),
            *per_part(frame, layout.nzp, worst_gradient="the largest entries of the gradient", z_force="their scales"),
            *per_part(frame, layout.nxp, worst_defect="the largest defects", defect_scale="their scales"),
            Member("rg_real", "gradient_error", "how far the gradient could move an entry of z, over its scale"),
            Member("int", "widenings", "how often this solve has widened rows that cannot be met"),
        ],
        kernels=[
            *gradient_kernels(qp),
            MatVec("rg_kkt_successor", "r = b + Z' z" if b else "r = Z' z", r, [(1, Z.T, z)], b),
        ],
    )


def _infeasibility(qp: Qp) -> Layer:
    return Layer(
        "Infeasibility",
        source="inequalities/infeasibility.c.j2",
        storage=[
            Buffer("farkas_slope", qp.layout.nzp, "the slope of the summed rows at one node"),
            Buffer("farkas_lam", qp.layout.nxp, "their slope in the next state"),
            Buffer("farkas_terms", qp.layout.nzp, "the largest terms of those slopes"),
            Buffer("farkas_unbounded", qp.layout.nzp, "the largest slopes that no bound stops"),
            Member("rg_real", "largest_force", "the largest multiplier of a hard row, times its scale"),
            Member("rg_real", "least_force", "what such a product must exceed to count"),
        ],
    )


def _convexity(frame: Frame, qp: Qp) -> Layer:
    triangle = qp.layout.nz * (qp.layout.nz + 1) // 2
    scratch = per_part(frame, triangle, convexity_factor="scratch for the Cholesky factor of a Hessian")
    return Layer("Convexity", source="inequalities/convexity.c.j2", storage=scratch)
