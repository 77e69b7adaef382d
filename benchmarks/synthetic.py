"""Make the synthetic measurements in specs/data/, from known solutions and seeded noise.

python -m benchmarks.synthetic
"""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from scipy.special import jv

from benchmarks import references

FOLDER = Path(__file__).parents[1] / "specs" / "data"
Columns = dict[str, np.ndarray]

OMEGA, WOMERSLEY = 2 * np.pi, 3.0
VISCOSITY = OMEGA / WOMERSLEY**2
STEADY, PULSE = 2.0, 8.0
"""The tube has radius 1 and length 2 along y, and −∂p/∂y = STEADY + PULSE·cos(ωt)."""
PLANES = (-0.5, 0.0, 0.5)
NOISE = 0.05
"""Of the plane data, as a part of the root mean square of the velocity in the planes."""


def burgers(noise: float, rng: np.random.Generator) -> Columns:
    grid = references.burgers(2)
    x, t = np.unravel_index(rng.choice(grid["u"].size, 2000, replace=False), grid["u"].shape)
    u = grid["u"][x, t]
    return {"x": grid["x"][x], "t": grid["t"][t], "u": rng.normal(u, noise * u.std())}


def plate(rng: np.random.Generator) -> Columns:
    x, y = rng.uniform(0, 1, (2, 400))
    return {"x": x, "y": y, "T": np.hypot(x + 1, y - 0.5)}


def womersley(radius: np.ndarray, t: np.ndarray) -> Columns:
    """The axial velocity, its slope along the radius, and the axial pressure gradient."""
    k, wave = 1j**1.5 * WOMERSLEY, PULSE / (1j * OMEGA) * np.exp(1j * OMEGA * t)
    pulse, pulse_slope = wave * (1 - jv(0, k * radius) / jv(0, k)), wave * k * jv(1, k * radius)
    return {
        "v": STEADY * (1 - radius**2) / (4 * VISCOSITY) + pulse.real,
        "slope": -STEADY * radius / (2 * VISCOSITY) + (pulse_slope / jv(0, k)).real,
        "p_y": -STEADY - PULSE * np.cos(OMEGA * t),
    }


def tube_planes(rng: np.random.Generator) -> Columns:
    z = np.repeat(PLANES, 800)
    across, y, t = rng.uniform([-1, 0, 0], [1, 2, 1], (len(z), 3)).T
    x = across * np.sqrt(1 - z**2)
    v = womersley(np.hypot(x, z), t)["v"]
    return {"x": x, "y": y, "z": z, "t": t, **_noisy({"across": 0 * v, "along": v}, rng)}


def in_tube(count: int, rng: np.random.Generator) -> Columns:
    square, angle, y, t = rng.uniform(0, [1, 2 * np.pi, 2, 1], (count, 4)).T
    return {"x": square**0.5 * np.cos(angle), "y": y, "z": square**0.5 * np.sin(angle), "t": t}


def tube_truth(rng: np.random.Generator) -> Columns:
    at = in_tube(1000, rng)
    at |= {"x": 0.99 * at["x"], "z": 0.99 * at["z"]}  # Inside the wall that its points give, too.
    return at | {"v": womersley(np.hypot(at["x"], at["z"]), at["t"])["v"]}


def tube_wall(rng: np.random.Generator) -> Columns:
    angle, y = (a.ravel() for a in np.meshgrid(np.arange(60) * np.pi / 30, np.linspace(0, 2, 25)))
    at = {"x": np.cos(angle), "y": y, "z": np.sin(angle), "t": rng.uniform(0, 1, len(y))}
    return at | dict.fromkeys("uvw", 0 * y)


def ethier_steinman(x: np.ndarray, y: np.ndarray, z: np.ndarray, t: np.ndarray) -> Columns:
    """The exact Navier–Stokes flow of Ethier and Steinman (1994), with a = d = ν = 1."""

    def component(a: np.ndarray, b: np.ndarray, c: np.ndarray) -> np.ndarray:
        return -(np.exp(a) * np.sin(b + c) + np.exp(c) * np.cos(a + b)) * np.exp(-t)

    return {"u": component(x, y, z), "v": component(y, z, x), "w": component(z, x, y)}


def cube_planes(rng: np.random.Generator) -> Columns:
    at = _in_cube(1200, rng) | {"z": np.repeat(PLANES, 400)}
    flow = ethier_steinman(**at)
    return at | _noisy({"u": flow["u"], "v": flow["v"]}, rng)


def cube_edges(rng: np.random.Generator) -> Columns:
    """200 points on each face, and 400 at the start."""
    at = _in_cube(1600, rng)
    for face in range(6):
        at["xyz"[face // 2]][200 * face : 200 * (face + 1)] = (-1) ** face
    at["t"][1200:] = 0
    return at | ethier_steinman(**at)


def _in_cube(count: int, rng: np.random.Generator) -> Columns:
    return dict(zip("xyzt", rng.uniform([-1, -1, -1, 0], 1, (count, 4)).T, strict=True))


def _noisy(velocity: Columns, rng: np.random.Generator) -> Columns:
    speed = np.sqrt(np.mean(sum(component**2 for component in velocity.values())))
    return {name: rng.normal(component, NOISE * speed) for name, component in velocity.items()}


def write(file: Path, columns: Mapping[str, np.ndarray], digits: int = 7) -> None:
    table = np.column_stack(list(columns.values())).round(12) + 0.0
    np.savetxt(file, table, f"%.{digits}g", ",", header=",".join(columns), comments="")


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    write(FOLDER / "burgers.csv", burgers(0.01, np.random.default_rng(0)))
    for make in (plate, tube_planes, tube_wall, tube_truth, cube_planes, cube_edges):
        digits = 7 if make is plate else 5
        write(FOLDER / f"{make.__name__}.csv", make(np.random.default_rng(0)), digits)


if __name__ == "__main__":
    main()
