"""A family's problems come in rounds. Each round is drawn and judged once, and then kept on disk."""

import inspect
import pickle
import zlib
from collections.abc import Callable, Generator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from riccatigen._runtime.cache import cached
from tools.campaign.judge import Verdict, judge
from tools.campaign.product import INIT
from tools.campaign.shapes import Array, Data, Shape
from tools.campaign.stagewise import Stagewise, stagewise

_DECIDING_FILES = ("shapes.py", "stagewise.py", "judge.py", "witness.py", "plants.py")


class Step(NamedTuple):
    """One problem of a family, and how the solver comes to it.

    A step that `follows` keeps the units of the one before. `before` is as `Product.solve` takes it. `spoil` names a
    field whose first entry the solver gets as NaN, "inf" or "huge". `witness` holds inputs that meet all hard rows.
    """

    fields: dict[str, Any]
    follows: bool = False
    before: int = 0
    spoil: tuple[str, str] | None = None
    witness: Array | None = None


# A family yields steps for ever, and is sent the verdict on each.
Steps = Generator[Step, Verdict, None]
Draw = Callable[[np.random.Generator, int], Steps]


@dataclass(frozen=True)
class Family:
    """`draw` takes a random generator and the round's number.

    A `fixed` family keeps its matrices through a round. In the firmware of a `sealed` one, every field that a round
    does not change is constant.
    """

    name: str
    shape: Shape
    draw: Draw
    rounds: int
    size: int
    warm: bool
    fixed: bool
    sealed: bool
    campaign_seed: int = 0

    def seed(self, round_: int) -> list[int]:
        """What makes a round the same on every run."""
        return [zlib.crc32(self.name.encode()) + (self.campaign_seed << 32), round_]


@dataclass(frozen=True)
class Batch:
    """A round's problems and verdicts, each array with a leading axis over them. `runs` numbers the sequences."""

    shape: Shape
    data: Data
    qp: Stagewise
    verdicts: Verdict
    runs: Array
    before: Array
    spoiled: dict[int, tuple[str, str]]


def load_batch(family: Family, round_: int) -> Batch:
    """A round, from the cache if it is there."""

    def make(scratch: Path) -> Path:
        (scratch / "round").write_bytes(pickle.dumps(_draw(family, round_)))
        return scratch / "round"

    sources = [Path(__file__).with_name(name).read_text() for name in _DECIDING_FILES]
    key = [family.seed(round_), family.size, inspect.getsource(family.draw), sources]
    data, verdicts, steps = pickle.loads(cached(key, ".round", make).read_bytes())
    runs = np.cumsum([not step.follows for step in steps])
    before = np.array([step.before for step in steps])
    before[0] |= INIT
    spoiled = {index: step.spoil for index, step in enumerate(steps) if step.spoil}
    return Batch(family.shape, data, stagewise(family.shape, data), verdicts, runs, before, spoiled)


def _draw(family: Family, round_: int) -> tuple[Data, Verdict, list[Step]]:
    source = family.draw(np.random.default_rng(family.seed(round_)), round_)
    step, problems, verdicts, steps = next(source), [], [], []
    for _ in range(family.size):
        problems.append(family.shape.complete(**step.fields))
        problem = stagewise(family.shape, {name: value[None] for name, value in problems[-1].items()}).one(0)
        verdicts.append(judge(problem, step.witness))
        steps.append(step._replace(fields={}))
        step = source.send(verdicts[-1])
    data = {name: np.array([problem[name] for problem in problems]) for name in family.shape.fields}
    columns: list[Any] = [np.array(column) for column in zip(*verdicts, strict=True)]
    return data, Verdict(*columns), steps
