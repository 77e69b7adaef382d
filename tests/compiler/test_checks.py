"""Every check of mathematics fires at the right place, and none on a sound problem."""

from pathlib import Path

import pytest
import yaml

from benchmarks.generator import generate
from pdespec_compiler.analyse.checks import check
from pdespec_compiler.diagnostics.codes import severities
from pdespec_compiler.load import load
from pdespec_compiler.parse import parse
from tests.compiler.cases.doubts import WARNINGS
from tests.compiler.cases.mathematics import ERRORS, FILES

CLASSICS = {
    name: spec
    for file in ("sound.yaml", "textbook.yaml", "borderline.yaml", "composite.yaml")
    for name, spec in yaml.safe_load((Path(__file__).parent / "cases" / file).read_bytes()).items()
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    for name, content in FILES.items():
        (tmp_path / name).write_text(content)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def diagnose(source):
    return check(parse(load(source)))


@pytest.mark.parametrize("case", ERRORS + WARNINGS, ids=lambda case: case.code)
def test_case(case, folder):
    spec = folder / "spec.yaml"
    spec.write_text(case.wrong, encoding="utf-8")
    found = diagnose(spec)
    assert [(d.code, d.span.line, d.span.column) for d in found] == [(case.code, *case.position)]
    assert found[0].severity == ("error" if case in ERRORS else "warning")
    assert found[0].severity in severities(case.code)
    assert case.says in f"{found[0].message} {found[0].hint}"
    spec.write_text(case.right, encoding="utf-8")
    assert diagnose(spec) == []


@pytest.mark.parametrize("name", CLASSICS)
@pytest.mark.usefixtures("folder")
def test_classic_problems_are_sound(name):
    assert diagnose(CLASSICS[name]) == []


@pytest.mark.parametrize("seed", range(6))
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
