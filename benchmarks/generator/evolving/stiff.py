"""Rates that lie many orders apart."""

from math import pi, prod, sqrt
from random import Random

from benchmarks.generator.stating import METALS, Spec, ambient, robin_root, spread, stated


def chain(random: Random) -> Spec:
    """Each species decays into the next: Bateman's solution."""
    span, names = spread(random, 1e-6, 1e9), "abcde"[: random.randint(3, 5)]
    decades = [0, *random.sample(range(1, 8), len(names) - 1)]
    rates = [spread(random, 1, 4, 10**n / span) for n in random.sample(decades, len(names))]
    start, reference, equations = spread(random, 1e-6, 1e20), {}, []
    for n, name in enumerate(names):
        gain = f"k{n}*{names[n - 1]}" if n else ""
        equations.append(f"{name}_t = {gain} - k{n + 1}*{name}")
        own = rates[: n + 1]
        reference[name] = " + ".join(
            f"{start * prod(own[:-1]) / prod(other - k for other in own if other != k)}*exp(-{k}*t)"
            for k in own
        )
    return stated(
        f"A chain of {len(names)} decays, their rates {max(rates) / min(rates):.0e} apart",
        domain={"t": [0, span]},
        parameters={f"k{n}": k for n, k in enumerate(rates, 1)},
        equations=equations,
        conditions={"t = 0": [f"a = {start}", *(f"{name} = 0" for name in names[1:])]},
        reference=reference,
    )


def titration(random: Random) -> Spec:
    """A + B → C, with B in excess, over far longer than the reaction takes."""
    span, start, speed = spread(random, 1, 1e4), spread(random, 1e-4, 100), spread(random, 1e2, 1e6)
    excess = spread(random, 1e-2, 1, start)
    return stated(
        f"A reaction of second order, {speed:.0e} times quicker than the run",
        domain={"t": [0, span]},
        parameters={"a0": start, "e": excess, "k": float(f"{speed / (start * span):.2g}")},
        define={"left": "e*a0*exp(-k*e*t)/(a0 + e - a0*exp(-k*e*t))"},
        equations=["a_t = -k*a*b", "b_t = -k*a*b", "c_t = k*a*b"],
        conditions={"t = 0": ["a = a0", "b = a0 + e", "c = 0"]},
        reference={"a": "left", "b": "left + e", "c": "a0 - left"},
    )


def autocatalysis(random: Random) -> Spec:
    """A + B → 2B. When it takes off depends on the relative accuracy of a trace of B."""
    span, total = spread(random, 1e-3, 1e5), spread(random, 1e-3, 1e3)
    trace = spread(random, 1e-12, 1e-4)
    return stated(
        f"Autocatalysis from a trace of {trace:.0e}",
        domain={"t": [0, span]},
        parameters={
            "a0": total,
            "b0": f"{trace}*a0",
            "k": spread(random, 40, 300, 1 / total / span),
        },
        define={"left": "a0*exp(-k*(a0 + b0)*t)"},
        equations=["a_t = -k*a*b", "b_t = k*a*b"],
        conditions={"t = 0": ["a = a0", "b = b0"]},
        reference={"a": "(a0 + b0)*left/(b0 + left)", "b": "(a0 + b0)*b0/(b0 + left)"},
    )


def stray_inductance(random: Random) -> Spec:
    """A filter on an alternating source. The resistor's equation is algebraic."""
    r, c = spread(random, 10, 1e5), spread(random, 1e-9, 1e-4)
    coil, omega = spread(random, 1e-8, 1e-3, r**2 * c), spread(random, 0.3, 10, 1 / (r * c))
    fast = -(r + sqrt(r**2 - 4 * coil / c)) / (2 * coil)
    slow, gain = 1 / (coil * c * fast), 1 / complex(1 - omega**2 * coil * c, omega * r * c)
    quick = (slow * gain.real + omega * gain.imag) / (fast - slow)
    voltage = (
        f"V0*({gain.real}*cos(w*t) + {-gain.imag}*sin(w*t)"
        f" + {quick}*exp({fast}*t) + {-gain.real - quick}*exp({slow}*t))"
    )
    return stated(
        f"A filter with a stray inductance, its rates {fast / slow:.0e} apart",
        domain={"t": [0, spread(random, 2, 30, 2 * pi / omega)]},
        parameters={"R": r, "C": c, "L": coil, "w": omega, "V0": spread(random, 0.1, 300)},
        define={"exact": voltage},
        equations=["C*V_t = I", "L*I_t + U + V = V0*cos(w*t)", "U = R*I"],
        conditions={"t = 0": ["V = 0", "I = 0"]},
        reference={"V": "exact", "I": "C*exact_t", "U": "R*C*exact_t"},
    )


def sheet(random: Random) -> Spec:
    """Two modes across half a sheet: the slow one of cooling, and one that evens out at once."""
    solid, half, h = random.choice(METALS), spread(random, 1e-4, 5e-3), spread(random, 3, 100)
    is_plane, biot = random.random() < 0.4, h * half / solid.conductivity
    parameters = {
        "d": half, "k": solid.conductivity, "C": solid.capacity, "h": h, "T0": ambient(random),
        "dT": spread(random, 30, 800), "m": robin_root(biot) / half,
        "n": robin_root(biot, 1) / half,
        **({"L": spread(random, 1, 5, half / sqrt(biot))} if is_plane else {}),
    }  # fmt: skip

    def temperature(t: str) -> str:
        along = f"*(1 + cos(pi*y/L)*exp(-k/C*(pi/L)^2*{t})/2)" * is_plane
        return f"T0 + dT*(cos(m*x)*exp(-k/C*m^2*{t}) + cos(n*x)*exp(-k/C*n^2*{t})/4){along}"

    return stated(
        f"A sheet that cools in air, in {1 + is_plane}D, Biot number {biot:.0e}",
        domain={"x": [0, "d"]}
        | ({"y": [0, "L"]} if is_plane else {})
        | {"t": [0, spread(random, 1, 5, solid.capacity * half / h)]},
        parameters=parameters,
        equations=["C*T_t = k*laplacian(T)"],
        conditions={
            "t = 0": f"T = {temperature('0')}",
            "x = 0" + " or y = 0 or y = L" * is_plane: "dn(T) = 0",
            "x = d": "-k*dn(T) = h*(T - T0)",
        },
        reference={"T": temperature("t")},
    )


def sorption(random: Random) -> Spec:
    """A solute binds far quicker than it diffuses. Each cosine has a slow and a fast rate."""
    size, diffusivity = spread(random, 1e-5, 1), spread(random, 1e-11, 1e-8)
    rate = diffusivity * (pi / size) ** 2
    on = spread(random, 1e2, 1e7, rate)
    off, free, bound = spread(random, 0.05, 5, on), [], []
    for n, weight in enumerate((1, 0.6, 0.3)):
        total = n**2 * rate + on + off
        fast = -(total + sqrt(total**2 - 4 * n**2 * rate * off)) / 2
        slow = n**2 * rate * off / fast
        first, second = (
            f"{weight / (slow - fast)}*cos({n}*pi*x/L)*exp({root}*t)" for root in (slow, fast)
        )
        free.append(f"{slow + off}*{first} - {fast + off}*{second}")
        bound.append(f"ka*{first} - ka*{second}")
    return stated(
        f"Diffusion with binding that is {on / rate:.0e} times quicker",
        domain={"x": [0, "L"], "t": [0, spread(random, 0.5, 3, (1 + on / off) / rate)]},
        parameters={
            "L": size,
            "D": diffusivity,
            "ka": on,
            "kd": off,
            "c0": spread(random, 1e-6, 10),
        },
        equations=["c_t = D*c_xx - ka*c + kd*s", "s_t = ka*c - kd*s"],
        conditions={
            "t = 0": ["c = c0*(1 + 0.6*cos(pi*x/L) + 0.3*cos(2*pi*x/L))", "s = 0"],
            "boundary": "dn(c) = 0",
        },
        reference={"c": f"c0*({' + '.join(free)})", "s": f"c0*({' + '.join(bound)})"},
    )


DRAWS = (chain, titration, autocatalysis, stray_inductance, sheet, sheet, sorption, sorption)
