"""`rg_set_continuous`, which discretises a plant at run time and hands it to the ordinary setters."""

from riccatigen._plan.frame import Frame
from riccatigen._plan.layer import Layer
from riccatigen._plan.storage import Buffer
from riccatigen._problem import Problem

PARAMETERS = {"A": "state_matrix", "B": "input_matrix", "Bd": "disturbance_matrix", "b": "offset"}
"""What the setter calls each field."""

# With |A step| <= 1/2, the term after these is below the rounding error.
_TERMS = {"single": 8, "double": 14}


def continuous_fields(problem: Problem) -> list[str]:
    """The arguments of the setter. There are none unless the plant was continuous, and all of it can be set."""
    names = [name for name in PARAMETERS if name in problem.fields]
    return names if problem.kind == "mpc" and problem._discretised and problem.constant.isdisjoint(names) else []


def continuous_layers(frame: Frame) -> list[Layer]:
    problem, nx = frame.problem, frame.problem.sizes["nx"]
    columns = {name: (*problem.shape(name), 1)[1] for name in continuous_fields(problem)}
    if not columns:
        return []
    matrices = ", ".join(f"const rg_real *{PARAMETERS[name]}" for name in columns)
    layer = Layer(
        "A plant in continuous time",
        public="mpc/continuous.c.j2",
        header="mpc/continuous.h.j2",
        context={
            "columns": columns,
            "parameters": PARAMETERS,
            "signature": f"int rg_set_continuous(rg_solver *s, int stage,\n    {matrices})",
            "by_stage": problem.varying.issuperset(columns),
            "terms": _TERMS[problem.options.precision],
        },
        storage=[
            Buffer("hold_growth", nx * nx, "exp(A h) - I"),
            Buffer("hold_integral", nx * nx, "the mean of exp(A t) over a sample"),
            Buffer("hold_product", nx * max(columns.values()), "a matrix in discrete time"),
        ],
    )
    return [layer]
