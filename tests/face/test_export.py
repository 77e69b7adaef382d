"""`pdespec export`, read back by other people's readers."""

import shutil
from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest
import xarray

import pdespec

GRID = ("--grid", "x=21", "--grid", "y=11", "--grid", "t=3")
AXES = {"t": np.linspace(0, 0.5, 3), "y": np.linspace(0, 1, 11), "x": np.linspace(0, 2, 21)}
T, Y, X = np.meshgrid(*AXES.values(), indexing="ij")
INSIDE = np.hypot(X - 0.7, Y - 0.5) > 0.27


def check_plate(values, x, y, t):
    np.testing.assert_allclose(values["T"], x**2 + 2 * y**2 + 6 * t, atol=0.02)
    np.testing.assert_allclose(values["flux[0]"], -2 * x, atol=0.1)
    np.testing.assert_allclose(values["flux[1]"], -4 * y, atol=0.1)


@pytest.mark.parametrize(
    ("file", "read"), [("a.npz", np.load), ("a.nc", xarray.open_dataset)], ids=["npz", "nc"]
)
def test_arrays_are_masked_to_the_region(command, plate, file, read):
    assert command("export", plate, "--out", file, *GRID) == (0, f"wrote {file}\n", "")
    exact = pdespec.load_solution(plate)(x=X[INSIDE], y=Y[INSIDE], t=T[INSIDE])
    with read(file) as stored:
        for axis, line in AXES.items():
            np.testing.assert_array_equal(stored[axis], line)
        values = {name: np.asarray(stored[name]) for name in exact}
        assert getattr(stored["T"], "dims", ("t", "y", "x")) == ("t", "y", "x")
    for name, array in values.items():
        np.testing.assert_array_equal(np.isfinite(array), INSIDE)
        np.testing.assert_allclose(array[INSIDE], exact[name], rtol=1e-12, atol=1e-12)
    check_plate({name: a[INSIDE] for name, a in values.items()}, X[INSIDE], Y[INSIDE], T[INSIDE])


def test_csv_has_a_row_for_each_point_of_the_region(command, plate):
    command("export", plate, "--out", "a.csv", *GRID)
    header = Path("a.csv").read_text().partition("\n")[0].split(",")
    columns = dict(zip(header, np.loadtxt("a.csv", delimiter=",", skiprows=1).T, strict=True))
    for axis, grid in zip("tyx", (T, Y, X), strict=True):
        np.testing.assert_array_equal(columns[axis], grid[INSIDE])
    check_plate(columns, X[INSIDE], Y[INSIDE], T[INSIDE])


def test_vtu_is_a_series_in_time(command, plate):
    command("export", plate, "--out", "series/a.vtu", *GRID)
    frames = list(ElementTree.parse("series/a.pvd").iter("DataSet"))
    assert [float(frame.get("timestep")) for frame in frames] == [0, 0.25, 0.5]
    for frame in frames:
        mesh = meshio.read(Path("series", frame.get("file")))
        x, y, _ = mesh.points.T
        check_plate(mesh.point_data, x, y, float(frame.get("timestep")))
    assert Path("series/a.vtu").read_bytes() == Path("series/a_0002.vtu").read_bytes()
    assert len(x) == INSIDE[0].sum()
    np.testing.assert_allclose(mesh.point_data["flux"], np.c_[-2 * x, -4 * y, 0 * x], atol=0.1)
    corners = mesh.points[mesh.cells_dict["quad"]]
    # Anticlockwise, whole, and none across the hole.
    np.testing.assert_allclose(
        corners - corners[:, :1],
        np.broadcast_to([[0, 0, 0], [0.1, 0, 0], [0.1, 0.1, 0], [0, 0.1, 0]], corners.shape),
        atol=1e-12,
    )
    inside = INSIDE[0]
    whole = inside[1:, 1:] & inside[1:, :-1] & inside[:-1, 1:] & inside[:-1, :-1]
    assert len(corners) == whole.sum()


def test_a_fixed_time_gives_one_file(command, plate):
    command("export", plate, "--out", "a.vtu", "--at", "t=0.3", "--grid", 9)
    mesh = meshio.read("a.vtu")
    check_plate(mesh.point_data, *mesh.points.T[:2], 0.3)
    assert list(Path().iterdir()) == [Path("a.vtu")]


def test_an_ode_is_a_line_along_time(command, spring):
    command("export", spring, "--out", "a.vtu")
    mesh = meshio.read("a.vtu")
    assert len(mesh.cells_dict["line"]) == len(mesh.points) - 1
    np.testing.assert_allclose(mesh.point_data["u"], np.cos(2 * mesh.points[:, 0]), atol=1e-3)


def test_three_dimensions_and_a_ranged_parameter(command, untrained):
    folder, _ = untrained(
        domain={"z": [0, 3], "x": [0, 1], "y": [0, 2]},
        parameters={"α": {"range": [1, 2]}},
        equations=["laplacian(u) = α"],
        conditions=[{"at": "boundary", "equation": "u = 0", "enforce": "soft"}],
        outputs={"code": "x + 10*y + 100*z + 1000*α"},
    )
    refused = command("export", folder, "--out", "a.vtu", "--grid", 3)
    assert refused.status == 2
    assert "fix some with --at" in refused.err
    assert "has not finished" in refused.err

    command("export", folder, "--out", "a.vtu", "--grid", 3, "--at", "α=1.5")
    mesh = meshio.read("a.vtu")
    np.testing.assert_allclose(mesh.point_data["code"], mesh.points @ [1, 10, 100] + 1500)
    corners = mesh.points[mesh.cells_dict["hexahedron"]]
    volumes = np.linalg.det(corners[:, [1, 3, 4]] - corners[:, :1])
    np.testing.assert_allclose(volumes, [6 / 8] * 8)

    command("export", folder, "--out", "a.nc", "--grid", 3)
    with xarray.open_dataset("a.nc") as stored:
        # SciPy's reader, which xarray falls back on, takes every name for Latin-1.
        [name] = set(stored.dims) - set("xyz")
        assert name in ("α", "α".encode().decode("latin-1"))
        assert stored["code"].sel({"x": 0.5, "y": 2, "z": 1.5, name: 2}) == 2170.5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--at z=0", "no axis 'z'"),
        ("--grid z=5", "no axis 'z'"),
        ("--at t=2", "t = 2 is outside [0, 0.5]"),
        ("--at x=0.7 --at y=0.5", "no point of the grid is in the region"),
        ("--grid 1000", "more than 20,000,000 points"),
    ],
)
def test_an_unfit_grid_is_wrong_usage(command, plate, options, message):
    ended = command("export", plate, "--out", "a.nc", *options.split())
    assert ended.status == 2
    assert message in ended.err
    assert not Path("a.nc").exists()


def test_the_runs_own_files_are_not_written_over(command, spring):
    shutil.copytree(spring, "copy")
    assert command("export", "copy", "--out", "copy/weights.npz").status == 1
    assert Path("copy/weights.npz").read_bytes() == (spring / "weights.npz").read_bytes()
