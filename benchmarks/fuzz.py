"""Feed the compiler mutated specs. The only right outcomes are a plan and diagnostics.

    python benchmarks/fuzz.py [loader] [parser] [checks] [language] [tables] [--seconds 600]

The targets take turns; the default is all of them.
Case n depends on n and the gallery alone. Inputs that crash, or are slow, are saved in `--out`.
"""

import argparse
import collections
import contextlib
import itertools
import random
import re
import signal
import sys
import tempfile
import time
import traceback
from collections.abc import Iterator
from pathlib import Path

from benchmarks.fuzz_cases import CASES, TABLE, TABLE_MARK
from pdespec_compiler.diagnostics import SpecError
from pdespec_compiler.diagnostics.codes import CODES
from pdespec_compiler.driver import decide, plan_spec
from pdespec_compiler.load import load
from pdespec_compiler.parse import load_and_parse
from pdespec_compiler.symbolic.functionals import nested
from pdespec_compiler.symbolic.imaginary import UNIT
from pdespec_compiler.symbolic.numeric import evaluate
from pdespec_compiler.symbolic.symbols import Partial, Sided, expanded

HUNG_SECONDS = 45
"""Of processor time: twice what expanding a spec may take, and then some."""
SLOW_SECONDS = 3


def outcome(path: Path) -> str:
    """The first error's code, or "success". Raises whatever else happens."""
    if rows := re.findall(f"(?m)^{TABLE_MARK}(.*\n)".encode(), path.read_bytes()):
        (path.parent / "k.csv").write_bytes(b"".join(rows))
    try:
        spec, system = load_and_parse(path)
        assert load(spec.resolved()).resolved() == spec.resolved()
        sides = [side for term in system.terms for side in (term.lhs, term.rhs)]
        sides += [expanded(term.written, system.depends_on) for term in system.equations]
        for side in itertools.chain(*map(nested, [*sides, *system.outputs.values()])):
            assert not side.has(UNIT, Partial)
            evaluate(side, dict.fromkeys(side.free_symbols | side.atoms(Sided), 0.3))
        if decide(spec).method == "elements":
            with contextlib.suppress(SpecError):
                plan_spec(spec)
    except SpecError as error:
        assert all(line.isprintable() for line in str(error).split("\n"))
        for found in error.diagnostics:
            assert found.code in CODES
            assert 1 <= found.span.column <= len(found.span.excerpt) + 1
        return next(found.code for found in error.diagnostics if found.severity == "error")
    return "success"


class Hang(BaseException):
    """Not an `Exception`, of which SymPy swallows some."""


@contextlib.contextmanager
def patience() -> Iterator[None]:
    """A case that does not end is a fault too. Windows has no timer to tell."""
    if not hasattr(signal, "setitimer"):
        yield
        return

    def ring(*_: object) -> None:
        raise Hang

    signal.signal(signal.SIGPROF, ring)
    signal.setitimer(signal.ITIMER_PROF, HUNG_SECONDS, 1)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=", ".join(CASES))
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--first", type=int, default=0, help="the number of the first case")
    parser.add_argument("--memory", type=float, default=2, help="the cap, in gigabytes")
    parser.add_argument("--out", type=Path, help="the default is a new temporary folder")
    options = parser.parse_args()
    if unknown := set(options.targets) - set(CASES):
        parser.error(f"there is no target {min(unknown)!r}")
    with contextlib.suppress(ImportError):  # Windows has no such cap.
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (int(options.memory * 2**30),) * 2)
    out = options.out or Path(tempfile.mkdtemp(prefix="fuzz-"))
    out.mkdir(parents=True, exist_ok=True)
    (out / "a.csv").write_text(TABLE)
    counts: collections.Counter[str] = collections.Counter()
    deadline, longest = time.monotonic() + options.seconds, 0.0
    turns = ((n, t) for n in itertools.count(options.first) for t in options.targets or CASES)
    for case, target in itertools.takewhile(lambda _: time.monotonic() < deadline, turns):
        path = out / f"{target}-{case}.yaml"
        path.write_bytes(CASES[target](random.Random(case)))
        started = time.process_time()
        try:
            with patience():
                result = outcome(path)
        except (Exception, Hang) as error:
            frames = traceback.extract_tb(error.__traceback__)
            where = [
                frame for frame in frames if "pdespec_" in frame.filename or frame is frames[0]
            ][-1]
            print(
                f"{path}: {error!r:.100} at {Path(where.filename).name}:{where.lineno}", flush=True
            )
            result = "CRASH"
        seconds = time.process_time() - started
        counts[result] += 1
        longest = max(longest, seconds)
        if seconds > SLOW_SECONDS:
            print(f"{path}: {result} after {seconds:.1f} s", flush=True)
        elif result != "CRASH":
            path.unlink()
    print(f"{counts.total()} cases, {counts['CRASH']} crashes, the longest took {longest:.1f} s")
    print(", ".join(f"{result} {count}" for result, count in counts.most_common()))
    return 1 if counts["CRASH"] else 0


if __name__ == "__main__":
    sys.exit(main())
