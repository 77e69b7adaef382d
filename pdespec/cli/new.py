"""`pdespec new`."""

from argparse import Namespace

from pdespec.cli.arguments import TEMPLATES
from pdespec.text import printable
from pdespec_runtime.store import StoreError, write_atomically


def run(arguments: Namespace) -> int:
    text, file = (TEMPLATES / f"{arguments.template}.yaml").read_text("utf-8"), arguments.file
    if file is None:
        print(text, end="")
        return 0
    if not file.suffix:
        file = file.parent / f"{file.name}.yaml"
    if file.exists():
        raise StoreError(f"{file} already exists: choose another name")
    write_atomically(file, text.encode())
    print(printable(f"wrote {file}; solve it with: pdespec run {file}"))
    return 0
