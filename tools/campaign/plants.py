"""Small plants and tunings with round numbers, as users write them, and the loops that they run in."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import linalg

from tools.campaign.batches import Step, Steps
from tools.campaign.product import INIT, PUSH, SHIFT
from tools.campaign.shapes import Array, Shape

Fields = dict[str, Any]
INF = np.inf
CART_A, CART_B = np.array([[1, 0.1], [0, 1]]), np.array([[0.005], [0.1]])


def pick(random: Generator, choices: Sequence[Any], size: int | None = None) -> Any:
    """One of the choices, or an array of them."""
    return np.array(choices, float)[random.integers(len(choices), size=size)]


def tenths(random: Generator, limit: float, size: int | tuple[int, ...]) -> Array:
    """Whole tenths up to the limit, often zero."""
    return np.asarray(np.round(random.uniform(-limit, limit, size), 1) * (random.random(size) < 0.85))


def plant(random: Generator, nx: int, nv: int) -> tuple[Array, Array]:
    """A and B of carts, lags, springs and pendulums side by side, of which some feed the next."""
    blocks: list[tuple[Any, Any]] = []
    while (left := nx - sum(len(A) for A, _ in blocks)) > 0:
        h = pick(random, [0.1, 0.1, 0.2, 0.5])
        pairs = [
            ([[1, h], [0, 1]], [[h * h / 2], [h]]),
            ([[1, h], [0, 1]], [[0], [h]]),
            ([[1, h], [-h, 1 - h]], [[0], [h]]),
            ([[1, 0.1], [0.2, 1]], [[0], [0.1]]),
            ([[0.9, 0.1], [0, 0.8]], [[0], [0.5]]),
        ]
        singles = [([[1]], [[h]]), ([[0.9]], [[0.1]]), ([[0.5]], [[1]]), ([[0]], [[1]])]
        choices: list[tuple[Any, Any]] = [*pairs, *pairs, *singles] if left > 1 else singles
        blocks.append(choices[random.integers(len(choices))])
    A, columns = (linalg.block_diag(*parts).astype(float) for parts in zip(*blocks, strict=True))
    B = np.zeros((nx, nv))
    for i in range(max(nv, len(blocks))):
        B[:, i % nv] += columns[:, i % len(blocks)] * pick(random, [1, 1, -1, 0.5, 2])
    if len(blocks) > 1 and random.random() < 0.5:
        A[0, -1] += 0.1
    return A, B


def controller(random: Generator, shape: Shape) -> Fields:
    """A plant with diagonal weights, a start and bounds on its inputs."""
    nx, nv = shape.size("x"), shape.size("v")
    A, B = plant(random, nx, nv)
    return {
        "A": A,
        "B": B,
        "Q": pick(random, [0.1, 1, 1, 10, 100], nx),
        "R": pick(random, [0.01, 0.1, 1], nv),
        "x0": tenths(random, 3, nx),
        "x_ref": tenths(random, 2, nx) * (random.random() < 0.5),
        "u_min": pick(random, [-1, -1, -2, -0.5, 0, -INF], nv),
        "u_max": pick(random, [1, 1, 2, 0.5, 5, INF], nv),
    }


def limited(random: Generator, shape: Shape) -> Fields:
    """A controller with bounds on some states, which the start meets."""
    fields, nx = controller(random, shape), shape.size("x")
    lower, upper = pick(random, [-INF, -INF, -5, -2, -1, 0], nx), pick(random, [INF, INF, 5, 2, 1, 0.5], nx)
    fields["x0"] = np.clip(fields["x0"], lower, upper)
    if random.random() < 0.6:  # so that most problems are feasible
        x = rollout(random, shape, fields)[1]
        lower, upper = np.minimum(lower, np.floor(x.min(axis=0))), np.maximum(upper, np.ceil(x.max(axis=0)))
    return fields | {"x_min": lower, "x_max": upper}


def with_rows(random: Generator, shape: Shape) -> Fields:
    """A controller with general and terminal rows too."""
    fields, (nx, nv, ng, ngN) = limited(random, shape), map(shape.size, ("x", "v", "g", "gN"))
    C, D, CN = (pick(random, [0, 0, 1, 1, -1, 0.5], m * n).reshape(m, n) for m, n in ((ng, nx), (ng, nv), (ngN, nx)))
    start = C @ fields["x0"]
    return fields | {
        "C": C,
        "D": D,
        "g_min": np.minimum(start, pick(random, [-INF, -2, -1], ng)),
        "g_max": np.maximum(start, pick(random, [INF, 2, 1], ng)),
        "CN": CN,
        "gN_min": pick(random, [-INF, -2, -0.5], ngN),
        "gN_max": pick(random, [INF, 2, 0.5], ngN),
    }


def rollout(random: Generator, shape: Shape, fields: Fields) -> tuple[Array, Array]:
    """Inputs within their bounds, and the states that follow."""
    u = np.clip(tenths(random, 1, (shape.horizon, shape.size("v"))), fields["u_min"], fields["u_max"])
    x = [fields["x0"]]
    for v in u:
        x.append(fields["A"] @ x[-1] + fields["B"] @ v)
    return u, np.array(x)


def closed_loop(fields: Fields, steps: int, shift: bool, kicks: Array | None = None) -> Steps:
    """The problems of a loop under the reference's inputs. Kicks, a row for each step, are added to the state."""
    nv = np.shape(fields["B"])[1]
    for k in range(steps):
        verdict = yield Step(fields, follows=k > 0, before=SHIFT * (shift and k > 0))
        if verdict.status != "solved":
            return
        x = fields["A"] @ fields["x0"] + fields["B"] @ verdict.z[0, :nv]
        fields = fields | {"x0": x if kicks is None else x + kicks[k]}


def pushing_back(random: Generator, shape: Shape, fields: Fields) -> Step:
    """An unstable plant that starts on either side, with the inputs that oppose it as fast as their limits allow."""
    side, rate, fields = pick(random, [1, -1]), INF, {"A": 1.3, "B": 1, "Q": 1, "R": 1} | fields
    fields |= {"x0": side * np.array(fields["x0"]), "u_min": -1, "u_max": 1}
    if shape.remembered:
        rate = pick(random, [0.25, 0.25, 0.5, INF])
        fields |= {"du_min": -rate, "du_max": rate, "u_prev": pick(random, [0, 0, 0.5, -0.5])}
    ramp = fields.get("u_prev", 0) - side * rate * np.arange(1, shape.horizon + 1)
    return Step(fields, witness=np.clip(ramp, -1, 1)[:, None])


def lags(random: Generator) -> tuple[Array, Array]:
    """A and B of four lags, through which each of two inputs reaches both outputs of `tracking`."""
    poles = random.choice([0.5, 0.7, 0.8, 0.9, 0.95], 4, replace=False)
    gains = np.tile(np.eye(2), (2, 1)) * [pick(random, [1, 2]), 1]
    return np.diag(poles), (1 - poles)[:, None] * gains * np.array([[1], [pick(random, [-1, 0, 0.5])], [0.5], [2]])


def tracking(random: Generator, shape: Shape, A: Array, B: Array) -> Fields:
    """A controller with weights and limits on outputs and moves, at rest. Each output sums its share of the states."""
    nx, nv, ny = map(shape.size, ("x", "v", "y"))
    return {
        "A": A,
        "B": B,
        "Cy": np.kron(np.eye(ny), np.ones(nx // ny)),
        "W": pick(random, [0.1, 1, 1, 10], ny),
        "R_du": pick(random, [0.01, 0.1, 1], nv),
        "x0": np.zeros(nx),
        "u_prev": np.zeros(nv),
        "u_min": pick(random, [-1, -1, -2, 0], nv),
        "u_max": pick(random, [1, 1, 2, 0.5], nv),
        "du_min": pick(random, [-0.1, -0.2, -0.5, -INF], nv),
        "du_max": pick(random, [0.1, 0.2, 0.5, INF], nv),
        "y_min": pick(random, [-INF, -1, -0.5, 0], ny),
        "y_max": pick(random, [INF, 1, 1, 0.5], ny),
        "y_soft_l1": pick(random, [INF, 0, 0, 1, 10, 1e3], ny),
        "y_soft_l2": pick(random, [0, 1, 100, 1e4], ny),
    }


def tracking_loop(random: Generator, shape: Shape, fields: Fields, steps: int, reach: float = 1.5) -> Steps:
    """The problems of a loop whose set points step within the reach, and whose plant is kicked now and then."""
    nx, nv, ny = map(shape.size, ("x", "v", "y"))
    set_points = np.repeat(tenths(random, reach, (steps + shape.horizon, ny)), 15, axis=0)
    for k in range(steps):
        ahead = set_points[k : k + shape.horizon] if "y_ref" in shape.varying else set_points[k]
        verdict = yield Step(fields | {"y_ref": ahead}, follows=True, before=SHIFT * (k > 0))
        if verdict.status != "solved":
            return
        kick = tenths(random, reach / 5, nx) * (random.random() < 0.1)
        sent = np.clip(verdict.z[0, :nv], fields["u_min"], fields["u_max"])
        fields = fields | {"x0": fields["A"] @ fields["x0"] + fields["B"] @ sent + kick, "u_prev": sent}


def stream(fields: Fields, y: Array, horizon: int, push: bool) -> Steps:
    """The windows of an estimator over the samples y, with priors from a Kalman filter.

    With `push` the solver moves the window itself. Its prior then keeps the force of the bounds that have left the
    window, which is worked out here for bounds on the noise.
    """
    A, G, C, cov_w, cov_v = (np.array(fields[name], float) for name in ("A", "G", "C", "cov_w", "cov_v"))
    x, P = np.array(fields["x_prior"], float), np.array(fields["cov_prior"], float)
    for k in range(len(y) - horizon):
        window = y[k : k + horizon + 1]
        before = (PUSH | INIT * (k == 0)) * push
        verdict = yield Step(fields | {"y": window, "x_prior": x, "cov_prior": P}, follows=k > 0, before=before)
        if not np.isnan(y[k]).any():
            gain = P @ C.T @ np.linalg.inv(C @ P @ C.T + cov_v)
            x, P = x + gain @ (y[k] - C @ x), P - gain @ C @ P
        x, P = A @ x, A @ P @ A.T + G @ cov_w @ G.T
        P = (P + P.T) / 2
        if push:
            states, slope = verdict.z[:, G.shape[1] :], np.zeros(len(A))
            for j in range(horizon, 0, -1):
                slope = A.T @ slope + C.T @ np.linalg.solve(cov_v, np.nan_to_num(C @ states[j] - window[j]))
            x = states[1] + P @ slope


def measurements(random: Generator, fields: Fields, noise: Array, start: Sequence[float]) -> Array:
    """What a sensor with one decimal shows of a plant under this noise."""
    x, y = np.array(start, float), []
    for w in noise:
        y.append(fields["C"] @ x + np.sqrt(np.diag(fields["cov_v"])) * random.normal(size=len(fields["C"])))
        x = fields["A"] @ x + fields["G"] @ w
    return np.round(y, 1)
