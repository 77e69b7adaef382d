"""Expressions in fields and their derivatives, as functions of parameters and points."""

import functools
from collections.abc import Callable, Collection, Sequence
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
import sympy

from pdespec_compiler.lower.network.layers import Parameters, forward
from pdespec_compiler.plan.network.ansatz import Ansatz
from pdespec_compiler.plan.network.collapse import collapse
from pdespec_compiler.plan.network.distant import Setting, Stencil, stencils
from pdespec_compiler.symbolic.numeric import Evaluator
from pdespec_compiler.symbolic.symbols import NET, variable
from pdespec_compiler.symbolic.taylor import Algebra, Expander, Series

_CHUNK = 4096


class Prepared(NamedTuple):
    """All that the parameters do not affect. Every array has one row per point."""

    coefficients: tuple[Any, ...]
    inputs: tuple[Series, ...]
    form_parts: tuple[Series, ...]
    parts: tuple[Any, ...]
    zero: Any
    """Gives a row for each point even to an expression that has nothing else."""
    distant: tuple[tuple[Any, Any], ...] = ()
    """For each stencil that varies: weights, and a `Prepared` with a second axis for nodes."""


class Kernel:
    """Evaluates expressions in two steps, on NumPy or JAX arrays.

    `prepare` does the work that depends on the points alone: forcing, interpolants, input features.
    Training runs it in NumPy, so none of it is compiled or repeated. `apply` does the rest.
    """

    def __init__(
        self,
        ansatz: Ansatz,
        expressions: Sequence[sympy.Expr],
        columns: Sequence[sympy.Symbol],
        setting: Setting | None = None,
    ) -> None:
        """Only expressions with functionals need a `setting`, and NumPy in `prepare`."""
        self.ansatz, self.columns = ansatz, tuple(columns)
        collapsed = collapse(expressions, columns)
        self.channels, self._slots = collapsed.channels, collapsed.slots
        fields = {field for _, field, _ in self._slots}
        self._networks = [(i, n) for i, n in enumerate(ansatz.networks) if fields & set(n.fields)]
        self._parts: dict[sympy.Expr, sympy.Symbol] = {}
        self._form_parts: dict[sympy.Expr, sympy.Symbol] = {}
        self._expressions = [_hoist(e, set(columns), self._parts) for e in collapsed.expressions]
        self._forms = {
            field: _hoist(form, set(columns), self._form_parts)
            for field, form in ansatz.forms.items()
            if field in fields
        }
        coefficients = dict.fromkeys(c for terms in self.channels.operators for _, c in terms)
        self._constants = {c: float(c) for c in coefficients if c.is_number}
        self._varying = [c for c in coefficients if not c.is_number]
        self._distant = list[tuple[Stencil, Kernel]]()
        self._uniform = list[tuple[Stencil, Kernel, tuple[Any, Any]]]()
        for stencil in stencils(expressions, columns, setting) if setting else ():
            kernel = Kernel(ansatz, stencil.operands, stencil.columns, setting)
            if stencil.is_uniform:
                anywhere = np.resize(stencil.domain.low, (1, len(columns)))
                once = _mapped(lambda array: array[0], kernel._at_nodes(stencil, anywhere))
                self._uniform.append((stencil, kernel, once))
            else:
                self._distant.append((stencil, kernel))
        self.evaluations: int = 1 + sum(len(s) * k.evaluations for s, k in self._distant)
        """Of the network, for each point."""

    def prepare(self, points: Any, xp: ModuleType = np) -> Prepared:
        """`points` has a row per point and a column for each of `columns`."""
        values = {symbol: points[:, i] for i, symbol in enumerate(self.columns)}
        value = Evaluator(values, xp, _special(xp))
        zero = xp.zeros_like(points[:, 0])

        def full(series: Series) -> Series:
            return tuple(None if channel is None else zero + channel for channel in series)

        def stacked(features: Sequence[Series]) -> Series:
            return tuple(
                None
                if all(c is None for c in channel)
                else xp.stack([zero if c is None else c for c in channel], axis=-1)
                for channel in zip(*map(full, features), strict=True)
            )

        with np.errstate(all="ignore"):
            coefficients = full(tuple(map(value, self._varying)))
            algebra = self._algebra(coefficients, xp)
            expand = Expander(
                algebra, {s: algebra.coordinate(s.name, v) for s, v in values.items()}
            )
            return Prepared(
                coefficients,
                tuple(
                    stacked([expand(e) for e in network.inputs]) for _, network in self._networks
                ),
                tuple(full(expand(part)) for part in self._form_parts),
                full(tuple(map(value, self._parts))),
                zero,
                tuple(kernel._at_nodes(stencil, points) for stencil, kernel in self._distant),
            )

    def _at_nodes(self, stencil: Stencil, points: np.ndarray) -> tuple[np.ndarray, Prepared]:
        rows, weights = stencil.spread(points)
        flat = self.prepare(stencil.clipped(rows).reshape(-1, len(self.columns)))
        return weights, _mapped(lambda a: a.reshape(*weights.shape, *a.shape[1:]), flat)

    def _summed(self, parameters: Parameters, nodes: tuple[Any, Any], xp: ModuleType) -> Any:
        weights, prepared = nodes
        return xp.stack([(weights * v).sum(axis=-1) for v in self.apply(parameters, prepared, xp)])

    def apply(self, parameters: Parameters, prepared: Prepared, xp: ModuleType = np) -> list[Any]:
        """The value of each expression, at all points or, under `vmap`, at one."""
        algebra = self._algebra(prepared.coefficients, xp)
        form_parts = dict(zip(self._form_parts.values(), prepared.form_parts, strict=True))
        fields = {}
        for (number, network), inputs in zip(self._networks, prepared.inputs, strict=True):
            prefix = f"{number}/"
            weights = {
                k.removeprefix(prefix): v for k, v in parameters.items() if k.startswith(prefix)
            }
            outputs = forward(network, weights, inputs, algebra.per_neuron())
            for column, field in enumerate(network.fields):
                if field in self._forms:
                    net = tuple(None if c is None else c[..., column] for c in outputs)
                    known = {**form_parts, NET: algebra.scale(self.ansatz.gains[field], net)}
                    fields[field] = Expander(algebra, known)(self._forms[field])
        values = dict(zip(self._parts.values(), prepared.parts, strict=True))
        for symbol, field, position in self._slots:
            values[symbol] = 0.0 if fields[field][position] is None else fields[field][position]
        for name, constant in unknown_values(self.ansatz, parameters, xp).items():
            values[variable(name)] = constant
        for (stencil, kernel), nodes in zip(self._distant, prepared.distant, strict=True):
            values.update(
                zip(stencil.functionals, kernel._summed(parameters, nodes, xp), strict=True)
            )
        for stencil, kernel, nodes in self._uniform:
            total = functools.partial(kernel._summed, nodes=nodes, xp=xp)
            totals = total(parameters) if xp is np else _linearised(total, parameters)
            values.update(zip(stencil.functionals, totals, strict=True))
        return list(map(Evaluator(values, xp, _special(xp)), self._expressions))

    def __call__(self, parameters: Parameters, points: np.ndarray) -> np.ndarray:
        """Shape (points, expressions), in NumPy: any number of points, and nothing to compile."""
        parameters = {name: np.asarray(value) for name, value in parameters.items()}
        result = np.empty((len(points), len(self._expressions)), points.dtype)
        with np.errstate(all="ignore"):
            chunk = min(max(4 * _CHUNK // self.evaluations, 1), _CHUNK)
            for start in range(0, len(points), chunk):
                rows = slice(start, start + chunk)
                for column, values in enumerate(self.apply(parameters, self.prepare(points[rows]))):
                    result[rows, column] = values
        return result

    def _algebra(self, varying: Sequence[Any], xp: ModuleType) -> Algebra:
        coefficients = self._constants | dict(zip(self._varying, varying, strict=True))
        return Algebra(self.channels, coefficients, xp, _special(xp))


def unknown_values(ansatz: Ansatz, parameters: Parameters, xp: ModuleType = np) -> dict[str, Any]:
    """The unknown constants, in the user's units."""
    return {
        name: Evaluator({NET: parameters["unknowns"][i]}, xp)(form)
        for i, (name, form) in enumerate(ansatz.unknowns.items())
    }


def _mapped(change: Callable[[Any], Any], tree: Any) -> Any:
    """Nested tuples, with each array changed."""
    if not isinstance(tree, tuple):
        return None if tree is None else change(tree)
    parts = [_mapped(change, part) for part in tree]
    return Prepared(*parts) if isinstance(tree, Prepared) else tuple(parts)


def _linearised(function: Callable[[Parameters], Any], parameters: Parameters) -> Any:
    """Its values, whose gradients are then found once, and not for each row of a Jacobian."""
    import jax  # Evaluating a stored solution needs no JAX, which is slow to import.

    fixed = jax.lax.stop_gradient(parameters)
    slopes, values = jax.jacrev(lambda at: (function(at),) * 2, has_aux=True)(fixed)
    changes = (slopes[name] * (parameters[name] - fixed[name]) for name in fixed)
    return values + sum(change.reshape(len(values), -1).sum(axis=1) for change in changes)


def _special(xp: ModuleType) -> ModuleType | None:
    if xp is np:
        return None
    import jax.scipy.special  # Evaluating a stored solution needs no JAX, which is slow to import.

    return jax.scipy.special


def _hoist(
    node: sympy.Basic, given: Collection[sympy.Symbol], parts: dict[sympy.Expr, sympy.Symbol]
) -> sympy.Basic:
    """Replace each largest part that has only `given` symbols by a new symbol, kept in `parts`."""
    if isinstance(node, sympy.Expr) and node.free_symbols and node.free_symbols <= set(given):
        return parts.setdefault(node, variable(f"part.{len(parts)}"))
    if not node.free_symbols & set(given):
        return node
    arguments = list(node.args)
    if node.is_Add or node.is_Mul:
        known, arguments = sympy.sift(
            arguments, lambda a: a.free_symbols <= set(given), binary=True
        )
        arguments.append(node.func(*known))
    return node.func(*(_hoist(argument, given, parts) for argument in arguments))
