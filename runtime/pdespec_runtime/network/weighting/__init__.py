"""Per-point weights in the loss. A scheme is one file and one entry here."""

from collections.abc import Callable

from pdespec_compiler.load.settings import Weighting
from pdespec_runtime.network.weighting.rba import RBA
from pdespec_runtime.network.weighting.scheme import Scheme, State, Uniform
from pdespec_runtime.network.weighting.self_adaptive import SelfAdaptive

__all__ = ["Scheme", "State", "scheme_for"]

_SCHEMES: dict[str | None, Callable[..., Scheme]] = {
    "none": Uniform,
    "rba": lambda init, **keys: RBA(**keys, first_eta=1.0 if init == 2 else None),
    "sa": SelfAdaptive,
}


def scheme_for(weighting: Weighting) -> Scheme:
    """`weighting` is a plan's, with every key of its scheme set."""
    return _SCHEMES[weighting.scheme](**weighting.model_dump(exclude_none=True, exclude={"scheme"}))
