"""Steady heat in a synthetic STEP part, by elements, at two sizes a factor of ten apart.

python -m benchmarks.size [small] [large] [--out runs/size]

The part is an aluminium block with cooling holes through it, heated on one face. The large one has
more holes, and so about ten times the unknowns at the same accuracy: over a million.
"""

import argparse
import sys
from pathlib import Path
from typing import Any

import yaml
from netgen import occ

from benchmarks.runs import Measured, heading, once, row

HOLES = {"small": (4, 2), "large": (10, 10)}
PITCH, RADIUS, THICKNESS = 20.0, 5.0, 20.0
"""In millimetres."""
ACCURACY = 2e-5
FLUX = 1e5
"""In W/m²."""
LEAST_UNKNOWNS = 10**6
MOST_SECONDS, MOST_GIGABYTES, MOST_RATIO = 180, 6, 15


def write_part(path: Path, columns: int, rows: int) -> None:
    block = occ.Box((0, 0, 0), (columns * PITCH, rows * PITCH, THICKNESS))
    for number in range(columns * rows):
        x, y = ((index + 0.5) * PITCH for index in divmod(number, rows))
        block -= occ.Cylinder((x, y, -1), occ.Z, RADIUS, THICKNESS + 2)
    block.WriteStep(str(path))


def spec(part: str, columns: int, rows: int) -> dict[str, Any]:
    """T is the rise above the coolant. What the holes carry off must equal what is put in."""
    length, width, height = columns * PITCH / 1e3, rows * PITCH / 1e3, THICKNESS / 1e3
    return {
        "method": "elements",
        "accuracy": ACCURACY,
        "domain": {"x": [0, length], "y": [0, width], "z": [0, height]},
        "geometry": {"shapes": {"part": {"step": {"file": part, "scale": 1e-3}}}, "region": "part"},
        "fields": ["T"],
        "parameters": {"k": 200, "h": 5000, "q": FLUX},
        "equations": ["div(k*grad(T)) = 0"],
        "conditions": [
            {"at": "z = 0", "equation": "k*dn(T) = q"},
            {"at": "part and z > 0", "equation": "k*dn(T) = -h*T"},
        ],
        "outputs": {"balance": "integral(h*T, part and z > 0)/integral(q, z = 0)"},
    }


def measure(size: str, out: Path) -> Measured:
    out.mkdir(parents=True, exist_ok=True)
    write_part(out / f"{size}.step", *HOLES[size])
    text = yaml.safe_dump(spec(f"{size}.step", *HOLES[size]), sort_keys=False)
    (out / f"{size}.yaml").write_text(text)
    line = [sys.executable, "-m", "pdespec", "run", out / f"{size}.yaml", "--out", out / size]
    return once([*line, "--overwrite"], out / size / "result.json", [text])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", nargs="*", metavar="small|large", default=list(HOLES))
    parser.add_argument("--out", type=Path, default=Path("runs/size"))
    arguments = parser.parse_args()
    if unknown := set(arguments.sizes) - set(HOLES):
        parser.error(f"no such size: {', '.join(sorted(unknown))}")
    heading("Part", "Status", "Unknowns", "Error estimate", "Heat balance", "Seconds", "GB")
    runs = {}
    for size in arguments.sizes:
        run = runs[size] = measure(size, arguments.out)
        result = run.result
        errors = result.error_estimate["T"], abs(result.outputs["balance"] - 1)
        figures = (
            *(f"{error:.0e}" for error in errors),
            f"{run.seconds:.0f}",
            f"{run.gigabytes:.2f}",
        )
        row(size, result.status, f"{result.parameters:,}", *figures)
    if len(runs) == len(HOLES):
        small, large = runs["small"], runs["large"]
        ratios = large.seconds / small.seconds, large.gigabytes / small.gigabytes
        unknowns = large.result.parameters / small.result.parameters
        row("ratio", "", f"{unknowns:.1f}", "", "", *(f"{ratio:.1f}" for ratio in ratios))
        if large.result.status != "converged" or large.result.parameters < LEAST_UNKNOWNS:
            sys.exit(f"the large part was not solved with {LEAST_UNKNOWNS:,} unknowns")
        if (
            large.seconds > MOST_SECONDS
            or large.gigabytes > MOST_GIGABYTES
            or max(ratios) > MOST_RATIO
        ):
            sys.exit(f"over {MOST_SECONDS} s, {MOST_GIGABYTES} GB or a ratio of {MOST_RATIO}")


if __name__ == "__main__":
    main()
