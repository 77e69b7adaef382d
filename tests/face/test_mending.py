"""Runs that were cut off or damaged, or whose files have changed since."""

import errno
import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import pdespec
from pdespec.checking import load_and_decide
from pdespec.resuming import check_files
from pdespec_runtime.store import RunFolder, StoreError, checkpoint, files

FORMAT_1 = Path(__file__).parent / "format-1"


def write_tetrahedron(length):
    corners = ["0 0 0", f"{length} 0 0", "0 1 0", "0 0 1"]
    faces = ("021", "013", "032", "123")
    loops = ("".join(f"vertex {corners[int(i)]}\n" for i in face) for face in faces)
    facets = (f"facet normal 0 0 0\nouter loop\n{loop}endloop\nendfacet\n" for loop in loops)
    Path("part.stl").write_text(f"solid part\n{''.join(facets)}endsolid part\n")


@pytest.fixture
def drawn(monkeypatch):
    """Pictures that cost nothing."""
    monkeypatch.setattr("pdespec.views.draw_solution", lambda *_: b"picture")
    monkeypatch.setattr("pdespec.views.draw_history", lambda *_: b"history")


@pytest.fixture
def run(command, loaded, drawn):
    assert command("run", "loaded.yaml", "--out", "run").status == 0
    return Path("run")


def test_a_changed_table_is_refused_until_it_is_put_back(command, loaded, run):
    loaded(60)
    ended = command("resume", run, "--max-time", 60)
    assert (ended.status, "q.csv has changed since" in ended.err) == (1, True)
    solution = pdespec.load_solution(run)
    assert solution(x=0.5)["load"] == pytest.approx(3)
    with pytest.raises(pdespec.StoreError, match=r"q\.csv has changed"):
        solution.evaluate("u_xx + q", x=0.5)
    loaded(6)
    assert command("resume", run, "--max-time", 60).status == 0
    assert pdespec.load_solution(run).outputs["total"] == pytest.approx(1.25)


def test_a_spec_in_memory_notices_its_changed_table(loaded):
    spec = pdespec.load("loaded.yaml")
    loaded(12)
    assert pdespec.solve(spec).outputs["total"] == pytest.approx(1.5)


def test_a_sweep_notices_changed_data(command, loaded, monkeypatch):
    monkeypatch.setattr("pdespec.pictures.convergence.draw_sweep", lambda *_: b"")
    Path("study.yaml").write_text("spec: loaded.yaml\nvariants: {plain: }")
    assert command("sweep", "study.yaml").status == 0
    assert "kept from before" in command("sweep", "study.yaml").out
    loaded(12)
    ended = command("sweep", "study.yaml")
    assert (ended.status, "q.csv changed" in ended.err) == (1, True)
    assert command("sweep", "study.yaml", "--overwrite").status == 0
    headings, row = Path("runs/study.sweep/summary.csv").read_text().split()
    means = dict(zip(headings.split(","), row.split(","), strict=True))
    assert float(means["outputs.total.mean"]) == pytest.approx(1.5)


@pytest.mark.parametrize("has_digests", [True, False], ids=["format 2", "format 1"])
@pytest.mark.parametrize("changed", ["q.csv", "part.stl"])
def test_tables_and_shapes_are_compared_without_digests_too(
    loaded, untrained, changed, has_digests
):
    write_tetrahedron(1)
    folder, _ = untrained(
        domain={axis: [0, 1] for axis in "xyz"},
        geometry={"shapes": {"part": {"stl": {"file": "part.stl"}}}, "region": "part"},
        define={"q": {"file": "q.csv"}},
        equations=["laplacian(u) = q"],
        conditions=[{"at": "boundary", "equation": "u = 0", "enforce": "soft"}],
        outputs={"load": "q"},
    )
    if not has_digests:
        (folder / "run.json").write_text('{"pdespec_run_format": 1}')

    def check():
        spec, decision = load_and_decide(folder / "spec.yaml")
        check_files(RunFolder(folder), spec, decision.system)

    check()
    loaded(7) if changed == "q.csv" else write_tetrahedron(0.9)
    with pytest.raises(StoreError, match=f"{changed} has changed"):
        check()


@pytest.mark.parametrize("method", ["elements", "network"])
@pytest.mark.parametrize("file", ["weights.npz", "result.json"])
def test_a_damaged_file_is_written_again(command, request, drawn, method, file):
    if method == "elements":
        folder, at = request.getfixturevalue("run"), {"x": 0.3}
    else:
        folder, at = Path(shutil.copytree(FORMAT_1, "old")), {"t": 0.3}
    before = pdespec.load_solution(folder)
    (folder / file).write_bytes((folder / file).read_bytes()[:-100])
    ended = command("resume", folder)
    assert (ended.status, f"{file} is damaged" in ended.err) == (0, True)
    after = pdespec.load_solution(folder)
    assert after(**at)["u"] == pytest.approx(before(**at)["u"], rel=1e-12)
    assert (after.result.status, after.result.steps) == (before.result.status, before.result.steps)


@pytest.mark.parametrize("change", [{"mesh": {}}, {"fields": 3}, {"stop": "TIRED"}])
def test_a_checkpoint_that_does_not_fit_is_named(command, run, change):
    saved = RunFolder(run).checkpoint()
    (run / "checkpoint.npz").write_bytes(
        checkpoint.pack(replace(saved, state=saved.state | change))
    )
    ended = command("resume", run, "--max-time", 60)
    assert (ended.status, ended.err.startswith("error: the checkpoint does not fit")) == (1, True)
    assert pdespec.load_solution(run).result.status == "converged"


def test_pictures_that_a_kill_prevented_are_drawn(command, run):
    result = (run / "result.json").read_bytes()
    (run / "report.html").unlink()
    ended = command("resume", run)
    assert (ended.status, str(run / "report.html") in ended.out) == (0, True)
    assert "converged" in (run / "report.html").read_text("utf-8")
    assert (run / "result.json").read_bytes() == result


@pytest.mark.parametrize("too_large", ["solution.png", "weights.npz"])
def test_a_full_disk_does_not_hide_the_verdict(command, loaded, drawn, monkeypatch, too_large):
    def replace_if_small(source, target):
        if "checkpoint" in target.name or too_large in target.name:
            raise OSError(errno.ENOSPC, "No space left on device")
        return move(source, target)

    move = files.Path.replace
    with monkeypatch.context() as patch:
        patch.setattr(files.Path, "replace", replace_if_small)
        ended = command("run", "loaded.yaml", "--out", "run")
    assert (ended.status, "converged after" in ended.out) == (1, True)
    assert f"{too_large}: No space left" in ended.err.splitlines()[-1]
    assert "report.html" not in ended.out
    if too_large == "solution.png":
        assert command("resume", "run").status == 0
        assert RunFolder(Path("run")).has_views


def test_running_into_a_killed_run_suggests_resuming(command, run):
    assert "resume" not in command("run", "loaded.yaml", "--out", run).err
    (run / "result.json").unlink()
    assert "`pdespec resume run`" in command("run", "loaded.yaml", "--out", run).err
    assert command("resume", run).status == 0
    assert json.loads((run / "result.json").read_text())["status"] == "converged"
