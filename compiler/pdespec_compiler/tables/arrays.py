"""Named arrays, scattered or on a grid, flattened to rows."""

from collections.abc import Iterator, Mapping
from functools import partial
from math import prod

import numpy as np
from numpy.typing import NDArray

from pdespec_compiler.tables.table import Table, TableError

Shape = tuple[int, ...]

_MOST_COMPONENTS = 4


def flatten(file: str, arrays: Mapping[str, NDArray]) -> Table:
    """One row per element of the largest array; smaller ones repeat along the axes they lack."""
    parts = dict(part for item in arrays.items() for part in _real_parts(*item))
    numeric = {name: array for name, array in parts.items() if _is_real(array)}
    if not any(array.size for array in numeric.values()):
        raise TableError(file, None, "the file holds no arrays of numbers")
    for name, components in _components(numeric):
        del parts[name]
        parts |= {f"{name}[{index}]": array for index, array in enumerate(components)}
    grid = max((array for array in parts.values() if _is_real(array)), key=np.size).shape
    columns = [partial(_spread, file, name, array, grid) for name, array in parts.items()]
    return Table(file, tuple(parts), columns, range(1, prod(grid) + 1))


def _is_real(array: NDArray) -> bool:
    return array.dtype.kind in "biuf"


def _long_axes(shape: Shape) -> Shape:
    return tuple(length for length in shape if length != 1)


def _real_parts(name: str, array: NDArray) -> Iterator[tuple[str, NDArray]]:
    if array.dtype.names:
        for field in array.dtype.names:
            yield from _real_parts(field, array[field])
        return
    yield name, array
    if array.dtype.kind == "c":
        yield f"{name}.real", array.real
        yield f"{name}.imag", array.imag


def _components(arrays: Mapping[str, NDArray]) -> Iterator[tuple[str, NDArray]]:
    """Arrays with a short axis that no vector describes, as in points of shape (n, 3)."""
    shapes = [shape for array in arrays.values() if (shape := _long_axes(array.shape))]
    if len(shapes) > 1 and len(set(shapes)) == 1:
        return
    for name, array in arrays.items():
        short = [
            axis
            for axis, length in enumerate(array.shape)
            if 1 < length <= _MOST_COMPONENTS and (length,) not in shapes
        ]
        if len(short) == 1:
            yield name, np.moveaxis(array, short[0], 0)


def _spread(file: str, name: str, array: NDArray, grid: Shape) -> NDArray[np.float64]:
    if array.dtype.kind == "c":
        raise TableError(file, None, f"{name!r} is complex: use '{name}.real' and '{name}.imag'")
    if not _is_real(array):
        raise TableError(file, None, f"{name!r} is not an array of numbers")
    aligned = array.ndim == len(grid) and all(
        own in (1, length) for own, length in zip(array.shape, grid, strict=True)
    )
    if not aligned:
        array = _align(file, name, array.squeeze(), grid)
    return np.broadcast_to(array, grid).astype(np.float64, order="C").ravel()


def _align(file: str, name: str, array: NDArray, grid: Shape) -> NDArray:
    """Put each axis of `array` where the grid has the same length."""
    if array.shape == _long_axes(grid):
        return array.reshape(grid)
    if any(array.shape.count(length) > grid.count(length) for length in array.shape):
        cause = f"{name!r} has shape {array.shape}, which does not fit the largest array's {grid}"
        raise TableError(file, None, cause)
    if any(grid.count(length) > 1 for length in array.shape):
        raise TableError(
            file,
            None,
            f"{name!r} could run along more than one axis of the {grid} grid: "
            "save the coordinates in the grid's own shape, as meshgrid gives them",
        )
    axes = [grid.index(length) for length in array.shape]
    return array.transpose(np.argsort(axes)).reshape([n if n in array.shape else 1 for n in grid])
