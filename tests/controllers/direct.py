"""A controller's problem as its manual states it, with no added state, solved by Clarabel."""

import clarabel
import numpy as np
from scipy import sparse

TAIL = 300  # stages without inequalities that stand in for the infinite horizon


class Program:
    """A quadratic programme over named unknowns. An expression is a list of (matrix, indices)."""

    def __init__(self):
        self.size, self.squares, self.linear, self.equal, self.below = 0, [], [], [], []
        self.cones = []

    def unknowns(self, *shape):
        indices = self.size + np.arange(np.prod(shape)).reshape(shape)
        self.size += indices.size
        return indices

    def matrix(self, expression):
        dense = np.hstack([np.atleast_2d(matrix) for matrix, _ in expression])
        columns = np.concatenate([indices for _, indices in expression])
        rows, kept = np.nonzero(dense)
        return sparse.csr_array((dense[rows, kept], (rows, columns[kept])), (len(dense), self.size))

    def bound(self, expression, offset, lower, upper, l1=None, l2=None):
        for sign, limit in ((-1, lower), (1, upper)):
            for i in np.flatnonzero(np.isfinite(limit)):
                row = [(sign * matrix[i], indices) for matrix, indices in expression]
                if l1 is not None and np.isfinite(l1[i]):
                    slack = self.unknowns(1)
                    row.append((-np.ones(1), slack))
                    self.below.append(([(-np.ones(1), slack)], [0]))
                    self.linear.append((l1[i : i + 1], slack))
                    self.squares.append(([(np.eye(1), slack)], np.zeros(1), l2[i] * np.eye(1)))
                self.below.append((row, [sign * (limit[i] - offset[i])]))

    def absolute(self, expression, centre, weight):
        """The cost of weight times |expression - centre|, through an unknown that lies above both signs of that."""
        for i in np.flatnonzero(weight):
            above = self.unknowns(1)
            self.linear.append((weight[i : i + 1], above))
            for sign in (-1, 1):
                row = [(sign * matrix[i], indices) for matrix, indices in expression]
                self.below.append(([*row, (-np.ones(1), above)], [sign * centre[i]]))

    def cone(self, expression, radius, l1, l2):
        """The norm of all rows but the first is at most that plus the radius."""
        rows, axis = [(-matrix, indices) for matrix, indices in expression], np.eye(len(expression[0][0]))[0]
        if np.isfinite(l1):
            slack = self.unknowns(1)
            rows.append((-axis[:, None], slack))
            self.below.append(([(-np.ones(1), slack)], [0]))
            self.linear.append((np.array([l1]), slack))
            self.squares.append(([(np.eye(1), slack)], np.zeros(1), l2 * np.eye(1)))
        self.cones.append((rows, radius * axis))

    def solve(self):
        """The unknowns and the objective, or None if there is no feasible point."""
        M = sparse.vstack([self.matrix(expression) for expression, _, _ in self.squares])
        centre = np.concatenate([value for _, value, _ in self.squares])
        W = sparse.block_diag([weight for _, _, weight in self.squares])
        linear = np.zeros(self.size)
        for vector, indices in self.linear:
            linear[indices] += vector
        rows = self.equal + self.below + self.cones
        A, b = sparse.vstack([self.matrix(row) for row, _ in rows]), np.concatenate([value for _, value in rows])
        equalities = sum(len(value) for _, value in self.equal)
        cones = [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(len(self.below))]
        cones += [clarabel.SecondOrderConeT(len(value)) for _, value in self.cones]
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        H, g = sparse.triu(M.T @ W @ M, format="csc"), linear - M.T @ (W @ centre)
        for tolerance in (1e-12, 1e-10, 1e-8) if self.cones else (1e-12,):  # on a cone, it often stalls before 1e-12
            settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
            result = clarabel.DefaultSolver(sparse.csc_matrix(H), g, sparse.csc_matrix(A), b, cones, settings).solve()
            if str(result.status) in ("Solved", "PrimalInfeasible"):
                break
        if "Infeasible" in str(result.status):
            return None
        assert "Solved" in str(result.status)
        z = np.array(result.x)
        return z, (M @ z - centre) @ (W @ (M @ z - centre)) / 2 + linear @ z


def reference(
    horizon,
    data,
    blocks=None,
    control_horizon=None,
    delay=0,
    terminal_weight=None,
    start_constraints=True,
    free_start=(),
    cones=(),
):
    """x, u and the objective. The data is in full form, with or without a stage axis. Signals are as "u[0]"."""
    (nx, nu), ny = data["B"].shape[-2:], len(data.get("Cy", ()))
    stages = horizon + (TAIL if terminal_weight else 0)

    def at(name, k, *shape, absent=0.0):
        value = np.asarray(data.get(name, np.full(shape, absent)))
        last = horizon if (name == "x_ref" and not terminal_weight) or name.startswith("cone") else horizon - 1
        return value[min(k, last)] if value.ndim > len(shape) else value

    def limits(stem, k, size):
        absent = {"min": -np.inf, "max": np.inf, "soft_l1": np.inf, "soft_l2": 0.0}
        return [at(f"{stem}_{end}", k, size, absent=value) for end, value in absent.items()]

    def offset(k):
        nm = data["Bd"].shape[-1] if "Bd" in data else 0
        return at("b", k, nx) + at("Bd", k, nx, nm) @ at("disturbance", k, nm)

    qp, Cy, Ix, Iu = Program(), at("Cy", 0, ny, nx), np.eye(nx), np.eye(nu)
    x, u = qp.unknowns(stages + 1, nx), qp.unknowns(stages, nu)
    start, sent = data["x0"], np.atleast_2d(data.get("u_prev", np.zeros((max(delay, 1), nu))))
    for earlier in sent[:delay]:
        start = at("A", 0, nx, nx) @ start + at("B", 0, nx, nu) @ earlier + offset(0)
    fixed = ~np.isin(range(nx), free_start)
    qp.equal.append(([(Ix[fixed], x[0])], start[fixed]))
    qp.bound([(Ix[~fixed], x[0])], np.zeros(nx), *(limit[~fixed] for limit in limits("x0", 0, nx)[:2]))
    changes = np.cumsum([0, *blocks[:-1]]) if blocks else range(control_horizon or horizon)

    for k in range(stages):
        qp.equal.append(([(Ix, x[k + 1]), (-at("A", k, nx, nx), x[k]), (-at("B", k, nx, nu), u[k])], offset(k)))
        move, before = ([(Iu, u[k]), (-Iu, u[k - 1])], np.zeros(nu)) if k else ([(Iu, u[0])], sent[-1])
        S, centre = at("S", k, nu, nx), np.concatenate([at("u_ref", k, nu), at("x_ref", k, nx)])
        weight = np.block([[at("R", k, nu, nu), S], [S.T, at("Q", k, nx, nx)]])
        qp.squares.append(([(np.eye(nu + nx), np.concatenate([u[k], x[k]]))], centre, weight))
        qp.squares.append((move, before, at("R_du", k, nu, nu)))
        qp.squares += [([(Cy, x[k])], at("y_ref", k, ny), at("W", k, ny, ny))] * bool(ny)
        qp.linear += [(at("q", k, nx), x[k]), (at("r", k, nu), u[k])]
        if k >= horizon:
            continue
        if k not in changes:
            qp.equal.append((move, np.zeros(nu)))
        qp.bound([(Iu, u[k])], np.zeros(nu), *limits("u", k, nu))
        qp.bound(move, -before, *limits("du", k, nu))
        qp.absolute([(Iu, u[k])], at("u_ref", k, nu), at("u_l1", k, nu))
        qp.absolute(move, before, at("du_l1", k, nu))
        qp.absolute([(Cy, x[k])], at("y_ref", k, ny), at("y_l1", k, ny))
        qp.bound([(Ix, x[k + 1])], np.zeros(nx), *limits("x", k, nx))
        qp.bound([(Cy, x[k + 1])], np.zeros(ny), *limits("y", k, ny))
        if "C" in data:
            ng = data["C"].shape[-2]
            C, D = at("C", k, ng, nx), at("D", k, ng, nu)
            binds = D.any(axis=1) | (k > 0 or start_constraints)
            qp.bound([(C[binds], x[k]), (D[binds], u[k])], np.zeros(ng), *(a[binds] for a in limits("g", k, ng)))
    for i, cone in enumerate(cones):
        picks = {"x": np.eye(nx + nu)[:nx], "u": np.eye(nx + nu)[nx:], "y": np.pad(Cy, ((0, 0), (0, nu)))}
        rows = {name: picks[name[0]][int(name[2:-1])] for name in (*cone["norm"], *cone.get("slope", {}))}
        axis = sum((factor * rows[name] for name, factor in cone.get("slope", {}).items()), np.zeros(nx + nu))
        M, has_input = np.array([axis, *(rows[name] for name in cone["norm"])]), any(n[0] == "u" for n in rows)
        for k in range(horizon) if has_input else range(1, horizon + 1):
            absent = {"radius": cone.get("radius", 0.0), "soft_l1": np.inf, "soft_l2": 0.0}
            radius, l1, l2 = (at(f"cone_{end}", k, len(cones), absent=value)[i] for end, value in absent.items())
            if np.isfinite(radius):
                qp.cone([(M[:, :nx], x[k]), *([(M[:, nx:], u[k])] if has_input else [])], radius, l1, l2)
    if not terminal_weight:
        qp.squares.append(([(Ix, x[-1])], at("x_ref", horizon, nx), data.get("QN", at("Q", horizon, nx, nx))))
        end = data.get("yN_ref", at("y_ref", horizon, ny)), data.get("WN", at("W", horizon, ny, ny))
        qp.squares += [([(Cy, x[-1])], *end)] * bool(ny)
    qp.absolute([(Cy, x[horizon])], data.get("yN_ref", at("y_ref", horizon, ny)), at("y_l1", horizon, ny))
    if (result := qp.solve()) is None:
        return None
    z, objective = result
    return z[x[: horizon + 1]], z[u[:horizon]], objective
