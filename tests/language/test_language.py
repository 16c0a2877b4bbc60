"""Runs each program in runs/ and errors/. Its comments say what must happen:

  // #options: WORDS    more arguments for `mgc run`
  // #output: TEXT      the next line that it prints
  // #error: TEXT       an error on this line, whose message holds TEXT; likewise #warning
  // #fails: TEXT       it stops while running, with TEXT in the message

Any other output, error or warning fails the test. Programs that run do so twice: compiled, and interpreted.
"""
import re
from pathlib import Path

import pytest

HERE = Path(__file__).parent
DIRECTIVE = re.compile(r"// #(options|output|error|warning|fails): ?(.*)")
MESSAGE = re.compile(r"^(?:.*?:(\d+):\d+: )?(error|warning): (.*)$", re.MULTILINE)


def programs(folder):
    return pytest.mark.parametrize("path", sorted((HERE / folder).iterdir()), ids=lambda path: path.name)


def check(mgc, path, *mode):
    directives = [(number, *match.groups()) for number, line in enumerate(path.read_text().splitlines(), 1)
                  if (match := DIRECTIVE.search(line))]

    def texts(wanted):
        return [text for _, kind, text in directives if kind == wanted]

    options = " ".join(texts("options")).split()
    done = mgc("run", path, *options, *mode, status=1 if texts("error") or texts("fails") else 0)
    assert [line.strip() for line in done.stdout.splitlines()] == texts("output"), done.stderr

    expected = {(number, kind): text for number, kind, text in directives if kind in ("error", "warning")}
    seen = set()
    for line, kind, message in MESSAGE.findall(done.stderr):
        if any(text in message for text in texts("fails")):
            continue
        place = (int(line or 0), kind)
        assert place in expected and expected[place] in message, done.stderr
        seen.add(place)
    assert seen == set(expected), done.stderr
    assert all(text in done.stderr for text in texts("fails")), done.stderr
    assert texts("output") or texts("fails") or expected, "the program expects nothing"


@programs("runs")
@pytest.mark.parametrize("mode", [[], ["--reference"]], ids=["compiled", "reference"])
def test_runs(mgc, path, mode):
    check(mgc, path, *mode)


@programs("errors")
def test_is_refused(mgc, path):
    check(mgc, path)
