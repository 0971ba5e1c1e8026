"""A model as layers of the generated C: its functions, and the step over one interval."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from riccatigen._errors import ProblemError
from riccatigen._kernels import Isa
from riccatigen._kinds.nonlinear.tables import settable_layers
from riccatigen._model.compiled import Differentiator, Function, known_sensitivity
from riccatigen._model.graph import SPECIAL, ExpressionError
from riccatigen._model.model import Model
from riccatigen._model.settable import splines_in
from riccatigen._model.splines import Spline
from riccatigen._model.tableaus import IMPLICIT, Tableau, tableau
from riccatigen._plan.frame import Frame
from riccatigen._plan.layer import Layer
from riccatigen._plan.literals import literal
from riccatigen._plan.storage import Member

_ACCUMULATORS = 8


class ModelCode:
    """What the templates know of a model. `groups` has each function beside the dynamics, and its parts."""

    def __init__(self, frame: Frame, decision: str, groups: Mapping[str, Sequence[str]]) -> None:
        model: Model = frame.problem.model
        sizes, isa = model.sizes, frame.isa
        self.frame, self.source, self.decision = frame, model, decision
        self.nx, self.na, self.nu, self.nv, self.np = (sizes[key] for key in ("nx", "na", "nu", "nw", "np"))
        self.decisions = self.nu if decision == "u" else self.nv
        self.external = model.ode_function or model.next_state_function
        self.implicit = model.integrator in IMPLICIT
        self.method = "implicit" if self.implicit else "explicit" if model.integrator else "discrete"
        self.uneven = "dt" in frame.problem.fields
        self.settable = bool(model._equations.settable.tables)
        self._steps: list[int] = np.ravel(model.steps).tolist()
        self.most_steps = max(self._steps)
        self.listed_steps = self._steps if min(self._steps) < self.most_steps else []
        interval = 1 if self.uneven or not model._intervals else model._intervals[0]
        self.h = interval / self.most_steps
        scale = interval if self.listed_steps else self.h
        self.tableau = Tableau(*(scale * part for part in tableau(model.integrator))) if model.integrator else None

        self.differentiator = differentiator = Differentiator(model, decision, partial(_literal, isa), self.uneven)
        self.variables = differentiator.variables + 1
        equation = "f = dt dx/dt" if self.uneven else "f = dx/dt" if self.tableau else "f = the next state"
        equation += ", then the algebraic equations" if self.na else ""
        dynamics = ("ode" if self.tableau else "next_state", "algebraic")
        self.groups = {"dynamics": dynamics, **groups}
        self.functions = {
            "dynamics": differentiator.external(equation)
            if self.external
            else differentiator.function(equation, dynamics)
        }
        for name, parts in groups.items():
            described = ", then the ".join(part.replace("_", " ") for part in parts)
            self.functions[name] = differentiator.function(f"f = the {described}", parts)
        self.nodes_read_z = any(model._equations.reads(part, "z") for parts in groups.values() for part in parts)
        counts = list(differentiator.counts.values())
        # An implicit step couples all that any chain of equations links.
        evaluations = None
        if self.tableau:
            evaluations = sum(counts) if self.implicit else len(self.tableau.b) * self.most_steps
        self.known = known_sensitivity(self.functions["dynamics"], counts, evaluations)

        # A row of derivatives is summed in equal blocks of vectors, each in registers.
        vectors = isa.vectors(self.nx + self.decisions)
        passes = -(-vectors // _ACCUMULATORS)
        self.block = -(-vectors // passes)
        self.ld = passes * self.block * isa.width

    @property
    def calls(self) -> list[str]:
        """The functions of the C library that the model and the barrier need, beside sqrt."""
        angles = {"floor"} if self.source._equations.angles else set()
        return sorted((self._called | {"log"} | angles) - {"sqrt", *SPECIAL})

    @property
    def special(self) -> set[str]:
        """The functions that C89 lacks, and that the model needs."""
        return self._called & {*SPECIAL}

    @cached_property
    def _called(self) -> set[str]:
        functions = (*self.functions.values(), *self.curvatures.values())
        called = {name for function in functions if function.body for name in function.body.calls}
        for name in reversed(SPECIAL):
            called |= {*SPECIAL[name]} if name in called else set()
        return called

    @cached_property
    def splines(self) -> list[Spline]:
        """The lookup tables, in the order of their C functions."""
        splines = splines_in(self.source._equations.nodes)
        for spline in splines if self.frame.isa.single else ():
            knots = [np.unique(axis) for axis in spline.knots]
            largest = max(np.abs(array).max() for array in (*knots, spline.coefficients))
            if largest > np.finfo(np.float32).max or any(len(np.unique(np.float32(k))) < len(k) for k in knots):
                raise ProblemError(
                    f"model.tables.{spline.name}: single precision cannot hold its values or tell its points apart. "
                    "Rescale or shift it, or use --precision double."
                )
        return splines

    @property
    def most_degree(self) -> int:
        return max(degree for spline in self.splines for degree in spline.degrees)

    @property
    def most_axes(self) -> int:
        return max(len(spline.knots) for spline in self.splines)

    @cached_property
    def _axes(self) -> dict[tuple[bytes, int], tuple[NDArray[np.float64], int]]:
        axes = (axis for spline in self.splines for axis in zip(spline.knots, spline.degrees, strict=True))
        return {(knots.tobytes(), degree): (knots, degree) for knots, degree in axes}

    @property
    def axes(self) -> list[tuple[NDArray[np.float64], int]]:
        """The knots and the degree of each axis that any table has."""
        return list(self._axes.values())

    def axis_of(self, spline: Spline, axis: int) -> int:
        """The place of a table's axis in `axes`."""
        return list(self._axes).index((spline.knots[axis].tobytes(), spline.degrees[axis]))

    @cached_property
    def curvatures(self) -> dict[str, Function]:
        """The second derivatives that the solver uses and that could be compiled. Linear functions have no entries."""
        found = {
            name: self.differentiator.curvature(f"The curvature of the {name.replace('_', ' ')}", self.groups[name])
            for name in self.curved
            if self.functions[name].body
        }
        return {name: function for name, function in found.items() if function}

    @property
    def curved(self) -> list[str]:
        """The functions whose curvature the Hessian has: Gauss-Newton leaves out all but that of the cost terms."""
        exact = self.frame.problem.options.hessian != "gauss-newton"
        return [name for name in self.functions if not self.frame.distributed and (exact or "cost" in name)]

    @property
    def scratch(self) -> list[tuple[str, int, str]]:
        """The arrays of one worker: name, length, description."""
        nx, ld, functions = self.nx, self.ld, self.functions.values()
        rows, entries = max(f.rows for f in functions), max(1, *(len(f.column) for f in functions))
        arrays = [
            ("value", rows, "of the function evaluated last"),
            ("jacobian", entries, "its entries that are not always zero"),
            ("rows", rows * ld, "its derivatives"),
            ("unit", self.variables * ld, "the derivatives of the variables at a node"),
            ("end", nx, "the state at the end of the interval"),
            ("sensitivity", nx * ld, "its derivatives"),
            ("dense", max(rows, nx) * max(nx, self.decisions), "derivatives without their padding"),
        ]
        if self.listed_steps:
            arrays += [
                ("ha", self.stages**2, "the tableau, times the length of a step"),
                ("hb", self.stages, "likewise"),
            ]
        if self.na:
            arrays.append(("own_z", self.na, "the algebraic states at a caller's point"))
        if self.tableau:
            arrays += [
                ("stage", nx, "the state at a Runge-Kutta stage"),
                ("seed", self.variables * ld, "the derivatives there"),
            ]
            arrays += (
                self._implicit_scratch()
                if self.implicit
                else [("begin", nx, "the state at the start of a step"), ("begin_rows", nx * ld, "its derivatives")]
            )
        return [(name, self.frame.isa.pad(length), doc) for name, length, doc in arrays]

    @property
    def stages(self) -> int:
        """The evaluations of the dynamics in one of the integrator's steps."""
        return len(self.tableau.b) if self.tableau else 1

    @property
    def total_steps(self) -> int:
        """The integrator's steps over the horizon."""
        return int(sum(self.listed_steps) or self.most_steps * self.frame.horizon)

    @property
    def unknowns(self) -> int:
        """Of the implicit integrator's Newton iteration."""
        return len(self.tableau.b) * (self.nx + self.na) if self.tableau and self.implicit else 0

    def _implicit_scratch(self) -> list[tuple[str, int, str]]:
        n, entries = self.unknowns, len(self.functions["dynamics"].column)
        return [
            ("unknown", n, "the slope and the algebraic state of each stage"),
            ("unknown_rows", n * self.ld, "their derivatives"),
            ("residual", n, "of the stage equations"),
            ("correction", n, "the Newton step"),
            ("origin", n, "the unknowns to go back to"),
            ("stride", n, "the Newton step that is being shortened"),
            ("stage_jacobian", max(1, n // (self.nx + self.na) * entries), "the Jacobian at each stage"),
            ("newton", n * n, "the Newton matrix, then its LU factors"),
        ]

    def layers(self) -> list[Layer]:
        """They define `int rg_model_step(m, at)`, the functions, and scratch memory `w->model[part]`."""
        isa, model, context = self.frame.isa, self.source, {"model": self}
        size = sum(length for _, length, _ in self.scratch) * isa.real_bytes + 4 * self.unknowns + 12
        name = self.frame.problem.name
        functions = Layer(
            "The model",
            source="model/functions.c.j2",
            header="model/external.h.j2" if self.external else None,
            types="model/types.h.j2",
            context=context,
            storage=[Member("rg_model", "model", "scratch of the model, per worker", self.frame.parts, size)],
            copied={f"{name}_model_{f}" if f.endswith(".c") else f: text for f, text in model._files.items()},
        )
        steps = f"{self.most_steps} x " + (f"dt / {self.most_steps}" if self.uneven else f"{self.h:g}")
        steps = f"{min(self._steps)} to {self.most_steps} steps" if self.listed_steps else steps
        how = f"{model.integrator} in {steps}" if self.tableau else "a discrete map"
        entries = len(self.functions["dynamics"].column)
        return [
            *([Layer("Lookup tables", source="model/tables.c.j2", context=context)] if self.splines else []),
            *[Layer("Matrix products", source="model/products.c.j2", context=context)]
            * self.differentiator.has_products,
            functions,
            *settable_layers(model._equations.settable),
            Layer("Derivatives", source="model/chain.c.j2", context=context, init="rg_model_init"),
            *([Layer("Linear equations", source="model/lu.c.j2")] if self.implicit else []),
            Layer(
                "One interval",
                source=f"model/{self.method}.c.j2",
                context=context,
                notes=[f"model: {how}, with exact first derivatives; its Jacobian has {entries} entries"],
            ),
        ]


def _literal(isa: Isa, value: float) -> str:
    if isa.single and value and not 1e-38 < abs(value) < float(np.finfo(np.float32).max):
        raise ExpressionError(f"{value:g} does not fit in single precision; rescale, or use --precision double")
    return literal(value, isa.single)
