"""Every check of form fires at the right place, and not on a sound neighbour."""

import pytest

from pdespec_compiler.diagnostics import SpecError, limits
from pdespec_compiler.diagnostics.codes import severities
from pdespec_compiler.parse import load_and_parse
from tests.compiler.cases.form import CASES, FILES

HEAT = {"domain": {"x": [0, 1], "t": [0, 1]}, "fields": ["u"], "equations": ["u_t = u_xx"]}


def diagnose(source, overrides=()):
    try:
        return load_and_parse(source, overrides)[1].warnings
    except SpecError as error:
        return error.diagnostics


@pytest.fixture(scope="module")
def spec(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cases")
    for name, content in FILES.items():
        (folder / name).write_text(content)
    return folder / "spec.yaml"


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.code)
def test_case(case, spec):
    spec.write_text(case.wrong, encoding="utf-8")
    found = diagnose(spec, case.overrides(1))
    places = {(d.code, d.span.line, d.span.column) for d in found}
    assert places == {(case.code, *case.position)}, case.wrong
    assert case.says in f"{found[0].message} {found[0].hint}"
    assert found[0].severity in severities(case.code)
    spec.write_text(case.right, encoding="utf-8")
    assert diagnose(spec, case.overrides(2)) == (), case.right


def test_all_problems_are_reported_at_once(spec):
    spec.write_text(
        "domain: {x: [1, 0], t: [0, 1]}\n"
        "fields: [u]\n"
        "paramters: {kappa: 1}\n"
        "equations: [u_t = kapa*u_xx + kappa*foo(u_z)]\n"
        "conditions: [{at: left, equation: u = 2x}]\n"
        "network: {width: -1}\n"
    )
    assert [(d.span.line, d.code) for d in diagnose(spec)] == [
        (1, "reversed-bounds"),
        (3, "unknown-key"),
        (4, "unknown-name"),
        (4, "unknown-function"),
        (4, "unknown-coordinate"),
        (5, "invalid-place"),
        (5, "syntax"),
        (6, "invalid-value"),
    ]


def test_a_broken_definition_is_reported_once():
    found = diagnose(HEAT | {"define": {"a": "b", "c": "a + a"}, "equations": ["u_t = a*c"]})
    assert [d.message for d in found] == ["'b' is not declared"]


def test_an_error_cannot_be_ignored():
    found = diagnose(HEAT | {"equations": ["u_t = k"], "ignore": ["unknown-name"]})
    assert [d.code for d in found] == ["unknown-name"]


def test_a_diagnostic_marks_its_characters(spec):
    spec.write_text(
        "domain: {x: [0, 1], t: [0, 1]}\nfields: [u]\nparameters: {kappa: 1}\n"
        "equations:\n  heat: u_t - u_xx * kapa = 0\n"
    )
    assert str(diagnose(spec)[0]).splitlines() == [
        f"{spec}:5:22: error[unknown-name]: 'kapa' is not declared",
        "  5 |   heat: u_t - u_xx * kapa = 0",
        "    |                      ^^^^ did you mean 'kappa'?",
    ]


def test_control_characters_do_not_reach_the_terminal(spec):
    spec.write_text("name: \x1b[2J" + "a" * 5000)
    text = str(diagnose(spec)[0])
    assert "\x1b" not in text
    assert len(text) < 500


def chain(step, length):
    define = {f"d{i + 1}": step.replace("D", f"d{i}") for i in range(length)}
    return HEAT | {"define": {"d0": "x + u"} | define, "equations": [f"u_t = d{length}"]}


@pytest.mark.parametrize(
    ("source", "code"),
    [
        (chain("sin(D) + cos(D)", 60), "too-large"),
        (chain("diff(D, x)", 60), "too-large"),
        (chain("(2*D)^999", 5), "too-large"),
        (HEAT | {"equations": ["u_t = " + "x + " * 30_000 + "1"]}, "too-large"),
        (HEAT | {"equations": ["u_t = " + "sin(" * 1200 + "x" + ")" * 1200]}, "too-deep"),
    ],
)
def test_limits(source, code):
    assert {d.code for d in diagnose(source)} == {code}


def test_a_long_chain_of_definitions_does_not_overflow_the_stack():
    source = chain("D + 1", 400)
    source["define"] = dict(reversed(source["define"].items()))
    assert {d.code for d in diagnose(source)} <= {"too-deep"}


def test_slow_algebra_is_interrupted(monkeypatch):
    monkeypatch.setattr(limits, "ALGEBRA_SECONDS", 0.05)
    monkeypatch.setattr(limits, "EXPRESSION_SIZE", float("inf"))
    slow = "u_t = diff(exp(sin(u*x)/cosh(u_t + x^2))/(1 + tan(u)), x, 11)"
    [found] = diagnose(HEAT | {"equations": [slow, slow]})
    assert (found.code, found.hint) == ("too-large", "state it in a simpler form")


@pytest.mark.parametrize("power", ["12^0.1234567", "(12*x)^0.7654321", "exp(0.1234567*log(12))"])
def test_long_decimal_exponents_are_not_taken_as_exact_roots(power):
    assert diagnose(HEAT | {"equations": [f"u_t = {power}"]}) == ()
