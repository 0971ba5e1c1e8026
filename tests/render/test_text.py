"""Literals, the prefix, a user's text and tidying."""

import os
import sys

import numpy as np
import pytest

import riccatigen
from riccatigen._plan.literals import literal
from riccatigen._render.c import tidy
from riccatigen._render.c.scalar import in_plain_c
from riccatigen._render.c.unused import without_unused_names
from support import ROOT, STRICT, random_data, require, run


@pytest.mark.parametrize("value", [0.1, 1 / 3, -2.0, 1e22, 1.2345678901234567e-30, np.nextafter(1, 2)])
def test_literals_read_back_exactly(value):
    assert float(literal(value, single=False)) == value
    assert np.float32(literal(value, single=True).removesuffix("f")) == np.float32(value)


def test_tidying_indents_and_drops_what_is_unused():
    text = """/* Unused. */
static void a(void)
{
b(1, 2);
}

static void c(void)
{
}

static int b(int used, int idle)
{
int i, j;
for (i = 0; i < 2; ++i) {
if (used) {
used = f(i,
used);
}
}
return used;
}

int main(void)
{
    return b(0, 0); /* not c() */
}
"""
    assert tidy(text).lstrip().split("\n\nint main")[0].splitlines() == [
        "static int b(int used, int idle)",
        "{",
        "    int i;",
        "    (void)idle;",
        "    for (i = 0; i < 2; ++i) {",
        "        if (used) {",
        "            used = f(i,",
        "                used);",
        "        }",
        "    }",
        "    return used;",
        "}",
    ]


AWKWARD = r"""#define TWICE(x) do { \
        only_in_a_macro(x); \
    } while (0)

/*
 * A comment with a brace { and a quote ".
 */
static void only_in_a_macro(int x[2], void (*task)(int, int))
{
    static const int table[2][2] = {
        {1, 2},
        {3, 4}
    };
    int a,
        b; /* ; */
    (void)task;
    if (x[0] == '{' &&
        x[1] == '"') {
        for (a = 0; a < 2; ++a) {
            puts("} /* \" {");
        }
    } else {
        switch (table[0][0]) {
        case 1: {
            b = a ? 1 :
                2;
            break;
        }
        default:
            break;
        }
    }
}
"""


def test_braces_and_quotes_in_comments_strings_and_macros_are_not_code():
    flat = "\n".join(line if number < 3 else line.strip() for number, line in enumerate(AWKWARD.split("\n")))
    assert tidy(flat.replace("(void)task;\n", "")) == AWKWARD


def test_an_unused_function_goes_with_its_prototype_its_comment_and_its_heading():
    unused = (
        "/* ==== A ==== */\n\nstatic int f(void);\n\n/* One.\n * Two. */\nstatic int f(void)\n{\nreturn f();\n}\n\n"
    )
    kept = '/* ==== B ==== */\n\nstatic int a = 1, b = 2;\nconst char *name = "f";\n'
    assert tidy(unused + kept) == kept


def test_an_unused_constant_goes_unless_its_value_has_an_effect():
    def tidied(value):
        return tidy(f"int f(int p)\n{{\nconst int a = (int)(p / 2u);\nconst int b = {value};\nreturn 0;\n}}\n")

    assert tidied("a <= 1 ? a : 0") == "int f(int p)\n{\n    (void)p;\n    return 0;\n}\n"
    assert all("const int b" in tidied(value) for value in ("g(a)", "p++", "p += a", "p <<= 1", "a, c = 1"))


def test_a_member_is_no_use_of_a_parameter_with_its_name():
    assert "(void)k;" in tidy("int f(work *w, int k)\n{\nreturn w->k + w[0].k;\n}\n")


@pytest.mark.parametrize("name", ["rg_x", "RG", "path", "w"])
def test_names_and_file_names_stay_text(name, tmp_path):
    source = tmp_path / "*" / "a*??\\\n rg_solve \u00e9 *.toml"
    problem = riccatigen.Problem(name, "mpc", 2, data=random_data(0, 2, 1, 2), source=source)
    riccatigen.generate(problem, tmp_path / "out", target="ansi")
    header = (tmp_path / "out" / f"{name}.h").read_text(encoding="ascii")
    assert f"int {name}_solve({name}_solver *s);" in header
    assert " rg_solve " in header
    run(require("gcc"), *STRICT, "-fsyntax-only", f"{name}.c", cwd=tmp_path / "out")


SOME_VARIANTS = """
from firmware.variants import VARIANTS
from riccatigen._planner import plan
from riccatigen._render import render
for name in ("observer", "blocks", "mhe-tree", "nmpc-economic"):
    print(*render(plan(VARIANTS[name]())).values())
"""


@pytest.mark.slow
def test_the_text_does_not_depend_on_the_order_of_pythons_sets():
    environments = (os.environ | {"PYTHONHASHSEED": seed} for seed in "12")
    first, second = (run(sys.executable, "-c", SOME_VARIANTS, cwd=ROOT / "tests", env=each) for each in environments)
    assert first.splitlines() == second.splitlines()


@pytest.mark.parametrize(
    ("macros", "plain"),
    [
        ("RG_STORE(y + i, RG_FMA(RG_SET1(a), RG_LOAD(x + 2 * i), RG_LOAD(y + i)));", "y[i] = y[i] + a * x[2 * i];"),
        ("s = RG_SUB(a, RG_SUB(b, c));", "s = a - (b - c);"),
        ("s = RG_MUL(RG_ADD(a, b), RG_MUL(c, d));", "s = (a + b) * (c * d);"),
        ("s = 2 * rg_vsum(RG_ADD(a, b));", "s = 2 * (a + b);"),
        ("s = RG_DIV(RG_SET1(1), RG_SET1(n ? 1e-3 : 2));", "s = (rg_real)1 / (rg_real)(n ? 1e-3 : 2);"),
        ("s = RG_LOAD(k ? p + 1 : w->q) /* RG_ADD( */;", "s = (k ? p + 1 : w->q)[0] /* RG_ADD( */;"),
        ("s = RG_LOAD(&p[1] + i);", "s = (&p[1] + i)[0];"),
    ],
)
def test_scalar_code_has_no_vector_macros_and_keeps_its_order(macros, plain):
    assert in_plain_c(macros) == plain


def test_unused_macros_go_with_their_comment():
    kept = "/* Two. */\n#define RG_B 2\n\nint f(void) { return RG_B; }\n"
    assert without_unused_names(f"/* One. */\n#define RG_A RG_C\n#define RG_C 1\n\n{kept}").lstrip() == kept
