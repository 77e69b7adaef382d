"""A table as a function: a tensor-product spline, and the SymPy function that stands for it."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any, ClassVar

import numpy as np
import sympy

DEGREE = 5
"""Four derivatives are continuous, and the fifth has jumps but no delta functions."""
MOST_AXES = 4

Orders = tuple[int, ...]
"""How often a function is differentiated in each of its arguments."""


@dataclass(frozen=True, eq=False)
class Spline:
    """B-splines along each axis. Outside `limits` the value is NaN, never a guess."""

    knots: tuple[np.ndarray, ...]
    coefficients: np.ndarray
    limits: np.ndarray
    """The low and the high corner, as two rows."""

    def __post_init__(self) -> None:
        rank = self.coefficients.ndim
        if not (
            0 < len(self.knots) == rank <= MOST_AXES
            and self.limits.shape == (2, rank)
            and all(0 < degree <= DEGREE for degree in self.degrees)
        ):
            raise ValueError("the knots of a table do not fit its coefficients")

    @property
    def degrees(self) -> tuple[int, ...]:
        sizes = zip(self.knots, self.coefficients.shape, strict=True)
        return tuple(len(knots) - size - 1 for knots, size in sizes)

    def __call__(self, arguments: Sequence[Any], orders: Orders, xp: ModuleType = np) -> Any:
        """A derivative at coordinates that broadcast together, in NumPy or `jax.numpy`."""
        points = xp.stack(xp.broadcast_arrays(*arguments), axis=-1)
        rows = points.reshape(-1, len(arguments))
        low, high = xp.asarray(self.limits)[:, None]
        known = (rows >= low) & (rows <= high)
        rows = xp.where(known, rows, low)
        if any(order > degree for order, degree in zip(orders, self.degrees, strict=True)):
            values = xp.zeros(len(rows))
        else:
            values = self._scipy(rows, nu=orders) if xp is np else self._traced(rows, orders, xp)
        precision = xp.result_type(*arguments, 1.0)
        return xp.where(known.all(1), values, np.nan).reshape(points.shape[:-1]).astype(precision)

    @functools.cached_property
    def _scipy(self) -> Any:
        from scipy.interpolate import NdBSpline  # Slow to import, and most specs have no table.

        return NdBSpline(self.knots, self.coefficients, self.degrees)

    def _traced(self, rows: Any, orders: Orders, xp: ModuleType) -> Any:
        """SciPy's sum over the B-splines that are not zero, in operations that JAX can trace."""
        positions, weights = [], 1.0
        for axis, (knots, degree) in enumerate(zip(self.knots, self.degrees, strict=True)):
            starts, widths, polynomials = map(xp.asarray, _pieces(knots, degree, orders[axis]))
            cell = xp.maximum(xp.searchsorted(starts, rows[:, axis], side="right") - 1, 0)
            along = (rows[:, axis] - starts[cell]) / widths[cell]
            powers = xp.stack([along**power for power in range(polynomials.shape[1])], axis=1)
            shape = [len(rows)] + [degree + 1 if a == axis else 1 for a in range(len(orders))]
            positions.append((cell[:, None] + np.arange(degree + 1)[None]).reshape(shape))
            weights = weights * (polynomials[cell] * powers[..., None]).sum(1).reshape(shape)
        terms = xp.asarray(self.coefficients)[tuple(positions)] * weights
        return terms.sum(tuple(range(1, terms.ndim)))


def _pieces(knots: np.ndarray, degree: int, order: int) -> tuple[np.ndarray, ...]:
    """Each cell's start and width, and a derivative of its B-splines as polynomials on [0, 1]."""
    from scipy.interpolate import BSpline

    ends, size = knots[degree:-degree], degree + 1
    starts, widths = ends[:-1], np.diff(ends)
    # B-splines that are degree + 1 apart never share a cell, so one spline can carry them all.
    carriers = BSpline(knots, np.eye(size)[np.arange(len(knots) - size) % size], degree)
    own = (np.arange(len(starts))[:, None] + np.arange(size)) % size
    terms = [
        np.take_along_axis(carriers(starts, order + power), own, 1)
        * (widths[:, None] ** power / math.factorial(power))
        for power in range(size - order)
    ]
    return starts, widths, np.stack(terms, axis=1)


@dataclass(frozen=True, eq=False)
class Lookup:
    """A named table of values over some axes."""

    name: str
    axes: tuple[str, ...]
    spline: Spline
    resolved: int
    """The highest order of derivative that the rows determine; −1 if not even the values."""
    _functions: dict[Orders, type["Tabulated"]] = field(default_factory=dict, repr=False)

    def function(self, orders: Orders) -> type["Tabulated"]:
        """The SymPy function of one derivative."""
        if orders not in self._functions:
            # SymPy looks some things up by a class's name, which must not be that of `gamma`, say.
            title = f"Table {self.name} {orders}"
            self._functions[orders] = type(title, (Tabulated,), {"lookup": self, "orders": orders})
        return self._functions[orders]


class Tabulated(sympy.Function):
    """A table, or one of its derivatives, at some arguments. `Lookup.function` makes them."""

    lookup: ClassVar[Lookup]
    orders: ClassVar[Orders]
    is_real = True

    @classmethod
    def eval(cls, *arguments: sympy.Expr) -> sympy.Expr | None:
        if not all(argument.is_number for argument in arguments):
            return None
        return sympy.Float(float(cls.lookup.spline(list(map(float, arguments)), cls.orders)))

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        orders = tuple(order + (axis == argindex) for axis, order in enumerate(self.orders, 1))
        return self.lookup.function(orders)(*self.args)

    def _eval_evalf(self, precision: int) -> None:
        return None

    def _sympystr(self, printer: Any) -> str:
        suffix = "".join(axis * n for axis, n in zip(self.lookup.axes, self.orders, strict=True))
        arguments = ", ".join(map(printer.doprint, self.args))
        return f"{self.lookup.name}{'_' * bool(suffix)}{suffix}({arguments})"
