"""Logs that are longer than an estimator's window."""

import dataclasses
from collections.abc import Mapping

from riccatigen._problem.fields import Array
from riccatigen._problem.validate import Request


def is_longer_log(request: Request) -> bool:
    """Whether y comes from a file that has more samples than the stated horizon holds."""
    if request.horizon is None or "y" not in request.files or request.arrays["y"].ndim == 0:
        return False
    y = request.arrays["y"]
    return len(y) > request.horizon + 1 and (y.ndim == 2 or not _is_one_sample(request, len(y)))


def _is_one_sample(request: Request, length: int) -> bool:
    sensor = request.arrays.get("C")
    from_sensor = sensor.shape[-2] if sensor is not None and sensor.ndim > 1 else None
    return length in (request.sizes.get("ny"), from_sensor, request.model and request.model.sizes["ny"])


def first_window(request: Request, whole: Mapping[str, Array]) -> Request:
    """The request with the validated data of the whole log, cut to the horizon."""
    arrays = {}
    for name, value in whole.items():
        field = request.table[name]
        stages = field.stage_range(request.horizon or 0) or ()
        arrays[name] = value[: len(stages)] if value.ndim > len(field.shape) else value
    return dataclasses.replace(request, arrays=arrays)
