"""Formulas in one piece of the region, and on the two banks of a wall."""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import sympy

from pdespec_compiler.plan.weak import plates
from pdespec_compiler.plan.weak.fluxes import along, without
from pdespec_compiler.plan.weak.records import Balance, Partition, Reduction, Unsupported, Wall
from pdespec_compiler.plan.weak.switches import settled, signs
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import Ahead, Behind, Jet, jet, jets, normal


class Piece:
    """A part of the region in which every switch is set one way."""

    def __init__(self, reduction: Reduction, rows: np.ndarray) -> None:
        domain, self.rows = reduction.domain, rows
        self.at = domain.bind(rows[0])
        found = signs(reduction.interfaces, domain, rows[:1])[0].tolist()
        self.signs = {f: sign or -1 for f, sign in zip(reduction.interfaces, found, strict=True)}
        self.originals = {b.field: b for b in reduction.balances if self.holds(b.equation.support)}
        if len(self.originals) < sum(self.holds(b.equation.support) for b in reduction.balances):
            raise Unsupported("a field has two equations in one part of the region")

    def holds(self, condition: sympy.Basic) -> bool:
        return bool(evaluate(condition, self.at))

    def settle(self, expression: sympy.Expr) -> sympy.Expr:
        return settled(expression, self.signs, self.at)

    @functools.cached_property
    def balances(self) -> dict[str, Balance]:
        """By field, with each switch settled."""
        return {
            field: replace(b, flux=tuple(map(self.settle, b.flux)), source=self.settle(b.source))
            for field, b in self.originals.items()
        }


def pieces_of(reduction: Reduction, partition: Partition) -> list[Piece]:
    return [Piece(reduction, rows) for rows in partition.pieces]


def banked(field: str, bank: int) -> str:
    """A field's limit on one bank: 0 is behind, and 1 ahead."""
    return f"{field}@{bank}"


def slope(field: str, bank: int, rest: Sequence[str] = ()) -> Jet:
    """The derivative along the wall's normal. `rest` differentiates it in time."""
    return jet(f"{banked(field, bank)}.normal{''.join(rest)}")


class Banks:
    """Rewrites formulas for a wall, in values and tangential derivatives on it, and slopes."""

    def __init__(self, reduction: Reduction, pieces: Sequence[Piece], wall: Wall) -> None:
        self.domain, self.wall = reduction.domain, wall
        self.depends_on = reduction.depends_on
        self.pieces = [pieces[k] for k in (wall.behind, wall.ahead) if k is not None]
        found = signs(reduction.seams, self.domain, wall.rows[:1])[0].tolist()
        self._seams = dict(zip(reduction.seams, found, strict=True))
        normals = wall.rows[:, len(self.domain.axes) :]
        self.is_aligned = bool((normals == normals[0].round()).all())
        self.normal = [
            sympy.Integer(int(value)) if self.is_aligned else normal(axis)
            for axis, value in zip(self.domain.space, normals[0], strict=True)
        ]
        self.slopes: dict[Jet, None] = {}
        """Every one that a formula has held so far."""

    def homes(self, field: str) -> list[int]:
        return [bank for bank, piece in enumerate(self.pieces) if field in piece.originals]

    def is_lumped(self, field: str) -> bool:
        return not set(self.depends_on.get(field, ())) & set(self.domain.space)

    def applies(self, condition: sympy.Expr) -> bool:
        return all(self.is_lumped(j.field) or self.homes(j.field) for j in jets(condition))

    def on(self, bank: int, expression: sympy.Expr) -> sympy.Expr:
        """An expression of one bank, in which `normal` is the wall's."""
        table = {symbol: self._limit(symbol, bank) for symbol in jets(expression)}
        return self._settle(expression, bank).xreplace(table | self._normals(1))

    def condition(self, residual: sympy.Expr, sense: int) -> sympy.Expr:
        """A field that no `jump` or `average` holds is taken where it lives, or as its mean."""
        if sense < 0:
            residual = residual.xreplace({n: -n for n in self._normals(1)})
        limits = {}
        for node in residual.atoms(Ahead, Behind):
            bank = int(isinstance(node, Ahead) == (sense > 0))
            if bank >= len(self.pieces):
                raise Unsupported("`jump` or `average` is used on the outer boundary")
            limits[node] = self.on(bank, node.args[0])
        marks = {node: sympy.Dummy(real=True) for node in limits}
        bare = residual.xreplace(marks)
        table = {marks[node]: limit for node, limit in limits.items()}
        for symbol in jets(bare):
            homes = self.homes(symbol.field) or [0]
            table[symbol] = sympy.Add(*(self._limit(symbol, bank) for bank in homes)) / len(homes)
        home = next((h[0] for j in jets(bare) if len(h := self.homes(j.field)) == 1), 0)
        return self._settle(bare, home).xreplace(table | self._normals(1))

    def flux(self, bank: int, field: str) -> sympy.Expr:
        """What enters the balance of a field on one bank, through the wall."""
        balance = self.pieces[bank].balances[field]
        parts = zip(balance.flux, self.domain.space, strict=True)
        outward = sympy.Add(*(part * normal(axis) for part, axis in parts))
        if balance.moment:
            outward -= plates.shear(balance, self.domain, self.depends_on)
        return self.on(bank, outward) * (-1 if bank else 1)

    def _normals(self, sense: int) -> dict[sympy.Expr, sympy.Expr]:
        return {normal(x): sense * n for x, n in zip(self.domain.space, self.normal, strict=True)}

    def _settle(self, expression: sympy.Expr, bank: int) -> sympy.Expr:
        at = self.domain.bind(self.wall.rows[0])
        return settled(self.pieces[bank].settle(expression), self._seams, at)

    def _limit(self, symbol: Jet, bank: int) -> sympy.Expr:
        field, axes = symbol.field, along(symbol, self.domain)
        if self.is_lumped(field):
            return symbol
        if field not in self.pieces[bank].originals:
            raise Unsupported(f"a condition takes {field} on a side where it does not live")
        limit = jet(banked(field, bank), symbol.index)
        if not axes:
            return limit
        if len(axes) > 1:
            self.slopes[limit] = None
            return limit
        rest, component = (
            without(symbol, *axes).index,
            self.normal[self.domain.space.index(axes[0])],
        )
        if self.pieces[bank].originals[field].moment:
            across = jet(plates.slope_name(banked(field, bank)), rest)
        else:
            self.slopes[across := slope(field, bank, rest)] = None
        return across * component + (0 if self.is_aligned and component else limit)
