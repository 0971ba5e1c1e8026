"""Gradients of a linear loss against central differences of the generated solver."""

import copy

import numpy as np


def decisions(solution):
    return solution.w if solution.u is None else solution.u


def check_gradients(solver, tolerance=1e-5, step=1e-5):
    """Compare one random direction in each settable field, and return the solution and the gradients."""
    rng, problem, solution = np.random.default_rng(0), solver.problem, solver.solve()
    assert solution.solved
    in_x, in_u = rng.normal(size=solution.x.shape), rng.normal(size=decisions(solution).shape)
    gradients = solver.backward(in_x, in_u)
    assert list(gradients) == solver.plan.settable

    def loss(name, value):
        with copy.copy(solver) as other:
            other.set(name, value)
            moved = other.solve()
        assert moved.solved
        return np.sum(in_x * moved.x) + np.sum(in_u * decisions(moved))

    wrong = {}
    for name, gradient in gradients.items():
        stages = [len(problem.stages(name))] if name in problem.varying else []
        assert gradient.shape == (*stages, *problem.shape(name))
        direction = rng.normal(size=gradient.shape)
        if problem.fields[name].symmetric:
            assert np.array_equal(gradient, gradient.swapaxes(-1, -2))
            direction = (direction + direction.swapaxes(-1, -2)) / 2
        value = problem.value(name)
        if problem.fields[name].role == "soft" or name == "D":
            direction *= value != 0
        expected = (loss(name, value + step * direction) - loss(name, value - step * direction)) / (2 * step)
        if not abs(np.sum(gradient * direction) - expected) <= tolerance * max(abs(expected), 1):
            wrong[name] = np.sum(gradient * direction), expected
    assert not wrong, wrong
    return solution, gradients
