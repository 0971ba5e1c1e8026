"""The layers of a condensed solver."""

from dataclasses import replace

import numpy as np

from riccatigen._condensed.constants import constants
from riccatigen._condensed.design import Design, design_of
from riccatigen._condensed.shapes import index_table, index_type, table
from riccatigen._condensed.sources import Source, Stages, from_qp, from_signals, in_layout, in_the_loop, stored
from riccatigen._condensed.tables import without_dust
from riccatigen._kinds.rows import multiplier_output
from riccatigen._methods.constants import MAX_ITERATIONS, TOLERANCE
from riccatigen._plan.frame import Frame
from riccatigen._plan.kept import Kept
from riccatigen._plan.layer import Layer, Output
from riccatigen._plan.qp import Layout, Qp
from riccatigen._plan.storage import ITEM_BYTES, Buffer, Lifetime, Member

_CONDENSING = Lifetime("condensing", "while the tables are computed")
_STACK_BYTES = 512
"""Scratch memory of at most this size lies on the stack."""
_MOST_UNROLLED = 320
"""The loops over all rows are unrolled if that makes at most so many products and comparisons."""
_WINDOW_BYTES = 64
"""On a microcontroller, the getters simulate again and again within this much memory, or two nodes."""


def library(frame: Frame) -> tuple[Qp | Stages, list[Layer]]:
    """All layers above the workers and the count of work."""
    design, (store, start, stages) = design_of(frame.problem), stored(frame)
    layout = stages.layout
    small = not design.refines and frame.isa.width == 1 and not frame.hosted
    nodes = max(2, _WINDOW_BYTES // (layout.nzp * frame.isa.real_bytes)) if small else frame.nodes
    window = Buffer(
        "window", layout.nzp, "the deviation at the nodes that were simulated last", min(nodes, frame.nodes)
    )
    if design.at_generation:
        source = from_signals(design, store, stages, start)
    else:
        source = from_qp(design, store, stages, start)
    tables = _tables(design, layout)
    context = {**_choices(design), **tables, "window": window, "output_offset": source.output_offset}
    own = [
        Layer("Tables", source="condensed/constants.c.j2", storage=list(tables.values()), notes=_advice(design)),
        Layer("Vectors", source="condensed/vectors.c.j2"),
        *source.layers,
        *_method(design),
        *_results(design, source, window),
    ]
    own = [replace(layer, context={**context, **layer.context}) for layer in own]
    return source.qp, in_the_loop(store, start, own)


def _advice(design: Design) -> list[str]:
    """What would make the solver smaller, and what a new matrix costs."""
    rows, matrices = design.rows, " or ".join(design.settable_matrices)
    notes = [f"memory grows with the {rows.decisions} decisions and {len(rows)} rows: control_horizon or blocks cut it"]
    if matrices:
        notes.append(
            f"after a change of {matrices}, a solve condenses again for {design.work.condensing:,.0f} more work; "
            "with no matrix in settable, the tables are constant data and that code goes"
        )
    return notes


def _choices(design: Design) -> dict[str, object]:
    """What the templates need to know."""
    rows, options = design.rows, design.problem.options
    changes = 2 * len(rows) + 2 * rows.decisions
    return {
        "rows": rows,
        "signals": design.signals if design.at_generation else None,
        "across": design.across,
        "along": design.along,
        "base": not design.tabulates_signals,
        "unrolls": len(rows) <= 24 and len(rows) * (2 * design.along.size + rows.decisions + 6) <= _MOST_UNROLLED,
        "refines": design.refines,
        "of_tables": "RG_FLASH " * (design.at_generation and design.isa.width == 1),
        "of_limits": "RG_FLASH " * (not rows.settable),
        "soft": rows.soft,
        "priced": bool(rows.priced.any()),
        "beyond": rows.beyond,
        "elastic": bool(rows.elastic.any()),
        "revises": rows.settable or any(group.staged for group in rows.groups),
        "moved": "(w->held > 0) || (w->beyond > 0)" if rows.beyond else "w->held > 0",
        "direction": "((w->folded > 0) ? w->direction : w->normal)" if rows.folds else "w->normal",
        "index_type": index_type(len(rows) - 1),
        "work": design.work.in_c(),
        "constants": constants(design.isa, changes),
        "changes_per_iteration": changes,
        "tolerance": options.tolerance or TOLERANCE.value(design.isa.single),
        "max_iterations": options.max_iterations or MAX_ITERATIONS,
    }


def _tables(design: Design, layout: Layout) -> dict[str, Buffer | None]:
    """The tables by their names in the templates: constant data where the generator can know them."""
    rows, across, along, isa = design.rows, design.across, design.along, design.isa
    width = 4 if rows.soft else 2
    largest = float(np.finfo(np.float32 if isa.single else np.float64).max)
    limits = np.column_stack([np.clip(rows.limits[:, :2], -largest, largest), rows.limits[:, 2:width]])
    numbers = {
        "M": Buffer("M", across.numbers, "M: how v moves each row"),
        "D": Buffer("D", along.numbers, "D: how the signals move each row"),
        "lengths": Buffer("lengths", len(rows), "the length of each row of M"),
        "policy": Buffer("policy", rows.decisions * layout.nzp, "[U K], a row for each decision"),
    }
    if design.at_generation:
        tables, M = design.tables, without_dust(design.tables.M, rows, isa.epsilon)
        values = {
            "M": across.packed(M),
            "D": along.packed(tables.D),
            "lengths": np.linalg.norm(M, axis=1),
            "policy": in_layout(layout, tables.policy),
        }
        numbers = {
            name: table(name, buffer.doc, values[name], in_flash=name != "policy" and isa.width == 1)
            for name, buffer in numbers.items()
        }
    doc = "lower, upper, l1 and l2 of each limit" if width == 4 else "the lower and the upper bound of each limit"
    indices = {
        "limit_of": ("the limit of each row", rows.limit, len(limits) > 1),
        "column": ("which signal of its node each row is", rows.column, True),
        "first_row": ("the first row of each node", np.searchsorted(rows.node, range(len(rows.first_decision))), True),
        "first_decision": (
            "the first decision of each node",
            rows.first_decision,
            design.problem.controller.block_starts,
        ),
        "row_start": ("where each row of M starts", np.cumsum(np.append(0, across.lengths)), across.ragged),
        "later": ("the same row a stage later", rows.later, design.shifts),
    }
    return {
        **numbers,
        "limits": Buffer(
            "limits", width, doc, len(limits), None if rows.settable else limits, in_flash=not rows.settable
        ),
        "origin": table("origin", "v = 0", np.zeros(across.stride)),
        "one": table("one", "the coefficient of a row that is a variable", np.ones(1)),
        **{name: index_table(name, doc, values) if used else None for name, (doc, values, used) in indices.items()},
    }


def _method(design: Design) -> list[Layer]:
    """From the rows to the solve of the condensed problem."""
    rows, n, stride = design.rows, design.rows.decisions, design.across.stride
    room, index_bytes = rows.room, ITEM_BYTES[index_type(len(rows) - 1)]
    piece = Member("signed char", "piece", "where the multiplier of each row is", len(rows))
    counts = [Member("int", "held", "the rows in the working set")]
    counts += [Member("int", "beyond", "the rows outside it that have a multiplier")] * rows.beyond
    working_set: list[Buffer | Member] = [
        Buffer("factor", (room + 1) * (room + 2) // 2, "of the working set, with room for one more row"),
        Buffer("multiplier", room, "of each row of the working set"),
        Buffer("gap", room, "how far each of them is from its bound"),
        Buffer("rate", room, "how their multipliers answer to an entering row"),
        Buffer("step", room, "a step of their multipliers"),
        Buffer("normal", stride, "what they leave of an entering row"),
        *[Buffer("inverse_l2", room, "how far each of them gives way")] * bool(rows.elastic.any()),
        Member("rg_real", "searched_size", "about the length of v when the suspects were found"),
        Member("rg_real", "peak_force", "the largest step of the multipliers since v was last computed from them"),
        *counts,
        Member("int", "void_factor", "whether the factor has to be made anew"),
        Member("int", "blamed", "1 more than the row that proved the problem infeasible, with the sign of its side"),
        Member("int", "suspected", "the number of suspects"),
        Member("rg_index", "working", "the rows of the working set", room, index_bytes),
        Member("rg_index", "suspects", "the rows that were violated when last looked at", len(rows), index_bytes),
        piece,
    ]
    metric: list[Buffer | Member] = [
        Buffer("metric", n * (n + 1) // 2, "its factor"),
        Buffer("direction", stride, "the metric's inverse times normal"),
        Member("int", "folded", "the rows in the metric"),
        Member("int", "new_metric", "whether they have changed"),
    ]
    crossed = Member("int", "crossed", "1 more than the first limit whose bounds cross")
    bounded = Member("unsigned char", "bounded", "whether each limit has a bound", len(rows.limits))
    limits = Layer("Limits", source="condensed/limits.c.j2", storage=[crossed, bounded], refresh="rg_refresh_limits")
    return [
        Layer(
            "The condensed problem",
            source="condensed/rows.c.j2",
            types="condensed/types.h.j2",
            storage=[Buffer("free_value", len(rows), "a"), Buffer("v", stride, "the variables")],
        ),
        Layer("The rows of the stages", source="condensed/stages.c.j2"),
        *[limits] * rows.settable,
        Layer("The pieces of the dual cost", source="condensed/pieces.c.j2"),
        Layer("Triangular factors", source="condensed/factor.c.j2"),
        Layer(
            "The working set",
            source="condensed/working_set.c.j2",
            storage=working_set,
            kept=[Kept(member, scope="method") for member in (piece, *counts)],
        ),
        *[Layer("Many violated soft rows", source="condensed/metric.c.j2", storage=metric)] * rows.folds,
        Layer("Steps of the multipliers", source="condensed/steps.c.j2"),
        Layer("Verdicts", source="condensed/verdict.c.j2"),
        *[Layer("The reach of the inputs", source="condensed/reach.c.j2")] * rows.bounds_reach,
        Layer("The iteration", source="condensed/iterate.c.j2"),
        Layer("Warm starts", source="condensed/warm_start.c.j2"),
    ]


def _results(design: Design, source: Source, window: Buffer) -> list[Layer]:
    """From the trajectory to the public functions."""
    layout, n, sizes = source.qp.layout, design.rows.decisions, design.problem.sizes
    trajectory: list[Buffer | Member] = [
        window,
        Buffer("anchor", layout.nzp, "the [u; x] that the trajectory deviates from"),
        Buffer("plan", n, "what the policy adds to its feedback"),
        Member("int", "planned", "whether the plan is that of the last solve"),
        Buffer("gradient", layout.nzp, "of the Lagrangian at a node"),
        Buffer("lam", layout.nzp, "the multiplier of that node's state, behind its inputs"),
        Buffer("slope", n, "the gradient of the Lagrangian in v"),
        Member("int", "simulated", "the nodes that have been simulated"),
        Member("int", "swept", "the nodes that the adjoint sweep has passed"),
    ]
    if not design.tabulates_signals:
        trajectory += [
            Buffer("base", len(design.rows), "the rows at the optimum without limits from x_0 = 0"),
            Member("int", "new_vectors", "whether base is out of date"),
        ]
    tolerance = Member("rg_real", "tolerance", "of the relative residuals")
    settings = [
        Member("int", "max_iterations", "the most iterations of a solve"),
        Member("int", "warm_start", "1 for warm starts, 0 for none, and -1 for those of rg_control alone"),
        Member("int", "has_start", "whether the last solve left a working set to start from"),
        Member("int", "shift_due", "whether that is of the sample before"),
    ]
    nodes, doc = range(design.problem.horizon + 1), "the multiplier of the equation for x: the cost-to-go's gradient"
    outputs = [
        Output("x", "the state", (sizes["nx"],), nodes),
        Output("u", "the input", (sizes["nu"],), nodes[:-1]),
        Output("lam", doc, (sizes["nx"],), nodes, backwards=True),
        *(replace(multiplier_output(rows), source=None) for rows in source.qp.rows.values()),
        Output(
            "residuals", "relative residuals of stationarity, the dynamics, the bounds and complementarity", (4,), None
        ),
    ]
    solve = Layer(
        "Solving",
        source="condensed/solve.c.j2",
        public="condensed/public.c.j2",
        header="condensed/public.h.j2",
        storage=[tolerance, *settings, Member("unsigned long", "unasked", "the work that needs no further test")],
        init="rg_default_settings",
        kept=[
            Kept(tolerance, scope="method", across_precisions=False),
            *(Kept(one, scope="method") for one in settings),
        ],
        restored="rg_prepare_restored",
        prepares=not design.tabulates_signals,
    )
    return [
        Layer("The trajectory", source="condensed/trajectory.c.j2", storage=trajectory),
        *([] if design.at_generation else [_condensing(design, layout)]),
        *[Layer("Refinement", source="condensed/refinement.c.j2")] * design.refines,
        *source.cost,
        solve,
        Layer("Results", source="condensed/results.c.j2", outputs=outputs),
    ]


def _condensing(design: Design, layout: Layout) -> Layer:
    lanes = design.isa.width
    usual = table("usual_terms", "the terms of each input's pivot at the start values", design.tables.terms)
    scratch = {
        "cost_to_go": (layout.ldx * layout.nx, "P"),
        "whole": (layout.ldz * layout.nz, "the Hessian of a stage with the cost-to-go"),
        "terms": (layout.nzp, "the size of the terms of each pivot"),
        "response": (layout.nzp * lanes, "[u; x] in answer to unit vectors"),
        "next_response": (layout.nx * lanes, "the next x"),
        "longest": (design.rows.width, "the longest row of each signal"),
    }
    lifetime = _CONDENSING if sum(size for size, _ in scratch.values()) * design.isa.real_bytes > _STACK_BYTES else None
    buffers = {name: Buffer(name, size, doc, lifetime=lifetime) for name, (size, doc) in scratch.items()}
    return Layer(
        "Condensing",
        source="condensed/condense.c.j2",
        context={"usual_terms": usual, "scratches": buffers},
        storage=[
            usual,
            Buffer("state_weight", layout.nx, "the square root of each state's cost"),
            Member("rg_real", "least_pivot", "of the Riccati recursion, as a share of its terms"),
            Member("int", "new_matrices", "whether the tables are out of date"),
            *(buffers.values() if lifetime else ()),
        ],
    )
