"""A weak plan: each equation as div(flux) + source = 0, paired with a field."""

from dataclasses import dataclass

from pdespec_compiler.analyse.gauge import Gauge
from pdespec_compiler.diagnostics import Span
from pdespec_compiler.parse.system import System


class Unsupported(Exception):
    """Elements cannot solve this problem properly."""

    def __init__(self, reason: str, hint: str = "", span: Span | None = None) -> None:
        super().__init__(reason)
        self.reason, self.hint, self.span = reason, hint, span


@dataclass(frozen=True, eq=False)
class WeakPlan:
    system: System
    gauges: tuple[Gauge, ...]

    def describe(self) -> list[str]:
        return []
