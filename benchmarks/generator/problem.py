"""One problem, drawn from a seed."""

from collections.abc import Sequence
from dataclasses import dataclass
from random import Random

from benchmarks.generator.conditions import Condition, confined
from benchmarks.generator.operators import Family, Setting
from benchmarks.generator.quantities import Axis, Equation, Field, balance, value_of
from benchmarks.generator.regions import BOXES, Face, Layout, Region
from benchmarks.generator.solutions import solution

# Variations and the levels that they ride on: temperatures in kelvin, a pressure in pascals.
_OFFSETS = ((20, 300), (5, 293.15), (200, 900), (500, 101325))


@dataclass(frozen=True)
class Problem:
    description: str
    axes: list[Axis]
    region: Region
    fields: list[Field]
    equations: list[Equation]
    conditions: list[Condition]


def manufactured(
    families: Sequence[Family], random: Random, length_unit: float = 1, value_unit: float = 1
) -> Problem:
    """The units take no part in any draw, so they change nothing else about the problem."""
    family = random.choice(families)
    layout = random.choice(family.layouts)
    space = _space(random, family, layout, length_unit * _unit(random, -9, 6))
    t = Axis("t", 1, _unit(random, -9, 9), 0)
    axes = [*space, t] if family.time_order else space
    region = layout.build(random, space)
    fields = [_field(random, name, axes, value_unit) for name in "uvw"[: family.fields]]
    setting = Setting(random, fields, space, t)
    equations = [
        balance(*family.operator(setting, u), material=_unit(random, -6, 10)) for u in fields
    ]
    conditions = _initial(family, setting) + _boundary(family, setting, region)
    description = f"{family.name} on {layout.name}" if space else family.name
    return Problem(description, axes, region, fields, equations, conditions)


def _unit(random: Random, low: int, high: int) -> float:
    """1 in a third of the draws. The digits 1, 2 and 5 keep every quotient a short decimal."""
    if random.random() < 1 / 3:
        return 1
    return random.choice((1, 2, 5)) * 10.0 ** random.randint(low, high)


def _space(random: Random, family: Family, layout: Layout, unit: float) -> list[Axis]:
    # A steady problem needs some boundary left to anchor it.
    may_wrap = layout in BOXES and bool(family.time_order or layout.dimension > 1)
    periodic = may_wrap and family.may_be_periodic and random.random() < 0.3
    axes = []
    for name in "xyz"[: layout.dimension]:
        width = 1 if name == "x" else random.choice(layout.widths)
        if name == "y" and layout.dimension == 3 and layout not in BOXES:
            width = 1  # Solids are round in the plane of x and y.
        origin = random.choice((0, 0, 0, -width / 2, -width / 2, 2))
        axes.append(Axis(name, width, unit, origin, periodic and name == "x"))
    return axes


def _field(random: Random, name: str, axes: list[Axis], factor: float) -> Field:
    unit, offset = random.choice(_OFFSETS) if random.random() < 0.2 else (_unit(random, -9, 10), 0)
    return Field(name, solution(random, axes), factor * unit, factor * offset)


def _initial(family: Family, setting: Setting) -> list[Condition]:
    if not family.time_order:
        return []
    equations = [value_of(u) for u in setting.fields]
    if family.time_order == 2:
        equations += [balance((1, u.d(setting.t))) for u in setting.fields]
    return [confined(Face(setting.t, -1), equations)]


def _boundary(family: Family, setting: Setting, region: Region) -> list[Condition]:
    random = setting.random
    conditions = []
    for place, piece in enumerate(region.pieces):
        kinds = family.kinds if place else family.anchors
        equations = [
            equation
            for u in setting.fields
            for equation in random.choice(kinds)(random, u, piece, setting.space)
        ]
        conditions.append(confined(piece, equations))
    return conditions
