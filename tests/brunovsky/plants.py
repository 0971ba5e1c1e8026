"""Plants with a known structure, hidden by feedback and a change of coordinates."""

import numpy as np
from scipy.linalg import block_diag


def disguised(seed, indices, uncontrollable=0, idle_inputs=0):
    """A and B with these controllability indices; `idle_inputs` more columns of B add no rank."""
    rng = np.random.default_rng(seed)
    free = 0.5 * rng.standard_normal((uncontrollable, uncontrollable))
    A = block_diag(*(np.eye(n, k=-1) for n in indices), free)
    B = np.eye(len(A))[:, np.cumsum([0, *indices])[:-1]]
    reached = sum(indices)
    A += B @ rng.standard_normal(B.T.shape) / np.sqrt(len(A))
    A[:reached, reached:] += 0.3 * rng.standard_normal((reached, uncontrollable))
    basis = np.linalg.qr(rng.standard_normal(A.shape))[0] * rng.uniform(0.7, 1.4, len(A))
    mixing = rng.standard_normal((len(indices), len(indices) + idle_inputs))
    return basis @ A @ np.linalg.inv(basis), basis @ B @ mixing


def heated_rod(cells):
    """Diffusion along a rod heated at one end, finely sampled: hopelessly ill-conditioned when long."""
    laplacian = np.eye(cells, k=1) + np.eye(cells, k=-1) - 2 * np.eye(cells)
    return np.eye(cells) + 0.01 * laplacian, 0.01 * np.eye(cells)[:, :1]
