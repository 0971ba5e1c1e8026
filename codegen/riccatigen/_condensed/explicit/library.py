"""The layers of an explicit controller."""

import numpy as np

from riccatigen._condensed.design import Design, design_of
from riccatigen._condensed.explicit.law import law_of
from riccatigen._condensed.shapes import index_table, shape_of, table
from riccatigen._condensed.sources import Stages, in_the_loop, place_of, stored
from riccatigen._errors import ProblemError
from riccatigen._kernels import select_isa
from riccatigen._plan.frame import Frame
from riccatigen._plan.layer import Layer, Output
from riccatigen._plan.storage import Buffer

_ROUNDINGS = 8
"""The edges of the domain and of the feasible set move out by so many rounding errors, so that points on them count."""


def library(frame: Frame) -> tuple[Stages, list[Layer]]:
    """All layers above the workers and the count of work."""
    design, problem, epsilon = design_of(frame.problem), frame.problem, frame.isa.epsilon
    in_double = Design(problem, select_isa("ansi", "double", 1))
    if reason := in_double.obstacle() or (design.rows.settable and "its limits follow a reference"):
        raise ProblemError(f"method: this problem has no explicit law, as {reason}. Leave the method to auto.")
    (store, start, stages), law, nu = stored(frame), law_of(design), problem.sizes["nu"]
    layout = stages.layout
    entries = [f"{start.state()}[{i}]" for i in range(layout.nx)]
    entries += [f"{place_of(store, one)()}[{i}]" for one in design.signals.fields for i in range(one.size)]
    order = np.argsort(law.half[: len(entries)] == 0, kind="stable")
    centre, half, size, tree = law.centre[order], law.half[order], np.count_nonzero(law.half), law.tree

    used, plane_of = np.unique(np.array([node[0] for node in tree.nodes], int), return_inverse=True)
    per_signal = np.append(1 / half[:size], 1)
    planes = tree.planes[used] * per_signal
    noise = np.abs(planes) @ np.append((np.abs(centre) + half)[:size], 1)
    planes[:, -1] -= _ROUNDINGS * epsilon * noise * np.array(tree.bounds_feasible)[used]

    def number(node: int) -> int:
        """The laws follow the nodes, and infeasibility comes between them."""
        return node if node >= 0 else len(tree.nodes) - 1 - node

    nodes = [(plane, number(node[1]), number(node[2])) for plane, node in zip(plane_of, tree.nodes, strict=True)]
    tables = {
        "centre": table("centre", "the centre of the domain", centre, in_flash=True),
        "half": table("half", "its half widths", half + _ROUNDINGS * epsilon * (np.abs(centre) + half), in_flash=True),
        "planes": table("planes", "a and b of each plane a't + b = 0", planes, in_flash=True),
        "nodes": index_table(
            "nodes", "each node's plane, and the next below and above it", np.ravel(nodes or [(0, 0, 0)])
        ),
        "laws": table(
            "laws", "the gain and the offset of each input in each law", tree.laws * per_signal, in_flash=True
        ),
    }
    product = 12 + 2 * size
    cost = 170 + 10 * (len(entries) + layout.nx + nu) + tree.depth * (product + 3) + nu * product
    first = Buffer("first_input", nu, "the input of the last solve")
    context = {
        **tables,
        "entries": [entries[i] for i in order],
        "along": shape_of(frame.isa, int(size), np.array([size])),
        "root": number(tree.root),
        "node_count": len(tree.nodes),
        "depth": tree.depth,
        "work": cost,
    }
    note = (
        f"the explicit law has {law.regions:,} regions with {len(tree.laws):,} different laws; "
        f"no step takes more than {tree.depth} comparisons and {(tree.depth + nu) * size} multiply-adds"
    )
    own = Layer(
        "The explicit law",
        source="explicit/law.c.j2",
        public="explicit/public.c.j2",
        header="explicit/public.h.j2",
        context=context,
        storage=[first, *tables.values()],
        outputs=[Output("u", "the input", (nu,), range(1), first)],
        notes=[note],
    )
    return stages, in_the_loop(store, start, [own])
