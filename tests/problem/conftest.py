import numpy as np
import pytest

from riccatigen._errors import ProblemError
from riccatigen._problem import Problem

CART = {"A": [[1, 0.1], [0, 1]], "B": [[0.005], [0.1]], "Q": [[2, 0], [0, 3]], "R": [[0.1]]}
TANKS = {"A": 0.9 * np.eye(2), "C": np.eye(2), "cov_w": 0.1, "cov_v": 0.2, "cov_prior": 1}


def maker(kind, base, default_horizon):
    def make(data=(), horizon=default_horizon, **keys):
        return Problem(
            "demo", kind, horizon, data={k: v for k, v in (base | dict(data)).items() if v is not None}, **keys
        )

    return make


@pytest.fixture
def cart():
    """Makes a controller with two states and one input; a field set to None is left out."""
    return maker("mpc", CART, 4)


@pytest.fixture
def tanks():
    """Makes an estimator with two states and two sensors, whose horizon is left to y."""
    return maker("mhe", TANKS, None)


@pytest.fixture
def saved(tmp_path):
    """Writes text or bytes, exactly as given, and returns the path."""

    def save(content, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def refused():
    """Calls something that must be refused, and returns the message."""

    def call(function, *arguments, **keys):
        with pytest.raises(ProblemError) as caught:
            function(*arguments, **keys)
        return str(caught.value)

    return call
