"""The family of functions that training searches: networks, and the form of each field."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import sympy

from pdespec_compiler.load.settings import Activation


@dataclass(frozen=True)
class Architecture:
    """One network. Fields that have the same inputs share one."""

    kind: Literal["mlp", "mmlp"]
    inputs: tuple[sympy.Expr, ...]
    """Expressions in the axes."""
    fields: tuple[str, ...]
    """One for each output."""
    activations: tuple[Activation, ...]
    """One for each hidden layer."""
    width: int
    weight_norm: bool
    spreads: tuple[float, ...] | None
    """The standard deviation of each input's first-layer weights, or `None` for Xavier normal."""

    @property
    def layers(self) -> dict[str, tuple[int, int]]:
        """The inputs and outputs of each dense layer."""
        first = (len(self.inputs), self.width)
        encoders = {"u": first, "v": first} if self.kind == "mmlp" else {}
        hidden = {str(i): (self.width, self.width) for i in range(1, len(self.activations))}
        return {**encoders, "0": first, **hidden, "out": (self.width, len(self.fields))}

    @property
    def size(self) -> int:
        return sum(
            (rows + 1 + self.weight_norm) * columns for rows, columns in self.layers.values()
        )


@dataclass(frozen=True)
class Ansatz:
    networks: tuple[Architecture, ...]
    forms: Mapping[str, sympy.Expr]
    """Each field in terms of the axes and `NET`."""
    gains: Mapping[str, float]
    """For each field, `NET` is its gain times the network's output."""
    unknowns: Mapping[str, sympy.Expr]
    """Each unknown constant in terms of its trained number, `NET`, which starts at zero."""

    @property
    def size(self) -> int:
        """The number of trained parameters."""
        return sum(network.size for network in self.networks) + len(self.unknowns)

    @property
    def width(self) -> int:
        return self.networks[0].width

    def with_width(self, width: int) -> "Ansatz":
        return replace(self, networks=tuple(replace(n, width=width) for n in self.networks))

    def sized(self, parameters: float) -> "Ansatz":
        """The narrowest such ansatz, in steps of four neurons, with about so many parameters."""
        width = 8
        while self.with_width(width + 2).size < parameters:
            width += 4
        return self.with_width(width)
