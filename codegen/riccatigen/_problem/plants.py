"""Plants given as objects of python-control or SciPy, and plants in continuous time."""

from collections.abc import Mapping, Set
from typing import Any

import numpy as np

from riccatigen._errors import ProblemError
from riccatigen._problem.fields import NONLINEAR, Array
from riccatigen._problem.realisation import realise
from riccatigen._values import scalars
from riccatigen._values.arrays import as_array
from riccatigen._values.messages import shown

OUTPUT_KEYS = frozenset(
    ("W", "WN", "y_ref", "yN_ref", "y_min", "y_max", "y_soft_l1", "y_soft_l2", "y_l1", "y_op", "observer", "outputs")
)
"""The fields and keys with which a controller speaks of outputs."""


def state_space(plant: Any) -> Any:
    """The plant itself, or a minimal realisation of a transfer function."""
    if plant is None or all(hasattr(plant, name) for name in "ABCD"):
        return plant
    if hasattr(plant, "to_tf") and not hasattr(plant, "isctime"):
        single = plant.to_tf()
        return realise([[row] for row in np.atleast_2d(single.num)], [[single.den]] * single.outputs, plant)
    if hasattr(plant, "num") and hasattr(plant, "isctime"):
        return realise(plant.num, plant.den, plant)
    raise ProblemError(
        f"plant must be a state-space object or a transfer function of python-control or SciPy, not {shown(plant)}. "
        "In a problem file, give A and B in [data]."
    )


def plant_data(kind: str, plant: Any, data: Mapping[str, object], named: Set[str]) -> dict[str, Array]:
    """The fields that a state-space object supplies. `named` holds all fields and keys that the problem names."""
    if plant is None:
        return {}
    if kind in NONLINEAR:
        raise ProblemError(f"plant is for the kinds mpc and mhe. In {kind} the [model] takes its place.")
    matrices = {name: as_array(getattr(plant, name)) for name in ("ABC" if kind == "mhe" else "AB")}
    if kind == "mpc" and named & OUTPUT_KEYS and "Cy" not in data:
        if np.any(plant.D):
            raise ProblemError("the plant's D is not zero, and y = Cy x has no D. Add a lag to the plant, or give Cy.")
        matrices["Cy"] = as_array(plant.C)
    if kind == "mhe" and np.any(plant.D):
        matrices["D"] = as_array(plant.D)
    if kind == "mhe" and not matrices["B"].any() and "u" not in data:
        del matrices["B"]
    for name in sorted(matrices.keys() & data.keys()):
        raise ProblemError(f"{name} is given both by plant and in data. Keep one.")
    return matrices


def drops_outputs(kind: str, plant: Any, fields: Set[str]) -> bool:
    """Whether a controller makes no use of outputs of its plant that are more than the states themselves."""
    if plant is None or kind != "mpc" or "Cy" in fields:
        return False
    return bool(np.size(plant.C)) and not np.array_equal(plant.C, np.eye(len(plant.A)))


def sample_time_of(plant: Any, sample_time: Any, model: Any) -> float | None:
    """The time between samples, if the problem has one."""
    step = sample_time or getattr(plant, "dt", None) or getattr(model, "dt", None)
    return None if step is None or step is True else float(np.ravel(step)[0])


def hold_time(kind: str, plant: Any, continuous: object, sample_time: object) -> float | None:
    """The sample time with which to discretise the dynamics, or None if they are discrete already."""
    step = None if sample_time is None else scalars.positive("sample_time", sample_time)
    stated = None if continuous is None else scalars.switch("continuous", continuous)
    if kind in NONLINEAR and (step or stated is not None):
        raise ProblemError(f"continuous and sample_time are for mpc and mhe. In {kind}, set dt in [model].")
    own = _is_continuous(plant)
    if None not in (own, stated) and own != stated:
        raise ProblemError(f"continuous is {str(stated).lower()} but the plant says otherwise. Remove it.")
    is_continuous = stated if own is None else own
    if is_continuous is None and (step or plant is not None):
        raise ProblemError(
            "it is not clear whether A and B are in continuous time. Add continuous = true and a sample_time "
            "to have them discretised, or continuous = false."
        )
    if is_continuous and step is None:
        raise ProblemError("the plant is in continuous time. Give the sample_time to discretise it with.")
    if own is False and step and plant.dt is not True and not np.isclose(plant.dt, step, atol=0):
        raise ProblemError(f"sample_time is {step} but the plant is sampled at {plant.dt}. Remove sample_time.")
    return step if is_continuous else None


def _is_continuous(plant: Any) -> bool | None:
    """A dt of None means continuous in SciPy, but unspecified in python-control."""
    plant = getattr(plant, "realised_from", plant)
    if not hasattr(plant, "dt") or (plant.dt is None and hasattr(plant, "isctime")):
        return None
    return not plant.dt


def discretised(data: Mapping[str, Array], step: float | Array) -> dict[str, Array]:
    """A, B, Bd, G and b under a zero-order hold, from exp([A B; 0] step). Steps by stage are N by 1 by 1."""
    from scipy.linalg import expm

    if "A" not in data:
        raise ProblemError("continuous needs A in [data]. Matrices set at run time are in discrete time.")
    names = [name for name in ("A", "B", "Bd", "G", "b") if name in data]
    blocks = [data[name][..., None] if name == "b" else data[name] for name in names]
    nx = blocks[0].shape[-1]
    result = {}
    for name, block in zip(names, blocks, strict=True):
        held = block[..., :0] if name == "A" else block
        size = np.abs(held).max(initial=0.0) or 1.0  # large inputs must not cost the exponential accuracy
        stages = np.broadcast_shapes(blocks[0].shape[:-2], held.shape[:-2], np.shape(step)[:-2])
        joint = np.zeros(stages + (nx + held.shape[-1],) * 2)
        with np.errstate(all="ignore"):
            joint[..., :nx, :nx], joint[..., :nx, nx:] = blocks[0] * step, held / size * step
            top = expm(joint)[..., :nx, :] if np.isfinite(joint).all() else joint
            value = top if name == "A" else top[..., nx:] * size
        if not np.isfinite(value).all():
            raise ProblemError(f"{name} overflows when it is discretised. Shorten sample_time.")
        result[name] = value[..., 0] if name == "b" else value
    return result
