"""The iterate, its linearisation, the real-time iteration and the solve to convergence."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from riccatigen._errors import ProblemError
from riccatigen._kernels import MatVec, Vector
from riccatigen._kinds.nonlinear.angles import angle_layers
from riccatigen._kinds.nonlinear.barrier import Barrier
from riccatigen._kinds.nonlinear.curvature import Curvature
from riccatigen._kinds.nonlinear.damping import is_damped, with_damping
from riccatigen._kinds.nonlinear.model import ModelCode
from riccatigen._kinds.nonlinear.second_order import with_added_cost, with_exact_hessian
from riccatigen._kinds.nonlinear.work import Costs
from riccatigen._kinds.store import FieldStore
from riccatigen._plan.frame import Frame
from riccatigen._plan.kept import Kept, stage_vectors
from riccatigen._plan.layer import Layer, Output
from riccatigen._plan.parts import Lowering
from riccatigen._plan.qp import Layout, Qp
from riccatigen._plan.storage import Buffer, Member

GUESSES = ("x_guess", "u_guess", "z_guess")
#: A parameter takes effect at the next linearisation; a guess restarts the iteration.
CHANGES = {"p": "0u", "dt": "0u", **dict.fromkeys(GUESSES, "RG_CHANGED_GUESS")}

DEFAULT_ITERATIONS = 500
_TOLERANCE = {"double": 1e-8, "single": 1e-4}
_TAMING = Layer("Wild steps", source="nonlinear/taming.c.j2")
_REAL_TIME = Layer(
    "The real-time iteration",
    public="nonlinear/real_time.c.j2",
    header="nonlinear/real_time.h.j2",
    restored="rg_restore_linearisation",
)
_RELAXATION = Layer(
    "Contradictory linearisations",
    source="nonlinear/relaxation.c.j2",
    storage=[Member("rg_real", "relaxation", "the share of each violation that may stay")],
)


def model_fields(store: FieldStore) -> dict[str, Buffer | None]:
    """The parameters, the lengths of the intervals and the guesses."""
    return {"p": store.optional("p", "parameters"), **{name: store.optional(name) for name in ("dt", *GUESSES)}}


def nonlinear_lowering(
    model: ModelCode, qp: Qp, below: Sequence[Layer], parts: Mapping[str, Any], kind: Sequence[Layer]
) -> Lowering:
    """The iteration over a Gauss-Newton QP, which the layers `below` keep current. `parts` is for the templates.

    The `kind` layers define rg_point_at, rg_place, rg_guess_node, rg_store_dynamics, rg_linearise_outputs,
    rg_output_slopes and rg_cost.
    """
    frame, problem, added = model.frame, model.frame.problem, model.source._has_cost
    options, label, data = problem.options, "u" if problem.kind == "nmpc" else "w", list(below)
    _check_ranks(frame)
    multipliers = {group.function: group.rows.multiplier for group in parts["groups"].values()}
    if "terminal_equalities" in model.functions:
        multipliers["terminal_equalities"] = next(o.source for one in below for o in one.outputs if o.name == "mu_dN")
    curvature = Curvature(model, multipliers)
    layers = [Layer("Linear models of functions", source="nonlinear/affine.c.j2"), *kind]
    if model.source._equations.angles:
        hook, text = angle_layers(problem)
        data, layers = [hook, *data], [*layers, text]
    if added:
        qp, buffers, text = with_added_cost(frame, qp)
        data, layers = [*data, buffers], [*layers, text]
    layers += [
        _iterate(model, qp, list(multipliers.values())),
        Layer("The QP at the iterate", source="nonlinear/qp.c.j2"),
        *curvature.layers(),
    ]
    real_time, below = qp, data
    if problem.kind == "nmpc" and curvature.present and (added or options.hessian == "exact"):
        real_time, buffers, text = with_exact_hessian(frame, qp, curvature)
        below, layers = [*data, buffers], [*layers, text]
    exact = real_time is not qp
    if is_damped(frame):
        real_time, damping = with_damping(frame, real_time)
        below = [*below, damping]
    gauss_newton = _starts_by_gauss_newton(frame)
    relaxes = gauss_newton and bool(qp.rows.keys() - {"u"})
    barrier = None if frame.distributed else Barrier(frame, qp, curvature, _TOLERANCE[options.precision])
    layers += [
        _merit(frame, qp, penalties=gauss_newton),
        *([_RELAXATION] if relaxes else []),
        *([Layer("Sequential quadratic programming", source="nonlinear/sqp.c.j2")] if gauss_newton else []),
        *(barrier.layers(added, data) if barrier else []),
        *([_TAMING] if _recovers(frame) else []),
        _solve(frame, qp),
        _REAL_TIME,
        *([] if frame.distributed else [_misses(model)]),
        Layer("Simulation", public="nonlinear/simulation.c.j2", header="nonlinear/simulation.h.j2"),
    ]
    context = {
        "substitution": None,
        "extended": False,
        "compasses": {},
        **parts,
        "qp": qp,
        "model": model,
        "label": label,
        "iterations": options.sqp_iterations or DEFAULT_ITERATIONS,
        "tolerance": options.sqp_tolerance or _TOLERANCE[options.precision],
        "gauss_newton": gauss_newton,
        "hands_over": options.hessian == "auto" and not frame.distributed,
        "recovers": _recovers(frame),
        "interpolates": _recovers(frame) and model.uneven,
        "damped": is_damped(frame),
        "levenberg_marquardt": options.levenberg_marquardt or 0,
        "slight": _TOLERANCE[options.precision] ** 0.5,
        "costs_of": Costs(model, qp),
        "curved": curvature.present,
        "relaxes": relaxes,
        "added": added,
        "turns": bool(model.source._equations.angles_in("x")),
        "exact": exact,
    }
    above = [*model.layers(), *(replace(layer, context={**context, **layer.context}) for layer in layers)]
    return Lowering(real_time, below, above)


def _check_ranks(frame: Frame) -> None:
    model, exact = frame.problem.model, frame.problem.options.hessian == "exact"
    for key, given in {
        "model.cost": model._has_cost,
        "model.angles": model._equations.angles,
        "hessian": exact,
    }.items():
        if given and frame.distributed:
            raise ProblemError(f"{key}: this needs the whole horizon in one process. Use threads in place of MPI.")


def _recovers(frame: Frame) -> bool:
    """Whether the real-time iteration retries a failed QP and judges its steps: a controller's, in one process."""
    return frame.problem.kind == "nmpc" and not frame.distributed


def _starts_by_gauss_newton(frame: Frame) -> bool:
    """Whether a solve tries Gauss-Newton steps before the interior-point method."""
    problem = frame.problem
    if frame.distributed or (problem.options.hessian == "gauss-newton" and not problem.model._has_cost):
        return True
    weights = [name for name in ("R", "W", "R_du") if name in problem.fields]
    weighed = problem.kind == "nmhe" or any(name not in problem.data or problem.data[name].any() for name in weights)
    least_squares = weighed and not problem.model._has_cost
    return least_squares and problem.options.hessian == "auto"


def iterate_buffer(frame: Frame, layout: Layout) -> Buffer:
    """The iterate, which a kind's getters of x and of the inputs read."""
    return Buffer("iterate", layout.nzp, "the current [u; x]", frame.nodes)


def _iterate(model: ModelCode, qp: Qp, multipliers: Sequence[Buffer]) -> Layer:
    frame, layout = model.frame, qp.layout
    iterate = iterate_buffer(frame, layout)
    algebraic = Buffer("algebraic", model.na, "the algebraic states", frame.nodes) if model.na else None
    doc = "the algebraic states, as last linearised"
    outputs = [Output("z", doc, (model.na,), range(frame.horizon), algebraic)] if algebraic else []
    base = Buffer("base", layout.nzp, "the iterate before the step", frame.nodes)
    flags = [
        Member("int", "has_iterate", "whether there is an iterate"),
        Member("int", "prepared", "whether the QP holds a linearisation"),
        Member("int", "awaits_feedback", "whether that is the first half of a real-time iteration"),
        Member("int", "qp_solved", "whether the multipliers are those of a solved QP"),
        Member("int", "stepped", "whether the iterate came from base by a real-time step"),
        Member("int", "lost", "whether the QP at the iterate broke down, so that the guess has to replace it"),
        Member("int", "resume", "whether the next solve starts from the iterate"),
    ]
    rate = [Member("rg_real", "base_rate", "how fast the plant was, as linearised at base")] * _recovers(frame)
    of_intervals = [
        Member("rg_real", "gap_price", "what closing each interval's gap will cost", frame.stages),
        Member("rg_real", "squared_rate", "how fast the plant is in each interval, squared", frame.stages),
    ] * _recovers(frame)
    kept: list[Buffer | Member] = [*flags, *rate]
    kept += [*([algebraic] if algebraic else []), *(multipliers if frame.problem.kind == "nmpc" else [])]
    return Layer(
        "The iterate and its linearisation",
        source="nonlinear/linearise.c.j2",
        storage=[iterate, algebraic, base, *flags, *rate, *of_intervals],
        outputs=outputs,
        refresh="rg_notice_guess",
        kept=[*stage_vectors(iterate, layout), *stage_vectors(base, layout), Kept(qp.lam, layout.nx), *map(Kept, kept)],
        events=["RG_CHANGED_GUESS"],
    )


def _misses(model: ModelCode) -> Layer:
    """The getters that evaluate the model at the iterate, where a real-time step has met only its linearisation."""
    constraints = [name for name in model.functions if name.endswith(("constraints", "equalities"))]
    gap = "the largest gap between a state of the iterate and the model's step to it"
    miss = "the most by which the iterate misses one of the model's constraints, hard or soft"
    return Layer(
        "What the iterate misses",
        source="nonlinear/misses.c.j2",
        context={"constraints": constraints},
        outputs=[Output("defect", gap, (1,), None), *[Output("violation", miss, (1,), None)] * bool(constraints)],
    )


def _merit(frame: Frame, qp: Qp, penalties: bool) -> Layer:
    penalised = qp.layout.nx + sum(rows.count for rows in qp.rows.values())
    penalised += qp.equalities.matrix.operand.cols if qp.equalities else 0
    terms = [(1, qp.Z.operand.T, Vector("z"))]
    return Layer(
        "The merit function",
        source="nonlinear/merit.c.j2",
        storage=[
            Buffer("penalty", penalised, "the merit's weight on each constraint", frame.nodes) if penalties else None,
            Buffer("predicted", qp.layout.nxp, "the next state by the linearisation", frame.parts),
        ],
        kernels=[MatVec("rg_linear_next", "next = b + Z' z", Vector("next"), terms, Vector("b"))],
    )


def _solve(frame: Frame, qp: Qp) -> Layer:
    tolerance = Member("rg_real", "sqp_tolerance", "of rg_solve")
    iterations = Member("int", "sqp_iterations", "the most that rg_solve takes")
    return Layer(
        "Solving to convergence",
        source="nonlinear/solve.c.j2",
        public="nonlinear/public.c.j2",
        header="nonlinear/public.h.j2",
        storage=[Buffer("direction", qp.layout.nzp, "the step from base", frame.nodes), tolerance, iterations],
        kept=[Kept(tolerance, across_precisions=False), Kept(iterations)],
        init="rg_sqp_init",
    )
