"""A discretisation that is made for being evaluated again and again."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import product

import ngsolve
import numpy as np
import sympy
from scipy.sparse import csr_array

from pdespec_compiler.lower.elements.linearise import Entries
from pdespec_compiler.plan.weak.records import Integral
from pdespec_compiler.symbolic.symbols import Jet, jets, variable
from pdespec_runtime.elements.discrete import Discretisation
from pdespec_runtime.elements.linear.machine import threads
from pdespec_runtime.elements.mesh.polynomials import Polynomials
from pdespec_runtime.elements.stepping.cells import Arguments, CellIntegral, Local
from pdespec_runtime.elements.stepping.factors import Condensation, numbered

Union = tuple[csr_array, list[np.ndarray | slice]]


class Assembly(Discretisation):
    _union: Union | None = None

    @cached_property
    def locals(self) -> dict[str, Local]:
        """Of the spaces on cells."""
        found = {}
        for space, part in zip(self.spaces, self._forms.parts, strict=True):
            if space.kind.endswith("continuous"):
                offset, cells = int(self.ranges[space.name][0]), self._cells(space.parts)
                found[space.name] = Local(part, offset, self.mesh, cells, self.degree - space.lower)
        return found

    @cached_property
    def numbers(self) -> dict[str, int]:
        """The unknown of each space that is a single number."""
        return {s.name: int(self.ranges[s.name][0]) for s in self.spaces if s.kind == "number"}

    def _cells(self, pieces: tuple[int, ...]) -> np.ndarray:
        return np.flatnonzero(np.isin(self.weak.partition.cell_labels, pieces)[self.mesh.parents])

    @cached_property
    def _members(self) -> dict[str, list[str]]:
        """The spaces of each field."""
        found: dict[str, list[str]] = {}
        for space in self.spaces:
            found.setdefault(space.field or space.name, []).append(space.name)
        return found

    def mean_squares(self, field: str, vectors: np.ndarray) -> np.ndarray:
        """Over the region, as if its cells were straight."""
        if field in self.numbers:
            return np.square(vectors[:, self.numbers[field]])
        parts = (self.locals[name] for name in self._members[field])
        return sum(np.square(own.modes(vectors)).sum(axis=2) @ own.shares for own in parts)  # type: ignore[return-value]

    def polynomials(self, field: str, state: np.ndarray) -> Polynomials:
        """Like `read`, but a free level is left as it is."""
        if field in self.numbers:
            constant = np.full((len(self.mesh.cells), 1), state[self.numbers[field]])
            return Polynomials(self.mesh, 0, constant)
        parts = [self.locals[name] for name in self._members[field]]
        values = np.full((len(self.mesh.cells), parts[0].unknowns.shape[1]), np.nan)
        for own in parts:
            values[own.cells] = own.modes(state[None])[0]
        return Polynomials(self.mesh, parts[0].degree, values)

    def nearest(self, formulas: Mapping[str, sympy.Expr], t: float, tolerance: float) -> np.ndarray:
        """Like `project`, which averages where cells disagree and so gains or loses mass at a jump.
        If that matters, this is the nearest over the whole region, and keeps every moment."""
        fields = {name: self._samples.fit(sympy.S(value), t) for name, value in formulas.items()}
        state, gauged = self.project(fields, t), {g.field for g in self.problem.plan.gauges}
        misfit, chosen = np.zeros((1, self.size)), np.zeros(self.size, bool)
        for name in set(fields) & set(self._members) - gauged:
            for own in (self.locals[n] for n in self._members[name] if n in self.locals):
                wanted = fields[name].values[own.cells, : own.unknowns.shape[1]]
                gap, volumes = wanted - own.modes(state[None]), self.mesh.shapes.volumes[own.cells]
                if (volumes @ gap[0] ** 2).sum() > tolerance**2 * (volumes @ wanted**2).sum():
                    own.add(gap * volumes[:, None], misfit)
                    chosen[own.unknowns] = True
        if chosen.any():
            gram = Condensation(self.gram, chosen, self.table(), self.inner & chosen)
            state += gram.factorise(self.gram.data).solve(misfit[0])
        return state

    def _is_plain(self, integral: Integral) -> bool:
        """Whether it is over cells, and has only coordinates, values and first derivatives."""
        domain, formulas = self.problem.domain, sympy.Tuple(*integral.terms.items())
        return integral.over == "cells" and all(
            (symbol.field in self.locals or symbol.field in self.numbers)
            and sum(axis in domain.space for axis in symbol.index) < 2
            if isinstance(symbol, Jet)
            else symbol.name in domain.axes
            for symbol in formulas.free_symbols
        )

    def _terms(self) -> Iterator[tuple[Integral, Entries, int]]:
        for integral, entries in zip(self._integrals, self._entries, strict=True):
            yield integral, entries, self._exactness(entries)

    @cached_property
    def _plain(self) -> list[CellIntegral]:
        domain, mesh = self.problem.domain, self.mesh
        return [
            CellIntegral(i, domain, mesh, self._cells(i.parts), order, self.locals, self.numbers)
            for i, _, order in self._terms()
            if self._is_plain(i)
        ]

    @cached_property
    def _others(self) -> ngsolve.LinearForm | None:
        if len(self._plain) == len(self._integrals):
            return None
        form = ngsolve.LinearForm(self.space)
        for integral, _, exactness in self._terms():
            if not self._is_plain(integral):
                form += self._forms.residual(integral, exactness)
        return form

    def residuals(self, states: np.ndarray, times: np.ndarray, rates: np.ndarray) -> np.ndarray:
        result, arguments = np.zeros(states.shape), Arguments(self.locals, states, times, rates)
        for integral in self._plain:
            integral.add(arguments, result)
        arguments.add_moments(result)
        if (form := self._others) is not None:
            for row, state, t, rate in zip(result, states, times, rates, strict=True):
                self._move(state, t, rate)
                row += form.Assemble().vec.FV().NumPy()
        return result

    def _forms_by(self, varying: bool) -> dict[bool, ngsolve.BilinearForm]:
        """The Jacobians' entries that vary, or those that do not: by the state, and by the rate."""
        found: dict[bool, ngsolve.BilinearForm] = {}
        time, one = variable(self.problem.domain.time or ""), ngsolve.CF(1)
        for (integral, entries, exactness), by_rate in product(self._terms(), (False, True)):
            own = {
                (test, trial): gain
                for (test, trial), gain in entries.items()
                if self._forms.is_rate(trial) == by_rate
                and bool(jets(gain) or gain.has(time)) == varying
            }
            if own:
                form = found.setdefault(
                    by_rate, ngsolve.BilinearForm(self.space, check_unused=False)
                )
                form += self._forms.jacobian(integral, own, exactness, (one, one))
        return found

    def _assembled(self, form: ngsolve.BilinearForm) -> csr_array:
        with threads(self.system.assembly.work):
            values, columns, starts = map(np.array, form.Assemble().mat.CSR())
        return csr_array((values, columns, starts.astype(columns.dtype)), (self.size, self.size))

    @cached_property
    def _varying(self) -> dict[bool, ngsolve.BilinearForm]:
        return self._forms_by(varying=True)

    @cached_property
    def _constant(self) -> dict[bool, csr_array]:
        return {key: self._assembled(form) for key, form in self._forms_by(varying=False).items()}

    def jacobians(
        self, y: np.ndarray, t: float = 0.0, rate: np.ndarray | None = None
    ) -> tuple[csr_array, csr_array]:
        """Both have one pattern, which is the same every time."""
        parts, varying = [*self._constant.items()], self._varying
        self._move(y, t, rate)
        parts += [(by_rate, self._assembled(form)) for by_rate, form in varying.items()]
        self._union = self._union or _union([matrix for _, matrix in parts])
        pattern, places = self._union
        entries = np.zeros((2, pattern.nnz))
        for (by_rate, matrix), own in zip(parts, places, strict=True):
            entries[int(by_rate)][own] += matrix.data
        stiffness, mass = (
            csr_array((e, pattern.indices, pattern.indptr), pattern.shape) for e in entries
        )
        return stiffness, mass

    def table(self) -> np.ndarray:
        """The unknowns that meet in each cell, with −1 for none. It has no columns if there are
        integrals that tie a cell's inner unknowns to any others."""
        count, parts = len(self.mesh.cells), []
        if any(integral.over in ("banks", "rims") for integral in self._integrals):
            return np.empty((count, 0), int)
        for own in self.locals.values():
            parts.append(np.full((count, own.unknowns.shape[1]), -1))
            parts[-1][own.cells] = own.unknowns
        lone = [unknowns[0] for unknowns in self.ranges.values() if len(unknowns) == 1]
        return np.hstack([*parts, np.broadcast_to(np.array(lone, int), (count, len(lone)))])


def _union(matrices: list[csr_array]) -> Union:
    """A pattern that holds all of theirs, and where in it the entries of each are."""
    first = matrices[0]
    if all(
        np.array_equal(m.indptr, first.indptr) and (m.indices == first.indices).all()
        for m in matrices
    ):
        return first, [slice(None)] * len(matrices)
    marked = [numbered(matrix).astype(bool) for matrix in matrices]
    pattern = numbered(sum(marked[1:], marked[0]))
    return pattern, [pattern.multiply(own).data - 1 for own in marked]
