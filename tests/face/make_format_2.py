"""Writes the folders in `format-2`, which every later release must open and resume.

    python tests/face/make_format_2.py

Once that format is released, they never change.
"""

import shutil
from pathlib import Path

import pdespec

FOLDER = Path(__file__).with_name("format-2")
SPECS = {
    "steady": {
        "domain": {"x": [-1, 1], "y": [-1, 1]},
        "geometry": {"shapes": {"rim": {"disk": {"center": [0, 0], "radius": 1}}}, "region": "rim"},
        "fields": ["u"],
        "equations": ["-laplacian(u) = 4"],
        "conditions": [{"at": "rim", "equation": "u = 0"}],
        "outputs": {"slope": "u_x", "flux": "integral(dn(u), rim)", "peak": "maximum(u)"},
        "reference": {"u": "1 - x^2 - y^2"},
        "accuracy": 1e-2,
    },
    "in-time": {
        "domain": {"x": [0, "pi"], "t": [0, 1]},
        "fields": ["u"],
        "equations": ["u_t = u_xx"],
        "conditions": [
            {"at": "t = 0", "equation": "u = sin(x)"},
            {"at": "boundary", "equation": "u = 0"},
        ],
        "outputs": {"heat": "integral(u)", "last": "u(x = pi/2, t = 1)"},
        "reference": {"u": "exp(-t)*sin(x)"},
        "accuracy": 1e-2,
    },
    "modes": {
        "domain": {"x": [0, "pi"]},
        "fields": ["u"],
        "eigenvalues": {"lam": {"count": 2}},
        "equations": ["-u_xx = lam*u"],
        "conditions": [{"at": "boundary", "equation": "u = 0"}],
        "outputs": {"tone": "sqrt(lam)"},
        "accuracy": 1e-2,
    },
    "network": {
        "domain": {"t": [0, 1]},
        "fields": ["u"],
        "equations": ["u_t = -u"],
        "conditions": [{"at": "t = 0", "equation": "u = 1"}],
        "outputs": {"dose": "integral(u, t)"},
        "reference": {"u": "exp(-t)"},
        "network": {"layers": 1, "width": 4},
        "sampling": {"points": 32},
        "training": {"stages": [{"optimizer": "gauss_newton", "steps": 30}]},
    },
}

if __name__ == "__main__":
    shutil.rmtree(FOLDER, ignore_errors=True)
    for name, spec in SPECS.items():
        pdespec.solve({"name": name} | spec, out=FOLDER / name)
        for pattern in ("*.png", "*.html", ".lock", "*.previous.npz"):
            for file in (FOLDER / name).glob(pattern):
                file.unlink()
