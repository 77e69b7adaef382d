"""Regions, the places on them, and points drawn from those places."""

from pdespec_compiler.geometry.cloud import Cloud
from pdespec_compiler.geometry.domain import Domain
from pdespec_compiler.geometry.mesh import Mesh
from pdespec_compiler.geometry.patches import Patch
from pdespec_compiler.geometry.places import BOUNDARY, INTERIOR, Place, Site
from pdespec_compiler.geometry.region import Combination, Region, Shrink
from pdespec_compiler.geometry.shapes import Ball, Box, Cylinder, Ellipse, Polygon, Shape
from pdespec_compiler.geometry.step import Step
from pdespec_compiler.geometry.surfaces import GeometryError

__all__ = [
    "BOUNDARY",
    "INTERIOR",
    "Ball",
    "Box",
    "Cloud",
    "Combination",
    "Cylinder",
    "Domain",
    "Ellipse",
    "GeometryError",
    "Mesh",
    "Patch",
    "Place",
    "Polygon",
    "Region",
    "Shape",
    "Shrink",
    "Site",
    "Step",
]
