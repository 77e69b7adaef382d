"""Install pdespec as a user would, outside the checkout, and solve with it.

    python -m benchmarks.install

It takes the last commit, and needs git and a package index. One temporary environment gets a wheel,
then the git URL in its place, and then loses NGSolve.
"""

import json
import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
INCLUSION = """
domain: {x: [-1, 1.1], y: [-0.9, 1]}
geometry: {shapes: {core: {disk: {center: [0, 0], radius: 0.45}}}, region: box}
fields: [T]
define:
  k: where(inside(core), 1000, 1)
  outer: 1 + x*(1 - 0.45^2*999/1001/(x^2 + y^2))
equations: [div(k*grad(T)) = 0]
conditions: [{at: boundary, equation: T = outer}]
reference: {T: "where(inside(core), 1 + 2*x/1001, outer)"}
expect: {status: converged, relative_l2: 1e-5}
"""
HELMHOLTZ = """
domain: {x: [-1, 1], y: [-1, 1]}
fields: [u]
define: {exact: sin(pi*x)*sin(4*pi*y)}
equations: [laplacian(u) + u = (1 - 17*pi^2)*exact]
conditions: [{at: boundary, equation: u = 0}]
reference: {u: exact}
accuracy: 1e-3
expect: {status: converged, relative_l2: 3e-3}
"""


def call(home: Path, *words: str | Path) -> None:
    """In `home`, with no way to the checkout's code."""
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    environment["PDESPEC_CACHE"] = ""
    done = subprocess.run(words, cwd=home, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, words))} failed:\n{done.stdout}{done.stderr}")


def solve(home: Path, label: str, spec: str, method: str, why: str = "") -> None:
    (home / "spec.yaml").write_text(spec)
    call(home, home / "venv/bin/pdespec", "run", "spec.yaml", "--out", "run", "--overwrite")
    result = json.loads((home / "run/result.json").read_text())
    [error], reason = result["relative_l2"].values(), result["method_reason"]
    print(f"{label}: error {error:.1e} by {result['method']}, as {reason}", flush=True)
    if result["method"] != method or why not in reason or not (home / "run/report.html").exists():
        sys.exit(f"expected the method {method}, its reason and a report")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        home, url = Path(name), f"git+{ROOT.as_uri()}"
        venv.create(home / "venv", with_pip=True)
        pip = home / "venv/bin/pip"
        call(home, pip, "wheel", "--no-deps", url)
        call(home, pip, "install", "--no-compile", next(home.glob("*.whl")))
        solve(home, "from a wheel", INCLUSION, "elements")
        call(home, pip, "uninstall", "--yes", "pdespec")
        call(home, pip, "install", "--no-compile", url)
        solve(home, "from a git URL", INCLUSION, "elements")
        call(home, pip, "uninstall", "--yes", "ngsolve", "netgen-mesher")
        solve(home, "without NGSolve", HELMHOLTZ, "network", "NGSolve is not installed")


if __name__ == "__main__":
    main()
