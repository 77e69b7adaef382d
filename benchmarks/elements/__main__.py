"""Errors and times of finite elements, beside their targets.

    python -m benchmarks.elements steady|time [--first SEED] [--count N] [--jobs N]
    python -m benchmarks.elements gallery [NAME...]

Run it on an idle machine. The exit status is 1 if a target is missed.
"""

import argparse
import sys
from pathlib import Path

from benchmarks.elements.gallery import gallery
from benchmarks.elements.generated import SECONDS, generated
from benchmarks.generator.__main__ import factor


def count(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text} is not a positive number")
    return int(text)


def main() -> None:
    common = argparse.ArgumentParser(add_help=False)
    common.add_argument("--part", type=factor, default=1, help="multiplies each time limit")
    common.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser = argparse.ArgumentParser(prog="python -m benchmarks.elements")
    suites = parser.add_subparsers(dest="suite", required=True)
    for name in SECONDS:
        suite = suites.add_parser(name, parents=[common], help=f"the generated collection `{name}`")
        suite.add_argument("seeds", nargs="*", type=int, metavar="SEED", help="in place of a range")
        suite.add_argument("--first", type=int, default=0, metavar="SEED")
        suite.add_argument("--count", type=count, default=100)
        suite.add_argument("--jobs", type=count, default=1, help="problems at a time")
        suite.add_argument("--failing", type=Path, metavar="DIR", help="keeps the specs that miss")
        suite.add_argument("--no-pictures", action="store_true", help="nor a report")
        suite.set_defaults(run=generated)
    suite = suites.add_parser("gallery", parents=[common], help="the specs of the gallery")
    suite.add_argument("names", nargs="*", metavar="NAME")
    suite.set_defaults(run=gallery)
    options = parser.parse_args()
    sys.exit(not options.run(options))


if __name__ == "__main__":
    main()
