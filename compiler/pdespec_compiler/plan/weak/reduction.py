"""The ways in which a system may be brought to balances, in the order in which to try them."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import sympy

from pdespec_compiler.geometry import Site
from pdespec_compiler.geometry.levels import obstacle
from pdespec_compiler.geometry.outline import Outline
from pdespec_compiler.parse.system import System, Term
from pdespec_compiler.plan.weak import order as orders
from pdespec_compiler.plan.weak import pairing, sources
from pdespec_compiler.plan.weak.fluxes import Divergences, order, outermost
from pdespec_compiler.plan.weak.lumping import Lumping
from pdespec_compiler.plan.weak.plates import plate_balance
from pdespec_compiler.plan.weak.records import Balance, Equation, Reduction, Unsupported
from pdespec_compiler.plan.weak.switches import has_jump, levels
from pdespec_compiler.symbolic.inside import indicator
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import variable

Point = tuple[float, ...]


class Reductions:
    """`system` is of first order in time, and `rows` are points inside its region."""

    def __init__(self, system: System, rows: np.ndarray) -> None:
        self._system, self._domain, self._rows = system, system.domain, rows
        lumping = Lumping(system)
        lumped = [t for t in system.equations if lumping.is_lumped(t)] + list(system.constraints)
        spatial = [term for term in system.equations if term not in lumped]
        equations = tuple(
            Equation(t.name, lumping(t.written), sympy.Or(*(s.condition for s in t.place)), t.span)
            for t in spatial
        )
        self._pins: list[tuple[Point, Term]] = []
        conditions = [self._on_walls(t) for t in system.conditions if not self._is_start(t)]
        self._problem = orders.Equations(
            self._domain,
            dict(system.depends_on),
            equations,
            tuple(orders.rewritten(term, lumping) for term in conditions if term.place),
        )
        self._lumped = lumping.assign(lumped, [orders.rewritten(t, lumping) for t in lumped])
        self._tallies, self._numbers = lumping.tallies, lumping.fields
        self._interfaces, self._seams = self._levels()

    def _is_start(self, term: Term) -> bool:
        return self._domain.time in dict(term.place[0].fixed)

    def _on_walls(self, term: Term) -> Term:
        """A condition without its single points, which are set aside."""
        domain, kept = self._domain, []
        for site in term.place:
            fixed, size = dict(site.fixed), len(domain.space)
            rank = domain.dimension((site,)) - bool(domain.time)
            seam = any(x in domain.periodic and fixed[x] in domain.bounds[x] for x in fixed)
            if rank == size - 1 and not seam:
                kept.append(site)
            elif rank == 0:
                rows = domain.draw((site,), 8, np.random.default_rng(0))
                points = np.unique(rows[:, [domain.axes.index(x) for x in domain.space]], axis=0)
                self._pins += [(tuple(point), term) for point in points.tolist()]
            else:
                where = "a periodic seam" if seam else "an edge" if rank < size else "an inner part"
                raise Unsupported(f"'{term.name}' holds on {where}", span=term.place_span)
        return replace(term, place=tuple(kept))

    def _levels(self) -> tuple[tuple[sympy.Expr, ...], tuple[sympy.Expr, ...]]:
        """Where formulas switch, the mesh follows if it can. Where places end, it must."""
        system, domain, problem = self._system, self._domain, self._problem
        starts = [term for term in system.conditions if self._is_start(term)]
        walls = [site for term in problem.conditions for site in term.place]
        walls += [site for tally in self._tallies for site in tally.place]
        needed = list(levels([e.support for e in problem.equations], domain))
        needed += [level for site in walls for level in self._inner_levels(site)]
        for equation in problem.equations:
            deltas = (
                sources.split(equation.written)[1] if equation.written.has(sympy.DiracDelta) else []
            )
            needed += [f for d in deltas if len(d.levels) < len(domain.space) for f in d.levels]
        formulas = [e.written for e in problem.equations] + [t.residual for t in starts]
        formulas += [s.condition for t in starts for s in t.place]
        formulas += [tally.operand for tally in self._tallies]
        wanted = [f for f in levels(formulas, domain) if not obstacle(domain, Outline((f,)))]
        interfaces = tuple(dict.fromkeys([*needed, *wanted]))
        data = levels([term.residual for term in problem.conditions], domain)
        seams = list(levels([site.condition for site in walls], domain))
        seams += [f for f in data if not obstacle(domain, Outline((f,)))]
        return interfaces, tuple(f for f in dict.fromkeys(seams) if f not in interfaces)

    def _inner_levels(self, site: Site) -> Iterator[sympy.Expr]:
        domain = self._domain
        if not site.fixed and not site.surface:
            yield from levels([site.condition], domain)
        for axis, value in site.fixed:
            if axis in domain.space and value not in domain.bounds[axis]:
                yield variable(axis) - sympy.Rational(value)
        region, name = domain.region, site.surface or ""
        if region and name in region.shapes and (site.inner or name not in region.used):
            yield indicator(name, region.shapes[name])(*map(variable, domain.space))

    def __iter__(self) -> Iterator[Reduction | Unsupported]:
        problem, domain = self._problem, self._domain
        ways = [self._galerkin]
        if len(domain.space) == 1 and not set(domain.space) & set(domain.periodic):
            highest = [problem.order(field) for field in problem.depends_on]
            odd = any(n % 2 for n in highest if n > (1 if domain.time else 0))
            ways.insert(0 if odd else 1, self._collocated)
        for way in ways:
            try:
                yield from way()
            except Unsupported as refusal:
                yield refusal

    def _reduction(self, problem: orders.Equations, balances: list[Balance]) -> Reduction:
        return Reduction(
            self._domain, problem.depends_on, tuple(balances), problem.conditions,
            tuple(self._pins), self._interfaces, self._seams, self._tallies, self._lumped,
        )  # fmt: skip

    def _pair(self, problem: orders.Equations) -> list[str]:
        """By the parts of the region that the sample points and the supports' own points show."""
        domain, equations = self._domain, problem.equations
        rng, supports = np.random.default_rng(0), {e.support for e in equations} - {sympy.true}
        drawn = [domain.draw((Site(condition=s),), 8, rng) for s in sorted(supports, key=str)]
        at = domain.bind(np.vstack([self._rows, *(r[:, : len(domain.axes)] for r in drawn)]))
        fields = [field for field in problem.depends_on if field not in self._numbers]
        active = np.column_stack([evaluate(e.support, at) for e in equations]).astype(bool)
        homes = [self._system.support(f.partition(".")[0].rstrip("'")) for f in fields]
        homes = [self._system.supports.get(f, home) for f, home in zip(fields, homes, strict=True)]
        present = np.column_stack([evaluate(home, at) for home in homes]).astype(bool)
        living = [
            (
                np.flatnonzero(row[: len(equations)]).tolist(),
                list(itertools.compress(fields, row[len(equations) :])),
            )
            for row in np.unique(np.hstack([active, present]), axis=0)
        ]
        return pairing.pair(problem.residuals, fields, living, domain)

    def _galerkin(self) -> Iterator[Reduction]:
        domain = self._domain
        is_line = len(domain.space) == 1
        problem = orders.mixed(orders.without_definitions(self._problem), 12 if is_line else 3)
        if is_line:
            problem = orders.without_curvature_at_ends(problem)
        paired = self._pair(problem)
        pressures = pairing.pressures(paired, problem.residuals, domain)
        divergences = Divergences(domain, problem.depends_on, self._system.measure, self._rows)
        balances = [
            plate_balance(equation, field, domain, problem.depends_on, self._rows)
            if order(residual, domain) > 2
            else divergences.balance(equation, pressures)
            for equation, residual, field in zip(
                problem.equations, problem.residuals, paired, strict=True
            )
        ]
        # A support inside a beam makes the shear jump, and not the slope, only if the beam's own
        # equation takes the test functions of its deflection.
        given = len(self._problem.equations)
        for fields in sorted(
            (paired, *pairing.swaps(paired, problem.residuals, domain)),
            key=lambda some: sum(field not in self._problem.depends_on for field in some[:given]),
        ):
            if all(b.field == f for b, f in zip(balances, fields, strict=True) if b.moment):
                assigned = [replace(b, field=f) for b, f in zip(balances, fields, strict=True)]
                yield replace(
                    self._reduction(problem, assigned), pressures=tuple(sorted(pressures))
                )

    def _collocated(self) -> Iterator[Reduction]:
        for equation in self._problem.equations:
            inner = (held.args[0] for held in outermost(equation.written))
            if equation.support != sympy.true or any(map(has_jump, inner)):
                raise Unsupported("a first-order system has an interface", span=equation.span)
        problem = orders.first_order(self._problem)
        balances = [
            Balance(equation, (sympy.S.Zero,), equation.written, field=field)
            for equation, field in zip(problem.equations, self._pair(problem), strict=True)
        ]
        yield replace(self._reduction(problem, balances), collocated=True)
