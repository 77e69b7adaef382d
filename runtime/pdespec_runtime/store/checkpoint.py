"""All that a run needs in order to go on: `checkpoint.npz`.

It is a tree of plain values in JSON, in which {"$array": [name]} stands for an array of the file.
"""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdespec_runtime.store.files import FORMAT, check_format, pack_arrays, unpack_arrays

_TREE, _ARRAY = "checkpoint.json", "$array"


@dataclass(frozen=True)
class Saved:
    state: dict[str, Any]
    """In the method's own schema."""
    seconds: float
    """That the run has taken so far."""
    readings: int
    """The rows of the history that came before it."""
    spec: str
    """A digest of the spec."""
    method: str = "network"
    reason: str = "the run was begun by one"
    """Why that method. Format 1 has neither, and knew only the network."""


def pack(saved: Saved) -> bytes:
    arrays: dict[str, np.ndarray] = {}

    def set_aside(value: np.ndarray | np.generic) -> object:
        if isinstance(value, np.generic):
            return value.item()
        arrays[name := str(len(arrays))] = np.asarray(value)
        return {_ARRAY: [name]}

    text = json.dumps({"format": FORMAT, **vars(saved)}, default=set_aside)
    return pack_arrays({_TREE: np.frombuffer(text.encode(), np.uint8), **arrays})


def unpack(content: bytes) -> Saved:
    arrays = unpack_arrays(content)

    def put_back(entry: dict[str, Any]) -> object:
        # A term may be called "$array" too, but its value is never a list.
        return arrays[entry[_ARRAY][0]] if isinstance(entry.get(_ARRAY), list) else entry

    tree = json.loads(arrays[_TREE].tobytes(), object_hook=put_back)
    check_format(tree.get("format"))
    choice = {key: str(tree[key]) for key in ("method", "reason") if key in tree}
    seconds, readings = float(tree["seconds"]), int(tree["readings"])
    return Saved(dict(tree["state"]), seconds, readings, str(tree["spec"]), **choice)
