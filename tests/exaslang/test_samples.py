"""Each folder here is an ExaSlang program, with the output that ExaStencils 1.1 gives for it."""
import re
from pathlib import Path

import pytest

SAMPLES = sorted(path.parent for path in Path(__file__).parent.glob("*/expected.txt"))
NUMBER = re.compile(r"-?\d+\.?\d*(?:e[-+]?\d+)?")


def files_of(sample):
    return [*sample.glob("*.knowledge"), *sorted(sample.glob("*.exa?"))]


def assert_output(sample, printed):
    got = [line for line in printed.splitlines() if "Timer" not in line]
    want = (sample / "expected.txt").read_text().splitlines()
    assert [NUMBER.sub("#", line) for line in got] == [NUMBER.sub("#", line) for line in want]
    numbers = [[float(text) for text in NUMBER.findall(" ".join(lines))] for lines in (got, want)]
    assert numbers[0] == pytest.approx(numbers[1], rel=2e-3, abs=1e-12)


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda sample: sample.name)
def test_prints_what_exastencils_prints(mgc, sample):
    done = mgc("run", *files_of(sample))
    assert_output(sample, done.stdout)
    assert done.stderr == ""


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda sample: sample.name)
def test_prints_the_same_as_one_exa_file(mgc, write, sample):
    program = write("whole.exa", mgc("emit", *files_of(sample), "--stage", "source").stdout)
    assert_output(sample, mgc("run", program).stdout)


def test_one_exa_file_keeps_the_habits_of_its_sources(mgc, write):
    knowledge = write("a.knowledge", "dimensionality = 1\nminLevel = 2\nmaxLevel = 2\n")
    program = write("a.exa3", """
        Domain global< [0] to [1] >
        Field a with Real on Node of global
        Field a on boundary = 5.0
        Field b from a
        Function Application {
          b@finest = 0.0
          a@finest = b@finest@[1]
          print(dot(a@finest, a@finest))
        }""")
    text = mgc("emit", knowledge, program, "--stage", "source").stdout
    assert mgc("run", knowledge, program).stdout == mgc("run", write("whole.exa", text)).stdout == "0 \n"
    assert mgc("run", write("native.exa", text.replace("#dialect exa3", ""))).stdout == "25 \n"
