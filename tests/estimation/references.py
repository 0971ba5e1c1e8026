"""Textbook answers in covariance form, which share nothing with the generator."""

from types import SimpleNamespace

import numpy as np
from scipy.linalg import block_diag, null_space

from support import assert_close, require_module


def spread(rng, *shape):
    """Random positive definite matrices."""
    root = rng.standard_normal((*shape, shape[-1]))
    return 0.5 * np.eye(shape[-1]) + root @ root.swapaxes(-1, -2) / shape[-1]


def model(seed, nx, nw, ny, samples, *extras, varying=(), gaps=0.0):
    """The data of a random estimator, with these optional fields."""
    rng = np.random.default_rng(seed)

    def stages(name, count):
        return (count,) if name in varying else ()

    def draw(name, count, *shape):
        return rng.standard_normal((*stages(name, count), *shape))

    N = samples - 1
    data = {
        "A": 0.97 * np.linalg.qr(draw("A", N, nx, nx))[0],
        "G": draw("G", N, nx, nw),
        "C": draw("C", samples, ny, nx),
        "y": np.where(rng.random((samples, ny)) < gaps, np.nan, rng.standard_normal((samples, ny))),
        "cov_w": spread(rng, *stages("cov_w", N), nw),
        "cov_v": spread(rng, *stages("cov_v", samples), ny),
        "cov_prior": spread(rng, nx),
        "x_prior": rng.standard_normal(nx),
    }
    nd = max(nx // 3, 1)
    optional = {
        "B": draw("B", N, nx, 2),
        "u": rng.standard_normal((N, 2)),
        "b": draw("b", N, nx),
        "d": draw("d", samples, ny),
        "mean_w": draw("mean_w", N, nw),
        "mean_v": draw("mean_v", samples, ny),
        "cov_wv": 0.2 * draw("cov_wv", N, nw, ny) / np.sqrt(nw + ny),
        "Q": spread(rng, *stages("Q", samples), nx),
        "S": 0.1 * draw("S", N, nw, nx) / np.sqrt(nw + nx),
        "q": draw("q", samples, nx),
        "r": draw("r", N, nw),
        "DN": rng.standard_normal((nd, nx)),
        "dN": rng.standard_normal(nd),
    }
    return data | {name: optional[name] for name in extras}


_MATRICES = {"A", "B", "G", "C", "Q", "S", "Cg", "Dg", "cov_w", "cov_v", "cov_wv", "info_w", "info_v"}
_NODES = {"C", "d", "y", "cov_v", "info_v", "mean_v", "Q", "q", "x_min", "x_max"}
_ONCE = {"cov_prior", "info_prior", "x_prior", "DN", "dN", "CN", "gN_min", "gN_max"}


def is_timed(data, name):
    return name not in _ONCE and np.ndim(data[name]) == (3 if name in _MATRICES else 2)


def first_samples(data, count):
    """The record cut short."""
    return {n: v[: count - (n not in _NODES)] if is_timed(data, n) else v for n, v in data.items()}


def stage(data, k):
    """The model at one stage, with all optional fields and with covariances."""
    at = {n: np.asarray(v[min(k, len(v) - 1)] if is_timed(data, n) and len(v) else v, float) for n, v in data.items()}
    at = {n: v for n, v in at.items() if v.size}
    for of in "wv":
        if f"info_{of}" in at:
            at[f"cov_{of}"] = np.linalg.inv(at[f"info_{of}"])
    ny, nx = at["C"].shape
    nw = np.shape(data["G"])[-1] if "G" in data else nx
    sizes = {"b": nx, "d": ny, "mean_w": nw, "mean_v": ny, "q": nx, "r": nw}
    sizes |= {"cov_wv": (nw, ny), "Q": (nx, nx), "S": (nw, nx)}
    at = {"G": np.eye(nx, nw), "cov_w": np.eye(nw)} | {n: np.zeros(s) for n, s in sizes.items()} | at
    known = at["B"] @ at["u"] if "u" in at else 0
    return SimpleNamespace(**at | {"b": at["b"] + known}, seen=~np.isnan(at["y"]), nx=nx, nw=nw)


def kalman(data):
    """Filtered and predicted means and covariances at each sample, with correlated noise decorrelated first."""
    x, P, steps = np.asarray(data["x_prior"], float), np.asarray(data["cov_prior"], float), []
    for k in range(len(data["y"])):
        s = stage(data, k)
        C, R, y = s.C[s.seen], s.cov_v[np.ix_(s.seen, s.seen)], (s.y - s.d - s.mean_v)[s.seen]
        gain = np.linalg.solve(C @ P @ C.T + R, C @ P).T
        keep = np.eye(s.nx) - gain @ C
        x, P = x + gain @ (y - C @ x), keep @ P @ keep.T + gain @ R @ gain.T
        K = np.linalg.solve(R, s.cov_wv[:, s.seen].T).T
        A = s.A - s.G @ K @ C
        x_next = A @ x + s.b + s.G @ (s.mean_w + K @ y)
        P_next = A @ P @ A.T + s.G @ (s.cov_w - K @ R @ K.T) @ s.G.T
        steps.append(SimpleNamespace(x=x, P=P, A=A, x_next=x_next, P_next=P_next))
        x, P = x_next, P_next
    return steps


def rts(steps):
    """The Rauch-Tung-Striebel smoother's means and covariances."""
    x, P = [steps[-1].x], [steps[-1].P]
    for s in reversed(steps[:-1]):
        gain = s.P @ s.A.T @ np.linalg.pinv(s.P_next, hermitian=True)
        x.append(s.x + gain @ (x[-1] - s.x_next))
        P.append(s.P + gain @ (P[-1] - s.P_next) @ gain.T)
    return np.array(x[::-1]), np.array(P[::-1])


def dense_qp(data):
    """H, g, constant, E and e of the problem in v = [x_0, w_0, x_1, ..., x_N], where E v = e."""
    N, s = len(data["y"]) - 1, stage(data, 0)
    nx, nw, nz = s.nx, s.nw, s.nx + s.nw
    blocks, g, constant = [], [], 0.0
    E, e = np.zeros((N * nx, N * nz + nx)), np.zeros(N * nx)
    for k in range(N + 1):
        s = stage(data, k)
        kept, size = np.concatenate([np.full(nw, k < N), s.seen]), nz if k < N else nx
        W = np.linalg.inv(np.block([[s.cov_w, s.cov_wv], [s.cov_wv.T, s.cov_v]])[np.ix_(kept, kept)])
        M = np.block([[np.zeros((nw, nx)), np.eye(nw)], [-s.C, np.zeros((len(s.C), nw))]])[kept]
        c = np.concatenate([-s.mean_w, s.y - s.d - s.mean_v])[kept]
        blocks.append((M.T @ W @ M + np.block([[s.Q, s.S.T], [s.S, np.zeros((nw, nw))]]))[:size, :size])
        g.append((M.T @ W @ c + np.concatenate([s.q, s.r]))[:size])
        constant += c @ W @ c / 2
        if k < N:
            E[k * nx : (k + 1) * nx, k * nz : (k + 1) * nz + nx] = np.hstack([s.A, s.G, -np.eye(nx)])
            e[k * nx : (k + 1) * nx] = -s.b
    prior = data["info_prior"] if "info_prior" in data else np.linalg.inv(data["cov_prior"])
    blocks[0][:nx, :nx] += prior
    g[0][:nx] -= prior @ data["x_prior"]
    constant += data["x_prior"] @ prior @ data["x_prior"] / 2
    if "DN" in data:
        E, e = np.vstack([E, np.pad(data["DN"], ((0, 0), (N * nz, 0)))]), np.concatenate([e, data["dN"]])
    return block_diag(*blocks), np.concatenate(g), constant, E, e


def unpack(data, v):
    """x and w of a vector of the dense problem."""
    s = stage(data, 0)
    rows = np.pad(v, (0, s.nw)).reshape(-1, s.nx + s.nw)
    return rows[:, : s.nx], rows[:-1, s.nx :]


def optimum(data):
    """The solution without inequalities, from one dense KKT system."""
    H, g, constant, E, e = dense_qp(data)
    inverse = np.linalg.inv(np.block([[H, E.T], [E, np.zeros((len(E), len(E)))]]))
    v, duals = np.split(inverse @ np.concatenate([-g, e]), [len(g)])
    x, w = unpack(data, v)
    last = slice(len(g) - x.shape[1], len(g))
    lam, mu = np.split(duals, [x[1:].size])
    lam = np.vstack([np.zeros_like(x[:1]), lam.reshape(x[1:].shape)])
    objective = v @ H @ v / 2 + g @ v + constant
    return SimpleNamespace(x=x, w=w, lam=lam, mu=mu, objective=objective, covariance=inverse[last, last])


def assert_optimal(solution, data, tolerance=1e-9):
    """States, noises, multipliers, objective, covariance and information are the dense solution's."""
    assert solution.status == "solved"
    wanted = optimum(data)
    for name in ("x", "w", "lam", "objective"):
        assert_close(getattr(solution, name), getattr(wanted, name), tolerance, name)
    assert_close(solution.multipliers.get("mu_dN", []), wanted.mu, tolerance, "mu_dN")
    assert_close(solution.extras["covariance"], wanted.covariance, tolerance, "covariance")
    Z = null_space(data["DN"]) if "DN" in data else np.eye(len(wanted.covariance))
    information = Z @ np.linalg.inv(Z.T @ wanted.covariance @ Z) @ Z.T
    assert_close(solution.extras["information"], information, 100 * tolerance, "information")


def estimator(data, horizon=None, varying=(), constant=(), **options):
    """The estimator of this data; with a horizon, one whose window is that long and has no samples yet."""
    from riccatigen import Problem, build

    if horizon is not None:
        varying = {*varying, *(name for name in data if is_timed(data, name))}
        data = {name: value[0] if is_timed(data, name) else value for name, value in data.items()}
    problem = Problem("est", "mhe", horizon or len(data["y"]) - 1, data=data, varying=varying, constant=constant)
    return build(problem, **options)


def smoothed_by_statsmodels(data):
    """Its filter and smoother, for a model whose matrices are the same at all stages. info_prior stands for none."""
    s, samples = stage(data, 0), len(data["y"])
    smoother = require_module("statsmodels.tsa.statespace.kalman_smoother").KalmanSmoother(len(s.C), s.nx, s.nw)
    smoother.bind(np.ascontiguousarray(data["y"]))
    smoother.design, smoother.obs_intercept, smoother.obs_cov = s.C, s.d, s.cov_v
    smoother.transition, smoother.selection, smoother.state_cov = s.A, s.G, s.cov_w
    smoother.state_intercept = np.array([stage(data, k).b for k in range(samples)]).T
    smoother.tolerance = 0
    if "info_prior" in data:
        smoother.initialize_diffuse()
    else:
        smoother.initialize_known(data["x_prior"], data["cov_prior"])
    return smoother.smooth()
