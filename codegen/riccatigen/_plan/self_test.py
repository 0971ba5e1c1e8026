"""The layer of `rg_self_test`, from samples whose answers are known."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from riccatigen._plan.layer import Layer
from riccatigen._plan.storage import Array, Buffer


@dataclass(frozen=True, eq=False)
class Samples:
    """Each starts from a new solver, sets some fields and repeats one step. The arrays have a row for each sample."""

    step: Literal["control", "estimate", "feedback", "solve"]
    repeats: int
    fields: Mapping[str, Array]
    arguments: Mapping[str, Array]
    """The step's `measured` and `input`, if it takes them."""
    answers: Array
    """A controller's first input, or an estimator's last state."""
    tolerances: Array
    """One for each entry of an answer."""


def self_test_layer(samples: Samples) -> Layer:
    """It stands on the layer of snapshots, and the renderer adds the check of the tables."""

    def table(name: str, doc: str, values: Array) -> Buffer:
        rows = values.reshape(len(values), -1)
        return Buffer(f"test_{name}", rows.shape[1], f"{doc} in each sample of the self-test", len(rows), rows)

    given = {name: table(name, name, values) for name, values in {**samples.fields, **samples.arguments}.items()}
    answers = table("answers", "the answer", samples.answers)
    tolerances = Buffer("test_tolerances", answers.size, "the errors that it allows", values=samples.tolerances[None])
    return Layer(
        "The self-test",
        public="self_test/public.c.j2",
        header="self_test/public.h.j2",
        context={"samples": samples, "given": given, "answers": answers, "tolerances": tolerances},
        storage=[*given.values(), answers, tolerances],
        checks_tables=True,
    )
