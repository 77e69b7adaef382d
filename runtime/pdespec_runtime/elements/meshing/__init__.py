"""The first mesh of a region: a tensor grid or an extrusion if one fits, and else Netgen's."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace

from pdespec_compiler.geometry import Domain, GeometryError
from pdespec_compiler.geometry.levels import obstacle
from pdespec_compiler.geometry.outline import Outline
from pdespec_runtime.elements.mesh.coarse import CoarseMesh, MeshingError
from pdespec_runtime.elements.meshing.drawing import Drawing, draw
from pdespec_runtime.elements.meshing.extrusion import extruded
from pdespec_runtime.elements.meshing.pinches import parted
from pdespec_runtime.elements.meshing.sections import stack
from pdespec_runtime.elements.meshing.structured import structured_mesh
from pdespec_runtime.elements.meshing.unstructured import unstructured_mesh

__all__ = ["coarse_mesh"]

_MOST_EXTRUDED = 3000
"""Cells. Where many slabs make more, each has the others' detail, and Netgen does better."""


def coarse_mesh(
    domain: Domain,
    outline: Outline,
    deadline: float = math.inf,
    interrupted: Callable[[], bool] = lambda: False,
    deviation: float = math.inf,
) -> CoarseMesh:
    """Few cells, of nearly exact shape. The deadline is on the clock of `time.monotonic`.

    A mesh of many cells has walls of a lower degree, unless they would exceed the `deviation`.

    On an interface the normal points out of a shape, an ellipse or an ellipsoid, and on a plane
    along the first coordinate that changes across it. An interruption is raised as
    KeyboardInterrupt, since there is nothing to keep yet.
    """
    try:
        if reason := obstacle(domain, outline):
            raise GeometryError(reason)
        drawing = replace(draw(domain, outline), deviation=deviation)
        return parted(_mesh(drawing, deadline, interrupted))
    except GeometryError as error:
        raise MeshingError(str(error)) from None


def _mesh(drawing: Drawing, deadline: float, interrupted: Callable[[], bool]) -> CoarseMesh:
    if grid := structured_mesh(drawing):
        return grid
    if slabs := stack(drawing):
        # The section has the walls of all slabs, which may touch there and yet be far apart.
        with contextlib.suppress(GeometryError):
            mesh = extruded(drawing, slabs, _mesh(slabs.section, deadline, interrupted))
            if len(mesh.cells) <= _MOST_EXTRUDED or len(slabs.levels) <= 3:
                return mesh
    return unstructured_mesh(drawing, deadline, interrupted)
