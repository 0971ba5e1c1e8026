"""The Lagrangian of an estimator, in the user's own fields."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from riccatigen._problem import HARD_WEIGHT, Problem, bounded_groups
from riccatigen._problem.groups import node_range
from riccatigen._runtime.gradients.lagrangian import DATA, ONE, PRIMAL, Call, Sum, Term, negated, product
from riccatigen._runtime.gradients.statement import Statement
from riccatigen._runtime.solution import Array, Solution


class EstimationStatement(Statement):
    """A noise e costs the most that f'e - f' cov f / 2 can be, so no covariance is inverted."""

    def __init__(self, problem: Problem, data: Mapping[str, Array], solution: Solution) -> None:
        super().__init__(problem, data, solution)
        x, w = self.x, self.u = [self.new(PRIMAL, np.asarray(z, float)) for z in (solution.x, solution.w)]
        self.require([*self._next_state(), Term(-1, x[1:])], x[1:].shape)
        self._noise("prior", [Term(1, x[0]), Term(-1, self.field("x_prior"))], x[0].shape)
        of_w = self._noise("w", [Term(1, w), Term(-1, self.field("mean_w"))], w.shape)
        residuals, heard = self._residuals()
        if heard.size:
            errors = self.wrapped("outputs", [*residuals, Term(-1, self.field("mean_v"))], heard.shape)
            of_v = self._noise("v", [*errors, *self._outliers(heard)], heard.shape, heard)
            self.add(of_w, product(self.field("cov_wv"), of_v[:-1], -1))
        self.add(x, [*product(self.field("Q"), x, 0.5), Term(1, self.field("q"))])
        self.add(w, [*product(self.field("S"), x[:-1]), Term(1, self.field("r"))])
        for group in bounded_groups(problem):
            nodes = np.array(node_range(group.nodes, problem.horizon))
            if group.residual:
                self.bound(group, self.wrapped("outputs", residuals, heard.shape), heard.shape, heard)
            else:
                self.bound(group, self.operand(group, nodes), (len(nodes), problem.sizes[group.size]))
        self.end_equalities()

    def _next_state(self) -> Sum:
        x, w, model, G = self.x[:-1], self.u, self.problem.model, self.field("G")
        noise = product(self.new(DATA, np.eye(x.shape[1], w.shape[1])) if G is None else G, w)
        if model:
            return [*self.call("dynamics", np.arange(len(w)), x, w), *([] if model.sizes["nw"] else noise)]
        known = product(self.field("B"), self.field("u", slice(len(w))))
        return [*product(self.field("A"), x), *known, Term(1, self.field("b")), *noise]

    def _residuals(self) -> tuple[Sum, Array]:
        """What the model leaves of the measurements, and which of those count."""
        nodes = np.arange(len(self.x))
        heard = np.full((len(nodes), self.problem.sizes["ny"]), np.abs(self.data.get("y", np.inf)) < HARD_WEIGHT)
        if "rejected" in self.solution.extras:
            heard &= self.solution.extras["rejected"] == 0
        if self.problem.model:
            outputs = self.call("outputs", nodes, self.x, self.u[np.minimum(nodes, len(self.u) - 1)])
        else:
            through = product(self.field("D"), self.field("u"))
            outputs = [*product(self.field("C"), self.x), *through, Term(1, self.field("d"))]
        return [Term(1, self.field("y")), *negated(outputs)], heard

    def _outliers(self, heard: Array) -> Sum:
        """Huber's loss lets a part of each residual be taken off, at the price of huber over its standard deviation."""
        if "huber" not in self.data:
            return []
        priced = heard & (self.data["huber"] < HARD_WEIGHT)
        variances = np.diagonal(self.indices["cov_v"], axis1=-2, axis2=-1)
        arguments = {"huber": np.where(priced, self.indices["huber"], ONE), "v": np.where(priced, variances, ONE)}
        parts = {sign: self.new(PRIMAL, np.zeros(heard.shape), False, priced) for sign in (-1, 1)}
        for part in parts.values():
            self.add(part, [Call(1, lambda at: at["huber"] / np.sqrt(at["v"]), arguments)])
        return [Term(sign, part) for sign, part in parts.items()]

    def _noise(self, name: str, errors: Sum, shape: tuple[int, ...], where: ArrayLike = True) -> Array:
        """Add the cost of a noise, by its covariance or its information, and return f."""
        forces = self.require(errors, shape, where)
        if f"info_{name}" in self.data:
            noise = self.new(PRIMAL, np.zeros(shape))
            self.add(noise, [*product(self.field(f"info_{name}"), noise, 0.5), Term(-1, forces)])
        else:
            self.add(forces, product(self.field(f"cov_{name}"), forces, -0.5))
        return forces
