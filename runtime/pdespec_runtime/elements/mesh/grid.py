"""A mesh as NGSolve sees it, and the passage of fields between its functions and ours."""

import math
from collections.abc import Mapping
from functools import cached_property

import netgen.meshing
import ngsolve
import numpy as np

from pdespec_runtime.elements.mesh import basis
from pdespec_runtime.elements.mesh.location import Located
from pdespec_runtime.elements.mesh.polynomials import Polynomials
from pdespec_runtime.elements.mesh.subdivision import Mesh

_CONVERSIONS: dict[tuple[int, int], tuple[np.ndarray, np.ndarray]] = {}


class Grid:
    """Materials are named `c{label}` and boundaries `f{label}`, by labels of the coarse cells and
    facets. Vertices, cells and facets keep their numbers. `lines` has edges of a solid, by name.

    NGSolve's own coordinates are measured from `origin`; `coordinates` are the true ones.
    """

    def __init__(
        self,
        mesh: Mesh,
        cell_labels: np.ndarray,
        facet_labels: np.ndarray,
        lines: Mapping[str, np.ndarray] | None = None,
    ) -> None:
        self.mesh = mesh
        self.origin = np.clip(0, mesh.vertices.min(axis=0), mesh.vertices.max(axis=0))
        self._spaces: dict[int, ngsolve.L2] = {}
        built = netgen.meshing.Mesh(dim=mesh.dimension)
        built.AddPoints(np.pad(mesh.vertices - self.origin, ((0, 0), (0, 3 - mesh.dimension))))
        _add(built, mesh.cells, "c", np.asarray(cell_labels, int)[mesh.parents])
        _add(built, self._oriented(), "f", np.asarray(facet_labels, int)[mesh.facet_parents])
        for name, edges in (lines or {}).items():
            _add(built, edges, "", np.full(len(edges), name))
        for number, image in enumerate(mesh.images, 1):
            for vertex in np.flatnonzero(image != np.arange(len(image))).tolist():
                twins = (netgen.meshing.PointId(v + 1) for v in (int(image[vertex]), vertex))
                built.AddPointIdentification(*twins, number)
        self.ng = ngsolve.Mesh(built)
        self._bends = self._deformation() if len(mesh.shapes.curved) else None
        if self._bends is not None:
            self.ng.SetDeformation(self._bends)

    def _oriented(self) -> np.ndarray:
        """The facets, with their vertices in the order that gives NGSolve's normal our sense."""
        mesh, facets = self.mesh, self.mesh.facets.copy()
        if mesh.dimension > 1:
            flipped = self._senses < 0
            facets[flipped, :2] = facets[flipped, 1::-1]
        return facets

    @cached_property
    def _senses(self) -> np.ndarray:
        """The sign of the determinant of each facet's normal and its edges."""
        cells, corners = (column[:, 0] for column in self.mesh.sides)
        return np.sign(np.linalg.det(self.mesh.shapes.spans[cells])) * (-1) ** corners

    def _deformation(self) -> ngsolve.GridFunction:
        mesh, shapes = self.mesh, self.mesh.shapes
        space = ngsolve.H1(self.ng, order=shapes.degree, dim=mesh.dimension)
        cells = [ngsolve.ElementId(ngsolve.VOL, cell) for cell in shapes.curved.tolist()]
        own = shapes.bends @ np.linalg.inv(_coefficients(space, mesh.dimension, shapes.degree))
        deformation = ngsolve.GridFunction(space)
        values = deformation.vec.FV().NumPy().reshape(-1, mesh.dimension)
        values[np.array([space.GetDofNrs(cell) for cell in cells])] = own.swapaxes(1, 2)
        return deformation

    @cached_property
    def coordinates(self) -> tuple[ngsolve.CoefficientFunction, ...]:
        own = (ngsolve.x, ngsolve.y, ngsolve.z)
        return tuple(x + at if at else x for x, at in zip(own, self.origin.tolist(), strict=False))

    @cached_property
    def normal(self) -> ngsolve.CoefficientFunction:
        """A vector on the facets. It points out of the first of the coarse mesh's `neighbours`."""
        if self.mesh.dimension > 1:
            return ngsolve.specialcf.normal(self.mesh.dimension)
        senses = ngsolve.GridFunction(ngsolve.H1(self.ng, order=1))
        senses.vec.FV().NumPy()[self.mesh.facets[:, 0]] = self._senses
        return ngsolve.CF((senses,))

    def _space(self, degree: int) -> ngsolve.L2:
        if degree not in self._spaces:
            self._spaces[degree] = ngsolve.L2(self.ng, order=degree, all_dofs_together=True)
        return self._spaces[degree]

    def _conversion(self, degree: int) -> tuple[np.ndarray, np.ndarray]:
        """Our coefficients of NGSolve's shape functions, as rows, and the inverse of that.

        Since the vertices of every cell ascend, all cells have the same shape functions.
        """
        key = self.mesh.dimension, degree
        if key not in _CONVERSIONS:
            matrix = _coefficients(self._space(degree), *key)
            _CONVERSIONS[key] = matrix, np.linalg.inv(matrix)
        return _CONVERSIONS[key]

    def read(
        self, function: ngsolve.CoefficientFunction, degree: int, where: np.ndarray | None = None
    ) -> Polynomials:
        """The nearest polynomials to a scalar function; NaN outside a mask of coarse cells."""
        mesh = self.mesh
        if self._bends is None:
            means = self._moments(function, degree) / mesh.shapes.volumes[:, None]
        elif isinstance(function, ngsolve.GridFunction):
            # Its values do not depend on the cells' shapes, and straight ones cost far less.
            self.ng.UnsetDeformation()
            try:
                means = self._moments(function, degree) / mesh.shapes.volumes[:, None]
            finally:
                self.ng.SetDeformation(self._bends)
        else:
            jacobian = ngsolve.Det(ngsolve.specialcf.JacobianMatrix(mesh.dimension))
            plain = function / ngsolve.IfPos(jacobian, jacobian, -jacobian)
            means = self._moments(plain, degree) * math.factorial(mesh.dimension)
        values = means @ self._conversion(degree)[1].T
        if where is not None:
            values[~np.asarray(where)[mesh.parents]] = np.nan
        return Polynomials(mesh, degree, values)

    def _moments(self, function: ngsolve.CoefficientFunction, degree: int) -> np.ndarray:
        """The integral over each cell of a function times each shape function."""
        form = ngsolve.LinearForm(self._space(degree))
        form += ngsolve.SymbolicLFI(function * form.space.TestFunction())
        return form.Assemble().vec.FV().NumPy().reshape(len(self.mesh.cells), -1).copy()

    def trace(self, field: Polynomials) -> ngsolve.GridFunction:
        """A field's values on the facets. On an interface they may be those of either side."""
        field, facets = field.on(self.mesh, field.degree), self.ng.Boundaries(".*")
        if self.mesh.dimension > 1:
            trace = ngsolve.GridFunction(ngsolve.SurfaceL2(self.ng, order=field.degree))
            trace.Set(ngsolve.BoundaryFromVolumeCF(self.function(field)), definedon=facets)
            return trace
        cells, corners = (column[:, 0] for column in self.mesh.sides)
        values = field.derivatives(Located(self.mesh, cells, 1 - np.eye(2)[corners]), [()])[0]
        ends = ngsolve.GridFunction(ngsolve.H1(self.ng, definedon=facets))
        ends.vec.FV().NumPy()[self.mesh.facets[:, 0]] = np.where(np.isnan(values), 0, values)
        return ends

    def function(self, field: Polynomials) -> ngsolve.GridFunction:
        """A field from any mesh of the same coarse one, with 0 where it does not live.

        NGSolve takes it for 0 under `ds`.
        """
        values = field.on(self.mesh, field.degree).values
        function = ngsolve.GridFunction(self._space(field.degree))
        own = np.where(np.isnan(values), 0, values) @ self._conversion(field.degree)[1]
        function.vec.FV().NumPy()[:] = own.ravel()
        return function

    def cellwise(self, values: np.ndarray) -> ngsolve.CoefficientFunction:
        """A constant on each cell."""
        return self.function(Polynomials(self.mesh, 0, np.asarray(values, float)[:, None]))


def _coefficients(space: ngsolve.FESpace, dimension: int, degree: int) -> np.ndarray:
    element = space.GetFE(ngsolve.ElementId(ngsolve.VOL, 0))
    points, matrix = basis.projection(dimension, degree)
    return np.array([np.array(element.CalcShape(*p)) for p in points[:, :-1].tolist()]).T @ matrix


def _add(built: netgen.meshing.Mesh, rows: np.ndarray, prefix: str, labels: np.ndarray) -> None:
    """Add simplices of one dimension, in regions named for their labels."""
    dimension = rows.shape[1] - 1
    names, which = np.unique(labels, return_inverse=True)
    regions = np.array([built.AddRegion(f"{prefix}{name}", dimension) for name in names], int)
    if dimension == 0:
        for vertex, region in zip(rows[:, 0].tolist(), regions[which].tolist(), strict=True):
            built.Add(netgen.meshing.Element0D(netgen.meshing.PointId(vertex + 1), index=region))
        return
    starts = np.flatnonzero(np.diff(which, prepend=-1))
    runs = np.split(np.ascontiguousarray(rows, np.int32), starts[1:])
    for region, run in zip(regions[which[starts]].tolist(), runs, strict=False):
        built.AddElements(dimension, region, run)
