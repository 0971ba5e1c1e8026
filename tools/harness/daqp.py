"""DAQP (Arnström, Bemporad and Axehill, 2022) from its C source, on a controller in least-distance form.

With the Riccati factors of the problem without inequalities, u_k = K_k x_k + k_k + U_k v_k, and the cost is a constant
plus |v|^2 / 2. That form is worked out here, in double precision and untimed, so DAQP does only what depends on the
signals of a sample.
"""

import functools
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from riccatigen import Problem
from riccatigen._runtime.solution import Array

VERSION = "0.11.0"
FLAGS = ("-O3", "-fassociative-math", "-fno-signed-zeros", "-fno-trapping-math")
"""With these the compiler may vectorise its dot products."""
FIELDS = {"A", "B", "b", "Q", "S", "R", "q", "r", "QN", "qN", "x_ref", "u_ref", "x0", "C", "D"}
FIELDS |= {"Cy", "W", "y_ref", "R_du", "y_soft_l1", "y_soft_l2"}
FIELDS |= {f"{stem}_{side}" for stem in ("u", "du", "x", "y", "g") for side in ("min", "max")}
_NONE = 1e30


class LeastDistance(NamedTuple):
    """min |v|^2 / 2 with lower <= rows [v; t; 1] <= upper, where a row is soft if its l1 is finite.

    The signals t are x_0 and, where the problem has them, u_prev and y_ref. The first rows are the inputs, from the
    last block to the first.
    """

    rows: Array
    lower: Array
    upper: Array
    l1: Array
    l2: Array
    block_of_stage: list[int]
    nu: int

    @property
    def variables(self) -> int:
        return (self.block_of_stage[-1] + 1) * self.nu

    def solve(self, signals: Array) -> tuple[Array, Array] | None:
        """The inputs by stage and the rows' multipliers, from DAQP's Python package; None if it finds none.

        Each soft row gets a slack of either sign, so that DAQP's own soft rows are no part of the reference.
        """
        import daqp

        n, soft = self.variables, np.isfinite(self.l1)
        moved, slacks = self.rows[:, n:] @ np.append(signals, 1), np.eye(len(soft))[:, soft]
        matrix, none = np.hstack([self.rows[:, :n], slacks, -slacks]), np.full(2 * soft.sum(), _NONE)
        upper, lower = (np.clip(side - moved, -_NONE, _NONE) for side in (self.upper, self.lower))
        curvature = np.r_[np.ones(n), np.tile(np.maximum(self.l2[soft], 1e-4), 2)]
        costs = np.diag(curvature), np.r_[np.zeros(n), np.tile(self.l1[soft], 2)]
        rows = np.vstack([matrix, np.eye(len(curvature))[n:]]), np.r_[upper, none], np.r_[lower, 0 * none]
        v, _, flag, info = daqp.solve(*costs, *rows, primal_tol=1e-10)
        inputs = (matrix @ v + moved)[:n].reshape(-1, self.nu)[::-1]
        return (inputs[self.block_of_stage], info["lam"][: len(soft)]) if flag == 1 else None

    def tables(self) -> str:
        """least_distance.h for daqp_peer.c, with rows of unit length."""
        n, soft = self.variables, np.isfinite(self.l1)
        scaling = 1 / np.linalg.norm(self.rows[:, :n], axis=1)
        rows = self.rows * scaling[:, None]
        arrays = {
            "input_rows": rows[np.triu_indices(n)],
            "other_rows": np.append(rows[n:, :n], 0),
            "signal_part": rows[:, n:-1].T,
            "input_offset": self.rows[:n, -1],
            "scaling": scaling,
            "lower": np.maximum(self.lower * scaling - rows[:, -1], -_NONE),
            "upper": np.minimum(self.upper * scaling - rows[:, -1], _NONE),
        }
        if soft.any():
            arrays["soft_l1"] = np.where(soft, self.l1, 0)
            arrays["soft_inverse_l2"] = np.divide(1, self.l2, out=np.zeros(len(soft)), where=self.l2 > 0)
        macros = {"ROWS": len(rows), "SOFT_ROWS": soft.sum(), "VARIABLES": n}
        macros |= {"BLOCK_OF_STAGE": f"{{{', '.join(map(str, self.block_of_stage))}}}"}
        return "".join(f"#define {name} {value}\n" for name, value in macros.items()) + "".join(
            f"static const c_float {name}[] = {{{', '.join(map(repr, array.ravel().tolist()))}}};\n"
            for name, array in arrays.items()
        )


def signal_sizes(problem: Problem) -> tuple[int, int, int]:
    """Of x_0, u_prev and y_ref among the signals."""
    nx, nu, ny = (problem.sizes[size] for size in ("nx", "nu", "ny"))
    return nx, nu * ("u_prev" in problem.fields), ny * ("y_ref" in problem.fields)


def least_distance(problem: Problem) -> LeastDistance:
    """The form of a controller with only FIELDS, each the same at all stages. Rows that no input moves are left out.

    The recursion's state is s = [x; last input; y_ref; 1], so that the cost is a quadratic form.
    """
    value, horizon, (nx, nu, ny) = problem.value, problem.horizon, (problem.sizes[n] for n in ("nx", "nu", "ny"))
    u, x, last, y_ref, one = np.split(np.eye(2 * nu + nx + ny + 1), np.cumsum([nu, nx, nu, ny]))
    step = np.vstack([value("A") @ x + value("B") @ u + value("b")[:, None] * one, u, y_ref, one])
    dx, du, dy = x - value("x_ref")[:, None] * one, u - value("u_ref")[:, None] * one, value("Cy") @ x - y_ref
    outputs = dy.T @ value("W") @ dy
    H = dx.T @ value("Q") @ dx + du.T @ value("R") @ du + 2 * du.T @ value("S") @ dx + outputs
    H += (u - last).T @ value("R_du") @ (u - last) + 2 * np.outer(one, value("q") @ x + value("r") @ u)
    P = (dx.T @ value("QN") @ dx + outputs + 2 * np.outer(one, value("qN") @ x))[nu:, nu:]
    starts, policies = problem.controller.block_starts or range(horizon), {}
    for k in reversed(range(horizon)):
        M, K = H + step.T @ P @ step, last[:, nu:]
        M = (M + M.T) / 2
        if k in starts:
            U = np.triu(np.linalg.inv(np.linalg.cholesky(M[:nu, :nu])).T)
            K = -U @ U.T @ M[:nu, nu:]
            policies[k] = U, K
        closed = np.vstack([K, np.eye(len(P))])
        P = closed.T @ M @ closed

    n, groups = len(starts) * nu, dict[str, list[Array]](u=[], du=[], g=[], x=[], y=[])
    z, v = np.eye(len(H), n + len(P), n - nu), np.eye(n, n + len(P)).reshape(len(starts), nu, -1)[::-1]
    for k in range(horizon):
        z[:nu] = policies[k][0] @ v[starts.index(k)] + policies[k][1] @ z[nu:] if k in starts else last @ z
        if k in starts:
            groups["u"].insert(0, u @ z)
            groups["du"].append((u - last) @ z)
        groups["g"].append((value("C") @ x + value("D") @ u) @ z)
        z[nu:] = step @ z
        groups["x"].append(x @ z)
        groups["y"].append(value("Cy") @ x @ z)

    def by_row(end: str, absent: float) -> Array:
        fields = {f"{name}_{end}": rows for name, rows in groups.items()}
        given = {name: problem.data.get(name, np.full(len(rows[0]), absent)) for name, rows in fields.items()}
        return np.concatenate([np.tile(given[name], len(rows)) for name, rows in fields.items()])

    rows = np.vstack([row for group in groups.values() for row in group])
    limits = by_row("min", -np.inf), by_row("max", np.inf), by_row("soft_l1", np.inf), by_row("soft_l2", 0)
    kept = np.isfinite(limits[:2]).any(axis=0) & rows[:, :n].any(axis=1) | (np.arange(len(rows)) < n)
    columns = np.repeat([True, *map(bool, signal_sizes(problem)), True], [n, nx, nu, ny, 1])
    blocks = [sum(start <= k for start in starts) - 1 for k in range(horizon)]
    lower, upper, l1, l2 = (limit[kept] for limit in limits)
    return LeastDistance(rows[kept][:, columns], lower, upper, l1, l2, blocks, nu)


@functools.cache
def core() -> tuple[list[Path], Path]:
    """The C files of DAQP's core and the folder of its headers, from its source package, fetched on first use."""
    root = Path(os.environ.get("RICCATIGEN_DAQP", Path.home() / ".cache/riccatigen/peer-daqp")).resolve()
    source = root / f"daqp-{VERSION}" / "csrc"
    if not source.is_dir():
        with tempfile.TemporaryDirectory() as scratch:
            fetch = ["download", "--quiet", "--no-deps", "--no-binary", "daqp", "--dest", scratch, f"daqp=={VERSION}"]
            subprocess.run([sys.executable, "-m", "pip", *fetch], check=True)
            with tarfile.open(next(Path(scratch).glob("*.tar.gz"))) as package:
                package.extractall(root, filter="data")
    return [source / "src" / f"{name}.c" for name in ("daqp", "auxiliary", "factorization")], source / "include"
