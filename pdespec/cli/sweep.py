"""`pdespec sweep`."""

import contextlib
import sys
import time
from argparse import Namespace
from pathlib import Path

from pdespec.cli.display import say, watching
from pdespec.sweep.table import Table
from pdespec.sweep.variants import read_sweep
from pdespec.text import headline, printable
from pdespec_compiler.diagnostics import in_order
from pdespec_compiler.driver import plan_spec
from pdespec_compiler.load import Spec
from pdespec_runtime.store import (
    Result,
    Row,
    RunFolder,
    StoreError,
    claim,
    safe_name,
    write_atomically,
)

_INTERRUPTED = "interrupted"


def run(arguments: Namespace) -> int:
    variants, title = read_sweep(arguments.sweep), arguments.sweep.stem
    for warning in in_order(warning for variant in variants for warning in variant.warnings):
        print(warning, file=sys.stderr)
    from pdespec.pictures.convergence import draw_sweep
    from pdespec.running import Run

    out = arguments.out or Path("runs", f"{safe_name(title)}.sweep")
    results: dict[str, list[Result]] = {variant.name: [] for variant in variants}
    histories: dict[str, list[list[Row]]] = {variant.name: [] for variant in variants}
    # Seed by seed, so that a sweep that is cut short has seen every variant.
    for seed in variants[0].specs:
        for variant in variants:
            spec, label = variant.specs[seed], f"{variant.name}, seed {seed}"
            folder = RunFolder(out / safe_name(variant.name) / f"seed-{seed}")
            if result := _finished(folder, spec):
                say(printable(f"{label}: kept from before"))
            else:
                started = time.monotonic()
                with claim(folder.path, spec, overwrite=True) as writer, watching(label) as watch:
                    _, result = Run(spec, plan_spec(spec), started, writer).measure(watch)
                if result.stop_reason == _INTERRUPTED:
                    raise KeyboardInterrupt
                for line in (headline(result), *result.missed):
                    say(f"  {printable(line)}")
            results[variant.name].append(result)
            histories[variant.name].append(folder.history())
    table = Table(results)
    write_atomically(out / "summary.csv", table.csv())
    write_atomically(out / "convergence.png", draw_sweep(title, histories))
    print("", *table.lines(), "", sep="\n")
    say(printable(f"wrote {out / 'summary.csv'} and {out / 'convergence.png'}"))
    return 0 if all(result.passed for runs in results.values() for result in runs) else 1


def _finished(folder: RunFolder, spec: Spec) -> Result | None:
    with contextlib.suppress(StoreError):  # A damaged run is run again.
        result = folder.result() if folder.was_made_from(spec) else None
        if result and result.stop_reason != _INTERRUPTED:
            folder.history()
            return result
    return None
