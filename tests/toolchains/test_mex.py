"""The MEX function and its class, built and run under Octave."""

import os
import re

import numpy as np
import pytest
from scipy.io import loadmat, savemat

from riccatigen import Problem, ProblemError, build, generate
from support import STRICT, assert_close, kkt_reference, random_data, require, run

from .plants import FORCES, MEASUREMENTS, PROBLEMS, TIMES, commissioned

slow = pytest.mark.slow


class Octave:
    """Runs scripts beside one solver's MEX function, with arrays in and out."""

    def __init__(self, problem, directory, **options):
        self.folder = generate(problem, directory / "my solver", interface="mex", **options) / "mex"
        self._build = f"{problem.name}_build;"

    def __call__(self, script, **variables):
        place = self.folder.parents[1]
        savemat(place / "in.mat", variables | {"unused": 0})
        start = f"addpath('{self.folder}'); {self._build} load in.mat;"
        (place / "script.m").write_text(f"{start}\n{script}\nclear s t; save -v7 out.mat;\n")
        self._build = ""
        octave = require("octave-cli", "mkoctfile")
        self.printed = run(octave, "--norc", "--no-history", "script.m", cwd=place, env=os.environ | {"CFLAGS": "-O0"})
        return loadmat(place / "out.mat")


@pytest.fixture(scope="module")
def linear(tmp_path_factory):
    data = random_data(0, 3, 2, 4)
    data = {name: data[name] for name in ("A", "B", "Q", "R", "x0")}
    data["R"], data["Q"] = np.eye(2), np.eye(3)
    problem = Problem("plant", "mpc", 4, data=data | {"x_ref": 0}, varying=["A", "B", "x_ref"])
    return problem, Octave(problem, tmp_path_factory.mktemp("linear"))


@slow
def test_arrays_are_column_major_with_the_stages_last(linear):
    problem, octave = linear
    normal = np.random.default_rng(1).normal
    A, B, x_ref, x0 = normal(size=(4, 3, 3)), normal(size=(3, 2)), normal(size=(5, 3)), normal(size=3)
    found = octave(
        """s = plant_solver(); t = plant_solver();
        s.set('A', A); s.set('B', B); s.set('x_ref', x_ref); s.set('x0', x0); s.set('x0', x0');
        s.set('x_ref', int32([1 2 3]), 2); s.set('R', sparse([2 1; 1 2]));
        r = s.solve(); x = r.x; u = r.u; objective = r.objective; assert(r.status, 'solved');
        lam = s.get('lam'); u1 = s.get('u', 1);
        other = t.solve().u; s.reset(); again = s.solve().u;""",
        A=np.moveaxis(A, 0, -1),
        B=B,
        x_ref=x_ref.T,
        x0=x0,
    )
    x_ref[2] = 1, 2, 3
    changes = {"A": A, "B": B, "x_ref": x_ref, "x0": x0, "R": [[2, 1], [1, 2]]}
    wanted = kkt_reference(problem.replace(data={**problem.data, **changes}))
    for name in ("x", "u", "lam"):
        assert_close(found[name].T, getattr(wanted, name), what=name)
    assert_close(found["objective"].item(), wanted.objective)
    assert_close(found["u1"][:, 0], wanted.u[1])
    assert_close(found["other"].T, kkt_reference(problem).u)
    assert_close(found["again"], found["other"])


@slow
def test_reset_does_not_call_delete_after_which_matlab_refuses_an_object(linear):
    problem, octave = linear
    watched = "classdef watched < plant_solver\nmethods\nfunction delete(self)\ndisp('deleted');\nend\nend\nend\n"
    (octave.folder / "watched.m").write_text(watched)
    found = octave("s = watched(); s.set('x0', [1 2 3]); s.reset(); u = s.solve().u; disp('solved');")
    assert octave.printed.split()[0] == "solved"
    assert_close(found["u"].T, kkt_reference(problem).u)


def test_a_name_that_matlab_would_cut_off_is_refused(tmp_path):
    with pytest.raises(ProblemError, match="longer than the 56 characters"):
        generate(PROBLEMS["mpc"]().replace(name="n" * 57), tmp_path, interface="mex")


MISTAKES = {
    "s.set('B', ones(2, 3))": "B must be 3 by 2, or that for each of 4 stages, not 2 by 3.",
    "s.set('B', ones(3, 2, 5))": "not 3 by 2 by 5.",
    "s.set('B', ones(3, 2, 4), 1)": "B must be 3 by 2, not 3 by 2 by 4.",
    "s.set('x0', [1 2])": "x0 must be 3 by 1, not 1 by 2.",
    "s.set('x0', [])": "x0 must be 3 by 1, not 0 by 0.",
    "s.set('x0', 'abc')": "x0 must be real numbers.",
    "s.set('x0', [1 2 3i])": "x0 must be real numbers.",
    "s.set('x0', {1, 2, 3})": "x0 must be real numbers.",
    "s.set('x0', [1 2 3], 0)": "x0 has no stages.",
    "s.set('A', eye(3), 4)": "A has the stages 0 to 3, not 4.",
    "s.set('A', eye(3), 0.5)": "not 0.5.",
    "s.set('A', eye(3), -1)": "not -1.",
    "s.set('Q', eye(3), 1)": "Q is stored once for all stages.",
    "s.set('R', [1 1; 0 1])": "R is not symmetric.",
    "s.set('%s%n', 1)": "no field %s%n",
    "s.get('w')": "no result w",
    "s.configure('tolerance', 1)": "no setting tolerance",
    "plant_mex('solve')": "through the class",
    "status = plant_mex('solve', 1e6)": "has been deleted",
    "t = plant_solver(); t.delete(); t.solve()": "has been deleted",
}


@slow
def test_mistakes_get_clear_errors_and_leave_the_solver_usable(linear):
    problem, octave = linear
    tries = "\n".join(f"try, {call}; disp('accepted'); catch e, disp(e.message); end" for call in MISTAKES)
    ending = "s.set('x0', [NaN 0 0]); disp(s.solve().status); s.set('x0', x0); u = s.solve().u; clear e;"
    found = octave(f"s = plant_solver();\n{tries}\n{ending}", x0=problem.data["x0"])
    for line, wanted in zip(octave.printed.splitlines(), [*MISTAKES.values(), "non_finite"], strict=True):
        assert wanted in line
    assert_close(found["u"].T, kkt_reference(problem).u)


@slow
@pytest.mark.parametrize("kind", ["mhe", "nmhe"])
def test_an_estimator_follows_python(kind, tmp_path):
    found = Octave(PROBLEMS[kind](), tmp_path, target="ansi")(
        """s = cart_solver(); x = [];
        for k = 1:numel(y)
            [x(:, k), status, P] = s.estimate(y(k), u(k)); assert(status, 'solved');
        end
        s.restart(); s.push(y(1)); first = s.solve().x(:, end);""",
        y=MEASUREMENTS,
        u=FORCES,
    )
    solver = build(PROBLEMS[kind](), target="ansi")
    wanted = [solver.estimate(y, u) for y, u in zip(MEASUREMENTS, FORCES, strict=True)]
    assert_close(found["x"].T, [estimate.x for estimate in wanted])
    assert_close(found["P"], wanted[-1].covariance)
    solver.restart()
    solver.push(MEASUREMENTS[0])
    assert_close(found["first"][:, 0], solver.solve().x[-1])


@slow
def test_each_sample_brings_its_own_time_step_and_noise(tmp_path):
    lengths = np.diff(TIMES, prepend=0)
    found = (octave := Octave(PROBLEMS["irregular"](), tmp_path, target="ansi"))(
        """s = cart_solver(); x = [];
        for k = 1:numel(y)
            s.set_next('dt', dt(k)); s.set_next('cov_v', 0.1 * k); x(:, k) = s.estimate(y(k), u(k));
        end
        try, s.set_next('cov_w', 1); catch e, disp(e.message); end
        try, s.set_next('dt', [1 2]); catch e, disp(e.message); end
        clear e;""",
        y=MEASUREMENTS,
        u=FORCES,
        dt=lengths,
    )
    solver, samples = build(PROBLEMS["irregular"](), target="ansi"), zip(MEASUREMENTS, FORCES, lengths, strict=True)
    wanted = [solver.estimate(y, u, dt=dt, cov_v=0.1 * k).x for k, (y, u, dt) in enumerate(samples, 1)]
    assert_close(found["x"].T, wanted)
    assert "cov_w does not come with each sample" in octave.printed
    assert "dt must be 1 by 1, not 1 by 2." in octave.printed


@slow
def test_a_controller_with_an_observer_takes_the_outputs_and_tells_their_names(tmp_path):
    found = (octave := Octave(PROBLEMS["observer"](), tmp_path, target="ansi"))(
        """s = cart_solver(); u = []; s.set('u_prev', [0.1; 0.2]); disp(s.outputs{1}); disp(s.inputs{1});
        for k = 1:numel(y)
            [u(k), status] = s.control(y(k)); assert(status, 'solved');
        end""",
        y=MEASUREMENTS,
    )
    solver = build(PROBLEMS["observer"](), target="ansi")
    solver.set("u_prev", [[0.1], [0.2]])
    assert_close(found["u"][0], [solver.control(y).u[0, 0] for y in MEASUREMENTS])
    assert octave.printed.splitlines() == ["it's 5\" <level>", "pump"]


@slow
def test_an_operator_hands_over_to_a_scheduled_controller(tmp_path):
    found = (octave := Octave(PROBLEMS["scheduled"](), tmp_path, target="ansi"))(
        """s = cart_solver(); s.take_over(y(1), 0.3); u = [0.3 0.3 0.3];
        for k = 1:3
            assert(s.track(y(k), 0.3), 'solved');
        end
        for k = 4:numel(y)
            s.set_continuous([0 k-1; 0 -1], [0; 1]); u(k) = s.control(y(k));
        end
        try, s.set_continuous(1, [0; 1]); catch e, disp(e.message); end
        try, s.set_continuous(eye(2), [0; 1], 2); catch e, disp(e.message); end""",
        y=MEASUREMENTS,
    )
    assert_close(found["u"][0], commissioned())
    assert "state_matrix is 1 by 1, and must be 2 by 2." in octave.printed
    assert "set_continuous failed: bad_stage." in octave.printed


@slow
def test_real_time_iterations_in_single_precision_follow_python(tmp_path):
    options = {"target": "ansi", "precision": "single"}
    found = Octave(PROBLEMS["nmpc"](), tmp_path, **options)(
        """s = cart_solver(); s.configure('max_iterations', 50); s.configure('warm_start', true); x = [0.8; 0];
        for k = 1:5
            assert(s.prepare(), 'solved'); s.set('x0', x); x = s.integrate(x, s.feedback().u(:, 1)); s.shift();
        end
        u = s.real_time_control(x);"""
    )
    solver, x = build(PROBLEMS["nmpc"](), max_iterations=50, warm_start=True, **options), [0.8, 0]
    for _ in range(5):
        solver.prepare()
        solver.set("x0", x)
        x = solver.integrate(x, solver.feedback().u[0])
        solver.shift()
    assert_close(found["x"][:, 0], x, 1e-5)
    assert_close(found["u"][:, 0], solver.real_time_control(x).u[0], 1e-4)


@pytest.mark.parametrize("kind", ["mpc", "observer", "scheduled", "mhe", "nmpc", "irregular"])
def test_the_gateway_compiles_without_a_warning(kind, tmp_path):
    includes = re.findall(r"-I(\S+)", run(require("mkoctfile"), "-p", "INCFLAGS"))
    source = generate(PROBLEMS[kind](), tmp_path, interface="mex") / "mex/cart_mex.c"
    flags = [*STRICT[1:], "-fsyntax-only", *(f"-isystem{path}" for path in includes)]
    run(require("gcc"), "-std=c89", *flags, source)
    run(require("g++"), "-xc++", *flags, source)


def test_mpi_is_refused():
    with pytest.raises(ProblemError, match="interface mex runs in one process"):
        PROBLEMS["mpc"]().with_options(interface="mex", parallel="mpi")
