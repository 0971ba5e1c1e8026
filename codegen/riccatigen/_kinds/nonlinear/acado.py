"""The interface of ACADO's exported solvers, as separate files over the solver's public functions."""

from typing import NamedTuple

import numpy as np

from riccatigen._kinds.nonlinear.acado_problem import LINEAR_TERMS, bound_fields, linear_stages, weights_of
from riccatigen._kinds.nonlinear.constraints import FUNCTIONS
from riccatigen._kinds.nonlinear.model import ModelCode
from riccatigen._plan.layer import Layer
from riccatigen._problem import NO_BOUND, Array, Problem, at_stage


class Span(NamedTuple):
    """Where some stages of a group of bounds lie in lbValues (`array` is "") or lbAValues ("A")."""

    stem: str
    array: str
    offset: int
    stages: range | None
    rows: list[int]
    """The entries of the field that the array holds."""
    size: int
    defaults: tuple[Array, Array]
    """Lower and upper, with one row or one per stage."""

    @property
    def length(self) -> int:
        return len(self.stages or [0]) * len(self.rows)


def acado_layers(model: ModelCode) -> list[Layer]:
    """The interface, if the problem asks for it."""
    problem = model.frame.problem
    if problem.options.interface != "acado":
        return []
    prefix, sizes, estimator = problem.options.acado_prefix or "acado", problem.sizes, problem.kind == "nmhe"
    nx, nu, spans = model.nx, sizes["nw" if estimator else "nu"], _spans(problem)
    lengths = {array: sum(span.length for span in spans if span.array == array) for array in ("", "A")}
    lengths["A"] += model.source.sizes["nd"] if spans else 0
    derivatives = model.source._equations.derivatives
    dimensions = {
        "N": problem.horizon,
        "NX": nx,
        "NXD": derivatives,
        "NXA": model.na - derivatives,
        "NU": nu,
        "NOD": model.np + (model.nu if estimator else 0),
        "NY": sizes["ny"] + nu if estimator else sizes["ny"] or nx + nu,
        "NYN": sizes["ny"] if estimator else sizes["nyN"] or nx,
        "NPAC": sizes["ng"],
        "QP_NV": problem.horizon * nu + nx * estimator,  # as in the condensed QP that ACADO solves
        "RK_NIS": model.source.steps,
        "RK_NSTAGES": len(model.tableau.b) if model.tableau else 1,
    }
    context = {
        "prefix": prefix,
        "model": model,
        "estimator": estimator,
        "n": dimensions,
        "weights": weights_of(problem),
        "has_linear_terms": not problem.fields.keys().isdisjoint(LINEAR_TERMS),
        "linear_stages": linear_stages(problem),
        "spans": spans,
        "lengths": lengths,
        "noise_matrix": _noise_matrix(problem) if estimator and not model.nv else None,
        "fixed_weight": _fixed_weight(problem) if estimator else None,
    }
    files = {
        f"{prefix}_common.h": "acado/common.h.j2",
        f"{prefix}_auxiliary_functions.h": "acado/auxiliary.h.j2",
        f"{problem.name}_acado.c": "acado/solver.c.j2",
        f"{problem.name}_acado_auxiliary.c": "acado/auxiliary.c.j2",
    }
    summary = ", ".join(f"{name} {dimensions[name]}" for name in ("NX", "NU", "NOD", "NY", "NYN"))
    notes = [f"ACADO interface in {prefix}_common.h: {summary}"]
    return [
        Layer(
            "ACADO", public="acado/bridge.c.j2", header="acado/bridge.h.j2", context=context, files=files, notes=notes
        )
    ]


def _noise_matrix(problem: Problem) -> Array:
    """G, by which the noise is added to the integrated state."""
    return at_stage(problem, "G")


def _fixed_weight(problem: Problem) -> Array:
    """The problem's own W of node 0."""
    v, w = at_stage(problem, "info_v"), at_stage(problem, "info_w")
    return np.block([[v, np.zeros((len(v), len(w)))], [np.zeros((len(w), len(v))), w]])


def _spans(problem: Problem) -> list[Span]:
    """Inputs, after an estimator's first state; then bounded states, path constraints and terminal ones."""
    fields, horizon = bound_fields(problem), problem.horizon
    layout = [("x", "", range(1)), ("w", "", range(horizon))] if problem.kind == "nmhe" else [("u", "", range(horizon))]
    spans: list[Span] = []
    for stem, array, stages in (
        *layout,
        ("x", "A", range(1, horizon + 1)),
        *((stem, "A", problem.stages(f"{stem}_min")) for stem in FUNCTIONS),
    ):
        if f"{stem}_min" not in fields:
            continue
        lower, upper = (_defaults(problem, f"{stem}_{side}", stages, sign) for side, sign in (("min", -1), ("max", 1)))
        rows = np.arange(lower.shape[1])
        if (stem, array) == ("x", "A") and all(f"x_{side}" in problem.data for side in ("min", "max")):
            rows = rows[(lower > -NO_BOUND).any(axis=0) | (upper < NO_BOUND).any(axis=0)]
        offset = sum(span.length for span in spans if span.array == array)
        if len(rows):
            spans.append(
                Span(stem, array, offset, stages, rows.tolist(), lower.shape[1], (lower[:, rows], upper[:, rows]))
            )
    return spans


def _defaults(problem: Problem, name: str, stages: range | None, sign: int) -> Array:
    value, own = np.atleast_2d(problem.value(name)), problem.stages(name)
    if len(value) > 1 and stages and own:
        value = value[stages.start - own.start : stages.stop - own.start]
    return np.where(np.abs(value) < NO_BOUND, value, sign * NO_BOUND)
