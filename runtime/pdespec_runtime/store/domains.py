"""A domain as plain values, with the arrays of its measured shapes under `shape/NAME/FIELD`."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np
from pydantic import BaseModel, TypeAdapter

from pdespec_compiler.geometry import (
    Ball,
    Box,
    Cloud,
    Combination,
    Cylinder,
    Domain,
    Ellipse,
    Mesh,
    Polygon,
    Region,
    Shape,
    Step,
)
from pdespec_runtime.store.files import take_finite

_SHAPES: dict[str, type] = {
    "box": Box,
    "ball": Ball,
    "cylinder": Cylinder,
    "polygon": Polygon,
    "ellipse": Ellipse,
}
_MEASURED: dict[str, type] = {"mesh": Mesh, "cloud": Cloud, "step": Step}
"""Their fields are arrays."""
_KINDS = {shape: kind for kind, shape in (_SHAPES | _MEASURED).items()}


class StoredDomain(BaseModel):
    bounds: dict[str, tuple[float, float]]
    time: str | None
    space: tuple[str, ...]
    periodic: tuple[str, ...]
    parameters: tuple[str, ...]
    shapes: dict[str, tuple[str, dict[str, Any]]]
    region: tuple[str, ...]
    """In postfix order: `plate - hole` is ("plate", "hole", "-")."""


def describe(domain: Domain) -> StoredDomain:
    region = domain.region
    return StoredDomain(
        bounds={axis: domain.bounds[axis] for axis in domain.axes},
        time=domain.time,
        space=domain.space,
        periodic=domain.periodic,
        parameters=domain.parameters,
        shapes={
            name: (_KINDS[type(shape)], {} if _is_measured(shape) else dataclasses.asdict(shape))
            for name, shape in (region.shapes.items() if region else ())
        },
        region=tuple(_postfix(region.tree)) if region else (),
    )


def arrays(domain: Domain) -> dict[str, np.ndarray]:
    return {
        f"shape/{name}/{part.name}": getattr(shape, part.name)
        for name, shape in (domain.region.shapes.items() if domain.region else ())
        if _is_measured(shape)
        for part in dataclasses.fields(shape)
    }


def _is_measured(shape: Shape) -> bool:
    return _KINDS[type(shape)] in _MEASURED


def _postfix(tree: Combination | str) -> Iterator[str]:
    if isinstance(tree, str):
        yield tree
    else:
        yield from (*_postfix(tree.left), *_postfix(tree.right), tree.op)


def _shape(name: str, kind: str, numbers: dict[str, Any], arrays: dict[str, np.ndarray]) -> Shape:
    if kind not in _MEASURED:
        return TypeAdapter(_SHAPES[kind]).validate_python(numbers)
    parts = dataclasses.fields(_MEASURED[kind])
    return _MEASURED[kind](*(take_finite(arrays, f"shape/{name}/{part.name}") for part in parts))


def rebuild(stored: StoredDomain, arrays: dict[str, np.ndarray]) -> Domain:
    """Takes the shapes' arrays out of `arrays`."""
    stack: list[Combination | str] = []
    for word in stored.region:
        if word in ("+", "-", "&"):
            stack[-2:] = [Combination(word, *stack[-2:])]
        else:
            stack.append(word)
    shapes = {name: _shape(name, *shape, arrays) for name, shape in stored.shapes.items()}
    if len(stack) > 1:
        raise ValueError("its region has shapes that are not combined")
    if not {*stored.space, *stored.periodic, *stored.parameters} <= set(stored.bounds):
        raise ValueError("it names an axis that has no bounds")
    return Domain(
        tuple(stored.bounds), stored.bounds, stored.time, stored.space, stored.periodic,
        stored.parameters, Region(shapes, stack[0]) if stack else None,
    )  # fmt: skip
