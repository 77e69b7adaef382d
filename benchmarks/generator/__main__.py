"""Write generated problems as spec files: python -m benchmarks.generator SEED... --out DIR"""

import argparse
import math
from pathlib import Path

from benchmarks.generator import COLLECTIONS, collected, generate, save


def factor(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise argparse.ArgumentTypeError(f"{text} is not a positive number")
    return float(text)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.generator")
    parser.add_argument("seeds", nargs="+", type=int, metavar="SEED")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    parser.add_argument("--collection", choices=COLLECTIONS, help="not only smooth solutions")
    parser.add_argument("--length-unit", type=factor, default=1, help="multiplies every length")
    parser.add_argument("--value-unit", type=factor, default=1, help="multiplies every field")
    options = parser.parse_args()
    units = {"length_unit": options.length_unit, "value_unit": options.value_unit}
    if options.collection and set(units.values()) != {1}:
        parser.error("a collection cannot be restated in other units")
    for seed in options.seeds:
        name = options.collection
        spec = collected(name, seed) if name else generate(seed, **units)
        print(f"{save(spec, options.out)}: {spec['description']}")


if __name__ == "__main__":
    main()
