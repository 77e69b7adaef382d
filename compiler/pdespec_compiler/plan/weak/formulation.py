"""From a reduction and a partition to a weak form, and the choice among reductions."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import sympy

from pdespec_compiler.plan.weak import plates
from pdespec_compiler.plan.weak.collocation import formulate_collocation
from pdespec_compiler.plan.weak.galerkin import formulate_galerkin
from pdespec_compiler.plan.weak.partition import sampled
from pdespec_compiler.plan.weak.probe import Probe, equilibrated, ranks
from pdespec_compiler.plan.weak.records import (
    Balance,
    Formulation,
    Partition,
    Reduction,
    Unsupported,
)
from pdespec_compiler.symbolic.symbols import jet


def formulate(reduction: Reduction, partition: Partition) -> Formulation:
    """Raises `Unsupported`."""
    if reduction.collocated:
        return formulate_collocation(reduction, partition)
    return formulate_galerkin(reduction, partition)


def best(
    reductions: Iterable[Reduction | Unsupported], rows: np.ndarray
) -> tuple[Reduction, Partition, Formulation]:
    """The first that closes every wall plainly, or else the one that leaves least over."""
    refusals, found = [], []
    for candidate in reductions:
        if isinstance(candidate, Unsupported):
            refusals.append(candidate)
            continue
        try:
            partition = sampled(candidate, rows)
        except Unsupported as refusal:
            refusals.append(refusal)
            continue
        for reduction in _with_poisson_ratios(candidate, partition):
            try:
                _check_ellipticity(reduction, rows)
                formulation = formulate(reduction, partition)
            except Unsupported as refusal:
                refusals.append(refusal)
                continue
            extra = sum(space.kind in ("multiplier", "trace") for space in formulation.spaces)
            if not extra and not formulation.spare:
                return reduction, partition, formulation
            found.append(((len(formulation.spare), extra), (reduction, partition, formulation)))
    if not found:
        raise refusals[0]
    return min(found, key=lambda entry: entry[0])[1]


def _with_poisson_ratios(reduction: Reduction, partition: Partition) -> Iterator[Reduction]:
    plate = next((balance for balance in reduction.balances if balance.moment), None)
    if plate is None:
        yield reduction
        return
    for ratio in dict.fromkeys(plates.poisson_ratios(plate, partition.walls, reduction.domain)):
        yield replace(reduction, balances=tuple(_with_ratio(b, ratio) for b in reduction.balances))


def _with_ratio(balance: Balance, ratio: sympy.Expr) -> Balance:
    def chosen(parts: Iterable[sympy.Expr]) -> tuple[sympy.Expr, ...]:
        return tuple(part.xreplace({plates.POISSON: ratio}) for part in parts)

    (source,), moment = chosen([balance.source]), tuple(map(chosen, balance.moment))
    return replace(balance, flux=chosen(balance.flux), source=source, moment=moment)


def _check_ellipticity(reduction: Reduction, rows: np.ndarray) -> None:
    """Curl of curl has fields with no energy, which continuous elements get wrong unnoticed."""
    domain = reduction.domain
    balances = {b.field: b for b in reduction.balances if any(b.flux) and not b.moment}
    if len(balances) < 2 or len(domain.space) < 2:
        return
    wave = np.random.default_rng(0).uniform(0.5, 1.5, len(domain.space)).tolist()
    fluxes = [sympy.Matrix(b.flux).dot(sympy.Matrix(wave)) for b in balances.values()]
    probe = Probe(domain, rows[:1], fluxes)
    parts = [probe.jacobian(fluxes, [jet(f, [axis]) for f in balances]) for axis in domain.space]
    symbol = equilibrated(np.tensordot(wave, parts, 1))[0][:1]
    if ranks(symbol)[0] < min(symbol[0].any(axis=0).sum(), symbol[0].any(axis=1).sum()):
        raise Unsupported(
            "the second derivatives leave a direction without stiffness, as curl(curl(E)) does,"
            " which takes edge elements"
        )
