"""Write generated problems as spec files: python -m benchmarks.generator SEED... --out DIR"""

import argparse
import math
from pathlib import Path

import yaml

from benchmarks.generator import generate


def factor(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise argparse.ArgumentTypeError(f"{text} is not a positive number")
    return float(text)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.generator")
    parser.add_argument("seeds", nargs="+", type=int, metavar="SEED")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    parser.add_argument("--length-unit", type=factor, default=1, help="multiplies every length")
    parser.add_argument("--value-unit", type=factor, default=1, help="multiplies every field")
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    for seed in options.seeds:
        spec = generate(seed, length_unit=options.length_unit, value_unit=options.value_unit)
        path = options.out / f"{spec['name']}.yaml"
        text = yaml.safe_dump(spec, sort_keys=False, allow_unicode=True, default_flow_style=False)
        path.write_text(text, encoding="utf-8")
        print(f"{path}: {spec['description']}")


if __name__ == "__main__":
    main()
