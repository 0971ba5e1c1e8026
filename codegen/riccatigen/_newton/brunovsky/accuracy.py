"""Measure, at generation, how far the recursion in Brunovsky coordinates strays from the plain one."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from riccatigen._newton.brunovsky.form import Form, brunovsky_form
from riccatigen._newton.brunovsky.staircase import balance, power_of_two
from riccatigen._plan.riccati import sweep
from riccatigen._problem import Array

RANK_TOLERANCES = (1e-13, 1e-10)
MAX_SPARE = 2
ACCURATE = {"float64": 1e-10, "float32": 2e-5}
# The largest barrier weights tried, relative to the cost. Those on states and rows cost any Riccati
# recursion about as many digits as they have, so beyond these the reference itself would be measured.
INPUT_BARRIER = 1e12
ROW_BARRIER = {"float64": 1e4, "float32": 1e1}


@dataclass(frozen=True)
class Trial:
    """A problem to measure on. Stage matrices are over [u; x]; `rows` are those that a barrier may weight."""

    A: Array
    B: Array
    H: Array
    HN: Array
    horizon: int
    bounded_inputs: bool
    rows: Array


@dataclass(frozen=True)
class Measured:
    """A form, its spare chains, the condition of its T with unit rows, and its largest relative error."""

    form: Form
    spare: int
    condition: float
    error: float


@dataclass(frozen=True)
class _Qp:
    """Stage-wise data: one more H and g than b, whose input parts are unused."""

    H: Array
    g: Array
    b: Array
    x0: Array


def best_form(trial: Trial, dtype: str) -> Measured:
    """The cheapest form that is accurate or, failing that, the most accurate one.

    Raises LinAlgError if the trial has no unique solution.
    """
    found: list[Measured] = []
    with np.errstate(all="ignore"):
        probes = [(qp, _plain(trial, qp)) for qp in _probes(trial, dtype)]
        for form, scale, spare in _forms(trial):
            rows = form.T / scale
            condition = float(np.linalg.cond(rows / np.linalg.norm(rows, axis=1)[:, None]))
            error = max(_error(form, qp, answer, dtype) for qp, answer in probes)
            found.append(Measured(form, spare, condition, error))
            if error <= ACCURATE[dtype]:
                break
    if not found:
        raise np.linalg.LinAlgError("T is singular")
    return min(found, key=lambda measured: (measured.error, measured.condition))


def _forms(trial: Trial) -> Iterator[tuple[Form, Array, int]]:
    """Each distinct form, cheapest first, with the scaling it was built in and its number of spare chains."""
    scales: list[Array] = []
    for scale in (np.ones(len(trial.A)), balance(trial.A, trial.B), _cost_scale(trial)):
        if all(np.ptp(np.log2(scale / earlier)) > 2 for earlier in scales):
            scales.append(scale)
    for spare, scale in product(range(1 + MAX_SPARE), scales):
        seen = set()
        for tolerance in RANK_TOLERANCES:
            try:
                form = brunovsky_form(trial.A, trial.B, scale, tolerance, spare)
            except np.linalg.LinAlgError:
                continue
            if form.indices not in seen and np.isfinite(form.E).all() and (form.sources or not spare):
                seen.add(form.indices)
                yield form, scale, spare


def _cost_scale(trial: Trial) -> Array:
    """A scaling that gives each state about the same cost over a few free steps."""
    nx = len(trial.A)
    P = trial.HN
    for _ in range(min(trial.horizon, 8)):
        P = trial.H[-nx:, -nx:] + trial.A.T @ P @ trial.A
    cost = np.diag(P)
    if not (np.isfinite(cost).all() and cost.max() > 0):
        return np.ones(nx)
    return power_of_two(np.sqrt(np.maximum(cost / cost.max(), 1e-12)))


def _probes(trial: Trial, dtype: str) -> Iterator[_Qp]:
    """Seeded tracking problems: one with the plain cost, one with weights like a barrier's near its end."""
    random = np.random.default_rng(0)
    (nx, nu), stages = trial.B.shape, trial.horizon + 1
    H = np.tile(trial.H, (stages, 1, 1))
    H[-1, nu:, nu:] = trial.HN
    g = np.einsum("kij,kj->ki", H, random.standard_normal((stages, nu + nx)))
    plain = _Qp(H, g, 0.1 * random.standard_normal((stages - 1, nx)), random.standard_normal((nx,)))
    yield plain
    if not (trial.bounded_inputs or len(trial.rows)):
        return
    H, size = H.copy(), max(np.abs(trial.H).max(), np.abs(trial.HN).max())

    def weights(count: int, largest: float, share: float) -> Array:
        return np.where(random.random(count) < share, size * largest ** random.random(count), 0.0)

    lengths = np.linalg.norm(trial.rows, axis=1)
    rows = trial.rows[lengths > 0] / lengths[lengths > 0, None]
    for stage in H:
        stage += rows.T * weights(len(rows), ROW_BARRIER[dtype], nu / (4 * len(rows) + nu)) @ rows
        stage[:nu, :nu] += np.diag(weights(nu, INPUT_BARRIER, 0.5 * trial.bounded_inputs))
    yield replace(plain, H=H)


def _error(form: Form, qp: _Qp, answer: list[Array], dtype: str) -> float:
    """The largest error in states, inputs or multipliers, each relative to its largest entry."""
    try:
        result = _chained(form, qp, dtype)
    except np.linalg.LinAlgError:
        return np.inf
    errors = [np.abs(a - b).max() / (np.abs(b).max() or 1.0) for a, b in zip(result, answer, strict=True)]
    return float(max(errors)) if np.isfinite(errors).all() else np.inf


def _plain(trial: Trial, qp: _Qp) -> list[Array]:
    """The reference: the Riccati recursion in the user's coordinates, in double precision."""
    Z = np.hstack([trial.B, trial.A])
    return _sweep(qp, Z, np.arange(0))


def _chained(form: Form, qp: _Qp, dtype: str) -> list[Array]:
    """The recursion in Brunovsky coordinates, rounded as the generated solver rounds."""
    nu = form.J.shape[1]
    T, inverse = form.T.astype(dtype), form.T_inverse.astype(dtype)
    back: Any = np.eye(nu + len(T), dtype=dtype)
    back[nu:, nu:] = inverse
    H, g, b, x0 = (data.astype(dtype) for data in (qp.H, qp.g, qp.b, qp.x0))
    mapped = _Qp(back.T @ H @ back, g @ back, b @ T.T, T @ x0)
    heads = np.hstack([form.J, form.E]).astype(dtype)
    s, u, lam = _sweep(mapped, heads, nu + np.array(form.sources, dtype=int))
    return [s @ inverse.T, u, lam @ T]


def _sweep(qp: _Qp, heads: Array, sources: Any) -> list[Array]:
    """States, inputs and multipliers for the dynamics x+ = [heads z; z[sources]] + b, with z = [u; x]."""
    Z = np.vstack([heads, np.eye(heads.shape[1], dtype=heads.dtype)[sources]])
    nu = Z.shape[1] - len(Z)
    p, steps = qp.g[-1, nu:], []
    stages = sweep(((H, Z.T) for H in qp.H[-2::-1]), qp.H[-1, nu:, nu:])
    for stage, g, b in zip(stages, qp.g[-2::-1], qp.b[::-1], strict=True):
        feedforward, earlier = stage.backward(g, b, p)
        steps.append((stage, feedforward, b, p))
        p = earlier
    x, u, lam = [qp.x0], [], []
    for stage, feedforward, b, p in steps[::-1]:
        u.append(stage.gain @ x[-1] + feedforward)
        x.append(Z @ np.concatenate([u[-1], x[-1]]) + b)
        lam.append(stage.P_next @ x[-1] + p)
    return [np.array(x), np.array(u), np.array(lam)]
