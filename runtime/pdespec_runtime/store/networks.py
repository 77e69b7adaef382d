"""A network's architecture and the forms of its fields, as plain values."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
import sympy
from pydantic import BaseModel, NonNegativeInt, PositiveInt

from pdespec_compiler.load.settings import Activation
from pdespec_compiler.plan.network.ansatz import Ansatz, Architecture
from pdespec_runtime.store.expressions import Encoder


class _Network(BaseModel):
    kind: Literal["mlp", "mmlp"]
    inputs: tuple[NonNegativeInt, ...]
    fields: tuple[str, ...]
    activations: tuple[Activation, ...]
    width: PositiveInt
    weight_norm: bool
    spreads: tuple[float, ...] | None


class StoredAnsatz(BaseModel):
    """Expressions are positions in a list of nodes."""

    networks: tuple[_Network, ...]
    forms: dict[str, NonNegativeInt]
    gains: dict[str, float]
    unknowns: dict[str, NonNegativeInt]


def describe(ansatz: Ansatz, encode: Encoder) -> StoredAnsatz:
    return StoredAnsatz(
        networks=tuple(
            _Network(**{**vars(network), "inputs": tuple(map(encode, network.inputs))})
            for network in ansatz.networks
        ),
        forms={name: encode(form) for name, form in ansatz.forms.items()},
        gains=dict(ansatz.gains),
        unknowns={name: encode(form) for name, form in ansatz.unknowns.items()},
    )


def rebuild(
    stored: StoredAnsatz, built: Sequence[sympy.Basic], parameters: Mapping[str, np.ndarray]
) -> Ansatz:
    ansatz = Ansatz(
        tuple(
            Architecture(**{**dict(network), "inputs": tuple(built[i] for i in network.inputs)})
            for network in stored.networks
        ),
        {name: built[position] for name, position in stored.forms.items()},
        stored.gains,
        {name: built[position] for name, position in stored.unknowns.items()},
    )
    if sum(array.size for array in parameters.values() if array.dtype.kind == "f") != ansatz.size:
        raise ValueError("its weights do not fit its networks")
    return ansatz
