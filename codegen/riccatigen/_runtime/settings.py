"""The settings that `configure` takes."""

from typing import Any

import numpy as np

from riccatigen._problem import OPTIONS
from riccatigen._values import scalars


def setting_call(name: str, value: object) -> tuple[str, Any]:
    """The C function that changes a setting, and its argument."""
    if name == "time_limit":
        return "python_set_time_limit", 0.0 if value is None or value == 0 else scalars.positive(name, value)
    if name == "work_limit":
        count: Any = 0 if value is None else OPTIONS[name].checked(value)
        return "set_work_limit", min(count, np.iinfo("l").max)
    return f"set_{name}", OPTIONS[name].checked(value)
