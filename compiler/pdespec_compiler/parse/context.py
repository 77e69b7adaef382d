"""What the readers of a spec's expressions and files share."""

import abc
from dataclasses import dataclass

import sympy
from sympy.logic.boolalg import Boolean

from pdespec_compiler.diagnostics import Span, limits
from pdespec_compiler.geometry import Domain
from pdespec_compiler.load import Spec
from pdespec_compiler.load.model import CURVILINEAR
from pdespec_compiler.load.source import KeyPath
from pdespec_compiler.load.values import Scalar
from pdespec_compiler.parse import hints
from pdespec_compiler.parse.curvilinear import Frame
from pdespec_compiler.parse.jumps import Hazard
from pdespec_compiler.parse.names import Declaration, Names
from pdespec_compiler.parse.report import Refusal, Report, every, survivors
from pdespec_compiler.parse.tensors import Tensor
from pdespec_compiler.symbolic import imaginary, symbols
from pdespec_compiler.symbolic.inside import Inside
from pdespec_compiler.symbolic.numeric import constant


@dataclass(frozen=True, eq=False)
class Meaning:
    value: Tensor
    hazards: tuple[Hazard, ...] = ()


class Context(abc.ABC):
    """The names of a spec, its report, and what is known of it so far. `Scope` completes it."""

    def __init__(self, spec: Spec, is_complex: bool = False) -> None:
        self.spec, self.source = spec, spec.source
        self.report = Report()
        self.names = Names(spec, self.report)
        self.space = spec.space_coordinates
        self.frame = self._frame()
        """None for Cartesian coordinates."""
        self.vectors: set[tuple[int, sympy.Expr]] = set()
        """The components of the vectors that the frame's operators have met."""
        self.is_complex = is_complex
        self.has_unit = is_complex
        """Whether any value so far has been complex."""
        self.unit_in_terms = False
        """Whether one has reached an equation or a condition."""
        axes = {found.name: self._axes_of(found.name) for found in self.names.of("field")}
        self.depends_on = {part: axes[name] for name in axes for part in self.parts_of(name)}
        self.used: set[str] = set()
        self.domain: Domain | None = None
        """None until it is built, and if it cannot be."""
        self.indicators: dict[str, type[Inside]] = {}
        self.interfaces: dict[Span, None] = {}
        """The derivatives in equations that are taken across an interface."""
        self.supports: dict[str, Boolean] = {}
        """Where each field lives that does not live everywhere, once the equations are read."""

    @abc.abstractmethod
    def meaning(self, declared: Declaration, held: bool = False) -> Meaning:
        """What a name stands for; if `held`, with derivatives in space as `Partial`s."""

    @abc.abstractmethod
    def scalar(self, path: KeyPath, text: Scalar) -> sympy.Expr:
        """The value of the expression at `path`."""

    def parts_of(self, field: str) -> tuple[str, ...]:
        """The real fields that stand for one of the spec's."""
        return imaginary.part_names(field) if self.is_complex else (field,)

    def _frame(self) -> Frame | None:
        slots = CURVILINEAR.get(self.spec.coordinates, ())
        names = tuple(next((x for x in self.space if x in slot), None) for slot in slots)
        if not names or not names[0] or set(self.space) - set(names):
            return None
        return Frame(self.spec.coordinates, names, self.spec.geometry is not None)

    def refuse_motion(self, value: sympy.Basic, path: KeyPath) -> None:
        """Give up if a bound, a shape's number or the value in a place changes."""
        time = symbols.variable(self.spec.time_coordinate or "")
        if value.has(time, symbols.Jet, symbols.Compound):
            message = "the region and its places stand still: a moving boundary is not solved for"
            raise self.report.error(
                "moving-boundary", message, self.source.value(path), hints.MOVING
            )

    def _axes_of(self, field: str) -> tuple[str, ...]:
        options = self.spec.fields[field] if isinstance(self.spec.fields, dict) else None
        if options is None or options.depends_on is None:
            return self.names.axes
        listed = self.listed_axes(("fields", field, "depends_on"), options.depends_on)
        return tuple(axis for axis in self.names.axes if axis in (*listed, *self.names.ranged))

    def listed_axes(self, path: KeyPath, names: tuple[str, ...]) -> list[str]:
        """Those of a list of names that are axes. The others are reported."""

        def axis(index: int) -> str:
            with self.report.entry(self.source.value((*path, index))):
                if names[index] in names[:index]:
                    raise Refusal("duplicate-name", f"{names[index]!r} is listed twice")
                return self.names.axis(names[index])

        return survivors(axis, range(len(names)))

    def constant(self, path: KeyPath, text: Scalar) -> float:
        value = self.scalar(path, text) if isinstance(text, str) else sympy.Float(text)
        if path[0] in ("domain", "geometry"):
            self.refuse_motion(value, path)
        self.restrict(value, (), path, "this constant")
        if abs(number := constant(value)) > limits.MAGNITUDE:
            message = f"this number may be {limits.MAGNITUDE:g} at most in size"
            raise self.report.error("too-large", message, self.source.value(path), "change units")
        return number

    def constants(self, path: KeyPath, texts: tuple[Scalar, ...]) -> tuple[float, ...]:
        return tuple(every(lambda i: self.constant((*path, i), texts[i]), range(len(texts))))

    def interval(self, path: KeyPath, texts: tuple[Scalar, Scalar]) -> tuple[float, float]:
        low, high = self.constants(path, texts)
        if not low < high:
            message = f"the bounds {low:g} and {high:g} are not in increasing order"
            raise self.report.error(
                "reversed-bounds", message, self.source.value(path), "write [low, high]"
            )
        return low, high

    def restrict(
        self, value: sympy.Basic, allowed: tuple[str, ...], path: KeyPath, what: str, hint: str = ""
    ) -> None:
        """Give up unless `value` depends on the `allowed` names alone."""
        others = {s for s in value.free_symbols if str(s) not in allowed}
        if imaginary.UNIT in others:
            raise self.report.error("not-real", f"{what} must be real", self.source.value(path))
        if others:
            message = f"{what} cannot depend on {min(map(str, others)).partition('.')[0]!r}"
            raise self.report.error("invalid-dependence", message, self.source.value(path), hint)
