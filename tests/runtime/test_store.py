"""The run folder: what is written is read back, and nothing that was there is lost."""

import errno
import io
import itertools
import json
import math
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from pdespec_compiler.driver import plan_spec
from pdespec_compiler.load import load
from pdespec_compiler.lower.network.layers import initialise
from pdespec_runtime.network.model import NetworkSolution
from pdespec_runtime.store import (
    Result,
    Row,
    RunFolder,
    Snapshot,
    StoreError,
    claim,
    claim_fresh,
    fresh_folder,
    pack_arrays,
    pack_rows,
    safe_name,
    write_atomically,
)
from pdespec_runtime.store.sources import named_files

SPEC = load(
    {
        "domain": {"t": [0, "pi/3"]},
        "fields": ["u"],
        "parameters": {"k": 1e-9},
        "equations": {"decay": "u_t = -k*u"},
        "conditions": [{"at": "t = 0", "equation": "u = 1"}],
        "network": {"layers": 1, "width": 3},
    },
    ['name="1e3"'],
)
ROWS = [
    Row(10, 0.5, 0, "adam", 1 / 3, 10, {"a.b, c": 1e-300}, {}, {"a": 0.5}, {"a": 0.0}),
    Row(20, 1.5, 1, "lbfgs", math.inf, 10, {"a.b, c": 0.1}, {"u": 0.2}, {}, {}),
]
RESULT = Result(
    name="first", status="stopped", stop_reason="", steps=20, seconds=1.5, devices=1,
    residuals={"decay": 1 / 3}, relative_l2={}, unknowns={}, error_estimate={}, concerns=(),
    stages=(), scales={}, parameters=10, precision="float64", seed=0, versions={},
)  # fmt: skip


@pytest.fixture(scope="module")
def model():
    plan = plan_spec(SPEC)
    weights = initialise(plan.ansatz, np.random.default_rng(0).standard_normal)
    return Snapshot("first", NetworkSolution(plan.system.domain, plan.ansatz, weights, "float64"))


def write(path, model, name):
    with claim(path, SPEC, overwrite=True) as writer:
        writer.save(replace(model, name=name), ROWS)
        writer.finish(RESULT.model_copy(update={"name": name}))


@pytest.fixture
def run(tmp_path, model):
    write(tmp_path / "run", model, "first")
    return RunFolder(tmp_path / "run")


def values(model):
    return model.values(list(model.quantities.values()), np.linspace(0, 1, 5)[:, None])


def test_a_run_reads_back_as_it_was_written(run, model):
    assert (run.result(), run.history()) == (RESULT, ROWS)
    np.testing.assert_allclose(values(run.snapshot()), values(model), rtol=1e-14)
    assert load(run.spec_file).resolved() == SPEC.resolved()
    assert run.has_settings_of(SPEC)
    assert not run.has_settings_of(load(run.spec_file, ["training.seed=1"]))


def test_numbers_that_json_lacks_are_null(tmp_path):
    with claim(tmp_path, SPEC) as writer:
        writer.finish(RESULT.model_copy(update={"residuals": {"a": math.nan, "b": math.inf}}))
    assert json.loads((tmp_path / "result.json").read_text())["residuals"] == {"a": None, "b": None}
    assert math.isnan(RunFolder(tmp_path).result().residuals["a"])


def test_only_a_run_that_saved_nothing_is_replaced_unasked(tmp_path, model):
    with claim(tmp_path, SPEC), pytest.raises(StoreError, match="nothing was saved yet"):
        RunFolder(tmp_path).snapshot()
    with claim(tmp_path, SPEC) as writer:
        writer.save(model, ROWS)
    assert RunFolder(tmp_path).result() is None
    with pytest.raises(StoreError, match="already holds a run"), claim(tmp_path, SPEC):
        pass


def test_other_peoples_files_are_never_replaced(tmp_path):
    (tmp_path / "spec.yaml").write_text("mine")
    (tmp_path / "run.json").write_text("{}")
    with pytest.raises(StoreError, match="not a run"), claim(tmp_path, SPEC, overwrite=True):
        pass
    assert (tmp_path / "spec.yaml").read_text() == "mine"


def test_a_folder_is_held_until_its_process_is_killed(run, model):
    script = "import filelock, sys\nwith filelock.FileLock(sys.argv[1]): input('held\\n')"
    words = [sys.executable, "-c", script, run.path / ".lock"]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        with pytest.raises(StoreError, match="another run is using"):
            write(run.path, model, "second")
        other.kill()
    write(run.path, model, "second")
    assert run.result().name == run.snapshot().name == "second"


def test_a_disk_that_fills_at_any_write_loses_no_earlier_run(run, model, monkeypatch):
    def sync(_):
        if not next(room, False):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", sync)
    for writes in range(5):
        room = iter([True] * writes)
        with pytest.raises(StoreError, match=r"cannot write .*: No space left on device"):
            write(run.path, model, "second")
        assert run.result().name == run.snapshot().name == "first"
        assert not list(run.path.rglob(".partial*"))


def test_a_failed_save_keeps_the_one_before(tmp_path, model, monkeypatch):
    with claim(tmp_path, SPEC) as writer:
        writer.save(model, ROWS)
        monkeypatch.setattr(os, "fsync", lambda _: os.close(-1))
        with pytest.raises(StoreError):
            writer.save(replace(model, name="second"), [])
    assert (RunFolder(tmp_path).snapshot().name, RunFolder(tmp_path).history()) == ("first", ROWS)


def test_a_file_that_a_reader_holds_is_waited_for_and_then_named(tmp_path, model, monkeypatch):
    """As on Windows, where an open file cannot be replaced."""
    refusals, move = iter([True] * 2), Path.replace

    def replace_unless_held(source, target):
        if target.name == "weights.npz" and next(refusals, False):
            raise PermissionError(errno.EACCES, "Access is denied")
        return move(source, target)

    monkeypatch.setattr(Path, "replace", replace_unless_held)
    monkeypatch.setattr("time.sleep", lambda _: None)
    with claim(tmp_path, SPEC) as writer:
        writer.save(model, ROWS)
        refusals = itertools.repeat(True)
        with pytest.raises(StoreError, match=r"cannot write .*/weights.npz: Access is denied"):
            writer.save(replace(model, name="second"), ROWS)
    assert RunFolder(tmp_path).snapshot().name == "first"
    assert not list(tmp_path.glob(".*.next"))


def test_a_file_system_without_locks_gives_a_warning(tmp_path, model, monkeypatch):
    def no_such_call(*_):
        raise NotImplementedError("FileSystem does not appear to support flock")

    monkeypatch.setattr("filelock.FileLock._acquire", no_such_call)
    with pytest.warns(UserWarning, match="has no locks"):
        write(tmp_path, model, "first")
    assert RunFolder(tmp_path).snapshot().name == "first"


def test_an_error_before_the_first_save_leaves_things_as_they_were(run, tmp_path):
    (tmp_path / "empty").mkdir()
    before = sorted(tmp_path.rglob("*"))
    for held in (
        claim(tmp_path / "a" / "b", SPEC),
        claim(tmp_path / "empty", SPEC),
        claim(run.path, SPEC, overwrite=True),
        claim_fresh(tmp_path / "runs" / "b", SPEC),
    ):
        with pytest.raises(ZeroDivisionError), held:
            raise ZeroDivisionError
        assert sorted(tmp_path.rglob("*")) == before


def test_every_file_that_a_spec_names_is_found_and_nothing_else():
    kinds = ("stl", "cloud", "step", "polygon")
    spec = load(
        {
            "domain": {"x": [0, 1]},
            "geometry": {"shapes": {kind: {kind: {"file": kind}} for kind in kinds}},
            "fields": ["u"],
            "define": {"file": "x", "k": {"file": "table", "columns": {"file": "a"}}},
            "equations": ["u = k"],
            "data": {"log": {"file": "data"}},
            "reference": {"u": {"file": "reference"}},
        }
    )
    assert [file.name for file in named_files(spec).values()] == [
        *kinds, "table", "data", "reference",
    ]  # fmt: skip


@pytest.mark.parametrize("content", [b"", b"\xff\x00", b"[]", b'{"format": 1}', b"step\nten\n"])
@pytest.mark.parametrize(
    ("file", "read"),
    [("weights.npz", "snapshot"), ("result.json", "result"), ("history.csv", "history")],
)
def test_a_damaged_file_is_named(run, file, read, content):
    (run.path / file).write_bytes(content)
    with pytest.raises(StoreError, match=f"{file} is damaged"):
        getattr(run, read)()


def test_damaged_weights_never_give_other_values(run):
    file, rng = run.path / "weights.npz", np.random.default_rng(0)
    sound, expected, refused = file.read_bytes(), values(run.snapshot()), 0
    for position in rng.integers(len(sound), size=100):
        content = bytearray(sound)
        content[position] ^= 1 << rng.integers(8)
        file.write_bytes(content)
        try:
            np.testing.assert_array_equal(values(run.snapshot()), expected)
        except StoreError:
            refused += 1
    assert refused > 50


def test_a_pickle_is_never_loaded(run):
    np.savez(run.path / "weights.npz", **{"model.json": np.array([{}], object)})
    with pytest.raises(StoreError, match="allow_pickle=False"):
        run.snapshot()


@pytest.mark.parametrize("file", ["run.json", "result.json", "weights.npz"])
def test_a_newer_format_asks_for_an_upgrade(run, file):
    newer = b'{"format": 99, "pdespec_run_format": 99}'
    if file == "weights.npz":
        newer = pack_arrays({"model.json": np.frombuffer(newer, np.uint8)})
    (run.path / file).write_bytes(newer)
    with pytest.raises(StoreError, match=f"{file} has format 99.*upgrade"):
        run.snapshot(), run.result()


def test_writing_through_a_link_keeps_the_link(tmp_path):
    (tmp_path / "link").symlink_to("file")
    write_atomically(tmp_path / "link", b"new")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "file").read_bytes() == b"new"


def test_text_in_a_table_is_never_a_formula():
    assert pack_rows([["=1+1", " @a", "-a", "a-b", -0.1]]) == b"'=1+1,' @a,'-a,a-b,-0.1\n"


def test_arrays_may_have_any_name():
    assert np.load(io.BytesIO(pack_arrays({"file": np.arange(2)})))["file"].tolist() == [0, 1]


@pytest.mark.parametrize(
    ("name", "folder"),
    [
        ("../a/b", "a_b"),
        ("..", "run"),
        ("CON", "_CON"),
        ("Wärme 2", "Wärme_2"),
        ("a" * 99, "a" * 50),
    ],
)
def test_a_name_is_one_part_of_a_path(name, folder):
    assert safe_name(name) == folder


def test_fresh_folders_are_numbered(tmp_path):
    assert [fresh_folder(tmp_path / "a" / "b").name for _ in range(3)] == ["b", "b-2", "b-3"]
