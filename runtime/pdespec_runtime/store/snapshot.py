"""A model with all that evaluating it takes, so that no later release has to plan it again.

The description and the weights share one file: a network that grows can never be stored
beside the weights of its earlier self.
"""

import dataclasses
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import sympy
from pydantic import BaseModel, NonNegativeInt, PositiveInt, TypeAdapter

from pdespec_compiler.geometry import (
    Ball,
    Box,
    Cloud,
    Combination,
    Cylinder,
    Domain,
    Mesh,
    Polygon,
    Region,
    Shape,
)
from pdespec_compiler.load.settings import Activation, Precision
from pdespec_compiler.lower.network.kernel import Kernel
from pdespec_compiler.lower.network.layers import Parameters
from pdespec_compiler.plan.network.ansatz import Ansatz, Architecture
from pdespec_compiler.symbolic.splines import Lookup, Spline
from pdespec_compiler.symbolic.symbols import jet
from pdespec_runtime.store.expressions import Encoder, Node, decode
from pdespec_runtime.store.files import FORMAT, check_format, pack_arrays, unpack_arrays

_DESCRIPTION = "model.json"
_SHAPES: dict[str, type] = {"box": Box, "ball": Ball, "cylinder": Cylinder, "polygon": Polygon}
_MEASURED: dict[str, type] = {"mesh": Mesh, "cloud": Cloud}
"""Their fields are arrays, stored beside the weights as `shape/NAME/FIELD`."""


@dataclass(frozen=True, eq=False)
class Snapshot:
    name: str
    domain: Domain
    ansatz: Ansatz
    parameters: Parameters
    outputs: Mapping[str, sympy.Expr]
    precision: Precision

    @property
    def quantities(self) -> dict[str, sympy.Expr]:
        """The fields, then the outputs."""
        return {field: jet(field) for field in self.ansatz.forms} | dict(self.outputs)

    def values(self, expressions: Sequence[sympy.Expr], points: np.ndarray) -> np.ndarray:
        """Shape (points, expressions), given a column for each axis."""
        return Kernel(self.ansatz, expressions, self.domain.symbols)(self.parameters, points)


class _Network(BaseModel):
    kind: Literal["mlp", "mmlp"]
    inputs: tuple[NonNegativeInt, ...]
    fields: tuple[str, ...]
    activations: tuple[Activation, ...]
    width: PositiveInt
    weight_norm: bool
    spreads: tuple[float, ...] | None


class _Domain(BaseModel):
    bounds: dict[str, tuple[float, float]]
    time: str | None
    space: tuple[str, ...]
    periodic: tuple[str, ...]
    parameters: tuple[str, ...]
    shapes: dict[str, tuple[str, dict[str, Any]]]
    region: tuple[str, ...]
    """In postfix order: `plate - hole` is ("plate", "hole", "-")."""


class _Table(BaseModel):
    """Its spline is stored beside the weights, in arrays under `table/NUMBER/`."""

    name: str
    axes: tuple[str, ...]
    resolved: int


class _Description(BaseModel):
    """Expressions are positions in `nodes`."""

    format: int
    name: str
    precision: Precision
    domain: _Domain
    networks: tuple[_Network, ...]
    forms: dict[str, NonNegativeInt]
    gains: dict[str, float]
    unknowns: dict[str, NonNegativeInt]
    outputs: dict[str, NonNegativeInt]
    nodes: list[Node]
    tables: tuple[_Table, ...] = ()


def pack(snapshot: Snapshot) -> bytes:
    ansatz, encode = snapshot.ansatz, Encoder()

    def positions(expressions: Mapping[str, sympy.Expr]) -> dict[str, int]:
        return {name: encode(expression) for name, expression in expressions.items()}

    description = _Description(
        format=FORMAT,
        name=snapshot.name,
        precision=snapshot.precision,
        domain=_describe(snapshot.domain),
        networks=tuple(
            _Network(**{**vars(network), "inputs": tuple(map(encode, network.inputs))})
            for network in ansatz.networks
        ),
        forms=positions(ansatz.forms),
        gains=dict(ansatz.gains),
        unknowns=positions(ansatz.unknowns),
        outputs=positions(snapshot.outputs),
        nodes=encode.nodes,
        tables=tuple(_Table(name=t.name, axes=t.axes, resolved=t.resolved) for t in encode.tables),
    )
    text = np.frombuffer(description.model_dump_json().encode(), np.uint8)
    measured = dict(_arrays(snapshot.domain, encode.tables))
    return pack_arrays({_DESCRIPTION: text, **snapshot.parameters, **measured})


def _arrays(domain: Domain, tables: Mapping[Lookup, int]) -> Iterator[tuple[str, np.ndarray]]:
    for name, shape in domain.region.shapes.items() if domain.region else ():
        for part in dataclasses.fields(shape) if isinstance(shape, Mesh | Cloud) else ():
            yield f"shape/{name}/{part.name}", getattr(shape, part.name)
    for table, number in tables.items():
        yield f"table/{number}/coefficients", table.spline.coefficients
        yield f"table/{number}/limits", table.spline.limits
        for axis, knots in zip(table.axes, table.spline.knots, strict=True):
            yield f"table/{number}/knots/{axis}", knots


def _take(arrays: dict[str, np.ndarray], name: str) -> np.ndarray:
    if name not in arrays or arrays[name].dtype != float or not np.isfinite(arrays[name]).all():
        raise ValueError(f"{name} is missing, or is not an array of finite numbers")
    return arrays.pop(name)


def _lookup(stored: _Table, number: int, arrays: dict[str, np.ndarray]) -> Lookup:
    knots = tuple(_take(arrays, f"table/{number}/knots/{axis}") for axis in stored.axes)
    rest = (_take(arrays, f"table/{number}/{part}") for part in ("coefficients", "limits"))
    return Lookup(stored.name, stored.axes, Spline(knots, *rest), stored.resolved)


def unpack(content: bytes) -> Snapshot:
    parameters = unpack_arrays(content)
    if _DESCRIPTION not in parameters:
        raise ValueError("it does not describe a model")
    data = json.loads(parameters.pop(_DESCRIPTION).tobytes())
    check_format(data.get("format"))
    stored = _Description.model_validate(data)
    tables = [_lookup(table, number, parameters) for number, table in enumerate(stored.tables)]
    built, domain = decode(stored.nodes, tables), _rebuild(stored.domain, parameters)

    def expressions(positions: Mapping[str, int]) -> dict[str, sympy.Expr]:
        return {name: built[position] for name, position in positions.items()}

    networks = tuple(
        Architecture(**{**dict(network), "inputs": tuple(built[i] for i in network.inputs)})
        for network in stored.networks
    )
    ansatz = Ansatz(networks, expressions(stored.forms), stored.gains, expressions(stored.unknowns))
    if sum(array.size for array in parameters.values() if array.dtype.kind == "f") != ansatz.size:
        raise ValueError("its weights do not fit its networks")
    outputs = expressions(stored.outputs)
    snapshot = Snapshot(stored.name, domain, ansatz, parameters, outputs, stored.precision)
    # Parts that do not fit each other show here, not in the middle of someone's script.
    snapshot.values(list(snapshot.quantities.values()), domain.low[None])
    return snapshot


def _describe(domain: Domain) -> _Domain:
    region, kinds = domain.region, {shape: kind for kind, shape in (_SHAPES | _MEASURED).items()}
    return _Domain(
        bounds={axis: domain.bounds[axis] for axis in domain.axes},
        time=domain.time,
        space=domain.space,
        periodic=domain.periodic,
        parameters=domain.parameters,
        shapes={
            name: (
                kinds[type(shape)],
                {} if isinstance(shape, Mesh | Cloud) else dataclasses.asdict(shape),
            )
            for name, shape in (region.shapes.items() if region else ())
        },
        region=tuple(_postfix(region.tree)) if region else (),
    )


def _postfix(tree: Combination | str) -> Iterator[str]:
    if isinstance(tree, str):
        yield tree
    else:
        yield from (*_postfix(tree.left), *_postfix(tree.right), tree.op)


def _shape(name: str, kind: str, numbers: dict[str, Any], arrays: dict[str, np.ndarray]) -> Shape:
    if kind not in _MEASURED:
        return TypeAdapter(_SHAPES[kind]).validate_python(numbers)
    parts = dataclasses.fields(_MEASURED[kind])
    return _MEASURED[kind](*(_take(arrays, f"shape/{name}/{part.name}") for part in parts))


def _rebuild(stored: _Domain, arrays: dict[str, np.ndarray]) -> Domain:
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
