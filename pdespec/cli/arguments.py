"""The subcommands and their options."""

import argparse
import math
import re
from pathlib import Path

import pdespec

TEMPLATES = Path(pdespec.__file__).parent / "templates"
EXPORTS = (".vtu", ".nc", ".csv", ".npz")


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(prog="pdespec", description=pdespec.__doc__, allow_abbrev=False)
    top.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = top.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, summary: str, module: str = "") -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        added.set_defaults(module=module or name)
        return added

    new = command("new", "write a spec to start from")
    new.add_argument("file", nargs="?", type=Path, help="the file to make (default: print it)")
    templates = sorted(file.stem for file in TEMPLATES.glob("*.yaml"))
    new.add_argument("--template", choices=templates, default="poisson", help="default: poisson")

    validate = command("validate", "check specs without solving them")
    validate.add_argument("paths", nargs="*", metavar="SPEC_OR_FOLDER")
    validate.add_argument(
        "--changed", action="store_true",
        help="the paths are changed files of any kind: check the specs that they affect",
    )  # fmt: skip
    validate.add_argument("--strict", action="store_true", help="fail on warnings too")
    validate.add_argument("--format", choices=("text", "json", "github"), default="text")
    validate.set_defaults(usage=validate.format_usage())

    explain = command("explain", "show how a spec was read, and each default with its reason")
    _spec(explain)
    explain.add_argument(
        "--picture", type=_picture, metavar="FILE.png", help="draw the region and its conditions"
    )

    run = command("run", "solve a spec")
    _spec(run)
    run.add_argument("--out", type=Path, metavar="DIR", help="default: a new folder in runs/")
    run.add_argument("--overwrite", action="store_true", help="replace the run in that folder")
    run.add_argument("--seed", type=int, metavar="N", help="sets training.seed")
    _launch(run)

    resume = command("resume", "carry a run on from its checkpoint, or extend a finished one")
    resume.add_argument("folder", type=Path, metavar="DIR", help="the folder of a run")
    _launch(resume)

    evaluate = command("eval", "evaluate a run at the points in a file", "evaluate")
    evaluate.add_argument("folder", type=Path, metavar="DIR", help="the folder of a run")
    evaluate.add_argument(
        "--points", type=Path, required=True, metavar="IN.csv",
        help="a column for each coordinate and ranged parameter",
    )  # fmt: skip
    evaluate.add_argument("--out", type=_csv, required=True, metavar="OUT.csv")

    export = command("export", "write a run's fields and outputs on a grid")
    export.add_argument("folder", type=Path, metavar="DIR", help="the folder of a run")
    export.add_argument(
        "--out", type=_export, required=True, metavar="FILE", help=f"one of {', '.join(EXPORTS)}"
    )
    export.add_argument(
        "--grid", type=_axis_count, action="append", default=[], metavar="[AXIS=]N",
        help="the number of points along one axis, or along all",
    )  # fmt: skip
    export.add_argument(
        "--at", type=_axis_value, action="append", default=[], metavar="AXIS=VALUE",
        help="fix a coordinate or a ranged parameter",
    )  # fmt: skip

    sweep = command("sweep", "run variants of a spec over several seeds, and compare them")
    sweep.add_argument("sweep", type=Path, metavar="SWEEP.yaml")
    sweep.add_argument("--out", type=Path, metavar="DIR", help="default: runs/NAME.sweep")
    sweep.add_argument(
        "--overwrite", action="store_true", help="replace the runs that had other settings"
    )

    command("schema", "print the JSON Schema of a spec, for completion in editors")
    return top


def _spec(command: argparse.ArgumentParser) -> None:
    command.add_argument("spec", metavar="SPEC")
    command.add_argument(
        "--set", action="append", default=[], metavar="KEY.PATH=VALUE", help="override a value"
    )
    command.add_argument(
        "--method", choices=("auto", "network", "elements"), help="default: the spec's, or auto"
    )
    command.add_argument(
        "--accuracy", type=_accuracy, metavar="ERROR", help="the relative error to stop at"
    )


def _launch(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--max-time", type=_seconds, metavar="SECONDS", help="a limit on the whole command"
    )
    command.add_argument("--device", choices=("cpu", "gpu"), help="default: a GPU if there is one")
    command.add_argument("--devices", type=int, metavar="N", help="default: all that are visible")
    command.add_argument(
        "--distributed", type=_cluster, nargs="?", const=(), metavar="HOST:PORT,PROCESSES,INDEX",
        help="join other processes; Slurm and Open MPI supply the details",
    )  # fmt: skip


class _Version(argparse.Action):
    """Looks the version up only when asked, since that takes a while."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        print(f"pdespec {pdespec.__version__}")
        parser.exit()


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def _seconds(text: str) -> float:
    if not 0 < _number(text) < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive number of seconds")
    return float(text)


def _accuracy(text: str) -> float:
    if not 0 < _number(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a relative error between 0 and 1")
    return float(text)


def _cluster(text: str) -> tuple[str, int, int]:
    match = re.fullmatch(r"(.+:\d+),(\d+),(\d+)", text)
    if not match or int(match[3]) >= int(match[2]):
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form node1:7777,4,0")
    return match[1], int(match[2]), int(match[3])


def _axis_value(text: str) -> tuple[str, float]:
    axis, _, value = text.partition("=")
    if not math.isfinite(_number(value)):
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form t=0.5")
    return axis.strip(), float(value)


def _axis_count(text: str) -> tuple[str, int]:
    axis, _, count = text.rpartition("=")
    if not (2 <= _number(count) < math.inf and _number(count).is_integer()):
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form 101 or x=101, at least 2")
    return axis.strip(), int(float(count))


def _with_suffix(text: str, suffixes: tuple[str, ...]) -> Path:
    if Path(text).suffix.lower() not in suffixes:
        raise argparse.ArgumentTypeError(f"{text!r} must end in {' or '.join(suffixes)}")
    return Path(text)


def _picture(text: str) -> Path:
    return _with_suffix(text, (".png",))


def _csv(text: str) -> Path:
    if Path(text).suffix.lower() in {*EXPORTS, ".xlsx", ".mat"} - {".csv"}:
        raise argparse.ArgumentTypeError(f"eval writes CSV, which {text!r} does not name")
    return Path(text)


def _export(text: str) -> Path:
    return _with_suffix(text, EXPORTS)
