"""`backward` and the gain, against differences in every settable field."""

import copy
import pickle

import numpy as np
import pytest

from nonlinear.plants import CAR, DRAIN, DRIVE, PENDULUM, REGULATE, SHAKEN, TANK, WATCH
from riccatigen import Problem, ProblemError, RiccatigenError, build

from .differences import check_gradients

slow = pytest.mark.slow
CART = {"A": [[1, 0.2], [-0.05, 0.95]], "B": [[0.03, 0.01], [0.2, -0.1]], "Q": [5, 1], "R": [0.1, 0.3], "x0": [2, 0.1]}
COSTS = {"S": [[0.05, 0], [0.02, 0.1]], "q": [0.1, -0.2], "r": [0.05, 0.02], "b": [0.01, -0.02], "u_ref": [0.1, 0]}
COSTS |= {"x_ref": np.linspace([0, 0], [0.3, 0.1], 9), "R_du": [0.2, 0.1], "u_prev": [-0.2, 0.1]}
OUTPUTS = {"Cy": [[1, 0.3]], "W": 2, "y_ref": 0.2, "Bd": [[0.1], [0.05]], "disturbance": 0.3}
OUTPUTS |= {"x_op": [0.1, 0.2], "u_op": [0.3, -0.1], "y_op": 0.15}
LIMITS = {"u_min": [-1.3, -1], "u_max": [1, 0.83], "du_min": [-0.7, -2], "x_min": [-9, -0.7]}
LIMITS |= {"x_soft_l1": [np.inf, 0.5], "x_soft_l2": [0, 3]}
ROWS = {"C": [[0.2, 1]], "D": [[0.3, 0.1]], "g_min": -0.62, "CN": [[1, 1]], "gN_max": -0.3, "gN_soft_l2": 4}
ROWS |= {"xN_max": [0.9, 5], "y_min": 1.3, "y_soft_l1": 3, "y_soft_l2": 2}
NORMS = {"u_l1": [0.4, 1.5], "du_l1": [0.13, 0.21], "y_l1": 0.7, "QN": [7, 2], "qN": [0.1, 0], "WN": 3, "yN_ref": 0.4}
FREE = {"free_start": [1], "start_constraints": False}
CONTROLLERS = {
    "plain": (CART | COSTS | OUTPUTS, {}),
    "limits": (CART | COSTS | LIMITS, {}),
    "rows": (CART | COSTS | OUTPUTS | LIMITS | ROWS, {}),
    "norms": (CART | COSTS | OUTPUTS | NORMS, {}),
    "shaped": (CART | COSTS | LIMITS | {"u_prev": [[0.1, 0], [-0.2, 0.1]]}, {"delay": 2, "blocks": [1, 2, 2]}),
    "lqr": (CART | COSTS | OUTPUTS | LIMITS, {"terminal_weight": "lqr"}),
    "free": (CART | {"x0_min": [-0.4], "C": [[1, 0]], "g_max": 1.97, "u_min": -2}, FREE),
    "varying": (CART | COSTS | OUTPUTS | LIMITS, {"varying": ["A", "Q", "W", "y_ref", "u_min", "x_min", "x_soft_l1"]}),
}

Y = np.random.default_rng(1).normal(size=(7, 2))
Y[2, 0] = Y[4] = np.nan
LOG = {"A": CART["A"], "B": [[0.1], [0.2]], "u": np.linspace(-1, 1, 6)[:, None], "C": [[1, 0.1], [0.2, 1]], "y": Y}
LOG |= {"b": [0.01, 0], "d": [0.1, 0], "x_prior": [0.2, 0.1], "mean_w": [0.01, 0.02], "mean_v": [0.03, -0.1]}
COVARIANCES = {"cov_w": [[0.3, 0.05], [0.05, 0.2]], "cov_v": [[0.5, 0.1], [0.1, 0.4]], "cov_prior": [2, 1]}
FURTHER = {
    "G": [[1, 0.2], [0, 0.7]],
    "cov_wv": [[0.05, 0], [0.02, 0.03]],
    "Q": [0.2, 0.1],
    "q": [0.1, 0],
    "r": [0, 0.1],
}
FURTHER |= {"S": [[0.05, 0], [0, 0.02]], "DN": [[1, 1]], "dN": 0.3, "D": [[0.2], [0.1]], "u": np.sin(np.c_[:7])}
BOUNDS = {"w_min": [-0.05, -0.1], "x_max": [0.2, 0.3], "x_soft_l1": [0.4, np.inf], "x_soft_l2": [1, 0]}
BOUNDS |= {"v_max": [0.3, 0.3], "v_soft_l2": [2, 3], "Cg": [[1, -1]], "Dg": [[0.5, 0]], "g_min": -0.1}
ESTIMATORS = {
    "covariances": LOG | COVARIANCES | FURTHER,
    "information": LOG | {name.replace("cov", "info"): value for name, value in COVARIANCES.items()},
    "bounds": LOG | COVARIANCES | BOUNDS,
    "huber": LOG | COVARIANCES | {"huber": [0.5, 0.8]},
    "gate": LOG | COVARIANCES | {"gate": [1, 1]},
}

SWING = REGULATE | {"u_min": -1.1, "u_max": 2.3, "x_min": [-9, -1.5], "x_soft_l1": 0.5, "x_soft_l2": 2}
SEEN = {"y": 0.3 * Y + [1, 0], "u": LOG["u"], "p": [3], "x_prior": [1, 0], **COVARIANCES}
COSTED = {"cost": "0.1*torque^4 + gravity*rate^2", "terminal_cost": "exp(rate)", "integrator": "gauss4"}
NONLINEAR = {
    "pendulum": ("nmpc", 8, PENDULUM, SWING, {}),
    "car": ("nmpc", 8, CAR, DRIVE, {}),
    "shaped": ("nmpc", 8, PENDULUM | COSTED, SWING | {"R_du": 0.1}, {"delay": 2, "blocks": [1, 2, 2]}),
    "angle": ("nmpc", 8, PENDULUM | {"angles": ["angle"]}, SWING | {"x_ref": [6.5, 0]}, {"varying": ["dt"]}),
    "dae": ("nmpc", 4, TANK | {"steps": [1, 2, 1, 1]}, DRAIN, {}),
    "named noise": ("nmhe", 8, SHAKEN, WATCH | {"cov_w": 0.1, "cov_v": [0.1, 0.2]}, {}),
    "estimator": ("nmhe", 6, PENDULUM | {"outputs": ["sin(angle)", "rate*gravity"]}, SEEN | {"w_max": [0.1, 0.2]}, {}),
}


def controller(name, **options):
    data, keys = CONTROLLERS[name]
    return build(Problem("cart", "mpc", 8, data=data, **keys), **options)


@pytest.fixture(scope="module")
def built():
    return controller("limits")


@pytest.fixture
def solver(built):
    return copy.copy(built)


def test_active_hard_and_soft_rows(solver):
    _, gradients = check_gradients(solver)
    assert all(gradients[name].any() for name in ("u_min", "u_max", "du_min", "x_min", "x_soft_l1", "x_soft_l2"))


@slow
@pytest.mark.parametrize("name", [name for name in CONTROLLERS if name != "limits"])
def test_controllers(name):
    check_gradients(controller(name))


@slow
@pytest.mark.parametrize("settable", [["Q", "R_du", "x_soft_l2", "u_prev"], ["x_ref", "u_min", "y_ref"]])
def test_the_condensed_form(settable):
    data = {name: value for name, value in CONTROLLERS["rows"][0].items() if name not in ("q", "r")}
    problem = Problem("cart", "mpc", 8, data=data, settable=settable)
    check_gradients(build(problem, method="condensed"))


@slow
@pytest.mark.parametrize(
    "options", [{"method": "interior-point"}, {"method": "dual-active-set"}, {"precision": "single"}], ids=str
)
def test_every_method_gives_the_same(solver, options):
    other = controller("limits", **options)
    expected, found = (each.backward(u=np.ones_like(each.solve().u)) for each in (solver, other))
    for name in expected:
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize("name", [pytest.param(name, marks=[slow] * (name != "covariances")) for name in ESTIMATORS])
def test_estimators(name):
    options = {"tolerance": 1e-12} if name == "bounds" else {}
    check_gradients(build(Problem("log", "mhe", 6, data=ESTIMATORS[name]), **options))


@slow
@pytest.mark.parametrize("name", NONLINEAR)
def test_nonlinear(name):
    kind, horizon, model, data, keys = NONLINEAR[name]
    problem = Problem("plant", kind, horizon, model=model, data=data, **keys)
    check_gradients(build(problem, sqp_tolerance=1e-11), tolerance=1e-4, step=1e-4)


@pytest.mark.parametrize("method", ["auto", pytest.param("interior-point", marks=slow)])
def test_round_limits_in_any_units(method):
    """Two moves reach the limit of the input exactly, so active rows depend on each other."""

    def data(x, u, cost, start):
        plant = {"A": [[1, 0.1 * x[0] / x[1]], [0, 1]], "B": np.c_[x * [0.005, 0.1] / u], "x0": x * start}
        weights = {"Q": cost / x**2 * [10, 1], "R": 0.1 * cost / u**2, "u_l1": 0, "x_soft_l1": cost / x * [100, 10]}
        return plant | weights | {"u_min": -u, "u_max": u, "du_min": -u / 2, "du_max": u / 2, "x_min": x * [0, -1]}

    rng = np.random.default_rng(0)
    solver = build(Problem("cart", "mpc", 20, data=data(np.ones(2), 1, 1, 0)), method=method)
    for _ in range(10):
        units, start = 10.0 ** rng.integers(-3, 4, 4), rng.uniform([0, -1], [3, 1])
        values = data(units[:2], *units[2:], start)
        for name, value in values.items():
            solver.set(name, value)
        seed, steps = rng.normal(size=(20, 1)) / units[2], 1e-5 * np.diag(units[:2])
        ahead, behind = (solver.solve_many(x0=values["x0"] + sign * steps).u for sign in (1, -1))
        solver.solve()
        expected = np.sum(seed * (ahead - behind), axis=(1, 2)) / 2e-5
        np.testing.assert_allclose(solver.backward(u=seed)["x0"] * units[:2], expected, rtol=1e-2, atol=1e-2)


@slow
def test_rounding_noise_in_the_plant_does_not_count():
    A, B = np.eye(6) + 0.1 * np.eye(6, k=1), 0.1 * np.eye(6)[:, [2, 5]]
    data = {"A": A, "B": B, "Q": 1, "R": 0.1, "x0": np.ones(6), "u_min": -1, "u_max": 1}
    solver = build(Problem("chain", "mpc", 30, data=data))
    clean = solver.backward(x=solver.solve().x)
    for name, value in {"A": A + 1e-17, "B": B + 1e-20, "Q": np.eye(6) + 1e-60}.items():
        solver.set(name, value)
    np.testing.assert_allclose(solver.backward(x=solver.solve().x)["x0"], clean["x0"], rtol=1e-8)


@slow
@pytest.mark.parametrize(
    ("data", "keys"),
    [
        (COSTS | LIMITS | {"y_min": 1.3, "y_soft_l2": 2, "y_l1": 0.1}, {"observer": "output-disturbance"}),
        (
            {"Cy": np.eye(2), "y_ref": [0.2, 0], "y_op": [0.1, 0], "u_max": [3, 1], "R_du": 0.1},
            {"observer": "input-disturbance", "delay": 1, "terminal_weight": "lqr"},
        ),
    ],
)
def test_an_observers_estimate_counts_as_given(data, keys):
    solver = build(Problem("cart", "mpc", 8, data=CART | OUTPUTS | data, **keys))
    for y in (1.5, 1.2):
        solver.control([y] * solver.problem.sizes["ny"])
    assert solver.get("disturbance_estimate").all()
    for name in solver.problem.fields.keys() & {"x0", "u_prev"}:
        solver.set(name, solver.problem.value(name))
    check_gradients(solver)


def test_the_gain_is_the_change_of_the_first_input(solver):
    start, steps = np.array([0.2, -0.3]), 1e-6 * np.eye(2)
    ahead, behind = (solver.solve_many(x0=start + sign * steps).u[:, 0] for sign in (1, -1))
    solver.set("x0", start)
    solver.solve()
    assert solver.get("gain", 0).any()
    np.testing.assert_allclose(solver.get("gain", 0), (ahead - behind).T / 2e-6, atol=1e-6)
    with pytest.raises(ProblemError, match="stage 0"):
        solver.get("gain", 1)


def test_runs_have_the_gradients_of_single_solves(solver):
    starts, weights = np.array([[2, 0.1], [-1, 0.3], [0, 0]]), np.array([0.1, 0.4, 2])
    runs = pickle.loads(pickle.dumps(solver.solve_many(x0=starts, Q=weights)))
    gradients = runs.backward(u=runs.u)
    for run, (start, weight) in enumerate(zip(starts, weights, strict=True)):
        solver.set("x0", start)
        solver.set("Q", weight)
        for name, gradient in solver.backward(u=solver.solve().u).items():
            np.testing.assert_allclose(gradients[name][run], gradient, atol=1e-9)


def test_there_is_no_gradient_without_a_solution_of_the_present_data(solver):
    ones = np.ones((8, 2))
    for spoil in (solver.reset, lambda: solver.set("R", 1), lambda: solver.control([1, 0])):
        solver.solve()
        spoil()
        with pytest.raises(RiccatigenError, match="straight after solve"):
            solver.backward(u=ones)
    solver.set("x0", [np.nan, 0])
    solver.solve()
    with pytest.raises(RiccatigenError, match="non_finite"):
        solver.backward(u=ones)
    with pytest.raises(RiccatigenError, match=r"run 1.*non_finite"):
        solver.solve_many(x0=[[1, 0], [np.nan, 0]]).backward(u=[ones, ones])


@slow
def test_what_is_not_stated_is_refused():
    observed = build(Problem("cart", "mpc", 8, data=CART | OUTPUTS, observer="plain", observer_gain="online"))
    with pytest.raises(ProblemError, match="online"):
        observed.backward(x=observed.solve().x)
    moving = build(Problem("log", "mhe", 6, data=ESTIMATORS["information"]))
    moving.estimate([1, 2], [0])
    with pytest.raises(ProblemError, match="one that moves"):
        moving.backward(x=moving.solve().x)


@pytest.mark.parametrize("seeds", [{}, {"u": np.ones(2)}, {"x": np.full((9, 2), np.nan)}, {"x": "text"}])
def test_bad_derivatives_are_refused(solver, seeds):
    solver.solve()
    with pytest.raises(ProblemError):
        solver.backward(**seeds)
