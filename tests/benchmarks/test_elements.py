"""The benchmark of elements counts what it says, and outlives what it runs."""

import subprocess
import sys
from unittest.mock import patch

import pytest

from benchmarks.elements.trial import Trial, attempt
from benchmarks.runs import ROOT

ROD = {
    "name": "rod",
    "domain": {"x": [0, 1]},
    "fields": ["u"],
    "equations": ["u_xx = 2"],
    "conditions": [{"at": "boundary", "equation": "u = 0"}],
}


def alone(program):
    """Forking is not safe in a process where JAX has started threads."""
    line = [sys.executable, "-c", program]
    return subprocess.run(line, capture_output=True, text=True, cwd=ROOT, check=True).stdout


def test_a_crash_or_a_hang_costs_one_item():
    printed = alone(
        "import os, time; from benchmarks.elements.forked import each\n"
        "calls = [lambda: os._exit(3), lambda: time.sleep(600), lambda: 7]\n"
        "print(*dict(sorted(each(lambda n: calls[n](), range(3), 2, 2))).values(), sep='\\n')"
    )
    assert printed.splitlines() == [
        "Lost(reason='the process ended with status 3')",
        "Lost(reason='no answer in 2 s')",
        "7",
    ]


def test_a_run_is_scored_against_a_solution_that_it_has_not_seen():
    spec = ROD | {"reference": {"u": "1.25*x*(x - 1)"}}
    with patch("pdespec.views.write_views"), patch("pdespec.cli._tune"):
        trial, mistaken = attempt(spec, []), attempt(spec | {"equations": ["u_xx = q"]}, [])
    assert (trial.status, trial.error) == ("converged", pytest.approx(0.2))
    assert trial.is_misleading
    assert mistaken.status == "refused"
    assert "unknown-name" in mistaken.remarks[0]


@pytest.mark.parametrize(
    ("status", "errors", "misleads"),
    [
        ("converged", {"u": 9e-6, "v": 9e-11}, False),
        ("converged", {"u": 1e-7, "v": 1e-7}, True),
        ("converged", {"u": float("inf")}, True),
        ("converged", {"w": 1e-9}, True),
        ("stopped", {"u": 1.0}, False),
    ],
)
def test_each_field_is_held_to_its_own_estimate(status, errors, misleads):
    assert Trial(status, errors=errors, estimates={"u": 1e-6, "v": 1e-15}).is_misleading == misleads
