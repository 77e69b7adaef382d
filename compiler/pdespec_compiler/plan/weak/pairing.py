"""Which field's test functions each equation takes."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
import sympy

from pdespec_compiler.geometry import Domain
from pdespec_compiler.plan.weak.fluxes import along, order
from pdespec_compiler.plan.weak.records import Unsupported
from pdespec_compiler.symbolic.symbols import jets

_VALUE, _SLOPE, _RATE, _CURVATURE = 5, 2, 12, 30
"""What it is worth that an equation has a field's value, first derivative, rate, or a pure second
derivative. A value outranks a slope, so that Darcy's law goes with the velocity."""
_MOST_SWAPS = 12


def _affinity(residual: sympy.Expr, field: str, domain: Domain) -> float:
    own = [j for j in jets(residual) if j.field == field]
    axes = [along(j, domain) for j in own]
    pure = sum(len(some) ** 2 / 4 for some in axes if len(some) > 1 and len(set(some)) == 1)
    return (
        _CURVATURE * (pure + any(len(some) > 1 for some in axes))
        + _RATE * any(domain.time in j.index for j in own)
        + max((_SLOPE if j.index else _VALUE for j in own), default=0)
    )


def _assignment(scores: np.ndarray) -> list[int]:
    if len(set(best := scores.argmax(axis=1).tolist())) == len(scores):
        return best
    if len(scores) <= 6:  # Importing SciPy's solver would take longer.
        rows = np.arange(len(scores))
        return list(max(itertools.permutations(rows), key=lambda p: scores[rows, p].sum()))
    from scipy.optimize import linear_sum_assignment

    return linear_sum_assignment(scores, maximize=True)[1].tolist()


def pair(
    residuals: Sequence[sympy.Expr],
    fields: Sequence[str],
    living: Sequence[tuple[Sequence[int], Sequence[str]]],
    domain: Domain,
) -> list[str]:
    """A field for each residual. `living` lists the equations and the fields of each piece."""
    paired: dict[int, str] = {}
    for equations, present in living:
        if len(equations) != len(present):
            count = f"{len(equations)} equations for {len(present)} fields"
            raise Unsupported(f"a part of the region has {count}")
        scores = np.array(
            [[_affinity(residuals[i], f, domain) for f in present] for i in equations]
        )
        columns = _assignment(scores + 1e-3 * np.eye(len(scores))) if len(scores) else []
        for i, column in zip(equations, columns, strict=True):
            paired.setdefault(i, present[column])
    return [paired.get(i, fields[0]) for i in range(len(residuals))]


def swaps(
    paired: Sequence[str], residuals: Sequence[sympy.Expr], domain: Domain
) -> Iterator[list[str]]:
    """Other pairings. A clamp prescribes a field and its slope and leaves its moment alone, so the
    equation that is dropped there must be the moment's."""
    second = [i for i, e in enumerate(residuals) if order(e, domain, paired[i]) > 1]
    coupled = [
        (i, k)
        for i, k in itertools.combinations(second, 2)
        if order(residuals[i], domain, paired[k]) >= 0
        or order(residuals[k], domain, paired[i]) >= 0
    ]
    choices = (itertools.combinations(coupled, count) for count in range(1, len(second) // 2 + 1))
    disjoint = (c for c in itertools.chain(*choices) if len({*itertools.chain(*c)}) == 2 * len(c))
    for chosen in itertools.islice(disjoint, _MOST_SWAPS):
        swapped = list(paired)
        for i, k in chosen:
            swapped[i], swapped[k] = swapped[k], swapped[i]
        yield swapped


def pressures(paired: Sequence[str], residuals: Sequence[sympy.Expr], domain: Domain) -> set[str]:
    """The fields that hold a constraint, as a pressure holds a flow's divergence at zero."""
    orders = [order(e, domain) for e in residuals]
    found = set()
    for field, own, own_order in zip(paired, residuals, orders, strict=True):
        everywhere = [j for e in residuals for j in jets(e) if j.field == field]
        if own_order != 1 or any(len(along(j, domain)) > 1 for j in everywhere):
            continue
        if any(domain.time in j.index for j in everywhere) or order(own, domain, field) > 0:
            continue
        pushed = [n for e, n in zip(residuals, orders, strict=True) if order(e, domain, field) == 1]
        if pushed and (order(own, domain, field) < 0 or max(pushed) > 1):
            found.add(field)
    return found
