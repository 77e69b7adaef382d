"""`pdespec resume`, and the folder of the first stored format."""

import errno
import json
import os
import shutil
import signal
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest

import pdespec
from pdespec.resuming import decision_for
from pdespec.running import Run
from pdespec_compiler.driver import decide
from pdespec_compiler.load import load
from pdespec_runtime.store import RunFolder, files, reopen

FORMAT_1 = Path(__file__).parent / "format-1"
T = np.linspace(0, 1, 1001)


@pytest.fixture
def old(tmp_path):
    """A finished run of u′ = −u, after 10 steps, as the first release stored it."""
    return Path(shutil.copytree(FORMAT_1, tmp_path / "old"))


@pytest.fixture(autouse=True)
def _without_pictures(monkeypatch):
    monkeypatch.setattr("pdespec.views.write_views", lambda *_: None)


def result_of(folder):
    return json.loads(Path(folder, "result.json").read_text())


def test_the_first_format_opens_whole_and_extends(command, old):
    solution = pdespec.load_solution(old)
    error = np.linalg.norm(solution(t=T)["u"] - np.exp(-T)) / np.linalg.norm(np.exp(-T))
    assert error == pytest.approx(solution.result.relative_l2["u"], rel=0.1)
    np.testing.assert_allclose(solution.evaluate("u_t + u", t=T), 0, atol=5e-2)
    assert (solution.result.steps, [row.step for row in RunFolder(old).history()]) == (10, [1, 10])
    assert "finished already" in command("resume", old).out
    assert command("resume", old, "--max-time", 100).status == 0
    assert result_of(old)["relative_l2"]["u"] < solution.result.relative_l2["u"] / 10
    assert [row.step for row in RunFolder(old).history()][:3] == [1, 10, 20]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_saves_and_resuming_completes_the_steps(command, decay, monkeypatch, number):
    row = Run._row
    with monkeypatch.context() as patch:
        patch.setattr(Run, "_row", lambda *given: (os.kill(os.getpid(), number), row(*given))[1])
        ended = command("run", decay, "--out", "cut", "--set", "training.stages.0.steps=20")
    assert (ended.status, result_of("cut")["steps"]) == (0, 1)
    assert "pdespec resume cut" in ended.out
    before = result_of("cut")["seconds"]
    assert command("resume", "cut").status == 0
    assert (result_of("cut")["steps"], result_of("cut")["stop_reason"]) == (
        20,
        "its steps are taken",
    )
    assert result_of("cut")["seconds"] > before


def test_an_interrupted_run_does_not_replace_the_earlier_one(command, decay, old, monkeypatch):
    before = (old / "weights.npz").read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr("pdespec.running.deferred_interrupts", lambda: nullcontext(lambda: True))
        assert command("run", decay, "--out", old, "--overwrite", "--seed", 5).status == 0
    assert (old / "weights.npz").read_bytes() == before
    assert command("resume", old).status == 0
    assert (result_of(old)["seed"], result_of(old)["steps"]) == (5, 10)
    assert not (old / ".incoming").exists()


def test_a_damaged_checkpoint_gives_way_to_the_one_before(command, old):
    (old / "checkpoint.npz").write_bytes((old / "checkpoint.npz").read_bytes()[:-99])
    ended = command("resume", old)
    assert "checkpoint.npz is damaged" in ended.err
    assert (ended.status, result_of(old)["steps"]) == (0, 10)
    for file in old.glob("checkpoint*"):
        file.write_bytes(b"PK")
    ended = command("resume", old)
    assert (ended.status, "is damaged" in ended.err) == (1, True)
    assert pdespec.load_solution(old).result.steps == 10


def test_a_full_disk_loses_no_checkpoint(command, old, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = {file.name: file.read_bytes() for file in old.iterdir()}
    monkeypatch.setattr(files.os, "fsync", full)
    ended = command("resume", old, "--max-time", 100)
    assert (ended.status, "No space left" in ended.err) == (1, True)
    assert {name: (old / name).read_bytes() for name in before} == before


def test_the_first_format_goes_on_by_the_network_that_began_it(command, old):
    assert command("resume", old, "--max-time", 0.01).status == 0
    assert (result_of(old)["format"], result_of(old)["method"]) == (2, "network")
    assert json.loads((old / "run.json").read_text())["pdespec_run_format"] == 2
    plain = load(old / "spec.yaml", ["network=null", "training=null"])
    saved = RunFolder(FORMAT_1).checkpoint()
    assert decide(plain).method == "elements"
    assert decision_for(plain, saved.method, saved.reason).method == "network"


def test_what_cannot_be_resumed_says_why(command, old):
    with reopen(old):
        assert "another run is using" in command("resume", old).err
    assert "nothing was saved yet" in command("resume", "absent").err
    (old / "spec.yaml").write_text((old / "spec.yaml").read_text().replace("-u", "-2*u"))
    assert "has been edited" in command("resume", old, "--max-time", 9).err
    for file in old.glob("checkpoint*"):
        file.unlink()
    assert "has no checkpoint.npz" in command("resume", old).err


def test_an_absent_device_is_an_error_that_leaves_no_folder(command, decay):
    ended = command("run", decay, "--out", "none", "--devices", 1000)
    assert (ended.status, "1000 devices were asked for" in ended.err) == (1, True)
    assert not Path("none").exists()
