"""Synthetic problems with exact solutions, drawn from a seed."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from random import Random

import yaml

from benchmarks.generator.evolving import layered, stiff, switched
from benchmarks.generator.operators import FAMILIES, Family
from benchmarks.generator.problem import manufactured
from benchmarks.generator.stating import Spec
from benchmarks.generator.steady import corners, layers, materials, thin
from benchmarks.generator.writing import write

__all__ = ["COLLECTIONS", "collected", "generate", "save"]

Draw = Callable[[Random], Spec]


def _smooth(families: Sequence[Family], random: Random) -> Spec:
    return write(manufactured(families, random))


COLLECTIONS: dict[str, dict[str, Sequence[Draw]]] = {
    "steady": {
        "smooth": [partial(_smooth, [family for family in FAMILIES if not family.time_order])],
        "materials": materials.DRAWS,
        "corners": corners.DRAWS,
        "thin": thin.DRAWS,
        "layers": layers.DRAWS,
    },
    "time": {
        "smooth": [partial(_smooth, [family for family in FAMILIES if family.time_order])],
        "stiff": stiff.DRAWS,
        "switched": switched.DRAWS,
        "layered": layered.DRAWS,
    },
}


def generate(seed: int, *, length_unit: float = 1, value_unit: float = 1) -> Spec:
    """A uniquely solvable spec, steady or in time, with its smooth solution as the reference.

    The same seed with other units restates the same problem: every length is multiplied by
    `length_unit`, and every field by `value_unit`.
    """
    problem = manufactured(FAMILIES, Random(seed), length_unit, value_unit)
    return {"name": f"generated_{seed}", **write(problem)}


def collected(collection: str, seed: int) -> Spec:
    """Seeds take the kinds in turn, `smooth` twice, so any range of them has the same mixture."""
    kinds = ["smooth", *COLLECTIONS[collection]]
    kind, random = kinds[seed % len(kinds)], Random(f"{collection} {seed}")
    spec = random.choice(COLLECTIONS[collection][kind])(random)
    return {
        "name": f"{collection}_{seed}",
        **spec,
        "description": f"{spec['description']} ({kind})",
    }


def save(spec: Spec, folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{spec['name']}.yaml"
    path.write_text(yaml.safe_dump(spec, sort_keys=False, allow_unicode=True), encoding="utf-8")
    return path
