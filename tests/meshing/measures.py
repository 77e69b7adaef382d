"""Regions in a line, and integrals over a coarse mesh."""

import numpy as np

from pdespec_compiler.geometry import Combination, Domain, Region
from pdespec_compiler.symbolic.inside import indicator
from pdespec_runtime.elements.mesh.coarse import lattice
from pdespec_runtime.elements.meshing import curving


def region(box, text=None, periodic="", **shapes):
    """`text` is names and operators between spaces, read from left to right."""
    names = tuple("xyz"[: len(box)])
    tree, *rest = (text or "box").split()
    for op, name in zip(rest[::2], rest[1::2], strict=True):
        tree = Combination(op, tree, name)
    solid = Region(shapes, tree) if shapes else None
    return Domain(
        names, dict(zip(names, box, strict=True)), None, names, tuple(periodic), (), solid
    )


def inside(domain, name):
    return indicator(name, domain.region.shapes[name])(*domain.symbols)


def _gauss(dimension):
    points, weights = np.ones((1, 1)), np.ones(1)
    line, line_weights = np.polynomial.legendre.leggauss(9)
    for k in range(dimension):
        points = np.array([[*p * (1 - t), t] for p in points for t in (line + 1) / 2])
        weights = np.outer(weights, line_weights / 2 * ((1 - line) / 2) ** k).ravel()
    return points, weights


def volumes(mesh):
    """Of each cell. A cell that folds fails."""
    corners = mesh.vertices[mesh.cells]
    points, weights = _gauss(mesh.dimension)
    straight = np.linalg.det(corners[:, 1:] - corners[:, :1])
    jacobians = np.tile(straight[:, None], len(points))
    if len(mesh.curved):
        jacobians[mesh.curved] = curving.jacobians(mesh.nodes, mesh.degree, points)
    jacobians *= np.sign(straight)[:, None]
    assert (jacobians > 0).all()
    return jacobians @ weights


def all_nodes(mesh):
    nodes = lattice(mesh.dimension, mesh.degree) @ mesh.vertices[mesh.cells]
    nodes[mesh.curved] = mesh.nodes
    return nodes


def areas(mesh):
    """Of each facet."""
    if mesh.dimension == 1:
        return np.ones(len(mesh.facets))
    points, weights = _gauss(mesh.dimension - 1)
    nodes, corners, result = all_nodes(mesh), np.eye(mesh.dimension), []
    steps = points + 1e-30j * (corners[1:] - corners[0])[:, None]
    slopes = [
        np.array([curving.basis(mesh.degree, np.insert(s, k, 0, 1)).imag * 1e30 for s in steps])
        for k in range(mesh.dimension + 1)
    ]
    for facet, cell in zip(mesh.facets, mesh.neighbours[:, 0], strict=True):
        tangents = slopes[np.isin(mesh.cells[cell], facet).argmin()] @ nodes[cell]
        result.append(
            np.sqrt(np.linalg.det(np.einsum("ipk,jpk->pij", tangents, tangents))) @ weights
        )
    return np.array(result)
