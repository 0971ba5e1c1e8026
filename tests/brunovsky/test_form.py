"""The change of coordinates, and the measurement of its accuracy."""

import numpy as np
import pytest

from riccatigen._newton.brunovsky.accuracy import Trial, best_form
from riccatigen._newton.brunovsky.form import brunovsky_form
from support import assert_close

from .plants import disguised, heated_rod

STRUCTURES = [
    ((1,), 0, 0),
    ((5,), 0, 0),
    ((3, 3, 3), 0, 0),
    ((5, 2, 2, 1), 0, 0),
    ((4, 2), 3, 0),
    ((3,), 2, 2),
    ((1, 1), 0, 3),
    ((), 3, 2),
]


def measure(A, B, dtype="float64", rows=0):
    nx, nu = B.shape
    identity = np.eye(nu + nx)
    return best_form(Trial(A, B, identity, np.eye(nx), 20, True, identity[nu : nu + rows]), dtype)


def assert_same_plant(form, A, B):
    delays = np.eye(len(A))[list(form.sources)]
    assert_close(form.T @ A @ form.T_inverse, np.vstack([form.E, delays]))
    assert_close(form.T @ B, np.vstack([form.J, np.zeros((len(delays), B.shape[1]))]))


@pytest.mark.parametrize(("indices", "uncontrollable", "idle"), STRUCTURES)
def test_finds_the_structure(indices, uncontrollable, idle):
    A, B = disguised(1, indices, uncontrollable, idle)
    form = brunovsky_form(A, B, np.ones(len(A)), 1e-10)
    assert (form.indices, form.uncontrollable) == (indices, uncontrollable)
    assert_same_plant(form, A, B)
    copied = [(to + i, source + i) for to, source, length in form.runs() for i in range(length)]
    assert copied == list(enumerate(form.sources, form.heads))


def test_gives_the_textbook_form():
    A, B = disguised(2, (3, 2))
    form = brunovsky_form(A, B, np.ones(5), 1e-10)
    G = np.linalg.inv(form.J)
    F = -G @ form.E @ form.T
    assert_close(form.T @ (A + B @ F) @ form.T_inverse, np.eye(5, k=-2))
    assert_close(form.T @ B @ G, np.eye(5, 2))


@pytest.mark.parametrize("spare", [1, 2])
def test_spare_chains_keep_the_plant_exact(spare):
    A, B = disguised(3, (6, 6), 1)
    form = brunovsky_form(A, B, np.ones(13), 1e-10, spare)
    assert len(form.indices) == 2 + spare
    assert_same_plant(form, A, B)


@pytest.mark.parametrize("seed", range(5))
def test_random_plants_are_accurate_under_barrier_weights(seed):
    rng = np.random.default_rng(seed)
    measured = measure(rng.standard_normal((40, 40)) / np.sqrt(40), rng.standard_normal((40, 8)), rows=5)
    assert measured.error < 1e-10


def test_units_of_the_states_do_not_matter():
    A, B = disguised(4, (4, 3, 3))
    units = 10.0 ** np.linspace(-5, 5, 10)
    H = np.diag(np.concatenate([np.ones(3), units**-2]))
    trial = Trial(units[:, None] * A / units, units[:, None] * B, H, H[3:, 3:], 20, False, H[:0])
    assert best_form(trial, "float64").error < 1e-9


def test_ill_conditioning_is_measured():
    measured = measure(*heated_rod(30))
    assert measured.error > 1e-3
    assert measured.condition > 1e8


def test_single_precision_is_measured_in_single_precision():
    assert 1e-8 < measure(*disguised(5, (3, 3)), dtype="float32").error < 1e-4
