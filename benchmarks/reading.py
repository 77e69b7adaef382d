"""Time and peak memory of reading synthetic data files, at a tenth of the size and in full.

python -m benchmarks.reading [--rows N] [FORMAT...]
"""

import argparse
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import openpyxl
import scipy.io

from pdespec_compiler.tables import read_table

NAMES = ("x", "y", "t", "u")


def csv(path: Path, data: np.ndarray) -> None:
    np.savetxt(path, data, "%.17g", ",", header=",".join(NAMES), comments="")


def european(path: Path, data: np.ndarray) -> None:
    """UTF-16 with a title, semicolons, decimal commas and gaps."""
    csv(path, data)
    text = path.read_text().replace(",", ";").replace(".", ",").replace("nan", "")
    path.write_text(f"Messung 7\n\n{text}", encoding="utf-16")


def spaces(path: Path, data: np.ndarray) -> None:
    np.savetxt(path, data, header=" ".join(NAMES))


def tecplot(path: Path, data: np.ndarray) -> None:
    header = f"VARIABLES = {', '.join(NAMES)}\nZONE I={len(data)}, F=POINT"
    np.savetxt(path, data, "%.17g", header=header, comments="")


def npz(path: Path, data: np.ndarray) -> None:
    np.savez(path, **dict(zip(NAMES, data.T, strict=True)))


def mat(path: Path, data: np.ndarray) -> None:
    scipy.io.savemat(path, dict(zip(NAMES, data.T, strict=True)))


def xlsx(path: Path, data: np.ndarray) -> None:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in [NAMES, *data.tolist()]:
        sheet.append(row)
    book.save(path)


WRITERS = {writer.__name__: writer for writer in (csv, european, spaces, tecplot, npz, mat, xlsx)}


def read(path: Path) -> np.ndarray:
    table = read_table(path)
    return np.column_stack([table.column(index) for index in range(len(NAMES))])


def measure(path: Path, data: np.ndarray) -> tuple[float, float]:
    """Processor seconds and peak megabytes, from two reads, since tracing memory takes time."""
    start = time.process_time()
    values = read(path)
    seconds = time.process_time() - start
    np.testing.assert_allclose(values, data, rtol=1e-15)  # openpyxl writes 16 digits.
    tracemalloc.start()
    read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description="Time the readers of data files.")
    parser.add_argument("formats", nargs="*", metavar="FORMAT", help=", ".join(WRITERS))
    parser.add_argument("--rows", type=int, default=1_000_000)
    options = parser.parse_args()
    if unknown := set(options.formats) - set(WRITERS):
        parser.error(f"no format is called {', '.join(sorted(unknown))}")
    data = np.random.default_rng(0).normal(size=(options.rows, len(NAMES)))
    data[50::100, -1] = np.nan
    print("| Format | Rows | Seconds | Peak MB |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name in options.formats or WRITERS:
            path = Path(folder, f"data.{name}")
            for rows in (options.rows // 10, options.rows):
                WRITERS[name](path, data[:rows])
                seconds, peak = measure(path, data[:rows])
                print(f"| {name} | {rows:,} | {seconds:.2f} | {peak:.0f} |", flush=True)


if __name__ == "__main__":
    main()
