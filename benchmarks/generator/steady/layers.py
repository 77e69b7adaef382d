"""Thin layers and narrow sources. Terms below e⁻⁴⁰ are left out of the solutions."""

from random import Random

from benchmarks.generator.stating import METALS, Spec, ambient, disk, spread, stated


def _solute(random: Random) -> dict[str, float]:
    return {
        "L": spread(random, 1e-4, 10),
        "D": spread(random, 1e-10, 1e-5),
        "c0": spread(random, 1e-6, 1e3),
    }


def outflow(random: Random) -> Spec:
    kind, parameters = random.choice(("line", "channel", "corner")), _solute(random)
    peclet = spread(random, 100, 1e6 if kind == "line" else 3e4)
    parameters["U"] = float(f"{peclet * parameters['D'] / parameters['L']:.2g}")
    domain, drift, define = {"x": [0, "L"], "y": [0, f"{spread(random, 0.3, 2)}*L"]}, "U*c_x", {}
    top = domain["y"][1]
    if kind == "line":
        del domain["y"]
        conditions, exact = {"x = 0": "c = c0", "x = L": "c = 0"}, "c0*(1 - exp(U*(x - L)/D))"
    elif kind == "channel":
        define = {"m": f"pi/({top})", "fast": "(U + sqrt(U^2 + 4*D^2*m^2))/(2*D)"}
        conditions = {"x = 0": "c = c0*sin(m*y)", f"x = L or y = 0 or y = {top}": "c = 0"}
        exact = "c0*sin(m*y)*(exp(-m^2*x/fast) - exp(fast*(x - L) - m^2*L/fast))"
    else:
        slope = spread(random, 0.3, 3)
        drift += f" + {slope}*U*c_y"
        exact = f"c0*(1 - exp(U*(x - L)/D))*(1 - exp({slope}*U*(y - {top})/D))"
        conditions = {"x = 0 or y = 0": f"c = {exact}", f"x = L or y = {top}": "c = 0"}
    return stated(
        f"Transport to an absorbing wall: {kind}, Péclet number {peclet:g}",
        domain=domain,
        parameters=parameters,
        define=define,
        equations=[f"{drift} = D*laplacian(c)"],
        conditions=conditions,
        reference={"c": exact},
    )


def mixing(random: Random) -> Spec:
    """Two streams meet at a stagnation point, along a line at an angle to the axes."""
    parameters, peclet = _solute(random), spread(random, 1e3, 1e5)
    parameters["rate"] = float(f"{peclet * parameters['D'] / parameters['L'] ** 2:.2g}")
    parameters["angle"] = random.choice((0, spread(random, 0.1, 0.7)))
    return stated(
        f"A mixing layer between two streams, Péclet number {peclet:g}",
        domain={x: ["-L", f"{spread(random, 0.5, 1)}*L"] for x in "xy"},
        parameters=parameters,
        define={
            "along": ["cos(angle)", "sin(angle)"],
            "across": ["-sin(angle)", "cos(angle)"],
            "vel": "rate*(dot([x, y], along)*along - dot([x, y], across)*across)",
            "far": "c0/2*erfc(dot([x, y], across)*sqrt(rate/(2*D)))",
        },
        equations=["dot(vel, grad(c)) = D*laplacian(c)"],
        conditions={"boundary": "c = far"},
        reference={"c": "far"},
    )


def pellet(random: Random) -> Spec:
    is_ball, parameters = random.random() < 0.5, _solute(random)
    thiele = spread(random, 20, 3000 if is_ball else 300)
    parameters["rate"] = float(f"{thiele**2 * parameters['D'] / parameters['L'] ** 2:.2g}")
    if is_ball:
        region = {"coordinates": "spherical", "domain": {"r": [0, "L"]}}
        exact = "c0*L/r*(exp(m*(r - L)) - exp(-m*(r + L)))"
    else:
        region = {
            "domain": {x: ["-L", "L"] for x in "xy"},
            "geometry": {"shapes": {"rod": disk("L")}, "region": "rod"},
        }
        exact = "c0*besseli(0, m*sqrt(x^2 + y^2))/besseli(0, m*L)"
    return stated(
        f"A catalyst {'ball' if is_ball else 'rod'}, Thiele modulus {thiele:g}",
        **region,
        parameters={**parameters, "m": "sqrt(rate/D)"},
        equations=["D*laplacian(c) = rate*c"],
        conditions={"r = L" if is_ball else "rod": "c = c0"},
        reference={"c": exact},
    )


def double_layer(random: Random) -> Spec:
    """Gouy and Chapman's solution of the Poisson–Boltzmann equation, in water."""
    salt, wall = spread(random, 0.1, 500), spread(random, 0.02, 0.25)
    debye = 9.6e-9 / salt**0.5
    return stated(
        f"The double layer at a wall of {wall:g} V",
        domain={"x": [0, "L"]},
        parameters={
            "L": spread(random, 50, 1e4, debye), "c0": salt, "V0": wall, "F": 96485.33,
            "eps": 6.95e-10, "Vt": 0.02569,
        },
        equations=["eps*V_xx = 2*F*c0*sinh(V/Vt)"],
        conditions={"x = 0": "V = V0", "x = L": "V = 0"},
        reference={"V": "4*Vt*atanh(tanh(V0/(4*Vt))*exp(-x*sqrt(2*F*c0/(eps*Vt))))"},
    )  # fmt: skip


def hartmann(random: Random) -> Spec:
    """A liquid metal between insulating walls, across a magnetic field."""
    return stated(
        "Hartmann's flow",
        domain={"x": ["-a", "a"]},
        parameters={
            "a": spread(random, 0.01, 0.1), "B": spread(random, 0.2, 5),
            "G": spread(random, 10, 1e4), "mu": 1.6e-3, "sigma": 1e6, "mu0": "4e-7*pi",
            "m": "B*sqrt(sigma/mu)",
        },
        equations=["mu*u_xx + B/mu0*b_x = -G", "b_xx/(mu0*sigma) + B*u_x = 0"],
        conditions={"boundary": ["u = 0", "b = 0"]},
        reference={
            "u": "G*a/(mu*m)*(1 - exp(m*(x - a)) - exp(-m*(x + a)))",
            "b": "mu0*G*a/B*(exp(m*(x - a)) - exp(-m*(x + a)) - x/a)",
        },
    )  # fmt: skip


def clamped_pipe(random: Random) -> Spec:
    """A thin shell under pressure bends only near its clamped end."""
    radius = spread(random, 0.01, 5)
    wall = spread(random, 1e-3, 2e-2, radius)
    return stated(
        "The bending of a pipe's wall near a flange",
        domain={"x": [0, "L"]},
        parameters={
            "L": spread(random, 5, 100, radius), "R": radius, "d": wall, "E": 2.1e11, "nu": 0.3,
            "P": spread(random, 1e4, 1e6), "D": "E*d^3/(12*(1 - nu^2))", "K": "E*d/R^2",
            "m": "(K/(4*D))^(1/4)",
        },
        equations=["D*w_xxxx + K*w = P"],
        conditions={"x = 0": ["w = 0", "w_x = 0"], "x = L": ["w_xx = 0", "w_xxx = 0"]},
        reference={"w": "P/K*(1 - exp(-m*x)*(cos(m*x) + sin(m*x)))"},
    )  # fmt: skip


def hot_wire(random: Random) -> Spec:
    size, k = spread(random, 1e-3, 1), random.choice(METALS).conductivity
    width = spread(random, 3e-4, 2e-2, size)
    return stated(
        f"A source {size / width:.0f} times narrower than its plate",
        domain={"x": [0, "L"], "y": [0, "L"]},
        parameters={
            "L": size, "w": width, "k": k, "Q": spread(random, 10, 300, k), "T0": ambient(random),
            "x0": spread(random, 0.2, 0.8, size), "y0": spread(random, 0.2, 0.8, size),
        },
        define={"s": "w^2 + (x - x0)^2 + (y - y0)^2", "far": "T0 - Q/(4*pi*k)*log(s/L^2)"},
        equations=["-k*laplacian(T) = Q*w^2/(pi*s^2)"],
        conditions={"boundary": "T = far"},
        reference={"T": "far"},
    )  # fmt: skip


DRAWS = (outflow, outflow, mixing, pellet, double_layer, hartmann, clamped_pipe, hot_wire)
