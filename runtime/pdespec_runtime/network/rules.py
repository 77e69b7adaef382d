"""Every threshold by which a network's run is steered and judged.

Constants of one algorithm, such as Gauss–Newton's damping, stand with that algorithm.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Rules:
    # The time horizon.
    first_horizon: float = 1 / 16
    """Of the span. Later times rest on earlier ones, and alone they would settle on rest."""
    horizon_growth: float = 1.4
    """Small enough that the network's extrapolation is a good start for the new stretch."""
    march_residual: float = 2e-3
    """The root of the loss at which the horizon moves on."""
    march_share: int = 4
    """A stage of so many steps leaves 1/4 of them to the horizon; then it moves at every step."""

    # Guesses.
    guess_readings: int = 4
    """The length of the first fit, in readings: enough to pick a solution, and no more."""

    # Stalls.
    patience: int = 8
    """The fewest readings on which a stall is judged, since new points make single ones noisy."""
    gain: float = 2.0
    """What the later half of the work has to gain, while the run has other moves to make."""
    gain_while_small: float = 4.0
    """More is asked of a network that could grow, since growing would gain it sooner."""
    last_gain: float = 1.25
    """Less is asked where a stall ends the stage."""
    flat_readings: int = 4
    flat_gain: float = 1.05
    """So little gain over so many readings shows a fit to have reached the noise in its data."""
    poor_minimum: float = 3e-2
    """A stall above this score, which more neurons did not end, calls for other weights."""
    restarts: int = 2
    """A third poor minimum says more about the problem than about the weights."""

    # Growth.
    growth: float = 2.0
    """Of the number of parameters."""
    growth_gain: float = 1.5
    """What the last growth has to have gained for another to be tried."""
    largest: int = 2400
    largest_with_time: int = 5400
    """Parameters. A step costs their cube, so the second needs a `max_time` or an `accuracy`."""

    # Scales.
    rescales: int = 8
    """A field that keeps outgrowing its scale is blowing up."""
    misscaled: float = 10.0
    """How far off a field's spread may be before the terms' balance is worth a compilation."""
    remeasured: float = 3.0
    """How far off it has to be for the measured one to replace it, given the occasion."""
    resolved: float = 10.0
    """A zero field looks small too, but does not stand out so far from its own movement."""

    # Stopping.
    enough: float = 1e-7
    enough_with_time: float = 1e-11
    """Scaled residuals that are not worth lowering, without and with a `max_time` or `accuracy`."""
    margin: float = 0.7
    """The verdict looks at other points, so training goes a little below what it asks."""
    accuracy_margin: float = 0.3
    """The estimate of the error is no bound, so training goes further below an `accuracy`."""
    diverged: float = 1e8
    """Times a term's first residual, or times its scale if that is larger."""

    # Points.
    reading_points: int = 3072
    """Enough for a root mean square to a few per cent, at the cost of about one step."""
    attend_every: int = 4
    """Draws between updates of a pool's attention, each of which visits all of it."""
    pool_memory: float = 0.5
    """RBA's γ on a pool, and 1 − η: residuals change fast under second-order steps."""
    fixed_points: int = 2
    """The points of a step once they are fixed, in multiples of those before."""
    fixed_points_on_noise: int = 6
    """Noise rewards a network for leaving the equations between its points, so it takes more."""

    # Noisy data.
    tight_slack: float = 0.2
    """With less than so many degrees of freedom spent on the noise, equations count as exact."""
    weight_fall: float = 10.0
    """By which the weight of the data falls at one go."""
    slack_rise: float = 5.0
    """If the slack then rises so much, the network's own error is all that is left."""
    held_out_rise: float = 0.03
    """The rise of the held-out error that shows a weight to be too low."""
    held_out_chance: float = 3.0
    """Over the number of held-out rows: the rise that few of them could show by chance."""
    fitted_rise: float = 0.5
    """The same without held-out rows, where the misfit is bound to rise."""

    # The estimate of the error.
    drift_fall: float = 3.0
    """The drift is measured from when the residual was this many times larger."""
    negligible: float = 1e-3
    """A field below this part of its expected spread counts as zero."""
    above_noise: float = 20.0
    """So does one below so many times the misfit of the data."""
    vanishing: float = 3.0
    """And a number within so many of its errors of zero."""
    wall_steps: float = 10.0
    """The sides of a wall are joined a tiny step away from it: no estimate is below so many."""
    unknown_error: float = 1.0
    """The estimate of a run that cannot tell: no digit is to be trusted."""

    # The verdict.
    verdict_points: int = 16384
    """Enough to meet a fault that fills a thousandth of the region."""
    tolerance: float = 1e-3
    """On each scaled residual, unless the spec has its own."""
    near_boundary: float = 10.0
    """Tolerances allowed in the thin layer along the boundary, where corners are."""
    confined: float = 0.8
    """A residual is called local if a hundredth of its points hold this part of its square."""
    misfit: float = 0.5
    """On a data set's scaled residual, which its noise keeps from reaching the tolerance."""
    of_the_noise: float = 0.2
    """The part of the data's scaled noise to which the tolerance rises, if that is more."""
    noisiest: float = 0.1
    """Noise beyond this excuses no more, and on few rows it is not believed."""
    loosest_fit: float = 0.1
    """The estimated error from which a fit is not `converged`, even if its noise explains it."""
    overfit: float = 3.0
    """Held-out rows that are missed by so many times the others show the data to be too sparse."""
    pattern: float = 0.5
    """The correlation between neighbours from which a misfit is mostly not noise."""
    few_rows: int = 30
    pattern_on_few_rows: float = 0.8
    """Fewer rows than the first correlate by chance, so a pattern has to reach the second."""

    # Standard errors.
    largest_assessed: int = 6000
    """The parameters beyond which the Gauss–Newton matrix is not formed."""
    constant_damping: float = 1e-14
    field_damping: float = 1e-11
    """As parts of its largest diagonal entry. Fields have fine detail that no data could fix, and
    that training leaves smooth."""
    undetermined: float = 1 / 3
    """The part of its size by which a constant or a field may change at no cost."""
    unresolved: float = 1e-10
    """A rise of the scaled loss that says nothing about the data, however well they are fitted."""
    spare_rows: int = 3
    """Values for each field, beyond one for each constant, that a fit meets whatever they are."""
    error_draws: int = 6
    """Random perturbations for a field's standard error, which needs no second digit."""

    # The clock, which limits a run and never steers it.
    dispatch_seconds: float = 2.0
    """Of steps between looks at the clock: the longest that Ctrl-C waits."""
    save_seconds: float = 15.0
    """The most work that a kill can cost."""
    assessment_steps: float = 5.0
    """Steps' worth of time that standard errors take."""
    starts_for_move: float = 1.0
    """A move compiles anew, which takes about as long as it last did."""
    verdict_readings: float = 10.0
    """Readings' worth of time that the verdict takes, on its seven times as many points."""


RULES = Rules()
