"""What the training loop asks of an optimiser."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from pdespec_compiler.lower.network.kernel import Prepared
from pdespec_compiler.lower.network.layers import Parameters
from pdespec_runtime.network.objective import Attention
from pdespec_runtime.verdict.stops import StopReason


class Advance(NamedTuple):
    """Everything here is on the host, in float64."""

    parameters: Parameters
    attention: Attention
    steps: int
    loss: float
    """Before the last step, so on points that it had not yet seen if they were just drawn."""
    ended: StopReason | None = None
    """Why no further step can help on these points."""


class NotFinite(ArithmeticError):
    """A term, or its derivative, is NaN or infinite."""

    def __init__(self, term: str) -> None:
        super().__init__(f"the term '{term}' became NaN or infinite")
        self.term = term


class Optimiser(Protocol):
    @property
    def redraw_every(self) -> int | None:
        """Steps between new sets of points, if they are resampled; `None` if it needs one set."""

    @property
    def check_every(self) -> int:
        """Steps between looks at fresh points."""

    @property
    def compiles_ahead(self) -> bool:
        """Whether `use` compiles, and not the first step."""

    def use(self, points: Sequence[Prepared]) -> None:
        """Take these points, one set for each group, from now on."""

    def advance(self, parameters: Parameters, attention: Attention, steps: int) -> Advance:
        """Take at least one step and at most `steps`."""

    def state(self) -> dict[str, Any]:
        """What it has learnt, as plain values and NumPy arrays, for a checkpoint."""

    def restore(self, state: Mapping[str, Any]) -> None: ...
