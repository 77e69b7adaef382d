"""What a linear solve costs, from its size alone."""

import math

from pdespec_runtime.elements.discrete import Discretisation


def work(dimension: int, cells: int, degree: int, fields: int, definite: bool) -> float:
    """In units of about a second of one core: assembly, and the factor of what is not condensed."""
    local = fields * math.comb(degree + dimension, dimension)
    assembly = cells * (2e-5 + 4e-8 * local**2 + 2e-10 * local**3)
    shared = cells * fields * (1, 1.5 * degree, degree**2)[dimension - 1]
    factor = (1e-6 * shared, 1.3e-6 * shared**1.25, 6e-8 * shared**1.7)[dimension - 1]
    return 2e-3 + assembly + factor * (0.3 if definite else 1)


def work_of(discrete: Discretisation) -> float:
    mesh, fields = discrete.mesh, len(discrete.problem.reduction.balances)
    return work(
        mesh.dimension, len(mesh.cells), discrete.degree, fields, discrete.weak.traits.definite
    )
