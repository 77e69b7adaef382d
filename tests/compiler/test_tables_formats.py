"""Arrays, workbooks, and the exports of Tecplot and COMSOL."""

import re
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import openpyxl
import pytest
import scipy.io

from pdespec_compiler.tables import TableError, read_table

SHARED = Path(__file__).parents[3] / "shared" / "reference"
X, T = np.linspace(0, 1, 7), np.linspace(2, 3, 5)


def columns(path, *names):
    table = read_table(path)
    return [table.column(table.find(name)) for name in names]


def written(folder, text):
    path = folder / "data.dat"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


@pytest.fixture(params=["npz", "mat"])
def store(request, tmp_path):
    def store(**arrays):
        path = tmp_path / f"data.{request.param}"
        np.savez(path, **arrays) if request.param == "npz" else scipy.io.savemat(path, arrays)
        return path

    return store


@pytest.mark.parametrize("indexing", ["ij", "xy"])
def test_a_grid_is_flattened_in_either_order(store, indexing):
    x, t = np.meshgrid(X, T, indexing=indexing)
    x, t, u, nu = columns(store(x=X, t=T[:, None], u=x + 10 * t, nu=0.5), "x", "t", "u", "nu")
    assert len(set(zip(x, t, strict=True))) == 35
    np.testing.assert_array_equal(u, x + 10 * t)
    assert set(nu) == {0.5}


def test_a_square_grid_needs_coordinates_of_its_own_shape(store):
    x, y = np.meshgrid(X, X + 1)
    with pytest.raises(TableError, match="more than one axis"):
        columns(store(x=X, y=X + 1, u=x - y**2), "x")
    x, y, u = columns(store(x=x, y=y, u=x - y**2), "x", "y", "u")
    np.testing.assert_array_equal(u, x - y**2)


def test_components_are_columns(store):
    points = np.column_stack([X, X**2])
    path = store(points=points, t=T, velocity=points[:, :, None] * T, h=(X + 2j * X)[:, None] * T)
    x, y, t, v, h = columns(path, "points[0]", "points[1]", "t", "velocity[1]", "h.imag")
    np.testing.assert_array_equal([y, v, h], [x**2, y * t, 2 * x * t])
    with pytest.raises(TableError, match="complex"):
        columns(path, "h")


def test_an_array_that_does_not_fit_is_refused_when_asked_for(store):
    path = store(x=X, u=X[:-1], label="run 7")
    np.testing.assert_array_equal(columns(path, "x"), [X])
    for name, cause in ("u", "does not fit"), ("label", "not an array of numbers"):
        with pytest.raises(TableError, match=cause):
            columns(path, name)


def test_a_file_cut_short_is_refused(store):
    path = store(x=X, u=X)
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(TableError, match="damaged or cut short"):
        read_table(path)


def test_pickled_arrays_are_not_loaded(tmp_path):
    np.savez(tmp_path / "data.npz", x=X, u=X.astype(object))
    np.testing.assert_array_equal(columns(tmp_path / "data.npz", "x"), [X])
    with pytest.raises(TableError, match="not an array of numbers"):
        columns(tmp_path / "data.npz", "u")


def test_members_of_structs_and_records(tmp_path):
    scipy.io.savemat(tmp_path / "data.mat", {"a": {"x": X, "u": 2 * X}, "b": {"u": 3 * X}})
    np.savez(tmp_path / "data.npz", np.rec.fromarrays([X, 3 * X], names="x,u"))
    np.testing.assert_array_equal(columns(tmp_path / "data.mat", "x", "b.u"), [X, 3 * X])
    np.testing.assert_array_equal(columns(tmp_path / "data.npz", "x", "u"), [X, 3 * X])


def test_the_size_limit_holds_on_disk_and_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr("pdespec_compiler.tables.table.SIZE_LIMIT", 2000)
    np.savez_compressed(tmp_path / "data.npz", x=np.zeros(1000))
    scipy.io.savemat(tmp_path / "data.mat", {"x": np.zeros(1000)}, do_compression=True)
    written(tmp_path, "x\n" + "1\n" * 1000)
    for name in "data.npz", "data.mat", "data.dat":
        with pytest.raises(TableError, match="the limit is"):
            read_table(tmp_path / name)


def test_a_path_that_is_no_file(tmp_path):
    for path, cause in (tmp_path, "folder"), (tmp_path / "absent.csv", "cannot be read"):
        with pytest.raises(TableError, match=cause):
            read_table(path)


def test_a_workbook(tmp_path):
    path, book = tmp_path / "data.xlsx", openpyxl.Workbook()
    book.active.append(["The data are on the next sheet"])
    sheet = book.create_sheet("Run 1")
    for row in ["Pipe test"], [], ["X (mm)", "u", "v"], [1.234, "0,5", 1], [2, None, "#REF!"]:
        sheet.append([None, *row])
    book.save(path)
    np.testing.assert_array_equal(columns(path, "x", "u"), [[1.234, 2], [0.5, np.nan]])
    with pytest.raises(TableError, match="row 5: '#REF!'"):
        columns(path, "v")
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(TableError, match="each hold a table"):
        read_table(path)
    sheet.sheet_state = "hidden"
    book.save(path)
    assert len(read_table(path)) == 2


def test_a_formula_that_was_never_calculated_is_not_a_gap(tmp_path):
    book = openpyxl.Workbook()
    for row in ["x", "u"], [1, 2], [3, "=A3*2"]:
        book.active.append(row)
    book.save(tmp_path / "data.xlsx")
    with pytest.raises(TableError, match=r"row 3: '=A3\*2'"):
        columns(tmp_path / "data.xlsx", "u")


def test_a_formula_gives_its_saved_value(tmp_path):
    book = openpyxl.Workbook()
    for row in ["x", "u"], [3, "=A2*2"]:
        book.active.append(row)
    book.save(tmp_path / "raw.xlsx")
    with ZipFile(tmp_path / "raw.xlsx") as raw, ZipFile(tmp_path / "data.xlsx", "w") as saved:
        for name in raw.namelist():
            saved.writestr(name, re.sub(rb"<v ?/>|<v></v>", b"<v>6</v>", raw.read(name)))
    assert columns(tmp_path / "data.xlsx", "u")[0].tolist() == [6]


TECPLOT = 'TITLE = "ZONE I=9"\nVARIABLES = "X [m]"\n"U"\n'


@pytest.mark.parametrize(
    "text",
    [
        TECPLOT + 'ZONE T="I=7", I=3, F=POINT\n1 4\n2 5\n3 6\n',
        TECPLOT + "ZONE\n I=3, J=1, K=1\n DATAPACKING=BLOCK\n DT=(SINGLE SINGLE)\n1 2\n3 4\n5 6\n",
        TECPLOT + "ZONE N=3, E=1, F=FEPOINT, ET=TRIANGLE\n1 4\n2 5\n3 6\n1 2 3\n",
        TECPLOT + "ZONE I=2\n1 4\n2 5\nZONE I=1\n3 6\n",
        "# exported\nvariables = x, u\n1, 4\n2, 5\n3, 6\n",
    ],
)
def test_tecplot(tmp_path, text):
    found = columns(written(tmp_path, text), "x", "u")
    np.testing.assert_array_equal(found, [[1, 2, 3], [4, 5, 6]])


def test_tecplot_zones_carry_their_time(tmp_path):
    text = TECPLOT + "ZONE I=2, SOLUTIONTIME=0.5\n1 4\n2 5\nZONE I=1 SOLUTIONTIME=1e1\n3 6\n"
    assert columns(written(tmp_path, text), "SOLUTIONTIME")[0].tolist() == [0.5, 0.5, 10]


COMSOL = "% Version:   COMSOL 6.1\n% Nodes:   2\n% Length unit:   m\n"


@pytest.mark.parametrize(
    "text",
    [
        COMSOL + "% x     T (K) @ t=0 T (K) @ t=0.5\n1  10  30\n2  20  40\n",
        COMSOL + "% x  T (K) @ t=0, k=2  T (K) @ t=0.5, k=2\n1  10  30\n2  20  40\n",
        '% Version,COMSOL 6.1\n% Nodes,2\n% x,T (K) @ t=0,"T (K) @ t=0.5"\n1,10,30\n2,20,40\n',
    ],
)
def test_comsol_steps_become_rows(tmp_path, text):
    found = columns(written(tmp_path, text), "x", "t", "T")
    np.testing.assert_array_equal(found, [[1, 2, 1, 2], [0, 0, 0.5, 0.5], [10, 20, 30, 40]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TECPLOT + "ZONE I=3, F=POINT\n1 4\n2 5\n", "row 4: the zone holds 4 values"),
        (TECPLOT + "ZONE I=3, F=POINT\n1 4\n2\n3 6\n", "row 6: the zone holds 5 values"),
        (TECPLOT + "ZONE I=3\n1 2 3\n4 5 6\n", "order of the values is not stated"),
        (TECPLOT + "ZONE I=2, F=BLOCK\n1 2\n3 ***\n", r"row 6: '\*\*\*'"),
        (TECPLOT + "ZONE I=2, VARLOCATION=([2]=CELLCENTERED)\n1 2\n3\n", "CELLCENTERED"),
        (COMSOL + "% x  u\n1  2\n", "2 nodes are announced"),
        (COMSOL + "% Grid\n1 2\n% Data\n% u\n3 4\n", "Spreadsheet"),
        (b"MATLAB 7.3 MAT-file", "-v7"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "xlsx"),
    ],
)
def test_what_cannot_be_read_is_refused(tmp_path, text, cause):
    with pytest.raises(TableError, match=cause):
        columns(written(tmp_path, text), "u")


@pytest.mark.skipif(not SHARED.is_dir(), reason="../shared/reference is absent")
@pytest.mark.parametrize(
    ("file", "names", "layout"),
    [
        ("soap_film.vec", "x y u v chc", {"skiprows": 1, "delimiter": ","}),
        ("cavity_re100.dat", "x y u v p", {"comments": "%"}),
        ("poisson_four_holes.dat", "x y u", {"comments": "%"}),
    ],
)
def test_real_exports(file, names, layout):
    expected = np.loadtxt(SHARED / file, encoding="utf-8", **layout)
    np.testing.assert_array_equal(columns(SHARED / file, *names.split()), expected.T)
