"""A first-order system in one dimension, which takes any order and conditions anywhere.

Testing each equation with the *derivative* of a continuous test function is collocation at Gauss's
points. It leaves one value of each test function over, and that takes a condition.
"""

import sympy

from pdespec_compiler.plan.weak.assembly import Assembly
from pdespec_compiler.plan.weak.fluxes import order
from pdespec_compiler.plan.weak.records import Formulation, Partition, Reduction, Space, Unsupported
from pdespec_compiler.symbolic.symbols import Sided, jet, normal, variable


def formulate_collocation(reduction: Reduction, partition: Partition) -> Formulation:
    assembly, domain = Assembly(reduction, partition), reduction.domain
    (axis,), everywhere = domain.space, tuple(range(len(partition.pieces)))
    residuals = [balance.source for balance in reduction.balances]
    fields = [balance.field for balance in reduction.balances]
    running = [f for f in fields if any(order(e, domain, f) > 0 for e in residuals)]
    relaxed = {e.relaxes for e in reduction.lumped}
    if relaxed - {None} or any(e.has(sympy.DiracDelta) for e in residuals):
        raise Unsupported("a first-order system has a delta function or a free mode")
    for field in fields:
        kind = "continuous" if field in running else "discontinuous"
        assembly.spaces.append(Space(field, kind, everywhere, field, int(field not in running)))  # type: ignore[arg-type]
    for number, piece in enumerate(assembly.pieces):
        terms = {
            jet(field, [axis] * (field in running)): balance.source
            for field, balance in piece.balances.items()
        }
        assembly.add("cells", number, terms)
    conditions = [(wall, *found) for wall in partition.walls for found in wall.conditions]
    if len(conditions) != len(running):
        raise Unsupported(f"it has {len(conditions)} conditions, and its order is {len(running)}")
    for field, (wall, term, sense) in zip(running, conditions, strict=True):
        if term.residual.has(Sided):
            raise Unsupported("a first-order system has a jump", span=term.span)
        at = domain.bind(wall.rows[0])
        residual = assembly.pieces[wall.behind].settle(term.residual)
        residual = residual.xreplace({normal(axis): sympy.Integer(int(sense * at[normal(axis)]))})
        assembly.add("point", wall.behind, {jet(field): residual}, (float(at[variable(axis)]),))
    return assembly.finish()
