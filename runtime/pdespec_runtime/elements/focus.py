"""Where to refine. A number owes most of its error to the cells that it is read from."""

from collections.abc import Iterator, Mapping

import numpy as np
import sympy

from pdespec_compiler.symbolic.functionals import OverSpace, ValueAt, all_jets, functionals
from pdespec_runtime.elements.mesh.integration import Quadrature
from pdespec_runtime.elements.mesh.location import locate
from pdespec_runtime.elements.mesh.spectra import Scaled, Spectra, indicators
from pdespec_runtime.elements.mesh.subdivision import Mesh
from pdespec_runtime.elements.problem import Problem

_MOST_WEIGHT = 20.0
"""Of a number's own cells over all the rest, whose errors spread to it too."""
_PIN_WEIGHT = 2.0
"""A field whose level is given at a point has the error of that point everywhere."""
_ON_THE_RIM = 1e-6


def focused(problem: Problem, fields: Scaled, errors: Mapping[str, float]) -> np.ndarray:
    """Indicators for each cell, given the relative error of each field and number."""
    system, mesh = problem.plan.system, fields[0][0].mesh
    known = {name: np.nan_to_num(error, nan=1, posinf=1) for name, error in errors.items()}
    of_fields = max(known[field.name] for field in system.fields) or 1
    worst = max(known, key=known.__getitem__)
    is_constant = worst not in system.depends_on and worst not in system.numbers
    form = problem.weak_form().formulation
    # Around a point source in a solid, no mesh brings down the error in slopes.
    is_unbounded = mesh.dimension == 3 and any(i.point is not None for i in form.integrals)
    everywhere = result = indicators(fields, 0 if is_unbounded else 1 if is_constant else 0.5)
    weighted = [
        (min(known.get(name, 0) / of_fields, _MOST_WEIGHT), shares)
        for name, number in system.numbers.items()
        if known.get(name, 0) > of_fields / _MOST_WEIGHT
        for shares in _shares(problem, mesh, number)
    ]
    pins = (pin for pin in form.pins if pin.term and not pin.is_support)
    weighted += [(_PIN_WEIGHT, _around(mesh, pin.point)) for pin in pins]
    amplitudes = Spectra(fields).amplitudes
    for weight, shares in weighted:
        if size := np.linalg.norm(own := amplitudes * shares):
            result = np.maximum(result, own * weight * np.linalg.norm(everywhere) / size)
    return result


def _shares(problem: Problem, mesh: Mesh, number: sympy.Expr) -> Iterator[np.ndarray]:
    """For each of a number's functionals, what an error in each cell does to it."""
    space = problem.domain.space
    for node in functionals(number):
        at = dict(node.at) if isinstance(node, ValueAt) else {}
        if all(axis in at and at[axis].is_number for axis in space):
            shares = _around(mesh, tuple(float(at[axis]) for axis in space))
        else:
            sizes = mesh.shapes.volumes
            if isinstance(node, OverSpace):
                sizes = np.zeros(len(sizes))
                for nodes in Quadrature(problem.domain, mesh, 1, {}).over(node.place):
                    found = nodes.located.cells >= 0
                    np.add.at(sizes, nodes.located.cells[found], nodes.weights[found])
            shares = np.sqrt(sizes)
        yield shares / mesh.widths ** any(jet.index for jet in all_jets(node))


def _around(mesh: Mesh, point: tuple[float, ...]) -> np.ndarray:
    """1 in the cells that touch a point."""
    found = locate(mesh, np.array([point], float))
    if found.cells[0] < 0:
        return np.zeros(len(mesh.cells))
    rim = mesh.cells[found.cells[0], found.barycentric[0] > _ON_THE_RIM]
    return 1.0 * (np.isin(mesh.cells, rim).sum(axis=1) == len(rim))
