"""The kinds of value that a spec's keys take."""

from typing import Annotated

from pydantic import Field, StrictFloat, StrictInt

Scalar = StrictInt | StrictFloat | str
Formula = Scalar | tuple[Scalar | tuple[Scalar, ...], ...]
"""An expression, or a vector or matrix of them written as YAML lists."""
Interval = tuple[Scalar, Scalar]
Point = tuple[Scalar, ...]
Texts = str | Annotated[tuple[str, ...], Field(min_length=1)]
NOT_EMPTY = Field(min_length=1)
