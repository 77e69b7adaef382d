"""Where along its axes a solution has values: the instants that it reached, and its modes."""

import warnings

import numpy as np

from pdespec_runtime.approximation import Approximation

MODE = "mode"
"""The axis that counts the modes of an eigenvalue problem, from 1."""


def eigenvalues(approximation: Approximation) -> dict[str, list[float]]:
    """By name, in the order of the modes; empty for any other problem."""
    return getattr(approximation, "eigenvalues", {})


def mode_numbers(approximation: Approximation) -> np.ndarray:
    return np.arange(1.0, max(map(len, eigenvalues(approximation).values()), default=0) + 1)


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
