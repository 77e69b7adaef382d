"""What problems from physics share. Each is written as a user would write it, in SI units."""

from collections.abc import Mapping, Sequence
from itertools import accumulate
from math import cos, exp, log, pi, sin
from random import Random
from typing import Any, NamedTuple

from scipy.optimize import brentq

from benchmarks.generator.quantities import rounded

Spec = dict[str, Any]


class Solid(NamedTuple):
    conductivity: float
    capacity: float
    """Of heat, by volume."""

    @property
    def diffusivity(self) -> float:
        return self.conductivity / self.capacity


METALS = (Solid(400, 3.45e6), Solid(237, 2.42e6), Solid(45, 3.67e6), Solid(16, 3.9e6))
"""Copper, aluminium, steel and stainless steel."""
SOLIDS = (*METALS, Solid(1.4, 2e6), Solid(0.7, 1.4e6), Solid(0.13, 9e5), Solid(0.035, 4e4))
"""With concrete, brick, wood and foam."""
ELASTIC = ((2.1e11, 0.3), (7e10, 0.33), (3e10, 0.2), (3e9, 0.38))
"""Young's modulus and Poisson's ratio of steel, aluminium, concrete and epoxy."""

PLANE_STRAIN = {
    "mu": "E/(2*(1 + nu))",
    "strain": "sym(grad([u, v]))",
    "stress": "2*mu*(strain + nu/(1 - 2*nu)*trace(strain)*identity)",
}


def spread(random: Random, low: float, high: float, unit: float = 1) -> float:
    """A multiple of `unit`, as likely in one decade as in the next, with two digits."""
    return float(f"{unit * exp(random.uniform(log(low), log(high))):.2g}")


def ambient(random: Random) -> float:
    """A temperature as a rise, in degrees Celsius or in kelvin."""
    return random.choice((0, 20, 293.15))


def edges(start: float, widths: Sequence[float]) -> list[float]:
    return [rounded(edge) for edge in accumulate(widths, initial=start)]


def by_layer(axis: str, bounds: Sequence[float], values: Sequence[object]) -> str:
    """Each value between one of the bounds and the next."""
    first, *others = values
    if not others:
        return str(first)
    return f"where({axis} < {bounds[1]}, {first}, {by_layer(axis, bounds[1:], others)})"


def disk(radius: str, dimension: int = 2) -> dict[str, Any]:
    return {"disk" if dimension == 2 else "sphere": {"center": [0] * dimension, "radius": radius}}


def stated(
    description: str,
    *,
    conditions: Mapping[str, str | list[str]],
    reference: Mapping[str, str],
    **keys: Any,
) -> Spec:
    """`conditions` has each place with its equations, and `reference` every field."""
    return {
        "description": description,
        "fields": list(reference),
        **{key: value for key, value in keys.items() if value},
        "conditions": [{"at": at, "equation": equation} for at, equation in conditions.items()],
        "reference": dict(reference),
    }


def robin_root(biot: float, n: int = 0) -> float:
    """The root of z·tan z = Bi that lies just above nπ."""
    return n * pi + brentq(
        lambda z: (n * pi + z) * sin(z) - biot * cos(z), 0, pi / 2, xtol=1e-300, maxiter=500
    )
