"""A controller's Kalman filter, in square-root form."""

import numpy as np

from riccatigen._kinds.control.plant import Plant, estimate_buffer
from riccatigen._kinds.control.present import Entries, present, table, tables
from riccatigen._kinds.store import FieldStore
from riccatigen._plan.kept import Kept
from riccatigen._plan.layer import Layer, Output
from riccatigen._plan.storage import Array, Buffer, Member
from riccatigen._problem.controller import OBSERVER_COVARIANCES
from riccatigen._problem.design.detectability import lasting_modes
from riccatigen._problem.design.observer import Observer, design_observer, lower_root, sensors

_MOST_SETTLING_SAMPLES = 2**24


def observer_layers(store: FieldStore, plant: Plant) -> list[Layer]:
    """The filter's covariance, and above it the functions that the loop calls."""
    problem, estimate = store.problem, estimate_buffer(store.problem)
    design, nx, channels = design_observer(problem), problem.sizes["nx"], len(sensors(problem))
    witnesses, modes = lasting_modes(design.A, design.C, design.deviations)
    side = max(channels + estimate.size, modes.shape[1])
    covariances = {name: present(store, name) for name in sorted(OBSERVER_COVARIANCES - problem.constant)}
    tuned = any(covariances.values())
    if tuned:
        covariances = {name: present(store, name) for name in sorted(OBSERVER_COVARIANCES)}
    own = {name: present(store, name) for name in ("Cy", "y_op", "gate")} | {
        "steady": table("observer_steady", "S in the steady state", lower_root(design.covariance), in_flash=False),
        "process": _root("process", design.process, tuned),
        "noise": _root("noise", design.noise, tuned),
        "floor": table("observer_floor", "an innovation that is no surprise", design.usual_innovation),
        "weights": table("observer_weights", "1 over the deviation of each state and channel", _weights(design, nx)),
        "modes": table("observer_modes", "how a channel sees the lasting modes", modes.T, in_flash=False)
        if witnesses
        else None,
    }
    missing = Buffer("missing", channels, "for how many samples each channel has been missing")
    keeps_B = store.has("u_prev") and not problem.controller.delay and "B" not in problem.constant
    last_B = Entries(Buffer("last_B", nx * problem.sizes["nu"], "B at the last prediction"), 1, nx) if keeps_B else None
    context = {
        **plant.fields,
        **own,
        "x0": present(store, "x0"),
        "covariances": {name: entries for name, entries in covariances.items() if entries},
        "last_B": last_B,
        "sensors": sensors(problem) if problem.controller.measured else None,
        "size": estimate.size,
        "channels": channels,
        "witnesses": witnesses,
        "width": modes.shape[1],
        "settling": _settling_samples(design, store.frame.isa.single),
        "changes": _changes(store, estimate.size > nx),
    }
    of_covariance = _there(
        *(root.buffer for root in (own["process"], own["noise"]) if root and tuned),
        Buffer("spread", estimate.size**2, "S, where S S' is the covariance of the prediction's error"),
        Buffer("surprise", channels, "the size of each channel's recent innovations"),
        missing,
        None if problem.controller.online else Member("long", "unsettled", "the samples until S is steady again"),
    )
    covariance = Layer(
        "The observer's covariance",
        source="mpc/covariance.c.j2",
        context=context,
        storage=[
            *tables(*own.values(), *covariances.values()),
            *of_covariance,
            Buffer("joint", side**2, "the same factor for the innovation and that error together"),
            Buffer("column", side, "scratch"),
        ],
        kept=[Kept(place) for place in of_covariance],
        init="rg_restart_filter",
    )
    doubts = Member("int", "doubts", "how long each channel has been beyond its gate", channels)
    of_observer = _there(estimate, last_B.buffer if last_B else None, doubts if own["gate"] else None)
    observer = Layer(
        "The observer",
        public="mpc/observer.c.j2",
        context=context,
        storage=[*of_observer, Buffer("innovation", channels, "y less its prediction")],
        kept=[Kept(place) for place in (*of_observer, Member("unsigned char", "set_x0", "", 1))],
        outputs=_outputs(estimate, nx, missing),
    )
    return [covariance, observer]


def _there(*places: Buffer | Member | None) -> list[Buffer | Member]:
    return [place for place in places if place]


def _root(name: str, covariance: Array, is_tuned: bool) -> Entries:
    """The Cholesky factor of a noise's covariance. If that can be set, C computes it."""
    doc = f"the Cholesky factor of the {'process' if name == 'process' else 'measurement'} noise's covariance"
    if is_tuned:
        return Entries(Buffer(f"observer_{name}", covariance.size, doc), 1, len(covariance))
    return table(f"observer_{name}", doc, lower_root(covariance), in_flash=False)


def _weights(design: Observer, nx: int) -> Array:
    return 1 / np.append(design.deviations[:nx], np.sqrt(np.diag(design.innovation)))


def _settling_samples(design: Observer, single: bool) -> int:
    """How long the covariance takes to come back to its steady value, as near as rounding lets one tell."""
    radius = max(np.abs(np.linalg.eigvals(design.A - design.A @ design.gain @ design.C)).max(), 0.5)
    rounding = np.finfo(np.float32 if single else np.float64).eps
    return int(min(len(design.A) + 1 + np.log(rounding) / np.log(radius**2), _MOST_SETTLING_SAMPLES))


def _changes(store: FieldStore, has_disturbance: bool) -> str:
    """The flags that a new estimate raises."""
    moves_limits = store.problem.controller.observer == "output-disturbance" and store.has("y_min", "y_max", "y_l1")
    flags = [store.slots["x0"].changes] + ["RG_CHANGED_VECTOR"] * has_disturbance + ["RG_CHANGED_BOUNDS"] * moves_limits
    return " | ".join(flags)


def _outputs(estimate: Buffer, nx: int, missing: Buffer) -> list[Output]:
    outputs = [Output("estimate", "the observer's estimate of the state at the last sample", (nx,), None, estimate)]
    if count := estimate.size - nx:
        doc = "its estimate of the disturbance"
        outputs.append(Output("disturbance_estimate", doc, (count,), None, estimate.view(nx)))
    doc = "for how many samples in a row each channel has been missing or rejected"
    return [*outputs, Output("missing", doc, (missing.size,), None, missing)]
