"""Seeded random control problems."""

import numpy as np

import riccatigen


def random_data(seed, nx, nu, horizon, varying=True, radius=1.05):
    """Dense data with cross and affine terms; A has the given spectral radius."""
    rng = np.random.default_rng(seed)
    lead = (horizon,) if varying else ()

    def definite(*shape):
        root = rng.standard_normal((*shape, shape[-1])) / np.sqrt(shape[-1])
        product = root @ root.swapaxes(-1, -2)
        return (product + product.swapaxes(-1, -2)) / 2 + 0.2 * np.eye(shape[-1])

    A = rng.standard_normal((*lead, nx, nx))
    A *= radius / np.abs(np.linalg.eigvals(A)).max(axis=-1)[..., None, None]
    H = definite(*lead, nu + nx)
    return {
        "A": A,
        "B": rng.standard_normal((*lead, nx, nu)),
        "b": 0.3 * rng.standard_normal((*lead, nx)),
        "Q": H[..., nu:, nu:],
        "S": H[..., :nu, nu:],
        "R": H[..., :nu, :nu],
        "q": rng.standard_normal((*lead, nx)),
        "r": rng.standard_normal((*lead, nu)),
        "QN": definite(nx),
        "qN": rng.standard_normal(nx),
        "x0": rng.standard_normal(nx),
    }


def random_problem(seed, nx, nu, horizon, *, per_stage=True, data=None, name="random", **keywords):
    """A Problem over random_data; `data` adds or replaces fields, and other keywords go to Problem."""
    values = random_data(seed, nx, nu, horizon, per_stage) | (data or {})
    return riccatigen.Problem(name=name, kind="mpc", horizon=horizon, nx=nx, nu=nu, data=values, **keywords)
