"""Results against verdicts. Each variable and each row is judged in its first, well-scaled units."""

import numpy as np

from tools.campaign.batches import Batch
from tools.campaign.judge import flatten, least_curvature
from tools.campaign.product import INIT, PUSH, Results
from tools.campaign.restate import Restatement
from tools.campaign.shapes import Array
from tools.campaign.stagewise import Stagewise, row_groups, row_places, times

TOLERANCE = {"double": 1e-5, "single": 2e-3}  # of the optimum and the multipliers
FEASIBILITY = {"double": 1e-6, "single": 2e-4}
ROUNDING = {"double": 4 * 2.0**-52, "single": 4 * 2.0**-23}  # what rounding may do to the data, relative to it


def in_first_units(batch: Batch, restatement: Restatement, results: Results) -> Results:
    """The results of the restated problems, as results of the problems that were drawn."""
    unit, cost = restatement.unit, restatement.cost
    row_unit = np.hstack([unit[name] for name, _, _ in row_groups(batch.shape).values() if name in unit])[:, None]
    z = results.z / row_unit[..., : results.z.shape[-1]] - _offsets(restatement)
    z[:, -1, : batch.shape.size("v")] = 0
    results = results._replace(
        objective=results.objective / cost - restatement.added_cost(batch.shape, batch.data),
        z=z,
        lam=results.lam * (unit["x"] / cost[:, None])[:, None],
        mu=results.mu * row_unit / cost[:, None, None],
    )
    return _with_last_inputs(batch, results) if batch.shape.remembered else results


def _with_last_inputs(batch: Batch, results: Results) -> Results:
    """Add the input of the stage before as a state, and the multipliers that the solver has no getter for.

    Those are the multipliers of that state and of the moves that blocks forbid. Each follows from one condition of
    stationarity, which leaves the condition of each real decision to be checked.
    """
    qp, nv, moves, held = batch.qp, batch.shape.remembered, row_places(batch.shape)["du"][1], batch.shape.held
    last = np.concatenate([batch.data["u_prev"][:, None], results.z[:, :-1, :nv]], axis=1)
    z, lam, mu = np.dstack([results.z, last]), np.dstack([results.lam, np.zeros_like(last)]), results.mu.copy()
    mu[:, held, moves] = 0
    gradient = times(qp.H, z) + qp.g + times(qp.rows.swapaxes(-1, -2), mu)
    for k in reversed(range(z.shape[1])):
        if k in held:
            mu[:, k, moves] = -(gradient[:, k] + times(qp.F[:, k].swapaxes(-1, -2), lam[:, k + 1]))[:, :nv]
            gradient[:, k, -nv:] -= mu[:, k, moves]
        lam[:, k, -nv:] = gradient[:, k, -nv:]
    return results._replace(z=z, lam=lam, mu=mu)


def errors(batch: Batch, restatement: Restatement, results: Results, precision: str) -> dict[str, Array]:
    """Each problem's errors over what is allowed, so that 1 is the limit. The results are in the first units."""
    qp, verdicts, z, mu = batch.qp, batch.verdicts, results.z, results.mu
    tolerance, rounding = TOLERANCE[precision], ROUNDING[precision]
    offsets, nx = np.abs(_offsets(restatement)), qp.b.shape[-1]
    offsets = np.dstack([offsets, offsets[..., : batch.shape.remembered]])
    known = np.asarray(verdicts.status == "solved")[:, None, None]
    unit = _over_nodes(np.abs(np.where(known, verdicts.z, z)))
    blur = rounding * (offsets + unit)  # what rounding does to a variable
    slack = FEASIBILITY[precision] * unit + blur

    values, row_slack = times(qp.rows, z), times(np.abs(qp.rows), slack) + 1e-300
    above, below, hard = values - qp.upper, qp.lower - values, np.isinf(qp.l1)
    violation = np.maximum(above, below)
    defect = times(qp.F, z[:, :-1]) + qp.b - z[:, 1:, -nx:]
    defect_slack = times(np.abs(qp.F), slack) + slack[..., -nx:]
    start = np.abs(z[:, :1, -nx:] - qp.x0[:, None]) / slack[..., -nx:] if qp.x0.size else 0 * z

    gradient, terms = _stationarity(qp, results)
    force = times(np.abs(qp.H), blur)
    # A multiplier of the dynamics may be what is left of large terms or offsets, and passes their rounding errors on.
    next_blur = times(np.abs(qp.F), blur) + blur[..., -nx:]
    lost = rounding * _over_nodes(terms)[..., -nx:] + times(np.abs(qp.H[:, 1:, -nx:, -nx:]), next_blur)
    force[:, :-1] += times(np.abs(qp.F).swapaxes(-1, -2), lost)
    for k in reversed(batch.shape.held):  # a block's condition is the sum of its stages', with all their rounding
        force[:, k - 1, : batch.shape.remembered] += force[:, k, : batch.shape.remembered]
    force += tolerance * _over_nodes(terms)
    # Offsets blur the data, and the objective follows by the multipliers and the gradient.
    cost_blur = (terms * blur).sum(axis=(1, 2))
    if "x_prior" in batch.data:  # a prior that the solver has moved carries the rounding errors of the last window
        pull = times(np.abs(qp.H), blur).sum(axis=1)[:, -nx:] * np.abs(z[:, 0, -nx:] - batch.data["x_prior"])
        cost_blur += pull.sum(axis=1) * (batch.before & (PUSH | INIT) == PUSH)
    runaway = np.asarray(verdicts.status == "runaway")
    priced = known[:, 0, 0] | runaway
    cost_slack = tolerance * np.maximum(1, np.abs(np.where(priced, verdicts.objective, results.objective))) + cost_blur
    inside = np.maximum(-np.where(mu > 0, above, below) - row_slack, 0)
    gain = verdicts.data_gain + verdicts.offset_gain * _worst(offsets)[:, None, None]
    moved = tolerance * unit + rounding * np.where(np.isinf(gain), gain, _over_nodes(np.where(np.isinf(gain), 0, gain)))
    row_blur = times(np.abs(qp.rows), blur)
    at_soft = ~hard & (violation > -row_slack)
    penalty_blur = np.where(at_soft, row_blur * (qp.l1 + qp.l2 * row_blur), 0).sum(axis=(1, 2))
    return {
        "bounds": _worst(np.where(hard, violation / row_slack, 0)),
        "dynamics": np.maximum(_worst(np.abs(defect) / defect_slack), _worst(start)),
        "optimum": _worst(np.where(known, np.abs(z - verdicts.z) / moved, 0)),
        "objective": np.abs(results.objective - verdicts.objective) / (cost_slack + penalty_blur) * priced,
        "first input": _worst(np.where(runaway[:, None, None], _first_input_error(batch, z) / moved, 0)),
        "stationarity": _worst(np.abs(gradient) / force),
        "complementarity": _worst(np.abs(mu) * np.minimum(inside, 1)) / cost_slack,
        "soft multipliers": _worst(_off_price(qp, np.abs(mu), violation, row_slack) / _worst(force)[:, None, None]),
    }


def is_saddle(problem: Stagewise, z: Array, precision: str) -> bool:
    """Whether the cost falls along some direction that no bound is near."""
    qp = flatten(problem)
    near = qp.G @ z.ravel() - qp.h > -TOLERANCE[precision]
    return least_curvature(qp.H, np.vstack([qp.E, qp.G[near]])) < -1e-7


def _first_input_error(batch: Batch, z: Array) -> Array:
    """By how much the first input falls short of a runaway's. `control` cuts off what goes beyond that limit."""
    nv, error = batch.shape.size("v"), np.zeros_like(z[:, :1])
    wanted = batch.verdicts.z[:, :, :nv]
    error[:, 0, :nv] = (wanted[:, 0] - z[:, 0, :nv]) * np.sign(wanted[:, -2])
    return error


def _stationarity(qp: Stagewise, results: Results) -> tuple[Array, Array]:
    """The gradient of the Lagrangian, and the sum of its terms' sizes."""
    nx, lam = qp.b.shape[-1], results.lam.copy()
    lam[:, 0] *= bool(qp.x0.size)

    def total(sign: int, H: Array, g: Array, F: Array, rows: Array, z: Array, lam: Array, mu: Array) -> Array:
        sums: Array = times(H, z) + g + times(rows.swapaxes(-1, -2), mu)
        sums[:, :-1] += times(F.swapaxes(-1, -2), lam[:, 1:])
        sums[..., -nx:] += sign * lam
        return sums

    parts = qp.H, qp.g, qp.F, qp.rows, results.z, lam, results.mu
    return total(-1, *parts), total(1, *map(np.abs, parts))


def _off_price(qp: Stagewise, push: Array, violation: Array, slack: Array) -> Array:
    """How far the multipliers of soft rows are from the price of their violations."""
    most = qp.l1 + qp.l2 * np.maximum(violation + slack, 0)
    least = np.where(violation > slack, qp.l1 + qp.l2 * np.maximum(violation - slack, 0), 0)
    return np.where(np.isinf(qp.l1), 0, np.maximum(push - most, least - push))


def _offsets(restatement: Restatement) -> Array:
    return np.hstack([restatement.offset["v"], restatement.offset["x"]])[:, None]


def _over_nodes(sizes: Array) -> Array:
    """A component's scale: its largest size along the horizon, and at least 1."""
    return np.asarray(sizes.max(axis=1, keepdims=True, initial=1))


def _worst(ratios: Array) -> Array:
    return np.asarray(ratios.max(axis=(1, 2)))
