"""The networks: initial weights, and a forward pass that carries derivative channels."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import sympy

from pdespec_compiler.plan.network.ansatz import Ansatz, Architecture
from pdespec_compiler.symbolic.taylor import ARGUMENT, Algebra, Series

Parameters = dict[str, Any]
"""Arrays named `network/layer/part`, and `unknowns`. Parts are `w`, `b` and, normalised, `g`."""

Normal = Callable[[tuple[int, ...]], Any]
"""Draws standard normal numbers of a shape."""


class Softplus(sympy.Function):
    """log(1 + exp(z)), in a form whose derivatives do not overflow."""

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return _SIGMOID.subs(ARGUMENT, self.args[0])


_SIGMOID = (1 + sympy.tanh(ARGUMENT / 2)) / 2
ACTIVATIONS = {
    "tanh": sympy.tanh(ARGUMENT),
    "sin": sympy.sin(ARGUMENT),
    "sigmoid": _SIGMOID,
    "silu": ARGUMENT * _SIGMOID,
    "gelu": ARGUMENT * (1 + sympy.erf(ARGUMENT / sympy.sqrt(2))) / 2,
    "softplus": Softplus(ARGUMENT),
}

QUIET_START = 0.01
"""Shrinks the last layer, so that a field starts close to the interpolant of its data."""


def initialise(ansatz: Ansatz, normal: Normal) -> Parameters:
    """Xavier normal weights, except where an architecture has `spreads`."""
    parameters: Parameters = {}
    for number, network in enumerate(ansatz.networks):
        for layer, (rows, columns) in network.layers.items():
            w, b = normal((rows, columns)), normal((columns,))
            xavier = (2 / (rows + columns)) ** 0.5
            if network.spreads is None:
                w, b = w * xavier, b * 0
            elif layer in ("u", "v", "0"):
                w = w * np.asarray(network.spreads, w.dtype)[:, None]
                b = b * (w**2).sum(0) ** 0.5 / 2  # Puts each neuron's centre inside the domain.
            else:
                w, b = w * xavier * (QUIET_START if layer == "out" else 1), b * 0
            name = f"{number}/{layer}"
            parameters |= {f"{name}/w": w, f"{name}/b": b}
            if network.weight_norm:
                parameters[f"{name}/g"] = (w**2).sum(0) ** 0.5
    if ansatz.unknowns:
        parameters["unknowns"] = 0 * normal((len(ansatz.unknowns),))
    return parameters


def transfer(parameters: Parameters, old: Ansatz, new: Ansatz, normal: Normal) -> Parameters:
    """The same function in a wider ansatz with other gains. New neurons start unheard."""
    result = initialise(new, normal)
    for name, value in parameters.items():
        value = np.asarray(value)
        if value.ndim == 2:
            result[name][:, : value.shape[1]] = 0
        result[name][tuple(map(slice, value.shape))] = value
    for number, network in enumerate(new.networks):
        ratio = np.array([old.gains[field] / new.gains[field] for field in network.fields])
        for part in ("g" if network.weight_norm else "w", "b"):
            result[f"{number}/out/{part}"] *= ratio
    return result


def forward(
    network: Architecture, weights: Mapping[str, Any], inputs: Series, algebra: Algebra
) -> Series:
    """The outputs' series. `weights` are named `layer/part`; channels end in an axis of neurons."""

    def dense(layers: Sequence[str], series: Series) -> list[Series]:
        """Layers that have the same inputs share one product."""

        def joined(part: str) -> Any:
            parts = [weights[f"{layer}/{part}"] for layer in layers]
            return algebra.xp.concatenate(parts, axis=-1) if len(parts) > 1 else parts[0]

        w = joined("w")
        result = tuple(None if channel is None else channel @ w for channel in series)
        if network.weight_norm:
            result = algebra.scale(joined("g") / (w**2).sum(0) ** 0.5, result)
        result = (result[0] + joined("b"), *result[1:])
        if len(layers) == 1:
            return [result]
        split = (
            [None] * len(layers) if c is None else algebra.xp.split(c, len(layers), axis=-1)
            for c in result
        )
        return list(zip(*split, strict=True))

    functions = [ACTIVATIONS[name] for name in network.activations]
    linear, *encoders = dense(("0", "u", "v") if network.kind == "mmlp" else ("0",), inputs)
    if encoders:
        u, v = (algebra.apply(functions[0], encoder) for encoder in encoders)
        gap = algebra.add(v, algebra.scale(-1.0, u))
    for layer, function in enumerate(functions, start=1):
        state = algebra.apply(function, linear)
        if encoders:
            state = algebra.add(u, algebra.multiply(state, gap))  # (1 − α)U + αV
        [linear] = dense([str(layer) if layer < len(functions) else "out"], state)
    return linear
