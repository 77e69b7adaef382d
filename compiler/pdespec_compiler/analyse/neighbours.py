"""What neighbouring measurements say: a smooth function is alike at them, and noise is not."""

import numpy as np

from pdespec_compiler.geometry import Domain

_ROWS = 4096


def neighbour_correlation(domain: Domain, points: np.ndarray, values: np.ndarray) -> float:
    """mean(vᵢvⱼ)/mean(v²), where j is the point closest to i."""
    _, values, pairs = _nearest(domain, points, values, 2)
    if not values.any():
        return 0.0
    return float(np.mean(values[pairs[:, 0]] * values[pairs[:, -1]]) / np.mean(values**2))


def wavenumbers(domain: Domain, points: np.ndarray, values: np.ndarray) -> np.ndarray:
    """‖∂v‖/‖v − mean‖ along each axis, per half of its range, from planes fitted locally."""
    count = 4 * (len(domain.axes) + 1)
    unit, values, near = _nearest(domain, points, values - values.mean(), count)
    if len(values) < 4 * count or not values.any():
        return np.zeros(len(domain.axes))
    steps, changes = (a[near] - a[near].mean(axis=1, keepdims=True) for a in (unit, values))
    slopes = np.linalg.pinv(steps, rcond=0.05) @ changes[:, :, None]
    return np.sqrt(np.mean(slopes[:, :, 0] ** 2, axis=0) / np.mean(values**2))


def _nearest(
    domain: Domain, points: np.ndarray, values: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Some of the rows, in units of order one, and the closest to each, itself included."""
    from scipy.spatial import KDTree  # Slow to import, and only data need it.

    rows = np.random.default_rng(0).choice(len(values), min(len(values), _ROWS), replace=False)
    unit = 2 * points[rows, : len(domain.axes)] / (domain.high - domain.low)
    values = values[rows] / (np.abs(values[rows]).max() or 1.0)
    return unit, values, KDTree(unit).query(unit, k=range(1, min(count, len(rows)) + 1))[1]
