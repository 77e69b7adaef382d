"""`pdespec run` and `pdespec explain`."""

import errno
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from pdespec.expectations import missed
from pdespec.reserve import reserve
from pdespec_compiler.load import load
from pdespec_compiler.load.settings import Expect
from pdespec_compiler.parse import parse
from pdespec_runtime.store import RunFolder, claim

PAPER = sorted((Path(__file__).parents[2] / "specs" / "paper").glob("*.yaml"))
FILES = {
    "run.json", "spec.yaml", "weights.npz", "history.csv", "result.json", "solution.png",
    "attention.png", "report.html",
}  # fmt: skip


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir() if file.name[0] != "."}


def result_of(folder):
    return json.loads(Path(folder, "result.json").read_text())


def test_a_run_leaves_its_files_and_a_summary(spring_command):
    folder, ended = spring_command
    result = result_of(folder)
    assert (ended.status, ended.err) == (0, "")
    assert set(contents(folder)) >= FILES
    assert (result["format"], result["seed"], result["devices"], result["missed"]) == (2, 7, 1, [])
    assert result["unknowns"]["k"] == pytest.approx(4, rel=1e-3)
    assert result["relative_l2"]["u"] < 1e-3
    assert set(result["residuals"]) == {"motion", "release[0]", "release[1]", "track.u"}
    assert f"{result['status']} after {result['steps']} steps" in ended.out
    assert f"k {result['unknowns']['k']:.6g}" in ended.out
    assert "\x1b" not in ended.out
    assert RunFolder(folder).history()[-1].step == result["steps"]


@pytest.mark.parametrize(
    "words",
    [
        "", "solve a.yaml", "run", "run a.yaml --max-time 0", "run a.yaml --max-time nan",
        "run a.yaml --accuracy 1", "run a.yaml --method fem", "validate",
        "run a.yaml --seed one", "run a.yaml --over", "explain a.yaml --picture a.jpg", "eval a",
        "eval a --points a.csv --out b.npz", "export a --out b.txt", "sweep",
        "export a --out b.nc --grid 1", "export a --out b.nc --at t",
    ],
)  # fmt: skip
def test_wrong_usage_has_status_2(command, words):
    ended = command(*words.split())
    assert ended.status == 2
    assert ended.err.startswith("usage: pdespec")


@pytest.mark.parametrize("name", ["run", "explain"])
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("= -u", "= -kapa*u", r"decay.yaml:5:17: error\[unknown-name\]: 'kapa'"),
        ("fields", "feilds", r"decay.yaml:3:1: error\[unknown-key\]"),
        ("[0, 1]}", "[0, 1}", r"decay.yaml:2:\d+: error"),
    ],
)
def test_a_bad_spec_has_status_1_and_leaves_no_folder(command, decay, name, old, new, message):
    decay.write_text(decay.read_text().replace(old, new))
    ended = command(name, "decay.yaml")
    assert ended.status == 1
    assert re.search(message, ended.err)
    assert not Path("runs").exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run absent.yaml", "absent.yaml:1:1: error[missing-file]"),
        ("run decay.yaml --set network.widht=3", "did you mean 'width'?"),
        ("run decay.yaml --seed -1", "training.seed"),
        ("run decay.yaml --out decay.yaml", "is a file, not a folder"),
        ("run decay.yaml --out decay.yaml/below", "cannot write to decay.yaml/below"),
        ("run decay.yaml --out . --overwrite", "holds files that are not a run"),
        ("eval absent --points decay.yaml --out b.csv", "absent is not the folder of a run"),
        ("export . --out b.nc", "is not the folder of a run"),
        ("sweep absent.yaml", "absent.yaml:1:1: error[missing-file]"),
    ],
)
def test_bad_input_has_status_1_and_names_the_cause(command, decay, words, message):
    ended = command(*words.split())
    assert ended.status == 1
    assert message in ended.err
    assert list(Path().iterdir()) == [Path("decay.yaml")]


def test_the_program_exits_with_the_status_and_no_traceback():
    words = [sys.executable, "-m", "pdespec", "eval", "a", "--points", "b", "--out", "c"]
    ended = subprocess.run(words, capture_output=True, text=True)
    assert (ended.returncode, ended.stderr) == (1, "error: a is not the folder of a run\n")


def test_an_earlier_run_is_not_overwritten(command, decay, spring):
    shutil.copytree(spring, "earlier")
    ended = command("run", decay, "--out", "earlier")
    assert ended.status == 1
    assert "already holds a run" in ended.err
    assert contents(Path("earlier")) == contents(spring)


def test_a_folder_in_use_is_refused(command, decay):
    with claim(Path("busy"), load(decay)):
        ended = command("run", decay, "--out", "busy", "--overwrite")
    assert (ended.status, ended.err) == (1, "error: another run is using busy\n")


def test_reaching_the_time_limit_is_a_normal_stop_in_a_new_folder(command, decay, spring):
    shutil.copytree(spring, "runs/decay")
    ended = command("run", decay, "--max-time", 1e-3)
    result = result_of("runs/decay-2")
    assert ended.status == 0
    assert (result["status"], result["stop_reason"]) == ("stopped", "the time limit was reached")
    assert Path("runs/decay-2/report.html").exists()
    assert contents(Path("runs/decay")) == contents(spring)


@pytest.mark.parametrize("slowdown", [1, 3, 50])
def test_the_ending_takes_a_small_share_of_a_limit(decay, slowdown):
    system = parse(load(decay))
    assert 1 < reserve(system, 40, slowdown, draws=True) <= 40 / 6
    assert reserve(system, 40, slowdown, draws=False) <= reserve(system, 40, slowdown, draws=True)
    assert reserve(system, 1, slowdown, draws=True) == 0.5


def test_a_missed_threshold_has_status_1_and_overwriting_leaves_nothing_old(command, decay, spring):
    shutil.copytree(spring, "earlier")
    ended = command(
        "run", decay, "--out", "earlier", "--overwrite", "--set", "expect.relative_l2=1e-30"
    )
    [miss] = result_of("earlier")["missed"]
    assert ended.status == 1
    assert miss.startswith("expected relative_l2.u at most 1e-30")
    assert f"missed: {miss}" in ended.out
    old = contents(spring)
    assert [name for name, new in contents(Path("earlier")).items() if new == old[name]] == []


def test_a_failed_run_has_status_1_and_still_a_report(command, decay):
    stages = "training.stages=[{optimizer: adam, steps: 2, learning_rate: 1e200}]"
    ended = command("run", decay, "--out", "out", "--set", stages)
    assert (ended.status, result_of("out")["status"]) == (1, "failed")
    assert "'decay'" in result_of("out")["stop_reason"]
    assert 'class="verdict failed"' in Path("out/report.html").read_text("utf-8")
    assert "failed" in command("export", "out", "--out", "u.csv").err


def test_sigterm_saves_the_run(command, decay, monkeypatch):
    monkeypatch.setattr(
        "pdespec.display._Log.__call__", lambda *_: signal.raise_signal(signal.SIGTERM)
    )
    handler = signal.getsignal(signal.SIGTERM)
    command("run", decay, "--out", "out", "--set", "training.stages.0.steps=1000")
    assert result_of("out")["stop_reason"] == "interrupted"
    assert 0 < result_of("out")["steps"] < 1000
    assert signal.getsignal(signal.SIGTERM) is handler


def test_a_full_disk_is_named_and_the_earlier_run_stays(command, decay, spring, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    shutil.copytree(spring, "earlier")
    monkeypatch.setattr(os, "fsync", full)
    ended = command("run", decay, "--out", "earlier", "--overwrite")
    assert ended.status == 1
    assert re.fullmatch("error: cannot write earlier.*: No space left on device\n", ended.err)
    assert contents(Path("earlier")) == contents(spring)


@pytest.mark.parametrize(
    ("expect", "misses"),
    [
        ({}, []),
        ({"relative_l2": {"u": 1e-3}, "residuals": 0.5, "unknowns": {"k": [4, 5]}}, []),
        ({"relative_l2": 1e-4}, ["relative_l2.u", "relative_l2.v"]),
        ({"relative_l2": 1e9}, ["relative_l2.v"]),
        ({"relative_l2": {"w": 1}}, ["relative_l2.w"]),
        ({"residuals": {"flow": 0.1}}, ["residuals.flow[1]"]),
        ({"unknowns": {"k": [1, 3.9]}}, ["k in [1, 3.9]"]),
        ({"outputs": {"drag": [5, 6], "lift": [0, 1], "peak": [0, 1]}}, ["lift in", "peak in"]),
        ({"status": "converged"}, ["the status converged"]),
    ],
)
def test_thresholds(spring, expect, misses):
    measured = {
        "status": "stopped",
        "relative_l2": {"u": 1e-3, "v": float("nan")},
        "residuals": {"flow[0]": 0.01, "flow[1]": 0.2, "flow_rate": 0.3},
        "unknowns": {"k": 4.0},
        "outputs": {"drag": 5.5, "lift": 1.5, "peak": float("nan")},
    }
    found = missed(Expect(**expect), RunFolder(spring).result().model_copy(update=measured))
    for message, miss in zip(found, misses, strict=True):
        assert message.startswith(f"expected {miss}")


def test_explain_shows_equations_forms_and_reasons(command, decay):
    ended = command("explain", decay, "--set", "network.width=9", "--picture", "region.png")
    assert ended.status == 0
    for line in ("decay +u_t = -u", "initial value; exact: ", r"u = .*net", "width +9 .*set in"):
        assert re.search(line, ended.out)
    assert Path("region.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("spec", PAPER, ids=lambda path: path.stem)
def test_explain_shows_that_the_papers_specs_run_untouched(command, spec):
    out = command("explain", spec).out
    for key in ("scaling", "balance", "adapt"):
        assert re.search(rf"training.{key} +false", out)
    assert re.search("sampling.resample +none", out)
    assert "time horizon" not in out


def test_a_specs_text_cannot_steer_the_terminal(command, decay):
    out = command("explain", decay, "--set", r'name="\e[2Jgone"').out
    assert out.startswith(r"Problem \x1b[2Jgone")
