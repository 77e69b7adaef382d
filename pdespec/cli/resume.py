"""`pdespec resume`."""

from argparse import Namespace

from pdespec.checking import load_and_plan
from pdespec.cli.display import say, watching
from pdespec.text import printable
from pdespec_runtime.store import RunFolder, reopen


def run(arguments: Namespace) -> int:
    folder, limit = arguments.folder, arguments.max_time
    earlier = RunFolder(folder).latest
    earlier.check_resumable()
    from pdespec.cli.launch import launched, summarise
    from pdespec.running import Run

    with launched(arguments) as devices, devices.on_first(lambda: reopen(folder)) as writer:
        saved, result = earlier.checkpoint(), earlier.result()
        if saved.state.get("finished") and result and limit is None:
            say(printable(f"{folder} has finished already: --max-time extends it"))
            return summarise(result, folder)
        spec, plan = load_and_plan(earlier.spec_file, [f"training.max_time={limit or 'null'}"])
        going = Run(spec, plan, arguments.started, writer, devices)
        going.take_up(saved, earlier.history_before(saved), extend=result is not None)
        with watching(f"{spec.title}, resumed → {folder}") as watch:
            _, result = going.solve(watch)
        return summarise(result, folder)
