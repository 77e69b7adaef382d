"""Loads that switch, bend or flash. A solution is the sum of the responses to each change."""

from collections.abc import Sequence
from math import pi, sqrt
from random import Random

from benchmarks.generator.quantities import rounded
from benchmarks.generator.stating import SOLIDS, Spec, ambient, edges, spread, stated

Pulses = Sequence[Sequence[float]]


def _pulses(random: Random, span: float, most: int, shortest: float) -> Pulses:
    """When each goes on and off. Each lies in a part of the span of its own."""
    count = random.randint(1, most)
    part = span / count
    starts = [float(f"{(n + random.uniform(0.05, 0.5)) * part:.4g}") for n in range(count)]
    return [edges(start, [spread(random, shortest, 0.3, part)]) for start in starts]


def _during(pulses: Pulses, value: str) -> str:
    return f"where({' or '.join(f'{on} < t < {off}' for on, off in pulses)}, {value}, 0)"


def _since(instant: float, response: str) -> str:
    """In `response`, `@` is the time since the instant."""
    return f"where(t > {instant}, {response.replace('@', f'(t - {instant})')}, 0)"


def _summed(pulses: Pulses, response: str) -> str:
    terms = (f"{_since(on, response)} - {_since(off, response)}" for on, off in pulses)
    return f"({' + '.join(terms)})"


def _shortest(pulses: Pulses, span: float) -> str:
    return f"the shortest pulse {min(off - on for on, off in pulses) / span:.0e} of the run"


def chopper(random: Random) -> Spec:
    """The current is algebraic, and jumps with the source."""
    r, c, count = spread(random, 1, 1e5), spread(random, 1e-9, 1e-3), random.randint(3, 20)
    period, duty = spread(random, 0.1, 20, r * c), spread(random, 0.02, 0.8)
    pulses = [(rounded(n * period), rounded((n + duty) * period)) for n in range(count)]
    return stated(
        f"A capacitor on a square wave, for {count} periods",
        domain={"t": [0, f"{count}*P"]},
        parameters={"R": r, "C": c, "P": period, "V0": spread(random, 1, 400)},
        equations=["C*V_t = I", f"R*I + V = where(mod(t, P) < {duty}*P, V0, 0)"],
        conditions={"t = 0": "V = 0"},
        reference={
            "V": f"V0*{_summed(pulses, '1 - exp(-@/(R*C))')}",
            "I": f"V0/R*{_summed(pulses, 'exp(-@/(R*C))')}",
        },
    )


def doses(random: Random) -> Spec:
    """A drug passes from the gut to the blood, which clears it at a lower rate."""
    span = spread(random, 4e4, 1e6)
    pulses, clearing = _pulses(random, span, 6, 1e-3), spread(random, 2, 20, 1 / span)
    blood = "(1 - (ka*exp(-ke*@) - ke*exp(-ka*@))/(ka - ke))"
    return stated(
        f"Doses of a drug, {_shortest(pulses, span)}",
        domain={"t": [0, span]},
        parameters={
            "ka": spread(random, 3, 100, clearing), "ke": clearing,
            "V": spread(random, 5e-3, 0.1), "q": spread(random, 1e-9, 1e-5),
        },
        equations=[f"m_t = {_during(pulses, 'q')} - ka*m", "V*c_t = ka*m - ke*V*c"],
        conditions={"t = 0": ["m = 0", "c = 0"]},
        reference={
            "m": f"q/ka*{_summed(pulses, '1 - exp(-ka*@)')}",
            "c": f"q/(ke*V)*{_summed(pulses, blood)}",
        },
    )  # fmt: skip


def hammer(random: Random) -> Spec:
    omega = spread(random, 1, 1e5)
    span = spread(random, 3, 50, 2 * pi / omega)
    pulses = _pulses(random, span, 3, 1e-4)
    ringing = "1 - exp(-z*w*@)*(cos(wd*@) + z*w/wd*sin(wd*@))"
    return stated(
        f"Blows on a damped spring, {_shortest(pulses, span)}",
        domain={"t": [0, span]},
        parameters={
            "m": spread(random, 1e-6, 1e3), "w": omega, "z": spread(random, 2e-3, 0.2),
            "F": spread(random, 1e-3, 1e4), "wd": "w*sqrt(1 - z^2)",
        },
        equations=[f"m*(u_tt + 2*z*w*u_t + w^2*u) = {_during(pulses, 'F')}"],
        conditions={"t = 0": ["u = 0", "u_t = 0"]},
        reference={"u": f"F/(m*w^2)*{_summed(pulses, ringing)}"},
    )  # fmt: skip


def slug(random: Random) -> Spec:
    """Ogata and Banks's solution, in a column so long that nothing reaches its end."""
    span, diffusivity = spread(random, 10, 1e7), spread(random, 1e-10, 1e-5)
    pulses, depth = _pulses(random, span, 2, 1e-2), sqrt(diffusivity * span)
    speed = random.choice((0, spread(random, 1, 15, depth / span)))
    front = "(erfc((x - U*@)/(2*sqrt(D*@))) + exp(U*x/D)*erfc((x + U*@)/(2*sqrt(D*@))))/2"
    return stated(
        f"Solute in a column {'with' if speed else 'without'} flow, {_shortest(pulses, span)}",
        domain={"x": [0, "L"], "t": [0, span]},
        parameters={
            "L": float(f"{speed * span + 12 * depth:.2g}"), "D": diffusivity, "U": speed,
            "c0": spread(random, 1e-4, 100),
        },
        equations=["c_t + U*c_x = D*c_xx"],
        conditions={
            "t = 0": "c = 0", "x = 0": f"c = {_during(pulses, 'c0')}", "x = L": "dn(c) = 0"
        },
        reference={"c": f"c0*{_summed(pulses, front)}"},
    )  # fmt: skip


def laser(random: Random) -> Spec:
    """The slab is so thick that no heat reaches its back."""
    solid, span = random.choice(SOLIDS), spread(random, 1e-6, 100)
    pulses, depth = _pulses(random, span, 3, 1e-4), sqrt(solid.diffusivity * span)
    duration = max(off - on for on, off in pulses)
    flux = spread(random, 50, 1000, solid.conductivity / sqrt(solid.diffusivity * duration))
    rise = "2*sqrt(k/C*@/pi)*exp(-x^2/(4*k/C*@)) - x*erfc(x/(2*sqrt(k/C*@)))"
    return stated(
        f"Laser pulses on a slab, {_shortest(pulses, span)}",
        domain={"x": [0, "L"], "t": [0, span]},
        parameters={
            "L": spread(random, 12, 50, depth), "k": solid.conductivity, "C": solid.capacity,
            "q": flux, "T0": ambient(random),
        },
        equations=["C*T_t = k*T_xx"],
        conditions={
            "t = 0": "T = T0", "x = 0": f"k*dn(T) = {_during(pulses, 'q')}", "x = L": "T = T0"
        },
        reference={"T": f"T0 + q/k*{_summed(pulses, rise)}"},
    )  # fmt: skip


def heater(random: Random) -> Spec:
    """The source has the shape of the slowest mode, whose amplitude follows a′ = (f − a)/τ."""
    axes, solid = random.choice(("x", "xy", "xy", "xyz")), random.choice(SOLIDS)
    size = spread(random, 1e-3, 1)
    sides = {x: spread(random, 0.5, 2, size) for x in axes}
    tau = 1 / (solid.diffusivity * sum((pi / side) ** 2 for side in sides.values()))
    span, kind = spread(random, 2, 30, tau), random.choice(("switched", "ramped", "flashed"))
    most, shortest = {"switched": (4, 1e-2), "ramped": (1, 1e-2), "flashed": (1, 1e-4)}[kind]
    pulses = _pulses(random, span, most, shortest)
    (on, off), *_ = pulses
    if kind == "switched":
        load, amplitude = _during(pulses, "1"), _summed(pulses, "1 - exp(-@/tau)")
    elif kind == "ramped":
        load = f"min(1, max(0, (t - {on})/({off} - {on})))"
        amplitude = f"{_summed(pulses, '@ - tau*(1 - exp(-@/tau))')}/({off} - {on})"
    else:
        w = f"{min(off - on, on) / 10:.2g}"
        load = f"tau/({w}*sqrt(pi))*exp(-((t - {on})/{w})^2)"
        amplitude = f"exp(({w}/(2*tau))^2 - (t - {on})/tau)*erfc({w}/(2*tau) - (t - {on})/{w})/2"
    shape = "*".join(f"sin(pi*{x}/{side})" for x, side in sides.items())
    return stated(
        f"A {kind} heater in {len(axes)}D",
        domain={x: [0, side] for x, side in sides.items()} | {"t": [0, span]},
        parameters={
            "k": solid.conductivity, "C": solid.capacity, "T0": ambient(random),
            "q": spread(random, 10, 300, solid.capacity / tau), "tau": tau,
        },
        equations=[f"C*T_t = k*laplacian(T) + q*{shape}*{load}"],
        conditions={"t = 0": "T = T0", "boundary": "T = T0"},
        reference={"T": f"T0 + q*tau/C*{shape}*{amplitude}"},
    )  # fmt: skip


DRAWS = (chopper, doses, hammer, slug, laser, heater, heater)
