"""Which conditions are built into a field's form, `interpolant + distance·net`, and that form.

No form is trusted for how it was derived: each is tried on an arbitrary network, and a condition
that it does not meet to rounding error is left to the loss.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import sympy

from pdespec_compiler.analyse.classify import Linear, as_linear, march_of, order_along, start_of
from pdespec_compiler.analyse.probe import Probe
from pdespec_compiler.analyse.scales import Scales
from pdespec_compiler.analyse.smoothness import is_smooth, seam_mismatch, series_at
from pdespec_compiler.geometry import INTERIOR, Patch
from pdespec_compiler.parse.system import Field, System, Term
from pdespec_compiler.plan.network.faces import FaceCondition, blend, tidy
from pdespec_compiler.plan.network.inputs import inputs_of
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import NET, jets, variable
from pdespec_compiler.symbolic.taylor import Channels

_ROUNDING = 1e-11
_FEW = 4
"""The most walls that a region may have for curved or slanted ones to be exact by default."""


@dataclass(frozen=True)
class Form:
    expression: sympy.Expr
    flat_inputs: tuple[tuple[str, tuple[sympy.Expr, ...]], ...] = ()
    """The axes that the network sees only through inputs without slope at a face."""


@dataclass(frozen=True)
class Enforcement:
    term: Term
    exact: bool
    reason: str


@dataclass(frozen=True)
class _Constraint:
    term: Term
    patch: Patch
    coefficients: tuple[sympy.Expr, ...]
    """Of the value and of each derivative across the patch."""
    data: sympy.Expr


class _NotExact(Exception):
    """Why a condition cannot, or should not, be part of a form."""


class FormBuilder:
    """Derives the form of one field."""

    def __init__(self, system: System, scales: Scales, field: Field) -> None:
        self._system, self._domain, self._scales, self._field = system, system.domain, scales, field

    def derive(self, against_walls: str = "") -> tuple[Form, list[Enforcement]]:
        """`against_walls` is a reason to leave `auto` conditions in space to the loss."""
        name, conditions = self._field.name, self._system.conditions
        terms = [t for t in conditions if {s.field for s in jets(t.residual)} == {name}]
        if self._field.form is not None:
            form = Form(self._field.form)
            verdicts = {
                True: "the field's own form meets it",
                False: "the field has its own form, which does not meet it",
            }
            met = [self.meets(form, term) for term in terms]
            return form, [Enforcement(t, m, verdicts[m]) for t, m in zip(terms, met, strict=True)]
        soft, wanted = {}, {}
        for term in terms:
            try:
                if (
                    against_walls
                    and term.enforce == "auto"
                    and start_of(term, self._system) is None
                ):
                    raise _NotExact(against_walls)
                wanted[term] = self._constraints(term)
            except _NotExact as reason:
                soft[term] = str(reason)
        try:
            form = self._verified([c for constraints in wanted.values() for c in constraints])
        except _NotExact:
            kept: list[_Constraint] = []
            form = self._verified(kept)
            for term in sorted(wanted, key=lambda t: self._priority(t, wanted[t])):
                try:
                    form = self._verified(kept + wanted[term])
                    kept += wanted[term]
                except _NotExact as reason:
                    soft[term] = str(reason)
        built_in = "its data are smooth and agree with the other exact conditions"
        return form, [Enforcement(t, t not in soft, soft.get(t, built_in)) for t in terms]

    def _priority(self, term: Term, constraints: Sequence[_Constraint]) -> tuple[bool, bool, int]:
        is_initial = start_of(term, self._system) is not None
        return term.enforce != "hard", is_initial, max(len(c.coefficients) for c in constraints)

    def _constraints(self, term: Term) -> list[_Constraint]:
        if term.enforce == "soft":
            raise _NotExact("the spec says `enforce: soft`")
        if term.enforce == "auto" and term.options != type(term.options)():
            raise _NotExact("the spec gives it a weight, a weighting or points")
        if term.enforce == "auto" and any(term in f.clashing for f in self._scales.fronts):
            raise _NotExact("the initial and the boundary values clash where they meet")
        patches = self._domain.cover(term.place)
        if not patches:
            raise _NotExact("its place is not a whole face or surface of the region")
        constraints = []
        for patch in patches:
            if patch.is_measured:
                raise _NotExact("its wall is measured, and has no formula")
            if not patch.clear:
                raise _NotExact(f"{patch.label}, continued, cuts through the region")
            if patch.level.has(*map(variable, self._domain.periodic)):
                raise _NotExact(f"the distance from {patch.label} is not periodic")
            on_patch = dict(patch.normal)
            if patch.face:
                on_patch[variable(patch.face[0])] = tidy(patch.face[1])
            linear = as_linear(term.residual.xreplace(on_patch), self._system)
            if linear is None:
                raise _NotExact("it is not linear in one field")
            constraints.append(self._constraint(term, patch, linear))
        return constraints

    def _constraint(self, term: Term, patch: Patch, linear: Linear) -> _Constraint:
        walls = sum(bool(each.sheet) for each in self._domain.patches)
        if patch.face is None and term.enforce == "auto" and walls > _FEW:
            raise _NotExact("a product of so many distance functions would slow training")
        if patch.face is None and not linear.is_value:
            raise _NotExact("it has a derivative on a curved or slanted boundary")
        if patch.face and any(set(index) - {patch.face[0]} for index in linear.coefficients):
            raise _NotExact("it has a derivative along its face")
        by_order = {len(index): c for index, c in linear.coefficients.items()}
        lead = by_order[max(by_order)]
        coefficients = tuple(by_order.get(k, 0) / lead for k in range(max(by_order) + 1))
        if not all(c.is_number for c in coefficients):
            raise _NotExact("its coefficients vary along its face")
        data = linear.data / lead
        if not (data + patch.level).free_symbols <= set(map(variable, self._field.depends_on)):
            raise _NotExact(f"it varies along an axis that {self._field.name} does not depend on")
        orders = (order_along(self._system, self._field.name, a) for a in self._domain.axes)
        if not is_smooth(data, self._domain, max(orders) * (term.enforce == "auto")):
            raise _NotExact(
                "its data have a jump, a kink or a singularity, which a form would keep"
            )
        for axis in self._domain.periodic:
            order = max(order_along(self._system, self._field.name, axis), 1)
            mismatch = seam_mismatch(data, self._domain, axis, order)
            if mismatch is not None:
                flaw = {0: "a jump", 1: "a kink"}.get(mismatch, "a jump in a derivative")
                raise _NotExact(
                    f"its data have {flaw} across the periodic seam of {axis}, "
                    "which a form would keep"
                )
        return _Constraint(term, patch, coefficients, data)

    def _verified(self, constraints: Sequence[_Constraint]) -> Form:
        form = self._build(constraints)
        terms = dict.fromkeys(constraint.term for constraint in constraints)
        if not all(self.meets(form, term) for term in terms):
            raise _NotExact("its data clash with those of a neighbouring face where they meet")
        if form.flat_inputs and any(
            term.enforce == "auto" and self._is_flux(term, constraints) for term in terms
        ):
            raise _NotExact(
                "a flux trains faster as a term of the loss; `enforce: hard` builds it in"
            )
        return form

    @staticmethod
    def _is_flux(term: Term, constraints: Sequence[_Constraint]) -> bool:
        """Whether a term has a derivative on a patch where the value is not prescribed too."""
        pinned = {c.patch for c in constraints if len(c.coefficients) == 1}
        return any(c.term == term and c.patch not in pinned for c in constraints)

    def _build(self, constraints: Sequence[_Constraint]) -> Form:
        """Flat faces in space, then curved patches, then faces in time."""
        interpolant, distance = tidy(self._offset), sympy.S.One
        flat_inputs, done = [], list[Patch]()
        for axis in (*self._domain.space, None, *filter(None, [self._domain.time])):
            here = [c for c in constraints if (c.patch.face and c.patch.face[0]) == axis]
            if axis is None:
                for constraint in here:
                    interpolant = self._extended(interpolant, distance, constraint, done)
                    distance *= constraint.patch.level
                    done.append(constraint.patch)
            elif here:
                faces = list(
                    dict.fromkeys(
                        FaceCondition(c.patch.face[1], c.coefficients, c.data)
                        for c in here
                        if c.patch.face
                    )
                )
                along = blend(
                    interpolant, axis, self._span(axis, faces), faces, self._saturation(axis)
                )
                if along is None:
                    raise _NotExact("no form is known for this set of conditions on one face")
                interpolant, distance = along.interpolant, distance * along.distance
                flat_inputs += [(axis, along.flat_inputs)] if along.flat_inputs else []
                done += [c.patch for c in here]
        return Form(interpolant + distance * NET, tuple(flat_inputs))

    def _extended(
        self, interpolant: sympy.Expr, distance: sympy.Expr, new: _Constraint, done: Sequence[Patch]
    ) -> sympy.Expr:
        """Meet a value on a curved patch too: by inverse distances, if it touches no other."""
        if not done or any(self._domain.touch(new.patch, patch) for patch in done):
            values = self._domain.bind(
                self._domain.draw(new.patch.place, 64, np.random.default_rng(0))
            )
            gap = np.abs(evaluate(new.data - interpolant, values)).max()
            return interpolant if gap <= _ROUNDING * self._size else new.data
        return interpolant + (new.data - interpolant) * distance / (distance + new.patch.level)

    def _span(self, axis: str, faces: Sequence[FaceCondition]) -> tuple[float, float]:
        """From a face that has a condition to the other end of the region."""
        ends = sorted({face.at for face in faces})
        if len(ends) > 1:
            return ends[0], ends[-1]
        points = self._domain.draw(INTERIOR, 64, np.random.default_rng(0))
        inward = points[:, self._domain.axes.index(axis)].mean() > ends[0]
        return ends[0], self._domain.bounds[axis][int(inward)]

    def _saturation(self, axis: str) -> float:
        spectrum = self._scales.spectrum
        if (
            axis != self._domain.time
            or not self._system.training.scaling
            or not march_of(self._system)
        ):
            return 0.0
        rate = max(spectrum.waves[axis], spectrum.decay)
        return rate if rate > 2 else 0.0

    @property
    def _offset(self) -> float:
        return self._scales.sizes[self._field.name].offset if self._system.training.scaling else 0.0

    @property
    def _size(self) -> float:
        size = self._scales.sizes[self._field.name]
        return abs(size.offset) + size.spread

    def meets(self, form: Form, term: Term) -> bool:
        """Whether a condition holds to rounding error when `net` is an arbitrary function."""
        rng = np.random.default_rng(0)
        inputs = inputs_of(self._system, self._scales, self._field, dict(form.flat_inputs))
        phase = sum(rng.normal() * feature for feature, _ in inputs[:16]) + 0.4
        spread = self._scales.sizes[self._field.name].spread
        if form.expression.diff(NET).has(NET):
            spread = 1.0
        field = form.expression.xreplace({NET: spread * sympy.sin(phase)})
        probe = Probe(self._system, term.residual, term.place)
        channels = Channels.covering(symbol.index for symbol in probe.jets)
        series = series_at(field, channels, probe.given)
        values = {symbol: series[channels.plain.index(symbol.index)] for symbol in probe.jets}
        whole = {self._field.name: replace(self._scales.sizes[self._field.name], spread=self._size)}
        limit = _ROUNDING * probe.scale(whole, self._scales.spectrum.waves)
        return bool(np.abs(evaluate(term.residual, {**probe.given, **values})).max() <= limit)
