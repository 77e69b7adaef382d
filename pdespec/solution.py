"""A solution as a function of its coordinates."""

import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import sympy
from numpy.typing import ArrayLike

from pdespec.span import warn_if_unreached
from pdespec_compiler.load import Spec, load
from pdespec_runtime.numbers import numbers
from pdespec_runtime.store import Result, RunFolder, Snapshot


def read_run(folder: RunFolder) -> tuple[Snapshot, Result | None]:
    """With a warning if the run failed or has not finished."""
    model, result = folder.snapshot(), folder.result()
    if result is None or result.status == "failed":
        state = "has not finished" if result is None else f"failed: {result.stop_reason}"
        warnings.warn(f"the run in {folder.path} {state}", stacklevel=3)
    return model, result


class Solution:
    """`solution(x=xs, y=ys)["u"]`. Coordinates broadcast together, as in NumPy."""

    def __init__(self, model: Snapshot, result: Result | None, spec: Spec | Path) -> None:
        self._model, self._spec = model, spec
        self.result = result
        """The verdict and the measurements; `None` if the run has not finished."""

    @property
    def bounds(self) -> dict[str, tuple[float, float]]:
        """Each coordinate and ranged parameter, with its interval."""
        domain = self._model.domain
        return {axis: domain.bounds[axis] for axis in domain.axes}

    @property
    def unknowns(self) -> dict[str, float]:
        """The inferred constants."""
        return dict(self._model.approximation.unknowns)

    @property
    def outputs(self) -> dict[str, float]:
        """The outputs that are numbers."""
        if self.result:
            return dict(self.result.outputs)
        return numbers(self._model.approximation, self._model.numbers)

    @property
    def eigenvalues(self) -> dict[str, list[float]]:
        """Ascending, so that the first belongs to `mode=1`."""
        return {n: list(v) for n, v in self.result.eigenvalues.items()} if self.result else {}

    def __call__(self, /, **coordinates: ArrayLike) -> dict[str, np.ndarray]:
        """Every field and output. A vector output `w` has the entries `w[0]`, `w[1]`…"""
        return self._values(self._model.quantities, coordinates)

    def evaluate(self, expression: str, /, **coordinates: ArrayLike) -> np.ndarray:
        """A scalar expression in the spec's names, such as `u_xx` or `k*grad(T)[0]`."""
        from pdespec_compiler.parse import parse_expression

        if isinstance(self._spec, Path):
            self._spec = load(self._spec)
        parsed, domain = parse_expression(self._spec, expression), self._model.domain
        if parsed.has(*domain.columns[len(domain.axes) :]):
            raise ValueError(
                f"{expression!r} uses the outward normal, which a point alone does not have: "
                "write the direction out, as in dot(grad(u), [1, 0])"
            )
        return self._values({expression: parsed}, coordinates)[expression]

    def contains(self, /, **coordinates: ArrayLike) -> np.ndarray:
        """Which points lie in the region, and in the range of each parameter."""
        points, shape = self._points(coordinates)
        return self._model.domain.contains(points).reshape(shape)

    def __repr__(self) -> str:
        status = self.result.status if self.result else "unfinished"
        names, axes = ", ".join(self._model.quantities), ", ".join(self.bounds)
        return f"<Solution of {self._model.name!r}: ({axes}) → ({names}), {status}>"

    def _values(
        self, expressions: Mapping[str, sympy.Expr], coordinates: Mapping[str, ArrayLike]
    ) -> dict[str, np.ndarray]:
        points, shape = self._points(coordinates)
        outside = ~self._model.domain.contains(points)
        if outside.any():
            first = zip(self.bounds, points[outside.argmax()], strict=True)
            warnings.warn(
                f"{outside.sum()} of {len(points)} points lie outside the region or a parameter's "
                "range, where the values are NaN, or extrapolated and not to be trusted; "
                "the first is at " + ", ".join(f"{axis} = {value:g}" for axis, value in first),
                stacklevel=3,
            )
        warn_if_unreached(self._model.approximation, points, stacklevel=3)
        values = self._model.values(list(expressions.values()), points)
        return {
            name: column.astype(self._model.approximation.precision).reshape(shape)
            for name, column in zip(expressions, values.T, strict=True)
        }

    def _points(self, coordinates: Mapping[str, ArrayLike]) -> tuple[np.ndarray, tuple[int, ...]]:
        domain = self._model.domain
        if set(coordinates) != set(domain.axes):
            given = ", ".join(coordinates) or "none"
            raise TypeError(f"expected the coordinates {', '.join(domain.axes)}; got {given}")
        grids = np.broadcast_arrays(*(np.asarray(coordinates[a], float) for a in domain.axes))
        points = np.column_stack([grid.ravel() for grid in grids])
        for axis in domain.periodic:
            # The network is periodic, but an interpolant of its conditions need not be.
            column, (low, high) = points[:, domain.axes.index(axis)], domain.bounds[axis]
            beyond = ((column < low) | (column > high)) & np.isfinite(column)
            column[beyond] = low + (column[beyond] - low) % (high - low)
        return points, grids[0].shape
