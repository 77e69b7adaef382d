"""The estimated error below which a run of either method is `converged`."""

DEFAULT_ERROR = 3e-3
"""Smaller than a picture shows, and than most models' own constants are known."""
PER_TOLERANCE = 30.0
"""An error is typically some tens of times a scaled residual."""


def error_limit(accuracy: float | None, tolerance: float | None) -> float:
    """Given the spec's `accuracy` and `training.tolerance`."""
    return accuracy or max(DEFAULT_ERROR, PER_TOLERANCE * (tolerance or 0.0))
