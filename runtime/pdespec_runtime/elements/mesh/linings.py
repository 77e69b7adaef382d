"""The cells along a wall or a ridge, and which layers would serve them."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pdespec_runtime.elements.mesh import grading
from pdespec_runtime.elements.mesh.grading import MARGIN, RATIO, Feature
from pdespec_runtime.elements.mesh.simplices import edges_of
from pdespec_runtime.elements.mesh.spectra import Spectra
from pdespec_runtime.elements.mesh.subdivision import Mesh

QUORUM = 0.3
"""The share of the cells along a feature that must ask for layers, since all will get them. Half
as many will do once it has some."""

_SLOW, _SLOWER = 0.33, 1.5
"""At a singular ridge: the least decay from one degree to the next, and over that of most cells."""

_NARROWEST = {True: 1.45, False: 2.9}
"""The least ratio of top to bottom of a band that may be split, at a wall and at a ridge. Around
a ridge the error of a narrower one is in the angle, which layers do not divide."""


@dataclass(frozen=True, eq=False)
class Lining:
    """The cells that lie in those cells of the base that touch a feature."""

    spectra: Spectra
    feature: Feature

    @property
    def mesh(self) -> Mesh:
        return self.spectra.mesh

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

    @cached_property
    def is_singular(self) -> bool:
        """Whether it is a ridge where modes fall off slowly, and far more so than elsewhere."""
        if self.feature.is_wall:
            return False
        decays = self.spectra.decays[self.cells[(self.heights == 0).sum(axis=1) > 1]]
        least = max(_SLOW, _SLOWER * float(np.median(self.spectra.decays)))
        return bool(len(decays) and np.median(decays) > least)

    @cached_property
    def slants(self) -> np.ndarray:
        """The share of each cell's roughness that runs along the feature; 1 if it is too thin."""
        dimension, spectra = self.mesh.dimension, self.spectra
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

    def divided(self, chosen: np.ndarray) -> tuple[float, ...]:
        """The feature's layers, with one more in each band where many cells are chosen."""
        low, high = self.bands
        wanted = np.where(low > 0, np.sqrt(low * high), high / 2)
        layers = list(self.mesh.layers.get(self.feature, ()))
        gap = math.sqrt(_NARROWEST[self.feature.is_wall])
        for above, below in itertools.pairwise([math.inf, *layers, 0.0]):
            band = (wanted > below * gap) & (wanted < above / gap)
            if (chosen & band).sum() > QUORUM / 2 * band.sum():
                layers.append(float(np.median(wanted[chosen & band])))
        return tuple(sorted(layers, reverse=True))

    def crossed(self, layers: Iterable[float]) -> np.ndarray:
        """Which cells some layers would cut."""
        low, high = (band[:, None] for band in self.bands)
        heights = np.array(list(layers))
        return ((low * MARGIN < heights) & (heights * MARGIN < high)).any(axis=1)

    def deepened(self, layers: tuple[float, ...], depth: int) -> tuple[float, ...]:
        """Some layers, and so many more below the cells that touch the feature."""
        low, high = self.bands
        top = min((float(np.median(high[low == 0])), *layers))
        heights = (top * RATIO**level for level in range(1, depth + 1))
        return (*layers, *(height for height in heights if height > self.mesh.finest))
