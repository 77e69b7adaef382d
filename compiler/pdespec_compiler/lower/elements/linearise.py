"""The Jacobian of a weak form, by SymPy, and what can be told from it before any mesh."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import sympy

from pdespec_compiler.geometry import Domain
from pdespec_compiler.plan.weak.probe import Probe
from pdespec_compiler.plan.weak.records import Formulation, Integral, Partition
from pdespec_compiler.symbolic.symbols import Jet, jets

Entries = Mapping[tuple[Jet, Jet], sympy.Expr]
"""The coefficient of each test jet times each trial jet."""


@dataclass(frozen=True)
class Traits:
    symmetric: bool
    definite: bool
    """Symmetric, and with no term that could make it indefinite."""


def gains(expression: sympy.Expr) -> dict[Jet, sympy.Expr]:
    """The derivative by each jet, away from any jump."""
    found = {}
    for symbol in jets(expression):
        gain = expression.diff(symbol)
        gain = gain.xreplace(dict.fromkeys(gain.atoms(sympy.DiracDelta), sympy.S.Zero))
        if gain != 0:
            found[symbol] = gain
    return found


def linearise(integral: Integral) -> Entries:
    terms = integral.terms.items()
    return {(test, trial): gain for test, value in terms for trial, gain in gains(value).items()}


def traits(
    form: Formulation, jacobians: Sequence[Entries], partition: Partition, domain: Domain
) -> Traits:
    symmetric = definite = all(
        space.kind in ("continuous", "slope") and not space.lower - (space.kind == "slope")
        for space in form.spaces
    )
    for integral, entries in zip(form.integrals, jacobians, strict=True):
        if not symmetric:
            break
        part = integral.parts[0]
        on_wall = integral.over in ("walls", "banks")
        rows = partition.walls[part].rows if on_wall else partition.pieces[part]
        probe = Probe(domain, rows, list(entries.values()))
        for (test, trial), gain in entries.items():
            symmetric &= probe.vanishes(gain - entries.get((trial, test), sympy.S.Zero))
            if test == trial and integral.over != "rims":
                definite &= bool(np.all(probe(gain) >= 0)) and (bool(test.index) or not jets(gain))
            elif not test.index and not trial.index and integral.over != "rims":
                definite = False
    return Traits(symmetric, symmetric and definite)
