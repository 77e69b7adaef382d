"""NumPy's and MATLAB's files of named arrays."""

import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from io import BytesIO
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pdespec_compiler.tables.arrays import flatten
from pdespec_compiler.tables.table import Table, check_size


def read_npz(file: str, content: bytes) -> Table:
    arrays = {}
    with np.load(BytesIO(content), allow_pickle=False) as store:
        for name in store:
            try:
                arrays[name] = np.asarray(store[name])
            except ValueError as error:
                if "allow_pickle" not in str(error):
                    raise
                arrays[name] = np.array(None)  # Listed, and refused if it is asked for.
    return flatten(file, arrays)


def read_mat(file: str, content: bytes) -> Table:
    """A struct's member goes by its own name, or by `struct.member` where that is shared."""
    import scipy.io  # Slow to import.

    with warnings.catch_warnings(action="error", category=scipy.io.matlab.MatReadWarning):
        listed = scipy.io.whosmat(BytesIO(content))
        check_size(file, 8 * sum(prod(shape) for _, shape, _ in listed))
        # Row and column vectors are both squeezed: which one was saved says nothing of a grid.
        variables = scipy.io.loadmat(BytesIO(content), simplify_cells=True)
    members = dict(_members((), variables))
    uses = Counter(path[-1] for path in members)
    return flatten(
        file, {".".join(p if uses[p[-1]] > 1 else p[-1:]): array for p, array in members.items()}
    )


def _members(
    path: tuple[str, ...], struct: Mapping[str, Any]
) -> Iterator[tuple[tuple[str, ...], NDArray]]:
    for name, value in struct.items():
        if isinstance(value, dict):
            yield from _members((*path, name), value)
        elif not name.startswith("__"):
            plain = type(value) is np.ndarray or np.isscalar(value)
            yield (*path, name), np.asarray(value if plain else None)
