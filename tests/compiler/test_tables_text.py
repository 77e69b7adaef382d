"""Delimited text, as people save it."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pdespec_compiler.tables import TableError, read_table

CLEAN = "x,u\n0.5,1250.5\n-2,3e-07\n"
NAN = np.nan


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "data.csv"

    def read(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path)

    return read


def values(table, *names):
    return [table.column(table.find(name)).tolist() for name in names]


SAVED = {
    "clean": CLEAN,
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
    "western": "x (µm),u (°C)\n0.5,1250.5\n-2,3e-07".encode("cp1252"),
    "windows": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "aligned": "   x        u\n  0.5   1250.5\n -2\t\t3e-07\n",
    "aligned with units": "x (m) u [m/s]\n0.5 1250.5\n-2 3e-07\n",
    "aligned with bare units": "X mm U m/s\n0.5 1250.5\n-2 3e-07\n",
    "aligned with decimal commas": "x u\n0,5 1250,5\n-2 3e-07\n",
    "savetxt": "# run 3, second try\n# x u\n0.5 1250.5\n-2 3e-07\n",
    "commented header": '# a 5" pipe\n# x,u\n# m,m/s\n0.5,1250.5\n-2,3e-07\n',
    "semicolons": "sep=;\nx;u\n0,5;1.250,5\n-2;3E-07\n",
    "quoted commas": '"x","u"\n"0,5","1 250,5"\n"-2","3e-07"\n',
    "quoted thousands": 'x,u\n0.5,"1,250.5"\n-2,3e-07\n',
    "title": "Pipe test of 3 May\n\n" + CLEAN,
    "padded title": "Pipe test,\n,\n" + CLEAN,
    "settings": "Operator,AB\nRate,100\nGain,2\nProbe,7\n" + CLEAN,
    "count": "2\n" + CLEAN,
    "comments": "x,u\n# start\n0.5,1250.5 # peak\n\n% pause\n-2,3e-07\n,\nEnd of data\n",
    "ruler": "x    u\n---- ----\n0.5  1250.5\n-2   3e-07\n",
    "case and spaces": " X , U\xa0\n0.5, 1250.5\n-2, 3e-07\n",
    "row of units": "x,u\nmm,m/s\n0.5,1250.5\n-2,3e-07\n",
    "row of dashes": "x,u\n-,-\n0.5,1250.5\n-2,3e-07\n",
    "slashed units": "x/mm,u in m/s\n0.5,1250.5\n-2,3e-07\n",
    "index": ",x,u\n0,0.5,1250.5\n1,-2,3e-07\n",
    "trailing delimiter": "x,u\n0.5,1250.5,\n-2,3e-07,\n",
    "labels": 'site,x,u,note\nA 1,0.5,1250.5,"two\nlines"\nB 2,-2,3e-07\n',
    "joined": "\ufeffx,u\n0.5,1250.5\n\ufeffx,u\n-2,3e-07\n",
    "fortran": "x u\n5.0D-01 +1.2505D+03\n−2. 3d-7\n",
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it_reads_like_a_clean_one(read, form):
    assert values(read(SAVED[form]), "x", "u") == [[0.5, -2], [1250.5, 3e-7]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x,u\n1,1.234\n", [1.234]),
        ("x;u\n1;1,234\n", [1.234]),
        ("x\tu\n0,5\t1,234\n", [1.234]),
        ("x;u\n1;1.234\n2;0.5\n", [1.234, 0.5]),
        ("x,u\n1,5\n", [5]),
        ("u\n1,5\n", [1.5]),
        ("x,u\n1,\n2,NaN\n3,n/a\n4,#N/A\n5,-\n6,7\n", [NAN] * 5 + [7]),
        ("u,x\n#N/A,1\n2,3\n", [NAN, 2]),
        ("x,u\n1,1\n,\n2,\n3,\n", [1, NAN, NAN]),
        ("x,u\n1,\n2,3\n", [NAN, 3]),
        ("x,u\n1,TRUE\n2,False\n", [1, 0]),
    ],
)
def test_values(read, text, expected):
    np.testing.assert_array_equal(values(read(text), "u"), [expected])


@pytest.mark.parametrize(
    ("text", "row", "cause"),
    [
        ("x\tu\n1\t1,234\n", 2, "could be 1234 or 1.2340"),
        ("x;u\n1;0,5\n2;1.234\n", 3, "could be 1234"),
        ('x,u\n0.5,7\n1,"1,234"\n', 3, "could be 1234"),
        ("Title\n\nx,u\n1,2\n3,high\n", 5, "'high' in column 'u' is not a number"),
        ("x,u\n1,low\n3,4\n5,6\n", 2, "'low'"),
        ("x,u\n1,2\n3,1_0\n", 3, "not a number"),
        ("x,u\n1,2\n3,true\n", 3, "not a number"),
        ("u,x\n1,2\n#DIV/0!,3\n", 3, "not a number"),
        ("x,u\n1,2\n3,1e999\n", 3, "infinite"),
        ("x,u\n1,2\n3,4\n5,6,5\n7,8\n9,1\n", 4, "3 values, and the header 2 names"),
        ("x u v\n1 2 3\n4 5\n6 7 8\n", 3, "2 values, and the header 3 names"),
        ("x,u\n1,5,2,5\n", 2, "names its 4 values"),
        ("1,2\n3,4\n", 1, "no header"),
        ("x,u\n1,2\nSecond run\n3,4\n", 3, "stands among the numbers"),
        ("n,x,u\n1,1,2\n2,3,4\nTotal,4,6\n", 4, "sums up"),
        ('x,u,note\n1,2,ok\n1,2,"5 inch\n3,4,ok\n', 3, "quote"),
        ("x,u\n1,2\n3,\x004\n", 3, "zero byte"),
        ("x,u,U,u\n1,2,3,4\n", None, r"could be 'u' \(column 2\) or 'u' \(column 4\)"),
        ("x,u (m/s),u (rms)\n1,2,3\n", None, "could be"),
        ("x,u\n", None, "no rows"),
        ("", None, "no rows"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused_at_its_row(read, text, row, cause):
    with pytest.raises(TableError, match=cause) as caught:
        values(read(text), "u")
    assert caught.value.row == row
    assert "data.csv" in str(pickle.loads(pickle.dumps(caught.value)))


def test_a_fault_in_an_unused_column_stops_nothing(read):
    assert values(read("x,u\n1,2\n3,broken\n"), "x") == [[1, 3]]


def test_names(read):
    table = read("T (K),t (s),u error,U/U0,wall shear [Pa]\n1,2,3,4,5\n")
    found = [table.find(name) for name in ("T", "t", "u", "Wall Shear", "U/U0")]
    assert found == [0, 1, None, 4, 3]


@pytest.mark.parametrize(
    ("name", "page"), [("Скорость", "cp1251"), ("速度", "gbk"), ("温度", "shift_jis")]
)
def test_a_name_is_found_in_a_legacy_code_page(read, name, page):
    assert values(read(f"x,{name} (m/s)\n1,2\n".encode(page)), name) == [[2]]


@pytest.mark.parametrize("gap", ["", "\n# pause\n"])
def test_rows_keep_their_line_numbers_in_a_long_file(read, gap):
    text = "Title\nline,u\n" + "".join(f"{n},0\n" for n in range(3, 1200)) + gap
    start = text.count("\n") + 1
    table = read(text + "".join(f"{n},0\n" for n in range(start, 1500)))
    assert len(table) == 1497 - gap.count("\n")
    assert [[table.row_number(i) for i in range(len(table))]] == values(table, "line")


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.lists(st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * 2), min_size=1),
    st.sampled_from([",.", "\t.", " .", ";,"]),
)
def test_floats_survive_exactly(read, rows, marks):
    text = "x u\n" + "".join(f"{x!r} {u!r}\n" for x, u in rows)
    table = read(text.translate(str.maketrans(" .", marks)))
    assert list(zip(*values(table, "x", "u"), strict=True)) == rows


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.sampled_from(["", "x,u\n", "# x u\n"]), st.text('xm(12.,;" \t\n#%-e@', max_size=40))
def test_any_text_gives_full_columns_or_a_table_error(read, header, text):
    try:
        table = read(header + text)
        lengths = {len(table.column(index)) for index in range(len(table.names))}
    except TableError as error:
        assert error.row is None or 1 <= error.row <= (header + text).count("\n") + 1
    else:
        assert lengths == {len(table)}


def test_plain_text_needs_no_slow_import(read):
    script = (
        "import sys; from pdespec_compiler.tables import read_table; read_table(sys.argv[1]);"
        "print(*{'scipy', 'openpyxl', 'pandas'} & set(sys.modules))"
    )
    assert not subprocess.check_output([sys.executable, "-c", script, read(CLEAN).file]).strip()


@pytest.mark.parametrize(
    "text",
    [
        "x,p\n0,(1.5-2e-3j)\n1,4\n2,-3j\n",
        "x\tp (Pa)\n0\t1.5 - 0.002i\n1\t4 + 0i\n2\t-3i\n",
        "x;p\n0;1,5-0,002i\n1;4\n2;0-3i\n",
        "% x   p\n0   1.5-2E-3i\n1   4\n2   -3i\n",
    ],
)
def test_a_complex_column_has_two_parts(read, text):
    assert values(read(text), "x", "p.real", "p.imag") == [[0, 1, 2], [1.5, 4, 0], [-0.002, 0, -3]]
