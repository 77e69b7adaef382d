"""A plan: everything that has been decided about how to solve a system."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import sympy

from pdespec_compiler.analyse.gauge import Gauge
from pdespec_compiler.analyse.probe import Probe, Size
from pdespec_compiler.analyse.scales import Scales
from pdespec_compiler.geometry import Place
from pdespec_compiler.geometry.designs import Layout
from pdespec_compiler.geometry.solid import TOLERANCE
from pdespec_compiler.load.algorithms import OPTIMISERS, OptimiserTraits
from pdespec_compiler.load.settings import Precision, Stage, Weighting
from pdespec_compiler.parse.system import Samples, System
from pdespec_compiler.plan.network.ansatz import Ansatz
from pdespec_compiler.plan.network.distant import Setting
from pdespec_compiler.plan.network.exact import Enforcement
from pdespec_compiler.plan.network.quadrature import Resolution
from pdespec_compiler.plan.network.sides import widened
from pdespec_compiler.plan.network.walls import Wall
from pdespec_compiler.symbolic.symbols import NET, variable


def measured(column: int) -> sympy.Symbol:
    """The columns of a data set's points that follow its coordinates."""
    return variable(f"data.{column}")


@dataclass(frozen=True)
class Choice:
    """One setting as it will run, and why."""

    key: str
    value: str
    reason: str


@dataclass(frozen=True)
class Residual:
    name: str
    expression: sympy.Expr
    """In the user's units. Roots and logarithms of fields are continued past zero."""
    original: sympy.Expr
    """Without that continuation."""
    probes: tuple[Probe, ...]
    """One for each material that it holds in, from which its scale is found."""
    weight: float
    weighting: Weighting
    """With every key of its scheme set."""


@dataclass(frozen=True)
class Group:
    """Residuals that share their points, and so one pass through the network."""

    role: Literal["equation", "condition", "exact", "data"]
    """Exact conditions are checked, but not trained."""
    place: Place
    residuals: tuple[Residual, ...]
    points: int | None
    """The number that the spec asks for."""
    groups: int | None = None
    """The neighbourhoods of its ordered mini-batches, if it has any."""
    training: Samples | None = None
    held_out: Samples | None = None


@dataclass(frozen=True)
class Schedule:
    """Sampling and training, with the defaults filled in."""

    stages: tuple[Stage, ...]
    method: Layout
    resample: Literal["attention", "uniform", "none"]
    points: int | None
    """Interior points; `None` where they follow the size of the network."""
    grows: bool
    """Whether the network widens when progress stalls."""
    march: tuple[float, float] | None
    """The times between which the horizon grows, if it does."""

    @property
    def optimisers(self) -> list[OptimiserTraits]:
        """What each stage's can do."""
        return [OPTIMISERS[stage.optimizer] for stage in self.stages]

    @property
    def in_batches(self) -> bool:
        """Whether steps may cycle through one set of points."""
        return self.resample == "none" and all(each.mini_batches for each in self.optimisers)

    @property
    def precision(self) -> Precision:
        """That of the last stage, and so of the solution."""
        return self.stages[-1].precision or "float64"


@dataclass(frozen=True, eq=False)
class Plan:
    system: System
    scales: Scales
    ansatz: Ansatz
    groups: tuple[Group, ...]
    schedule: Schedule
    enforcements: tuple[Enforcement, ...]
    gauges: tuple[Gauge, ...]
    walls: tuple[Wall, ...] = ()
    guesses: tuple[Group, ...] = ()
    """What new weights are fitted to first."""

    @property
    def trained(self) -> tuple[Group, ...]:
        return tuple(group for group in self.groups if group.role != "exact")

    def columns(self, group: Group) -> tuple[sympy.Symbol, ...]:
        """What each column of a group's points stands for."""
        domain = self.system.domain
        if group.role == "data":
            return (*domain.symbols, *map(measured, range(len(group.residuals))))
        return domain.columns

    def scale(self, residual: Residual) -> float:
        """That of the weakest material: what is small beside a metal's flux may swamp a foam's."""
        sizes, waves = self.scales.sizes, self.scales.spectrum.waves
        return min(probe.scale(sizes, waves) for probe in residual.probes)

    def setting(self, resolution: Resolution) -> Setting:
        return Setting(self.system.domain, resolution, tuple(wall.behind for wall in self.walls))

    @functools.cached_property
    def confined(self) -> Ansatz:
        """The ansatz of the solution, in which a field is NaN where it does not live."""
        domain, forms = self.system.domain, dict(self.ansatz.forms)
        for field, support in self.system.supports.items():
            lives = widened(support, domain, TOLERANCE)
            forms[field] *= sympy.Piecewise((1, lives), (sympy.nan, True))
        return replace(self.ansatz, forms=forms) if self.system.supports else self.ansatz

    def resized(self, sizes: Mapping[str, Size]) -> "Plan":
        """The same plan for fields that turned out to have other sizes."""
        gains = dict(self.ansatz.gains)
        for field in self.system.fields:
            if field.scale is None and not self.ansatz.forms[field.name].diff(NET).has(NET):
                gains[field.name] *= sizes[field.name].spread / self.scales.sizes[field.name].spread
        scales = replace(self.scales, sizes=sizes)
        return replace(self, scales=scales, ansatz=replace(self.ansatz, gains=gains))
