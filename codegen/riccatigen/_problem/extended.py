"""How a controller's QP extends its states and inputs."""

from riccatigen._problem.problem import Problem


def pins_blocks(problem: Problem) -> bool:
    """Whether held inputs are moves with bounds of zero. Brunovsky's form needs that, as it has one plant only."""
    return bool(problem.controller.block_starts) and problem.options.algorithm == "brunovsky"


def qp_sizes(problem: Problem) -> tuple[int, int]:
    """The states and the inputs of a controller's QP: its own, then the last input and the free start."""
    nx, nu, controller = problem.sizes["nx"], problem.sizes["nu"], problem.controller
    return nx + nu * controller.remembers_input(problem.fields), nu + len(controller.free_start)
