"""Regions, the places on them, and points drawn from those places."""

from pdespec_compiler.geometry.domain import Domain
from pdespec_compiler.geometry.patches import Patch
from pdespec_compiler.geometry.places import INTERIOR, Place, Site
from pdespec_compiler.geometry.region import Combination, Region
from pdespec_compiler.geometry.shapes import Ball, Box, Cylinder, GeometryError, Polygon, Shape

__all__ = [
    "INTERIOR",
    "Ball",
    "Box",
    "Combination",
    "Cylinder",
    "Domain",
    "GeometryError",
    "Patch",
    "Place",
    "Polygon",
    "Region",
    "Shape",
    "Site",
]
