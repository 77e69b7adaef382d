"""The keys of a spec that say how to solve it. `None` means "derive it from the problem"."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from pdespec_compiler.geometry.designs import Layout
from pdespec_compiler.load.algorithms import Optimizer, Scheme

Count = Annotated[int, Field(gt=0)]
Positive = Annotated[float, Field(gt=0)]
Method = Literal["auto", "network", "elements"]
Precision = Literal["float32", "float64"]
Activation = Literal["tanh", "sin", "sigmoid", "silu", "gelu", "softplus"]


class Section(BaseModel):
    """An immutable mapping of known keys, whose docstrings describe them in the schema."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )


class Fourier(Section):
    """Sines and cosines that replace coordinates as inputs, making the network periodic in them."""

    harmonics: Count | None = None
    """Multiples of the base frequency, whose period is the coordinate's range."""
    coordinates: tuple[str, ...] | None = None
    """The coordinates to embed. The periodic ones always are."""
    products: Literal["none", "full", "truncated"] = "none"
    """For two coordinates: all products of their features, or all but sin·sin (`truncated`)."""
    constant: bool = False
    """Add the constant 1 as an input."""


class Network(Section):
    """The architecture."""

    kind: Literal["mlp", "mmlp"] = "mlp"
    """A plain multi-layer perceptron, or the modified one with two gating encoders."""
    layers: Count | None = None
    """Hidden layers."""
    width: Count | None = None
    """Neurons in each hidden layer. A width that is set never grows."""
    activation: Activation | None = None
    """The activation of every hidden layer."""
    weight_norm: bool = False
    """Train the length and the direction of each neuron's weights separately."""
    fourier: Fourier | None = None
    """Fourier features of the coordinates."""


class Sampling(Section):
    """Where residuals are evaluated."""

    method: Layout | None = None
    """How points are laid out. A grid takes the nearest whole number of points per side."""
    points: Count | None = None
    """Interior points in a step or, with `groups`, in all."""
    groups: Count | None = None
    """Ordered mini-batches for Adam: a step takes one point from each of so many neighbourhoods."""
    resample: Literal["attention", "uniform", "none"] | None = None
    """Redraw points where residuals have stayed large, redraw them evenly, or keep one set."""


class Weighting(Section):
    """Per-point weights λ in the loss. In a term, unset keys come from the spec's `weighting`."""

    scheme: Scheme | None = None
    """Residual-based attention, self-adaptive weights, or λ = 1."""
    gamma: Annotated[float, Field(ge=0, le=1)] | None = None
    """RBA's decay γ."""
    eta: Positive | None = None
    """RBA's rate η*, or the learning rate of the self-adaptive weights."""
    offset: Annotated[float, Field(ge=0)] | None = None
    """Added to RBA's weights as their lower bound."""
    init: Literal[1, 2] | None = None
    """RBA starts from zero (1), or takes its first step with η* = 1 (2)."""
    power: Literal[1, 2] | None = None
    """The loss is mean((λe)²) for 2 and mean(λe²) for 1."""
    start: tuple[float, float] | None = None
    """The interval from which self-adaptive weights are drawn."""


class Stage(Section):
    """One optimiser, run until its steps are taken or it stops helping."""

    optimizer: Optimizer
    """The algorithm."""
    steps: Count | None = None
    """The most steps to take."""
    precision: Precision | None = None
    """Overrides `training.precision` for this stage."""
    learning_rate: Positive | None = None
    """Adam's first learning rate."""
    decay_rate: Annotated[float, Field(gt=0, le=1)] | None = None
    """The factor by which Adam's learning rate falls over `decay_steps`."""
    decay_steps: Count | None = None
    """The steps over which Adam's learning rate falls by `decay_rate`."""
    memory: Count | None = None
    """The past steps that L-BFGS keeps."""


class Training(Section):
    """The optimisers and when they stop."""

    seed: Annotated[int, Field(ge=0, lt=2**32)] = 0
    """Seeds the initial weights and every draw of points."""
    precision: Precision = "float64"
    """The floating-point type of training and of the solution."""
    max_time: Positive | None = None
    """Seconds after which the run stops, compilation included."""
    tolerance: Positive | None = None
    """Stop once every scaled residual at fresh points is below this."""
    stages: Annotated[tuple[Stage, ...], Field(min_length=1)] | None = None
    """Optimisers to run in turn. The default is Gauss–Newton alone."""
    scaling: bool = True
    """Derive the scales of coordinates, fields and the first layer from the problem."""
    balance: bool = True
    """Divide each term by its scale in the loss, and weight conditions against equations."""
    adapt: bool = True
    """Grow the time horizon, the network and the number of points, and restart, as needed."""


class TermOptions(Section):
    """What any equation, condition or data set may set for itself."""

    weight: Positive | None = None
    """Multiplies the term's mean square in the loss."""
    points: Count | None = None
    """Points, or rows of data, of this term in a step or, with `groups`, in all."""
    groups: Count | None = None
    """Ordered mini-batches of this term. The points of a group share one weight λ."""
    weighting: Weighting | None = None
    """Per-point weights of this term."""


class Expect(Section):
    """Thresholds that a run must meet, or exit with status 1."""

    relative_l2: Positive | dict[str, Positive] | None = None
    """The largest error against `reference`, for all fields or by field."""
    residuals: Positive | dict[str, Positive] | None = None
    """The largest scaled residual at fresh points, for all terms or by term."""
    unknowns: dict[str, tuple[float, float]] | None = None
    """An interval for each inferred constant."""
    outputs: dict[str, tuple[float, float]] | None = None
    """An interval for each output that is a number."""
    status: Literal["converged"] | None = None
    """Require the verdict `converged`."""
