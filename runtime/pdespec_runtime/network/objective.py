"""The loss: Σ weight · mean(λᵖe²) over named terms. It knows no particular equation."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from pdespec_compiler.lower.network.kernel import Kernel, Prepared
from pdespec_compiler.lower.network.layers import Parameters
from pdespec_compiler.plan.network import Plan
from pdespec_compiler.plan.network.counts import batching
from pdespec_compiler.plan.network.quadrature import TRAINING
from pdespec_runtime.network.devices import Devices
from pdespec_runtime.network.weighting import Scheme, State, scheme_for

Attention = dict[str, State]
"""The state of each term's weighting."""


@dataclass(frozen=True)
class LossTerm:
    name: str
    weight: float
    scheme: Scheme
    group: int
    column: int


class Objective:
    """Residuals come as one array for each group, of shape (points, the group's terms)."""

    def __init__(self, plan: Plan, devices: Devices) -> None:
        self.devices, self.batching = devices, batching(plan)
        self.fits_data = bool(plan.system.observations)
        self.weight_factors: Mapping[str, float] = {}
        self.kernels, self.terms = list[Kernel](), list[LossTerm]()
        balanced, setting = plan.system.training.balance, plan.setting(TRAINING)
        for number, group in enumerate(plan.trained):
            expressions = [
                r.expression / plan.scale(r) if balanced else r.expression for r in group.residuals
            ]
            self.kernels.append(Kernel(plan.ansatz, expressions, plan.columns(group), setting))
            self.terms += [
                LossTerm(
                    residual.name, residual.weight, scheme_for(residual.weighting), number, column
                )
                for column, residual in enumerate(group.residuals)
            ]

    def residual(self, group: int, parameters: Parameters, prepared: Prepared) -> jax.Array:
        values = self.kernels[group].apply(parameters, prepared, jnp)
        return jnp.stack([jnp.broadcast_to(v, prepared.zero.shape) for v in values], axis=-1)

    def start(self, counts: Sequence[int], rng: np.random.Generator) -> Attention:
        return {term.name: term.scheme.init(counts[term.group], rng) for term in self.terms}

    def attend(
        self, attention: Attention, residuals: Sequence[Any]
    ) -> tuple[Attention, dict[str, Any]]:
        """Update every term's weighting, and give the λ of this step."""
        updates = {t.name: t.scheme.update(attention[t.name], e) for t, e in self._split(residuals)}
        return {n: state for n, (state, _) in updates.items()}, {
            n: w for n, (_, w) in updates.items()
        }

    def weights(self, attention: Attention) -> dict[str, Any]:
        return {term.name: term.scheme.weights(attention[term.name]) for term in self.terms}

    def weight(self, term: LossTerm) -> float:
        return term.weight * self.weight_factors.get(term.name, 1.0)

    def factors(self, weights: dict[str, Any], residuals: Sequence[Any]) -> list[Any]:
        """For each term, what multiplies each squared residual in the loss."""
        return [
            self.weight(t) * weights[t.name] ** t.scheme.power / len(e)
            for t, e in self._split(residuals)
        ]

    def grouped(self, weights: dict[str, Any], residuals: Sequence[Any], xp: Any) -> list[Any]:
        """The same factors, in the shapes of the residuals."""
        columns: list[list[Any]] = [[] for _ in residuals]
        for term, factor in zip(self.terms, self.factors(weights, residuals), strict=True):
            columns[term.group].append(xp.broadcast_to(factor, len(residuals[term.group])))
        return [xp.stack(group, axis=1) for group in columns]

    def losses(self, weights: dict[str, Any], residuals: Sequence[Any]) -> dict[str, Any]:
        pairs = zip(self._split(residuals), self.factors(weights, residuals), strict=True)
        return {term.name: (factor * e**2).sum() for (term, e), factor in pairs}

    def loss(self, weights: dict[str, Any], residuals: Sequence[Any]) -> Any:
        return sum(self.losses(weights, residuals).values())

    def _split(self, residuals: Sequence[Any]) -> Iterator[tuple[LossTerm, Any]]:
        return ((term, residuals[term.group][:, term.column]) for term in self.terms)


def take(prepared: Prepared, rows: Any) -> Prepared:
    return jax.tree.map(lambda array: array[rows], prepared)


def count_of(prepared: Prepared) -> int:
    return len(prepared.zero)


def in_precision(tree: Any) -> Any:
    """NumPy arrays in the precision that is in force."""
    dtype = jnp.result_type(float)
    return jax.tree.map(lambda array: np.asarray(array, dtype), tree)


def refilled(tree: Any, leaves: Sequence[np.ndarray]) -> Any:
    """A tree of the same structure and shapes, with stored leaves."""
    if list(map(np.shape, jax.tree.leaves(tree))) != list(map(np.shape, leaves)):
        raise ValueError("its arrays have other shapes")
    return jax.tree.unflatten(jax.tree.structure(tree), leaves)


def on_host(tree: Any) -> Any:
    return jax.tree.map(lambda array: np.array(array, np.float64), tree)
