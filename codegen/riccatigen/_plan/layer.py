"""A layer of the generated library, and what it tells the others about itself."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from riccatigen._kernels import Kernel
from riccatigen._plan.kept import Kept, KeptField
from riccatigen._plan.storage import Buffer, Member


@dataclass(frozen=True)
class Output:
    """A result that `rg_get_NAME` copies out, row-major.

    With a `source` the getter is a plain copy. Otherwise the layer defines `static void rg_copy_NAME(const
    rg_work *w, int k, rg_real *values)`, without k if there are no stages.
    """

    name: str
    doc: str
    shape: tuple[int, ...]
    stages: range | None
    source: Buffer | None = None
    backwards: bool = False
    """Whether it is cheaper to copy the last stage first."""


@dataclass(frozen=True, eq=False)
class Layer:
    """C text with the memory and the kernels that it needs. The template names may each be left out."""

    title: str
    source: str | None = None
    """Static functions. They may call those of the layers before."""
    public: str | None = None
    """Public functions, which come after all static ones and after rg_reset, rg_start and rg_refresh."""
    header: str | None = None
    """The prototypes of the public functions, with their manual."""
    preamble: str | None = None
    """The includes and feature macros that the header needs first."""
    types: str | None = None
    """Private types and macros that the workspace needs."""
    context: Mapping[str, object] = field(default_factory=dict)
    """What the templates see beside `plan`, `problem`, `frame`, `isa`, `qp` and `step`."""
    storage: Sequence[Buffer | Member | None] = ()
    kernels: Sequence[Kernel] = ()
    """Emitted before `source`, if it calls them."""
    outputs: Sequence[Output] = ()
    settable: Sequence[str] = ()
    deferred: Sequence[str] = ()
    """Fields whose data is not compiled in: the caller sets them."""
    init: str | None = None
    """`int f(rg_work *)`, called by rg_init on a zeroed workspace, first layer first."""
    refresh: str | None = None
    """`int f(rg_work *)`, called before a factorisation or a solve if `w->changed` is not zero."""
    close: str | None = None
    """`void f(rg_work *)`, called by rg_close, last layer first."""
    kept: Sequence[Kept | KeptField] = ()
    """What of its memory the next sample depends on, and `refresh` cannot compute anew: its part of a snapshot."""
    events: Sequence[str] = ()
    """Its bits of `w->changed` that replace something kept, such as a new guess. A snapshot holds them too."""
    restored: str | None = None
    """`void f(rg_solver *)`, called by rg_restore once all that is kept is in place, first layer first."""
    prepares: bool = False
    """Whether rg_init goes on to rg_method_prepare, so that the first solve is like any other."""
    complete_step: bool = False
    """Whether its rg_newton_solve reports overflow, and `int rg_newton_step(w)` factors and solves at less cost."""
    checks_tables: bool = False
    """Whether it calls `int rg_tables_are_whole(void)`, which the renderer writes once the rest of the C is done."""
    files: Mapping[str, str] = field(default_factory=dict)
    """Further files of the directory: name to template."""
    copied: Mapping[str, str] = field(default_factory=dict)
    """Further files of the directory: name to text."""
    flags: Sequence[str] = ()
    libraries: Sequence[str] = ()
    notes: Sequence[str] = ()
    """What was chosen and why, for the user."""
    flops: int = 0
    """Of one factorisation and one solve."""
