"""Small problems in time, solved and compared with their truths."""

import numpy as np

from pdespec_compiler.geometry import INTERIOR
from pdespec_compiler.load import load
from pdespec_compiler.parse import parse
from pdespec_compiler.plan.weak import make_weak_plan
from pdespec_compiler.symbolic.symbols import jet
from pdespec_runtime.elements.stepping import solve_in_time
from pdespec_runtime.method import Controls


def at(place, *equations):
    return {"at": place, "equation": list(equations)}


def plan_of(domain, equations, *conditions, fields=("u",), accuracy=1e-5, **keys):
    fields = fields if isinstance(fields, dict) else list(fields)
    spec = {"domain": domain, "fields": fields, "equations": equations, **keys}
    return make_weak_plan(parse(load(spec | {"conditions": [*conditions], "accuracy": accuracy})))


def solved(*arguments, **keys):
    return solve_in_time(plan_of(*arguments, **keys), Controls())


def points_of(domain, count=400):
    return domain.draw(INTERIOR, count, np.random.default_rng(0))[:, : len(domain.axes)]


def error_of(outcome, truth, field="u", index=()):
    """Relative, in L2. `truth` takes the axes in order."""
    points = points_of(outcome.approximation.domain)
    values = outcome.approximation.values([jet(field, index)], points)[:, 0]
    return np.linalg.norm(values - truth(*points.T)) / np.linalg.norm(truth(*points.T))


def assert_meets(outcome, truth, field="u", accuracy=1e-5):
    error = error_of(outcome, truth, field)
    assert outcome.verdict.status == "converged", outcome.verdict.concerns
    assert error < accuracy
    assert error < 10 * outcome.verdict.error_estimate[field] + 1e-12
