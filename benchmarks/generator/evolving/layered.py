"""Layers of materials, and thin layers in the solution. Terms below 1e-15 are left out."""

import cmath
from itertools import pairwise
from math import pi, sqrt
from random import Random

from benchmarks.generator.stating import SOLIDS, Spec, ambient, by_layer, edges, spread, stated

_RODS = ((2.1e11, 7850), (7e10, 2700), (3e10, 2400), (3e9, 1200))
"""Young's modulus and density of steel, aluminium, concrete and epoxy."""


def contact(random: Random) -> Spec:
    """Where two bodies touch, the temperature is their mean by effusivity from the start on."""
    solids, span, cold = random.sample(SOLIDS, 2), spread(random, 1e-3, 1e4), ambient(random)
    left, right = (spread(random, 12, 40, sqrt(solid.diffusivity * span)) for solid in solids)
    (k1, c1), (k2, c2) = solids
    return stated(
        "A hot and a cold body are brought together",
        domain={"x": [-left, right], "t": [0, span]},
        parameters={
            "k1": k1, "C1": c1, "k2": k2, "C2": c2, "T1": f"T2 + {spread(random, 10, 900)}",
            "T2": cold, "Tc": "(sqrt(k1*C1)*T1 + sqrt(k2*C2)*T2)/(sqrt(k1*C1) + sqrt(k2*C2))",
        },
        define={"k": "where(x < 0, k1, k2)", "C": "where(x < 0, C1, C2)"},
        equations=["C*T_t = div(k*grad(T))"],
        conditions={"t = 0": "T = where(x < 0, T1, T2)", "boundary": "dn(T) = 0"},
        reference={
            "T": "Tc + where(x < 0, (Tc - T1)*erf(x/(2*sqrt(k1/C1*t))),"
            " (T2 - Tc)*erf(x/(2*sqrt(k2/C2*t))))"
        },
    )  # fmt: skip


def cycled_wall(random: Random) -> Spec:
    """Each layer holds two damped waves of heat, which run opposite ways."""
    solids, size = random.sample(SOLIDS, random.randint(2, 4)), spread(random, 1e-4, 0.3)
    widths = [spread(random, 0.03, 1, size) for _ in solids]
    delay = sum(d / sqrt(2 * solid.diffusivity) for d, solid in zip(widths, solids, strict=True))
    bounds, omega = edges(0, widths), spread(random, 1, 200, delay**-2)
    value, flux, waves = 0j, 1 + 0j, []
    for (low, high), solid in zip(pairwise(bounds), solids, strict=True):
        gamma = cmath.sqrt(1j * omega / solid.diffusivity)
        admittance, growth = solid.conductivity * gamma, cmath.exp(gamma * (high - low))
        up, down = (value + flux / admittance) / 2, (value - flux / admittance) / 2
        waves.append((f"{gamma.real}*(x - {low})", up, down))
        value, flux = up * growth + down / growth, admittance * (up * growth - down / growth)

    def temperature(t: str) -> str:
        pieces = [
            " + ".join(
                f"{abs(a / value)}*exp({sign}{s})*cos({cmath.phase(a / value)} + w*{t} {sign} {s})"
                for a, sign in ((up, "+"), (down, "-"))
            )
            for s, up, down in waves
        ]
        return f"T0 + dT*{by_layer('x', bounds, pieces)}"

    return stated(
        f"A wall of {len(solids)} layers under a cycle of temperature",
        domain={"x": [0, bounds[-1]], "t": [0, spread(random, 1, 10, 2 * pi / omega)]},
        parameters={"w": omega, "T0": ambient(random), "dT": spread(random, 5, 100)},
        define={
            "k": by_layer("x", bounds, [solid.conductivity for solid in solids]),
            "C": by_layer("x", bounds, [solid.capacity for solid in solids]),
        },
        equations=["C*T_t = div(k*grad(T))"],
        conditions={
            "t = 0": f"T = {temperature('0')}",
            "x = 0": "T = T0",
            f"x = {bounds[-1]}": "T = T0 + dT*cos(w*t)",
        },
        reference={"T": temperature("t")},
    )


def echo(random: Random) -> Spec:
    """A pulse meets the joint of two rods. The run ends before it reaches either end."""
    (e1, rho1), (e2, rho2) = random.sample(_RODS, 2)
    size = spread(random, 1e-3, 10)
    return stated(
        "A pulse is reflected at the joint of two rods",
        domain={"x": ["-L", f"{spread(random, 1.05, 2, sqrt(e2 * rho1 / e1 / rho2))}*L"],
                "t": [0, "L/c1"]},
        parameters={
            "L": size, "w": spread(random, 0.01, 0.06, size), "A": spread(random, 1e-7, 1e-4, size),
            "c1": f"sqrt({e1}/{rho1})", "c2": f"sqrt({e2}/{rho2})",
            "R": f"({rho1}*c1 - {rho2}*c2)/({rho1}*c1 + {rho2}*c2)",
        },
        define={
            "k": f"where(x < 0, {e1}, {e2})",
            "rho": f"where(x < 0, {rho1}, {rho2})",
            "pulse": "A*exp(-((x + L/2)/w)^2)",
        },
        equations=["rho*u_tt = div(k*grad(u))"],
        conditions={"t = 0": ["u = pulse", "u_t = -c1*pulse_x"], "boundary": "u = 0"},
        reference={
            "u": "A*where(x < 0, exp(-((x + L/2 - c1*t)/w)^2) + R*exp(-((L/2 - x - c1*t)/w)^2),"
            " (1 + R)*exp(-((x*c1/c2 + L/2 - c1*t)/w)^2))"
        },
    )  # fmt: skip


def quench(random: Random) -> Spec:
    """The start clashes with the walls. The solution is a product of slabs', each by images."""
    axes, solid = random.choice(("x", "x", "x", "xy", "xy", "xyz")), random.choice(SOLIDS)
    size = spread(random, 1e-3, 1)
    sides = {x: spread(random, 1, 2, size) for x in axes}
    slabs = "*".join(
        "(1 - "
        + " - ".join(
            f"{(-1) ** n}*(erfc(({n}*{side} + {x})/s) + erfc(({n + 1}*{side} - {x})/s))"
            for n in range(4)
        )
        + ")"
        for x, side in sides.items()
    )
    return stated(
        f"A quench in {len(axes)}D",
        domain={x: [0, side] for x, side in sides.items()}
        | {"t": [0, spread(random, 2e-3, 0.1, size**2 / solid.diffusivity)]},
        parameters={
            "k": solid.conductivity, "C": solid.capacity, "T0": ambient(random),
            "dT": spread(random, 50, 900),
        },
        define={"s": "2*sqrt(k/C*t)"},
        equations=["C*T_t = k*laplacian(T)"],
        conditions={"t = 0": "T = T0 + dT", "boundary": "T = T0"},
        reference={"T": f"T0 + dT*{slabs}"},
    )  # fmt: skip


def front(random: Random) -> Spec:
    """Nagumo's travelling wave. In a plane it runs at an angle to the axes."""
    is_plane, size = random.random() < 0.3, spread(random, 1e-4, 100)
    width = spread(random, *((0.01, 0.04) if is_plane else (5e-4, 6e-3)), size)
    diffusivity, angle = spread(random, 1e-10, 1e-3), spread(random, 0.2, 0.7)
    ahead = f"x*cos({angle}) + y*sin({angle})" if is_plane else "x"
    wave = f"(1 - tanh(({ahead} - L/4 - speed*@)/(2*w)))/2"
    return stated(
        f"A reaction front in {1 + is_plane}D, {size / width:.0f} times thinner than its region",
        domain={x: [0, "L"] for x in "xy"[: 1 + is_plane]} | {"t": [0, "L/(2*speed)"]},
        parameters={
            "L": size, "w": width, "D": diffusivity, "a": spread(random, 0.1, 0.4),
            "rate": "2*D/w^2", "speed": "D/w*(1 - 2*a)",
        },
        equations=["u_t = D*laplacian(u) + rate*u*(1 - u)*(u - a)"],
        conditions={
            "t = 0": f"u = {wave.replace('@', '0')}",
            "boundary": f"u = {wave.replace('@', 't')}" if is_plane else "dn(u) = 0",
        },
        reference={"u": wave.replace("@", "t")},
    )  # fmt: skip


def shock(random: Random) -> Spec:
    size, speed = spread(random, 1e-3, 100), spread(random, 0.1, 300)
    reynolds = spread(random, 200, 5000)
    return stated(
        f"A viscous shock, Reynolds number {reynolds:g}",
        domain={"x": [0, "L"], "t": [0, "L/(2*U)"]},
        parameters={"L": size, "U": speed, "nu": f"U*L/{reynolds}"},
        equations=["u_t + u*u_x = nu*u_xx"],
        conditions={
            "t = 0": "u = U*(1 - tanh(U*(x - L/4)/(2*nu)))", "x = 0": "u = 2*U", "x = L": "u = 0"
        },
        reference={"u": "U*(1 - tanh(U*(x - L/4 - U*t)/(2*nu)))"},
    )  # fmt: skip


def puff(random: Random) -> Spec:
    """A narrow cloud drifts over half of the region, and spreads to the width `w`."""
    is_plane, size = random.random() < 0.35, spread(random, 1e-2, 1e4)
    width = spread(random, 0.02 if is_plane else 3e-3, 0.04, size)
    cloud = (
        f"c0*(w0^2/(w0^2 + 4*D*@))^({1 + is_plane}/2)"
        f"*exp(-((x - L/4 - U*@)^2{' + y^2' * is_plane})/(w0^2 + 4*D*@))"
    )
    return stated(
        f"A puff in a stream, in {1 + is_plane}D, {size / width:.0f} times smaller than its region",
        domain={"x": [0, "L"]} | ({"y": ["-L/4", "L/4"]} if is_plane else {})
        | {"t": [0, "L/(2*U)"]},
        parameters={
            "L": size, "U": spread(random, 1e-5, 10), "c0": spread(random, 1e-6, 10), "w": width,
            "w0": spread(random, 0.4, 0.9, width), "D": "(w^2 - w0^2)*U/(2*L)",
        },
        equations=["c_t + U*c_x = D*laplacian(c)"],
        conditions={"t = 0": f"c = {cloud.replace('@', '0')}", "boundary": "c = 0"},
        reference={"c": cloud.replace("@", "t")},
    )  # fmt: skip


DRAWS = (contact, cycled_wall, cycled_wall, echo, quench, front, shock, puff)
