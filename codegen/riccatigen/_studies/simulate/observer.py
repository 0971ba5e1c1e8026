"""An estimator between the simulated plant and its controller. Their models are matched by name."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from riccatigen._api import build
from riccatigen._errors import ProblemError
from riccatigen._problem import Problem
from riccatigen._runtime.nonlinear import NonlinearEstimator
from riccatigen._runtime.solution import Array
from riccatigen._studies.simulate.nmhe import draw, take_sample
from riccatigen._studies.simulate.record import Record, names_of


class Observer:
    """The estimator's states are the controller's, and those of its parameters that are to be estimated."""

    def __init__(self, controller: Problem) -> None:
        estimator = controller.estimator
        assert estimator is not None
        self._controller, self._rng = controller, np.random.default_rng(0)
        known = [*names_of(controller, "x"), *names_of(controller, "p")]
        self._states = _places(
            names_of(estimator, "x"), known, "its state {} is no state or parameter of the controller"
        )
        self._inputs = _places(
            names_of(estimator, "u"), names_of(controller, "u"), "its input {} is none of the controller's"
        )
        _places(names_of(controller, "x"), names_of(estimator, "x"), "it lacks the controller's state {}")
        self._estimates_p = max(self._states) >= controller.sizes["nx"]
        if estimator.model._intervals[:1] != controller.model._intervals[:1]:
            raise ProblemError("estimator: its dt differs from the controller's. Make them equal.")
        if self._estimates_p and "p" in controller.constant:
            raise ProblemError("estimator: it estimates parameters, so take p out of the controller's `constant`.")
        solver = build(estimator, precision=controller.options.precision, target=controller.options.target)
        assert isinstance(solver, NonlinearEstimator)
        self._solver = solver

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._solver.close()

    def observe(self, x: Array, u: Array, p: Array, record: Record) -> tuple[Array, Array | None, str]:
        """Measure the true x and p with noise, after the input u. Returns their estimates and the status."""
        solver, known, nx = self._solver, np.append(x, p), len(x)
        inputs = np.pad(u[self._inputs], (0, solver.problem.model.sizes["nw"]))
        y = solver.outputs(known[self._states], inputs) + draw(solver.problem, "v", self._rng)
        estimate = take_sample(
            solver, {"y": y} | ({"u": u[self._inputs]} if self._inputs else {}), record, "estimator_"
        )
        known[self._states] = estimate.x
        record.add(solver.problem, "estimated", "x", estimate.x)
        if self._estimates_p:
            record.add(self._controller, "p", "p", p)
        return known[:nx], known[nx:] if self._estimates_p else None, estimate.status


def _places(names: Sequence[str], among: Sequence[str], complaint: str) -> list[int]:
    for name in names:
        if name not in among:
            raise ProblemError(f"estimator: {complaint.format(repr(name))}. Give both the same names.")
    return [among.index(name) for name in names]
