"""A controller's real-time sample: its recovery from bad steps, its weight, its shift and its limit on work."""

import numpy as np
import pytest

from riccatigen import Problem, ProblemError, build, generate
from support import assert_close

from .plants import CAR, DRIVE, PENDULUM, REGULATE, ROTOR, WATCH, controller, estimator, rotor_log

slow = pytest.mark.slow
LIMITS = {"u_min": -1.5, "u_max": 1.5, "du_min": -1, "du_max": 1, "x_max": [np.inf, 5], "u_prev": 0}


@pytest.fixture(scope="module")
def built():
    return build(controller(PENDULUM, REGULATE | LIMITS), target="ansi")


@pytest.fixture
def solver(built):
    built.reset()
    return built


def by_hand(solver, x, first):
    if not first:
        solver.shift()
    solver.set("x0", x)
    solver.prepare()
    found = solver.feedback()
    solver.set("u_prev", found.u[0])
    return found


def loop(solver, sample, count=12, x=(2, 0)):
    found = []
    for k in range(count):
        found.append(sample(solver, x, k == 0))
        x = solver.integrate(x, found[-1].u[0])
    return found


def test_one_call_is_a_shift_a_preparation_and_a_feedback(solver):
    def split(solver, x, first):
        if not first:
            solver.shift()
            solver.prepare()
        return solver.real_time_control(x)

    wanted = loop(solver, by_hand)
    for sample in (lambda solver, x, _: solver.real_time_control(x), split):
        solver.reset()
        found = loop(solver, sample)
        assert_close([f.u for f in found], [f.u for f in wanted], 1e-7)


@pytest.mark.parametrize(("x", "status"), [([np.nan, 0], "non_finite"), ([0, 50], "infeasible")])
def test_a_failed_sample_holds_the_input_and_keeps_the_plan(solver, x, status):
    before = solver.real_time_control([2, 0])
    failed = solver.real_time_control(x)
    assert failed.status == status
    assert failed.u[0] == before.u[0]
    assert_close(failed.x[:-1], before.x[1:], 1e-12)
    assert solver.real_time_control([1.9, -0.5]).solved


def test_a_long_step_that_leaves_the_plant_the_same_stands():
    """The robot's first plan drives straight ahead while it turns, and its gaps cost more than it does."""
    model = {"states": ["x", "y", "a"], "inputs": ["v", "w"], "ode": ["v*cos(a)", "v*sin(a)", "w"], "dt": 0.2}
    data = {"x0": [0, 0, 0], "x_ref": [3, 2, 1], "Q": [5, 5, 0.5], "R": 0.2, "u_min": -1, "u_max": 1}
    solver = build(controller(model, data, 30), target="ansi")
    for _ in range(3):
        found = iterate(solver)
        solver.prepare()
        np.testing.assert_array_equal(solver.get("x"), found.x)


def test_a_qp_that_fails_for_its_linearisation_is_tried_again():
    """On top of the bump, the linearised row cannot move."""
    model = {"states": ["s"], "inputs": ["v"], "ode": ["v"], "constraints": ["cos(s)"], "dt": 0.5}
    data = {"x0": [2], "x_ref": [3], "Q": 1, "R": 1, "g_max": 0}
    solver = build(controller(model, data, 4, start_constraints=False), target="ansi")
    wanted = iterate(solver)
    solver.set_iterate(x=[0])
    found = iterate(solver)
    assert found.solved
    assert_close(found.u, wanted.u, 1e-7)


def iterate(solver):
    solver.prepare()
    return solver.feedback()


def test_the_weight_on_a_step_is_a_cost_about_the_iterate():
    A, B, weight = np.array([[1, 0.1], [0, 0.9]]), np.array([[0], [1.0]]), 0.7
    model = {"states": ["a", "b"], "inputs": ["u"], "next_state": ["a + 0.1*b", "0.9*b + u"]}
    data = {"Q": [4, 1], "R": 0.1, "x0": [2, 1], "u_min": -0.3}
    solver = build(controller(model, data | {"u_guess": 0.5}), target="ansi")
    optimum = solver.solve()
    solver.reset()
    solver.configure(levenberg_marquardt=weight)
    damped = {"Q": np.add([4, 1], weight), "R": 0.1 + weight, "r": -weight * 0.5}
    damped |= dict.fromkeys(("q", "qN"), -weight * np.array([2, 1]))
    wanted = build(Problem("damped", "mpc", 8, data={"A": A, "B": B, **data, **damped}), target="ansi").solve()
    assert_close(iterate(solver).u, wanted.u, 1e-7)
    assert_close(solver.solve().u, optimum.u, 1e-7)


def test_only_a_controller_that_names_the_weight_has_it_in_c(tmp_path):
    for weight in (None, 0):
        generate(controller(), tmp_path, levenberg_marquardt=weight)
        assert ("set_levenberg_marquardt" in (tmp_path / "controller.h").read_text()) == (weight == 0)
    with pytest.raises(ProblemError, match="levenberg_marquardt is for the kind nmpc"):
        estimator(solver={"levenberg_marquardt": 1})


def test_a_shift_moves_an_uneven_grid_by_its_first_interval():
    lengths = np.array([0.3, 0.1, 0.1, 0.3, 0.5, 1])
    solver, times = build(controller(PENDULUM | {"dt": lengths}, horizon=6), target="ansi"), np.cumsum([0, *lengths])
    before = solver.solve()
    solver.shift()
    for name, values in (("x", before.x), ("u", before.u)):
        nodes = times[: len(values)]
        assert_close(solver.get(name).T, [np.interp(nodes + 0.3, nodes, column) for column in values.T], 1e-12)


@slow
def test_a_controller_says_what_its_step_misses():
    solver = build(controller(CAR, DRIVE), target="ansi")
    found = solver.real_time_control(DRIVE["x0"])
    (px, py, _), (speed, turn) = found.x.T, found.u.T
    inside = DRIVE["p"][:-1, 0] ** 2 - (px[:-1] - 1) ** 2 - (py[:-1] - 0.2) ** 2
    ends = [px[-1] ** 2 + py[-1] ** 2 - 4.5, abs(py[-1] - 0.1 * px[-1] ** 2)]
    miss = max(*inside, *np.abs(speed * turn) - 0.8, *ends)
    gap = max(np.abs(solver.integrate(x, u) - end).max() for x, u, end in zip(found.x, found.u, found.x[1:]))  # noqa: B905
    assert found.solved
    assert min(miss, gap) > 0.01
    assert_close([found.extras["violation"], solver.get("defect")], [[miss], [gap]], 1e-7)


@slow
def test_an_estimator_says_what_its_step_misses():
    solver = build(estimator(ROTOR, WATCH), target="ansi")
    for y in rotor_log(2)[1]:
        estimate = solver.estimate(y, [0.3])
    assert_close(solver.get("violation"), [abs(estimate.x[0] ** 2 + estimate.x[1] ** 2 - 1)], 1e-12)


@pytest.mark.parametrize("call", ["control", "real_time_control"])
def test_no_sample_passes_the_limit_on_work_and_the_loop_still_settles(solver, call):
    def run(limit):
        solver.reset()
        solver.configure(work_limit=limit)
        return loop(solver, lambda solver, x, _: getattr(solver, call)(x), 60)

    most = max(found.work for found in run(0))
    for limit in np.geomspace(100, most, 12).astype(int):
        found = run(limit)
        inputs = np.array([0, *(f.u[0, 0] for f in found)])
        assert max(f.work for f in found) <= limit
        assert {f.status for f in found} <= {"solved", "max_iterations"}
        assert np.abs(inputs).max() <= 1.5
        assert np.abs(np.diff(inputs)).max() <= 1 + 1e-12
        assert limit < most / 2 or np.abs(found[-1].x[0]).max() < 1e-3


@slow
@pytest.mark.parametrize("hessian", ["auto", "exact"])
def test_stopped_solves_carry_on_to_the_optimum(hessian):
    solver = build(controller(CAR, DRIVE), target="ansi", hessian=hessian)
    wanted = solver.solve()
    solver.configure(work_limit=wanted.work * 2 // 3)
    solves = [solver.solve() for _ in range(3)]
    assert solves[0].status == "max_iterations"
    assert_close(next(found for found in solves if found.solved).u, wanted.u, 1e-5)
