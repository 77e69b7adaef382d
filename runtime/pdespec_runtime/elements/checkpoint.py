"""What a steady run goes on from, and its schema in `checkpoint.npz`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, NonNegativeInt, PositiveInt

from pdespec_runtime.elements.mesh import basis
from pdespec_runtime.elements.mesh.polynomials import Polynomials
from pdespec_runtime.elements.mesh.subdivision import Mesh
from pdespec_runtime.elements.rounds import Control
from pdespec_runtime.elements.solving import Solved
from pdespec_runtime.verdict.stops import StopReason

_UNDERSTATED = 10.0
"""A higher degree on the same mesh may show that an estimate was too small by this."""


@dataclass(frozen=True, eq=False)
class Round:
    solved: Solved
    errors: Mapping[str, float]
    unbalanced: tuple[str, ...] = ()
    """Concerns about loads that should vanish, and do not."""

    @property
    def worst(self) -> float:
        return float(max(np.nan_to_num(list(self.errors.values()), nan=np.inf, posinf=np.inf)))

    def is_better_than(self, other: "Round") -> bool:
        if not self.solved.solved:
            return not other.solved.solved
        is_higher = (
            self.solved.mesh is other.solved.mesh and self.solved.degree > other.solved.degree
        )
        allowed = other.worst * (_UNDERSTATED if is_higher else 1)
        return not other.solved.solved or not self.worst > allowed


@dataclass(frozen=True, eq=False)
class Saved:
    best: Round
    mesh: Mesh
    """That of the next round."""
    control: Control
    solves: int
    work: float
    stop: StopReason | None


class _Field(BaseModel):
    model_config = ConfigDict(arbitrary_types_allowed=True)

    degree: NonNegativeInt
    values: np.ndarray


class _Schema(BaseModel):
    model_config = ConfigDict(arbitrary_types_allowed=True)

    mesh: dict[str, np.ndarray]
    fields: dict[str, _Field]
    constants: dict[str, float]
    unknowns: NonNegativeInt
    degree: PositiveInt
    solved: bool
    share: float
    errors: dict[str, float]
    unbalanced: tuple[str, ...]
    next_mesh: dict[str, np.ndarray]
    next_degree: PositiveInt
    least_error: float
    idle_rounds: NonNegativeInt
    failed_rounds: NonNegativeInt
    solves: NonNegativeInt
    work: float
    stop: str | None


def dump(saved: Saved) -> dict[str, Any]:
    solved, control = saved.best.solved, saved.control
    return {
        "mesh": solved.mesh.arrays(),
        "fields": {n: {"degree": f.degree, "values": f.values} for n, f in solved.fields.items()},
        "constants": dict(solved.constants),
        "unknowns": solved.size,
        "degree": solved.degree,
        "solved": solved.solved,
        "share": solved.share,
        "errors": dict(saved.best.errors),
        "unbalanced": saved.best.unbalanced,
        "next_mesh": saved.mesh.arrays(),
        "next_degree": control.degree,
        "least_error": control.best,
        "idle_rounds": control.idle,
        "failed_rounds": control.failures,
        "solves": saved.solves,
        "work": saved.work,
        "stop": saved.stop and saved.stop.name,
    }


def load(state: Mapping[str, Any]) -> Saved:
    """Raises ValueError if the state is damaged."""
    stored = _Schema.model_validate(state)
    mesh = Mesh.restore(stored.mesh)
    following = Mesh.restore(stored.next_mesh)
    for name, field in stored.fields.items():
        if field.values.shape != (len(mesh.cells), basis.mode_count(mesh.dimension, field.degree)):
            raise ValueError(f"the values of {name!r} do not fit the mesh")
    if stored.stop and stored.stop not in StopReason.__members__:
        raise ValueError(f"{stored.stop!r} is no reason to stop")
    fields = {name: Polynomials(mesh, f.degree, f.values) for name, f in stored.fields.items()}
    solved = Solved(
        fields, stored.constants, stored.unknowns, stored.degree, stored.solved, stored.share
    )
    return Saved(
        Round(solved, stored.errors, stored.unbalanced),
        following,
        Control(stored.next_degree, stored.least_error, stored.idle_rounds, stored.failed_rounds),
        stored.solves,
        stored.work,
        StopReason[stored.stop] if stored.stop else None,
    )
