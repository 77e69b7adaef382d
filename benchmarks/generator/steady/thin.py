"""Regions that are far longer than they are thick."""

from random import Random

from benchmarks.generator.stating import (
    ELASTIC,
    METALS,
    Spec,
    ambient,
    disk,
    edges,
    robin_root,
    spread,
    stated,
)


def fin(random: Random) -> Spec:
    """The slowest mode across the thickness, and in 3D a second term that varies along the root."""
    is_solid, length = random.random() < 0.3, spread(random, 5e-3, 1)
    half = spread(random, 1e-3 if is_solid else 1e-4, 2e-2, length)
    k = random.choice(METALS).conductivity
    h = spread(random, 1, 100, k * half / length**2)
    along = "cosh(m*(L - x))/cosh(m*L)" + " + cos(pi*z/L)*cosh(n*(L - x))/cosh(n*L)/2" * is_solid
    return stated(
        f"A cooling fin in {2 + is_solid}D, {length / half / 2:.0f} times as long as thick",
        domain={"x": [0, "L"], "y": ["-d", "d"]} | ({"z": [0, "L"]} if is_solid else {}),
        parameters={
            "L": length, "d": half, "k": k, "h": h, "T0": ambient(random),
            "dT": spread(random, 10, 300), "m": robin_root(h * half / k) / half,
            **({"n": "sqrt(m^2 + (pi/L)^2)"} if is_solid else {}),
        },
        equations=["laplacian(T) = 0"],
        conditions={
            "x = 0": "T = T0 + dT*cos(m*y)" + "*(1 + cos(pi*z/L)/2)" * is_solid,
            "y = -d or y = d": "-k*dn(T) = h*(T - T0)",
            "x = L" + " or z = 0 or z = L" * is_solid: "dn(T) = 0",
        },
        reference={"T": f"T0 + dT*cos(m*y)*({along})"},
    )  # fmt: skip


def cantilever(random: Random) -> Spec:
    """Timoshenko and Goodier's solution, whose root warps as the shear asks."""
    (modulus, nu), length = random.choice(ELASTIC), spread(random, 1e-4, 10)
    depth = spread(random, 1e-3, 5e-2, length)
    load = spread(random, 1e-4, 1e-2, modulus * depth**3 / length**2)
    return stated(
        f"A cantilever in plane stress, {length / depth:.0f} times as long as deep",
        domain={"x": [0, "L"], "y": ["-d/2", "d/2"]},
        parameters={"L": length, "d": depth, "E": modulus, "nu": nu, "P": load, "I": "d^3/12"},
        define={
            "strain": "sym(grad([u, v]))",
            "stress": "E/(1 - nu^2)*((1 - nu)*strain + nu*trace(strain)*identity)",
        },
        equations=["div(stress) = 0"],
        conditions={
            "x = 0": ["u = -P*y/(6*E*I)*(2 + nu)*(y^2 - d^2/4)", "v = P/(2*E*I)*nu*y^2*L"],
            "x = L": "dot(stress, normal) = [0, P/(2*I)*(d^2/4 - y^2)]",
            "y = -d/2 or y = d/2": "dot(stress, normal) = 0",
        },
        reference={
            "u": "-P*y/(6*E*I)*((6*L - 3*x)*x + (2 + nu)*(y^2 - d^2/4))",
            "v": "P/(6*E*I)*(3*nu*y^2*(L - x) + (4 + 5*nu)*d^2*x/4 + (3*L - x)*x^2)",
        },
    )


def _ring(a: float, b: float) -> Spec:
    return {
        "domain": {x: [-b, b] for x in "xy"},
        "geometry": {
            "shapes": {"inner": disk(str(a)), "outer": disk(str(b))},
            "region": "outer - inner",
        },
    }


def sunlit_tube(random: Random) -> Spec:
    radius, k = spread(random, 2e-3, 2), random.choice(METALS).conductivity
    a, b = edges(radius, [spread(random, 2e-3, 5e-2, radius)])
    h = spread(random, 0.3, 100, k * (b - a) / a**2)
    return stated(
        f"A tube heated from one side, its radius {a / (b - a):.0f} times its wall",
        **_ring(a, b),
        parameters={
            "a": a, "b": b, "k": k, "h": h, "q": spread(random, 10, 200, h), "T0": ambient(random),
            "g": "(k - h*a)/(k + h*a)",
        },
        define={"s": "(x^2 + y^2)/a^2"},
        equations=["laplacian(T) = 0"],
        conditions={"inner": "-k*dn(T) = h*(T - T0)", "outer": "k*dn(T) = q*(1 + x/b)"},
        reference={"T": "T0 + q*b/(h*a) + q*b/(2*k)*log(s) + q/k*x*(1 + g/s)/(1 - g*a^2/b^2)"},
    )  # fmt: skip


def viscometer(random: Random) -> Spec:
    """Couette's flow, at the speed A·r + B/r. It is stable, since the outer wall turns."""
    radius, mu = spread(random, 5e-3, 0.2), spread(random, 1e-3, 1)
    a, b = edges(radius, [spread(random, 0.02, 0.2, radius)])
    turning = spread(random, 5, 100, mu / (1000 * b * (b - a)))
    return stated(
        f"Flow between cylinders, their radius {a / (b - a):.0f} times the gap",
        **_ring(a, b),
        parameters={"a": a, "b": b, "rho": 1000, "mu": mu, "w": turning, "A": "w*b^2/(b^2 - a^2)"},
        define={"vel": ["u", "v"], "s": "(x^2 + y^2)/a^2"},
        equations=["rho*dot(grad(vel), vel) + grad(p) = mu*laplacian(vel)", "div(vel) = 0"],
        conditions={
            "inner": "vel = 0",
            "outer": ["u = -w*y", "v = w*x"],
            "x = a and y = 0": "p = 0",
        },
        reference={
            "u": "-A*y*(1 - 1/s)",
            "v": "A*x*(1 - 1/s)",
            "p": "rho*A^2*a^2*((s - 1/s)/2 - log(s))",
        },
    )


DRAWS = (fin, fin, cantilever, sunlit_tube, viscometer)
