"""Condensing at generation, in double precision.

The Riccati recursion gives the policy u = K x + U p at each stage that has a decision, in which the cost is a
constant plus |p - F t|^2 / 2 for the signals t. With v = p - F t, the rows are D t + M v, and the cost is |v|^2 / 2.
Columns that come from the policy stay small on an unstable plant, where those of the open loop grow.
"""

from dataclasses import dataclass

import numpy as np

from riccatigen._condensed.rows import RowTable
from riccatigen._condensed.signals import Signals, Terms
from riccatigen._plan.riccati import sweep
from riccatigen._problem import Array, Problem
from riccatigen._problem.design.plant import extended_stage, matrix_at


@dataclass(frozen=True, eq=False)
class Tables:
    """`policy` has a row [U K] for each decision. `inputs` is M for all decisions' inputs, whether rows or not."""

    policy: Array
    D: Array
    M: Array
    inputs: Array
    terms: Array
    """The size of the terms of each input's pivot at stage 0."""
    least_pivot: float
    """Of the Riccati recursion, as a share of the terms that it is left of."""


def condense(problem: Problem, rows: RowTable, signals: Signals) -> Tables:
    """The tables for the start values of the matrices. Raises LinAlgError if the cost has no unique minimum."""
    nu, n, horizon = problem.sizes["nu"], rows.decisions, problem.horizon
    plant = extended_stage(problem)
    Z = [np.hstack([plant.at(k).B, plant.at(k).A]) for k in range(horizon)]
    policy, F, terms, least_pivot = _policy(Z, nu, rows, signals)
    z = np.zeros((Z[0].shape[1], n + signals.count))
    z[nu:, n : n + signals.start] = np.eye(signals.start)
    plan, values, inputs = np.hstack([np.eye(n), F]), [], []
    for k in range(horizon + 1):
        first, end = rows.first_decision[k : k + 2]
        if first < end:
            z[:nu] = policy[first:end] @ np.vstack([plan[first:end], z[nu:]])
            inputs.append(z[:nu, :n].copy())
        else:
            z[:nu] = z[-nu:]
        candidates = _node_rows(problem, rows, k, len(z)) @ z
        for outputs in rows.outputs:
            candidates[outputs.column : outputs.column + outputs.count, n:] += signals.spread(signals.output_offset, k)
        values.append(candidates[rows.column[rows.node == k]])
        if k < horizon:
            z[nu:] = Z[k] @ z
            z[nu:, n:] += signals.spread(signals.offset, k)
    M, D = np.split(np.vstack(values), [n], axis=1)
    return Tables(policy, D, M, np.vstack(inputs), terms, least_pivot)


def _policy(Z: list[Array], nu: int, rows: RowTable, signals: Signals) -> tuple[Array, Array, Array, float]:
    """At a held stage, the last input takes the place of the input, which is left with a weight and no effect."""
    stages, same = range(len(Z) - 1, -1, -1), np.eye(Z[0].shape[1])
    held = np.vstack([same[-nu:], same[nu:]])
    moved = {k: same if rows.first_decision[k] < rows.first_decision[k + 1] else held for k in stages}
    matrices = (
        (T.T @ _hessian(signals.stage_cost, k) @ T + np.diag(~T.any(axis=0)), (Z[k] @ T).T) for k, T in moved.items()
    )
    last, slope = _hessian(signals.last_cost, 0)[nu:, nu:], _gradient(signals.last_cost, signals, len(Z))[nu:]
    policy, F = np.zeros((rows.decisions, len(same))), np.zeros((rows.decisions, signals.count))
    weights, least = np.sqrt(np.abs(np.diag(last))), 1.0
    for k, stage in zip(stages, sweep(matrices, last), strict=True):
        gradient = moved[k].T @ _gradient(signals.stage_cost, signals, k)
        feedforward, slope = stage.backward(gradient, signals.spread(signals.offset, k), slope)
        if moved[k] is same:
            decisions = slice(*rows.first_decision[k : k + 2])
            policy[decisions], F[decisions] = np.hstack([stage.U, stage.gain]), np.linalg.solve(stage.U, feedforward)
            terms = np.abs(np.diag(_hessian(signals.stage_cost, k))[:nu]) + (np.abs(stage.Z[:nu]) @ weights) ** 2
            least = min(least, *(np.diag(stage.U) ** -2.0 / terms))
        weights = np.sqrt(np.abs(np.diag(stage.M)[nu:]))
    return policy, F, terms, least


def _at(cost: Terms, node: int) -> tuple[Array, Array]:
    on_z, weight = cost.on_z, cost.weight
    return on_z[node] if on_z.ndim == 3 else on_z, (weight[node] if weight.ndim == 2 else weight)[:, None]


def _hessian(cost: Terms, node: int) -> Array:
    on_z, weight = _at(cost, node)
    return np.asarray(on_z.T @ (weight * on_z))


def _gradient(cost: Terms, signals: Signals, node: int) -> Array:
    """At z = 0, as a matrix over the signals."""
    on_z, weight = _at(cost, node)
    return np.asarray(on_z.T @ (weight * signals.spread(cost.offset, node) + signals.spread(cost.price, node)))


def _node_rows(problem: Problem, rows: RowTable, node: int, nz: int) -> Array:
    """A node's candidates for rows, as a matrix over [u; x]."""
    nu, z, stage = problem.sizes["nu"], np.eye(nz), min(node, problem.horizon - 1)
    u, x = z[:nu], z[nu : nu + problem.sizes["nx"]]
    variables = {"inputs": u, "states": x, "moves": u - z[-nu:]}
    return np.vstack(
        [
            variables[stated.variable]
            if stated.variable
            else sum(matrix_at(problem, name, stage) @ on for name, on in zip(stated.matrices, (x, u), strict=False))
            for stated in (group.stated for group in rows.groups)
        ]
    )


def without_dust(M: Array, rows: RowTable, epsilon: float) -> Array:
    """M with zeros for each row that is a rounding error beside the same signal's rows at other stages."""
    lengths, longest = np.linalg.norm(M, axis=1), np.zeros(rows.width)
    np.maximum.at(longest, rows.column, lengths)
    return np.where((lengths > epsilon * longest[rows.column])[:, None], M, 0)
