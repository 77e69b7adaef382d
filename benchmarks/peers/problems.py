"""The four problems as a peer's user would write them, with the constraints that pdespec builds in.

`xp` is PyTorch, JAX or NumPy. Points have a trailing axis of coordinates, time first.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

PI = math.pi

Derivative = Callable[[int, int, int], Any]
"""Of a field, along an axis, to an order. Order 0 is the field itself."""


class Problem:
    axes: tuple[str, ...]
    low: tuple[float, ...]
    high: tuple[float, ...]
    fields: tuple[str, ...] = ("u",)
    initial: Callable[[Any, Any], Any] | None = None
    """An initial state that is a term of the loss."""

    def inputs(self, xp: Any, at: Any) -> Sequence[Any]:
        """Coordinates mapped to [-1, 1]."""
        spans = enumerate(zip(self.low, self.high, strict=True))
        return [2 * (at[..., axis] - low) / (high - low) - 1 for axis, (low, high) in spans]

    def constrained(self, xp: Any, at: Any, net: Any) -> Sequence[Any]:
        return [net[..., 0]]

    def residuals(self, xp: Any, at: Any, d: Derivative) -> Sequence[Any]:
        raise NotImplementedError


class Helmholtz(Problem):
    axes, low, high = ("x", "y"), (-1.0, -1.0), (1.0, 1.0)

    def constrained(self, xp: Any, at: Any, net: Any) -> Sequence[Any]:
        return [(1 - at[..., 0] ** 2) * (1 - at[..., 1] ** 2) * net[..., 0]]

    def residuals(self, xp: Any, at: Any, d: Derivative) -> Sequence[Any]:
        source = (1 - 17 * PI**2) * xp.sin(PI * at[..., 0]) * xp.sin(4 * PI * at[..., 1])
        return [d(0, 0, 2) + d(0, 1, 2) + d(0, 0, 0) - source]


class Burgers(Problem):
    axes, low, high = ("t", "x"), (0.0, -1.0), (1.0, 1.0)

    def constrained(self, xp: Any, at: Any, net: Any) -> Sequence[Any]:
        t, x = at[..., 0], at[..., 1]
        return [t * (1 - x**2) * net[..., 0] - xp.sin(PI * x)]

    def residuals(self, xp: Any, at: Any, d: Derivative) -> Sequence[Any]:
        return [d(0, 0, 1) + d(0, 0, 0) * d(0, 1, 1) - 0.01 / PI * d(0, 1, 2)]


class AllenCahn(Problem):
    axes, low, high = ("t", "x"), (0.0, -1.0), (1.0, 1.0)

    def initial(self, xp: Any, x: Any) -> Any:
        return x**2 * xp.cos(PI * x)

    def inputs(self, xp: Any, at: Any) -> Sequence[Any]:
        waves = [wave(n * PI * at[..., 1]) for n in (1, 2) for wave in (xp.cos, xp.sin)]
        return [2 * at[..., 0] - 1, *waves]

    def residuals(self, xp: Any, at: Any, d: Derivative) -> Sequence[Any]:
        u = d(0, 0, 0)
        return [d(0, 0, 1) - 1e-4 * d(0, 1, 2) + 5 * u**3 - 5 * u]


class Kovasznay(Problem):
    axes, low, high, fields = ("x", "y"), (-0.5, -0.5), (1.0, 1.5), ("u", "v", "p")
    decay = 20 - math.sqrt(400 + 4 * PI**2)

    def constrained(self, xp: Any, at: Any, net: Any) -> Sequence[Any]:
        """Transfinite interpolation of the velocities on the four sides."""
        x, y = at[..., 0], at[..., 1]
        across, up = self.inputs(xp, at)
        ends = ((1 - across) * math.exp(-self.decay / 2) + (1 + across) * math.exp(self.decay)) / 2
        u = 1 + xp.exp(self.decay * x) - ends * (1 + xp.cos(2 * PI * y))
        v = ends * self.decay / (2 * PI) * xp.sin(2 * PI * y)
        bubble = (1 - across**2) * (1 - up**2)
        return [u + bubble * net[..., 0], v + bubble * net[..., 1], net[..., 2]]

    def residuals(self, xp: Any, at: Any, d: Derivative) -> Sequence[Any]:
        u, v = d(0, 0, 0), d(1, 0, 0)
        momentum = [
            u * d(i, 0, 1) + v * d(i, 1, 1) + d(2, i, 1) - (d(i, 0, 2) + d(i, 1, 2)) / 40
            for i in (0, 1)
        ]
        return [*momentum, d(0, 0, 1) + d(1, 1, 1)]


PROBLEMS = {
    "helmholtz": Helmholtz(),
    "burgers": Burgers(),
    "allen_cahn": AllenCahn(),
    "kovasznay": Kovasznay(),
}
