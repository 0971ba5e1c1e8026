"""A textbook Kalman filter for a controller's state and disturbance, and a plant to try it on."""

import numpy as np
from scipy.linalg import block_diag

from riccatigen import Problem

PLANT = {
    "A": np.array([[0.9, 0.1, 0], [0, 0.8, 0.2], [0.05, 0, 0.7]]),
    "B": np.array([[0.1, 0], [0.3, 0.1], [0, 0.4]]),
    "Cy": np.array([[1.0, 0, 0], [0, 1, 1], [0.5, 0, -1]]),
}
NOISE = {
    "cov_w": 0.01 * np.array([[1, 1, 0], [1, 1, 0], [0, 0, 2.0]]),
    "cov_v": np.array([[0.1, 0.02, 0], [0.02, 0.2, -0.05], [0, -0.05, 0.1]]),
}
WISHES = {"W": 1, "y_ref": [1, 0.5, 0], "R_du": 0.3}
DISTURBANCE = 0.02


def controller(observer, data=(), horizon=6, precision="double", **keys):
    disturbance = {} if observer == "plain" else {"cov_disturbance": DISTURBANCE}
    data = PLANT | NOISE | WISHES | disturbance | dict(data)
    options = {"target": "ansi", "precision": precision}
    return Problem("loop", horizon=horizon, data=data, observer=observer, solver=options, **keys)


class Filter:
    """It starts from the steady covariance. The entries of `data` may be changed between samples."""

    def __init__(self, observer, data=(), measured=None):
        self.observer, self.data = observer, PLANT | NOISE | {"cov_disturbance": DISTURBANCE} | dict(data)
        self.measured = measured or list(range(len(self.data["Cy"])))
        A, _, C, _, _ = self.model()
        self.estimate, self.P = np.zeros(len(A)), np.eye(len(A))
        for _ in range(3000):
            self.correct(np.zeros(len(C)))
            self.predict(np.zeros(self.data["B"].shape[1]))

    def model(self):
        A, B, C = self.data["A"], self.data["B"], self.data["Cy"][self.measured]
        (nx, nu), ny = B.shape, len(C)
        nd = {"plain": 0, "input-disturbance": nu, "output-disturbance": ny}[self.observer]
        whole, seen = block_diag(A, np.eye(nd)), np.hstack([C, np.zeros((ny, nd))])
        if self.observer == "input-disturbance":
            whole[:nx, nx:] = B
        if self.observer == "output-disturbance":
            seen[:, nx:] = np.eye(ny)
        process = block_diag(self.data["cov_w"], self.data["cov_disturbance"] * np.eye(nd))
        return whole, np.vstack([B, np.zeros((nd, nu))]), seen, process, self.data["cov_v"]

    def deviations(self, y):
        """The innovations, in their standard deviations."""
        _, _, C, _, V = self.model()
        return np.abs(y - C @ self.estimate) / np.sqrt(np.diag(C @ self.P @ C.T + V))

    def correct(self, y):
        there, (_, _, C, _, V) = np.isfinite(y), self.model()
        C, V = C[there], V[np.ix_(there, there)]
        gain = np.linalg.solve(C @ self.P @ C.T + V, C @ self.P).T
        self.estimate = self.estimate + gain @ (np.asarray(y)[there] - C @ self.estimate)
        kept = np.eye(len(self.P)) - gain @ C
        self.P = kept @ self.P @ kept.T + gain @ V @ gain.T
        return self.estimate

    def predict(self, u):
        A, B, _, process, _ = self.model()
        self.estimate, self.P = A @ self.estimate + B @ u, A @ self.P @ A.T + process


def estimate_of(solver):
    parts = ["estimate"] + ["disturbance_estimate"] * (solver.problem.controller.observer != "plain")
    return np.concatenate([solver.get(part) for part in parts])
