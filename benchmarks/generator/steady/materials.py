"""Coefficients that jump."""

from itertools import pairwise
from math import cos, cosh, log, pi, sin, sinh
from random import Random

import numpy as np
from scipy.optimize import brentq

from benchmarks.generator.stating import (
    ELASTIC,
    PLANE_STRAIN,
    SOLIDS,
    Spec,
    ambient,
    by_layer,
    disk,
    edges,
    spread,
    stated,
)


def wall(random: Random) -> Spec:
    """In each layer T = a + b·G − q r²/(2(m + 1)k), where G′ = 1/rᵐ."""
    m, size = random.choice((0, 0, 1, 2)), spread(random, 1e-4, 0.3)
    r, green = (("x", "x"), ("r", "log(r)"), ("r", "(-1/r)"))[m]
    potential = (lambda x: x, log, lambda x: -1 / x)[m]
    ks = [solid.conductivity for solid in random.sample(SOLIDS, random.randint(2, 5))]
    widths = [spread(random, 0.02, 1, size) for _ in ks]
    bounds = edges(spread(random, 0.3, 2, size) if m else 0, widths)
    resistance = sum(width / k for width, k in zip(widths, ks, strict=True))
    cold, rise, h = ambient(random), spread(random, 10, 500), spread(random, 1, 100, 1 / resistance)
    contact = spread(random, 0.05, 1, resistance) if random.random() < 0.25 else 0
    sources, heated = [0.0] * len(ks), random.randrange(len(ks))
    if not contact:
        sources[heated] = spread(random, 0.5, 5, rise / resistance / widths[heated])

    def march(flux: float) -> tuple[float, list[str]]:
        """From k·T′ at the inner face: by how much the outer condition fails, and T by layer."""
        value, pieces = cold + rise, []
        for (low, high), k, q in zip(pairwise(bounds), ks, sources, strict=True):
            value += contact * flux * (len(pieces) == 1)
            c = -q / (2 * (m + 1) * k)
            b = (flux / k - 2 * c * low) * low**m
            a = value - b * potential(low) - c * low**2
            pieces.append(f"{a} + {b}*{green} + {c}*{r}^2")
            value, flux = a + b * potential(high) + c * high**2, k * (b / high**m + 2 * c * high)
        return flux + h * (value - cold), pieces

    trial = rise / resistance
    none, some = march(0)[0], march(trial)[0]
    gap = {f"{r} = {bounds[1]}": ["jump(k*dn(T)) = 0", "jump(T) = Rc*average(k*dn(T))"]}
    return stated(
        f"A {('wall', 'pipe', 'vessel')[m]} of {len(ks)} layers"
        + (", with a contact resistance" if contact else ", one of them heated"),
        coordinates=(None, "cylindrical", "spherical")[m],
        domain={r: [bounds[0], bounds[-1]]},
        parameters={"h": h} | ({"Rc": contact} if contact else {}),
        define={"k": by_layer(r, bounds, ks)},
        equations=[f"-div(k*grad(T)) = {0 if contact else by_layer(r, bounds, sources)}"],
        conditions={
            f"{r} = {bounds[0]}": f"T = {cold} + {rise}",
            f"{r} = {bounds[-1]}": f"-k*dn(T) = h*(T - {cold})",
            **(gap if contact else {}),
        },
        reference={"T": by_layer(r, bounds, march(trial * none / (none - some))[1])},
    )


def laminate(random: Random) -> Spec:
    """The even part of the load gives a broken line in y, and its cosine gives cosh and sinh."""
    size, cold = spread(random, 1e-5, 0.1), ambient(random)
    ks = [solid.conductivity for solid in random.sample(SOLIDS, random.randint(2, 4))]
    bounds = edges(0, [spread(random, 0.005, 1, size) for _ in ks])
    length = spread(random, 1, 30, bounds[-1])
    beta, even, value, flux, layers = pi / length, 0.0, 0.0, 1.0, []
    for (low, high), k in zip(pairwise(bounds), ks, strict=True):
        layers.append((low, k, even, value, flux / (k * beta)))
        c, s = cosh(beta * (high - low)), sinh(beta * (high - low))
        value, flux = value * c + flux / (k * beta) * s, k * beta * value * s + flux * c
        even += (high - low) / k
    pieces = [
        f"{level} + (y - {low})/{k} + cos(pi*x/L)*"
        f"({a / flux}*cosh(pi*(y - {low})/L) + {b / flux}*sinh(pi*(y - {low})/L))"
        for low, k, level, a, b in layers
    ]
    return stated(
        f"A laminate of {len(ks)} layers, heated unevenly",
        domain={"x": [0, "L"], "y": [0, bounds[-1]]},
        parameters={"L": length, "q": spread(random, 10, 200, 1 / even)},
        define={"k": by_layer("y", bounds, ks)},
        equations=["div(k*grad(T)) = 0"],
        conditions={
            "y = 0": f"T = {cold}",
            f"y = {bounds[-1]}": "k*dn(T) = q*(1 + cos(pi*x/L))",
            "x = 0 or x = L": "dn(T) = 0",
        },
        reference={"T": f"{cold} + q*{by_layer('y', bounds, pieces)}"},
    )


def inclusion(random: Random) -> Spec:
    """In a uniform gradient G, that inside is G/(1 + (κ − 1)N), with N the depolarising factor."""
    a, shape = spread(random, 1e-8, 1), random.choice(("disk", "disk", "ellipse", "sphere"))
    axes = "xyz" if shape == "sphere" else "xy"
    k1, k2 = (solid.conductivity for solid in random.sample(SOLIDS, 2))
    parameters = {"a": a, "k1": k1, "k2": k2, "G": spread(random, 1, 30, 1 / a)}
    if shape == "ellipse":
        parameters["b"] = spread(random, 0.1, 0.8, a)
        core, within = {"ellipse": {"center": [0, 0], "radii": ["a", "b"]}}, "b/(a + b)"
        define = {
            "s": "x^2 + y^2 - a^2 - b^2",
            "confocal": "(s + sqrt(s^2 + 4*(x^2*b^2 + y^2*a^2 - a^2*b^2)))/2",
            "N": "a*b/(a^2 + confocal + sqrt((a^2 + confocal)*(b^2 + confocal)))",
        }
    else:
        core, within, n = disk("a", len(axes)), f"1/{len(axes)}", len(axes)
        define = {"N": f"(a^2/({' + '.join(f'{x}^2' for x in axes)}))^({n}/2)/{n}"}
    inner, cold = f"1/(1 + (k1/k2 - 1)*{within})", ambient(random)
    define["far"] = f"{cold} + G*x*(1 - (k1/k2 - 1)*N*{inner})"
    return stated(
        f"An inclusion in a uniform gradient: {shape}, contrast {k1 / k2:.2g}",
        domain={x: [-spread(random, 1.2, 8, a), spread(random, 1.2, 8, a)] for x in axes},
        geometry={"shapes": {"core": core}, "region": "box"},
        parameters=parameters,
        define={"k": "where(inside(core), k1, k2)", **define},
        equations=["div(k*grad(T)) = 0"],
        conditions={"boundary": "T = far"},
        reference={"T": f"where(inside(core), {cold} + G*x*{inner}, far)"},
    )


def junction(random: Random) -> Spec:
    """Four quadrants meet, and T = r^λ·f(θ) with the least λ for which f closes on itself."""
    a, b, size = spread(random, 2, 20), spread(random, 20, 1000), spread(random, 1e-6, 10)
    name, ks = random.choice(
        (
            ("The corner of a good conductor", (b, 1, 1, 1)),
            ("The corner of a poor conductor", (1, b, b, b)),
            ("Three materials that meet", (b, a, 1, 1)),
            ("The middle of a chequerboard", (a, 1, a, 1)),
        )
    )

    def transfers(power: float) -> list[np.ndarray]:
        """Of (f, k·f′/λ), from θ = 0 to the start of each quadrant, and all the way round."""
        c, s, found = cos(power * pi / 2), sin(power * pi / 2), [np.eye(2)]
        for k in ks:
            found.append(np.array([[c, s / k], [-k * s, c]]) @ found[-1])
        return found

    def excess(power: float) -> float:
        return np.trace(transfers(power)[-1]) - 2

    above = next(power for power in np.arange(0.02, 1.5, 0.005) if excess(power) > 0)
    power = brentq(excess, above - 0.005, above, xtol=1e-16)
    *partial, whole = transfers(power)
    start = np.linalg.svd(whole - np.eye(2))[2][-1]
    amplitudes = np.array([m @ start / (1, k) for m, k in zip(partial, ks, strict=True)])
    amplitudes *= spread(random, 5, 100) / np.abs(amplitudes).max()
    angles = ("atan2(y, x)", "atan2(-x, y)", "atan2(-y, -x)", "atan2(x, -y)")
    pieces = [
        f"{c}*cos(lambda*{angle}) + {s}*sin(lambda*{angle})"
        for (c, s), angle in zip(amplitudes, angles, strict=True)
    ]
    by_quadrant = "where(y > 0, where(x > 0, {0}, {1}), where(x > 0, {3}, {2}))".format
    return stated(
        f"{name}, exponent {power:.2f}",
        domain={x: [-spread(random, 0.4, 1, size), spread(random, 0.4, 1, size)] for x in "xy"},
        parameters={"L": size, "lambda": power},
        define={
            "k": by_quadrant(*ks),
            "far": f"{ambient(random)} + ((x^2 + y^2)/L^2)^(lambda/2)*{by_quadrant(*pieces)}",
        },
        equations=["div(k*grad(T)) = 0"],
        conditions={"boundary": "T = far"},
        reference={"T": "far"},
    )


def lined_pipe(random: Random) -> Spec:
    """Lamé's solution in each ring: the radial displacement is A·r + B·a²/r."""
    a, pressure = spread(random, 1e-3, 2), spread(random, 1e5, 1e8)
    _, b, c = edges(a, [spread(random, 0.05, 0.5, a), spread(random, 0.2, 2, a)])
    (e1, nu1), (e2, nu2) = random.sample(ELASTIC, 2)

    def radial_stress(modulus: float, nu: float, r: float) -> np.ndarray:
        return modulus / e1 / (1 + nu) * np.array([1 / (1 - 2 * nu), -((a / r) ** 2)])

    rows = [
        [*radial_stress(e1, nu1, a), 0, 0],
        [*radial_stress(e1, nu1, b), *-radial_stress(e2, nu2, b)],
        [1, (a / b) ** 2, -1, -((a / b) ** 2)],
        [0, 0, *radial_stress(e2, nu2, c)],
    ]
    found = np.linalg.solve(rows, [-pressure / e1, 0, 0, 0]).reshape(2, 2)
    hoop = ", ".join(f"{first} + {second}*a^2/(x^2 + y^2)" for first, second in found)
    return stated(
        "A quarter of a lined pipe under pressure",
        domain={"x": [0, "c"], "y": [0, "c"]},
        geometry={
            "shapes": {"bore": disk("a"), "liner": disk("b"), "pipe": disk("c")},
            "region": "box & pipe - bore",
        },
        parameters={"a": a, "b": b, "c": c, "P": pressure},
        define={
            "E": f"where(inside(liner), {e1}, {e2})",
            "nu": f"where(inside(liner), {nu1}, {nu2})",
            **PLANE_STRAIN,
        },
        equations=["div(stress) = 0"],
        conditions={
            "bore": "dot(stress, normal) = -P*normal",
            "pipe": "dot(stress, normal) = 0",
            "x = 0": ["u = 0", "stress[0][1] = 0"],
            "y = 0": ["v = 0", "stress[0][1] = 0"],
        },
        reference={u: f"{x}*where(inside(liner), {hoop})" for u, x in ("ux", "vy")},
    )


DRAWS = (wall, laminate, inclusion, junction, lined_pipe)
