"""The cache of compiled programs."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from pdespec.cli import cache


@pytest.fixture
def environment(monkeypatch, tmp_path):
    monkeypatch.setattr(os, "environ", {"PDESPEC_CACHE": str(tmp_path / "cache")})
    return os.environ


def test_a_second_run_adds_nothing_and_damage_changes_nothing(decay, monkeypatch):
    monkeypatch.setenv("PDESPEC_CACHE", "cache")

    def run(out):
        line = [sys.executable, "-m", "pdespec", "run", decay, "--out", out]
        ended = subprocess.run(line, capture_output=True, text=True, check=True)
        assert " step 1 " in ended.stdout
        assert not ended.stderr
        return Path(out, "weights.npz").read_bytes(), sorted(Path("cache/programs").iterdir())

    weights, programs = run("first")
    assert len(programs) == 2
    programs[1].write_bytes(programs[1].read_bytes()[:100])
    assert run("second") == (weights, programs)


@pytest.mark.parametrize("fault", ["off", "a file", "shared", None])
def test_only_a_private_folder_is_used(environment, fault):
    place = cache.folder()
    if fault == "off":
        environment["PDESPEC_CACHE"] = ""
    elif fault == "a file":
        place.parent.touch()
    elif fault == "shared":
        place.mkdir(parents=True)
        place.chmod(0o777)
    cache.switch_on()
    assert environment.get("JAX_COMPILATION_CACHE_DIR") == (None if fault else str(place))


def test_the_users_own_cache_is_left_alone(environment):
    environment["JAX_COMPILATION_CACHE_DIR"] = "mine"
    cache.switch_on()
    assert environment["JAX_COMPILATION_CACHE_DIR"] == "mine"
    assert not cache.folder().exists()


def test_the_oldest_programs_go_and_nothing_else(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "LARGEST", 25)
    for age, name in enumerate(["c-cache", "a-cache", "b-cache", "notes"]):
        (tmp_path / name).write_bytes(bytes(10))
        os.utime(tmp_path / name, (100 - age, 100 - age))
    cache.prune(tmp_path)
    assert sorted(file.name for file in tmp_path.iterdir()) == ["a-cache", "c-cache", "notes"]
