"""The functions of a library, through its Python module."""
from pathlib import Path

import numpy as np
import pytest

HERE = Path(__file__).resolve().parent


def run_fields(mgc, arguments, names, *options):
    outputs = [word for name in names for word in ("--output", f"{name}={name}.npy")]
    result = mgc.json("run", *arguments, *outputs, *options)
    return result, {name: np.load(mgc.folder / f"{name}.npy") for name in names}


def assert_same_as_run(mgc, module, solver, *options):
    result, fields = run_fields(mgc, module.arguments, solver.unknowns or ["u"], *options)
    stats = solver.solve()
    assert solver.residuals().tolist() == result["residuals"]
    assert stats.converged and stats.iterations == result["iterations"]
    for name, values in fields.items():
        assert np.abs(values).max() > 0 and solver.get_field(name).tobytes() == values.tobytes()


def plate_operator(u, loss):
    result = np.zeros_like(u)
    around = u[:-2, 1:-1] + u[2:, 1:-1] + u[1:-1, :-2] + u[1:-1, 2:]
    result[1:-1, 1:-1] = 256 * (4 * u[1:-1, 1:-1] - around) + (loss * u)[1:-1, 1:-1]
    return result


@pytest.mark.parametrize("example, levels", [("poisson3d", "1:3"), ("elasticity2d", "2:4"), ("helmholtz2d", "3:5"),
                                             ("nonlinear2d", "2:4"), ("layer4_vcycle", "1:4")])
def test_examples_give_the_bits_of_mgc_run(mgc, library, examples, example, levels):
    module = library(example, examples / f"{example}.exa", "--levels", levels)
    assert_same_as_run(mgc, module, module.Solver())


def test_a_search_result_gives_the_bits_of_mgc_run(mgc, mgsearch, library, examples, write):
    cycle = "jacobi:0.8 down rb:1.1 solve:1 block2x1:0.7 up:1.05 rb:1"
    best = write("best.exa", mgsearch("emit", examples / "poisson2d.exa", "--levels", "2:4", "--cycle", cycle).stdout)
    module = library("best", best)
    solver = module.Solver()
    assert_same_as_run(mgc, module, solver)
    assert_cycle_is_the_solvers(module, solver, "RHS_u")


@pytest.mark.slow
def test_a_whole_solver_gives_the_bits_of_mgc_run(mgc, mgsearch, library, examples, write):
    solver = "with V(2,2) mixed; drop full:1 rb:1 solve:1 lift:1.1 rb:1 repeat down rb:1.1 solve:1 rb:1 up:1 rb:1.1 rb:1.2"
    best = write("best.exa", mgsearch("emit", examples / "poisson2d.exa", "--levels", "2:5", "--cycle", solver).stdout)
    module = library("whole", best)
    assert_same_as_run(mgc, module, module.Solver())


def test_grid_and_fields(plate, waves):
    solver = plate.Solver()
    assert (solver.shape, solver.lower, solver.upper) == ((17, 33), (0, 0), (2, 1))
    assert solver.fields == dict.fromkeys(["u", "f", "sink", "loss"], np.float64)
    x, y = solver.coordinates()
    assert np.array_equal(solver.get_field("u")[0], 0.5 * x[0])
    assert np.array_equal(solver.get_field("f")[1:-1, 1:-1], 3 * y[1:-1, 1:-1])
    assert waves.Solver().fields == {"p": complex, "q": complex, "f": float, "g": complex}


def test_globals_are_attributes(plate):
    solver, other = plate.Solver(), plate.Solver()
    solver.strength = 5
    other.set_variable("strength", 5)
    assert (solver.strength, solver.doubled, solver.flag) == (5, 10, False) and "rim" in dir(solver)
    assert solver.solve().final_residual == other.solve().final_residual != plate.Solver().solve().final_residual


@pytest.mark.parametrize("name, value, error, message", [
    ("strenght", 1, AttributeError, "globals are .*strength"), ("u", 0, AttributeError, "use set_field"),
    ("tolerance", 1e-3, AttributeError, "use set_tolerance"), ("shape", (3, 3), AttributeError, "would not reach"),
    ("doubled", 1, LookupError, "is a Val"), ("rim", "1", ValueError, "takes a number"),
    ("calls", 0.5, ValueError, "whole number")])
def test_an_assignment_that_would_do_nothing_raises(plate, name, value, error, message):
    with pytest.raises(error, match=message):
        setattr(plate.Solver(), name, value)


def test_a_subclass_keeps_its_own_attributes(plate):
    class Stepper(plate.Solver):
        def __init__(self):
            self.steps = 3
            super().__init__()
            self.u, self.rim = None, 2

    stepper = Stepper()
    assert (stepper.steps, stepper.u, stepper.get_variable("rim")) == (3, None, 2)


def test_complex_system_gives_the_bits_of_mgc_run(mgc, waves):
    solver = waves.Solver()
    solver.set_variable("shift", 1 - 2j)
    assert solver.get_variable("shift") == 1 - 2j
    assert_same_as_run(mgc, waves, solver, "-D", "shift=(1.0 - 2.0j)")


def test_what_derives_from_variables_follows(mgc, plate):
    solver = plate.Solver()
    for name, value in [("strength", 9), ("rim", -2), ("heating", 7)]:
        solver.set_variable(name, value)
    assert solver.get_variable("doubled") == 18
    solver.set_variable("strength", 4)
    assert_same_as_run(mgc, plate, solver, "-D", "strength=4.0", "-D", "rim=-2.0", "-D", "heating=7.0")
    solver.reset()
    assert_same_as_run(mgc, plate, solver)


def test_variables_leave_the_hosts_data_and_the_solution_alone(plate):
    solver = plate.Solver()
    data = np.random.default_rng(1).random(solver.shape)
    solver.set_field("f", data)
    solver.set_field("sink", data)
    solver.solve()
    before = {name: solver.get_field(name) for name in solver.fields}
    solver.set_variable("heating", 5)
    solver.set_variable("strength", 5)
    assert all(np.array_equal(solver.get_field(name), values) for name, values in before.items())


def test_a_coefficient_reaches_the_coarser_levels(plate):
    solver = plate.Solver()
    solver.set_field("sink", np.full(solver.shape, 200.0))
    # With the old coefficient on the coarser levels, the cycle would diverge.
    assert solver.solve().iterations < 10
    residual = plate_operator(solver.get_field("u"), 2000) - solver.get_field("f")
    assert np.abs(residual[1:-1, 1:-1]).max() < 1e-6


def test_boundary_values_replace_the_declared_ones(plate):
    solver = plate.Solver()
    rng = np.random.default_rng(2)
    for _ in range(2):
        exact = rng.random(solver.shape)
        guess = exact.copy()
        guess[1:-1, 1:-1] = 0
        solver.set_field("u", guess)
        solver.set_interior("u", np.full(solver.shape, 7.0))
        solver.set_field("f", plate_operator(exact, solver.get_field("loss")))
        solver.set_variable("rim", 3)
        solver.solve()
        assert np.abs(solver.get_field("u") - exact).max() < 1e-7


def test_tolerance_limit_and_threads(plate):
    solver = plate.Solver()
    full = solver.solve().iterations
    history = solver.residuals()
    for threads in (1, 3):
        solver.reset()
        solver.set_threads(threads)
        solver.set_tolerance(1e-3)
        stats = solver.solve()
        assert stats.iterations == np.argmax(history < 1e-3 * history[0]) < full
        assert (stats.initial_residual, stats.final_residual) == (history[0], history[stats.iterations])
    solver.reset()
    solver.set_max_iterations(2)
    with pytest.raises(plate.NoConvergence, match="iteration limit") as failure:
        solver.solve()
    assert not failure.value.stats.converged and np.array_equal(solver.residuals(), history[:3])


def assert_cycle_is_the_solvers(module, solver, right_hand_side):
    residual = np.random.default_rng(3).random(solver.shape)
    before = [solver.get_field(name) for name in solver.fields]
    correction = solver.precondition(residual)
    assert all(np.array_equal(solver.get_field(name), old) for name, old in zip(solver.fields, before))
    solver.set_field("u", np.zeros(solver.shape))
    solver.set_field(right_hand_side, residual)
    solver.set_max_iterations(1)
    with pytest.raises(module.NoConvergence):
        solver.solve()
    assert np.abs(correction - solver.get_field("u")).max() < 1e-13 * np.abs(correction).max()


def test_preconditioner_is_one_cycle_with_zero_boundary_data(plate):
    solver = plate.Solver()
    solver.solve()
    assert_cycle_is_the_solvers(plate, solver, "f")


def test_operator(plate):
    solver = plate.Solver()
    solver.set_variable("strength", 6)
    x = np.random.default_rng(4).random(solver.shape)
    y = solver.apply_operator(x.ravel()).reshape(solver.shape)
    assert np.allclose(y, plate_operator(np.pad(x[1:-1, 1:-1], 1), solver.get_field("loss")), rtol=0, atol=1e-10)


def test_maps_of_a_complex_system_drop_the_robin_data(waves):
    solver = waves.Solver()
    rng = np.random.default_rng(5)
    x = np.pad(rng.random((2, 31)) + 1j * rng.random((2, 31)), [(0, 0), (1, 1)])
    x[0, -1] = x[0, -2] / (1 + 1 / 32)
    want = 1024 * (2 * x[:, 1:-1] - x[:, 2:] - x[:, :-2]) + (2 + 3j) * x[:, 1:-1] + [0.5 * x[1, 1:-1], -x[0, 1:-1]]
    b = solver.apply_operator(x)
    assert np.allclose(b[:, 1:-1], want, rtol=0, atol=1e-10)
    guess = np.zeros_like(x)
    for _ in range(25):
        guess += solver.precondition(b - solver.apply_operator(guess))
    assert np.abs(guess - x).max() < 1e-9


def test_preconditioner_under_an_outer_krylov_method(library, examples):
    solver = library("helmholtz2d", examples / "helmholtz2d.exa", "--levels", "3:5").Solver()
    b = np.zeros(solver.shape, complex)
    b[1:-1, 1:-1] = np.random.default_rng(6).standard_normal((31, 31))
    assert np.linalg.norm(b - solver.apply_operator(solver.precondition(b))) < 0.9 * np.linalg.norm(b)
    assert not solver.get_field("u").any()


def test_preconditioner_of_a_singular_problem_needs_no_earlier_solve(library, write):
    program = (HERE / "plate.exa").read_text().replace("rim * vf_boundaryPos_x", "Neumann")
    program = write("insulated.exa", program.replace("strength : Real = 1.0", "strength : Real = 0.0"))
    solver = library("insulated", program, "-D", "solver_projectRhs=true").Solver()
    b = solver.apply_operator(np.random.default_rng(7).random(solver.shape))
    before = solver.precondition(b)
    assert np.linalg.norm(b - solver.apply_operator(before)) < 0.1 * np.linalg.norm(b)
    solver.solve()
    assert np.array_equal(solver.precondition(b), before)


def test_calling_functions(plate):
    solver = plate.Solver()
    solver.solve()
    assert solver.call("Total", 0.5, 4) == pytest.approx(2 * solver.get_field("u")[1:-1, 1:-1].sum(), rel=1e-13)
    assert solver.get_variable("calls") == 1
    assert solver.call("Turn", 1 + 2j) == -2 + 1j
    assert solver.call("Share", 5) == 2


def test_printing_only_when_asked(plate, capfd):
    solver, pieces = plate.Solver(), []
    solver.solve()
    assert capfd.readouterr() == ("", "")
    solver.reset()
    solver.set_print(pieces.append)
    assert solver.solve().iterations <= "".join(pieces).count("\n")


def test_each_error_has_its_code_and_the_handle_stays_usable(plate):
    solver = plate.Solver()
    good, bad = np.ones(solver.shape), np.ones(solver.shape)
    bad[1, 2] = np.inf
    cases = [
        (plate.UnknownField, "no field 'v'; the fields are u, f", solver.set_field, "v", good),
        (plate.UnknownField, "gen_residual_u", solver.get_field, "gen_residual_u"),
        (plate.UnknownField, "%s%n", solver.get_field, "%s%n" * 999),
        (plate.WrongLength, "561 values.* not 560", solver.set_field, "f", good.ravel()[1:]),
        (plate.WrongLength, r"\(17, 33\), not \(33, 17\)", solver.set_field, "f", good.T),
        (plate.WrongLength, "561", solver.precondition, good[0]),
        (plate.WrongLength, "2 arguments", solver.call, "Total", 1),
        (plate.NotFinite, "index 35", solver.set_field, "f", bad),
        (plate.NotFinite, "index 35", solver.apply_operator, bad),
        (plate.NotFinite, "rim", solver.set_variable, "rim", np.nan),
        (plate.NotFinite, "tolerance", solver.set_tolerance, np.nan),
        (plate.UnknownVariable, "nothing", solver.get_variable, "nothing"),
        (plate.UnknownVariable, "Val", solver.set_variable, "doubled", 1),
        (plate.UnknownFunction, "Nothing", solver.call, "Nothing"),
        (plate.BadValue, "whole number", solver.set_variable, "calls", 0.5),
        (plate.BadValue, "whole number", solver.call, "Share", 0.5),
        (plate.BadValue, "0 or 1", solver.set_variable, "flag", 2),
        (plate.BadValue, "real number", solver.set_variable, "rim", 1j),
        (plate.BadValue, "complex128", solver.set_field, "f", 1j * good),
        (plate.BadValue, "negative", solver.set_tolerance, -1),
        (plate.BadValue, "at least 1", solver.set_max_iterations, 0),
        (plate.BadValue, "threads", solver.set_threads, -1),
        (plate.ProgramFailed, "not today", solver.call, "Refuse"),
        (plate.ProgramFailed, r"exit\(3\)", solver.call, "Leave"),
        (plate.ProgramFailed, "plate.exa:.*zero", solver.call, "Share", 0),
    ]
    for error, message, function, *arguments in cases:
        with pytest.raises(error, match=message):
            function(*arguments)
    fresh = plate.Solver()
    assert solver.solve().final_residual == fresh.solve().final_residual
    solver.close()
    with pytest.raises(plate.NullPointer):
        solver.solve()


@pytest.mark.parametrize("example, levels", [("helmholtz2d", "3:5"), ("nonlinear2d", "2:4"), ("elasticity2d", "2:4")])
def test_a_solve_that_overflows_leaves_nothing_behind(library, examples, example, levels):
    module = library(example, examples / f"{example}.exa", "--levels", levels)
    solver, fresh = module.Solver(), module.Solver()
    solver.set_interior("u", np.full(solver.shape, 1e152 if example != "nonlinear2d" else 300.0))
    solver.set_max_iterations(3)
    with pytest.raises(module.NoConvergence):
        solver.solve()
    for name in solver.unknowns:
        solver.set_interior(name, fresh.get_field(name))
    solver.set_max_iterations(1000)
    assert solver.solve().final_residual == fresh.solve().final_residual


def test_hand_written_solver(mgc, library):
    module = library("by_hand", HERE / "by_hand.exa")
    solver = module.Solver()
    assert_same_as_run(mgc, module, solver)
    first = solver.get_variable("sweeps")
    assert 30 < first < 60
    # The counter, the goal, the right-hand side and the boundary values must all be renewed.
    solver.set_variable("rim", 2)
    solver.set_interior("u", np.zeros(9))
    solver.solve()
    x, = solver.coordinates()
    assert solver.get_variable("sweeps") == first and np.allclose(solver.get_field("u"), 2 + 8 * x * (1 - x))
    solver.set_field("f", np.zeros(9))
    solver.solve()
    assert np.allclose(solver.get_field("u"), 2)
    with pytest.raises(module.NotAvailable, match="gen_tolerance"):
        solver.set_tolerance(1e-3)
    with pytest.raises(module.NotAvailable, match="generate solver"):
        solver.precondition(x)


def test_choosing_the_solver_fields_and_functions(library):
    module = library("chosen", HERE / "by_hand.exa", "--solve", "Sweep", "--fields", "u", "--functions", "Norm")
    solver = module.Solver()
    assert list(solver.fields) == ["u"]
    solver.solve()
    assert solver.get_field("u")[1] == pytest.approx(1.45 * 0.5 * (8 / 64 + 1))
    assert solver.call("Norm") > 1
    with pytest.raises(module.UnknownFunction):
        solver.call("Sweep")
