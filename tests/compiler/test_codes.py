"""The list of codes is complete and exercised, and no mutated spec ends outside it."""

import ast
import random
from pathlib import Path

import pytest

from benchmarks import fuzz
from pdespec.checking import load_and_decide
from pdespec_compiler.diagnostics import SpecError
from pdespec_compiler.diagnostics.codes import CODES
from tests.compiler.cases import doubts, form, mathematics, plan

ROOT = Path(__file__).parents[2]
REPORTERS = {"Diagnostic", "Refusal", "refuse", "error", "warn"}


def test_every_code_has_a_case_and_every_case_a_code():
    cases = form.CASES + mathematics.ERRORS + doubts.WARNINGS + plan.CASES
    assert {case.code for case in cases} == set(CODES)


def test_the_source_reports_only_listed_codes():
    reported = set()
    for package in ("compiler", "runtime", "pdespec"):
        for file in (ROOT / package).rglob("*.py"):
            for node in ast.walk(ast.parse(file.read_bytes())):
                match node:
                    case ast.Call(
                        func=ast.Name(id=name) | ast.Attribute(attr=name),
                        args=[ast.Constant(value=str(code)), _, *_],
                    ) if name in REPORTERS:
                        reported.add(code)
    assert {"tab", "not-real", "unused-name", "corner-clash", "not-exact"} <= reported <= set(CODES)


@pytest.mark.parametrize("case", plan.CASES, ids=lambda case: case.code)
def test_a_refusal_of_the_planner(case, tmp_path):
    spec = tmp_path / "spec.yaml"
    spec.write_text(case.wrong, encoding="utf-8")
    with pytest.raises(SpecError) as caught:
        load_and_decide(spec)
    [found] = caught.value.diagnostics
    assert (found.code, found.span.line, found.span.column) == (case.code, *case.position)
    assert case.says in f"{found.message} {found.hint}"
    spec.write_text(case.right, encoding="utf-8")
    assert load_and_decide(spec)[1].system.warnings == ()


@pytest.mark.parametrize(
    ("target", "count"),
    [("loader", 40), ("parser", 30), ("checks", 16), ("language", 8), ("tables", 12)],
)
def test_mutants_end_in_a_plan_or_diagnostics(target, count, tmp_path):
    (tmp_path / "a.csv").write_text(fuzz.TABLE)
    spec, outcomes = tmp_path / "spec.yaml", set()
    for case in range(count):
        spec.write_bytes(fuzz.CASES[target](random.Random(case)))
        outcomes.add(fuzz.outcome(spec))
    assert {"success"} < outcomes <= {"success", *CODES}


@pytest.mark.parametrize(
    "source", ["where(log(u) < 1, 1, 2)", "max(1/u, 2)", "log((1e50*u)^4)"], ids=str
)
def test_findings_of_the_fuzzer(source):
    """Terms that are undefined where the field is zero, or whose squares overflow."""
    start = {"at": "t = 0", "equation": "u = 1"}
    spec = {"domain": {"t": [0, 1]}, "fields": ["u"], "conditions": [start]}
    spec["equations"] = [f"u_t = {source}"]
    for method in ("network", "elements"):
        assert load_and_decide(spec | {"method": method})[1].system.warnings == ()


@pytest.mark.parametrize("source", ["integral(s*u, s, 0, jump(u))", "u(x = average(x))"])
def test_a_jump_is_no_limit_and_no_place(source):
    spec = {"domain": {"x": [0, 1]}, "fields": ["u"], "equations": [f"u = 1 + {source}"]}
    with pytest.raises(SpecError, match="misplaced-jump"):
        load_and_decide(spec)


def test_what_neither_method_solves_gives_both_reasons_and_recommends_neither():
    spec = {
        "domain": {"x": [0, 1], "y": [0, 1]},
        "fields": ["u"],
        "parameters": {"q": {"range": [1, 2]}},
        "equations": ["laplacian(u) = q*delta(x - 0.5)*delta(y - 0.5)"],
        "conditions": [{"at": "boundary", "equation": "u = 0"}],
    }
    with pytest.raises(SpecError) as caught:
        load_and_decide(spec)
    assert [d.code for d in caught.value.diagnostics] == ["beyond-elements", "beyond-network"]
    assert "method: elements" not in str(caught.value)
