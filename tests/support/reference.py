"""The optimum of a control problem without inequalities, from one sparse KKT solve."""

from types import SimpleNamespace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from .cases import assert_close


def kkt_reference(problem, **changes):
    """Return x, u, lam and objective for the problem's data, with `changes` replacing fields."""
    data = {**problem.data, **changes}
    N = problem.horizon
    nx, nu = np.shape(data["B"])[-2:]

    def field(name, *shape):
        return np.broadcast_to(np.asarray(data.get(name, 0.0), float), shape)

    def diagonal(blocks):
        return sparse.block_diag([sparse.coo_matrix(block) for block in blocks], format="csr")

    def widen(matrix):
        return sparse.hstack([matrix, sparse.csr_matrix((matrix.shape[0], nx))])

    # The unknowns are all states, then all inputs.
    Q = field("Q", N, nx, nx)
    S = widen(diagonal(field("S", N, nu, nx)))
    Qs = diagonal([*Q, np.asarray(data.get("QN", Q[-1]), float)])
    H = sparse.bmat([[Qs, S.T], [S, diagonal(field("R", N, nu, nu))]])
    target = np.concatenate([field("x_ref", N + 1, nx), field("u_ref", N, nu)], axis=None)
    linear = np.concatenate([field("q", N, nx), field("qN", nx), field("r", N, nu)], axis=None)
    steps = sparse.hstack([widen(diagonal(field("A", N, nx, nx))), diagonal(field("B", N, nx, nu))])
    E = sparse.vstack([sparse.csr_matrix((nx, len(target))), steps]) - sparse.eye((N + 1) * nx, len(target))
    offset = np.concatenate([field("x0", nx), field("b", N, nx)], axis=None)

    kkt = sparse.bmat([[H, E.T], [E, None]], format="csc")
    right = np.concatenate([H @ target - linear, -offset])
    factors = splu(kkt)
    answer = np.zeros_like(right)
    for _ in range(4):
        answer += factors.solve(right - kkt @ answer)

    z, lam = np.split(answer, [len(target)])
    x, u = np.split(z, [(N + 1) * nx])
    objective = (z - target) @ (H @ (z - target)) / 2 + linear @ z
    return SimpleNamespace(x=x.reshape(-1, nx), u=u.reshape(-1, nu), lam=lam.reshape(-1, nx), objective=objective)


def assert_optimal(solution, problem, tolerance=1e-9, **changes):
    """The solution is `solved`, and its states, inputs, multipliers and objective are the reference's."""
    assert solution.status == "solved"
    for name, wanted in vars(kkt_reference(problem, **changes)).items():
        assert_close(getattr(solution, name), wanted, tolerance, name)
