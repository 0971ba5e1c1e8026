"""Made-up data for the fields that have none, so that any problem can be solved as a check."""

import numpy as np

from riccatigen._problem.fields import NONLINEAR, Array
from riccatigen._problem.problem import Problem


def seeded(problem: Problem, seed: int = 0) -> Problem:
    """The problem with well-posed random data in each field that has no start value.

    Its fields, and how each is stored, stay the same.
    """
    missing = [name for name in problem.fields if name not in problem.data]
    if not missing:
        return problem
    maker = _Maker(problem, np.random.default_rng(seed))
    for name in sorted(missing, key=lambda name: (name == "u_prev", name in ("S", "cov_wv") or name.endswith("_max"))):
        maker.data[name] = maker.make(name)
    return problem.replace(data=maker.data, horizon=problem.horizon)


class _Maker:
    """Draws one field after another, each to suit those before it."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.problem, self.rng = problem, rng
        self.data: dict[str, Array] = dict(problem.data)

    def make(self, name: str) -> Array:
        problem, field = self.problem, self.problem.fields[name]
        stages = (len(problem.stages(name) or ()),) if name in problem.varying else ()
        draw = self.rng.standard_normal(stages + problem.shape(name))
        if field.symmetric:
            return _definite(draw)
        if field.role in ("lower", "upper"):
            return self._bound(name, np.abs(draw))
        if field.role in ("soft", "price"):
            return 1 + np.abs(draw)
        if name in ("S", "cov_wv"):
            return self._cross_term(name, draw)
        if name == "A":
            return 0.95 * np.asarray(np.linalg.qr(draw)[0], dtype=np.float64)
        if name == "u_prev":  # beyond the input's limits, a limit on the move could make the problem infeasible
            lower, upper = (self.data.get(side, problem.value(side)) for side in ("u_min", "u_max"))
            return np.asarray(np.clip(0.1 * draw, np.atleast_2d(lower)[0], np.atleast_2d(upper)[0]))
        if name == "p":
            return np.ones_like(draw)
        if field.role == "matrix":
            return np.asarray(draw / np.sqrt(draw.shape[-1]))
        return draw * (0.1 if name == "b" or problem.kind in NONLINEAR else 1.0)

    def _bound(self, name: str, size: Array) -> Array:
        """Input bounds tight enough to be met, and others wide enough to stay feasible."""
        group, _, side = name.rpartition("_")
        sign, other = (-1.0, "max") if side == "min" else (1.0, "min")
        width = (0.5 if group in ("u", "w") else 100.0) * (1 + size)
        opposite = np.atleast_2d(sign * self.data.get(f"{group}_{other}", np.zeros(1)))
        return np.asarray(sign * (np.maximum(opposite.max(axis=0), 0) + width))

    def _cross_term(self, name: str, draw: Array) -> Array:
        """A cross term of at most half the size that the blocks beside it allow."""
        if name == "cov_wv":
            room = self._least("cov_w", inverse="info_w") * self._least("cov_v", inverse="info_v")
        else:
            room = self._least("R" if "R" in self.data else "info_w", inverse="cov_w") * self._least("Q")
        return np.asarray(0.5 * np.sqrt(room) * draw / np.linalg.norm(draw, axis=(-2, -1), keepdims=True))

    def _least(self, name: str, inverse: str = "") -> float:
        """The least eigenvalue, over all stages, of a field or else of the inverse of another."""
        if name in self.data:
            return max(float(np.linalg.eigvalsh(self.data[name]).min()), 0.0)
        largest = float(np.linalg.eigvalsh(self.data[inverse]).max()) if inverse in self.data else 0.0
        return 1 / largest if largest > 0 else 0.0


def _definite(draw: Array) -> Array:
    size = draw.shape[-1]
    return np.asarray(np.eye(size) + draw @ np.swapaxes(draw, -1, -2) / size)
