"""`pdespec export`."""

import sys
from argparse import Namespace

from pdespec.export import files_for
from pdespec.export.grid import GridError, sample
from pdespec.solution import read_run
from pdespec.text import printable
from pdespec_runtime.store import RunFolder, StoreError, write_atomically


def run(arguments: Namespace) -> int:
    folder, out = RunFolder(arguments.folder), arguments.out
    if folder.owns(out):
        raise StoreError(f"{out} is a part of the run: write to another file")
    model, _ = read_run(folder)
    try:
        files = files_for(sample(model, dict(arguments.grid), dict(arguments.at)), out)
    except GridError as error:
        print(f"error: {printable(str(error))}", file=sys.stderr)
        return 2
    for path, content in files.items():
        write_atomically(path, content)
    series = f", and a series as {out.with_suffix('.pvd')}" if len(files) > 1 else ""
    print(printable(f"wrote {out}{series}"))
    return 0
