"""Every check of mathematics fires at the right place, and none on a sound problem."""

from pathlib import Path

import pytest
import yaml

from benchmarks.generator import generate
from pdespec_compiler.analyse.checks import check
from pdespec_compiler.codes import CODES
from pdespec_compiler.load import load
from pdespec_compiler.parse import parse
from tests.compiler.cases.mathematics import ERRORS, FILES, WARNINGS

HERE = Path(__file__).parent
GALLERY = sorted((HERE.parents[1] / "specs").rglob("*.yaml"))
CLASSICS = yaml.safe_load((HERE / "cases" / "sound.yaml").read_text(encoding="utf-8"))


def diagnose(source):
    return check(parse(load(source)))


@pytest.mark.parametrize("case", ERRORS + WARNINGS, ids=lambda case: case.code)
def test_case(case, tmp_path):
    for name, content in FILES.items():
        (tmp_path / name).write_text(content)
    spec = tmp_path / "spec.yaml"
    spec.write_text(case.wrong, encoding="utf-8")
    found = diagnose(spec)
    assert [(d.code, d.span.line, d.span.column) for d in found] == [(case.code, *case.position)]
    assert found[0].severity == ("error" if case in ERRORS else "warning")
    assert case.says in f"{found[0].message} {found[0].hint}"
    assert case.code in CODES
    spec.write_text(case.right, encoding="utf-8")
    assert diagnose(spec) == []


@pytest.mark.parametrize("name", CLASSICS)
def test_classic_problems_are_sound(name):
    assert diagnose(CLASSICS[name]) == []


@pytest.mark.parametrize("path", GALLERY, ids=lambda path: path.stem)
def test_the_gallery_is_sound(path):
    assert diagnose(path) == []


@pytest.mark.parametrize("seed", range(8))
def test_a_generated_problem_needs_each_of_its_conditions(seed):
    unit = 10.0 ** (6 * (seed % 3 - 1))
    spec = generate(seed, length_unit=unit, value_unit=1 / unit)
    assert diagnose(spec) == []
    del spec["conditions"][seed % len(spec["conditions"])]
    (found,) = diagnose(spec)
    assert found.code in ("missing-initial-condition", "missing-boundary-condition")


def test_independent_mistakes_are_all_reported():
    spec = {
        "domain": {"x": [0, 1], "t": [0, 1]},
        "fields": ["u"],
        "equations": ["u_t + u_xx = 1/(x - 0.5)"],
        "conditions": [{"at": "t = 0", "equation": "u = 1"}, {"at": "x = 0", "equation": "u = 0"}],
    }
    expected = {"backward-diffusion", "singular-coefficient", "corner-clash"}
    assert {d.code for d in diagnose(spec)} == {*expected, "missing-boundary-condition"}
