"""Problems with exact answers, solved by elements in this process.

Each document under problems/ is a spec. `reference` has its exact fields, and `exact`, which is no
key of a spec, its exact numbers and eigenvalues.
"""

from pathlib import Path

import numpy as np
import sympy
import yaml

from pdespec.scoring import comparisons
from pdespec_compiler.driver import decide
from pdespec_compiler.load import load
from pdespec_runtime.numbers import numbers
from pdespec_runtime.solve import solve

FOLDER = Path(__file__).parent / "problems"


def problems(pattern="*"):
    files = sorted(FOLDER.glob(f"{pattern}.yaml"))
    return {d["name"]: d for file in files for d in yaml.safe_load_all(file.read_text())}


def solved(document, *controls, **changes):
    """The plan and the outcome."""
    spec = {key: value for key, value in document.items() if key != "exact"}
    decision = decide(load({"method": "elements", **spec, **changes}))
    return decision.plan, solve(decision, *(lambda _, c=c: c for c in controls))[1]


def errors(document, plan, outcome):
    """Relative, by name."""
    found = outcome.approximation
    result = {each.field: each.relative_l2(found) for each in comparisons(plan)}
    values = {**found.unknowns, **outcome.eigenvalues}
    values |= {} if outcome.eigenvalues else numbers(found, plan.system.numbers)
    for name, exact in document.get("exact", {}).items():
        truth = np.array([float(sympy.sympify(value)) for value in np.atleast_1d(exact)])
        sizes = np.where(truth == 0, abs(truth).max(), abs(truth))
        result[name] = float(np.max(abs(np.atleast_1d(values[name]) - truth) / sizes))
    return result
