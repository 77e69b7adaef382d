"""What the march needs of a problem whose space has been discretised: F(t, y, y′) = 0."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol, Self

import numpy as np

from pdespec_runtime.elements.mesh.subdivision import Mesh
from pdespec_runtime.elements.stepping.factors import Factors

Matrix = Any
"""A NumPy array, or a SciPy sparse one."""


@dataclass(frozen=True)
class Resolution:
    """How finely one pass works."""

    number: int
    """Of the pass, from 0."""
    tolerance: float
    """Relative, for the error within a step."""
    slack: float
    """How many times larger the error in space may be. More steps cost less than more cells."""
    stages: int
    degree: int
    most_unknowns: int
    hysteresis: float
    """By how much a step must be able to grow before new factors are worth their cost."""
    slow: float = 0.2
    """A rate of contraction at which new Jacobians are cheaper than more iterations."""
    growth: float = 0.0
    """The cost of a pass has been seen to go as its tolerance to the minus this."""
    care: float = 1.0
    """How many times below the tolerance the steps aim."""


@dataclass(frozen=True, eq=False)
class Trial:
    """A step, as the mesh sees it."""

    before: np.ndarray
    after: np.ndarray
    times: tuple[float, float]
    """The values of t at its ends."""
    allowed: np.ndarray
    """The error in each watched field."""
    may_coarsen: bool


@dataclass(frozen=True)
class Review:
    """How well a mesh resolves the end of a step."""

    errors: np.ndarray
    """The root mean square error of each watched field."""
    successor: Any = None
    """A model on a better mesh, if it is time for one."""
    retry: bool = False
    """Whether the step has to be made again, on that mesh."""


class Model(Protocol):
    @property
    def size(self) -> int: ...

    @property
    def free(self) -> np.ndarray:
        """The mask of the unknowns, and rows, that are not prescribed."""

    @property
    def watched(self) -> Mapping[str, np.ndarray]:
        """The unknowns of each field whose error is controlled."""

    @property
    def weights(self) -> np.ndarray:
        """Of each unknown, roughly, in a root mean square."""

    @property
    def mesh(self) -> Mesh | None: ...

    def norms(self, rows: np.ndarray) -> np.ndarray:
        """For each watched field, its largest root mean square among some vectors."""

    def held(self, t: float) -> np.ndarray:
        """A vector with the prescribed values."""

    def residuals(self, states: np.ndarray, times: np.ndarray, rates: np.ndarray) -> np.ndarray:
        """F for each row of the arguments."""

    def jacobians(self, state: np.ndarray, t: float, rate: np.ndarray) -> tuple[Matrix, Matrix]:
        """∂F/∂y and ∂F/∂y′."""

    def factorise(self, stiffness: Matrix, mass: Matrix, shift: complex) -> Factors:
        """Of the first of its Jacobians plus `shift` times the second. Raises `Singular`."""

    def start(self) -> np.ndarray:
        """The starting values, which need not be consistent."""

    def switched(self, instant: float) -> Self:
        """With the conditions that hold at an instant; itself, if they are the same."""

    def fine_at(self, unknowns: np.ndarray) -> Self | None:
        """With cells so thin at some prescribed values, that a ramp across them serves for a jump.
        None if that would take too many."""

    def review(self, trial: Trial) -> Review: ...

    def unpack(self, state: np.ndarray) -> dict[str, np.ndarray]:
        """Each field, in a form that does not depend on how unknowns are numbered."""

    def pack(self, fields: Mapping[str, np.ndarray], mesh: Mesh | None, t: float) -> np.ndarray:
        """The state nearest to what a model on some mesh has unpacked."""
