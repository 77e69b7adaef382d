"""Scalars, vectors and matrices as NumPy arrays of SymPy expressions, and their operators."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

from pdespec_compiler.diagnostics import limits
from pdespec_compiler.parse import scalars
from pdespec_compiler.parse.report import Refusal
from pdespec_compiler.symbolic import imaginary, symbols

Tensor = np.ndarray


def tensor(value: Any) -> Tensor:
    return np.array(value, dtype=object)


def each(function: Callable[..., Any], *values: Tensor) -> Tensor:
    shape = max((np.shape(value) for value in values), key=len)
    columns = (np.broadcast_to(value, shape).flat for value in values)
    return tensor([function(*items) for items in zip(*columns, strict=True)]).reshape(shape)


def describe(value: Tensor) -> str:
    if value.ndim == 2:
        return "a {}×{} matrix".format(*value.shape)
    return f"a vector of {len(value)}" if value.ndim else "a scalar"


def mismatch(message: str, hint: str = "") -> Refusal:
    return Refusal("shape-mismatch", message, hint)


def _require(holds: bool, name: str, wanted: str, *values: Tensor) -> None:
    if not holds:
        raise mismatch(f"{name} needs {wanted}, not {' and '.join(map(describe, values))}")


def scalar(value: Tensor) -> sympy.Expr:
    if value.ndim:
        hint = "take a component, as in v[0], or use norm(v) or dot(a, b)"
        raise mismatch(f"a scalar is needed here, not {describe(value)}", hint)
    return value.item()


def alike(values: Sequence[Tensor]) -> list[Tensor]:
    """Values of one shape. The scalar 0 stands for a zero of any shape."""
    shaped = [value for value in values if value.ndim or value.item() != 0] or values
    for other in shaped:
        if other.shape != shaped[0].shape:
            raise mismatch(f"{describe(shaped[0])} does not match {describe(other)}")
    return [np.broadcast_to(value, shaped[0].shape) for value in values]


def stack(items: Sequence[Tensor]) -> Tensor:
    if not items or any(item.ndim > 1 or item.shape != items[0].shape for item in items):
        raise mismatch("a list holds scalars, or vectors of one length that are a matrix's rows")
    return np.stack(items)


def multiply(factors: Sequence[Tensor]) -> Tensor:
    if sum(factor.ndim > 0 for factor in factors) > 1:
        raise mismatch("* multiplies by scalars only", "use dot(a, b), outer(a, b) or cross(a, b)")
    return each(sympy.Mul, *factors)


def dot(a: Tensor, b: Tensor) -> Tensor:
    fits = a.ndim > 0 and b.ndim > 0 and a.shape[-1] == b.shape[0]
    _require(fits, "dot", "vectors or matrices of matching size", a, b)
    return tensor(np.dot(a, b))


def inner(a: Tensor, b: Tensor) -> Tensor:
    _require(a.shape == b.shape, "inner", "two values of one shape", a, b)
    return tensor(sympy.Add(*each(sympy.Mul, a, b).flat))


def outer(a: Tensor, b: Tensor) -> Tensor:
    _require(a.ndim == b.ndim == 1, "outer", "two vectors", a, b)
    if a.size * b.size > limits.EXPRESSION_SIZE:
        raise Refusal("too-large", f"this matrix has more than {limits.EXPRESSION_SIZE:,} entries")
    return np.outer(a, b)


def cross(a: Tensor, b: Tensor) -> Tensor:
    _require(a.shape == b.shape and a.shape in ((2,), (3,)), "cross", "two vectors of 2 or 3", a, b)
    return _axial(np.outer(a, b))


def _axial(matrix: Tensor) -> Tensor:
    """ε_ijk M_jk; in two dimensions, its component out of the plane."""
    skew = matrix - matrix.T
    return tensor(skew[0, 1] if len(matrix) == 2 else [skew[1, 2], skew[2, 0], skew[0, 1]])


def norm(a: Tensor) -> Tensor:
    return tensor(scalars.UNARY["sqrt"](sympy.Add(*map(imaginary.modulus_squared, a.flat))))


def transpose(a: Tensor) -> Tensor:
    _require(a.ndim == 2, "transpose", "a matrix", a)
    return a.T


def sym(a: Tensor) -> Tensor:
    _require(a.ndim == 2 and a.shape == a.T.shape, "sym", "a square matrix", a)
    return (a + a.T) / 2


def trace(a: Tensor) -> Tensor:
    _require(a.ndim == 2 and a.shape == a.T.shape, "trace", "a square matrix", a)
    return tensor(sympy.Add(*a.diagonal()))


def identity(size: int) -> Tensor:
    return each(sympy.Integer, np.eye(size, dtype=int))


UNARY = {"norm": norm, "transpose": transpose, "sym": sym, "trace": trace}
BINARY = {"dot": dot, "inner": inner, "outer": outer, "cross": cross}
OPERATORS = ("grad", "div", "curl", "laplacian", "dn")


@dataclass(frozen=True)
class Calculus:
    """The `OPERATORS`, in Cartesian coordinates."""

    space: tuple[str, ...]
    derive: Callable[[Tensor, str], Tensor]

    @property
    def size(self) -> int:
        """The number of a vector's components."""
        return len(self.space)

    @property
    def normal(self) -> Tensor:
        return tensor([symbols.normal(name) for name in self.space])

    def grad(self, a: Tensor) -> Tensor:
        """grad(v)[i][j] = ∂v_i/∂x_j."""
        _require(a.ndim < 2, "grad", "a scalar or a vector", a)
        return np.stack([self.derive(a, name) for name in self.space], axis=-1)

    def div(self, a: Tensor) -> Tensor:
        """div(T)[i] = Σ_j ∂T_ij/∂x_j, so that div(grad(v)) is the Laplacian."""
        size = len(self.space)
        _require(a.shape[-1:] == (size,), "div", f"a vector or rows of {size}", a)
        return each(sympy.Add, *(self.derive(a[..., j], x) for j, x in enumerate(self.space)))

    def laplacian(self, a: Tensor) -> Tensor:
        return each(sympy.Add, *(self.derive(self.derive(a, x), x) for x in self.space))

    def curl(self, a: Tensor) -> Tensor:
        """In two dimensions a scalar stands for the component out of the plane."""
        size = len(self.space)
        if size not in (2, 3):
            raise mismatch(f"curl needs two or three space coordinates, not {size}")
        if size == 2 and a.ndim == 0:
            along_x, along_y = self.grad(a)
            return tensor([along_y, -along_x])
        _require(a.shape == (size,), "curl", f"a vector of {size}", a)
        # The diagonal cancels, and may hold jumps: a normal component need not be continuous.
        rows = [
            [self.derive(a[..., k], x).item() if j != k else sympy.S.Zero for k in range(size)]
            for j, x in enumerate(self.space)
        ]
        return _axial(tensor(rows))

    def dn(self, a: Tensor) -> Tensor:
        return dot(self.grad(a), self.normal)
