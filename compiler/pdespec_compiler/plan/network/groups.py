"""The terms of the loss: their weights, their weighting, and the points that they share."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import sympy

from pdespec_compiler.analyse.branches import restricted_argument
from pdespec_compiler.analyse.local import scaled_fields, stand_in
from pdespec_compiler.analyse.probe import Probe, typical
from pdespec_compiler.analyse.scales import Scales, restricted_arguments
from pdespec_compiler.geometry import INTERIOR, Place
from pdespec_compiler.load.algorithms import DEFAULT_OPTIMISER, OPTIMISERS, SCHEMES
from pdespec_compiler.load.settings import TermOptions, Weighting
from pdespec_compiler.parse.system import Observation, Samples, System, Term
from pdespec_compiler.plan.network.reach import check_reach
from pdespec_compiler.plan.network.records import Group, Residual, measured
from pdespec_compiler.plan.network.sides import settled, step_aside
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import Ahead, Behind, Sided, jet, jets, variable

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
            check_reach(term.residual, term.place, term.span, self._system)
            residual = self._residual(role, term.name, term.residual, term.place, term.options)
            shared[term.place, term.options.points, groups].append(residual)
        return [Group(role, place, tuple(rs), n, g) for (place, n, g), rs in shared.items()]

    def guesses(self) -> list[Group]:
        """The terms of a first fit, which brings the fields close to their guesses."""
        options = TermOptions(weighting=Weighting(scheme="none"))
        residuals = [
            self._residual("equation", f"{f.name}.guess", jet(f.name) - f.guess, INTERIOR, options)
            for f in self._system.fields
            if f.guess is not None
        ]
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
            check_reach(each.quantity, INTERIOR, each.span, self._system)
            residual = self._residual("data", each.name, each.quantity, INTERIOR, each.options)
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

    def _residual(
        self, role: str, name: str, expression: sympy.Expr, place: Place, options: TermOptions
    ) -> Residual:
        system = self._system
        weight, weighting = self._weight(role, options), self._weighting(role, options)
        pieces = [(site,) for site in place] if role == "equation" else [place]
        probes = [Probe(system, e, at) for e in self._stand_ins(expression) for at in pieces]
        original = settled(expression, system.domain, system.depends_on)
        sized = tuple(probe for probe in probes if probe.jets) or tuple(probes)
        return Residual(name, self._guarded(original, place), original, sized, weight, weighting)

    def _stand_ins(self, expression: sympy.Expr) -> list[sympy.Expr]:
        """Local expressions of its size: at a wall, one for the fields of each side."""
        system, sided = self._system, expression.atoms(Sided)
        offsets = {name: size.offset for name, size in self._scales.sizes.items()}

        def on(node: Sided, side: type[Sided]) -> sympy.Expr:
            step = {variable(x): to for x, to in step_aside(system.domain, type(node)).items()}
            inner = stand_in(node.args[0], system, offsets).xreplace(step)
            return inner if isinstance(node, side) else scaled_fields(inner, offsets, 0)

        sides = (Ahead, Behind) if sided else (Ahead,)
        local = (expression.xreplace({node: on(node, side) for node in sided}) for side in sides)
        return [stand_in(each, system, offsets) for each in local]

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

    def _guarded(self, expression: sympy.Expr, place: Place) -> sympy.Expr:
        """Continue roots and logarithms to negative arguments, so that a poor start can recover.

        With m = √(a² + ε²), aᵖ becomes a·mᵖ⁻¹ and log a becomes log m. Nothing changes for a ≫ ε,
        and the verdict checks that the solution stays there.
        """
        restricted = restricted_arguments(expression)
        if not restricted:
            return expression
        local = {a: stand_in(a, self._system) for a in restricted}
        whole = sympy.Tuple(stand_in(expression, self._system), *local.values())
        probe = Probe(self._system, sympy.Add(*jets(whole)), place)
        state = probe.state(self._scales.sizes, self._scales.spectrum.waves)

        def guard(node: sympy.Basic) -> sympy.Basic:
            if not any(node.has(argument) for argument in restricted):
                return node
            rebuilt = [guard(argument) for argument in node.args]
            if restricted_argument(node) is None:
                return node.func(*rebuilt) if rebuilt else node
            least = sympy.Float(1e-14 * typical(evaluate(local[node.args[0]], state)))
            square = rebuilt[0] ** 2 + least**2
            return (
                rebuilt[0] * square ** ((rebuilt[1] - 1) / 2)
                if node.is_Pow
                else sympy.log(square) / 2
            )

        return guard(expression)
