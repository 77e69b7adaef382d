"""Collects the spaces and integrals of a weak form, merging the parts whose integrands agree."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import sympy

from pdespec_compiler.plan.weak import sources
from pdespec_compiler.plan.weak.banks import pieces_of
from pdespec_compiler.plan.weak.fluxes import order
from pdespec_compiler.plan.weak.records import (
    Formulation,
    Integral,
    Line,
    Partition,
    Reduction,
    Space,
    Tally,
    Unsupported,
    Wall,
)
from pdespec_compiler.plan.weak.switches import signs
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import Jet, jet, jets, normal, variable

Terms = Mapping[Jet, sympy.Expr]
Point = tuple[float, ...]


class Assembly:
    def __init__(self, reduction: Reduction, partition: Partition) -> None:
        self.reduction, self.partition = reduction, partition
        self.pieces = pieces_of(reduction, partition)
        self.names = [{field: field for field in piece.originals} for piece in self.pieces]
        """In each piece, the space of each field that lives there."""
        self.spaces: list[Space] = []
        self._parts: dict[tuple[Any, ...], list[int]] = defaultdict(list)

    def divide(self, field: str, cuts: Sequence[Wall], must_part: bool) -> None:
        """Give a field a space for each set of pieces that the cuts leave joined."""
        if not cuts:
            return
        group = list(range(len(self.pieces)))
        for wall in self.partition.walls:
            if wall.ahead is not None and not any(wall is cut for cut in cuts):
                one, other = group[wall.behind], group[wall.ahead]
                if all(field in self.names[k] for k in (wall.behind, wall.ahead)):
                    group = [one if g == other else g for g in group]
        if must_part and any(group[cut.behind] == group[cut.ahead or 0] for cut in cuts):
            raise Unsupported(f"{field} jumps across only a part of an interface")
        for names, number in zip(self.names, group, strict=True):
            if field in names:
                names[field] = f"{field}#{number}"

    def blocks(self, field: str) -> dict[str, tuple[int, ...]]:
        """The spaces of a field, each with its pieces."""
        found: dict[str, tuple[int, ...]] = defaultdict(tuple)
        for number, names in enumerate(self.names):
            if field in names:
                found[names[field]] += (number,)
        return found

    def named(self, piece: int, expression: sympy.Expr) -> sympy.Expr:
        names = self.names[piece]
        own = [j for j in jets(expression) if names.get(j.field, j.field) != j.field]
        return expression.xreplace({j: jet(names[j.field], j.index) for j in own})

    def piece_at(self, point: Point) -> int | None:
        """One whose closure holds a point."""
        domain, levels = self.reduction.domain, self.reduction.interfaces
        row = self.pieces[0].rows[:1].copy()
        row[0, [domain.axes.index(axis) for axis in domain.space]] = point
        found = signs(levels, domain, row)[0]
        fits = (
            number
            for number, piece in enumerate(self.pieces)
            if all(sign in (0, piece.signs[f]) for f, sign in zip(levels, found, strict=True))
        )
        return next(fits, None)

    def add(
        self,
        over: str,
        part: int,
        terms: Terms,
        point: Point | None = None,
        line: Line | None = None,
    ) -> None:
        if kept := tuple((test, value) for test, value in terms.items() if value != 0):
            self._parts[over, kept, point, line].append(part)

    def in_piece(self, piece: int, terms: Terms) -> None:
        domain, ordinary = self.reduction.domain, {}
        for test, value in terms.items():
            ordinary[test], concentrated = sources.split(value)
            for delta in concentrated:
                if len(delta.levels) == len(domain.space):
                    point, mass = sources.meeting(delta.levels, domain)
                    if self.piece_at(point) == piece:
                        self._check_acts(delta.strength, point)
                        self.add("point", piece, {test: mass * delta.strength}, point)
                elif len(delta.levels) == 1:
                    self._on_level(piece, test, delta)
                else:
                    self._on_line(piece, test, delta)
        self.add("cells", piece, ordinary)

    def _check_acts(self, strength: sympy.Expr, point: Point) -> None:
        at = dict(zip(map(variable, self.reduction.domain.space), point, strict=True))
        weights = [b.weight for b in self.reduction.balances]
        if any(abs(evaluate(weight, at)) == 0 for weight in weights):
            raise Unsupported("a point source lies on the axis")

    def _on_level(self, piece: int, test: Jet, delta: sources.Concentrated) -> None:
        (level,) = delta.levels
        strength = delta.strength / sources.steepness(level, self.reduction.domain)
        if test.index or order(strength, self.reduction.domain) > 0:
            raise Unsupported("a delta function multiplies a derivative")
        for number, wall in enumerate(self.partition.walls):
            if wall.behind == piece and wall.ahead is not None:
                behind, ahead = (self.pieces[k].signs.get(level) for k in (piece, wall.ahead))
                if behind != ahead:
                    self.add("walls", number, {test: strength})

    def _on_line(self, piece: int, test: Jet, delta: sources.Concentrated) -> None:
        """Of the four quarters around the line, the one ahead of both planes takes it."""
        domain = self.reduction.domain
        line, mass = sources.crossing(delta.levels, domain)
        if test.index or order(delta.strength, domain) > 0:
            raise Unsupported("a delta function multiplies a derivative")
        sides = [{each.signs.get(level) for each in self.pieces} for level in delta.levels]
        if any(len(found) < 2 for found in sides):
            raise Unsupported("a line source is not inside the region")
        if all(self.pieces[piece].signs[level] > 0 for level in delta.levels):
            self.add("line", piece, {test: mass * delta.strength}, line=line)

    def on_wall(self, number: int, terms: Terms) -> None:
        domain, wall, ordinary = self.reduction.domain, self.partition.walls[number], {}
        for test, value in terms.items():
            ordinary[test], concentrated = sources.split(value)
            for delta in concentrated:
                normals = wall.rows[:, len(domain.axes) :]
                if len(delta.levels) != len(domain.space) - 1 or (normals != normals[0]).any():
                    raise Unsupported("a delta function in a condition is no point of a flat wall")
                at = domain.bind(wall.rows[0])
                plane = sympy.Add(
                    *(at[normal(x)] * (variable(x) - at[variable(x)]) for x in domain.space)
                )
                point, mass = sources.meeting([*delta.levels, plane], domain)
                if self._owner(point) is wall:
                    self.add("point", wall.behind, {test: mass * delta.strength}, point)
        self.add("walls", number, ordinary)

    def _owner(self, point: Point) -> Wall | None:
        """Of the walls that meet at a point and have a delta there, the one that counts it."""
        domain = self.reduction.domain
        for wall in self.partition.walls:
            row = wall.rows[:1].copy()
            row[0, [domain.axes.index(axis) for axis in domain.space]] = point
            loaded = [t for t, _ in wall.conditions if t.residual.has(sympy.DiracDelta)]
            if any(domain.holds(term.place, row)[0] for term in loaded):
                return wall
        return None

    def _tally(self, tally: Tally) -> None:
        test, domain = jet(tally.name), self.reduction.domain
        if not tally.is_implicit:
            self.add("point", 0, {test: -test})
        if tally.point is not None:
            if (home := self.piece_at(tally.point)) is not None:
                value = self.named(home, self.pieces[home].settle(tally.operand))
                self.add("point", home, {test: value}, tally.point)
            return
        inner = [site.condition for site in tally.place if not site.fixed and not site.surface]
        for number, piece in enumerate(self.pieces):
            if any(map(piece.holds, inner)):
                self.in_piece(number, {test: self.named(number, piece.settle(tally.operand))})
        for number, wall in enumerate(self.partition.walls):
            for sense in (sense for found, sense in wall.tallies if found == tally):
                turned = {normal(x): sense * normal(x) for x in domain.space}
                operand = self.pieces[wall.behind].settle(tally.operand.xreplace(turned))
                if len(domain.space) == 1:
                    at = domain.bind(wall.rows[0])
                    (x,) = domain.space
                    operand = self.named(wall.behind, operand.xreplace({normal(x): at[normal(x)]}))
                    self.add("point", wall.behind, {test: operand}, (float(at[variable(x)]),))
                elif order(operand, domain) > 0 and wall.ahead is not None:
                    raise Unsupported("an equation integrates a derivative over an interface")
                else:
                    over = "banks" if order(operand, domain) > 0 else "walls"
                    self.add(over, number, {test: self.named(wall.behind, operand)})

    def finish(self) -> Formulation:
        """With the equations that have one value for all of space."""
        everywhere = tuple(range(len(self.pieces)))
        for tally in self.reduction.tallies:
            self.spaces.append(Space(tally.name, "number", everywhere))
            self._tally(tally)
        for lumped in self.reduction.lumped:
            field = lumped.number if lumped.number in self.reduction.depends_on else None
            self.spaces.append(Space(lumped.number, "number", everywhere, field))
            self.add("point", 0, {jet(lumped.number): lumped.term.residual})
        integrals = tuple(
            Integral(over, tuple(dict.fromkeys(parts)), dict(terms), point, line)
            for (over, terms, point, line), parts in self._parts.items()
        )
        known = {space.name for space in self.spaces}
        used = (j for integral in integrals for e in integral.terms.values() for j in jets(e))
        if strays := sorted({symbol.field for symbol in used} - known):
            raise Unsupported(f"{strays[0].partition('@')[0]} is used where it does not live")
        return Formulation(tuple(self.spaces), integrals)
