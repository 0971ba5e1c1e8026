"""Controllers and estimators in one form, for a batch of problems at once.

With z_k = [v_k; x_k] at the nodes k = 0..N, where v_N stands for nothing and is zero:

    minimise    constant + sum of (z'Hz/2 + g'z) + the cost of soft violations
    subject to  x_{k+1} = F z_k + b,  lower <= rows z_k <= upper,  and x_0 = x0 in a controller

A node's rows are v, x, the general rows, the moves, the outputs and the terminal rows; those that it lacks have no
bounds. Where a controller speaks of moves, the input of the stage before follows x as a further state. Blocks are
moves whose bounds are both zero.
"""

from typing import NamedTuple

import numpy as np

from tools.campaign.shapes import Array, Data, Shape


class Stagewise(NamedTuple):
    """Arrays with the axes problem, node, and then those of the matrix or vector. `x0` is empty if x_0 is free."""

    H: Array
    g: Array
    constant: Array
    F: Array
    b: Array
    x0: Array
    rows: Array
    lower: Array
    upper: Array
    l1: Array
    l2: Array

    def one(self, index: int) -> "Stagewise":
        """One problem, without the first axis."""
        return Stagewise(*(array[index] for array in self))


def times(matrices: Array, vectors: Array) -> Array:
    """Each matrix times its vector."""
    product: Array = np.einsum("...ij,...j->...i", matrices, vectors)
    return product


def row_groups(shape: Shape) -> dict[str, tuple[str, int, int]]:
    """The quantity of each group of rows and the range of its nodes, by the stem of its fields."""
    n = shape.horizon
    groups = {shape.decision: ("v", 0, n), "x": ("x", int(shape.kind == "mpc"), n + 1), "g": ("g", 0, n)}
    groups |= {"du": ("v", 0, n)} if shape.remembered else {}
    groups |= {"y": ("y", 1, n + 1)} if "y_min" in shape.fields else {}
    return groups | {"gN": ("gN", n, n + 1)}


def row_places(shape: Shape) -> dict[str, tuple[slice, slice]]:
    """The nodes and the rows of each group, by the stem of its fields."""
    first, places = 0, {}
    for stem, (quantity, start, stop) in row_groups(shape).items():
        places[stem] = slice(start, stop), slice(first, first + shape.size(quantity))
        first += shape.size(quantity)
    return places


def stagewise(shape: Shape, data: Data) -> Stagewise:
    """The form of problems whose fields have a leading axis over the batch."""
    count, n, nv, nx = len(data["A"]), shape.horizon, shape.size("v"), shape.size("x")
    staged = {name: value if name in shape.varying else value[:, None] for name, value in data.items()}
    cost = _estimation_cost if shape.kind == "mhe" else _output_cost if "W" in data else _control_cost
    nz, v, x = nv + nx + shape.remembered, slice(nv), slice(nv, nv + nx)
    H, g = np.zeros((count, n + 1, nz, nz)), np.zeros((count, n + 1, nz))
    constant = cost(staged, H, g, v, x)
    F, b = np.zeros((count, n, nz - nv, nz)), np.zeros((count, n, nz - nv))
    F[..., :nx, v], F[..., :nx, x] = staged["B" if shape.kind == "mpc" else "G"], staged["A"]
    b[..., :nx] = staged["b"]
    places = row_places(shape)
    rows = np.zeros((count, n + 1, places["gN"][1].stop, nz))
    rows[:, :, : nv + nx] = np.eye(nv + nx, nz)
    if shape.size("g"):
        names = ("D", "C") if shape.kind == "mpc" else ("Dg", "Cg")
        rows[:, *places["g"], : nv + nx] = np.concatenate([staged[name] for name in names], axis=-1)
    if shape.size("gN"):
        rows[:, *places["gN"], x] = staged["CN"]
    if "y" in places:
        rows[:, *places["y"], x] = staged["Cy"]
    x0 = data.get("x0", np.zeros((count, 0)))
    if shape.remembered:
        move = np.eye(nv, nz) - np.eye(nv, nz, nv + nx)
        F[..., nx:, v], rows[:, *places["du"]], x0 = np.eye(nv), move, np.hstack([x0, data["u_prev"]])
        H[:, :-1] += move.T @ staged["R_du"] @ move
    limits = []
    for suffix, default in (("min", -np.inf), ("max", np.inf), ("soft_l1", np.inf), ("soft_l2", 0.0)):
        limits.append(np.full(rows.shape[:3], default))
        for stem, place in places.items():
            limits[-1][:, *place] = staged.get(f"{stem}_{suffix}", default)
    for k in shape.held:
        limits[0][:, k, places["du"][1]] = limits[1][:, k, places["du"][1]] = 0
    return Stagewise(H, g, constant, F, b, x0, rows, *limits)


def _control_cost(data: Data, H: Array, g: Array, v: slice, x: slice) -> Array:
    H[:, :-1, v, v], H[:, :-1, x, x], H[:, -1:, x, x] = data["R"], data["Q"], data["QN"]
    if "S" in data:
        H[:, :-1, v, x], H[:, :-1, x, v] = data["S"], data["S"].swapaxes(-1, -2)
        g[:, :-1, v], g[:, :-1, x], g[:, -1:, x] = data["r"], data["q"], data["qN"]
    centre = np.zeros_like(g)
    centre[:, :-1, v], centre[:, :, x] = data["u_ref"], data["x_ref"]
    return _add_centre(H, g, centre)


def _output_cost(data: Data, H: Array, g: Array, _: slice, x: slice) -> Array:
    y_ref = np.broadcast_to(data["y_ref"], (len(g), g.shape[1] - 1, data["y_ref"].shape[-1]))
    y_ref = np.concatenate([y_ref, y_ref[:, -1:]], axis=1)
    weighted = data["Cy"].swapaxes(-1, -2) @ data["W"]
    H[..., x, x], g[..., x] = weighted @ data["Cy"], -times(weighted, y_ref)
    return np.asarray((times(data["W"], y_ref) * y_ref).sum(axis=(1, 2)) / 2)


def _estimation_cost(data: Data, H: Array, g: Array, v: slice, x: slice) -> Array:
    H[:, :-1, v, v], H[:, :1, x, x] = np.linalg.inv(data["cov_w"]), np.linalg.inv(data["cov_prior"])
    centre = np.zeros_like(g)
    centre[:, :-1, v], centre[:, :1, x] = data["mean_w"], data["x_prior"]
    constant = _add_centre(H, g, centre)
    seen, y = ~np.isnan(data["y"]), np.nan_to_num(data["y"])
    weight = seen / np.diagonal(data["cov_v"], axis1=-2, axis2=-1)  # the families' sensors are independent
    weighted = data["C"].swapaxes(-1, -2) * weight[..., None, :]
    H[..., x, x] += weighted @ data["C"]
    g[..., x] -= times(weighted, y)
    return np.asarray(constant + (weight * y * y).sum(axis=(1, 2)) / 2)


def _add_centre(H: Array, g: Array, centre: Array) -> Array:
    """Move the quadratic's minimum to the centre, and return the constant that this adds."""
    pull = times(H, centre)
    g -= pull
    return np.asarray((pull * centre).sum(axis=(1, 2)) / 2)
