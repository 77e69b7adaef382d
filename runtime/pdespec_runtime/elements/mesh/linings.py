"""The cells along a wall or a ridge, and which layers would serve them."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pdespec_runtime.elements.mesh import grading
from pdespec_runtime.elements.mesh.grading import RATIO, Feature
from pdespec_runtime.elements.mesh.simplices import edges_of
from pdespec_runtime.elements.mesh.spectra import Spectra
from pdespec_runtime.elements.mesh.subdivision import Mesh

_NARROWEST = {True: 1.45, False: 2.9}
"""The least ratio of top to bottom of a band that may be split, at a wall and at a ridge. Around
a ridge the error of a narrower one is in the angle, which layers do not divide."""


@dataclass(frozen=True, eq=False)
class Lining:
    """The cells that lie in those cells of the base that touch a feature."""

    mesh: Mesh
    feature: Feature

    @cached_property
    def _base_heights(self) -> np.ndarray:
        mesh = self.mesh
        return grading.heights(mesh.coarse, mesh.base, self.feature, mesh.units)[mesh.base.cells]

    @cached_property
    def touching(self) -> np.ndarray:
        """A mask of the base's cells."""
        return (self._base_heights == 0).any(axis=1)

    @cached_property
    def cells(self) -> np.ndarray:
        return np.flatnonzero(self.touching[self.mesh.origins])

    @cached_property
    def heights(self) -> np.ndarray:
        """Of the corners of `cells`."""
        mesh, origins = self.mesh, self.mesh.origins[self.cells]
        base = mesh.unlayered.shapes
        within = (mesh.shapes.corners[self.cells] - base.corners[origins, :1]) @ base.gradients[
            origins
        ]
        within[..., 0] += 1
        result = (within @ self._base_heights[origins, :, None])[..., 0]
        return np.where(result > 1e-2 * mesh.finest, result, 0)

    @cached_property
    def bands(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and the greatest height of each cell."""
        return self.heights.min(axis=1), self.heights.max(axis=1)

    def slants(self, spectra: Spectra) -> np.ndarray:
        """The share of each cell's roughness that is along the feature; 1 where layers cannot help."""
        dimension = self.mesh.dimension
        ends = np.eye(dimension + 1)[edges_of(np.arange(dimension + 1)[None])[0]]
        edges = np.broadcast_to(
            ends[:, 1] - ends[:, 0], (len(self.cells), len(ends), dimension + 1)
        )
        along = self._level(edges) if self.feature.is_wall else self._lengthwise()
        whole = spectra.roughness(self.cells, edges[..., 1:])
        shares = spectra.roughness(self.cells, along[..., 1:]) / np.where(whole > 0, whole, 1)
        low, high = self.bands
        wide = (high > _NARROWEST[self.feature.is_wall] * low) & (high * RATIO > self.mesh.finest)
        return np.where(wide, shares, 1)

    def _level(self, edges: np.ndarray) -> np.ndarray:
        """Barycentric steps along the edges, less what they climb."""
        climbs = (edges @ self.heights[..., None])[..., 0]
        each, steepest = np.arange(len(climbs)), np.abs(climbs).argmax(axis=1)
        most = climbs[each, steepest, None]
        shares = climbs / np.where(most == 0, 1, most)
        return edges - shares[..., None] * edges[each, steepest, None]

    def _lengthwise(self) -> np.ndarray:
        """The longest barycentric step through each cell in the direction of the ridge."""
        base, origins = self.mesh.base, self.mesh.origins[self.cells]
        pieces = self.feature.pieces(self.mesh.coarse, base)
        piece_at = np.zeros(len(base.vertices), int)
        piece_at[base.representatives[pieces]] = np.arange(len(pieces))[:, None]
        order = np.argsort(self._base_heights[origins], axis=1)[:, :2]
        ends = np.take_along_axis(base.cells[origins], order, axis=1)
        lone = (self._base_heights[origins] == 0).sum(axis=1) == 1
        ends[lone] = pieces[piece_at[base.representatives[ends[lone, 0]]]]
        steps = np.diff(base.vertices[ends], axis=1) @ self.mesh.shapes.gradients[self.cells]
        return 2 * steps / np.abs(steps).sum(axis=2, keepdims=True)

    def refined(self, chosen: np.ndarray, depths: np.ndarray) -> tuple[float, ...]:
        """The feature's layers, with the bands of chosen cells split.

        Below a cell that touches the feature go as many layers as its depth, or one at half its
        height if that is 0.
        """
        low, high = (band[chosen] for band in self.bands)
        layers = list(self.mesh.layers.get(self.feature, ()))
        wanted = np.unique(np.sqrt(low * high)[low > 0]).tolist()
        if (inner := low == 0).any():
            top, depth = (
                float(np.median(high[inner])),
                round(float(np.median(depths[chosen][inner]))),
            )
            wanted += [top * RATIO**level for level in range(1, depth + 1)] or [top / 2]
        gap = math.sqrt(_NARROWEST[self.feature.is_wall])
        # Cells of one band ask for nearly the same height, and one layer serves them all.
        edges = [math.inf, *layers, 0.0]
        for above, below in itertools.pairwise(edges):
            own = [h for h in wanted if below * gap < h < above / gap and h > self.mesh.finest]
            if own and below > 0 and above < math.inf:
                layers.append(math.sqrt(above * below))
                continue
            for height in own:
                if all(max(height / other, other / height) > 1.7 for other in layers):
                    layers.append(height)
        return tuple(sorted(layers, reverse=True))
