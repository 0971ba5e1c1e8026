"""The iterate, its linearisation, the real-time iteration and the solve to convergence."""

from collections.abc import Mapping
from dataclasses import replace

from riccatigen._kernels import MatVec, Vector
from riccatigen._kinds.mpc import trajectory_outputs
from riccatigen._kinds.store import FieldStore
from riccatigen._model.layer import ModelCode
from riccatigen._plan.layer import Layer, Output
from riccatigen._plan.qp import Qp
from riccatigen._plan.storage import Buffer, Member

GUESSES = ("x_guess", "u_guess", "z_guess")
#: A parameter takes effect at the next linearisation; a guess restarts the iteration.
CHANGES = {"p": "0u", **dict.fromkeys(GUESSES, "RG_CHANGED_GUESS")}

_ITERATIONS = 500
_TOLERANCE = {"double": 1e-8, "single": 1e-4}


def model_fields(store: FieldStore) -> dict[str, Buffer | None]:
    """The parameters and the guesses."""
    return {"p": store.optional("p", "parameters"), **{name: store.optional(name) for name in GUESSES}}


def iteration_layers(
    model: ModelCode, qp: Qp, label: str, parts: Mapping[str, object], kind: Layer
) -> list[Layer]:
    """The layers above the method. `label` is the name of the QP's u, and `parts` is for the templates.

    The `kind` layer defines rg_point_at, rg_store_dynamics, rg_linearise_outputs, rg_cost and rg_guess_node.
    """
    frame, layout, options = model.frame, qp.layout, model.frame.problem.options
    iterate = Buffer("iterate", layout.nzp, "the current [u; x]", frame.nodes)
    algebraic = Buffer("algebraic", model.na, "the algebraic states", frame.nodes) if model.na else None
    penalised = layout.nx + sum(rows.count for rows in qp.rows.values())
    penalised += qp.equalities.matrix.operand.cols if qp.equalities else 0
    context = {
        **parts,
        "model": model,
        "label": label,
        "iterations": options.sqp_iterations or _ITERATIONS,
        "tolerance": options.sqp_tolerance or _TOLERANCE[options.precision],
    }
    x, u, lam = trajectory_outputs(frame, qp, label)
    outputs = [
        Output("x", "the iterate's state", x.shape, x.stages, iterate.view(layout.nup)),
        Output(label, u.doc.replace("the", "the iterate's", 1), u.shape, u.stages, iterate),
        *(
            [Output("z", "the algebraic states, as last linearised", (model.na,), u.stages, algebraic)]
            if algebraic
            else []
        ),
        lam,
    ]
    gap = MatVec(
        "rg_linear_next", "next = b + Z' z", Vector("next"), [(1, qp.Z.operand.T, Vector("z"))], Vector("b")
    )
    return [
        Layer("Linear models of functions", source="nonlinear/affine.c.j2", context=context),
        replace(kind, context=context),
        Layer(
            "The iterate and its linearisation",
            source="nonlinear/linearise.c.j2",
            context=context,
            storage=[
                iterate,
                algebraic,
                Buffer("base", layout.nzp, "the iterate before the step", frame.nodes),
                Member("int", "has_iterate", "whether there is an iterate"),
                Member("int", "prepared", "whether the QP holds a linearisation"),
                Member("int", "qp_solved", "whether the multipliers are those of a solved QP"),
                Member("int", "resume", "whether the next solve starts from the iterate"),
            ],
            outputs=outputs,
            refresh="rg_notice_guess",
        ),
        Layer(
            "The merit function",
            source="nonlinear/merit.c.j2",
            context=context,
            storage=[
                Buffer("penalty", penalised, "the merit function's weight on each constraint", frame.nodes),
                Buffer("predicted", layout.nxp, "the next state by the linearisation", frame.parts),
            ],
            kernels=[gap],
        ),
        Layer(
            "Sequential quadratic programming",
            source="nonlinear/sqp.c.j2",
            public="nonlinear/public.c.j2",
            header="nonlinear/public.h.j2",
            context=context,
            storage=[
                Buffer("direction", layout.nzp, "the QP's solution - base", frame.nodes),
                Member("rg_real", "sqp_tolerance", "on the relative step"),
                Member("int", "sqp_iterations", "the most that rg_solve takes"),
            ],
            init="rg_sqp_init",
        ),
        Layer(
            "Simulation",
            public="nonlinear/simulation.c.j2",
            header="nonlinear/simulation.h.j2",
            context=context,
        ),
    ]
