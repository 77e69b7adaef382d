"""Measure how the processor time of `pdespec validate` grows with a polygon's vertices.

python -m benchmarks.polygon
"""

import json
import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path

_FEW, _MANY = 200, 2000
_SECONDS, _RATIO = 5, 15
_REPEATS = 3


def spec(vertices: int) -> dict[str, object]:
    """Poisson's equation in a flower of five petals."""
    angles = (2 * math.pi * k / vertices for k in range(vertices))
    polar = ((1 + 0.3 * math.cos(5 * angle), angle) for angle in angles)
    corners = [[round(r * math.cos(a), 6), round(r * math.sin(a), 6)] for r, a in polar]
    return {
        "domain": {"x": [-2, 2], "y": [-2, 2]},
        "geometry": {"shapes": {"flower": {"polygon": corners}}, "region": "flower"},
        "fields": ["u"],
        "equations": ["-laplacian(u) = 1"],
        "conditions": [{"at": "boundary", "equation": "u = 0"}],
    }


def seconds(path: Path) -> float:
    """Of a whole process, imports included."""
    before = os.times()
    command = [sys.executable, "-m", "pdespec", "validate", str(path)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return sum(os.times()[2:4]) - sum(before[2:4])


def main() -> int:
    least = {}
    with tempfile.TemporaryDirectory() as folder:
        for vertices in (_FEW, _MANY):
            (path := Path(folder, f"{vertices}.yaml")).write_text(json.dumps(spec(vertices)))
            least[vertices] = min(seconds(path) for _ in range(_REPEATS))
            print(f"{vertices} vertices: {least[vertices]:.2f} s of processor time")
    ratio = least[_MANY] / least[_FEW]
    print(f"ratio {ratio:.1f}; the goal is at most {_SECONDS} s and {_RATIO}")
    return int(least[_MANY] > _SECONDS or ratio > _RATIO)


if __name__ == "__main__":
    sys.exit(main())
