"""Compute the files in specs/reference/ with classical methods.

    python -m benchmarks.references [NAME...]

Each problem is solved at two resolutions. The finer is saved, and their distance is printed.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import fft
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.special import softmax

FOLDER = Path(__file__).parents[1] / "specs" / "reference"

Arrays = dict[str, np.ndarray]
Function = Callable[[np.ndarray], np.ndarray]


def predator_prey(refinement: int) -> Arrays:
    """The Dormand–Prince method of order 8."""
    t = np.linspace(0, 12, 1201)
    tolerance = 1e-12 / refinement**5
    prey, predators = solve_ivp(
        lambda _, n: [1.5 * n[0] - n[0] * n[1], n[0] * n[1] - 3 * n[1]],
        (0, 12),
        [1, 1],
        method="DOP853",
        t_eval=t,
        rtol=tolerance,
        atol=tolerance,
    ).y
    return {"t": t, "prey": prey, "predators": predators}


def heat(refinement: int) -> Arrays:
    """Duhamel's principle on the modes cos(μx/L), where μ tan μ = hL/k."""
    length, k, capacity, h, water, flux, tau = 0.05, 45, 7800 * 480, 900, 293, 2e5, 30
    x, t = np.linspace(0, length, 51), np.linspace(0, 300, 101)
    biot = h * length / k
    mu = np.array(
        [
            brentq(lambda m: m * np.sin(m) - biot * np.cos(m), n * np.pi, (n + 0.5) * np.pi)
            for n in range(1000 * refinement)
        ]
    )
    steady = flux * ((length - x) / k + 1 / h)
    amplitudes = flux * length / k / (mu**2 * (1 + np.sinc(2 * mu / np.pi)) / 2)
    rates = (k / capacity * (mu / length) ** 2)[:, None]
    lags = (np.exp(-t / tau) - np.exp(-rates * t)) / (rates * tau - 1)
    modes = amplitudes * np.cos(np.outer(x / length, mu))
    return {"x": x, "t": t, "T": water + np.outer(steady, 1 - np.exp(-t / tau)) - modes @ lags}


def burgers(refinement: int) -> Arrays:
    """The Cole–Hopf integral, by the trapezoidal rule in s = (x − y)/√(4νt)."""
    nu = 0.01 / np.pi
    x, t = np.linspace(-1, 1, 256), np.linspace(0, 1, 51)
    s = np.linspace(-15, 15, 300 * refinement)

    def at(time: float) -> np.ndarray:
        y = x[:, None] - np.sqrt(4 * nu * time) * s
        weights = softmax(-np.cos(np.pi * y) / (2 * np.pi * nu) - s**2, axis=1)
        return -np.sum(weights * np.sin(np.pi * y), axis=1)

    return {"x": x, "t": t, "u": np.column_stack([at(time) for time in t])}


def allen_cahn(refinement: int) -> Arrays:
    """A Fourier spectral method."""
    x, t = np.linspace(-1, 1, 256, endpoint=False), np.linspace(0, 1, 51)
    u = periodic(
        x,
        t,
        initial=lambda x: x**2 * np.cos(np.pi * x),
        diffusivity=1e-4,
        reaction=lambda u: 5 * u * (1 - u * u),
        modes=4096 * refinement,
        steps=40 * refinement,
    )
    return {"x": x, "t": t, "u": u.real}


def schrodinger(refinement: int) -> Arrays:
    """A Fourier spectral method. Nothing damps the kink at the seam, so it converges slowly."""
    x, t = np.linspace(-5, 5, 128, endpoint=False), np.linspace(0, np.pi / 2, 51)
    h = periodic(
        x,
        t,
        initial=lambda x: 2 / np.cosh(x),
        diffusivity=0.5j,
        reaction=lambda h: 1j * (h.real**2 + h.imag**2) * h,
        modes=4096 * refinement,
        steps=400 * refinement,
    )
    return {"x": x, "t": t, "u": h.real, "v": h.imag}


def periodic(
    x: np.ndarray,
    t: np.ndarray,
    initial: Function,
    diffusivity: complex,
    reaction: Function,
    modes: int,
    steps: int,
) -> np.ndarray:
    """u_t = D u_xx + R(u) by Lawson's Runge–Kutta method, with `steps` steps between outputs."""
    period, dt = len(x) * (x[1] - x[0]), (t[1] - t[0]) / steps
    harmonics = np.rint(fft.fftfreq(modes, 1 / modes)).astype(int)
    half = np.exp(-diffusivity * (2 * np.pi * harmonics / period) ** 2 * dt / 2)
    # A kink's spectrum decays slowly: taken on the working grid it would alias at second order.
    fine = np.linspace(x[0], x[0] + period, 2**21, endpoint=False)
    spectrum = fft.fft(initial(fine), norm="forward")[harmonics]

    def change(spectrum: np.ndarray) -> np.ndarray:
        return dt * fft.fft(reaction(fft.ifft(spectrum, norm="forward")), norm="forward")

    states = [initial(x)]
    for _ in t[1:]:
        for _ in range(steps):
            middle, a = half * spectrum, half * change(spectrum)
            b = change(middle + a / 2)
            c = change(middle + b / 2)
            d = change(half * (middle + c))
            spectrum = half * (middle + (a + 2 * (b + c)) / 6) + d / 6
        states.append(fft.ifft(spectrum, norm="forward")[:: modes // len(x)])
    return np.column_stack(states)


METHODS = {m.__name__: m for m in (predator_prey, heat, burgers, allen_cahn, schrodinger)}


def main() -> None:
    parser = argparse.ArgumentParser(description="Compute the gallery's reference files.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(METHODS))
    names = parser.parse_args().names or list(METHODS)
    if unknown := set(names) - set(METHODS):
        parser.error(f"no reference is called {', '.join(sorted(unknown))}")
    for name in names:
        coarse, fine = METHODS[name](1), METHODS[name](2)
        change = max(np.linalg.norm(coarse[k] - fine[k]) / np.linalg.norm(fine[k]) for k in fine)
        np.savez_compressed(FOLDER / f"{name}.npz", allow_pickle=False, **fine)
        print(f"{name}: relative L2 distance {change:.1e} from half the resolution")


if __name__ == "__main__":
    main()
