"""The keys that name a file of values."""

from typing import Literal

from pydantic import Field, StrictInt

from pdespec_compiler.load.settings import Section

Interpolation = Literal["spline", "monotone", "linear", "nearest"]


class TableFile(Section):
    """Values at points, read from a file."""

    file: str
    """Its path, relative to the spec."""
    columns: dict[str, str | StrictInt] = Field(default_factory=dict)
    """The column for a name of the spec, where they differ."""


class Selection(TableFile):
    """Some or all of the rows of a file."""

    where: str | None = None
    """A condition on columns and coordinates that selects rows."""


class Table(Selection):
    """A function of the coordinates, or else of the fields, that a file has columns for."""

    interpolation: Interpolation | None = None
    """`spline`, unless that would overshoot a step or change the sign: then `monotone`."""
