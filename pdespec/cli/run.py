"""`pdespec run`."""

import sys
from argparse import Namespace
from contextlib import AbstractContextManager
from pathlib import Path

from pdespec.checking import as_overrides, load_and_decide
from pdespec.cli.launch import launched, summarise
from pdespec.display import watching
from pdespec.running import Run, held
from pdespec_runtime.store import RunWriter, claim, claim_fresh, safe_name


def run(arguments: Namespace) -> int:
    given = {
        "method": arguments.method,
        "accuracy": arguments.accuracy,
        "training.seed": arguments.seed,
        "training.max_time": arguments.max_time,
    }
    hardware = (arguments.device, arguments.devices, arguments.distributed)
    overrides, device = [*arguments.set, *as_overrides(given)], hardware != (None, None, None)
    spec, decision = load_and_decide(arguments.spec, overrides, device)
    for warning in decision.system.warnings:
        print(warning, file=sys.stderr)
    usual = Path("runs", safe_name(spec.title))

    def hold() -> AbstractContextManager[RunWriter]:
        if arguments.out or arguments.overwrite:
            return claim(arguments.out or usual, spec, arguments.overwrite)
        return claim_fresh(usual, spec)

    with launched(arguments, decision.method) as devices, held(devices, hold) as writer:
        path = writer.path if writer else usual
        going = Run(spec, decision, arguments.started, writer, devices)
        with watching(f"{spec.title} → {path}") as watch:
            ending = going.solve(watch)
        return summarise(ending.result, path, lambda: going.draw(ending))
