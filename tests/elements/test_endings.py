"""Problems without a trustworthy answer, and runs that end early."""

import re

import numpy as np
import pytest

from pdespec_compiler.driver import decide
from pdespec_compiler.load import load
from pdespec_runtime.method import Controls
from pdespec_runtime.numbers import numbers
from pdespec_runtime.solve import solve
from pdespec_runtime.verdict.stops import StopReason
from tests.elements.solved import errors, problems, solved

LINE, SQUARE = {"x": [0, 1]}, {"x": [0, 1], "y": [0, 1]}


def spec(domain, equation, *conditions, **more):
    given = [{"at": at, "equation": text} for at, text in conditions]
    return {"domain": domain, "fields": ["u"], "equations": [equation], "conditions": given, **more}


@pytest.mark.parametrize(
    ("document", "words"),
    [
        (
            spec(SQUARE, "div((1 + u_x^2)*grad(u)) = 1", ("boundary", "dn(u) = 0")),
            "solution|balance",
        ),
        (spec(LINE, "u_xx + 4*exp(u) = 0", ("boundary", "u = 0")), "turning point"),
        (spec(LINE, "u_xx + pi^2*u = 1", ("boundary", "u = 0")), "estimated error|singular"),
        (spec(LINE, "u_xx = 8*sqrt(u) + 1", ("boundary", "u = 0")), "root or power of u"),
    ],
    ids=["unbalanced", "past the fold at 3.514", "resonant", "root of a negative field"],
)
def test_a_problem_without_a_solution_does_not_converge(document, words):
    verdict = solved(document)[1].verdict
    assert verdict.status != "converged"
    assert any(re.search(words, concern) for concern in verdict.concerns)


def test_a_search_that_never_starts_goes_to_the_network(monkeypatch):
    monkeypatch.setattr("pdespec_runtime.network.train.train", lambda *_: "trained")
    decision = decide(load(spec(LINE, "u_xx = log(sin(u) - 2)", ("boundary", "u = 0"))))
    assert decision.method == "elements"
    decision, outcome = solve(decision)
    assert (decision.method, outcome) == ("network", "trained")
    assert "no solution from any start" in decision.reason


def test_a_number_that_vanishes_or_has_no_value():
    document = spec(SQUARE, "-laplacian(u) = 1", ("boundary", "u = 0"))
    outputs = {"tilt": "integral(u*(x - 0.5))", "least": "minimum(u)"}
    plan, outcome = solved(document, accuracy=1e-5, outputs=outputs)
    assert outcome.verdict.status == "converged"
    assert max(map(abs, numbers(outcome.approximation, plan.system.numbers).values())) < 1e-7
    assert any("tilt cannot be told from zero" in note for note in outcome.verdict.notes)
    verdict = solved(document, accuracy=1e-3, outputs={"root": "sqrt(-mean(u))"})[1].verdict
    assert verdict.status == "stopped"
    assert "root has no value" in verdict.concerns[0]
    assert np.isnan(verdict.error_estimate["root"])


@pytest.mark.parametrize("name", ["crack_tip", "inner_shock", "l_shaped_membrane"])
def test_a_run_that_is_stopped_after_each_round_ends_as_well(name):
    document, saved, stops = problems()[name], [], []
    while not stops or stops[-1] is StopReason.INTERRUPTED:
        before = len(saved)
        controls = Controls(
            interrupted=lambda before=before: len(saved) > before,
            save=saved.append,
            resume=saved[-1].state if saved else None,
        )
        plan, outcome = solved(document, controls, accuracy=1e-4)
        stops.append(outcome.stop)
        assert len(stops) < 20
    assert len(stops) > 2
    assert outcome.verdict.status == "converged"
    assert max(errors(document, plan, outcome).values()) < 2e-4


def test_a_deadline_that_has_passed_gives_no_answer():
    outcome = solved(problems()["radiating_fin"], Controls(deadline=0))[1]
    assert (outcome.verdict.status, outcome.stop) == ("stopped", StopReason.TIME_LIMIT)
    assert "before it had a first solution" in outcome.verdict.concerns[0]
