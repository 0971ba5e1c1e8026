"""The fields of an estimator, and what stands in for them while the window fills.

The newest sample is always at node N. Until N + 1 samples have come, the stages below `w->idle` pass the
state on unchanged, with no cost and no constraints, so every algorithm solves the shorter window exactly.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from riccatigen._kinds.store import FieldStore
from riccatigen._plan.frame import Frame
from riccatigen._plan.layer import Layer
from riccatigen._plan.qp import Packed
from riccatigen._plan.storage import Array, Buffer
from riccatigen._plan.switched import switched
from riccatigen._problem import Problem
from riccatigen._problem.noise import has_dependent_noises

# Past this horizon, data with a value per stage is a log, which the caller loads.
LONG_RECORD = 500

_CHANGES = {
    "RG_CHANGED_NOISE": "cov_w cov_v cov_wv info_w info_v",
    "RG_CHANGED_COST": "C Q S huber",
    "RG_CHANGED_PRIOR": "cov_prior info_prior",
    "RG_CHANGED_MEAN": "x_prior",
    "RG_CHANGED_VECTOR": "B D gate",
    "RG_CHANGED_MATRIX | RG_CHANGED_END": "DN",
    "RG_CHANGED_VECTOR | RG_CHANGED_BOUNDS": "dN",
}
_BY_NODE = ("RG_CHANGED_NOISE", "RG_CHANGED_COST")


class EstimatorStore(FieldStore):
    """A field store whose setters note which nodes they touch."""

    def __init__(self, frame: Frame, problem: Problem, private: Collection[str]) -> None:
        changes = {
            name: f"rg_touch(w, stage, {flag})" if flag in _BY_NODE and name in problem.varying else flag
            for flag, names in _CHANGES.items()
            for name in names.split()
        }
        self.confines_noise = confines_noise(problem)
        if self.confines_noise:
            changes["G"] = "rg_touch(w, stage, RG_CHANGED_COST)" if "G" in problem.varying else "RG_CHANGED_COST"
        if not problem.fields.keys().isdisjoint(("gate", "huber")):
            changes["y"] = "rg_touch_sample(w, stage)"
        super().__init__(frame, problem, changes)
        self.no_window = _why_no_window(frame, problem)
        self._private = private
        self._stand_ins: dict[str, Buffer] = {}

    @property
    def matrices_vary(self) -> bool:
        """Whether the dynamics or the rows have matrices that differ by stage."""
        return not self.problem.varying.isdisjoint(("A", "G", "Cg", "Dg"))

    @property
    def may_be_diffuse(self) -> bool:
        """Whether there can be a direction of the state about which nothing is known."""
        return self.has("info_prior", "info_w")

    @property
    def deferred(self) -> list[str]:
        """The fields of a long record."""
        settable = [name for name in self.problem.fields if name not in {*self._private, *self.problem.constant}]
        return [name for name in settable if self.frame.horizon > LONG_RECORD and self._has_stage_axis(name)]

    def when_idle(self, buffer: Buffer, name: str, values: Array) -> Buffer:
        """The buffer, with these values in its place at idle stages."""
        if self.no_window:
            return buffer
        doc = f"{name} at the stages that hold no sample yet"
        other = self._stand_ins.setdefault(name, Buffer(f"idle_{name}", values.size, doc, values=values[None]))
        return switched("{} < w->idle", other, buffer, self.frame.nodes)

    def matrix_when_idle(self, matrix: Packed, values: Array) -> Packed:
        """The same for a matrix. The entries in which the two agree stay known."""
        operand = matrix.operand
        if self.no_window or operand.known is None:
            return matrix
        padded = np.pad(values, ((0, operand.stride - operand.rows), (0, 0)))
        known = np.where(operand.known == values, values, np.nan)
        return Packed(self.when_idle(matrix.buffer, operand.name, padded.T.ravel()), replace(operand, known=known))

    def estimator_layer(self) -> Layer:
        """The layer of the fields. A long record is left to the caller."""
        deferred = self.deferred
        layer = self.layer(self._private, deferred)
        notes = [f"{', '.join(deferred)}: a long record is not compiled in; set it at run time"] if deferred else []
        return replace(layer, storage=[*layer.storage, *self._stand_ins.values()], notes=notes)

    def _value(self, name: str) -> Array:
        """C has no literal for NaN, so a missing measurement is compiled in as RG_INFINITY."""
        value = super()._value(name)
        return np.where(np.isnan(value), np.inf, value) if name == "y" else value


def confines_noise(problem: Problem) -> bool:
    """Whether G is to keep w exactly within the range of cov_w. That needs a w on which nothing but its cost acts.

    Otherwise a noise that depends on others gets a small variance of its own.
    """
    free = problem.fields.keys().isdisjoint(("mean_w", "r", "S", "w_min", "w_max", "Dg"))
    return free and "cov_w" in problem.data and has_dependent_noises(problem.data["cov_w"])


def _why_no_window(frame: Frame, problem: Problem) -> str | None:
    if frame.distributed:
        return "under MPI the stages are spread over the ranks"
    if "y" not in problem.fields:
        return "the problem has no measurements"
    fixed = sorted(problem.constant & (problem.varying | {"y", "u"}))
    return f"{', '.join(fixed)} cannot move with the window, being constant" if fixed else None
