"""The compiler's stages, in order.

1. load: YAML → `Spec`, a checked model that remembers where each value stands
2. parse: `Spec` → `System`, scalar SymPy equations at places
3. analyse: `System` → diagnostics, kinds of condition, scales
4. plan: `System` → `Plan`, the forms of the fields and every default
5. lower: `Plan` → functions of arrays

Only the last imports JAX, so it is not run from here.
"""

from dataclasses import replace

from pdespec_compiler.analyse.checks import check
from pdespec_compiler.diagnostics import SpecError
from pdespec_compiler.load import Spec
from pdespec_compiler.parse import parse
from pdespec_compiler.plan.network import Plan, make_plan


def plan_spec(spec: Spec) -> Plan:
    """Stages 2 to 4. Errors raise `SpecError`; warnings are left in `plan.system.warnings`."""
    system = parse(spec)
    found = [d for d in check(system) if d.severity == "error" or d.code not in spec.ignore]
    diagnostics = (*system.warnings, *found)
    if any(diagnostic.severity == "error" for diagnostic in diagnostics):
        raise SpecError(diagnostics)
    try:
        return make_plan(replace(system, warnings=diagnostics))
    except SpecError as error:
        raise SpecError((*diagnostics, *error.diagnostics)) from None
