"""The first mesh of a region: a tensor grid where that fits, and otherwise Netgen's."""

import math

from pdespec_compiler.geometry import Domain, GeometryError
from pdespec_compiler.geometry.levels import obstacle
from pdespec_compiler.geometry.outline import Outline
from pdespec_runtime.elements.mesh.coarse import CoarseMesh, MeshingError
from pdespec_runtime.elements.meshing.drawing import draw
from pdespec_runtime.elements.meshing.structured import structured_mesh
from pdespec_runtime.elements.meshing.unstructured import unstructured_mesh

__all__ = ["coarse_mesh"]


def coarse_mesh(domain: Domain, outline: Outline, deadline: float = math.inf) -> CoarseMesh:
    """Few cells, of nearly exact shape. The deadline is on the clock of `time.monotonic`.

    On an interface the normal points out of a shape, an ellipse or an ellipsoid, and on a plane
    along the first coordinate that changes across it.
    """
    try:
        if reason := obstacle(domain, outline):
            raise GeometryError(f"{reason}; use `method: network`")
        drawing = draw(domain, outline)
        return structured_mesh(drawing) or unstructured_mesh(drawing, deadline)
    except GeometryError as error:
        raise MeshingError(f"the region cannot be meshed: {error}") from None
