"""Other people's solutions of gallery problems, from ../shared/reference."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pdespec_compiler.tables import read_table

FOLDER = Path(__file__).resolve().parents[2] / "shared" / "reference"


@dataclass(frozen=True)
class Source:
    """A file, and its column for each of the gallery's coordinates and fields."""

    file: str
    coordinates: dict[str, str]
    fields: dict[str, str]


SOURCES = {
    "allen_cahn": Source("allen_cahn_converged.npz", {"x": "x", "t": "t"}, {"u": "u"}),
    "burgers": Source("burgers.mat", {"x": "x", "t": "t"}, {"u": "usol"}),
    "schrodinger": Source(
        "schrodinger.mat", {"x": "x", "t": "tt"}, {"u": "uu.real", "v": "uu.imag"}
    ),
    "four_holes": Source("poisson_four_holes.dat", {"x": "X", "y": "Y"}, {"u": "u (1)"}),
    "cavity": Source(
        "cavity_re100.dat", {"x": "x", "y": "y"}, {field: f"{field} @ Re=100" for field in "uvp"}
    ),
}


def published(name: str) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """The points, by coordinate, and the values there, by field, as flat arrays."""
    source = SOURCES[name]
    table = read_table(FOLDER / source.file)

    def read(columns: dict[str, str]) -> dict[str, np.ndarray]:
        return {key: table.column(table.names.index(own)) for key, own in columns.items()}

    return read(source.coordinates), read(source.fields)
