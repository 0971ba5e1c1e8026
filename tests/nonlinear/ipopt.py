"""The same problems solved by IPOPT, with CasADi's derivatives and collocation: no code is shared."""

from types import SimpleNamespace

import numpy as np

from support import require_module

_FUNCTIONS = ("sin", "cos", "tan", "exp", "log", "sqrt", "tanh", "atan2")
_VECTORS = ("states", "algebraic_states", "inputs", "noise", "parameters")
_COLLOCATION = {"gauss": lambda order: (order // 2, "legendre"), "radau": lambda order: (order // 2 + 1, "radau")}


class Plant:
    """A model's table as CasADi functions of (x, z, u, v, p)."""

    def __init__(self, table):
        self.ca, self.table = require_module("casadi"), table
        self.sizes = [len(table.get(key, ())) for key in _VECTORS]
        self.symbols = [self.ca.SX.sym(key, n) for key, n in zip(_VECTORS, self.sizes, strict=True)]
        self.names = {name: getattr(self.ca, name) for name in _FUNCTIONS}
        for key, vector in zip(_VECTORS, self.symbols, strict=True):
            self.names |= {name: vector[i] for i, name in enumerate(table.get(key, ()))}
        for name, text in table.get("definitions", {}).items():
            self.names[name] = self._read(text)

    def _read(self, text):
        return eval(str(text).replace("^", "**"), self.names)

    def function(self, *groups):
        rows = [self._read(text) for group in groups for text in self.table.get(group, ())]
        return self.ca.Function("f", self.symbols, [self.ca.vertcat(self.ca.SX(0, 1), *rows)])

    def step(self, x, held, unknowns):
        """The next state, and the residuals in the implicit integrator's `unknowns(count)`."""
        if "next_state" in self.table:
            return self.function("next_state")(x, [], *held), []
        f, nx, residuals = self.function("ode", "algebraic"), self.sizes[0], []
        name, steps = self.table.get("integrator", "rk4"), self.table.get("steps", 1)
        h = self.table["dt"] / steps
        for _ in range(steps):
            if name in ("rk4", "rk2", "euler"):
                k = [f(x, [], *held)]
                for share in (0.5, 0.5, 1):
                    k.append(f(x + share * h * k[-1], [], *held))
                x = x + h * {"euler": k[0], "rk2": k[1], "rk4": (k[0] + 2 * k[1] + 2 * k[2] + k[3]) / 6}[name]
                continue
            points = self.ca.collocation_points(*_COLLOCATION[name[:5]](int(name[5])))
            slopes, end, _ = self.ca.collocation_coeff(points)
            stages = [unknowns(nx + self.sizes[1]) for _ in points]
            X = self.ca.horzcat(x, *(stage[:nx] for stage in stages))
            for i, stage in enumerate(stages):
                value = f(stage[:nx], stage[nx:] if self.sizes[1] else [], *held)
                residuals += [h * value[:nx] - X @ slopes[:, i], *([value[nx:]] if self.sizes[1] else [])]
            x = X @ end
        return x, residuals


def solve(table, problem, start):
    """The local optimum nearest to the Solution `start`, moved a little: x, u, objective and lam."""
    plant, N, value = Plant(table), problem.horizon, problem.value
    ca, controls = plant.ca, problem.kind == "nmpc"
    opti, inputs = ca.Opti(), start.u if controls else start.w
    x, u = opti.variable(*start.x.T.shape), opti.variable(*inputs.T.shape)
    opti.set_initial(x, start.x.T + 1e-3)
    opti.set_initial(u, inputs.T + 1e-3)

    def at(name, k):
        return np.atleast_1d(value(name)[k] if value(name).ndim > len(problem.shape(name)) else value(name))

    def bounded(stem, rows, k):
        if not {f"{stem}_min", f"{stem}_max"} & problem.fields.keys():
            return 0
        l1 = at(f"{stem}_soft_l1", k) if f"{stem}_soft_l1" in problem.fields else np.full(rows.shape[0], np.inf)
        cost = 0
        for sign, side in ((-1, "min"), (1, "max")):
            for i in np.flatnonzero(np.abs(at(f"{stem}_{side}", k)) < 1e12):
                slack = opti.variable() if np.isfinite(l1[i]) else 0
                opti.subject_to(sign * (rows[int(i)] - at(f"{stem}_{side}", k)[i]) <= slack)
                if np.isfinite(l1[i]):
                    opti.subject_to(slack >= 0)
                    cost += l1[i] * slack
        return cost

    def square(error, weight):
        return ca.bilin(ca.DM(weight), error, error) / 2 if error.numel() else 0

    cost, links = 0, []
    for k in range(N + 1):
        j = min(k, N - 1)
        guess = np.append(start.x[k], start.extras["z"][j] if plant.sizes[1] else [])

        def unknowns(count, guess=guess):
            variable = opti.variable(count)
            opti.set_initial(variable, guess[-count:])
            return variable

        held = [u[:, j], []] if controls else [at("u", j), u[:, j] if plant.sizes[3] else []]
        held.append(at("p", k))
        z = unknowns(plant.sizes[1]) if plant.sizes[1] else []
        point = (x[:, k], z, *held)
        if plant.sizes[1]:
            opti.subject_to(plant.function("algebraic")(*point) == 0)
        if k or not controls:
            cost += bounded("x", x[:, k], k - controls)
        if not controls:
            seen = np.flatnonzero(~np.isnan(at("y", k))).tolist()
            error = (plant.function("outputs")(*point) - np.nan_to_num(at("y", k)))[seen]
            cost += square(error, np.linalg.inv(at("cov_v", k)[np.ix_(seen, seen)]))
        if k == N:
            break
        following, residuals = plant.step(x[:, k], held, unknowns)
        links.append(following + (0 if controls or plant.sizes[3] else at("G", k) @ u[:, k]) - x[:, k + 1] == 0)
        opti.subject_to([links[-1], *(residual == 0 for residual in residuals)])
        cost += bounded("u" if controls else "w", u[:, k], k) + bounded("g", plant.function("constraints")(*point), k)
        if controls:
            cost += square(x[:, k] - at("x_ref", k), at("Q", k)) + square(u[:, k] - at("u_ref", k), at("R", k))
            cost += square(plant.function("outputs")(*point) - at("y_ref", k), at("W", k))
        else:
            cost += square(u[:, k] - at("mean_w", k), np.linalg.inv(at("cov_w", k)))
    cost += bounded("gN", plant.function("terminal_constraints")(*point), 0)
    if "terminal_equalities" in table:
        opti.subject_to(plant.function("terminal_equalities")(*point) == 0)
    if controls:
        opti.subject_to(x[:, 0] == value("x0"))
        cost += square(x[:, N] - at("x_ref", N), value("QN"))
        cost += square(plant.function("terminal_outputs")(*point) - value("yN_ref"), value("WN"))
    else:
        cost += square(x[:, 0] - value("x_prior"), np.linalg.inv(value("cov_prior")))
    opti.minimize(cost)
    settings = {"tol": 1e-11, "bound_relax_factor": 0, "mu_init": 1e-4, "print_level": 0, "sb": "yes"}
    opti.solver("ipopt", {"print_time": False}, settings)
    found = opti.solve()
    return SimpleNamespace(
        x=np.reshape(found.value(x), x.shape).T,
        u=np.reshape(found.value(u), u.shape).T,
        objective=found.value(cost),
        lam=np.array([np.atleast_1d(found.value(opti.dual(link))) for link in links]),
    )
