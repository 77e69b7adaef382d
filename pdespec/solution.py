"""A solution as a function of its coordinates."""

import functools
import warnings
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import sympy
from numpy.typing import ArrayLike

from pdespec.complexes import joined, real_parts
from pdespec_compiler.load import Spec, load
from pdespec_compiler.symbolic.functionals import nested
from pdespec_compiler.symbolic.splines import Tabulated
from pdespec_runtime.axes import MODE, eigenvalues, mode_numbers, warn_if_unreached
from pdespec_runtime.numbers import somewhere
from pdespec_runtime.store import Result, RunFolder, Snapshot, StoreError


class ModeError(ValueError):
    """The solution has no mode of that number."""


def read_run(folder: RunFolder) -> tuple[Snapshot, Result | None]:
    """With a warning if the run failed or has not finished."""
    model, result = folder.snapshot(), folder.result()
    if result is None or result.status == "failed":
        state = "has not finished" if result is None else f"failed: {result.stop_reason}"
        warnings.warn(f"the run in {folder.path} {state}", stacklevel=3)
    return model, result


class Solution:
    """`solution(x=xs, y=ys)["u"]`. Coordinates broadcast together, as in NumPy."""

    def __init__(self, model: Snapshot, result: Result | None, origin: Spec | RunFolder) -> None:
        self._model, self._domain, self._origin = model, model.domain, origin
        self.result = result
        """The verdict and the measurements; `None` if the run has not finished."""

    @property
    def bounds(self) -> dict[str, tuple[float, float]]:
        """Each coordinate and ranged parameter, with its interval."""
        domain = self._model.domain
        bounds = {axis: domain.bounds[axis] for axis in domain.axes}
        count = len(mode_numbers(self._model.approximation))
        return bounds | ({MODE: (1, count)} if count else {})

    @property
    def unknowns(self) -> dict[str, float]:
        """The inferred constants."""
        return dict(self._model.approximation.unknowns)

    @property
    def outputs(self) -> dict[str, float]:
        """The outputs that are numbers."""
        if self.result:
            return dict(self.result.outputs)
        return self._model.numbers()

    @property
    def eigenvalues(self) -> dict[str, list[float]]:
        """Ascending, so that the first belongs to `mode=1`."""
        return eigenvalues(self._model.approximation)

    def __call__(self, /, **coordinates: ArrayLike) -> dict[str, np.ndarray]:
        """Every field and output. A vector output `w` has the entries `w[0]`, `w[1]`…"""
        return joined(self.columns(**coordinates))

    def columns(self, /, **coordinates: ArrayLike) -> dict[str, np.ndarray]:
        """The same as files have them: a complex `p` is `p.real` and `p.imag`."""
        return self._values(self._model.quantities, coordinates, self._model.domain.axes)

    def evaluate(self, expression: str, /, **coordinates: ArrayLike) -> Any:
        """A scalar expression in the spec's names, such as `u_xx` or `integral(dn(T), hole)`.

        It needs only the coordinates that it varies along. Given none, it is a plain number.
        """
        parts, model = real_parts("value", self._parsed(expression)), self._model
        needed = {axis for part in parts.values() for axis in model.axes_of(part)}
        value = joined(self._values(parts, coordinates, needed))["value"]
        return value if coordinates else value.item()

    @functools.cached_property
    def _spec(self) -> Spec:
        return self._origin if isinstance(self._origin, Spec) else load(self._origin.spec_file)

    def _parsed(self, expression: str) -> sympy.Expr:
        from pdespec_compiler.parse import parse_expression

        parsed, domain = parse_expression(self._spec, expression, self._domain), self._domain
        normals = {symbol.name for symbol in domain.columns[len(domain.axes) :]}
        if any(getattr(s, "axes", {s.name}) & normals for s in parsed.free_symbols):
            raise ValueError(
                f"{expression!r} uses the outward normal, which a point alone does not have: "
                "write the direction out, as in dot(grad(u), [1, 0])"
            )
        tables = {use.lookup.name for part in nested(parsed) for use in part.atoms(Tabulated)}
        changed = {}
        if tables and isinstance(self._origin, RunFolder):
            changed = self._origin.changed_files(self._spec) or {}
        for file in (changed[key] for name in tables if (key := f"define.{name}") in changed):
            raise StoreError(f"{file} has changed since the run: put the earlier file back")
        return parsed

    def contains(self, /, **coordinates: ArrayLike) -> np.ndarray:
        """Which points lie in the region, and in the range of each parameter."""
        points, shape = self._points(coordinates, self._domain.axes)
        return self._domain.contains(points).reshape(shape)

    def __repr__(self) -> str:
        status = self.result.status if self.result else "unfinished"
        names, axes = ", ".join(self._model.quantities), ", ".join(self.bounds)
        return f"<Solution of {self._model.name!r}: ({axes}) → ({names}), {status}>"

    def _values(
        self,
        expressions: Mapping[str, sympy.Expr],
        coordinates: Mapping[str, ArrayLike],
        needed: Collection[str],
    ) -> dict[str, np.ndarray]:
        (points, shape), approximation = (
            self._points(coordinates, needed),
            self._model.approximation,
        )
        if set(coordinates) >= set(self._domain.space):
            outside = ~self._domain.contains(points)
        else:
            outside = np.sum((points < self._domain.low) | (points > self._domain.high), axis=1) > 0
        if outside.any():
            first = zip(self.bounds, points[outside.argmax()], strict=True)
            warnings.warn(
                f"{outside.sum()} of {len(points)} points lie outside the region or a parameter's "
                "range, where the values are NaN, or extrapolated and not to be trusted; "
                "the first is at "
                + ", ".join(f"{axis} = {value:g}" for axis, value in first if axis in coordinates),
                stacklevel=4,
            )
        warn_if_unreached(approximation, points, stacklevel=4)
        values = self._model.values(list(expressions.values()), points)
        return {
            name: column.astype(approximation.precision).reshape(shape)
            for name, column in zip(expressions, values.T, strict=True)
        }

    def _points(
        self, coordinates: Mapping[str, ArrayLike], needed: Collection[str]
    ) -> tuple[np.ndarray, tuple[int, ...]]:
        domain = self._domain
        if not set(needed) <= set(coordinates) <= set(domain.axes):
            wanted = ", ".join(axis for axis in domain.axes if axis in needed)
            given = ", ".join(coordinates) or "none"
            wanted = f"the coordinates {wanted}" if wanted else "no coordinate"
            raise TypeError(f"expected {wanted}; got {given}")
        if len(coordinates) < len(domain.axes):
            anywhere = somewhere(self._model.approximation)
            coordinates = dict(zip(domain.axes, anywhere, strict=True)) | dict(coordinates)
        grids = np.broadcast_arrays(*(np.asarray(coordinates[a], float) for a in domain.axes))
        points = np.column_stack([grid.ravel() for grid in grids])
        modes = mode_numbers(self._model.approximation)
        if len(modes) and not np.isin(coordinates[MODE], modes).all():
            raise ModeError(f"{MODE} must be a whole number from 1 to {len(modes)}")
        for axis in domain.periodic:
            # A network is periodic, but an interpolant of its conditions need not be.
            column, (low, high) = points[:, domain.axes.index(axis)], domain.bounds[axis]
            beyond = ((column < low) | (column > high)) & np.isfinite(column)
            column[beyond] = low + (column[beyond] - low) % (high - low)
        return points, grids[0].shape
