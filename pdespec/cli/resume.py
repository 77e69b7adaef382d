"""`pdespec resume`."""

import warnings
from argparse import Namespace

from pdespec.cli.launch import launched, summarise
from pdespec.display import say, watching
from pdespec.resuming import check_files, check_spec, decision_for
from pdespec.running import Run, held
from pdespec.text import printable
from pdespec_compiler.diagnostics import SpecError
from pdespec_compiler.parse import load_thoroughly
from pdespec_runtime.store import Result, RunFolder, StoreError, reopen
from pdespec_runtime.store.result import CUT_SHORT


def run(arguments: Namespace) -> int:
    folder, limit = arguments.folder, arguments.max_time
    earlier = RunFolder(folder).latest
    if not earlier.has_checkpoint:
        return _without_checkpoint(arguments, earlier)
    with warnings.catch_warnings(action="ignore"):  # It is read again once the folder is held.
        method = earlier.checkpoint().method
    with launched(arguments, method) as devices, held(devices, lambda: reopen(folder)) as writer:
        saved, result = earlier.checkpoint(), _result(earlier)
        if result and _has_finished(result) and limit is None and _has_weights(earlier):
            say(printable(f"{folder} has finished already: --max-time extends it"))
            return summarise(result, folder, lambda: _draw(earlier, result) if writer else None)
        spec = load_thoroughly(earlier.spec_file, [f"training.max_time={limit or 'null'}"])
        check_spec(saved, spec)
        decision = decision_for(spec, saved.method, saved.reason)
        check_files(earlier, spec, decision.system)
        if writer:
            writer.mark(spec)
        going = Run(spec, decision, arguments.started, writer, devices)
        going.take_up(saved, earlier.history_before(saved), _extends(result, limit))
        with watching(f"{spec.title}, resumed → {folder}") as watch:
            ending = going.solve(watch)
        return summarise(ending.result, folder, lambda: going.draw(ending))


def _has_finished(result: Result) -> bool:
    return result.status != "failed" and result.stop_reason not in CUT_SHORT


def _extends(result: Result | None, limit: float | None) -> bool:
    """Without a limit, a finished run is only mended."""
    return result is not None and not (_has_finished(result) and limit is None)


def _result(run: RunFolder) -> Result | None:
    try:
        return run.result()
    except StoreError as error:
        warnings.warn(f"{error}; writing it again from the checkpoint", stacklevel=1)
        return None


def _has_weights(run: RunFolder) -> bool:
    try:
        run.snapshot()
    except StoreError as error:
        warnings.warn(f"{error}; writing it again from the checkpoint", stacklevel=1)
        return False
    return True


def _without_checkpoint(arguments: Namespace, run: RunFolder) -> int:
    """It cannot go on, but its pictures can still be drawn."""
    result = run.result() if run.has_results and arguments.max_time is None else None
    if result is None:
        run.check_resumable()
    assert result
    run.snapshot()
    with reopen(arguments.folder):
        status = summarise(result, arguments.folder, lambda: _draw(run, result))
    warnings.warn(f"{run.path} has no checkpoint.npz, so it cannot go on", stacklevel=1)
    return status if _has_finished(result) else 1


def _draw(run: RunFolder, result: Result) -> None:
    """A kill or a full disk may have come between the verdict and the pictures."""
    if run.has_views:
        return
    from pdespec.views import write_views

    try:
        spec = load_thoroughly(run.spec_file)
        plan = decision_for(spec, result.method, result.method_reason).plan
        check_files(run, spec, plan.system)
        model, rows = run.snapshot(), run.history()
    except (SpecError, StoreError) as error:
        cause = str(error).partition("\n")[0]
        warnings.warn(f"the pictures are missing, and cannot be drawn: {cause}", stacklevel=1)
        return
    write_views(run.path, spec, plan, model, result, rows, {})
