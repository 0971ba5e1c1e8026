"""Nonlinear moving horizon estimation: a linear estimator whose plant the linearisation loads."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._kinds.mhe import STATISTICS, estimation
from riccatigen._kinds.mhe.next_sample import next_sample_layer
from riccatigen._kinds.mhe.store import LONG_RECORD
from riccatigen._kinds.nonlinear import node_functions
from riccatigen._kinds.nonlinear.acado import acado_layers
from riccatigen._kinds.nonlinear.angles import measured_angles
from riccatigen._kinds.nonlinear.constraints import FUNCTIONS, constraints_layer, model_rows, with_rows
from riccatigen._kinds.nonlinear.iteration import CHANGES, GUESSES, iterate_buffer, model_fields, nonlinear_lowering
from riccatigen._kinds.nonlinear.model import ModelCode
from riccatigen._kinds.rows import rows_layer
from riccatigen._kinds.store import FieldStore
from riccatigen._kinds.trajectory import trajectory_outputs
from riccatigen._plan.frame import Frame
from riccatigen._plan.kept import Kept
from riccatigen._plan.layer import Layer
from riccatigen._plan.parts import Lowering
from riccatigen._plan.qp import Packed, Qp
from riccatigen._plan.storage import Buffer, Member
from riccatigen._problem import FIELDS, Problem


def lower(frame: Frame) -> Lowering:
    problem = frame.problem
    model = ModelCode(frame, "v", node_functions(problem))
    linear, loaded = _linear_problem(problem, model)
    inner = estimation(frame, linear, loaded)
    store = FieldStore(frame, changes={"u": "0u", **CHANGES})
    groups = model_rows(store, inner.qp.layout, model)
    fields = model_fields(store) | {"u": store.optional("u", "known_input")}
    fields["u_now"] = store.optional("u", "u_now") if frame.horizon in (problem.stages("u") or ()) else None
    Z = _with_model_structure(inner.qp, model, noise=not inner.dynamics.Gt)
    qp = replace(inner.qp, Z=Z, rows=with_rows(inner.qp.rows, groups))

    logs = [name for name in store.slots if problem.value(name).ndim > 1 and name not in problem.constant]
    own = [
        store.layer(deferred=logs if frame.horizon > LONG_RECORD else ()),
        rows_layer({name: group.rows for name, group in groups.items()}),
    ]
    below = [*(_joined(layer, own) for layer in inner.below), *constraints_layer(groups)]

    moving = [buffer for buffer in store.buffers if buffer.staged and buffer.name not in GUESSES]
    fixed = sorted(problem.constant & {*problem.varying, "u"} - {*GUESSES})
    no_window = inner.no_window or (f"{fixed[0]} cannot move with the window, being constant" if fixed else None)
    held = {buffer.name: buffer for layer in inner.below for buffer in layer.storage if isinstance(buffer, Buffer)}
    fields |= {name: held.get(name) for name in ("x_prior", "mean_w", "b")}
    parts = {"fields": fields, "groups": groups, "moving": None if no_window else moving, "sensor": inner.cost.Ct}
    parts["sensor_offset"] = inner.cost.vectors["d"]
    parts |= {"measured": inner.cost.vectors["y"], "compasses": measured_angles(problem)}
    parts["streams"] = streams = bool(inner.cost.gate) or not fields["x_guess"]
    kept = [Kept(buffer) for buffer in [fields["u_now"]] if buffer]
    estimator = Layer("The estimator's nodes", source="nonlinear/nmhe.c.j2", kept=kept)
    context = {"model": model, "gated": bool(inner.cost.gate)}
    guess = [Layer("The guess for a log", source="nonlinear/stream_guess.c.j2", context=context)] if streams else []
    outcome = [
        Member("int", "determined", "whether the samples since the restart have given an estimate"),
        Member("int", "broken", "whether the model or a factorisation broke down at the newest sample"),
        Member("int", "breakdowns", "the samples in a row before it at which one did"),
    ]
    public = [
        STATISTICS,
        *([] if no_window else [next_sample_layer(problem, [name for layer in below for name in layer.settable])]),
        Layer("No window", notes=[f"no sample-by-sample functions: {no_window}"])
        if no_window
        else Layer(
            "Window",
            public="nonlinear/window.c.j2",
            header="nonlinear/window.h.j2",
            context={**parts, "model": model},
            storage=[Buffer("foreseen", qp.layout.nzp, "the noise and the state of the next sample"), *outcome],
            kept=[*map(Kept, outcome), Kept(Member("unsigned char", "set_y", "", frame.nodes))],
        ),
    ]
    outputs = trajectory_outputs(frame, qp, iterate_buffer(frame, qp.layout), "the iterate's")
    lowering = nonlinear_lowering(model, qp, below, parts, [replace(estimator, outputs=outputs)])
    return replace(lowering, above=[*inner.above, *lowering.above, *guess, *public, *acado_layers(model)])


def _linear_problem(problem: Problem, model: ModelCode) -> tuple[Problem, list[str]]:
    """The `mhe` problem with the fields that the model leaves alone, and the names of those it loads."""
    sizes, functions = problem.sizes, model.functions
    if "terminal_constraints" in functions and "DN" in problem.fields:
        raise ProblemError("DN: the model has terminal_constraints, so write these as its terminal_equalities.")
    own = ("u", "dt", *(f"{stem}_" for stem, f in FUNCTIONS.items() if f in functions))
    kept = [name for name in problem.fields if name in FIELDS["mhe"] and not name.startswith(own)]
    data = {name: problem.value(name) for name in kept if name in problem.data or not problem.stages(name)}
    if "cov_prior" in data.keys() - problem.data.keys():
        data["cov_prior"] = np.eye(sizes["nx"])
    loaded = ["A", "b", "C", "d", *(["G"] if model.nv else [])]
    varying = [*loaded, *(name for name in kept if name in problem.varying or name not in data)]
    if "terminal_equalities" in functions:
        data |= {"DN": np.eye(sizes["nd"], sizes["nx"]), "dN": np.zeros(sizes["nd"])}
        loaded += ["DN", "dN"]
    shapes: dict[str, Any] = {size: sizes[size] for name in (*kept, *loaded) for size in FIELDS["mhe"][name].shape}
    linear = Problem(
        kind="mhe",
        horizon=problem.horizon,
        data=data,
        varying=varying,
        constant=problem.constant & {*kept},
        **shapes,
    )
    return linear, loaded


def _with_model_structure(qp: Qp, model: ModelCode, noise: bool) -> Packed:
    """[G A]', with those zeros and ones of the model that a stage without a sample has too: it holds its state.

    Those of G count only if `noise` says that the QP has the model's own G.
    """
    layout, Z = qp.layout, qp.Z.operand
    known = np.full((Z.rows, Z.cols), np.nan) if Z.known is None else Z.known.copy()
    of_model = np.where(model.known == np.eye(*model.known.shape), model.known, np.nan)
    known[layout.nup :] = of_model.T[: model.nx]
    if noise:
        known[: model.nv] = of_model.T[model.nx :]
    return Packed(qp.Z.buffer, replace(Z, known=known))


def _joined(layer: Layer, others: Sequence[Layer]) -> Layer:
    """The layer, with the content of any other that has the same template."""
    for other in others:
        if other.source == layer.source:
            lists: dict[str, Any] = {
                key: [*getattr(layer, key), *getattr(other, key)]
                for key in ("storage", "outputs", "settable", "deferred", "kept")
            }
            contexts: list[Any] = [layer.context, other.context]
            context = {key: [item for each in contexts for item in each[key]] for key in layer.context}
            layer = replace(layer, context=context, **lists)
    return layer
