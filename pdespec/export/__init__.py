"""A solution on a regular grid, in the formats of other programs."""

import io
from pathlib import Path

import numpy as np

from pdespec.export.grid import Grid
from pdespec.export.vtk import vtk_files
from pdespec_runtime.store import pack_arrays, pack_rows


def files_for(grid: Grid, path: Path) -> dict[Path, bytes]:
    """The content of each file to write, in the format that the suffix names."""
    suffix = path.suffix.lower()
    if suffix == ".vtu":
        return vtk_files(grid, path)
    return {path: {".csv": _csv, ".nc": _netcdf, ".npz": _npz}[suffix](grid)}


def _csv(grid: Grid) -> bytes:
    mesh = dict(zip(grid.axes, np.meshgrid(*grid.axes.values(), indexing="ij"), strict=True))
    columns = {name: array[grid.inside] for name, array in (*mesh.items(), *grid.values.items())}
    return pack_rows([list(columns), *np.column_stack(list(columns.values())).tolist()])


def _npz(grid: Grid) -> bytes:
    return pack_arrays({**grid.axes, **{name: grid.compact(name)[1] for name in grid.values}})


def _netcdf(grid: Grid) -> bytes:
    from scipy.io import netcdf_file

    def spelt(name: str) -> str:
        """The format wants names in UTF-8, and SciPy writes them in Latin-1."""
        return name.encode().decode("latin-1")

    content = io.BytesIO()
    with netcdf_file(content, "w", version=2) as file:
        file.title = grid.name.encode()
        for axis, line in grid.axes.items():
            file.createDimension(spelt(axis), len(line))
            file.createVariable(spelt(axis), line.dtype, (spelt(axis),))[:] = line
        for name in grid.values:
            axes, values = grid.compact(name)
            file.createVariable(spelt(name), values.dtype, list(map(spelt, axes))).data[...] = (
                values
            )
        file.flush()
        return content.getvalue()
