"""A program without InitFields takes its --input between its own set-up and its solver."""
import numpy

PROGRAM = """
Knowledge { dimensionality = 1  minLevel = 2  maxLevel = 2 }
Field f with Real on Node of global
Function Fill { loop over f { f = 1 } }
Function Total { print(sum(f)) }
Function Application {
  initFieldsWithZero()
  Fill()
  repeat 2 times {
    Total()
    f += 1
  }
}
"""


def test_input_arrives_once_after_the_setup(mgc, write, tmp_path):
    numpy.save(tmp_path / "f.npy", numpy.full(5, 10.0))
    program = write("fill.exa", PROGRAM)
    assert mgc("run", program).stdout.split() == ["3", "6"]
    assert mgc("run", program, "--input", "f=f.npy").stdout.split() == ["30", "33"]
