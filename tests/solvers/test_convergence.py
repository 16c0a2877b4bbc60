"""A solve that says it has converged has the right answer: slots, scales, restarts, boundaries and null spaces."""
import numpy as np
import pytest
from plates import H, IDENTITY, X, Y, interior, laplacian, plate, solve
from problems import defined, solution
from scipy import optimize, sparse

METHODS = [{}, *({"cgs": name} for name in ("BiCGStab", "MinRes", "CR", "Smoother")),
           *({"outer": name} for name in ("CG", "BiCGStab", "FGMRES"))]
OUTER = pytest.mark.parametrize("outer", ["None", "CG", "BiCGStab", "FGMRES"])
POISSON = solve(laplacian(), 1 + X)


def solved(mgc, write, text, field="u", compiled=False, **options):
    """The result and the interior. The interpreter is quicker here than compiling."""
    result, values = solution(mgc, write("a.exa", text), *([] if compiled else ["--reference"]), *defined(**options), field=field)
    return result, interior(values)


# ---- Slots

SLOTS = "Field u on Node of global 2 times"
STEP = """Function Step@finest { u = 1.0 + X  u<next> = u  advance u  gen_solve() }
          Function Application { InitFields() Step@finest() }"""


@pytest.mark.parametrize("options", [{"projectRhs": True}, {"outer": "CG"}, {"useFAS": True}], ids=str)
def test_the_previous_slot_is_data(mgc, write, options):
    text = plate("u + A * u == u<previous>", field=SLOTS, boundary=["= Neumann"], extra=STEP)
    assert solved(mgc, write, text, **options)[1] == pytest.approx(solve(IDENTITY + laplacian("wesn"), 1 + X), rel=1e-7)


def test_a_function_of_the_previous_slot_is_not_nonlinear(mgc, write):
    text = plate("u + 0.5 * (A * u) == exp(old<previous>)", field=SLOTS, extra=f"{STEP} Expr old = u")
    assert solved(mgc, write, text, outer="CG")[1] == pytest.approx(solve(IDENTITY + laplacian() / 2, np.exp(1 + X)), rel=1e-7)


def test_a_side_may_take_its_data_from_the_previous_slot(mgc, write):
    side = "Function Side@all { loop over u only dup [-1, 0] on boundary { u = u@east + h * u<previous>@east } }"
    text = plate(field=SLOTS, boundary=["= 0.0", "west = Side()"], extra=STEP + side)
    assert solved(mgc, write, text)[1] == pytest.approx(solve(laplacian("w"), (1 + X) * (1 + (X < 1.5 * H) / H)), rel=1e-6)


def test_action_and_source_tell_slots_apart(mgc, write):
    show = """Function Show@finest {
          u = 1.0  u<next> = 10.0  f = 100.0
          print(sum(action(eq, u => u)) / 961, sum(source(eq, u)) / 961, sum(action(eq, u<next> => f)) / 961,
                sum(action(eq, u<next> => u)) / 961)
        }
        Function Application { Show@finest() gen_solve@finest() }"""
    path = write("a.exa", plate("2.0 * u == 3.0 * u<next>", field=SLOTS, extra=show))
    assert mgc("run", path, "--reference").stdout.split()[:4] == ["2", "30", "-300", "-3"]


# ---- Scales

def pair(first, second, source="1.0 + X"):
    extra = f"Field v on Node of global\nField v on boundary = 0.0\nEquation other@finest {{ {second} }}"
    return plate(first, source=source, extra=extra, unknowns="u in eq and v in other")


@OUTER
@pytest.mark.parametrize("scale", [1e4, 1e15])
def test_a_small_unknown_beside_a_large_one(mgc, write, scale, outer):
    text = pair("1e-5 * (A * u) + u == f", f"A * v - {1 / scale} * u == 1.0", source=scale)
    right = solve(laplacian(), 1 + solve(1e-5 * laplacian() + IDENTITY, 1 + 0 * X))
    assert solved(mgc, write, text, "v", outer=outer, targetResReduction=1e-5)[1] == pytest.approx(right, abs=1e-4 * right.max())


@pytest.mark.parametrize("scale", [1e-170, 1e-15, 1e15, 1e170])
def test_an_unknown_that_only_another_drives(mgc, write, scale):
    v = solved(mgc, write, pair("A * u == f", f"A * v == {scale} * u"), "v")[1]
    assert v / scale == pytest.approx(solve(laplacian(), POISSON), rel=1e-6)


def test_an_exaslang_system_stops_as_exastencils_does_but_is_warned(mgc, write):
    text = pair("1e-5 * (A * u) + u == f", "A * v - 1e-15 * u == 1.0", source="1e15")
    path = write("a.exa", text.replace("generate solver", "\n#dialect exa3\ngenerate solver"))
    assert "warning: 'v' may be inaccurate: 'other' is on a smaller scale" in mgc("run", path, "--reference").stderr


@pytest.mark.parametrize("method", METHODS, ids=str)
@pytest.mark.parametrize("operator, load", [(1.0, 1e-170), (1.0, 1e170), (1e-170, 1e-170), (1e170, 1e170)])
def test_data_whose_squares_are_out_of_range(mgc, write, method, operator, load):
    text = plate(f"{operator} * (A * u) == f", source=f"{load} * (1.0 + X)", knowledge="minLevel = 2")
    result, u = solved(mgc, write, text, compiled=operator < 1, **method)
    assert result["iterations"] <= 8 and u * (operator / load) == pytest.approx(POISSON, rel=1e-6)


@pytest.mark.parametrize("mode", [[], ["--reference"]])
def test_a_programs_own_norm_has_the_whole_range(mgc, write, mode):
    show = """Function Show@finest(size : Real) {
          f = size
          print(l2norm(f) / size, l2norm(3.0 * f + 4.0j * f) / size, l2norm(f, 2.0 * f - sum(f) / 961) / size)
        }
        Function Application { repeat 57 times count k { Show@finest(10.0**(10 * k - 270)) } gen_solve@finest() }
        Var k : Int"""
    lines = mgc("run", write("a.exa", plate(extra=show)), *mode, *defined(silent=True)).stdout.splitlines()
    assert lines == ["31 155 43.8406 "] * 57


# ---- A start from the solution

AGAIN = "Function Application { InitFields() repeat 4 times { gen_solve@finest() } }"


def test_a_nonlinear_solve_from_its_solution(mgc, write):
    u = solved(mgc, write, plate("A * u == 6.0 * exp(u)", extra=AGAIN, knowledge="minLevel = 2"))[1]
    assert np.abs(laplacian() @ u - 6 * np.exp(u)).max() < 1e-10


@OUTER
@pytest.mark.parametrize("singular", [False, True])
def test_a_linear_solve_from_its_solution(mgc, write, outer, singular):
    text = plate(source="cos(PI * X)", boundary=["= Neumann" if singular else "= 0.0"], extra=AGAIN)
    u = solved(mgc, write, text, outer=outer)[1]
    assert np.abs(laplacian("wesn" if singular else "") @ u - np.cos(np.pi * X)).max() < 1e-10


def test_a_system_from_its_solution(mgc, write):
    v = solved(mgc, write, pair("A * u == f", "A * v == 1e-9 * u") + AGAIN, "v")[1]
    assert 1e9 * v == pytest.approx(solve(laplacian(), POISSON), rel=1e-10)


# ---- Sides that follow the interior

RADIATING = """Function Radiate@all {{ loop over u only dup [1, 0] on boundary {{
    Var b : Real = u@west
    repeat 30 times {{ b -= (b - u@west + h * {0} * (b**4 - {1}**4)) / (1.0 + 4.0 * h * {0} * b**3) }}
    u = b
}} }}"""


@pytest.mark.parametrize("options", [{}, {"useFMG": True}], ids=str)
@pytest.mark.parametrize("strength, ambient", [(1.0, 0.0), (50.0, 2.0)])
def test_a_radiating_side(mgc, write, strength, ambient, options):
    text = plate(source="30.0", boundary=["= 0.0", "east = Radiate()"], extra=RADIATING.format(strength, ambient))
    result, u = solved(mgc, write, text, **options)
    last = X > 1 - 1.5 * H
    side = np.zeros_like(u)
    side[last] = [optimize.brentq(lambda b: b - inner + H * strength * (b**4 - ambient**4), 0, 9) for inner in u[last]]
    assert result["iterations"] <= 15 and u == pytest.approx(solve(laplacian(), 30 + side / H**2), rel=1e-6)


@pytest.mark.parametrize("options", [{}, {"outer": "CG"}, {"useFAS": True}, {"useFMG": True}], ids=str)
@pytest.mark.parametrize("side, extra", [("u@east + h", ""), ("Flux()", "Function Flux@all : Real { return u@east + h }")])
def test_a_flux_as_an_expression(mgc, write, side, extra, options):
    result, u = solved(mgc, write, plate(boundary=["= 0.0", f"west = {side}"], extra=extra), **options)
    assert result["iterations"] <= 12 and u == pytest.approx(solve(laplacian("w"), 1 + X + (X < 1.5 * H) / H), rel=1e-6)


def test_a_nonlinear_expression_on_a_side(mgc, write):
    result, u = solved(mgc, write, plate(source="30.0", boundary=["= 0.0", "west = u@east - h * u@east**2"]))
    side = (X < 1.5 * H) * (u - H * u**2)
    assert result["iterations"] <= 15 and u == pytest.approx(solve(laplacian(), 30 + side / H**2), rel=1e-6)


# ---- Null spaces

def of_mean_zero(operator, source):
    """Solves with an unknown constant taken off the source."""
    ones = np.ones((len(source), 1))
    return solve(sparse.bmat([[operator, ones], [ones.T, None]]), np.append(source, 0))[:-1]


@pytest.mark.parametrize("weak, strong", [("west", "south"), ("south", "west")])
def test_flat_cells_are_singular_too(mgc, write, weak, strong):
    opposite = {"west": "east", "south": "north"}
    def along(side):
        return " + ".join(f"(k + k@{to}) * (u - u@{to}) / h**2" for to in (side, opposite[side]))
    text = plate(f"0.007 * ({along(weak)}) + {along(strong)} == f", boundary=["= Neumann"], extra="Expr k = 0.7 + 0.3 * X + 0.1 * Y")
    assert abs(solved(mgc, write, text, outer="CG", projectRhs=True, targetResReduction=1e-6)[1].mean()) < 1e-12


@OUTER
def test_projection_where_the_operator_is_not_self_adjoint(mgc, write, outer):
    text = plate("(1.0 + Y) * (A * u) == f", source="(1.0 + Y) * cos(PI * Y) + offset", boundary=["= Neumann"], extra="Expr offset = 0.0")
    right = of_mean_zero(laplacian("wesn"), np.cos(np.pi * Y))
    for offset in (0.0, 3.0):
        assert solved(mgc, write, text, outer=outer, projectRhs=True, _offset=offset)[1] == pytest.approx(right, abs=1e-7)


@pytest.mark.parametrize("equation, options", [
    ("u + 1e12 * (A * u) == f", {}), ("u + 1e20 * (A * u) == f", {"projectRhs": True}), ("Merged * u == f", {}),
], ids=str)
def test_a_mean_that_drowns_in_rounding_is_kept_and_told(mgc, write, equation, options):
    text = plate(equation, field="Field u on Node of global = 300.0 + cos(PI * X)", source="300.0 + cos(PI * X)",
                 boundary=["= Neumann"], extra="Operator Merged from 1e13 * A + 1.0")
    done = mgc("run", write("a.exa", text), *defined(**options, targetResReduction=1e-7), "--output", "u=u.npy")
    assert "singular" in done.stderr and np.load(mgc.folder / "u.npy") == pytest.approx(300, abs=3)


def test_a_few_nodes_can_fix_the_mean(mgc, write):
    # Beside the strong half of the plate, the weak half's reaction is far below rounding.
    text = plate("select(X < 0.5, 1e18, 1.0) * (A * u) + select(X > 0.75, u, 0.0) == f", source="select(X > 0.75, 5.0, 0.0)",
                 field="Field u on Node of global = 5.0", boundary=["= Neumann"])
    assert solved(mgc, write, text, absResThreshold=1e12)[1].mean() == pytest.approx(5, rel=1e-6)
