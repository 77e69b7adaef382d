"""How much of its time span a solution covers."""

import warnings

import numpy as np

from pdespec_runtime.approximation import Approximation


def reached(approximation: Approximation) -> tuple[float, float] | None:
    """The instants between which it has values, if the run ended short of the whole span."""
    domain, covered = approximation.domain, getattr(approximation, "covered", None)
    return covered if covered and covered != tuple(domain.bounds[str(domain.time)]) else None


def later_than_reached(approximation: Approximation, points: np.ndarray) -> np.ndarray:
    domain, span = approximation.domain, reached(approximation)
    if span is None:
        return np.zeros(len(points), bool)
    times = points[:, domain.axes.index(str(domain.time))]
    return (times < span[0]) | (times > span[1])


def shortfall(approximation: Approximation) -> str:
    """In words; empty if there is none."""
    domain, span = approximation.domain, reached(approximation)
    if span is None:
        return ""
    low, high = domain.bounds[str(domain.time)]
    covered = f"{domain.time} in [{span[0]:g}, {span[1]:g}]"
    return f"the solution covers only {covered} of [{low:g}, {high:g}]"


def warn_if_unreached(approximation: Approximation, points: np.ndarray, stacklevel: int) -> None:
    if count := int(later_than_reached(approximation, points).sum()):
        message = f"{shortfall(approximation)}, so {count} of {len(points)} points are NaN"
        warnings.warn(message, stacklevel=stacklevel + 1)
