"""The keys of a spec that state the problem. Expressions are still text."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, PrivateAttr, StrictInt

from pdespec_compiler.diagnostics import limits
from pdespec_compiler.load.files import Selection, Table, TableFile
from pdespec_compiler.load.settings import (
    Expect,
    Method,
    Network,
    Sampling,
    Section,
    TermOptions,
    Training,
    Weighting,
)
from pdespec_compiler.load.shapes import Geometry
from pdespec_compiler.load.source import Source
from pdespec_compiler.load.values import NOT_EMPTY, Formula, Interval, Scalar, Texts

CURVILINEAR = {
    "cylindrical": (("r",), ("theta", "θ"), ("z",)),
    "spherical": (("r",), ("theta", "θ"), ("phi", "φ", "ϕ")),
}
"""The spellings of each of the three coordinates, in the order of a vector's components."""


class FieldOptions(Section):
    """What a field may set for itself."""

    scale: Scalar | None = None
    """Its typical size, where the derived one will not do."""
    depends_on: tuple[str, ...] | None = None
    """The coordinates that it varies in, if not all."""
    form: str | None = None
    """The field as an expression of the network's output `net`, such as `exp(net)`."""
    guess: Scalar | None = None
    """Where a nonlinear solve starts, which picks among its solutions."""


class Ranged(Section):
    """A parameter that is an input of the network, so that one run solves a family."""

    range: Interval
    """Its least and greatest value."""


class Unknown(Section):
    """A constant to infer."""

    guess: Scalar
    """Its starting value."""
    bounds: Interval | None = None
    """The interval that it stays in."""


class Eigenvalues(Section):
    """The values of a constant for which fields other than zero solve the problem."""

    count: Annotated[StrictInt, Field(gt=0, le=limits.EIGENVALUES)] = 1
    """How many to find. One that is repeated counts each time."""
    near: Scalar = 0
    """Those nearest to this number are found."""


class Equation(TermOptions):
    """An equation that holds throughout the region, or a part of it."""

    equation: Texts
    """`lhs = rhs`, or a list of them."""
    at: Texts | None = None
    """The part: a shape's inside, a region such as `box - core`, or inequalities."""


class Condition(TermOptions):
    """An equation that holds at a place."""

    equation: Texts
    """`lhs = rhs`, or a list of them."""
    at: Texts
    """`boundary`, a shape, `x = 0`, `y = 0 and x < 1`, or a list of such places."""
    enforce: Literal["auto", "hard", "soft"] = "auto"
    """Build it into the field (`hard`), penalise it (`soft`), or let the compiler choose."""


class Data(Selection, TermOptions):
    """Measurements that the solution should match."""

    validation: Annotated[float, Field(ge=0, lt=1)] | None = None
    """The fraction of rows held out of training: 0.2 if there are enough of them."""


class Spec(Section):
    """A problem in partial differential equations, and optionally how to solve it."""

    version: Literal[1] = 1
    """The version of this format."""
    name: str | StrictInt | None = None
    """The problem's name. The default is the stem of the file's name."""
    description: str = ""
    """Free text."""
    domain: Annotated[dict[str, Interval], Field(min_length=1, max_length=limits.COORDINATES)]
    """Each coordinate with its `[low, high]`."""
    time: str | None = None
    """The coordinate that is time: `t` if there is one. `null` says that none is."""
    space: tuple[str, ...] | None = None
    """The other coordinates, in the order that vectors and shapes use."""
    coordinates: Literal["cartesian", "cylindrical", "spherical"] = "cartesian"
    """Cylindrical ones are `r`, `theta` and `z`; spherical ones `r`, `theta` and `phi`."""
    periodic: tuple[str, ...] = ()
    """The coordinates in which every field is periodic."""
    geometry: Geometry | None = None
    """The region, if it is not the whole box."""
    fields: Annotated[tuple[str, ...] | dict[str, FieldOptions | None], NOT_EMPTY]
    """The functions to solve for."""
    parameters: dict[str, Formula | Ranged] = Field(default_factory=dict)
    """Named constants."""
    unknowns: dict[str, Unknown] = Field(default_factory=dict)
    """Constants to infer."""
    eigenvalues: Annotated[dict[str, Eigenvalues], Field(max_length=1)] = Field(
        default_factory=dict
    )
    """The name of the eigenvalue, if this is an eigenvalue problem."""
    define: dict[str, Formula | Table] = Field(default_factory=dict)
    """Named expressions and tables. Expressions may use fields and each other."""
    equations: Annotated[tuple[str | Equation, ...] | dict[str, Texts | Equation], NOT_EMPTY]
    """What holds throughout the region."""
    conditions: tuple[Condition, ...] | dict[str, Condition] = ()
    """What holds at boundaries, at the start, or at other places."""
    data: dict[str, Data] = Field(default_factory=dict)
    """Named sets of measurements."""
    reference: TableFile | dict[str, Scalar | TableFile] = Field({}, union_mode="left_to_right")
    """Known answers, by field or in one file. Training never sees them."""
    outputs: dict[str, Formula] = Field(default_factory=dict)
    """Named quantities derived from the solution."""
    method: Method = "auto"
    """Finite elements or a network. `auto` takes elements where they can solve the problem."""
    accuracy: Annotated[float, Field(gt=0, lt=1)] | None = None
    """The relative L2 error to reach in every field and number. The run stops there."""
    expect: Expect = Expect()
    """Thresholds that make a run a test."""
    network: Network = Network()
    """The network that represents the fields."""
    sampling: Sampling = Sampling()
    """The choice of collocation points."""
    weighting: Weighting = Weighting()
    """Per-point weights in the loss."""
    training: Training = Training()
    """How the network is trained."""
    ignore: tuple[str, ...] = ()
    """The codes of warnings to silence."""

    _source: Source = PrivateAttr(default_factory=Source)

    @property
    def source(self) -> Source:
        """Where each value was written."""
        return self._source

    @property
    def title(self) -> str:
        """`name`, or its default."""
        return Path(self._source.file.strip("<>")).stem if self.name is None else str(self.name)

    @property
    def time_coordinate(self) -> str | None:
        """`time`, or its default."""
        if "time" in self.model_fields_set:
            return self.time
        return "t" if "t" in self.domain and "t" not in (self.space or ()) else None

    @property
    def space_coordinates(self) -> tuple[str, ...]:
        """`space`, or the domain's order with x, y and z sorted among their own places."""
        if self.space is not None:
            return self.space
        names = [name for name in self.domain if name != self.time_coordinate]
        if order := [x for spellings in CURVILINEAR.get(self.coordinates, ()) for x in spellings]:
            return tuple(sorted(names, key=lambda x: order.index(x) if x in order else len(order)))
        cartesian = (name for name in "xyz" if name in names)
        return tuple(next(cartesian) if name in ("x", "y", "z") else name for name in names)

    def resolved(self) -> dict[str, Any]:
        """Plain values that load to the same problem from any folder."""
        data = self.model_dump(mode="json", exclude_unset=True)
        reference = data.get("reference", {})
        files = [reference] if isinstance(self.reference, TableFile) else reference.values()
        shapes = (data.get("geometry") or {}).get("shapes", {}).values()
        measured = [entry for shape in shapes for entry in shape.values()]
        tables = [*data.get("data", {}).values(), *data.get("define", {}).values()]
        for entry in (*tables, *files, *measured):
            if isinstance(entry, dict) and "file" in entry:
                entry["file"] = str(self._source.folder / entry["file"])
        data |= {
            "version": self.version,
            "name": self.title,
            "time": self.time_coordinate,
            "space": list(self.space_coordinates),
        }
        return {key: data[key] for key in type(self).model_fields if key in data}
