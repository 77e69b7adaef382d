"""Corners and changes of condition, with the singular solutions that belong to them."""

from collections.abc import Sequence
from random import Random

from benchmarks.generator.solutions import signed
from benchmarks.generator.stating import ELASTIC, PLANE_STRAIN, Spec, ambient, disk, spread, stated


def _modes(random: Random, degrees: int, angle: str) -> tuple[str, list[str], str]:
    """A name, each leg's condition, and the first three terms r^λ·f(λθ) that meet both.

    `angle` is zero halfway between the legs, and negative on the first.
    """
    held = random.choice(((True, False), (False, True)) * 2 + ((True, True), (False, False)))
    powers = [f"{180 * n - 90 * (held[0] != held[1])}/{degrees}" for n in (1, 2, 3)]
    weights = [1, signed(random, 0.1, 0.6), signed(random, 0.1, 0.6)]
    series = " + ".join(
        f"{weight}*((x^2 + y^2)/L^2)^({power}/2)"
        f"*{'sin' if held[0] else 'cos'}({power}*({angle} + {degrees}*pi/360))"
        for weight, power in zip(weights, powers, strict=True)
    )
    name = " and ".join("held" if leg else "insulated" for leg in held)
    return name, ["T = T0" if leg else "dn(T) = 0" for leg in held], series


def _outer(random: Random, places: Sequence[str]) -> dict[str, str]:
    """The first place is held, which makes the solution unique."""
    kinds = ("T = far", "dn(T) = dn(far)", "L*dn(T) + 3*T = L*dn(far) + 3*far")
    return {at: random.choice(kinds) if n else kinds[0] for n, at in enumerate(places)}


def _scales(random: Random) -> dict[str, float]:
    return {"L": spread(random, 1e-6, 100), "T0": ambient(random), "dT": spread(random, 5, 500)}


def _sides(random: Random, axes: str) -> dict[str, list[str]]:
    return {x: [f"-{spread(random, 0.4, 1)}*L", f"{spread(random, 0.4, 1)}*L"] for x in axes}


def notch(random: Random) -> Spec:
    degrees, is_round = random.randrange(200, 351, 10), random.random() < 0.4
    name, legs, series = _modes(random, degrees, "atan2(y, x)")
    x, y = (f"3*L*{f}({degrees}*pi/360)" for f in ("cos", "sin"))
    shapes = {"notch": {"polygon": [[0, 0], [x, y], ["-4*L", y], ["-4*L", f"-{y}"], [x, f"-{y}"]]}}
    body = "body" if is_round else "box"
    return stated(
        f"A notched {'disk' if is_round else 'plate'}, {degrees}°, {name}",
        domain={x: ["-L", "L"] for x in "xy"} if is_round else _sides(random, "xy"),
        geometry={
            "shapes": shapes | ({body: disk("L")} if is_round else {}),
            "region": f"{body} - notch",
        },
        parameters=_scales(random),
        define={"far": f"T0 + dT*({series})"},
        equations=["laplacian(T) = 0"],
        conditions={"notch and y < 0": legs[0], "notch and y > 0": legs[1], body: "T = far"},
        reference={"T": "far"},
    )


def step(random: Random) -> Spec:
    """A plane solution times a linear function of z is harmonic too."""
    axes = random.choice(("xy", "xy", "xy", "xyz"))
    name, legs, series = _modes(random, 270, "atan2(y - x, -x - y)")
    domain, n = _sides(random, axes), len(axes)
    cut = {"low": [0, 0, "-2*L"][:n], "high": ["2*L"] * n}
    return stated(
        f"An L-shaped {'plate' if n == 2 else 'block'}, {name}",
        domain=domain,
        geometry={"shapes": {"cut": {"box": cut}}, "region": "box - cut"},
        parameters=_scales(random),
        define={"far": f"T0 + dT*({series})" + "*(1 + z/(2*L))" * (n == 3)},
        equations=["laplacian(T) = 0"],
        conditions={
            "cut and y < x": legs[0],
            "cut and y > x": legs[1],
            **_outer(random, [f"{x} = {end}" for x, ends in domain.items() for end in ends]),
        },
        reference={"T": "far"},
    )


def half_held(random: Random) -> Spec:
    """The condition changes along a straight edge, as in Motz's problem."""
    name, legs, series = _modes(random, 180, "atan2(x, y)")
    while legs[0] == legs[1]:
        name, legs, series = _modes(random, 180, "atan2(x, y)")
    (left, right), top = _sides(random, "x")["x"], f"{spread(random, 0.2, 1)}*L"
    return stated(
        f"An edge that is {name}",
        domain={"x": [left, right], "y": [0, top]},
        parameters=_scales(random),
        define={"far": f"T0 + dT*({series})"},
        equations=["laplacian(T) = 0"],
        conditions={
            "y = 0 and x < 0": legs[0],
            "y = 0 and x > 0": legs[1],
            **_outer(random, [f"y = {top}", f"x = {left}", f"x = {right}"]),
        },
        reference={"T": "far"},
    )


def electrode(random: Random) -> Spec:
    """The potential depends only on which ellipse about the electrode's rims a point lies on."""
    is_round, size = random.random() < 0.5, spread(random, 1e-6, 10)
    x, y = "rz" if is_round else "xy"
    a = spread(random, 0.01, 0.4, size)
    potential = ("V0*(1 - 2/pi*atan({}))" if is_round else "V0*(1 - asinh({})/asinh(L/a))").format
    return stated(
        f"A {'disk' if is_round else 'strip'} electrode, {a / size:.2g} of the cell's width",
        coordinates="cylindrical" if is_round else None,
        domain={x: [0 if is_round else "-L", "L"], y: [0, "H"]},
        parameters={
            "L": size, "H": spread(random, 0.5, 2, size), "a": a, "V0": spread(random, 0.01, 1e4)
        },
        define={
            "s": f"({x}^2 + {y}^2)/a^2 - 1",
            "root": f"sqrt(s^2 + 4*{y}^2/a^2)",
            "far": potential("sqrt((s + root)/2)"),
        },
        equations=["laplacian(V) = 0"],
        conditions={
            f"{y} = 0 and {'r < a' if is_round else '-a < x < a'}": "V = V0",
            f"{y} = 0 and {x} > a" + " or y = 0 and x < -a" * (not is_round): "dn(V) = 0",
            f"{y} = H or {x} = L" + " or x = -L" * (not is_round): "V = far",
        },
        # Near the electrode, s + root would cancel.
        reference={"V": f"where(s > 0, far, {potential(f'{y}/a*sqrt(2/(root - s))')})"},
    )  # fmt: skip


def crack(random: Random) -> Spec:
    """Half of a plate around the tip of an opening crack: the first term of Williams's series."""
    (modulus, nu), size = random.choice(ELASTIC), spread(random, 1e-4, 1)
    left, right = _sides(random, "x")["x"]
    return stated(
        "The tip of a crack, in plane strain",
        domain={"x": [left, right], "y": [0, "L"]},
        parameters={"L": size, "E": modulus, "nu": nu, "K": spread(random, 1e5, 5e7)},
        define={
            **PLANE_STRAIN,
            "angle": "pi/2 - atan2(x, y)",
            "size": "K/(2*mu)*sqrt(sqrt(x^2 + y^2)/(2*pi))*(3 - 4*nu - cos(angle))",
        },
        equations=["div(stress) = 0"],
        conditions={
            "y = 0 and x < 0": "dot(stress, normal) = 0",
            "y = 0 and x > 0": ["v = 0", "stress[0][1] = 0"],
            f"y = L or x = {left} or x = {right}": [
                "u = size*cos(angle/2)",
                "v = size*sin(angle/2)",
            ],
        },
        reference={"u": "size*cos(angle/2)", "v": "size*sin(angle/2)"},
    )


DRAWS = (notch, step, half_held, electrode, crack)
