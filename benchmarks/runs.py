"""Runs `pdespec run` as a user would, and measures the whole command."""

import json
import os
import resource
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import yaml

import pdespec
from pdespec_compiler.driver import plan_spec
from pdespec_compiler.load import load
from pdespec_compiler.plan.network import Plan

ROOT = Path(__file__).parents[1]


class NoResult(SystemExit):
    """Ends a benchmark that does not catch it."""

    def __init__(self, folder: Path, log: Path) -> None:
        super().__init__(f"{folder.name} gave no result: see {log}")
        self.last_words = " ".join(log.read_text(encoding="utf-8").split())[-200:]


@dataclass(frozen=True)
class Measured:
    folder: Path
    seconds: float
    gigabytes: float
    """The peak of resident memory."""

    @property
    def solution(self) -> pdespec.Solution:
        return pdespec.load_solution(self.folder)

    @property
    def result(self) -> pdespec.Result:
        return pdespec.Result.model_validate_json((self.folder / "result.json").read_bytes())


def network_plan(spec: Path | dict[str, Any], overrides: Sequence[str] = ()) -> Plan:
    return plan_spec(load(spec, overrides))


def run(
    spec: Path | dict[str, Any],
    folder: Path,
    options: Sequence[object] = (),
    method: str = "network",
) -> Measured:
    """A run that an earlier call left in `folder` with the same options is not made again."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    if not isinstance(spec, Path):
        folder.with_name(f"{folder.name}.yaml").write_text(yaml.safe_dump(spec, sort_keys=False))
        spec = folder.with_name(f"{folder.name}.yaml")
    line = [sys.executable, "-m", "pdespec", "run", spec, "--out", folder, "--overwrite"]
    line += ["--set", f"method={method}", *options]
    return once(line, folder / "result.json", options)


def once(line: Sequence[object], result: Path, options: Sequence[object]) -> Measured:
    """Run a command that leaves the file `result`, unless it has been run with these options.

    It starts with nothing compiled.
    """
    folder, words = result.parent, list(map(str, options))
    record = folder.with_name(f"{folder.name}.json")
    if not record.exists() or json.loads(record.read_text())["options"] != words:
        result.unlink(missing_ok=True)
        with folder.with_name(f"{folder.name}.log").open("w") as log, TemporaryDirectory() as cache:
            environment = os.environ | {"PDESPEC_CACHE": cache, "PYTHONPATH": search_path()}
            started = time.monotonic()
            process = subprocess.Popen(
                list(map(str, line)), stdout=log, stderr=log, env=environment
            )
            _, status, usage = os.wait4(process.pid, 0)
            seconds, process.returncode = time.monotonic() - started, status
        if not result.exists():
            raise NoResult(folder, Path(log.name))
        record.write_text(json.dumps({"options": words, "measured": [seconds, peak_of(usage)]}))
    return Measured(folder, *json.loads(record.read_text())["measured"])


def search_path() -> str:
    """On which another Python finds these scripts."""
    return os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(ROOT)]))


def peak_of(usage: resource.struct_rusage) -> float:
    """Resident gigabytes. macOS counts bytes, and Linux kilobytes."""
    return usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)


def listed(found: dict[str, float]) -> str:
    return ", ".join(f"{f} {e:.1e}" if len(found) > 1 else f"{e:.1e}" for f, e in found.items())


def row(*cells: object) -> None:
    """Of a Markdown table."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")
