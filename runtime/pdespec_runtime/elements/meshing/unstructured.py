"""Netgen's mesh, made in a child process."""

import importlib
import time
from collections.abc import Callable

from pdespec_compiler.geometry import GeometryError
from pdespec_compiler.geometry.isolation import isolated
from pdespec_runtime.elements.mesh.coarse import CoarseMesh
from pdespec_runtime.elements.meshing.drawing import Drawing

_LONGEST = 600.0
"""Seconds after which the mesher counts as hung, whatever the deadline."""
_WAY_FORWARD = "simplify the shapes, or part walls that nearly touch"


def unstructured_mesh(
    drawing: Drawing, deadline: float, interrupted: Callable[[], bool]
) -> CoarseMesh:
    try:  # A grid needs no Netgen, which is slow to load and is not on every platform.
        generation = importlib.import_module("pdespec_runtime.elements.meshing.generation")
    except ImportError as error:
        message = f"Netgen did not load ({error}); install ngsolve"
        raise GeometryError(message) from None
    seconds = min(deadline - time.monotonic(), _LONGEST)
    try:
        arrays = isolated(generation.generate, drawing, seconds, interrupted)
    except TimeoutError:
        more = "raise `max_time`, " if seconds < _LONGEST else ""
        message = f"Netgen did not finish in {max(seconds, 0):.3g} s; {more}{_WAY_FORWARD}"
        raise GeometryError(message) from None
    except ChildProcessError as error:
        raise GeometryError(f"Netgen failed ({error}); {_WAY_FORWARD}") from None
    degree, deviation = int(arrays.pop("degree")), float(arrays.pop("deviation"))
    return CoarseMesh(**arrays, degree=degree, deviation=deviation)
