"""`pdespec run`."""

import sys
from argparse import Namespace
from pathlib import Path

from pdespec.checking import load_and_plan
from pdespec.cli.display import say, watching
from pdespec.text import aligned, headline, measurements, printable
from pdespec_runtime.store import Result, claim, fresh_folder, safe_name

_COLOURS = {"converged": "bold green", "stopped": "bold yellow", "failed": "bold red"}


def run(arguments: Namespace) -> int:
    given = {"training.seed": arguments.seed, "training.max_time": arguments.max_time}
    overrides = [f"{key}={value}" for key, value in given.items() if value is not None]
    spec, plan = load_and_plan(arguments.spec, [*arguments.set, *overrides])
    for warning in plan.system.warnings:
        print(warning, file=sys.stderr)
    usual = Path("runs", safe_name(spec.title))
    folder = arguments.out or (usual if arguments.overwrite else fresh_folder(usual))
    with claim(folder, spec, arguments.overwrite) as writer:
        with watching(f"{spec.title} → {folder}") as watch:
            from pdespec.running import Run  # JAX loads only once there is work for it.

            _, result = Run(spec, plan, arguments.started, writer).solve(watch)
        _summarise(result, folder)
    return 0 if result.passed else 1


def _summarise(result: Result, folder: Path) -> None:
    say(printable(headline(result)), _COLOURS[result.status])
    files = [("picture", str(folder / "solution.png")), ("report", str(folder / "report.html"))]
    for line in aligned(measurements(result) + files):
        say(line)
    for concern in result.concerns:
        say(f"concern: {printable(concern)}", "yellow")
    for miss in result.missed:
        say(f"missed: {printable(miss)}", "red")
