"""`pdespec eval`."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import pdespec


@pytest.fixture
def evaluate(command):
    def run(folder, content, out="out.csv"):
        Path("in.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return command("eval", folder, "--points", "in.csv", "--out", out)

    return run


def written():
    header, *rows = (line.split(",") for line in Path("out.csv").read_text().splitlines())
    return dict(zip(header, np.array(rows, float).T, strict=True))


def test_a_moved_run_evaluates_at_full_precision_without_its_spec_and_data(evaluate, spring):
    shutil.copytree(spring, "copy")
    Path("copy/spec.yaml").unlink()
    t = np.random.default_rng(0).uniform(0, 2, 50)
    assert evaluate("copy", "t\n" + "\n".join(map(str, t))) == (0, "", "")
    columns, values = written(), pdespec.load_solution(spring)(t=t)
    assert list(columns) == ["t", "u", "speed"]
    for name, expected in ({"t": t} | values).items():
        np.testing.assert_array_equal(columns[name], expected)
    np.testing.assert_allclose(columns["u"], np.cos(2 * t), atol=1e-3)
    np.testing.assert_allclose(columns["speed"], -2 * np.sin(2 * t), atol=1e-2)


@pytest.mark.parametrize(
    "content",
    [
        "x,y,t\n1.5,0.25,0.5\n",
        "T,note,y,t,x\n300,probe,0.25,0.5,1.5\n",
        "X (m);Y (m);t (s)\r\n1,5;0,25;0,5\r\n".encode("utf-16"),
    ],
)
def test_columns_are_found_by_name(evaluate, plate, content):
    assert evaluate(plate, content).status == 0
    columns = written()
    assert [columns[axis][0] for axis in "xyt"] == [1.5, 0.25, 0.5]
    assert columns["T"] == pytest.approx(1.5**2 + 2 * 0.25**2 + 3, abs=0.02)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y\n1.5,0.2\n", "in.csv: there is no column for 't'"),
        ("x,y,T\n1.5,0.2,0.3\n", "in.csv: there is no column for 't'"),
        ("x,y,t\n1.5,0.2,0\n1.5,,0\n", "in.csv, row 3: the value of 'y' is missing"),
        ("x,y,t\n1.5,0.2,0\n1.5,high,0\n1,0,0\n", "in.csv, row 3"),
        ("", "in.csv"),
    ],
)
def test_bad_points_are_refused_at_their_place(evaluate, plate, content, message):
    ended = evaluate(plate, content)
    assert ended.status == 1
    assert message in ended.err
    assert not Path("out.csv").exists()


def test_points_outside_the_region_are_flagged(evaluate, plate):
    ended = evaluate(plate, "x,y,t\n1.5,0.5,0\n0.7,0.5,0\n1.5,0.5,9\n")
    assert ended.status == 0
    assert ended.err.startswith("warning: 2 of 3 points lie outside")


@pytest.mark.parametrize("out", ["in.csv", "copy/history.csv", "copy/../copy/result.json"])
def test_inputs_are_never_written_over(evaluate, spring, out):
    shutil.copytree(spring, "copy")
    assert evaluate("copy", "t\n1\n", out).status == 1
    original = b"t\n1\n" if out == "in.csv" else (spring / Path(out).name).read_bytes()
    assert Path(out).read_bytes() == original


def test_a_damaged_run_is_named(evaluate, spring):
    shutil.copytree(spring, "copy")
    Path("copy/weights.npz").write_bytes((spring / "weights.npz").read_bytes()[:-100])
    ended = evaluate("copy", "t\n1\n")
    assert ended.status == 1
    assert ended.err.startswith(f"error: {Path('copy/weights.npz')} is damaged")
