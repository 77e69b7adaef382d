"""A solution with all that evaluating it takes, so that no later release has to plan it again.

The description and the arrays share one file: a network that grows, or a mesh that is refined, can
never be stored beside the values of its earlier self.
"""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy
from pydantic import BaseModel, NonNegativeInt

from pdespec_compiler.geometry import Domain
from pdespec_compiler.load.settings import Precision
from pdespec_compiler.symbolic.functionals import Functional, axes_of, nested
from pdespec_compiler.symbolic.splines import Lookup, Spline
from pdespec_compiler.symbolic.symbols import Jet, jet, variable
from pdespec_runtime.approximation import Approximation
from pdespec_runtime.axes import MODE, eigenvalues, mode_numbers
from pdespec_runtime.numbers import evaluate, numbers
from pdespec_runtime.store import domains, kinds, networks
from pdespec_runtime.store.expressions import Encoder, Node, decode
from pdespec_runtime.store.files import (
    FORMAT,
    check_format,
    pack_arrays,
    take_finite,
    unpack_arrays,
)

_DESCRIPTION = "model.json"
_OWN = "solution/"
"""Before the name of each array that an approximation gives. A network's have no prefix."""


@dataclass(frozen=True, eq=False)
class Snapshot:
    name: str
    approximation: Approximation
    outputs: Mapping[str, sympy.Expr] = field(default_factory=dict)
    depends_on: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The axes of each field. One that is not listed varies along all."""

    @property
    def domain(self) -> Domain:
        return self.approximation.domain

    @property
    def quantities(self) -> dict[str, sympy.Expr]:
        """The fields, then the outputs."""
        return {name: jet(name) for name in self.approximation.fields} | dict(self.outputs)

    def numbers(self) -> dict[str, float]:
        """The outputs that have no coordinate left. Those of a later mode are `name(mode = 2)`."""
        modes, found = mode_numbers(self.approximation), {}
        for name, output in self.outputs.items():
            if not (axes := self.axes_of(output)) or (len(modes) and axes == [MODE]):
                found[name] = output
        values = numbers(self.approximation, found)
        by_mode = {name: output for name, output in found.items() if self.axes_of(output)}
        for mode in modes[1:]:
            own = numbers(self.approximation, by_mode, {MODE: mode})
            values |= {f"{name}({MODE} = {mode:g})": value for name, value in own.items()}
        return values

    def axes_of(self, expression: sympy.Expr) -> list[str]:
        """Those that an expression varies along."""
        axes = self.domain.axes
        found = axes_of(expression, axes, defaultdict(lambda: axes, self.depends_on))
        names = set(map(variable, eigenvalues(self.approximation)))
        if names and any(part.has(Jet, *names) for part in nested(expression)):
            return list(dict.fromkeys([*found, MODE]))
        return found

    def values(self, expressions: Sequence[sympy.Expr], points: np.ndarray) -> np.ndarray:
        """Shape (points, expressions), given a column for each axis."""
        return evaluate(self.approximation, expressions, points)


class _Table(BaseModel):
    """Its spline is stored in arrays under `table/NUMBER/`."""

    name: str
    axes: tuple[str, ...]
    resolved: int


class _Description(BaseModel):
    """Expressions are positions in `nodes`. A network adds the keys of its `StoredAnsatz`."""

    format: int
    name: str
    kind: str = kinds.NETWORK
    precision: Precision
    domain: domains.StoredDomain
    outputs: dict[str, NonNegativeInt]
    depends_on: dict[str, tuple[str, ...]] = {}
    nodes: list[Node]
    tables: tuple[_Table, ...] = ()


def pack(snapshot: Snapshot) -> bytes:
    approximation: Any = snapshot.approximation
    kind, encode = kinds.kind_of(approximation), Encoder()
    if kind == kinds.NETWORK:
        ansatz = networks.describe(approximation.ansatz, encode).model_dump()
        arrays = dict(approximation.parameters)
    else:
        ansatz, arrays = {}, {_OWN + name: a for name, a in approximation.arrays().items()}
    description = _Description(
        format=FORMAT,
        name=snapshot.name,
        kind=kind,
        precision=approximation.precision,
        domain=domains.describe(snapshot.domain),
        outputs={name: encode(output) for name, output in snapshot.outputs.items()},
        depends_on=dict(snapshot.depends_on),
        nodes=encode.nodes,
        tables=tuple(_Table(name=t.name, axes=t.axes, resolved=t.resolved) for t in encode.tables),
    )
    text = np.frombuffer(json.dumps(description.model_dump() | ansatz).encode(), np.uint8)
    measured = domains.arrays(snapshot.domain) | dict(_splines(encode.tables))
    return pack_arrays({_DESCRIPTION: text, **arrays, **measured})


def unpack(content: bytes) -> Snapshot:
    arrays = unpack_arrays(content)
    if _DESCRIPTION not in arrays:
        raise ValueError("it does not describe a model")
    data = json.loads(arrays.pop(_DESCRIPTION).tobytes())
    check_format(data.get("format"))
    stored = _Description.model_validate(data)
    tables = [_lookup(table, number, arrays) for number, table in enumerate(stored.tables)]
    domain, kind = domains.rebuild(stored.domain, arrays), kinds.class_of(stored.kind)
    built = decode(stored.nodes, tables, domain, stored.depends_on)
    if stored.kind == kinds.NETWORK:
        ansatz = networks.rebuild(networks.StoredAnsatz.model_validate(data), built, arrays)
        approximation = kind(domain, ansatz, arrays, stored.precision)
    else:
        approximation = kind.restore(domain, {k.removeprefix(_OWN): a for k, a in arrays.items()})
    outputs = {name: built[position] for name, position in stored.outputs.items()}
    snapshot = Snapshot(stored.name, approximation, outputs, stored.depends_on)
    # Parts that do not fit each other show here, not in the middle of someone's script.
    pointwise = [each for each in snapshot.quantities.values() if not each.has(Functional)]
    approximation.values(pointwise, domain.low[None])
    return snapshot


def _splines(tables: Mapping[Lookup, int]) -> Iterator[tuple[str, np.ndarray]]:
    for table, number in tables.items():
        yield f"table/{number}/coefficients", table.spline.coefficients
        yield f"table/{number}/limits", table.spline.limits
        for axis, knots in zip(table.axes, table.spline.knots, strict=True):
            yield f"table/{number}/knots/{axis}", knots


def _lookup(stored: _Table, number: int, arrays: dict[str, np.ndarray]) -> Lookup:
    knots = tuple(take_finite(arrays, f"table/{number}/knots/{axis}") for axis in stored.axes)
    rest = (take_finite(arrays, f"table/{number}/{part}") for part in ("coefficients", "limits"))
    return Lookup(stored.name, stored.axes, Spline(knots, *rest), stored.resolved)
