"""`pdespec sweep`."""

import contextlib
import sys
import time
from argparse import Namespace
from pathlib import Path
from typing import NamedTuple

from pdespec.display import say, watching
from pdespec.running import Run
from pdespec.sweep.table import Table
from pdespec.sweep.variants import Variant, decide_among, read_sweep
from pdespec.text import headline, listed, printable
from pdespec_compiler.diagnostics import in_order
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
from pdespec_runtime.store.result import INTERRUPTED
from pdespec_runtime.store.sources import named_files


class _Job(NamedTuple):
    variant: str
    spec: Spec
    folder: RunFolder


def run(arguments: Namespace) -> int:
    variants, title = read_sweep(arguments.sweep), arguments.sweep.stem
    for warning in in_order(warning for variant in variants for warning in variant.warnings):
        print(warning, file=sys.stderr)
    out = arguments.out or Path("runs", f"{safe_name(title)}.sweep")
    # Seed by seed, so that a sweep that is cut short has seen every variant.
    jobs = [
        _Job(v.name, v.specs[seed], RunFolder(out / safe_name(v.name) / f"seed-{seed}"))
        for seed in variants[0].specs
        for v in variants
    ]
    for _, spec, folder in () if arguments.overwrite else jobs:
        if folder.has_results and (difference := _difference(folder, spec)):
            raise StoreError(
                f"{folder.path} holds a run {difference}: "
                "choose another --out, or replace such runs with --overwrite"
            )
    results: dict[str, list[Result]] = {variant.name: [] for variant in variants}
    histories: dict[str, list[list[Row]]] = {variant.name: [] for variant in variants}
    for number, job in enumerate(jobs, start=1):
        label = f"{number}/{len(jobs)} {job.variant}, seed {job.spec.training.seed}"
        if result := _finished(job):
            say(printable(f"{label}: kept from before"))
        results[job.variant].append(result or _solve(job, label, variants))
        histories[job.variant].append(job.folder.latest.history())
        if not result or number == len(jobs):
            write_atomically(out / "summary.csv", Table(results).csv())
    from pdespec.pictures.convergence import draw_sweep

    methods = {result.method for runs in results.values() for result in runs}
    write_atomically(out / "convergence.png", draw_sweep(title, histories, methods))
    print("", *Table(results).lines(), "", sep="\n")
    say(printable(f"wrote {out / 'summary.csv'} and {out / 'convergence.png'}"))
    return 0 if all(result.passed for runs in results.values() for result in runs) else 1


def _difference(folder: RunFolder, spec: Spec) -> str:
    """How the run in a folder differs from one of this spec; empty if it does not."""
    if not folder.has_settings_of(spec):
        return "with other settings"
    changed = folder.changed_files(spec)
    if changed is None:  # Format 1 has no digests, but it wrote its spec as it started.
        started = folder.spec_file.stat().st_mtime
        changed = {k: f for k, f in named_files(spec).items() if f.stat().st_mtime > started}
    return f"from before {next(iter(changed.values()))} changed" if changed else ""


def _finished(job: _Job) -> Result | None:
    with contextlib.suppress(StoreError):  # A damaged run is run again.
        result = None if _difference(job.folder, job.spec) else job.folder.result()
        if result and result.stop_reason != INTERRUPTED:
            job.folder.history()
            return result
    return None


def _solve(job: _Job, label: str, variants: list[Variant]) -> Result:
    started, decision = time.monotonic(), decide_among(job.spec, variants)
    with claim(job.folder.path, job.spec, overwrite=True) as writer, watching(label) as watch:
        _, result, _, unwritten = Run(job.spec, decision, started, writer).measure(watch)
    if result.method == "network":
        import jax

        jax.clear_caches()  # No later run can use these programs, and they would pile up.
    if result.stop_reason == INTERRUPTED:
        raise KeyboardInterrupt
    errors = (
        [f"relative L2 error {listed(result.relative_l2, '.2e')}"] if result.relative_l2 else []
    )
    for line in (headline(result), *errors, *result.missed):
        say(f"  {printable(line)}")
    if unwritten:
        raise unwritten
    return result
