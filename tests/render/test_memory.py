"""Memory with lifetimes is laid out in unions, and the generator's count of bytes holds."""

from dataclasses import replace

import pytest

from firmware.variants import VARIANTS
from riccatigen._plan.layer import Layer
from riccatigen._plan.storage import Buffer, Lifetime, Member
from riccatigen._planner import plan
from riccatigen._planner.memory import lay_out
from riccatigen._render import render
from support import STRICT, run_c


def printed(planned, numbers, scratch):
    """The values of some C expressions over the header's types."""
    (scratch / "demo.h").write_text(render(planned)["demo.h"])
    lines = "".join(f'printf("%lu ", (unsigned long)({number}));\n' for number in numbers)
    main = f'#include <stdio.h>\n#include "demo.h"\nint main(void)\n{{\n{lines}return 0;\n}}\n'
    return list(map(int, run_c(scratch, main, scratch, flags=STRICT).split()))


def test_lifetimes_share_their_memory_and_keep_it_aligned(tmp_path):
    first, second = Lifetime("first", "early"), Lifetime("second", "late")
    storage = [
        Member("int", "flag", "", lifetime=first),
        Buffer("A", 30, "", lifetime=first),
        Buffer("A", 5, "", 100, lifetime=second),
    ]
    plain = plan(VARIANTS["riccati"]())
    layers = [*plain.layers, Layer("Scratch", storage=storage)]
    planned = replace(plain, layers=layers, memory=lay_out(plain.isa, layers, ()))
    places = [f"offsetof(demo_work, {buffer().removeprefix('w->')})" for buffer in storage[1:]]
    early, late, size = printed(planned, [*places, "sizeof(demo_solver)"], tmp_path)
    assert early == late and early % 32 == 0
    assert size <= planned.ram_bytes == plain.ram_bytes + 100 * 8 * 8


@pytest.mark.parametrize("bounds", [True, False])
def test_the_nonlinear_method_lies_within_the_memory_of_the_qp(bounds, tmp_path):
    problem = VARIANTS["nmpc"]()
    data = {name: value for name, value in problem.data.items() if bounds or not name.startswith("u_m")}
    planned = plan(problem.replace(data=data))
    own = f"offsetof(demo_work, {planned.memory.buffers[0].member})"
    nonlinear, shared, size = printed(planned, ["sizeof(demo_nlp_work)", own, "sizeof(demo_solver)"], tmp_path)
    assert nonlinear <= shared
    assert 0.95 * planned.ram_bytes < size <= planned.ram_bytes
