"""Unions, differences and intersections of shapes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from pdespec_compiler.geometry.places import WHOLE_BOUNDARY
from pdespec_compiler.geometry.shapes import Shape
from pdespec_compiler.geometry.surfaces import GeometryError

BOX = "box"
"""The name of the domain's own box."""


@dataclass(frozen=True)
class Combination:
    """`left + right`, `left - right` or `left & right`, with names of shapes as leaves."""

    op: str
    left: "Combination | str"
    right: "Combination | str"

    def __post_init__(self) -> None:
        if self.op not in ("+", "-", "&"):
            raise GeometryError(f"shapes combine with +, - or &, not {self.op!r}")


@dataclass(frozen=True)
class Shrink:
    """Training takes its interior points from copies of a shape's wall, shrunk across an axis."""

    shape: str
    along: str
    layers: int


@dataclass(frozen=True)
class Region:
    """Named shapes and how they combine. A domain clips the result to its own box."""

    shapes: Mapping[str, Shape]
    tree: Combination | str
    shrink: Shrink | None = None

    def __post_init__(self) -> None:
        for name in (BOX, WHOLE_BOUNDARY):
            if name in self.shapes:
                raise GeometryError(f"{name!r} is built in, so it cannot name a shape")
        for name in _leaves(self.tree):
            if name != BOX and name not in self.shapes:
                raise GeometryError(f"no shape is called {name!r}")

    @property
    def used(self) -> tuple[str, ...]:
        """The shapes that the region is built from. Others only name materials or walls."""
        return tuple(name for name in dict.fromkeys(_leaves(self.tree)) if name != BOX)

    def combine(self, inside: Mapping[str, np.ndarray]) -> np.ndarray:
        """Which points are in the region, given which are in each shape and in the box."""
        return inside[BOX] & _combine(self.tree, inside)

    def check_fit(self, dimension: int) -> None:
        """Refuse shapes that do not suit this number of spatial coordinates."""
        for name, shape in self.shapes.items():
            if shape.dimension != dimension and (shape.dimension, dimension) != (2, 3):
                raise GeometryError(
                    f"shape {name!r} is {shape.dimension}-dimensional,"
                    f" but the domain has {dimension} spatial coordinate(s)"
                )


def _leaves(tree: Combination | str) -> Iterator[str]:
    if isinstance(tree, str):
        yield tree
    else:
        yield from _leaves(tree.left)
        yield from _leaves(tree.right)


def _combine(tree: Combination | str, inside: Mapping[str, np.ndarray]) -> np.ndarray:
    if isinstance(tree, str):
        return inside[tree]
    left, right = _combine(tree.left, inside), _combine(tree.right, inside)
    if tree.op == "+":
        return left | right
    return left & (right if tree.op == "&" else ~right)
