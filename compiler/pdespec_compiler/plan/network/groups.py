"""The terms of the loss: their weights, their weighting, and the points that they share."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import sympy

from pdespec_compiler.analyse.branches import restricted_argument
from pdespec_compiler.analyse.probe import Probe, typical
from pdespec_compiler.analyse.scales import Scales, restricted_arguments
from pdespec_compiler.geometry import INTERIOR, Place
from pdespec_compiler.load.algorithms import DEFAULT_OPTIMISER, OPTIMISERS, SCHEMES
from pdespec_compiler.load.settings import TermOptions, Weighting
from pdespec_compiler.parse.system import Observation, Samples, System, Term
from pdespec_compiler.plan.network.records import Group, Residual, measured
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import jet

CONDITION_WEIGHT = 4.0
"""Of a balanced condition or data set, where a balanced equation has 1."""


def keys_of(weighting: Weighting) -> set[str]:
    return set(weighting.model_dump(exclude_none=True, exclude={"scheme"}))


def _taking(own: Weighting, spec: Weighting) -> str | None:
    """The first scheme that takes all of the keys that are set, or else most of a term's own."""
    if not keys_of(own) | keys_of(spec):
        return None
    return min(SCHEMES, key=lambda s: [len(keys_of(w) - set(SCHEMES[s].keys)) for w in (own, spec)])


class Grouper:
    def __init__(self, system: System, scales: Scales) -> None:
        self._system, self._scales = system, scales

    def terms(
        self, role: Literal["equation", "condition", "exact"], terms: Sequence[Term]
    ) -> list[Group]:
        shared: dict[tuple[Place, int | None, int | None], list[Residual]] = defaultdict(list)
        for term in terms:
            groups = term.options.groups
            if role == "equation":
                groups = groups or self._system.sampling.groups
            probe = Probe(self._system, term.residual, term.place)
            residual = self._residual(role, term.name, probe, term.options)
            shared[term.place, term.options.points, groups].append(residual)
        return [Group(role, place, tuple(rs), n, g) for (place, n, g), rs in shared.items()]

    def guesses(self) -> list[Group]:
        """The terms of a first fit, which brings the fields close to their guesses."""
        residuals = []
        for field in self._system.fields:
            if field.guess is not None:
                probe = Probe(self._system, jet(field.name) - field.guess, INTERIOR)
                none = Weighting(scheme="none")
                residuals.append(
                    Residual(f"{field.name}.guess", probe.expression, probe, 1.0, none)
                )
        return [Group("equation", INTERIOR, tuple(residuals), None)] if residuals else []

    def data(self, observations: Sequence[Observation]) -> list[Group]:
        """Quantities that were measured at the same points go through the network together."""
        shared = defaultdict(list)
        for each in observations:
            options = each.options.points, each.options.groups, each.validation
            shared[each.samples.points.tobytes(), options].append(each)
        return [self._data(together) for together in shared.values()]

    def _data(self, observations: Sequence[Observation]) -> Group:
        residuals = []
        for column, each in enumerate(observations):
            probe = Probe(self._system, each.quantity, INTERIOR)
            residual = self._residual("data", each.name, probe, each.options)
            residuals.append(replace(residual, expression=residual.expression - measured(column)))
        first = observations[0]
        values = np.column_stack([each.samples.values for each in observations])
        order = np.random.default_rng(self._system.training.seed).permutation(len(values))
        split = min(round(first.validation * len(order)), len(order) - 1)
        held_out, training = (
            Samples(first.samples.points[rows], values[rows]) for rows in np.split(order, [split])
        )
        counts = first.options.points, first.options.groups
        return Group(
            "data", INTERIOR, tuple(residuals), *counts, training, held_out if split else None
        )

    def _residual(self, role: str, name: str, probe: Probe, options: TermOptions) -> Residual:
        weight, weighting = self._weight(role, options), self._weighting(role, options)
        return Residual(name, self._guarded(probe), probe, weight, weighting)

    def _weight(self, role: str, options: TermOptions) -> float:
        balanced = self._system.training.balance and role != "equation"
        return options.weight or (CONDITION_WEIGHT if balanced else 1.0)

    def _weighting(self, role: str, options: TermOptions) -> Weighting:
        spec, own = self._system.weighting, options.weighting or Weighting()
        stages = self._system.training.stages
        first = OPTIMISERS[stages[0].optimizer if stages else DEFAULT_OPTIMISER]
        scheme = own.scheme or spec.scheme or _taking(own, spec) or first.scheme
        inherited = spec if spec.scheme in (None, scheme) else Weighting()
        keys = {**SCHEMES[scheme].keys, **(SCHEMES[scheme].few_steps if first.second_order else {})}
        chosen = inherited.model_dump(exclude_none=True) | own.model_dump(exclude_none=True)
        keys |= {key: value for key, value in chosen.items() if key in keys}
        return Weighting.model_validate({"scheme": scheme, **keys})

    def _guarded(self, probe: Probe) -> sympy.Expr:
        """Continue roots and logarithms to negative arguments, so that a poor start can recover.

        With m = √(a² + ε²), aᵖ becomes a·mᵖ⁻¹ and log a becomes log m. Nothing changes for a ≫ ε,
        and the verdict checks that the solution stays there.
        """
        restricted = restricted_arguments(probe.expression)
        state = probe.state(self._scales.sizes, self._scales.spectrum.waves)

        def guard(node: sympy.Basic) -> sympy.Basic:
            if not any(node.has(argument) for argument in restricted):
                return node
            rebuilt = [guard(argument) for argument in node.args]
            if restricted_argument(node) is None:
                return node.func(*rebuilt) if rebuilt else node
            least = sympy.Float(1e-14 * typical(evaluate(node.args[0], state)))
            square = rebuilt[0] ** 2 + least**2
            return (
                rebuilt[0] * square ** ((rebuilt[1] - 1) / 2)
                if node.is_Pow
                else sympy.log(square) / 2
            )

        return guard(probe.expression)
