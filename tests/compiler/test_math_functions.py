"""The vector versions of the C library's functions, against NumPy."""
import numpy as np
import pytest

SPECIAL = [0.0, 1.0, -1.0, 1e-300, -1e-9, 0.5, 709.7, -708.0, 710.0, -800.0, 1e5, -3e7, 1e300, np.pi, np.pi / 2]
FUNCTIONS = {"exp(p)": np.exp, "log(p)": np.log, "log10(p)": np.log10, "sin(p)": np.sin, "cos(p)": np.cos,
             "tan(p)": np.tan, "sinh(p)": np.sinh, "cosh(p)": np.cosh, "tanh(p)": np.tanh, "asin(p)": np.arcsin,
             "acos(p)": np.arccos, "atan(p)": np.arctan, "p ** 1.7": lambda p: p ** 1.7,
             "abs(complex(p, 3.0 * p))": lambda p: np.hypot(p, 3 * p)}


def program():
    fields = "".join(f"Field f{i} with Real on Node of global\n" for i in range(len(FUNCTIONS)))
    body = "".join(f"f{i}@finest = {text.replace('(p', '(p@finest').replace('* p', '* p@finest').replace('p *', 'p@finest *')}\n"
                   for i, text in enumerate(FUNCTIONS))
    return ("Knowledge { dimensionality = 1  minLevel = 13  maxLevel = 13 }\nDomain global< [0] to [1] >\n"
            f"Field p with Real on Node of global\n{fields}Function Application {{ InitFields()\n{body} }}")


@pytest.mark.parametrize("width", [[], ["--vector-bits", 128]])
def test_within_a_few_units_in_the_last_place(mgc, write, tmp_path, width):
    random = np.random.default_rng(1)
    spread = random.choice([-1, 1], 4000) * 10 ** random.uniform(-12, 3, 4000)
    points = np.concatenate([SPECIAL, spread, random.uniform(-1, 1, 2000), random.uniform(-30, 30, 2191 - len(SPECIAL))])
    np.save(tmp_path / "p.npy", points)
    outputs = [word for i in range(len(FUNCTIONS)) for word in ("--output", f"f{i}=f{i}.npy")]
    mgc("run", write("a.exa", program()), "--input", "p=p.npy", *outputs, *width)
    for i, (text, function) in enumerate(FUNCTIONS.items()):
        with np.errstate(all="ignore"):
            expected = function(points)
        # A power is the exponential of a product, whose rounding error it inherits.
        np.testing.assert_allclose(np.load(tmp_path / f"f{i}.npy")[1:-1], expected, err_msg=text,
                                   rtol=1e-14 if "**" in text else 1.2e-15, atol=3e-308)


def test_a_hot_exponential_calls_no_library(mgc, examples):
    assert "@exp(" not in mgc("emit", examples / "nonlinear2d.exa", "--stage", "llvm").stdout
