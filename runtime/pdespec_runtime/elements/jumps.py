"""Where prescribed values jump, as at the corners of a cavity's lid.

No solution of finite energy exists there, so the error is measured outside a small distance.
"""

import itertools

import numpy as np

from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_runtime.elements.mesh.subdivision import Mesh
from pdespec_runtime.elements.problem import Problem

RADIUS = 0.01
"""Of the region's size."""
_JUMP = 1e-6
"""Of the largest prescribed value. Less may be a constant that was typed rounded."""


class Jumps:
    def __init__(self, problem: Problem) -> None:
        weak, coarse = problem.weak_form(), problem.coarse
        self._sides = np.ptp(coarse.vertices, axis=0)
        labels, segments = weak.partition.facet_labels, set()
        for space in weak.formulation.spaces if coarse.dimension > 1 else ():
            values = {}
            for wall, value in space.held.items() if space.field else ():
                vertices = np.unique(coarse.facets[labels == wall])
                at = problem.domain.bind(problem.rows(coarse.vertices[vertices]))
                if value.free_symbols <= set(at):
                    values[wall] = dict(
                        zip(vertices.tolist(), evaluate(value, at).tolist(), strict=True)
                    )
            size = np.nanmax([0, *(abs(v) for own in values.values() for v in own.values())])
            for (wall, one), (_, other) in itertools.combinations(values.items(), 2):
                shared = one.keys() & other.keys()
                apart = {v for v in shared if abs(one[v] - other[v]) > _JUMP * size}
                segments |= {(v, v) for v in apart}
                for facet in (
                    coarse.facets[labels == wall].tolist()
                    if apart and coarse.dimension == 3
                    else ()
                ):
                    ends = [v for v in facet if v in shared]
                    segments |= {p for p in itertools.combinations(ends, 2) if apart & set(p)}
        self.segments = coarse.vertices[np.array(sorted(segments), int).reshape(-1, 2)]
        """Shape (segments, 2, dimension). A point is one of no length."""

    def counted(self, mesh: Mesh) -> np.ndarray:
        """The mask of the cells that are not wholly near a jump."""
        near = np.zeros(len(mesh.vertices), bool)
        points = mesh.vertices / self._sides.max()
        for start, end in self.segments / self._sides.max():
            span = end - start
            along = ((points - start) @ span / (span @ span + 1e-300)).clip(0, 1)
            near |= np.linalg.norm(points - start - along[:, None] * span, axis=1) <= RADIUS
        return ~near[mesh.cells].all(axis=1)
