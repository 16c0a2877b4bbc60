"""What gets fused, what the schedule says about it, and that none of it changes a bit."""
import re

import pytest

HEAD = """
Knowledge { dimensionality = 2  minLevel = 3  maxLevel = 4 }
Domain global< [0, 0] to [1, 1] >
Field a with Real on Node of global = vf_nodePos_x
Field b with Real on Node of global = vf_nodePos_y
Field c with Real on Node of global
Operator Wide from Stencil { [0, 0] => 3.0  [1, 1] => -1.0  [0, -1] => -0.5 }
Operator Down from default restriction on Node with "linear"
"""


@pytest.fixture
def pipelines(mgc, write):
    """The pipelines of a function's body, each as its lines. Those of the set-up come before a print."""
    def of(body, *options):
        program = write("a.exa", HEAD + "Function Work@finest {\n" + body + "\n}\n"
                        'Function Application { InitFields() print("ready") Work@finest() }')
        text = mgc("emit", program, "--stage", "schedule", *options).stdout
        first_line = HEAD.count("\n") + 2
        found = [[line.strip() for line in part.strip().splitlines()] for part in text.split("pipeline on ")[1:]]
        return [lines for lines in found if int(re.search(r"a\.exa:(\d+)", lines[1])[1]) >= first_line]
    return of


@pytest.mark.parametrize("name, levels", [("poisson2d", "2:8"), ("poisson3d", "1:5"), ("vcycle", "2:7"),
                                          ("elasticity2d", "2:7")])
@pytest.mark.slow
def test_threads_and_fusion_change_no_bit(mgc, examples, name, levels):
    def residuals(*options, cache=1 << 20):
        return mgc.json("run", examples / f"{name}.exa", "--levels", levels, *options,
                        env={"MGFORGE_CACHE_BYTES": cache})["residuals"]
    expected = residuals("--threads", 1)
    assert len(expected) > 4
    for threads in (1, 2, 3):
        assert residuals("--threads", threads, cache=65536) == expected
        assert residuals("--threads", threads, "--no-fusion", cache=65536) == expected
    assert residuals("--threads", 64, cache=4096) == expected


@pytest.mark.parametrize("name", ["poisson2d", "layer4_vcycle"])
def test_a_v_cycle_passes_over_the_finest_grid_twice(mgc, examples, name):
    result = mgc.json("run", examples / f"{name}.exa", "--levels", "1:7", "--profile")
    cycles = result["iterations"]
    assert sum(entry["calls"] == cycles for entry in result["profile"] if entry["level"] == 7) == 2
    assert all(entry["calls"] in (1, cycles) for entry in result["profile"] if entry["level"] == 7)


def test_lags_follow_the_stencil_and_a_dead_temporary_is_a_ring(pipelines):
    first, *_ = pipelines("c = Wide * a\n b@coarser = 1.0\n a@coarser = Down * c\n"
                          "print(dot(a@coarser, b@coarser))")
    assert first[0] == "level 4, 2 stages"
    assert first[1].startswith("lag 0: c@4 (in a ring)")
    assert first[2].startswith("lag 1: a@3")
    assert first[3] == "ends because the next sweep is on another level"


def test_a_temporary_that_is_read_later_goes_to_memory(pipelines):
    first, second = pipelines("c = Wide * a\n b = Wide * c\n print(1)\n print(dot(c, b))")
    assert "ring" not in " ".join(first) and "registers" not in " ".join(first)
    assert first[3] == "ends because the program prints, times or reports"


def test_pointwise_statements_and_their_sums_share_one_kernel(pipelines):
    only, = pipelines("c = Wide * a\n Var s : Real = dot(c, b)\n Var t : Real = dot(c, c)\n print(s / t)")
    assert only[0] == "level 4, 1 stage"
    assert only[1].startswith("lag 0: c@4 (in registers)")


def test_a_sum_that_is_used_ends_the_pipeline(pipelines):
    first, _ = pipelines("Var s : Real = dot(a, b)\n a = s * b\n print(dot(a, a))")
    assert first[-1] == "ends because the next sweep needs its sum"


def test_gauss_seidel_joins_a_pipeline_unless_it_goes_backwards(pipelines):
    [forwards] = pipelines("b = 2.0 * a\n solve locally at a { a => Wide * a == b }\n print(dot(a, a))")
    assert "in order" in forwards[2]
    found = pipelines("b = 2.0 * a\n loop over a backwards { a = b - Wide * a }\n print(dot(a, a))")
    assert [lines[-1] for lines in found[:2]] == ["ends because the points of the next sweep must run in order",
                                                  "ends because its points must run in order"]
    assert "point by point" in found[1][1]


def test_no_fusion_leaves_single_stages(pipelines):
    found = pipelines("c = Wide * a\n b = Wide * c\n print(dot(b, b))", "--no-fusion")
    assert [lines[0] for lines in found] == ["level 4, 1 stage"] * 3


def test_the_ir_is_typed_and_spells_out_jacobi(mgc, write):
    program = write("a.exa", HEAD + "Function Application { InitFields()\n Var n : Int = 2\n"
                    "a@finest += n * (Wide@finest * a@finest)\n print(n) }")
    text = mgc("emit", program, "--stage", "ir").stdout
    assert re.search(r"n'\d+: int = 2", text)
    assert "sweep@4 [1..15, 1..15]" in text
    assert re.search(r"tmp'0@4 = .*a@4\[1,1\]", text) and "a@4 = tmp'0@4" in text


@pytest.mark.parametrize("cpu, lanes", [("x86-64", 2), ("haswell", 4), ("skylake-avx512", 8)])
def test_kernels_are_explicit_vector_ir_without_fast_math(mgc, examples, cpu, lanes):
    text = mgc("emit", examples / "poisson2d.exa", "--stage", "llvm", "--triple", "x86_64-linux-gnu", "--cpu", cpu).stdout
    assert f"@llvm.fmuladd.v{lanes}f64" in text and f"@llvm.masked.store.v{lanes}f64" in text
    assert not re.search(r"\b(fast|reassoc|nnan|ninf|contract)\b", text)


def test_levels_and_weights_share_kernels(mgc, examples):
    def kernels(*options):
        return mgc("emit", examples / "poisson2d.exa", "--stage", "llvm", *options, env={"MGFORGE_CACHE_BYTES": 1 << 20}).stdout
    assert kernels("--levels", "2:7") == kernels("--levels", "3:6", "-D", "solver_smoother_damping=0.9")


def test_a_constant_local_matrix_is_inverted_before_the_kernel(mgc, write):
    program = write("a.exa", HEAD + "Globals { Var w : Real = 2.0 }\nFunction Application { InitFields()\n"
                    "solve locally at a@finest with tiles [2, 2] {\n"
                    "a@finest => Wide@finest * a@finest + w * a@finest == b@finest }\n print(dot(a@finest, a@finest)) }")
    text = mgc("emit", program, "--stage", "llvm").stdout
    assert "fmuladd" in text and "fdiv" not in text


def test_a_zero_guess_is_neither_written_nor_read(pipelines):
    only, = pipelines("c = 0.0\n a = b - Wide * c\n c += a\n print(dot(c, c))")
    assert only[0] == "level 4, 1 stage"
    assert only[1].startswith("lag 0: reduction") and len(only) == 3


def test_long_rows_chain_their_colours_and_keep_their_bits(mgc, examples):
    program = [examples / "poisson2d.exa", "--levels", "3:7"]
    small, large = ({"MGFORGE_CACHE_BYTES": size} for size in (1 << 16, 1 << 20))
    counts = [mgc("emit", *program, "--stage", "llvm", env=env).stdout.count("define ") for env in (small, large)]
    assert counts[0] > counts[1]
    assert mgc.json("run", *program, env=small)["residuals"] == mgc.json("run", *program, env=large)["residuals"]


def test_a_band_of_one_row_does_not_run_a_chain_of_two(mgc, write):
    program = write("a.exa", HEAD + """Function Application {
        InitFields()
        color with { (i0 + i1) % 2, a@finest += b@finest@[1, -1] }
        print(dot(a@finest, b@finest))
    }""")
    assert mgc("run", program, "--threads", 15, env={"MGFORGE_CACHE_BYTES": 1024}).stdout == mgc(
        "run", program, "--reference").stdout
