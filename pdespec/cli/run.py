"""`pdespec run`."""

import sys
from argparse import Namespace
from pathlib import Path

from pdespec.checking import load_and_plan
from pdespec.cli.display import watching
from pdespec_runtime.store import claim, fresh_folder, safe_name


def run(arguments: Namespace) -> int:
    given = {"training.seed": arguments.seed, "training.max_time": arguments.max_time}
    overrides = [f"{key}={value}" for key, value in given.items() if value is not None]
    spec, plan = load_and_plan(arguments.spec, [*arguments.set, *overrides])
    for warning in plan.system.warnings:
        print(warning, file=sys.stderr)
    # JAX loads only once there is work for it.
    from pdespec.cli.launch import launched, summarise
    from pdespec.running import Run

    usual = Path("runs", safe_name(spec.title))

    def folder() -> Path:
        return arguments.out or (usual if arguments.overwrite else fresh_folder(usual))

    with (
        launched(arguments) as devices,
        devices.on_first(lambda: claim(folder(), spec, arguments.overwrite)) as writer,
    ):
        path = writer.path if writer else usual
        with watching(f"{spec.title} → {path}") as watch:
            _, result = Run(spec, plan, arguments.started, writer, devices).solve(watch)
        return summarise(result, path)
