"""What each peer runs with. docs/performance.md says how these were chosen.

The first layer's activation is `first`, and the others' tanh. `stretch` multiplies the inputs, and
`gain` the outputs. jinns draws each step's `points` from `pool` times as many, and multiplies its
`ridge` by `decay` at each step. DeepXDE takes `adam` steps, and L-BFGS keeps `memory` pairs.
"""

_NETWORK = {"layers": 3, "width": 20, "first": "tanh", "stretch": 1, "points": 2048}
_JINNS = _NETWORK | {"gain": 1, "pool": 1, "ridge": 1e-5, "decay": 0.995}
_DEEPXDE = _NETWORK | {"adam": 200, "memory": 100}

PEERS = {
    "jinns": {
        "helmholtz": _JINNS | {"first": "sin", "stretch": 8, "gain": 10, "decay": 0.998},
        "burgers": _JINNS | {"stretch": 3, "gain": 4, "points": 4096, "pool": 16},
        "allen_cahn": _JINNS | {"pool": 32},
        "kovasznay": _JINNS | {"stretch": 3, "points": 1024, "ridge": 1e-6},
    },
    "DeepXDE": {
        "helmholtz": _DEEPXDE | {"width": 32, "first": "sin", "stretch": 8, "points": 1024},
        "burgers": _DEEPXDE | {"stretch": 3, "points": 4096, "adam": 500},
        "allen_cahn": _DEEPXDE | {"stretch": 2, "adam": 1000},
        "kovasznay": _DEEPXDE | {"width": 32, "stretch": 3, "points": 1024},
    },
}
SPECTRAL = {"helmholtz": 40, "burgers": 2048, "allen_cahn": 2048, "kovasznay": 24}
"""Points along an axis."""
