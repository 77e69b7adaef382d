"""Streamline upwinding (SUPG), in the cells where a wind outruns diffusion.

It adds the equation's own residual, tested along the wind, so the true solution still satisfies
the weak form and no order is lost.
"""

from collections.abc import Mapping

import numpy as np
import sympy

from pdespec_compiler.plan.weak.records import Integral, Transport
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import jet, jets, variable
from pdespec_runtime.elements.mesh.location import Located
from pdespec_runtime.elements.mesh.polynomials import Polynomials
from pdespec_runtime.elements.mesh.subdivision import Mesh
from pdespec_runtime.elements.problem import Problem


def upwinding(
    problem: Problem, mesh: Mesh, degree: int, fields: Mapping[str, Polynomials]
) -> tuple[tuple[Integral, ...], dict[sympy.Symbol, np.ndarray]]:
    """The integrals to add, and the lean of the test functions in each cell.

    A wind that depends on fields is taken from `fields`, an earlier solution.
    """
    integrals, leans = [], {}
    for number, transport in enumerate(problem.weak_form().formulation.transports):
        lean = _lean(problem, mesh, degree, transport, fields)
        if lean.any():
            terms = {}
            for axis, column in zip(problem.domain.space, lean.T, strict=True):
                leans[symbol := variable(f"lean.{number}.{axis}")] = column
                terms[jet(transport.space, [axis])] = symbol * transport.residual
            integrals.append(Integral("cells", transport.pieces, terms))
    return tuple(integrals), leans


def _lean(
    problem: Problem,
    mesh: Mesh,
    degree: int,
    transport: Transport,
    fields: Mapping[str, Polynomials],
) -> np.ndarray:
    cells, size, space = np.arange(len(mesh.cells)), mesh.dimension, problem.domain.space
    middle = np.full((len(cells), size + 1), 1 / (size + 1))
    at = problem.domain.bind(problem.rows(mesh.positions(cells, middle)))
    formulas = (*transport.wind, transport.diffusivity)
    for symbol in jets(sympy.Tuple(*formulas)):
        if (field := fields.get(symbol.field.partition("#")[0])) is None:
            return np.zeros((len(cells), size))
        axes = [space.index(axis) for axis in symbol.index]
        at[symbol] = field.on(mesh, 2).derivatives(Located(mesh, cells, middle), [axes])[0]
    if not sympy.Tuple(*formulas).free_symbols <= set(at):
        return np.zeros((len(cells), size))
    *parts, diffusivity = (np.nan_to_num(evaluate(formula, at)) for formula in formulas)
    wind = np.column_stack(parts)
    # The rates at which the wind, and diffusion, cross one degree's share of a cell.
    carried = degree * abs(np.einsum("cx,cxk->ck", wind, mesh.shapes.gradients)).sum(axis=1)
    spread = abs(diffusivity) * degree**4 / mesh.widths**2
    labels = problem.weak_form().partition.cell_labels[mesh.parents]
    needed = (carried * degree > spread) & np.isin(labels, transport.pieces)
    return wind * (needed / (carried + spread + 1e-300))[:, None] * (needed.any())
