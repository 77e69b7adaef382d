"""The optimisers and weighting schemes that a spec may name, and what each can do.

This is the one place where they are registered. The runtime finds each in the module of its name.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

Keys = Mapping[str, Any]
"""The keys that an algorithm takes, with their defaults."""


@dataclass(frozen=True)
class OptimiserTraits:
    keys: Keys
    parameters: int
    """The size of network that it can afford, where that does not grow."""
    vectors: Callable[[Keys], int] = lambda _: 0
    """How many copies of the parameters it holds, given its keys."""
    second_order: bool = False
    """It forms the Jacobian and takes hundreds of costly steps, not 10⁵ cheap ones. So each step
    can have new points, and the run can grow, rescale and restart as it stalls."""
    changing_loss: bool = True
    """It can go on when the points or their weights change."""
    mini_batches: bool = False
    scheme: str = "none"
    """The weighting of a spec that sets none."""


@dataclass(frozen=True)
class SchemeTraits:
    keys: Keys
    few_steps: Keys = field(default_factory=dict)
    """Other defaults under a second-order optimiser, which needs a short memory."""


Optimizer = Literal["adam", "lbfgs", "gauss_newton"]
DEFAULT_OPTIMISER: Optimizer = "gauss_newton"
OPTIMISERS: dict[str, OptimiserTraits] = {
    "adam": OptimiserTraits(
        {"learning_rate": 1e-3, "decay_rate": 0.9, "decay_steps": 2000},
        parameters=10_000,
        vectors=lambda _: 4,
        mini_batches=True,
        scheme="rba",
    ),
    "lbfgs": OptimiserTraits(
        {"memory": 50},
        parameters=5000,
        vectors=lambda keys: 2 * keys["memory"],
        changing_loss=False,
    ),
    "gauss_newton": OptimiserTraits({}, parameters=1500, second_order=True),
}

Scheme = Literal["rba", "sa", "none"]
SCHEMES: dict[str, SchemeTraits] = {
    "rba": SchemeTraits(
        {"gamma": 0.999, "eta": 0.01, "offset": 0.0, "init": 1, "power": 2},
        few_steps={"gamma": 0.9, "eta": 0.1, "offset": 0.5, "init": 2},
    ),
    "sa": SchemeTraits({"eta": 0.005, "start": (0.0, 1.0), "power": 2}),
    "none": SchemeTraits({}),
}
"""Keys without a `scheme` choose the first that takes them all."""


def owners(table: Mapping[str, OptimiserTraits | SchemeTraits]) -> dict[str, tuple[str, ...]]:
    """For each key, the algorithms that take it."""
    keys = dict.fromkeys(key for traits in table.values() for key in traits.keys)
    return {key: tuple(name for name in table if key in table[name].keys) for key in keys}
