"""Where an initial state has a jump or a kink that diffusion then smooths.

Near such a place the solution is a function of d/√(4Dt), for the distance d and the diffusivity D,
which no smooth network of x and t can follow down to t = 0.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import sympy

from pdespec_compiler.analyse.classify import as_linear, march_of, start_of
from pdespec_compiler.analyse.probe import Probe, Size
from pdespec_compiler.analyse.smoothness import seam_mismatch
from pdespec_compiler.geometry import Site
from pdespec_compiler.parse.system import System, Term
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import jet, variable

_MOST = 6


@dataclass(frozen=True)
class Front:
    field: str
    axis: str
    position: float
    diffusivity: float
    """Negative where time runs backwards from a terminal value."""
    jumps: bool
    """Otherwise only the slope does."""
    clashing: tuple[Term, ...] = ()
    """The initial and the boundary value, if it is they that disagree there."""


def find_fronts(
    system: System,
    equations: Sequence[Probe],
    sizes: Mapping[str, Size],
    waves: Mapping[str, float],
) -> tuple[Front, ...]:
    march, time = march_of(system), system.domain.time
    if march is None or time is None:
        return ()
    fronts = []
    for initial in system.conditions:
        value = as_linear(initial.residual, system)
        if start_of(initial, system) is None or not value or not value.is_value:
            continue
        state = (value.data / value.coefficients[()]).xreplace({variable(time): march[0]})
        for axis in system.domain.space:
            diffusivity = _diffusivity(value.field, axis, time, equations, sizes, waves)
            if diffusivity * (march[1] - march[0]) > 0:
                for at, jumps in _breaks(state, axis, system):
                    fronts.append(Front(value.field, axis, at, diffusivity, jumps))
                for at, wall in _clashes(state, value.field, axis, system, sizes[value.field]):
                    fronts.append(Front(value.field, axis, at, diffusivity, True, (initial, wall)))
    return tuple(fronts[:_MOST])


def _diffusivity(
    field: str,
    axis: str,
    time: str,
    equations: Sequence[Probe],
    sizes: Mapping[str, Size],
    waves: Mapping[str, float],
) -> float:
    rate, curvature = jet(field, [time]), jet(field, [axis, axis])
    for probe in equations:
        if {rate, curvature} <= set(probe.jets) and jet(field, [time, time]) not in probe.jets:
            slopes = probe.slopes(sizes, waves)
            with np.errstate(all="ignore"):
                return float(np.nan_to_num(np.median(-slopes[curvature] / slopes[rate]), posinf=0))
    return 0.0


def _breaks(state: sympy.Expr, axis: str, system: System) -> Iterator[tuple[float, bool]]:
    """The periodic seam, and the planes across the axis at which the state changes its formula."""
    domain, x = system.domain, variable(axis)
    low, high = domain.bounds[axis]
    if axis in domain.periodic and (order := seam_mismatch(state, domain, axis, 1)) is not None:
        yield low, order == 0
    switches = {node.args[0]: False for node in state.atoms(sympy.Abs)}
    switches |= {node.args[0] - node.args[1]: False for node in state.atoms(sympy.Min, sympy.Max)}
    switches |= {node.args[0]: True for node in state.atoms(sympy.sign)}
    switches |= {node.lhs - node.rhs: True for node in state.atoms(sympy.Rel)}
    grid = np.linspace(low, high, 1000)
    roots: dict[float, bool] = {}
    for switch, jumps in switches.items():
        if switch.free_symbols == {x}:
            negative = evaluate(switch, {x: grid}) < 0
            for cell in np.flatnonzero(np.diff(negative))[:_MOST]:
                root = _bisect(switch, x, grid[cell], grid[cell + 1])
                if min(root - low, high - root) > 1e-9 * (high - low):
                    roots[root] = jumps or roots.get(root, False)
    yield from sorted(roots.items())


def _bisect(function: sympy.Expr, x: sympy.Symbol, low: float, high: float) -> float:
    for _ in range(5):
        grid = np.linspace(low, high, 1000)
        cell = int(np.argmax(np.diff(evaluate(function, {x: grid}) < 0)))
        low, high = grid[cell : cell + 2]
    return float(high)


def _clashes(
    state: sympy.Expr, field: str, axis: str, system: System, size: Size
) -> Iterator[tuple[float, Term]]:
    """The faces across an axis whose prescribed value does not start from the initial state."""
    domain, march = system.domain, march_of(system)
    assert march and domain.time
    for term in system.conditions:
        value = as_linear(term.residual, system)
        if not value or not value.is_value or value.field != field:
            continue
        for patch in domain.cover(term.place) or ():
            if patch.face and patch.face[0] == axis:
                edge = (Site((patch.face, (domain.time, march[0])), patch.place[0].surface),)
                points = domain.bind(domain.draw(edge, 16, np.random.default_rng(0)))
                gap = evaluate(value.data / value.coefficients[()] - state, points)
                if np.abs(gap).max() > 1e-3 * size.spread:
                    yield patch.face[1], term
