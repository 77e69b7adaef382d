"""Complex quantities, which runs and files hold as `p.real` and `p.imag`."""

from collections.abc import Iterable, Mapping

import numpy as np
import sympy

from pdespec_compiler.symbolic.imaginary import UNIT, part_names, split

REAL, IMAGINARY = part_names("")


def complex_names(names: Iterable[str]) -> list[str]:
    """Those of which both parts are among `names`."""
    names = list(names)
    stems = (name.removesuffix(REAL) for name in names if name.endswith(REAL))
    return [stem for stem in stems if stem + IMAGINARY in names]


def joined(columns: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """With one complex array in the place of each pair of parts."""
    stems, result = complex_names(columns), {}
    for name, values in columns.items():
        if (stem := name.rpartition(".")[0]) not in stems:
            result[name] = values
        elif name.endswith(REAL):
            result[stem] = np.asarray(values + 1j * columns[stem + IMAGINARY])
    return result


def real_parts(name: str, expression: sympy.Expr) -> dict[str, sympy.Expr]:
    """The expression by its name if it is real, and otherwise its two parts by theirs."""
    if not expression.has(UNIT):
        return {name: expression}
    return dict(zip(part_names(name), split(expression), strict=True))
